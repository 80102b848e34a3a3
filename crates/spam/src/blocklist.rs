//! Asking DNS blocklists about the hosts that a message came through (RFC 5782).

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::time::Duration;

use topi_model::mail::Head;

const MAX_RELAYS: usize = 10;
const WAIT: Duration = Duration::from_millis(1500);
const TRIES: usize = 2;
const HEADER_BYTES: usize = 12;
/// Type A, class IN.
const ADDRESS_RECORD: [u8; 4] = [0, 1, 0, 1];

fn is_public(address: &IpAddr) -> bool {
    let is_local = match address {
        IpAddr::V4(v4) => v4.is_private() || v4.is_link_local(),
        IpAddr::V6(v6) => v6.is_unique_local() || v6.is_unicast_link_local(),
    };
    !is_local && !address.is_loopback() && !address.is_unspecified()
}

/// The public addresses in Received, the nearest first.
pub fn relays(head: &Head) -> Vec<IpAddr> {
    let mut relays = Vec::new();
    for line in head.texts("received") {
        let words = line.split([' ', '[', ']', '(', ')', '=', ';']);
        let addresses = words.filter_map(|word| word.trim_start_matches("IPv6:").parse().ok());
        for address in addresses.map(|it: IpAddr| it.to_canonical()).filter(is_public) {
            if relays.len() < MAX_RELAYS && !relays.contains(&address) {
                relays.push(address);
            }
        }
    }
    relays
}

/// The name that exists if `zone` lists `address`.
pub fn name_for(address: IpAddr, zone: &str) -> String {
    let labels: String = match address {
        IpAddr::V4(v4) => v4.octets().iter().rev().map(|byte| format!("{byte}.")).collect(),
        IpAddr::V6(v6) => v6
            .octets()
            .iter()
            .rev()
            .map(|byte| format!("{:x}.{:x}.", byte & 15, byte >> 4))
            .collect(),
    };
    labels + zone.trim_matches('.')
}

/// The first name server in the text of `resolv.conf`.
pub fn first_resolver(settings: &str) -> Option<SocketAddr> {
    let address = |line: &str| line.strip_prefix("nameserver")?.trim().parse::<IpAddr>().ok();
    Some((settings.lines().find_map(address)?, 53).into())
}

fn query(name: &str) -> io::Result<Vec<u8>> {
    // A random id, "recursion desired", and one question.
    let mut query =
        [&fastrand::u16(..).to_be_bytes()[..], &[1, 0, 0, 1, 0, 0, 0, 0, 0, 0]].concat();
    for label in name.split('.') {
        if !(1..64).contains(&label.len()) {
            return Err(io::Error::other("that is no domain name"));
        }
        query.push(label.len() as u8);
        query.extend(label.as_bytes());
    }
    query.push(0);
    query.extend(ADDRESS_RECORD);
    Ok(query)
}

fn after_name(mut bytes: &[u8]) -> Option<&[u8]> {
    loop {
        match *bytes.first()? {
            0 => return bytes.get(1..),
            0xc0.. => return bytes.get(2..),
            length => bytes = bytes.get(1 + usize::from(length)..)?,
        }
    }
}

/// The result code and the addresses, if `reply` is a well-formed answer to `query`.
fn read_reply(query: &[u8], reply: &[u8]) -> Option<(u8, Vec<Ipv4Addr>)> {
    let (echo, mut rest) = reply.split_at_checked(query.len())?;
    let is_answer = echo[..2] == query[..2] && echo[2] & 0x80 != 0;
    if !is_answer || !echo[HEADER_BYTES..].eq_ignore_ascii_case(&query[HEADER_BYTES..]) {
        return None;
    }
    let mut addresses = Vec::new();
    for _ in 0..u16::from_be_bytes([echo[6], echo[7]]) {
        let (fixed, data) = after_name(rest)?.split_first_chunk::<10>()?;
        let value;
        (value, rest) = data.split_at_checked(u16::from_be_bytes([fixed[8], fixed[9]]).into())?;
        if fixed.starts_with(&ADDRESS_RECORD) {
            addresses.push(<[u8; 4]>::try_from(value).ok()?.into());
        }
    }
    Some((echo[3] & 15, addresses))
}

/// Only 127.x.x.x means listed. Some resolvers answer any name with their own address, and some
/// lists answer those that they refuse with 127.255.255.x.
fn interpret(code: u8, addresses: &[Ipv4Addr]) -> io::Result<bool> {
    const NO_SUCH_NAME: u8 = 3;
    match (code, addresses.iter().find(|it| it.octets().starts_with(&[127, 255, 255]))) {
        (NO_SUCH_NAME, _) => Ok(false),
        (0, None) => Ok(addresses.iter().any(Ipv4Addr::is_loopback)),
        (0, Some(code)) => {
            Err(io::Error::other(format!("the list refuses this resolver ({code})")))
        }
        _ => Err(io::Error::other(format!("the resolver failed with code {code}"))),
    }
}

pub fn is_listed(resolver: SocketAddr, name: &str) -> io::Result<bool> {
    let own: IpAddr = match resolver.ip() {
        address if address.is_loopback() => address,
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    let (socket, query) = (UdpSocket::bind((own, 0))?, query(name)?);
    socket.connect(resolver)?;
    socket.set_read_timeout(Some(WAIT))?;
    for _ in 0..TRIES {
        socket.send(&query)?;
        let mut reply = [0; 1500];
        match socket.recv(&mut reply).map(|length| read_reply(&query, &reply[..length])) {
            Ok(Some((code, addresses))) => return interpret(code, &addresses),
            Ok(None) => {}
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {}
            Err(error) => return Err(error),
        }
    }
    Err(io::Error::other(format!("no answer from {resolver}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_public_relays_are_asked_about() {
        let head = "Received: from a (a [10.0.0.1]) by b (8.12.2/8.12.2); 12:00:00\n\
            Received: from c ([IPv6:2001:db8::1]) by d (192.0.2.7) [127.0.0.1] [192.0.2.7]\n";
        let names: Vec<String> = relays(&Head::new(head.as_bytes(), None))
            .iter()
            .map(|it| name_for(*it, "z."))
            .collect();
        assert_eq!(
            names,
            [format!("1.{}8.b.d.0.1.0.0.2.z", "0.".repeat(23)), "7.2.0.192.z".into()]
        );
        let resolver = first_resolver("# x\nsearch y\nnameserver 127.0.0.1\n");
        assert_eq!(resolver.unwrap().to_string(), "127.0.0.1:53");
    }

    #[test]
    fn a_reply_that_is_cut_short_is_no_reply() {
        let query = query("7.2.0.192.z").unwrap();
        let mut reply =
            [&query[..], &[0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 9, 0, 4, 127, 0, 0, 2]].concat();
        (reply[2], reply[7]) = (0x81, 1);
        assert_eq!(read_reply(&query, &reply), Some((0, vec![[127, 0, 0, 2].into()])));
        assert!((0..reply.len()).all(|length| read_reply(&query, &reply[..length]).is_none()));
    }
}

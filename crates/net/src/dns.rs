//! Asking a DNS resolver for a name's IPv4 addresses, with the response code (RFC 1035).

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::time::Duration;

const WAIT: Duration = Duration::from_millis(1500);
const TRIES: usize = 2;
const HEADER_BYTES: usize = 12;
/// Type A, class IN.
const ADDRESS_RECORD: [u8; 4] = [0, 1, 0, 1];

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

/// The response code that `resolver` gives for `name`, and the addresses.
pub fn look_up(resolver: SocketAddr, name: &str) -> io::Result<(u8, Vec<Ipv4Addr>)> {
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
            Ok(Some(answer)) => return Ok(answer),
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
    fn the_first_name_server_is_the_resolver() {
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

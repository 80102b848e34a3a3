//! Asking a DNS resolver for addresses, mail exchangers (RFC 1035) and services (RFC 2782).

use std::io::{self, ErrorKind, Read, Write};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream, UdpSocket};
use std::time::Duration;

const WAIT: Duration = Duration::from_millis(1500);
const TRIES: usize = 2;
const HEADER_BYTES: usize = 12;
/// The most labels and pointers in a name, which also ends a loop of pointers.
const MAX_NAME_STEPS: usize = 255;
/// The flag in the header's third byte of a reply that was too long for UDP.
const TRUNCATED: u8 = 2;

const ADDRESS: u8 = 1;
const EXCHANGER: u8 = 15;
const SERVICE: u8 = 33;

/// A host that an MX or SRV record names.
#[derive(Debug, PartialEq)]
pub struct Target {
    /// The lowest is to be tried first.
    pub priority: u16,
    /// In lower case, without a final dot.
    pub host: String,
    pub port: u16,
}

#[derive(Debug, Default, PartialEq)]
pub struct Reply {
    pub code: u8,
    pub addresses: Vec<Ipv4Addr>,
    /// The best first.
    pub targets: Vec<Target>,
}

/// The first name server in the text of `resolv.conf`.
fn first_resolver(settings: &str) -> Option<SocketAddr> {
    let address = |line: &str| line.strip_prefix("nameserver")?.trim().parse::<IpAddr>().ok();
    Some((settings.lines().find_map(address)?, 53).into())
}

pub fn system_resolver() -> Option<SocketAddr> {
    first_resolver(&std::fs::read_to_string("/etc/resolv.conf").ok()?)
}

fn query(name: &str, kind: u8) -> io::Result<Vec<u8>> {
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
    query.extend([0, 0, kind, 0, 1]);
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

/// The name at the start of `bytes`, if it is a host's. The root, which stands for "none", is not.
fn host_name<'a>(mut bytes: &'a [u8], reply: &'a [u8]) -> Option<String> {
    let mut labels = Vec::new();
    for _ in 0..MAX_NAME_STEPS {
        match *bytes.split_off_first()? {
            0 => return (!labels.is_empty()).then(|| labels.join(".")),
            high @ 0xc0.. => {
                bytes = reply.get(u16::from_be_bytes([high & 0x3f, *bytes.first()?]).into()..)?;
            }
            length => {
                let label = bytes.split_off(..usize::from(length))?;
                if !label.iter().all(|it| it.is_ascii_alphanumeric() || b"-_".contains(it)) {
                    return None;
                }
                labels.push(String::from_utf8_lossy(label).to_ascii_lowercase());
            }
        }
    }
    None
}

fn target(kind: u8, data: &[u8], reply: &[u8]) -> Option<Target> {
    let number = |at: usize| Some(u16::from_be_bytes(*data.get(at..)?.first_chunk()?));
    let (port, name_at) = if kind == SERVICE { (number(4)?, 6) } else { (25, 2) };
    Some(Target { priority: number(0)?, host: host_name(data.get(name_at..)?, reply)?, port })
}

/// `None` unless `reply` is a well-formed answer to `query`.
pub fn read_reply(query: &[u8], reply: &[u8]) -> Option<Reply> {
    let (echo, mut rest) = reply.split_at_checked(query.len())?;
    let (header, question) = echo.split_first_chunk::<HEADER_BYTES>()?;
    let is_answer = header[..2] == query[..2] && header[2] & 0x80 != 0;
    if !is_answer || !question.eq_ignore_ascii_case(&query[HEADER_BYTES..]) {
        return None;
    }
    let mut read = Reply { code: header[3] & 15, ..Reply::default() };
    for _ in 0..u16::from_be_bytes([header[6], header[7]]) {
        let (fixed, data) = after_name(rest)?.split_first_chunk::<10>()?;
        let value;
        (value, rest) = data.split_at_checked(u16::from_be_bytes([fixed[8], fixed[9]]).into())?;
        match fixed[..4] {
            [0, ADDRESS, 0, 1] => read.addresses.push(<[u8; 4]>::try_from(value).ok()?.into()),
            [0, kind @ (EXCHANGER | SERVICE), 0, 1] => {
                read.targets.extend(target(kind, value, reply));
            }
            _ => {}
        }
    }
    read.targets.sort_by_key(|target| target.priority);
    Some(read)
}

fn ask_by_tcp(resolver: SocketAddr, query: &[u8]) -> io::Result<Vec<u8>> {
    let mut stream = TcpStream::connect_timeout(&resolver, WAIT)?;
    stream.set_read_timeout(Some(WAIT))?;
    stream.write_all(&[&(query.len() as u16).to_be_bytes(), query].concat())?;
    let mut length = [0; 2];
    stream.read_exact(&mut length)?;
    let mut reply = vec![0; u16::from_be_bytes(length).into()];
    stream.read_exact(&mut reply)?;
    Ok(reply)
}

fn ask(resolver: SocketAddr, name: &str, kind: u8) -> io::Result<Reply> {
    let own: IpAddr = match resolver.ip() {
        address if address.is_loopback() => address,
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    let (socket, query) = (UdpSocket::bind((own, 0))?, query(name, kind)?);
    socket.connect(resolver)?;
    socket.set_read_timeout(Some(WAIT))?;
    for _ in 0..TRIES {
        socket.send(&query)?;
        let mut packet = [0; 1500];
        let reply = match socket.recv(&mut packet) {
            Ok(_) if packet[2] & TRUNCATED != 0 => ask_by_tcp(resolver, &query)?,
            Ok(length) => packet[..length].to_vec(),
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
                continue;
            }
            Err(error) => return Err(error),
        };
        if let Some(read) = read_reply(&query, &reply) {
            return Ok(read);
        }
    }
    Err(io::Error::other(format!("no answer from {resolver}")))
}

/// The response code that `resolver` gives for `name`, and the addresses.
pub fn look_up(resolver: SocketAddr, name: &str) -> io::Result<(u8, Vec<Ipv4Addr>)> {
    ask(resolver, name, ADDRESS).map(|reply| (reply.code, reply.addresses))
}

/// The hosts that take a domain's mail, the best first.
pub fn mail_exchangers(resolver: SocketAddr, domain: &str) -> io::Result<Vec<Target>> {
    Ok(ask(resolver, domain, EXCHANGER)?.targets)
}

/// The hosts of a service such as `_imaps._tcp.example.org`, the best first.
pub fn services(resolver: SocketAddr, name: &str) -> io::Result<Vec<Target>> {
    Ok(ask(resolver, name, SERVICE)?.targets)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reply_with(query: &[u8], kind: u8, data: &[u8]) -> Vec<u8> {
        let record = [0xc0, 12, 0, kind, 0, 1, 0, 0, 0, 9, 0, data.len() as u8];
        let mut reply = [query, &record, data].concat();
        (reply[2], reply[7]) = (0x81, 1);
        reply
    }

    #[test]
    fn the_first_name_server_is_the_resolver() {
        let resolver = first_resolver("# x\nsearch y\nnameserver 127.0.0.1\n");
        assert_eq!(resolver.unwrap().to_string(), "127.0.0.1:53");
    }

    #[test]
    fn a_reply_that_is_cut_short_is_no_reply() {
        let query = query("7.2.0.192.z", ADDRESS).unwrap();
        let reply = reply_with(&query, ADDRESS, &[127, 0, 0, 2]);
        let wanted = Reply { addresses: vec![[127, 0, 0, 2].into()], ..Reply::default() };
        assert_eq!(read_reply(&query, &reply), Some(wanted));
        assert!((0..reply.len()).all(|length| read_reply(&query, &reply[..length]).is_none()));
    }

    #[test]
    fn a_target_may_point_back_but_not_in_a_circle_and_is_a_plain_host_name() {
        let query = query("example.org", EXCHANGER).unwrap();
        let host = |name: &[u8]| {
            let reply = reply_with(&query, EXCHANGER, &[&[0, 10], name].concat());
            read_reply(&query, &reply).unwrap().targets.pop().map(|target| target.host)
        };
        assert_eq!(host(b"\x02MX\xc0\x0c").unwrap(), "mx.example.org");
        let itself = [0xc0, query.len() as u8 + 14];
        assert_eq!([&itself[..], b"\0", b"\x03a/b\0"].map(host), [None, None, None]);
    }
}

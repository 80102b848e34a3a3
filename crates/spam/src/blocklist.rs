//! Asking DNS blocklists about the hosts that a message came through (RFC 5782).

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use topi_model::mail::Head;

const MAX_RELAYS: usize = 10;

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

/// Whether `name`, as made by [`name_for`], is on its list.
pub fn is_listed(resolver: SocketAddr, name: &str) -> io::Result<bool> {
    let (code, addresses) = topi_net::dns::look_up(resolver, name)?;
    interpret(code, &addresses)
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
    }
}

//! Noticing what kills a connection without a word: a sleep, or a change of network.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::time::{Duration, SystemTime};

/// Looks that are this far apart by the wall clock have had a sleep between them.
const SLEEP: Duration = Duration::from_secs(5);
const ROUTE_INTERVAL: Duration = Duration::from_secs(1);

/// Is asked several times a second while a connection is silent.
pub struct Lookout {
    peer: Option<SocketAddr>,
    looked: SystemTime,
    /// The address from which the peer is reached, and when that was found.
    route: Option<(Option<IpAddr>, SystemTime)>,
}

impl Lookout {
    pub fn new(peer: Option<SocketAddr>) -> Self {
        Self { peer, looked: SystemTime::now(), route: None }
    }

    /// Whether the machine has slept or changed its network since the last call.
    pub fn has_been_disrupted(&mut self) -> bool {
        let peer = self.peer;
        self.look(SystemTime::now(), || source_for(peer?))
    }

    fn look(&mut self, now: SystemTime, source: impl Fn() -> Option<IpAddr>) -> bool {
        let since = |then| now.duration_since(then).unwrap_or_default();
        let has_slept = since(std::mem::replace(&mut self.looked, now)) > SLEEP;
        if self.route.is_some_and(|(_, at)| since(at) < ROUTE_INTERVAL) {
            return has_slept;
        }
        let source = source();
        self.route.replace((source, now)).is_some_and(|(before, _)| before != source) || has_slept
    }
}

/// Connecting a UDP socket asks the routing table, and sends nothing.
fn source_for(peer: SocketAddr) -> Option<IpAddr> {
    let any: IpAddr =
        if peer.is_ipv6() { Ipv6Addr::UNSPECIFIED.into() } else { Ipv4Addr::UNSPECIFIED.into() };
    let socket = UdpSocket::bind((any, 0)).ok()?;
    socket.connect(peer).ok()?;
    Some(socket.local_addr().ok()?.ip())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sleep_and_a_new_address_are_each_noticed_once() {
        let mut lookout = Lookout::new(None);
        let start = lookout.looked;
        let steps = [(1, 7), (2, 7), (3, 8), (4, 8), (600, 8), (601, 8)];
        let noticed = steps.map(|(seconds, host)| {
            lookout.look(start + Duration::from_secs(seconds), || Some([127, 0, 0, host].into()))
        });
        assert_eq!(noticed, [false, false, true, false, true, false]);
        assert_eq!(source_for((Ipv4Addr::LOCALHOST, 143).into()), Some(Ipv4Addr::LOCALHOST.into()));
    }
}

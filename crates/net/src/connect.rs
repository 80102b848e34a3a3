//! Connecting to a host by whichever of its addresses answers first (RFC 8305).

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpStream, ToSocketAddrs};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use topi_model::Control;

use crate::{Endpoint, Error, Result};

/// How long one address has before the next is tried beside it.
const HEAD_START: Duration = Duration::from_millis(250);
const CANCEL_CHECK: Duration = Duration::from_millis(100);

pub fn connect(endpoint: &Endpoint, name: &str, port: u16, control: &Control) -> Result<TcpStream> {
    // Neither a look-up nor a connect can be stopped, so each has a thread that may be left behind.
    let (sender, found) = mpsc::channel();
    let (host, timeout) = (name.to_owned(), endpoint.timeout);
    thread::spawn(move || {
        sender.send(Vec::from_iter((host, port).to_socket_addrs().into_iter().flatten())).ok()
    });
    let addresses = receive(&found, timeout, control)?.unwrap_or_default();
    let attempt = move |address| TcpStream::connect_timeout(&address, timeout);
    race(alternating(addresses), attempt, control)?.map_err(|errors| {
        if errors.iter().any(|error| error.kind() == ErrorKind::ConnectionRefused) {
            return Error::Refused(endpoint.to_string());
        }
        match errors.last() {
            Some(error) => Error::Unreachable(endpoint.to_string(), error.to_string()),
            None => Error::UnknownHost(name.into()),
        }
    })
}

/// `None` if nothing comes in time.
fn receive<T>(channel: &Receiver<T>, timeout: Duration, control: &Control) -> Result<Option<T>> {
    let started = Instant::now();
    while let Some(left) = timeout.checked_sub(started.elapsed()) {
        control.check()?;
        match channel.recv_timeout(left.min(CANCEL_CHECK)) {
            Err(RecvTimeoutError::Timeout) => {}
            outcome => return Ok(outcome.ok()),
        }
    }
    Ok(None)
}

/// IPv6 and IPv4 take turns, since it is mostly a whole family that does not work.
fn alternating(addresses: Vec<SocketAddr>) -> Vec<SocketAddr> {
    let preferred = addresses.first().map(SocketAddr::is_ipv6);
    let mut turns = [0, 0];
    let mut ranked = Vec::new();
    for address in addresses {
        let family = usize::from(Some(address.is_ipv6()) != preferred);
        turns[family] += 1;
        ranked.push(((turns[family], family), address));
    }
    ranked.sort();
    ranked.into_iter().map(|(_, address)| address).collect()
}

/// The first success, or else every failure.
fn race<T: Send + 'static>(
    addresses: Vec<SocketAddr>,
    attempt: impl Fn(SocketAddr) -> io::Result<T> + Copy + Send + 'static,
    control: &Control,
) -> Result<std::result::Result<T, Vec<io::Error>>> {
    let (sender, outcomes) = mpsc::channel();
    let (mut untried, mut errors) = (addresses.iter().copied(), Vec::new());
    while errors.len() < addresses.len() {
        if let Some(address) = untried.next() {
            let sender = sender.clone();
            thread::spawn(move || sender.send(attempt(address)).ok());
        }
        match receive(&outcomes, HEAD_START, control)? {
            Some(Ok(socket)) => return Ok(Ok(socket)),
            Some(Err(error)) => errors.push(error),
            None => {}
        }
    }
    Ok(Err(errors))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn addresses(texts: &[&str]) -> Vec<SocketAddr> {
        texts.iter().map(|text| text.parse().unwrap()).collect()
    }

    #[test]
    fn the_families_take_turns() {
        assert_eq!(
            alternating(addresses(&["[::1]:2", "[::1]:1", "[::1]:3", "127.0.0.1:4"])),
            addresses(&["[::1]:2", "127.0.0.1:4", "[::1]:1", "[::1]:3"])
        );
    }

    #[test]
    fn an_address_that_never_answers_holds_up_no_other() {
        let attempt = |address: SocketAddr| match address.port() {
            1 => loop {
                thread::park();
            },
            2 => Err(ErrorKind::ConnectionRefused.into()),
            port => Ok(port),
        };
        let control = Control::default();
        let run = |texts| race(addresses(texts), attempt, &control);
        assert_eq!(run(&["[::1]:1", "[::1]:2", "[::1]:3"]).unwrap().unwrap(), 3);
        assert_eq!(run(&["[::1]:2", "[::1]:2"]).unwrap().unwrap_err().len(), 2);
        control.cancel();
        assert!(matches!(run(&["[::1]:1"]), Err(Error::Cancelled(_))));
    }
}

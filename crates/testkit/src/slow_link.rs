//! A distant network before a server on this machine. It delays what passes, and counts it.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

/// What has passed over a link.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    /// The longest chain of requests in which each was sent after the answer to the one before.
    /// Connecting counts as a request, and what connections do side by side counts once.
    pub round_trips: usize,
    pub bytes_down: usize,
    pub connections: usize,
}

#[derive(Default)]
struct Shared {
    total: Traffic,
    /// `total` when it was last taken.
    taken: Traffic,
    /// The first so many connections carry nothing any more.
    severed: usize,
}

pub struct SlowLink {
    pub port: u16,
    shared: Arc<Mutex<Shared>>,
}

/// One connection over the link.
struct Route {
    client: TcpStream,
    server: TcpStream,
    index: usize,
    /// The place in the chain of the last request that has reached the server.
    depth: Mutex<usize>,
    shared: Arc<Mutex<Shared>>,
}

impl SlowLink {
    pub fn before(server_port: u16, round_trip: Duration) -> Self {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let link = Self { port: listener.local_addr().unwrap().port(), shared: Arc::default() };
        let shared = link.shared.clone();
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let Ok(server) = TcpStream::connect((Ipv4Addr::LOCALHOST, server_port)) else {
                    continue;
                };
                for socket in [&client, &server] {
                    socket.set_nodelay(true).unwrap();
                }
                let total = &mut shared.lock().total;
                let (index, depth) = (total.connections, Mutex::new(total.round_trips + 1));
                total.connections += 1;
                let route =
                    Arc::new(Route { client, server, index, depth, shared: shared.clone() });
                for is_upward in [true, false] {
                    let route = route.clone();
                    thread::spawn(move || route.carry(is_upward, round_trip / 2));
                }
            }
        });
        link
    }

    /// The connections that there are now fall silent for good, as after a change of network.
    pub fn sever(&self) {
        let mut shared = self.shared.lock();
        shared.severed = shared.total.connections;
    }

    /// What has passed since the last call.
    pub fn take_traffic(&self) -> Traffic {
        let mut shared = self.shared.lock();
        let now = shared.total;
        let before = std::mem::replace(&mut shared.taken, now);
        Traffic {
            round_trips: now.round_trips - before.round_trips,
            bytes_down: now.bytes_down - before.bytes_down,
            connections: now.connections - before.connections,
        }
    }
}

impl Route {
    fn carry(&self, is_upward: bool, delay: Duration) {
        let (mut from, mut to) =
            if is_upward { (&self.client, &self.server) } else { (&self.server, &self.client) };
        let is_severed = || self.index < self.shared.lock().severed;
        let (sender, underway) = mpsc::channel();
        thread::scope(|scope| {
            scope.spawn(move || {
                let mut buffer = vec![0; 1 << 16];
                while let Ok(length @ 1..) = from.read(&mut buffer) {
                    let depth = if is_upward {
                        self.shared.lock().total.round_trips + 1
                    } else {
                        *self.depth.lock()
                    };
                    sender.send((Instant::now() + delay, depth, buffer[..length].to_vec())).ok();
                }
            });
            for (due, depth, bytes) in underway.into_iter().filter(|_| !is_severed()) {
                thread::sleep(due.saturating_duration_since(Instant::now()));
                if is_upward {
                    *self.depth.lock() = depth;
                } else {
                    let total = &mut self.shared.lock().total;
                    total.round_trips = total.round_trips.max(depth);
                    total.bytes_down += bytes.len();
                }
                to.write_all(&bytes).ok();
            }
        });
        if is_upward || !is_severed() {
            to.shutdown(Shutdown::Both).ok();
        }
    }
}

//! Stands before a real server, to watch what is said and to add faults and quirks.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use parking_lot::Mutex;

/// What to do with a line from the client.
pub enum Verdict {
    Pass,
    /// Send the server this instead.
    Send(String),
    /// Answer in the server's place. `TAG` stands for the line's first word.
    Answer(String),
    /// Send the server `command` instead, and end its reply with `status` in place of its own.
    Amend {
        command: String,
        status: String,
    },
    /// Send the server `command` instead, and put the lines `data` before the end of its reply.
    Extend {
        command: String,
        data: String,
    },
    /// Pass it on, let so many lines of the reply through, and hang up on the next.
    CutAfter(usize),
}

pub(crate) type Rule = Box<dyn FnMut(&str) -> Verdict + Send>;

#[derive(Default)]
struct Shared {
    rule: Option<Rule>,
    /// Makes a rule for each connection, which sees the lines that `rule` lets through.
    imitation: Option<Box<dyn Fn() -> Rule + Send>>,
    rewrites: Vec<(String, String)>,
    is_stalled: bool,
    /// Whether the traffic is passed on as it comes, and not line by line.
    is_binary: bool,
    commands: Vec<String>,
    round_trips: usize,
    has_answered: bool,
    bytes_down: usize,
}

/// What the two directions of one connection share.
#[derive(Default)]
struct Connection {
    lines_left: Option<usize>,
    /// The status lines to put in place of the server's, by tag.
    statuses: HashMap<String, String>,
    /// The lines to put before status lines, by tag.
    additions: HashMap<String, String>,
}

pub struct Proxy {
    pub port: u16,
    shared: Arc<Mutex<Shared>>,
}

impl Proxy {
    pub fn before(server_port: u16) -> Self {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let proxy = Self { port: listener.local_addr().unwrap().port(), shared: Arc::default() };
        let shared = proxy.shared.clone();
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                if let Ok(server) = TcpStream::connect((Ipv4Addr::LOCALHOST, server_port)) {
                    relay(client, server, &shared);
                }
            }
        });
        proxy
    }

    /// A proxy that only counts traffic, which may be compressed or encrypted.
    pub fn counting(server_port: u16) -> Self {
        let proxy = Self::before(server_port);
        proxy.shared.lock().is_binary = true;
        proxy
    }

    pub fn on_command(&self, rule: impl FnMut(&str) -> Verdict + Send + 'static) {
        self.shared.lock().rule = Some(Box::new(rule));
    }

    pub(crate) fn imitate(&self, rule_for_connection: impl Fn() -> Rule + Send + 'static) {
        self.shared.lock().imitation = Some(Box::new(rule_for_connection));
    }

    /// The first command that holds `text` gets the verdict.
    pub fn once(&self, text: &'static str, verdict: Verdict) {
        let mut verdict = Some(verdict);
        self.on_command(move |line| {
            verdict.take_if(|_| line.contains(text)).unwrap_or(Verdict::Pass)
        });
    }

    /// Replaces text in every line from the server.
    pub fn rewrite(&self, from: &str, to: &str) {
        self.shared.lock().rewrites.push((from.into(), to.into()));
    }

    /// While stalled, nothing from the server gets through.
    pub fn stall(&self, is_stalled: bool) {
        self.shared.lock().is_stalled = is_stalled;
    }

    /// What the clients have said since the last call.
    pub fn take_commands(&self) -> String {
        std::mem::take(&mut self.shared.lock().commands).concat()
    }

    /// How often a client has spoken after waiting for the server, and the bytes that came
    /// down, since the last call.
    pub fn take_traffic(&self) -> (usize, usize) {
        let mut shared = self.shared.lock();
        (std::mem::take(&mut shared.round_trips), std::mem::take(&mut shared.bytes_down))
    }
}

fn relay(client: TcpStream, server: TcpStream, shared: &Arc<Mutex<Shared>>) {
    for socket in [&client, &server] {
        socket.set_nodelay(true).unwrap();
    }
    let sockets = Arc::new((client, server));
    let connection: Arc<Mutex<Connection>> = Arc::default();
    for is_upward in [true, false] {
        let (sockets, shared, connection) = (sockets.clone(), shared.clone(), connection.clone());
        thread::spawn(move || {
            let (client, server) = (&sockets.0, &sockets.1);
            let mut reader =
                BufReader::with_capacity(1 << 16, if is_upward { client } else { server });
            let mut line = Vec::new();
            let mut starts_burst = true;
            let is_binary = shared.lock().is_binary;
            let mut imitation = shared.lock().imitation.as_ref().map(|make| make());
            while read_piece(&mut reader, is_binary, &mut line).is_ok_and(|length| length > 0) {
                let sent = if is_upward {
                    upward(
                        &line,
                        starts_burst,
                        client,
                        server,
                        &shared,
                        &connection,
                        &mut imitation,
                    )
                } else {
                    downward(&line, client, &shared, &connection)
                };
                if sent.is_none() {
                    break;
                }
                starts_burst = reader.buffer().is_empty();
                line.clear();
            }
            for socket in [client, server] {
                socket.shutdown(Shutdown::Both).ok();
            }
        });
    }
}

fn read_piece(
    reader: &mut impl BufRead,
    is_binary: bool,
    piece: &mut Vec<u8>,
) -> std::io::Result<usize> {
    if !is_binary {
        return reader.read_until(b'\n', piece);
    }
    piece.extend(reader.fill_buf()?);
    reader.consume(piece.len());
    Ok(piece.len())
}

fn upward(
    line: &[u8],
    starts_burst: bool,
    mut client: &TcpStream,
    mut server: &TcpStream,
    shared: &Mutex<Shared>,
    connection: &Mutex<Connection>,
    imitation: &mut Option<Rule>,
) -> Option<()> {
    let text = String::from_utf8_lossy(line);
    let mut state = shared.lock();
    state.round_trips += usize::from(starts_burst && std::mem::take(&mut state.has_answered));
    state.commands.push(text.to_string());
    let verdict = state.rule.as_mut().map_or(Verdict::Pass, |rule| rule(&text));
    drop(state);
    let tag = text.split(' ').next()?;
    if let Verdict::CutAfter(lines) = verdict {
        connection.lock().lines_left = Some(lines);
    }
    let verdict = match (verdict, imitation) {
        (Verdict::Pass | Verdict::CutAfter(_), Some(imitation)) => imitation(&text),
        (verdict, _) => verdict,
    };
    match verdict {
        Verdict::Pass | Verdict::CutAfter(_) => server.write_all(line),
        Verdict::Send(other) => server.write_all(other.as_bytes()),
        Verdict::Answer(answer) => {
            client.write_all(format!("{}\r\n", answer.replace("TAG", tag)).as_bytes())
        }
        Verdict::Extend { command, data } => {
            connection.lock().additions.insert(tag.into(), data);
            server.write_all(command.as_bytes())
        }
        Verdict::Amend { command, status } => {
            connection.lock().statuses.insert(tag.into(), format!("{tag} {status}\r\n"));
            server.write_all(command.as_bytes())
        }
    }
    .ok()
}

fn downward(
    line: &[u8],
    mut client: &TcpStream,
    shared: &Mutex<Shared>,
    connection: &Mutex<Connection>,
) -> Option<()> {
    while shared.lock().is_stalled {
        thread::sleep(Duration::from_millis(10));
    }
    if let Some(left) = &mut connection.lock().lines_left {
        *left = left.checked_sub(1)?;
    }
    let tag = String::from_utf8_lossy(line.split(|&byte| byte == b' ').next()?);
    let addition = connection.lock().additions.remove(&*tag);
    client.write_all(addition.unwrap_or_default().as_bytes()).ok()?;
    let status = connection.lock().statuses.remove(&*tag);
    let line = status.as_ref().map_or(line, |status| status.as_bytes());
    let mut state = shared.lock();
    (state.has_answered, state.bytes_down) = (true, state.bytes_down + line.len());
    let rewrite = |text: &str| {
        state
            .rewrites
            .iter()
            .fold(text.to_owned(), |text, (from, to)| text.replace(from, to))
            .into_bytes()
    };
    let line = str::from_utf8(line).map_or_else(|_| line.to_vec(), rewrite);
    drop(state);
    client.write_all(&line).ok()
}

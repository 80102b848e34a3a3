//! An HTTP relay before Cyrus, for what Cyrus cannot show: bad replies, throttling and push.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use parking_lot::Mutex;

use crate::web::Response;

/// One request. Its headers may be changed before it is forwarded.
pub struct Exchange {
    /// Such as `GET /jmap`.
    pub line: String,
    pub headers: Vec<String>,
    pub body: Vec<u8>,
    server_port: u16,
}

type Rule = Arc<dyn Fn(&mut Exchange) -> Response + Send + Sync>;

#[derive(Default)]
struct Shared {
    rule: Mutex<Option<Rule>>,
    requests: Mutex<Vec<String>>,
    streams: Mutex<Vec<TcpStream>>,
    is_stopped: AtomicBool,
}

pub struct Front {
    pub port: u16,
    shared: Arc<Shared>,
}

/// The first line and the headers.
fn read_head(reader: &mut impl BufRead) -> Option<(String, Vec<String>)> {
    let mut lines = reader.lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    Some((lines.next()?, lines.collect()))
}

/// Takes out the header `name`, and gives its value.
fn take_header(headers: &mut Vec<String>, name: &str) -> Option<String> {
    let index = headers.iter().position(|line| line.to_lowercase().starts_with(name))?;
    Some(headers.remove(index).split_once(':')?.1.trim().into())
}

fn write_message(to: &mut TcpStream, line: &str, mut headers: Vec<String>, body: &[u8]) {
    for name in ["connection:", "content-length:", "accept-encoding:"] {
        take_header(&mut headers, name);
    }
    headers.extend([format!("Content-Length: {}", body.len()), "Connection: close".into()]);
    let head = format!("{line}\r\n{}\r\n\r\n", headers.join("\r\n"));
    to.write_all(&[head.as_bytes(), body].concat()).ok();
}

impl Exchange {
    pub fn has(&self, text: &str) -> bool {
        self.line.contains(text) || String::from_utf8_lossy(&self.body).contains(text)
    }

    /// What Cyrus answers.
    pub fn forward(&self) -> Response {
        let mut server = TcpStream::connect((Ipv4Addr::LOCALHOST, self.server_port)).unwrap();
        // HTTP/1.0 keeps the reply from coming in chunks.
        let line = format!("{} HTTP/1.0", self.line);
        write_message(&mut server, &line, self.headers.clone(), &self.body);
        let (mut reader, mut body) = (BufReader::new(server), Vec::new());
        let (line, headers) = read_head(&mut reader).unwrap();
        reader.read_to_end(&mut body).unwrap();
        (line.split(' ').nth(1).unwrap().parse().unwrap(), headers, body)
    }

    /// What Cyrus answers, with one text in place of another.
    pub fn forward_replacing(&self, old: &str, new: &str) -> Response {
        let (status, headers, body) = self.forward();
        (status, headers, String::from_utf8_lossy(&body).replace(old, new).into())
    }
}

fn serve(mut client: TcpStream, server_port: u16, shared: &Shared) -> Option<()> {
    let mut reader = BufReader::new(&client);
    let (line, mut headers) = read_head(&mut reader)?;
    let length = take_header(&mut headers, "content-length:").map_or(0, |it| it.parse().unwrap());
    let mut body = vec![0; length];
    reader.read_exact(&mut body).ok()?;
    let line = line.rsplit_once(' ')?.0.to_owned();
    shared.requests.lock().push(format!("{line} {}", String::from_utf8_lossy(&body)));
    if line.contains("/eventsource/") {
        let headers = "Content-Type: text/event-stream\r\nTransfer-Encoding: chunked";
        write!(client, "HTTP/1.1 200 OK\r\n{headers}\r\n\r\n").ok()?;
        shared.streams.lock().push(client);
        return Some(());
    }
    let (mut exchange, rule) =
        (Exchange { line, headers, body, server_port }, shared.rule.lock().clone());
    let (status, headers, body) = match rule {
        Some(rule) => rule(&mut exchange),
        None => exchange.forward(),
    };
    if status == 0 {
        client.write_all(&body).ok();
    } else {
        write_message(&mut client, &format!("HTTP/1.1 {status} Status"), headers, &body);
    }
    Some(())
}

impl Front {
    pub(super) fn before(server_port: u16) -> Self {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let front = Self { port: listener.local_addr().unwrap().port(), shared: Arc::default() };
        let shared = front.shared.clone();
        thread::spawn(move || {
            let is_running = |_: &_| !shared.is_stopped.load(Ordering::SeqCst);
            for client in listener.incoming().flatten().take_while(is_running) {
                let shared = shared.clone();
                thread::spawn(move || serve(client, server_port, &shared));
            }
        });
        front
    }

    /// Has `rule` answer from now on. With the status 0 the relay sends the bare body and hangs up.
    pub fn answer(&self, rule: impl Fn(&mut Exchange) -> Response + Send + Sync + 'static) {
        *self.shared.rule.lock() = Some(Arc::new(rule));
    }

    pub fn behave(&self) {
        *self.shared.rule.lock() = None;
    }

    /// Each request since the last call, as its method, its path and its body.
    pub fn take_requests(&self) -> Vec<String> {
        std::mem::take(&mut self.shared.requests.lock())
    }

    /// Sends `text` down every event stream. Gives how many there are.
    pub fn push(&self, text: &str) -> usize {
        let mut streams = self.shared.streams.lock();
        streams.retain_mut(|stream| write!(stream, "{:x}\r\n{text}\r\n", text.len()).is_ok());
        streams.len()
    }
}

impl Drop for Front {
    fn drop(&mut self) {
        self.shared.is_stopped.store(true, Ordering::SeqCst);
        TcpStream::connect((Ipv4Addr::LOCALHOST, self.port)).ok();
    }
}

//! Stands before a node, to watch requests and to add faults, a login or TLS.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;

use crate::daemon::{Daemon, server_folder};
use crate::{Home, free_port};

#[derive(Clone, Debug)]
pub struct Request {
    pub method: String,
    /// Without the first slash.
    pub path: String,
    pub authorization: Option<String>,
    pub body: String,
}

pub struct Reply {
    pub status: u16,
    /// Whole lines.
    pub headers: &'static str,
    pub body: String,
}

impl Reply {
    pub fn new(status: u16, body: impl ToString) -> Self {
        Self { status, headers: "", body: body.to_string() }
    }
}

/// The words of the first line, the value of Authorization, and the body.
fn read_message(stream: &TcpStream) -> Option<(Vec<String>, Option<String>, String)> {
    let mut reader = BufReader::new(stream);
    let lines = reader.by_ref().lines().map_while(Result::ok);
    let head = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
    let header = |name: &str| {
        let mut fields = head.iter().filter_map(|line| line.split_once(": "));
        fields.find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value.to_owned())
    };
    let mut body = vec![0; header("content-length").map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut body).ok()?;
    let words = head.first()?.split(' ').map(String::from).collect();
    Some((words, header("authorization"), String::from_utf8(body).unwrap()))
}

fn write_message(mut stream: &TcpStream, start: &str, body: &str) -> Option<()> {
    let length = body.len();
    let rest =
        format!("Content-Type: application/json\r\nContent-Length: {length}\r\nConnection: close");
    stream.write_all(format!("{start}{rest}\r\n\r\n{body}").as_bytes()).ok()
}

impl Request {
    pub fn new(method: &str, path: &str, body: &str) -> Self {
        Self { method: method.into(), path: path.into(), authorization: None, body: body.into() }
    }

    pub fn is_bulk(&self) -> bool {
        self.path.contains("/_bulk")
    }

    /// `None` if the node does not answer.
    pub fn send_to(&self, port: u16) -> Option<Reply> {
        let stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).ok()?;
        let start = format!("{} /{} HTTP/1.1\r\nHost: localhost\r\n", self.method, self.path);
        write_message(&stream, &start, &self.body)?;
        let (words, _, body) = read_message(&stream)?;
        Some(Reply::new(words[1].parse().unwrap(), body))
    }
}

pub struct Front {
    pub port: u16,
}

impl Front {
    /// Each request is answered on a thread of its own. For `None` the front hangs up.
    pub fn start(answer: impl Fn(Request) -> Option<Reply> + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let (port, answer) = (listener.local_addr().unwrap().port(), Arc::new(answer));
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let answer = answer.clone();
                thread::spawn(move || {
                    let (words, authorization, body) = read_message(&stream)?;
                    let (method, path) = (words[0].clone(), words[1][1..].to_owned());
                    let reply = answer(Request { method, path, authorization, body })?;
                    let start = format!("HTTP/1.1 {} Status\r\n{}", reply.status, reply.headers);
                    write_message(&stream, &start, &reply.body)
                });
            }
        });
        Self { port }
    }

    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }
}

const TLS_RELAY: &str = "
import asyncio, ssl, sys
async def copy(source, sink):
    while data := await source.read(65536):
        sink.write(data)
        await sink.drain()
    sink.close()
async def relay(reader, writer):
    back, forth = await asyncio.open_connection('127.0.0.1', int(sys.argv[2]))
    await asyncio.gather(copy(reader, forth), copy(back, writer))
async def main():
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain('srv.pem', 'srv.key')
    await (await asyncio.start_server(relay, '127.0.0.1', int(sys.argv[1]), ssl=context)).serve_forever()
asyncio.run(main())
";

/// Puts TLS before a port, with a certificate from an authority of its own.
pub struct TlsFront {
    _daemon: Daemon,
    folder: Home,
    pub url: String,
}

impl TlsFront {
    pub fn before(back: u16) -> Self {
        let (folder, port) = (server_folder("opensearch"), free_port());
        let arguments = ["-c", TLS_RELAY, &port.to_string(), &back.to_string()];
        let daemon = Daemon::start(&mut folder.other_command("python3", &arguments), port);
        Self { _daemon: daemon, folder, url: format!("https://127.0.0.1:{port}") }
    }

    pub fn ca_file(&self) -> PathBuf {
        self.folder.path("ca.pem")
    }
}

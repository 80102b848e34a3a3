//! A small HTTP server on this machine.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

pub struct Request {
    pub method: String,
    pub path: String,
    pub body: Vec<u8>,
    headers: Vec<String>,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        let fields = self.headers.iter().filter_map(|line| line.split_once(':'));
        fields
            .into_iter()
            .find(|(own, _)| own.eq_ignore_ascii_case(name))
            .map(|(_, value)| value.trim())
    }
}

/// A status, header lines and a body.
pub type Response = (u16, Vec<String>, Vec<u8>);

/// A server that stops listening when dropped.
pub struct Web {
    port: u16,
    is_stopped: Arc<AtomicBool>,
}

fn serve(mut stream: &TcpStream, answer: &dyn Fn(&Request) -> Response) -> Option<()> {
    let mut reader = BufReader::new(stream);
    let mut lines = reader.by_ref().lines().map_while(Result::ok);
    let first = lines.next()?;
    let mut words = first.split(' ').map(String::from);
    let (method, path) = (words.next()?, words.next()?);
    let headers = lines.take_while(|line| !line.is_empty()).collect();
    let mut request = Request { method, path, body: Vec::new(), headers };
    let length = request.header("Content-Length").and_then(|it| it.parse().ok());
    reader.take(length.unwrap_or(0)).read_to_end(&mut request.body).ok()?;
    let (status, mut headers, body) = answer(&request);
    headers.extend([format!("Content-Length: {}", body.len()), "Connection: close".into()]);
    let head = format!("HTTP/1.1 {status} Status\r\n{}\r\n\r\n", headers.join("\r\n"));
    stream.write_all(&[head.as_bytes(), &body].concat()).ok()
}

impl Web {
    /// Each request is answered on a thread of its own.
    pub fn start(answer: impl Fn(&Request) -> Response + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let web = Self { port: listener.local_addr().unwrap().port(), is_stopped: Arc::default() };
        let (answer, is_stopped) = (Arc::new(answer), web.is_stopped.clone());
        thread::spawn(move || {
            for stream in
                listener.incoming().flatten().take_while(|_| !is_stopped.load(Ordering::SeqCst))
            {
                let answer = answer.clone();
                thread::spawn(move || serve(&stream, &*answer));
            }
        });
        web
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://127.0.0.1:{}/{path}", self.port)
    }
}

impl Drop for Web {
    fn drop(&mut self) {
        self.is_stopped.store(true, Ordering::SeqCst);
        TcpStream::connect(("127.0.0.1", self.port)).ok();
    }
}

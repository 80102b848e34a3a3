//! HTTP for an account: connections that are kept, a certificate that may be private, and requests
//! that can be stopped. It follows no redirect, since only its caller knows where a password may go.

use std::io::{self, Read};
use std::sync::Arc;
use std::time::{Duration, Instant};

use flate2::read::GzDecoder;
use oauth2::url::Url;
use parking_lot::Mutex;
use topi_model::Control;
use ureq::http::{self, HeaderMap};

use super::transport::{Dialler, Exchange};
use super::{USER_AGENT, check_url, log_request, retry_after};
use crate::{Endpoint, Error, Result, Route, Security, Trust};

const MAX_IDLE: usize = 6;
/// Routers and servers forget a connection that has been idle for much longer.
const IDLE_LIFETIME: Duration = Duration::from_secs(45);
/// A request that cannot be repeated takes a kept connection only if it was used this recently.
const SURELY_ALIVE: Duration = Duration::from_millis(500);

pub struct Client {
    trust: Trust,
    timeout: Duration,
    idle: Mutex<Vec<Connection>>,
}

struct Connection {
    origin: String,
    agent: ureq::Agent,
    exchange: Arc<Mutex<Exchange>>,
    used: Instant,
}

pub struct Request<'a> {
    pub method: &'a str,
    pub url: &'a Url,
    pub headers: &'a [(&'a str, &'a str)],
    pub body: &'a [u8],
    /// It is harmless to send twice, as it is if a kept connection turns out dead.
    pub is_repeatable: bool,
}

/// A reply whose body has not been read yet.
pub struct Response<'a> {
    pub status: u16,
    headers: HeaderMap,
    body: Box<dyn Read>,
    connection: Connection,
    client: &'a Client,
}

/// Where a URL leads.
pub fn route_of(url: &Url) -> Route {
    Route::Host {
        name: url.host_str().unwrap_or_default().trim_matches(['[', ']']).into(),
        port: url.port_or_known_default().unwrap_or_default(),
        security: if url.scheme() == "http" { Security::None } else { Security::Implicit },
    }
}

impl Connection {
    fn failure(&self, error: impl ToString) -> Error {
        self.exchange.lock().failure.take().unwrap_or_else(|| Error::Protocol(error.to_string()))
    }

    fn run(&self, request: &Request, control: &Control) -> Result<http::Response<ureq::Body>> {
        *self.exchange.lock() = Exchange { control: control.clone(), failure: None };
        let mut head = http::Request::builder().method(request.method).uri(request.url.as_str());
        for &(name, value) in request.headers {
            head = head.header(name, value);
        }
        let outcome = if request.method == "GET" {
            head.body(()).map(|request| self.agent.run(request))
        } else {
            head.body(request.body).map(|request| self.agent.run(request))
        };
        outcome.map_err(|error| self.failure(error))?.map_err(|error| self.failure(error))
    }
}

impl Client {
    /// A server may be silent for `timeout`.
    pub fn new(trust: Trust, timeout: Duration) -> Self {
        Self { trust, timeout, idle: Mutex::default() }
    }

    pub fn disconnect(&self) {
        self.idle.lock().clear();
    }

    fn new_connection(&self, url: &Url) -> Connection {
        let (trust, timeout) = (self.trust.clone(), self.timeout);
        let endpoint = Endpoint { route: route_of(url), trust, timeout, compress: false };
        let dialler = Dialler { endpoint, exchange: Arc::default() };
        let config = ureq::Agent::config_builder()
            .user_agent(USER_AGENT)
            .http_status_as_error(false)
            .allow_non_standard_methods(true)
            .max_redirects(0)
            .max_idle_age(IDLE_LIFETIME)
            .proxy(None)
            .middleware(log_request);
        Connection {
            origin: url.origin().ascii_serialization(),
            exchange: dialler.exchange.clone(),
            agent: ureq::Agent::with_parts(config.build(), dialler.clone(), dialler),
            used: Instant::now(),
        }
    }

    fn kept_connection(&self, request: &Request) -> Option<Connection> {
        let (mut idle, origin) = (self.idle.lock(), request.url.origin().ascii_serialization());
        idle.retain(|it| it.used.elapsed() < IDLE_LIFETIME);
        let is_fit = |it: &Connection| request.is_repeatable || it.used.elapsed() < SURELY_ALIVE;
        let index = idle.iter().rposition(|it| it.origin == origin && is_fit(it))?;
        Some(idle.remove(index))
    }

    /// Refuses plain HTTP to another machine.
    pub fn send(&self, request: &Request, control: &Control) -> Result<Response<'_>> {
        check_url(request.url.as_str()).map_err(|error| Error::Tls(error.to_string()))?;
        if let Some(connection) = self.kept_connection(request) {
            match connection.run(request, control) {
                Err(Error::Lost(_) | Error::TimedOut(_)) if request.is_repeatable => {
                    self.disconnect()
                }
                outcome => return Ok(self.response(outcome?, connection)),
            }
        }
        let connection = self.new_connection(request.url);
        Ok(self.response(connection.run(request, control)?, connection))
    }

    fn response(&self, reply: http::Response<ureq::Body>, connection: Connection) -> Response<'_> {
        let (head, body) = reply.into_parts();
        let body: Box<dyn Read> = match head.headers.get("content-encoding") {
            Some(coding) if coding == "gzip" => {
                Box::new(Unpacked(GzDecoder::new(body.into_reader())))
            }
            _ => Box::new(body.into_reader()),
        };
        let status = head.status.as_u16();
        Response { status, headers: head.headers, body, connection, client: self }
    }
}

/// A gzipped body that is read to its very end, or its connection could not be kept.
struct Unpacked<R>(GzDecoder<R>);

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        if length == 0 {
            io::copy(&mut self.0.get_mut().take(1024), &mut io::sink())?;
        }
        Ok(length)
    }
}

impl Response<'_> {
    /// Every value of a header, with commas between.
    pub fn header(&self, name: &str) -> String {
        let values = self.headers.get_all(name).into_iter();
        Vec::from_iter(values.filter_map(|value| value.to_str().ok())).join(", ")
    }

    /// Whether the reply says where its body ends. If not, a lost connection looks like that end.
    pub fn is_framed(&self) -> bool {
        ["content-length", "transfer-encoding"].iter().any(|name| self.headers.contains_key(*name))
    }

    pub fn retry_after(&self) -> Option<Duration> {
        retry_after(&self.headers)
    }

    /// Where a redirect from `url` leads. `None` for any other reply.
    pub fn redirect(&self, url: &Url) -> Option<Url> {
        let place = self.headers.get("location")?.to_str().ok()?;
        url.join(place).ok().filter(|_| matches!(self.status, 301..=303 | 307 | 308))
    }

    /// Reads some of the body as it comes, and gives 0 at its end.
    pub fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        self.body.read(buffer).map_err(|error| self.connection.failure(error))
    }

    /// The whole body. One that unpacks to more than `limit` bytes is an [`Error::Protocol`].
    pub fn bytes(mut self, limit: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let read = (&mut self.body).take(limit + 1).read_to_end(&mut bytes);
        if read.map_err(|error| self.connection.failure(error))? as u64 > limit {
            let size = if limit >> 20 > 0 { (limit >> 20, "MiB") } else { (limit >> 10, "KiB") };
            return Err(Error::Protocol(format!("it is over the limit of {} {}", size.0, size.1)));
        }
        let mut idle = self.client.idle.lock();
        if idle.len() < MAX_IDLE {
            idle.push(Connection { used: Instant::now(), ..self.connection });
        }
        Ok(bytes)
    }
}

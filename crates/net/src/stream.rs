//! Lines and counted bytes, over a wire that may gain TLS and then compression.
//!
//! Each way to read or send says what the log shows of it: text, or only a size.

use std::ops::Range;
use std::time::Duration;

use flate2::{Compress, Compression, Decompress, FlushCompress, FlushDecompress};
use topi_model::Control;
use topi_model::mail::MAX_MESSAGE_BYTES;

use crate::tls::Tls;
use crate::transcript::Direction::{Received, Sent};
use crate::transcript::Transcript;
use crate::wire::Wire;
use crate::{Credentials, Endpoint, Error, Login, Result, Security};

/// Room for a search result of several million numbers.
const MAX_LINE_BYTES: usize = 64 << 20;
const CHUNK: usize = 64 << 10;

struct Deflate {
    compress: Compress,
    decompress: Decompress,
    packed: Vec<u8>,
    /// The last output filled its buffer, so more may be waiting inside.
    may_have_more: bool,
}

/// What the log shows of a reply of many lines.
#[derive(Clone, Copy)]
pub enum Logged {
    Text,
    Size,
}

pub struct Stream {
    transcript: Transcript,
    wire: Wire,
    tls: Option<Box<Tls>>,
    deflate: Option<Deflate>,
    scratch: Vec<u8>,
    buffer: Vec<u8>,
    /// How much of `buffer` has been handed out.
    taken: usize,
}

impl Stream {
    /// `protocol` names the connection in the log.
    pub fn open(protocol: &str, endpoint: &Endpoint, control: &Control) -> Result<Self> {
        let transcript = Transcript::new(protocol, endpoint);
        transcript.note("connecting");
        let wire = Wire::open(endpoint, control).inspect_err(|error| transcript.note(error))?;
        let mut stream = Self {
            transcript,
            wire,
            tls: None,
            deflate: None,
            scratch: vec![0; CHUNK],
            buffer: Vec::new(),
            taken: 0,
        };
        if endpoint.security() == Security::Implicit {
            stream.start_tls(endpoint)?;
        }
        Ok(stream)
    }

    pub fn control(&self) -> &Control {
        &self.wire.control
    }

    /// The only way to get a password or token. The log then shows nothing but keywords, until
    /// [`Self::end_login`].
    pub fn begin_login(&mut self, credentials: &Credentials) -> Result<Login> {
        self.begin_exchange();
        credentials.login(self.control())
    }

    /// Like [`Self::begin_login`], for a login that takes no password.
    pub fn begin_exchange(&mut self) {
        self.transcript.is_logging_in = true;
    }

    /// Call this once the server has accepted the login.
    pub fn end_login(&mut self) {
        self.transcript.is_logging_in = false;
        self.transcript.note("logged in");
    }

    /// Adds a remark to the log.
    pub fn note(&self, text: impl std::fmt::Display) {
        self.transcript.note(text);
    }

    /// Sets what can cancel the next reads and writes.
    pub fn set_control(&mut self, control: &Control) {
        self.wire.control = control.clone();
    }

    /// For a connection that may have died unnoticed: it is lost unless the server's next reply
    /// starts within a few seconds.
    pub fn expect_prompt_reply(&mut self) {
        self.wire.is_suspect = true;
    }

    pub fn start_tls(&mut self, endpoint: &Endpoint) -> Result<()> {
        if self.taken < self.buffer.len() {
            // That text would pass for part of the protected conversation.
            return Err(Error::Tls("the server sent more clear text after agreeing to TLS".into()));
        }
        let trust =
            Some(&endpoint.trust).filter(|_| endpoint.security() != Security::Opportunistic);
        let host = endpoint.host().map_or("", |(name, _)| name);
        let tls = Tls::handshake(&mut self.wire, host, trust);
        self.tls = Some(Box::new(tls.inspect_err(|error| self.transcript.note(error))?));
        self.transcript.note("TLS is on");
        Ok(())
    }

    pub fn is_encrypted(&self) -> bool {
        self.tls.is_some()
    }

    pub fn start_compression(&mut self) {
        let packed = self.buffer.split_off(self.taken);
        let (compress, decompress) =
            (Compress::new(Compression::fast(), false), Decompress::new(false));
        self.deflate = Some(Deflate { compress, decompress, packed, may_have_more: false });
    }

    /// Adds what comes next to the buffer. With compression, that may be nothing yet.
    fn fill(&mut self) -> Result<()> {
        self.buffer.drain(..std::mem::take(&mut self.taken));
        let has_packed_input =
            self.deflate.as_ref().is_some_and(|it| !it.packed.is_empty() || it.may_have_more);
        if !has_packed_input {
            let read = match &mut self.tls {
                Some(tls) => tls.read(&mut self.wire, &mut self.scratch),
                None => self.wire.read(&mut self.scratch),
            };
            let length = read.inspect_err(|error| self.transcript.note(error))?;
            match &mut self.deflate {
                Some(deflate) => deflate.packed.extend(&self.scratch[..length]),
                None => self.buffer.extend(&self.scratch[..length]),
            }
        }
        if let Some(Deflate { decompress, packed, may_have_more, .. }) = &mut self.deflate {
            let before = (decompress.total_in(), decompress.total_out());
            match decompress.decompress(packed, &mut self.scratch, FlushDecompress::None) {
                Ok(flate2::Status::Ok | flate2::Status::BufError) => {}
                _ => return Err(Error::Lost("its compressed data is broken".into())),
            }
            let length = (decompress.total_out() - before.1) as usize;
            packed.drain(..(decompress.total_in() - before.0) as usize);
            *may_have_more = length == CHUNK;
            self.buffer.extend(&self.scratch[..length]);
        }
        Ok(())
    }

    /// False if the server stayed silent until `timeout`, or until a sleep or a change of network.
    /// Unlike in a read, that is no error.
    pub fn wait_for_input(&mut self, timeout: Duration) -> Result<bool> {
        let is_buffered = self.taken < self.buffer.len()
            || self.tls.as_ref().is_some_and(|tls| tls.has_input())
            || self.deflate.as_ref().is_some_and(|deflate| !deflate.packed.is_empty());
        Ok(is_buffered || self.wire.wait_for_input(timeout)?)
    }

    /// Reads a line of a reply, without its line end.
    pub fn read_line(&mut self) -> Result<&[u8]> {
        self.read_mixed_line(|_| Vec::new())
    }

    /// Like [`Self::read_line`], for a line that may hold data. `find_data` gives its ranges, in
    /// order, and is called only for the log.
    pub fn read_mixed_line(&mut self, find_data: fn(&[u8]) -> Vec<Range<usize>>) -> Result<&[u8]> {
        let range = self.take_line()?;
        let line = &self.buffer[range];
        if self.transcript.is_on() {
            self.transcript.mixed(Received, line, &find_data(line));
        }
        Ok(line)
    }

    /// Reads up to a lone dot, as NNTP and POP3 end a block, and gives lines that end in LF.
    pub fn read_dotted_block(&mut self, logged: Logged) -> Result<Vec<u8>> {
        let mut block = Vec::new();
        loop {
            let range = self.take_line()?;
            let line = &self.buffer[range];
            if line == b"." {
                break;
            }
            block.extend(line.strip_prefix(b".").unwrap_or(line));
            block.push(b'\n');
            if block.len() as u64 > MAX_MESSAGE_BYTES {
                let limit = MAX_MESSAGE_BYTES >> 20;
                return Err(Error::Protocol(format!("it is over the limit of {limit} MiB")));
            }
        }
        match logged {
            Logged::Text => self.transcript.lines(Received, &block),
            Logged::Size => self.transcript.size(Received, block.len()),
        }
        Ok(block)
    }

    /// Where in the buffer the next line is, without its line end.
    fn take_line(&mut self) -> Result<Range<usize>> {
        let mut searched = 0;
        let length = loop {
            let waiting = &self.buffer[self.taken..];
            match memchr::memchr(b'\n', &waiting[searched..]) {
                Some(at) => break searched + at,
                None if waiting.len() > MAX_LINE_BYTES => {
                    return Err(Error::Protocol(format!(
                        "a line is over the limit of {} MiB",
                        MAX_LINE_BYTES >> 20
                    )));
                }
                None => searched = waiting.len(),
            }
            self.fill()?;
        };
        let (start, end) = (self.taken, self.taken + length);
        self.taken = end + 1;
        Ok(start..end - usize::from(self.buffer[start..end].ends_with(b"\r")))
    }

    /// Reads data of a known length. Memory grows only as the bytes arrive.
    pub fn read_exactly(&mut self, length: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(length.min(1 << 20));
        loop {
            let part = (length - bytes.len()).min(self.buffer.len() - self.taken);
            bytes.extend(&self.buffer[self.taken..][..part]);
            self.taken += part;
            if bytes.len() == length {
                self.transcript.size(Received, length);
                return Ok(bytes);
            }
            self.fill()?;
        }
    }

    /// Sends commands, with their line ends.
    pub fn send(&mut self, commands: &str) -> Result<()> {
        self.send_mixed(commands.as_bytes(), &[])
    }

    /// Sends a message or a part of one.
    pub fn send_data(&mut self, bytes: &[u8]) -> Result<()> {
        self.transcript.size(Sent, bytes.len());
        self.write(bytes)
    }

    /// Sends commands that have data in the ranges `data`, which are in order.
    pub fn send_mixed(&mut self, bytes: &[u8], data: &[Range<usize>]) -> Result<()> {
        self.transcript.mixed(Sent, bytes, data);
        self.write(bytes)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let mut packed = Vec::new();
        if let Some(deflate) = &mut self.deflate {
            // Deflate never grows its input by this much, so one call takes it all.
            packed.reserve(bytes.len() + bytes.len() / 4 + 1024);
            deflate
                .compress
                .compress_vec(bytes, &mut packed, FlushCompress::Sync)
                .map_err(|error| Error::Lost(error.to_string()))?;
        }
        let bytes = if self.deflate.is_some() { &packed } else { bytes };
        let written = match &mut self.tls {
            Some(tls) => tls.write(&mut self.wire, bytes),
            None => self.wire.write(bytes),
        };
        written.inspect_err(|error| self.transcript.note(error))
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.transcript.note("closed");
    }
}

//! Lines and counted bytes, over a wire that may gain TLS and then compression.

use std::time::Duration;

use flate2::{Compress, Compression, Decompress, FlushCompress, FlushDecompress};
use topi_model::Control;

use crate::tls::Tls;
use crate::wire::Wire;
use crate::{Endpoint, Error, Result, Security};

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

pub struct Stream {
    wire: Wire,
    tls: Option<Box<Tls>>,
    deflate: Option<Deflate>,
    scratch: Vec<u8>,
    buffer: Vec<u8>,
    /// How much of `buffer` has been handed out.
    taken: usize,
}

impl Stream {
    pub fn open(endpoint: &Endpoint, control: &Control) -> Result<Self> {
        let wire = Wire::open(endpoint, control)?;
        let mut stream = Self {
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

    /// What stops the next reads and writes.
    pub fn set_control(&mut self, control: &Control) {
        self.wire.control = control.clone();
    }

    pub fn start_tls(&mut self, endpoint: &Endpoint) -> Result<()> {
        if self.taken < self.buffer.len() {
            // It would pass for part of the protected conversation.
            return Err(Error::Tls("the server sent more clear text after agreeing to TLS".into()));
        }
        let trust =
            Some(&endpoint.trust).filter(|_| endpoint.security() != Security::Opportunistic);
        let host = endpoint.host().map_or("", |(name, _)| name);
        self.tls = Some(Box::new(Tls::handshake(&mut self.wire, host, trust)?));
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
        if self
            .deflate
            .as_ref()
            .is_none_or(|deflate| deflate.packed.is_empty() && !deflate.may_have_more)
        {
            let length = match &mut self.tls {
                Some(tls) => tls.read(&mut self.wire, &mut self.scratch)?,
                None => self.wire.read(&mut self.scratch)?,
            };
            let target =
                self.deflate.as_mut().map_or(&mut self.buffer, |deflate| &mut deflate.packed);
            target.extend(&self.scratch[..length]);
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

    /// False if the server stayed silent for so long. Unlike in a read, that is no error.
    pub fn wait_for_input(&mut self, patience: Duration) -> Result<bool> {
        let is_buffered = self.taken < self.buffer.len()
            || self.tls.as_ref().is_some_and(|tls| tls.has_input())
            || self.deflate.as_ref().is_some_and(|deflate| !deflate.packed.is_empty());
        Ok(is_buffered || self.wire.wait_for_input(patience)?)
    }

    /// Without its line end.
    pub fn read_line(&mut self) -> Result<&[u8]> {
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
        let line = &self.buffer[self.taken..][..length];
        self.taken += length + 1;
        Ok(line.strip_suffix(b"\r").unwrap_or(line))
    }

    /// Memory grows only as the bytes arrive.
    pub fn read_exactly(&mut self, length: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(length.min(1 << 20));
        loop {
            let part = (length - bytes.len()).min(self.buffer.len() - self.taken);
            bytes.extend(&self.buffer[self.taken..][..part]);
            self.taken += part;
            if bytes.len() == length {
                return Ok(bytes);
            }
            self.fill()?;
        }
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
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
        match &mut self.tls {
            Some(tls) => tls.write(&mut self.wire, bytes),
            None => self.wire.write(bytes),
        }
    }
}

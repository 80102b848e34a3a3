//! A socket or a tunnel's pipes. No read or write waits past the timeout, or long past a cancel.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{ErrorKind, Read, Seek, Write};
use std::net::SocketAddr;
use std::os::fd::OwnedFd;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use topi_model::Control;

use crate::connect::connect;
use crate::disruption::Lookout;
use crate::{Endpoint, Error, Result, Route};

const CANCEL_CHECK: Timespec = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };
/// How long a connection that may be dead has to show that it is not.
const GRACE: Duration = Duration::from_secs(4);

/// For each server: when a connection to it last turned out to have died without a word. Whatever
/// killed that one has probably killed those that were waiting for a reply.
static SILENT_DEATHS: Mutex<BTreeMap<String, Instant>> = Mutex::new(BTreeMap::new());

pub struct Wire {
    server: String,
    input: File,
    output: File,
    tunnel: Option<Tunnel>,
    timeout: Duration,
    peer: Option<SocketAddr>,
    /// The connection may have died unnoticed. The next bytes from the server clear this.
    pub is_suspect: bool,
    pub control: Control,
}

struct Tunnel {
    child: Child,
    /// A file for the program's standard error, which must not reach the screen.
    stderr: File,
}

impl Drop for Tunnel {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

/// How a wait has ended.
#[derive(PartialEq)]
enum Waited {
    Ready,
    TimedOut,
    /// The connection may be dead: the machine has slept or changed its network, or another
    /// connection to the server has died.
    Disrupted,
}

impl Wire {
    pub fn open(endpoint: &Endpoint, control: &Control) -> Result<Self> {
        let mut peer = None;
        let (input, output, tunnel): (OwnedFd, OwnedFd, _) = match &endpoint.route {
            Route::Host { name, port, .. } => {
                let socket = connect(endpoint, name, *port, control)?;
                socket.set_nodelay(true)?;
                peer = socket.peer_addr().ok();
                (socket.try_clone()?.into(), socket.into(), None)
            }
            Route::Tunnel(words) => {
                let (stderr, (input, their_output), (their_input, output)) =
                    (tempfile::tempfile()?, std::io::pipe()?, std::io::pipe()?);
                let mut command = Command::new(&words[0]);
                command
                    .args(&words[1..])
                    .stdin(their_input)
                    .stdout(their_output)
                    .stderr(Stdio::from(stderr.try_clone()?));
                let child = command
                    .spawn()
                    .map_err(|error| Error::Unreachable(endpoint.to_string(), error.to_string()))?;
                (input.into(), output.into(), Some(Tunnel { child, stderr }))
            }
        };
        for end in [&input, &output] {
            rustix::io::ioctl_fionbio(end, true).map_err(std::io::Error::from)?;
        }
        Ok(Self {
            input: input.into(),
            output: output.into(),
            tunnel,
            server: endpoint.to_string(),
            timeout: endpoint.timeout,
            peer,
            is_suspect: false,
            control: control.clone(),
        })
    }

    fn wait(&self, flags: PollFlags, timeout: Duration) -> Result<Waited> {
        let end = if flags == PollFlags::IN { &self.input } else { &self.output };
        let (started, mut lookout) = (Instant::now(), Lookout::new(self.peer));
        let has_sibling_died = || {
            !self.is_suspect
                && SILENT_DEATHS.lock().get(&self.server).is_some_and(|at| *at > started)
        };
        while started.elapsed() < timeout {
            self.control.check()?;
            if poll(&mut [PollFd::new(end, flags)], Some(&CANCEL_CHECK))
                .is_ok_and(|ready| ready > 0)
            {
                return Ok(Waited::Ready);
            } else if lookout.has_been_disrupted() || has_sibling_died() {
                return Ok(Waited::Disrupted);
            }
        }
        Ok(Waited::TimedOut)
    }

    pub fn wait_for_input(&self, timeout: Duration) -> Result<bool> {
        Ok(self.wait(PollFlags::IN, timeout)? == Waited::Ready)
    }

    fn wait_in_time(&mut self, flags: PollFlags) -> Result<()> {
        loop {
            let is_urgent = self.is_suspect && GRACE < self.timeout;
            match self.wait(flags, if is_urgent { GRACE } else { self.timeout })? {
                Waited::Ready => return Ok(()),
                Waited::Disrupted => self.is_suspect = true,
                Waited::TimedOut if is_urgent => {
                    SILENT_DEATHS.lock().insert(self.server.clone(), Instant::now());
                    return Err(Error::Lost("the server no longer answers on it".into()));
                }
                Waited::TimedOut => return Err(Error::TimedOut(self.timeout.as_secs())),
            }
        }
    }

    fn lost(&mut self, reason: String) -> Error {
        let mut text = String::new();
        if let Some(Tunnel { stderr, .. }) = &mut self.tunnel
            && stderr.rewind().is_ok()
        {
            stderr.take(1 << 16).read_to_string(&mut text).ok();
        }
        match text.lines().next_back() {
            Some(last) => Error::Lost(format!("the tunnel said: {last}")),
            None => Error::Lost(reason),
        }
    }

    /// Reads at least one byte.
    pub fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        self.control.check()?;
        loop {
            match self.input.read(buffer) {
                Ok(0) => return Err(self.lost("the server closed it".into())),
                Ok(length) => {
                    self.is_suspect = false;
                    return Ok(length);
                }
                Err(error)
                    if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) =>
                {
                    self.wait_in_time(PollFlags::IN)?
                }
                Err(error) => return Err(self.lost(error.to_string())),
            }
        }
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            match self.output.write(bytes) {
                Ok(length) => bytes = &bytes[length..],
                Err(error)
                    if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) =>
                {
                    self.wait_in_time(PollFlags::OUT)?
                }
                Err(error) => return Err(self.lost(error.to_string())),
            }
        }
        Ok(())
    }
}

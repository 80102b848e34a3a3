//! A socket or a tunnel's pipes. No read or write waits past the timeout, or long past a cancel.

use std::fs::File;
use std::io::{ErrorKind, Read, Seek, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::os::fd::OwnedFd;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use topi_model::Control;

use crate::{Endpoint, Error, Result, Route};

const CANCEL_CHECK: Timespec = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };

pub struct Wire {
    input: File,
    output: File,
    tunnel: Option<Tunnel>,
    timeout: Duration,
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

fn connect(endpoint: &Endpoint, name: &str, port: u16, control: &Control) -> Result<TcpStream> {
    let mut failure = Error::UnknownHost(name.into());
    for address in (name, port).to_socket_addrs().into_iter().flatten() {
        control.check()?;
        failure = match TcpStream::connect_timeout(&address, endpoint.timeout) {
            Ok(socket) => return Ok(socket),
            Err(error) if error.kind() == ErrorKind::ConnectionRefused => {
                Error::Refused(endpoint.to_string())
            }
            Err(_) if matches!(failure, Error::Refused(_)) => failure,
            Err(error) => Error::Unreachable(endpoint.to_string(), error.to_string()),
        };
    }
    Err(failure)
}

impl Wire {
    pub fn open(endpoint: &Endpoint, control: &Control) -> Result<Self> {
        let (input, output, tunnel): (OwnedFd, OwnedFd, _) = match &endpoint.route {
            Route::Host { name, port, .. } => {
                let socket = connect(endpoint, name, *port, control)?;
                socket.set_nodelay(true)?;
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
            timeout: endpoint.timeout,
            control: control.clone(),
        })
    }

    /// Waits until the wire is ready. False if `timeout` ran out first.
    fn wait(&self, flags: PollFlags, timeout: Duration) -> Result<bool> {
        let end = if flags == PollFlags::IN { &self.input } else { &self.output };
        let started = Instant::now();
        while started.elapsed() < timeout {
            self.control.check()?;
            if poll(&mut [PollFd::new(end, flags)], Some(&CANCEL_CHECK))
                .is_ok_and(|ready| ready > 0)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn wait_for_input(&self, timeout: Duration) -> Result<bool> {
        self.wait(PollFlags::IN, timeout)
    }

    fn wait_in_time(&self, flags: PollFlags) -> Result<()> {
        if self.wait(flags, self.timeout)? {
            Ok(())
        } else {
            Err(Error::TimedOut(self.timeout.as_secs()))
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
                Ok(length) => return Ok(length),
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

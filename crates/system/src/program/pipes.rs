//! A child's three pipes, served in turn so that neither side waits for the other for ever.

use std::io::{self, ErrorKind, Read, Write};
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::{Errno, ioctl_fionbio};

/// How long [`Pipes::wait`] waits at most, so that a cancel is noticed.
const CANCEL_CHECK: Timespec = Timespec { tv_sec: 0, tv_nsec: 50_000_000 };

/// A pipe is `None` once it is closed, or if the child never had it.
pub struct Pipes<'a> {
    stdin: Option<ChildStdin>,
    stdout: Option<ChildStdout>,
    stderr: Option<ChildStderr>,
    /// What is left of the piece of input that is being written.
    unsent: &'a [u8],
    pieces: std::slice::Iter<'a, &'a [u8]>,
    /// At most one byte more than this is read from each stream.
    limit: usize,
    pub stdout_bytes: Vec<u8>,
    pub stderr_bytes: Vec<u8>,
}

impl<'a> Pipes<'a> {
    pub fn take(child: &mut Child, input: &'a [&'a [u8]], limit: usize) -> io::Result<Self> {
        // Room for the input in ASCII armor, since growing would copy it. Unused pages are free.
        let room = input.iter().map(|piece| piece.len()).sum::<usize>() * 3 / 2 + 4096;
        let pipes = Self {
            stdin: child.stdin.take(),
            stdout: child.stdout.take(),
            stderr: child.stderr.take(),
            unsent: &[],
            pieces: input.iter(),
            limit,
            stdout_bytes: Vec::with_capacity(room.min(limit)),
            stderr_bytes: Vec::new(),
        };
        for pipe in pipes.open() {
            ioctl_fionbio(pipe, true)?;
        }
        Ok(pipes)
    }

    fn open(&self) -> Vec<PollFd<'_>> {
        let stdin = self.stdin.as_ref().map(|pipe| PollFd::new(pipe, PollFlags::OUT));
        let stdout = self.stdout.as_ref().map(|pipe| PollFd::new(pipe, PollFlags::IN));
        let stderr = self.stderr.as_ref().map(|pipe| PollFd::new(pipe, PollFlags::IN));
        [stdin, stdout, stderr].into_iter().flatten().collect()
    }

    pub fn are_closed(&self) -> bool {
        self.open().is_empty()
    }

    /// Writes and reads as much as can be without waiting.
    pub fn exchange(&mut self) -> io::Result<()> {
        while let Some(pipe) = &mut self.stdin {
            match pipe.write(self.unsent) {
                Ok(length) if length < self.unsent.len() => self.unsent = &self.unsent[length..],
                Ok(_) => match self.pieces.find(|piece| !piece.is_empty()) {
                    Some(piece) => self.unsent = piece,
                    None => self.stdin = None,
                },
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                // The child has read all that it wants, and its status tells the rest.
                Err(_) => self.stdin = None,
            }
        }
        collect(&mut self.stdout, &mut self.stdout_bytes, self.limit)?;
        collect(&mut self.stderr, &mut self.stderr_bytes, self.limit)
    }

    /// Waits briefly for one of the pipes to be ready.
    pub fn wait(&self) -> io::Result<()> {
        match poll(&mut self.open(), Some(&CANCEL_CHECK)) {
            Ok(_) | Err(Errno::INTR) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }
}

/// Reads what there is now, and closes the pipe at its end or past the limit.
fn collect(pipe: &mut Option<impl Read>, bytes: &mut Vec<u8>, limit: usize) -> io::Result<()> {
    let Some(open) = pipe else { return Ok(()) };
    match open.take((limit + 1 - bytes.len()) as u64).read_to_end(bytes) {
        Ok(_) => *pipe = None,
        Err(error) if error.kind() == ErrorKind::WouldBlock => {}
        Err(error) => return Err(error),
    }
    Ok(())
}

//! One conversation with the server, pipelined.

use std::collections::HashSet;
use std::mem::take;
use std::num::NonZeroUsize;
use std::sync::Arc;

use topi_model::{Control, NumberSet};
use topi_net::{Security, Stream};

use super::Account;
use super::command::{Command, Piece};
use super::reply::{Reply, Value, check_size, named};
use super::session::Learnt;
pub use super::status::{accepted, unless_server_failed};
use crate::{Error, Result, pool};

/// How much is sent before reading. It is little enough for a pipe to hold, so neither side blocks the other.
const WINDOW_BYTES: usize = 32 << 10;
/// The longest literal that LITERAL- lets a client send unasked (RFC 7888).
const SHORT_LITERAL_BYTES: usize = 4096;

/// A reply, as a pipeline hands it on.
pub enum Heard<'a> {
    Data(Reply),
    /// The last reply to the command with this index.
    Status(usize, &'a Reply),
}

/// Gets each reply, with the index of the first command that had not finished before it.
type Listener<'a> = &'a mut dyn FnMut(usize, Heard) -> Result<()>;

/// How a folder is opened: by EXAMINE or by SELECT.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    ReadOnly,
    ReadWrite,
}

/// What opening a folder tells.
#[derive(Clone, Default)]
pub struct Selected {
    pub name: Vec<u8>,
    pub validity: u32,
    pub next: u32,
    pub modseq: u64,
    pub exists: u64,
    pub is_writable: bool,
    /// The flags that the folder keeps. `None` if the server does not say, which means all.
    pub permanent_flags: Option<Vec<String>>,
}

impl Selected {
    pub fn take(&mut self, reply: &Reply) {
        let code = |name| named(&reply.values, name).filter(|_| reply.is_ok());
        self.validity = code("UIDVALIDITY").and_then(Value::number).unwrap_or(self.validity);
        self.next = code("UIDNEXT").and_then(Value::number).unwrap_or(self.next);
        self.modseq = code("HIGHESTMODSEQ").and_then(Value::number).unwrap_or(self.modseq);
        if let Some(flags) = code("PERMANENTFLAGS") {
            self.permanent_flags =
                Some(flags.items().iter().map(|flag| flag.text().into()).collect());
        }
        if let ("EXISTS", Some(count)) = (reply.kind.as_str(), reply.number) {
            self.exists = count.into();
        }
    }

    pub fn keeps(&self, flag: &str) -> bool {
        let allows = |kept: &String| {
            kept.eq_ignore_ascii_case(flag) || (kept == "\\*" && !flag.starts_with('\\'))
        };
        self.is_writable && self.permanent_flags.as_ref().is_none_or(|kept| kept.iter().any(allows))
    }
}

pub struct Connection {
    pub stream: Stream,
    pub capabilities: HashSet<String>,
    pub has_qresync: bool,
    pub is_uid_only: bool,
    /// How many messages one command may name, as announced or as learnt from a refusal.
    pub message_limit: Option<NonZeroUsize>,
    pub opened: Option<Selected>,
    pub learnt: Arc<Learnt>,
    /// TLS is wanted and not yet on, so that anybody could be speaking.
    awaits_tls: bool,
    tags: u64,
}

impl pool::Connection for Connection {
    type Account = (Account, Arc<Learnt>);

    fn open((account, learnt): &Self::Account, control: &Control) -> Result<Self> {
        let stream = Stream::open("imap", &account.endpoint, control)?;
        let mut connection = Self {
            stream,
            capabilities: HashSet::new(),
            has_qresync: false,
            is_uid_only: false,
            message_limit: None,
            opened: None,
            learnt: learnt.clone(),
            awaits_tls: account.endpoint.security() == Security::StartTls,
            tags: 0,
        };
        connection.greet_and_log_in(account)?;
        connection.begin_session(account)?;
        Ok(connection)
    }

    fn stream(&mut self) -> &mut Stream {
        &mut self.stream
    }

    fn ping(&mut self) -> Result<()> {
        self.stream.expect_prompt_reply();
        self.run(Command::new("NOOP")).map(drop)
    }
}

impl Connection {
    pub fn offers(&self, capability: &str) -> bool {
        self.capabilities.contains(capability)
    }

    /// Whether a literal of this length may be sent without waiting for the server's word.
    pub fn takes_at_once(&self, length: usize) -> bool {
        self.offers("LITERAL+") || (length <= SHORT_LITERAL_BYTES && self.offers("LITERAL-"))
    }

    pub fn read(&mut self) -> Result<Reply> {
        let reply = Reply::read(&mut self.stream)?;
        self.awaits_tls &= !self.stream.is_encrypted();
        // An alert that fails a command is told as its error.
        let is_notice = reply.is_ok() || (reply.tag == "*" && matches!(&*reply.kind, "NO" | "BAD"));
        if reply.has_code("ALERT") && is_notice && !self.awaits_tls {
            self.learnt.add_alert(&reply.text);
        }
        if reply.kind == "BYE" {
            return Err(
                topi_net::Error::Lost(format!("the server said goodbye: {}", reply.text)).into()
            );
        }
        if reply.kind == "CAPABILITY"
            || (reply.has_code("CAPABILITY") && matches!(reply.kind.as_str(), "OK" | "PREAUTH"))
        {
            self.capabilities =
                reply.values.iter().map(|name| name.text().to_ascii_uppercase()).collect();
            let limit = |name: &String| name.strip_prefix("MESSAGELIMIT=")?.parse().ok();
            self.message_limit = self.capabilities.iter().find_map(limit);
        }
        self.message_limit = reply.message_limit().or(self.message_limit);
        Ok(reply)
    }

    pub fn next_tag(&mut self) -> String {
        self.tags += 1;
        format!("T{}", self.tags)
    }

    /// Sends the commands without waiting for each, and gives their final replies. `on_data`
    /// gets every other reply, with the index of the first command that has not finished.
    pub fn pipeline(
        &mut self,
        commands: &[Command],
        on_data: &mut dyn FnMut(usize, Reply) -> Result<()>,
    ) -> Result<Vec<Reply>> {
        self.exchange(commands, &mut |at, heard| match heard {
            Heard::Data(reply) => on_data(at, reply),
            Heard::Status(..) => Ok(()),
        })
    }

    /// Like [`Self::pipeline`], for a listener that follows the final replies too.
    pub fn exchange(&mut self, commands: &[Command], listener: Listener) -> Result<Vec<Reply>> {
        let mut progress = Progress {
            first_tag: self.tags + 1,
            statuses: Vec::new(),
            unfinished: 0,
            cut_short: None,
        };
        let (mut out, mut literals) = (Vec::new(), Vec::new());
        for (index, command) in commands.iter().enumerate() {
            progress.statuses.push(None);
            out.extend(self.next_tag().bytes());
            for piece in &command.0 {
                match piece {
                    Piece::Text(text) => out.extend([b" ", text.as_bytes()].concat()),
                    Piece::Literal(bytes) if self.takes_at_once(bytes.len()) => {
                        out.extend(format!(" {{{}+}}\r\n", bytes.len()).bytes());
                        literals.push(out.len()..out.len() + bytes.len());
                        out.extend(bytes);
                    }
                    Piece::Literal(bytes) => {
                        out.extend(format!(" {{{}}}\r\n", bytes.len()).bytes());
                        self.stream.send_mixed(&take(&mut out), &take(&mut literals))?;
                        while progress.statuses[index].is_none()
                            && !self.advance(&mut progress, listener)?
                        {}
                        if progress.statuses[index].is_some() {
                            break;
                        }
                        literals.push(0..bytes.len());
                        out.extend(bytes);
                    }
                }
            }
            if progress.statuses[index].is_none() {
                out.extend(b"\r\n");
            }
            if out.len() > WINDOW_BYTES || index + 1 == commands.len() {
                self.stream.send_mixed(&take(&mut out), &take(&mut literals))?;
                while progress.unfinished <= index {
                    self.advance(&mut progress, listener)?;
                }
                // A server that asks for a pause is sent no more.
                if index + 1 < commands.len() {
                    progress.statuses.iter().flatten().try_for_each(unless_server_failed)?;
                }
            }
        }
        Ok(progress.statuses.into_iter().flatten().collect())
    }

    /// Reads one reply. True if it asks for a literal.
    fn advance(&mut self, progress: &mut Progress, listener: Listener) -> Result<bool> {
        let reply = self.read()?;
        let number = reply.tag.strip_prefix('T').and_then(|number| number.parse::<u64>().ok());
        let index = number.and_then(|number| number.checked_sub(progress.first_tag));
        match index.map(|index| index as usize).filter(|&index| index < progress.statuses.len()) {
            Some(index) => {
                let status = progress.cut_short.take().unwrap_or(reply);
                listener(progress.unfinished, Heard::Status(index, &status))?;
                progress.statuses[index] = Some(status);
            }
            // The limit comes untagged when the command's own status has another code to carry.
            None if reply.message_limit().is_some() => progress.cut_short = Some(reply),
            None if reply.tag == "+" => return Ok(true),
            None => listener(progress.unfinished, Heard::Data(reply))?,
        }
        while progress.statuses.get(progress.unfinished).is_some_and(Option::is_some) {
            progress.unfinished += 1;
        }
        Ok(false)
    }

    /// Every command must succeed. Gives all their data.
    pub fn run_all(&mut self, commands: &[Command]) -> Result<Vec<Reply>> {
        let (data, statuses) = self.gather(commands)?;
        statuses.iter().try_for_each(accepted).map(|()| data)
    }

    /// The commands' data, and their final replies.
    pub fn gather(&mut self, commands: &[Command]) -> Result<(Vec<Reply>, Vec<Reply>)> {
        let (mut data, mut weight) = (Vec::new(), 0);
        let statuses = self.pipeline(commands, &mut |_, reply| {
            weight += data.push_mut(reply).weight;
            Ok(check_size(weight)?)
        })?;
        Ok((data, statuses))
    }

    pub fn run(&mut self, command: Command) -> Result<Vec<Reply>> {
        self.run_all(&[command])
    }

    /// Opens the folder, even if it is open, and makes sure that its UIDs are still those of `validity`.
    pub fn select(&mut self, name: &[u8], validity: Option<u32>, mode: Mode) -> Result<Selected> {
        let to_write = mode == Mode::ReadWrite;
        let mut opened = Selected { name: name.into(), ..Selected::default() };
        let command = Command::new(if to_write { "SELECT" } else { "EXAMINE" }).string(name);
        self.opened = None;
        let statuses = self.pipeline(&[command], &mut |_, reply| {
            opened.take(&reply);
            Ok(())
        })?;
        accepted(&statuses[0])?;
        if validity.is_some_and(|validity| validity != opened.validity) {
            return Err(Error::Renumbered);
        }
        opened.is_writable = to_write && !statuses[0].has_code("READ-ONLY");
        Ok(self.opened.insert(opened).clone())
    }

    /// Makes sure that the folder is open with these messages in view. One that was opened before
    /// they came does not show them, and Dovecot catches up only after a whole pipeline.
    pub fn open_for(
        &mut self,
        name: &[u8],
        validity: Option<u32>,
        numbers: &NumberSet,
    ) -> Result<()> {
        let is_current = |opened: &Selected| {
            opened.name == name
                && validity.is_none_or(|validity| validity == opened.validity)
                && numbers.max().is_none_or(|newest| newest < opened.next)
        };
        if !self.opened.as_ref().is_some_and(is_current) {
            self.select(name, validity, Mode::ReadOnly)?;
        }
        Ok(())
    }
}

struct Progress {
    first_tag: u64,
    statuses: Vec<Option<Reply>>,
    unfinished: usize,
    cut_short: Option<Reply>,
}

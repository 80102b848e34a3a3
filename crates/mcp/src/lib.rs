//! `topi mcp`: the Model Context Protocol on a pair of streams, over the flows of `topi-core`.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

mod access;
mod error;
mod page;
mod protocol;
mod rpc;
mod tools;

use std::collections::HashMap;
use std::io::{self, BufRead, Write};
use std::sync::{Arc, mpsc};

use parking_lot::Mutex;
use serde_json::Value;
use topi_core::config::Config;
use topi_core::{Client, Paths};
use topi_model::Control;

use crate::rpc::{Incoming, Line};

/// With so many calls waiting, no more are read.
const MOST_WAITING: usize = 64;

pub struct Server {
    client: Arc<Client>,
    /// What stops each call that has not been answered, by its id as JSON.
    unanswered: Mutex<HashMap<String, Control>>,
}

impl Server {
    pub fn open(paths: Paths, is_plugged: bool) -> topi_core::Result<Self> {
        let client = Client::open_with(Config::load(&paths.config)?.for_mcp(), paths)?;
        client.set_plugged(is_plugged);
        Ok(Self { client, unanswered: Mutex::default() })
    }

    /// Answers until `input` ends. Tools run one after another on a thread of their own, so that a
    /// slow one can be cancelled, and holds up no ping.
    pub fn serve(&self, mut input: impl BufRead, output: impl Write + Send) -> io::Result<()> {
        let output = Mutex::new(output);
        let answer = |line: Line| match self.answer(line) {
            Some(reply) => rpc::write(&mut *output.lock(), &reply),
            None => Ok(()),
        };
        std::thread::scope(|threads| {
            let (calls, waiting) = mpsc::sync_channel(MOST_WAITING);
            let worker = threads.spawn(|| waiting.into_iter().try_for_each(&answer));
            while let Some(line) = rpc::read(&mut input)? {
                if !self.take_note_of(&line) {
                    answer(line)?;
                } else if calls.send(line).is_err() {
                    break;
                }
            }
            drop(calls);
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }

    /// Records the calls of tools and their cancellations. Gives whether the line has such a call.
    fn take_note_of(&self, line: &Line) -> bool {
        let (mut unanswered, mut has_call) = (self.unanswered.lock(), false);
        for message in &line.messages {
            match message {
                Incoming::Request { id, method, .. } if method == protocol::CALL => {
                    unanswered.insert(id.to_string(), Control::default());
                    has_call = true;
                }
                Incoming::Notification { method, params } if method == protocol::CANCELLED => {
                    if let Some(control) = unanswered.get(&params["requestId"].to_string()) {
                        control.cancel();
                    }
                }
                _ => {}
            }
        }
        has_call
    }

    fn answer(&self, Line { messages, is_batch }: Line) -> Option<Value> {
        let mut replies = Vec::from_iter(messages.into_iter().filter_map(|it| self.reply_to(it)));
        if is_batch && !replies.is_empty() { Some(replies.into()) } else { replies.pop() }
    }

    fn reply_to(&self, message: Incoming) -> Option<Value> {
        match message {
            Incoming::Request { id, method, params } => {
                let control = self.unanswered.lock().get(&id.to_string()).cloned();
                let control = control.unwrap_or_default();
                let respond = |()| protocol::respond(&self.client, &method, &params, &control);
                let outcome = control.check().map(respond);
                self.unanswered.lock().remove(&id.to_string());
                // A cancelled request gets no answer.
                Some(rpc::reply(Some(id), control.check().and(outcome).ok()?))
            }
            Incoming::Malformed { id, fault } => Some(rpc::reply(id, Err(fault))),
            Incoming::Notification { .. } | Incoming::Response => None,
        }
    }
}

//! Calling methods, in as few requests as the server's limits allow, and moving blobs.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use topi_model::Control;
use topi_model::mail::MAX_MESSAGE_BYTES;
use topi_model::text::short_size;
use url::Url;

use super::heads::OUTLINE;
use super::reply::{self, Answer, Changed, Email, Failure, Got, Id, MAX_REPLY_BYTES, typed};
use super::session::{CORE, MAIL, SUBMISSION, Session};
use super::web::{Ask, Repeat, Web};
use crate::{Error, Result};

/// Room for what a request has around its calls.
const ENVELOPE_BYTES: usize = 200;

/// A method and its arguments, but for `accountId`.
pub type Call = (&'static str, Value);

/// For each id: the message, or why there is no telling. One that has gone is left out.
pub type Emails = HashMap<Id, Answer<Email>>;

pub struct Api {
    pub web: Web,
    url: Url,
    session: Mutex<Option<Arc<Session>>>,
    logging_in: Mutex<()>,
    /// How many requests are under way.
    running: (Mutex<usize>, Condvar),
}

/// Splits `items` into runs of at most `count` items and `bytes` bytes. None is empty.
pub fn runs<T>(items: &[T], count: usize, bytes: usize, size: impl Fn(&T) -> usize) -> Vec<&[T]> {
    let (mut runs, mut start, mut filled) = (Vec::new(), 0, 0);
    for (index, item) in items.iter().enumerate() {
        let size = size(item);
        if index > start && (index - start == count || filled + size > bytes) {
            runs.push(&items[start..index]);
            (start, filled) = (index, 0);
        }
        filled += size;
    }
    runs.extend((start < items.len()).then(|| &items[start..]));
    runs
}

impl Session {
    /// Splits ids into what one `/get` may take.
    pub(super) fn runs_to_get<'a>(&self, ids: &'a [Id]) -> Vec<&'a [Id]> {
        let (count, bytes) = (self.limits.max_objects_in_get, self.limits.max_size_request / 2);
        runs(ids, count, bytes, |id| id.as_str().len() + 3)
    }
}

impl Api {
    pub fn new(web: Web, url: Url) -> Self {
        Self {
            web,
            url,
            session: Mutex::default(),
            logging_in: Mutex::default(),
            running: Default::default(),
        }
    }

    pub fn disconnect(&self) {
        self.web.disconnect();
        self.forget_session();
    }

    pub fn forget_session(&self) {
        *self.session.lock() = None;
    }

    pub fn session(&self, control: &Control) -> Result<Arc<Session>> {
        // Others wait for the first login, so that a wrong password is not tried by all at once.
        let _turn = loop {
            if let Some(session) = &*self.session.lock() {
                return Ok(session.clone());
            }
            match self.logging_in.try_lock_for(Duration::from_millis(50)) {
                Some(turn) if self.session.lock().is_none() => break turn,
                _ => control.check()?,
            }
        };
        let (url, response) = self.web.send(&self.url, Ask::Session, control)?;
        let session = match response.status {
            200 => Session::parse(&response.bytes(MAX_REPLY_BYTES)?, url),
            status => Err(Failure::of_status(status, b"")),
        };
        let session = session.map_err(|failure| {
            topi_net::Error::Protocol(format!("{} gives no JMAP session: {failure}", self.url))
        })?;
        Ok(self.session.lock().insert(Arc::new(session)).clone())
    }

    /// The body of a reply that tells of success.
    fn body(&self, url: &Url, ask: Ask, control: &Control) -> Result<Answer<Vec<u8>>> {
        let (size, limit) = match ask {
            Ask::Download { size } => (size, MAX_MESSAGE_BYTES),
            _ => (0, MAX_REPLY_BYTES),
        };
        let read = self.web.send(url, ask, control).and_then(|(_, response)| {
            let (status, is_framed) = (response.status, response.is_framed());
            let body = response.bytes(limit)?;
            if status == 200 && !is_framed && (body.len() as u64) < size {
                return Err(topi_net::Error::Protocol("it is cut short".into()).into());
            }
            Ok((status, body))
        });
        Ok(match read {
            Ok((200 | 201, body)) => Ok(body),
            Ok((status, body)) => {
                // The server may have moved, or lowered a limit.
                self.forget_session();
                Err(Failure::of_status(status, &body))
            }
            Err(Error::Net(topi_net::Error::Protocol(reason))) => Err(Failure::unusable(reason)),
            Err(error) => return Err(error),
        })
    }

    /// Runs `work` once fewer than `limit` requests are under way.
    fn in_turn<T>(
        &self,
        limit: usize,
        control: &Control,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let (running, has_ended) = &self.running;
        let mut count = running.lock();
        while *count >= limit {
            has_ended.wait_for(&mut count, Duration::from_millis(50));
            control.check()?;
        }
        *count += 1;
        drop(count);
        let outcome = work();
        *running.lock() -= 1;
        has_ended.notify_one();
        outcome
    }

    fn request(
        &self,
        session: &Session,
        calls: &[Call],
        repeat: Repeat,
        control: &Control,
    ) -> Result<Vec<Answer>> {
        let methods = Vec::from_iter(calls.iter().map(|(method, _)| *method));
        let submits =
            methods.iter().any(|it| matches!(*it, "Identity/get" | "EmailSubmission/set"));
        let using: &[&str] = if submits { &[CORE, MAIL, SUBMISSION] } else { &[CORE, MAIL] };
        let named = |(index, (method, arguments)): (usize, &Call)| {
            json!([method, arguments, index.to_string()])
        };
        let named = Vec::from_iter(calls.iter().enumerate().map(named));
        let body = json!({ "using": using, "methodCalls": named }).to_string();
        let ask = Ask::Post { content_type: "application/json", body: body.as_bytes(), repeat };
        let reply = self.in_turn(session.limits.max_concurrent_requests, control, || {
            self.body(&session.api, ask, control)
        })?;
        match reply.and_then(|bytes| reply::answers(&bytes, &methods)) {
            Ok((answers, state)) => {
                if state.is_some_and(|state| state != session.state) {
                    self.forget_session();
                }
                Ok(answers)
            }
            Err(failure) => Ok(vec![Err(failure); calls.len()]),
        }
    }

    /// Makes the calls in order, and gives an answer to each.
    pub fn call_all(
        &self,
        mut calls: Vec<Call>,
        repeat: Repeat,
        control: &Control,
    ) -> Result<Vec<Answer>> {
        let session = self.session(control)?;
        for (_, arguments) in &mut calls {
            arguments["accountId"] = session.account.as_str().into();
        }
        let bytes = session.limits.max_size_request.saturating_sub(ENVELOPE_BYTES);
        let size = |(method, arguments): &Call| method.len() + arguments.to_string().len() + 16;
        let mut answers = Vec::new();
        for some in runs(&calls, session.limits.max_calls_in_request, bytes, size) {
            answers.append(&mut self.request(&session, some, repeat, control)?);
        }
        Ok(answers)
    }

    pub fn call<T: DeserializeOwned>(
        &self,
        call: Call,
        repeat: Repeat,
        control: &Control,
    ) -> Result<Answer<T>> {
        Ok(typed(self.call_all(vec![call], repeat, control)?.remove(0)))
    }

    /// The messages with these `properties` and their mailboxes.
    pub fn emails(&self, ids: &[Id], properties: &[&str], control: &Control) -> Result<Emails> {
        let (session, mut emails) = (self.session(control)?, Emails::new());
        let properties = [properties, &["mailboxIds"]].concat();
        let get = |ids: &&[Id]| {
            let mut arguments = json!({ "ids": ids, "properties": properties });
            if properties.contains(&"bodyStructure") {
                arguments["bodyProperties"] = json!(OUTLINE);
            }
            ("Email/get", arguments)
        };
        // So many at a time bound the memory that replies take.
        for batch in ids.chunks(32 << 10) {
            let runs = session.runs_to_get(batch);
            let answers =
                self.call_all(runs.iter().map(get).collect(), Repeat::Harmless, control)?;
            for (ids, answer) in runs.into_iter().zip(answers) {
                sort_out(ids, typed(answer), &mut emails);
            }
        }
        Ok(emails)
    }

    /// Applies a patch to each message, and tells what became of each.
    pub fn update(&self, patches: &[(Id, Value)], control: &Control) -> Result<Vec<Answer<()>>> {
        let limits = &self.session(control)?.limits;
        let size = |(id, patch): &(Id, Value)| id.as_str().len() + patch.to_string().len() + 4;
        let runs = runs(patches, limits.max_objects_in_set, limits.max_size_request / 2, size);
        let set = |run: &&[(Id, Value)]| {
            let update = run.iter().map(|(id, patch)| (id.to_string(), patch.clone()));
            ("Email/set", json!({ "update": Value::from_iter(update) }))
        };
        let answers = self.call_all(runs.iter().map(set).collect(), Repeat::Harmless, control)?;
        let mut outcomes = Vec::new();
        for (run, answer) in runs.into_iter().zip(answers) {
            let changed = typed::<Changed>(answer);
            let outcome = |id| changed.as_ref().map_err(Failure::clone)?.outcome(id);
            outcomes.extend(run.iter().map(|(id, _)| outcome(id)));
        }
        Ok(outcomes)
    }

    pub fn download(&self, email: &Email, control: &Control) -> Result<Answer<Vec<u8>>> {
        match &email.blob_id {
            Some(blob) => self.download_blob(blob, email.size, control),
            None => Ok(Err(Failure::unusable("it does not say where the message is"))),
        }
    }

    pub fn download_blob(
        &self,
        blob: &str,
        size: u64,
        control: &Control,
    ) -> Result<Answer<Vec<u8>>> {
        let url = self.session(control)?.download_url(blob)?;
        self.body(&url, Ask::Download { size }, control)
    }

    /// Gives the id of the blob.
    pub fn upload(&self, message: &[u8], control: &Control) -> Result<String> {
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct Uploaded {
            blob_id: String,
        }
        let session = self.session(control)?;
        if message.len() as u64 > session.limits.max_size_upload {
            let limit = short_size(session.limits.max_size_upload);
            return Err(Error::Refused(format!("the message is over its limit of {limit}")));
        }
        let (content_type, repeat) = ("message/rfc822", Repeat::Harmless);
        let ask = Ask::Post { content_type, body: message, repeat };
        let reply = self.body(&session.upload_url()?, ask, control)??;
        Ok(reply::parse::<Uploaded>(&reply)?.blob_id)
    }
}

/// A message counts as gone only if the server says so.
fn sort_out(ids: &[Id], got: Answer<Got<Email>>, emails: &mut Emails) {
    let (mut unanswered, mut failure) = (HashSet::<&Id>::from_iter(ids), None);
    match got {
        Ok(Got { list, not_found, .. }) => {
            for email in list {
                if unanswered.remove(&email.id) {
                    emails.insert(email.id.clone(), Ok(email));
                }
            }
            for id in &not_found {
                unanswered.remove(id);
            }
        }
        Err(own) => failure = Some(own),
    }
    let failure = failure.unwrap_or_else(|| Failure::unusable("it leaves out a message"));
    emails.extend(unanswered.into_iter().map(|id| (id.clone(), Err(failure.clone()))));
}

//! One piece of work, as seen by whoever asked for it.

use std::fmt::Display;
use std::sync::Arc;

use parking_lot::Mutex;
use topi_model::Control;
use topi_model::text::safe_line;

use crate::{Error, Result};

/// After this many, further problems would only bury the first.
const MAX_PROBLEMS: usize = 20;

#[derive(Clone, Default)]
pub struct Task {
    pub control: Control,
    pub reach: Reach,
    /// Searches fetch what they must to be exact, rather than trust a server or pass over bodies.
    /// Checks fetch all marks from a server that cannot tell which have changed.
    pub is_exact: bool,
    problems: Arc<Mutex<Vec<String>>>,
    notices: Arc<Mutex<Vec<String>>>,
}

/// The network servers that a task may wait for. The others count as unplugged.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Reach {
    #[default]
    All,
    Only(String),
    None,
}

fn add(lines: &Mutex<Vec<String>>, text: &str) {
    let mut lines = lines.lock();
    let text =
        if lines.len() < MAX_PROBLEMS { safe_line(text).into_owned() } else { "and more".into() };
    if !lines.contains(&text) {
        lines.push(text);
    }
}

impl Task {
    pub fn new(control: Control, reach: Reach) -> Self {
        Self { control, reach, ..Self::default() }
    }

    /// A copy with another reach, which shares this task's control, problems and notices.
    pub fn within(&self, reach: Reach) -> Self {
        Self { reach, ..self.clone() }
    }

    /// A copy for deciding what to change, which no stale mark may mislead.
    pub fn exactly(&self) -> Self {
        Self { is_exact: true, ..self.clone() }
    }

    /// Records something that went wrong with `subject` while the rest goes on.
    pub fn note(&self, subject: impl Display, problem: impl Display) {
        add(&self.problems, &format!("{subject}: {problem}"));
    }

    /// Records something that the user should know, although the result is whole.
    pub fn tell(&self, subject: impl Display, notice: impl Display) {
        add(&self.notices, &format!("{subject}: {notice}"));
    }

    /// Turns a failure into a noted problem. Only being stopped still fails, and being
    /// unplugged is no problem.
    pub fn tolerate<T>(&self, subject: impl Display, outcome: Result<T>) -> Result<Option<T>> {
        match outcome {
            Ok(value) => return Ok(Some(value)),
            Err(error @ Error::Cancelled(_)) => return Err(error),
            Err(Error::Net { source: topi_net::Error::Unplugged, .. }) => {}
            // Once for the server, however many of its groups it fails.
            Err(Error::Net { server, source }) => self.note(server, source),
            Err(error) => self.note(subject, error),
        }
        Ok(None)
    }

    /// Moves here what another task has to tell.
    pub fn take_over(&self, other: &Self) {
        self.add_lines(&other.take_problems(), &other.take_notices());
    }

    pub(crate) fn add_lines(&self, problems: &[String], notices: &[String]) {
        for problem in problems {
            add(&self.problems, problem);
        }
        for notice in notices {
            add(&self.notices, notice);
        }
    }

    /// Runs `work`, and tells whether it went without a problem.
    pub fn watching<T>(&self, work: impl FnOnce(&Self) -> T) -> (T, bool) {
        let own = Self { problems: Arc::default(), notices: Arc::default(), ..self.clone() };
        let outcome = work(&own);
        let is_whole = own.problems.lock().is_empty();
        self.take_over(&own);
        (outcome, is_whole)
    }

    /// What made the result partial, as printable lines.
    pub fn take_problems(&self) -> Vec<String> {
        std::mem::take(&mut self.problems.lock())
    }

    pub fn take_notices(&self) -> Vec<String> {
        std::mem::take(&mut self.notices.lock())
    }
}

//! One piece of work, as seen by whoever asked for it.

use std::fmt::Display;

use parking_lot::Mutex;
use topi_model::Control;
use topi_model::text::safe_line;

use crate::{Error, Result};

/// After this many, further problems would only bury the first.
const MAX_PROBLEMS: usize = 20;

#[derive(Default)]
pub struct Task {
    pub control: Control,
    problems: Mutex<Vec<String>>,
}

impl Task {
    pub fn new(control: Control) -> Self {
        Self { control, problems: Mutex::default() }
    }

    /// Records something that went wrong with `subject` while the rest goes on.
    pub(crate) fn note(&self, subject: impl Display, problem: impl Display) {
        let mut problems = self.problems.lock();
        let text = match problems.len() {
            ..MAX_PROBLEMS => safe_line(&format!("{subject}: {problem}")).into_owned(),
            _ => "and further problems".into(),
        };
        if !problems.contains(&text) {
            problems.push(text);
        }
    }

    /// Turns a failure into a noted problem. Only being stopped still fails.
    pub(crate) fn tolerate<T>(
        &self,
        subject: impl Display,
        outcome: Result<T>,
    ) -> Result<Option<T>> {
        match outcome {
            Ok(value) => Ok(Some(value)),
            Err(error @ Error::Cancelled(_)) => Err(error),
            Err(error) => {
                self.note(subject, error);
                Ok(None)
            }
        }
    }

    /// What made the result partial, as printable lines.
    pub fn take_problems(&self) -> Vec<String> {
        std::mem::take(&mut self.problems.lock())
    }
}

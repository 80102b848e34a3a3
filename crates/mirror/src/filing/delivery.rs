//! Adding new messages to groups.

use topi_backends::Stored;
use topi_model::mail::split_head;
use topi_model::{GroupName, MarkSet};
use topi_store::{Arrival, AwaitedMarks, microseconds_now};

use super::Filer;
use super::likeness::likeness_of;
use crate::{Error, Group, Result, Task};

/// Stores differ in their line ends, and in the empty lines after a message.
pub fn trimmed_lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.trim_ascii_end().split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end)
}

pub fn has_same_body(one: &[u8], other: &[u8]) -> bool {
    trimmed_lines(split_head(one).1).eq(trimmed_lines(split_head(other).1))
}

impl Filer<'_> {
    /// Once this has returned, the messages are safe in `to`, which is made if need be. The
    /// next refresh lists them.
    pub fn deliver(
        &self,
        to: &GroupName,
        messages: &[(Stored, MarkSet)],
        task: &Task,
    ) -> Result<Group> {
        self.deliver_with_keywords(to, messages, &[], task)
    }

    /// Like [`Self::deliver`]. `keywords` has the keywords of each message, in order.
    pub fn deliver_with_keywords(
        &self,
        to: &GroupName,
        messages: &[(Stored, MarkSet)],
        keywords: &[&[String]],
        task: &Task,
    ) -> Result<Group> {
        let group = self.mirror.ensure_group(to, task)?;
        if keywords.iter().any(|own| !own.is_empty()) {
            // The store may drop them, and then the state keeps them.
            let (first, made) = (self.next_number(&group, task)?, microseconds_now());
            let awaited = |((stored, _), own): (&(Stored, _), &&[String])| {
                let arrival = Arrival { first, likeness: likeness_of(stored), made };
                AwaitedMarks {
                    arrival,
                    marks: MarkSet::NONE,
                    keywords: own.to_vec(),
                    labels: Vec::new(),
                }
            };
            let with_keywords = messages.iter().zip(keywords).filter(|(_, own)| !own.is_empty());
            self.mirror.state.await_marks(to, &Vec::from_iter(with_keywords.map(awaited)))?;
        }
        let keywords_of = |index: usize| {
            Vec::from_iter(keywords.get(index).into_iter().copied().flatten().map(String::as_str))
        };
        match (group.server.link(), group.files().and_then(|files| files.writer())) {
            (Some(link), _) if group.is_writable() => {
                for (index, (message, marks)) in messages.iter().enumerate() {
                    link.filing(task, |server, control| {
                        server.append(&to.name, message, *marks, &keywords_of(index), control)
                    })?;
                }
            }
            (None, Some(writer)) => {
                // New articles are numbered at once to get their marks, so older ones must be first.
                if messages.iter().any(|(_, marks)| !(*marks - writer.held_marks()).is_empty())
                    && let Some(files) = group.files()
                {
                    self.mirror.local().take_changes(&group, files, &task.control)?;
                }
                let mut added = Vec::new();
                for (index, (message, marks)) in messages.iter().enumerate() {
                    added.push((
                        writer.add(&to.name, message, *marks, &keywords_of(index))?,
                        *marks - writer.held_marks(),
                    ));
                }
                writer.flush(&to.name)?;
                self.keep_own_marks(&group, added)?;
            }
            _ => return Err(Error::ReadOnly(to.clone())),
        }
        Ok(group)
    }
}

//! What becomes of a message that a server puts off, or takes only in parts (RFC 5321, 4.5).

use super::{Action, Record, Stage, Step};

/// The delays in seconds after each try. The last is repeated.
const DELAYS: [i64; 5] = [60, 120, 240, 480, 600];

impl Record {
    /// Notes a try that has been put off at the time `now`.
    pub fn put_off(&mut self, now: i64) {
        self.retry_at = Some(now + DELAYS[self.tries.min(DELAYS.len() - 1)]);
        self.tries += 1;
    }

    /// Makes several steps of the first, each for at most `limit` recipients. So whoever has the
    /// message is on record, if a later part fails.
    pub fn split_step(&mut self, limit: usize) {
        let Some(first) = self.steps.first() else { return };
        let Action::Mail { recipients, .. } = &first.action else { return };
        let part = |some: &[String]| {
            let mut step = first.clone();
            if let Action::Mail { recipients, .. } = &mut step.action {
                *recipients = some.into();
            }
            step
        };
        let parts: Vec<Step> = recipients.chunks(limit).map(part).collect();
        self.steps.splice(..1, parts);
    }
}

/// Whether messages are due, and all of them have been put off too recently to be tried unasked.
pub(crate) fn must_all_wait(records: impl IntoIterator<Item = Record>, now: i64) -> bool {
    let is_due = |it: &Record| it.stage != Stage::Drafts && it.due.is_some_and(|due| due <= now);
    let mut due = records.into_iter().filter(is_due).peekable();
    due.peek().is_some() && due.all(|record| record.retry_at.is_some_and(|at| at > now))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_delays_grow_and_hold_up_no_new_message() {
        let new = Record { stage: Stage::Queue, due: Some(0), ..Record::default() };
        let (mut record, mut tries) = (new.clone(), Vec::new());
        for now in (0..2400).step_by(20) {
            if !must_all_wait([record.clone()], now) {
                tries.push(now / 60);
                record.put_off(now);
            }
            assert!(!must_all_wait([record.clone(), new.clone()], now));
        }
        assert_eq!(tries, [0, 1, 3, 7, 15, 25, 35]);
    }
}

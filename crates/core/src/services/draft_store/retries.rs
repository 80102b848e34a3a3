//! What becomes of a message that a server puts off, or takes only in parts (RFC 5321, 4.5).

use super::{Action, Record, Step};

/// The delays in seconds after each try. The last is repeated.
const DELAYS: [i64; 5] = [60, 120, 240, 480, 600];

impl Record {
    /// Notes a try that has been put off at the time `now`.
    pub fn put_off(&mut self, now: i64) {
        self.retry_at = Some(now + DELAYS[self.tries.min(DELAYS.len() - 1)]);
        self.tries += 1;
    }

    /// Whether the message has been put off too recently to be tried unasked.
    pub fn is_resting(&self, now: i64) -> bool {
        self.retry_at.is_some_and(|at| at > now)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_delays_grow() {
        let (mut record, mut tries) = (Record::default(), Vec::new());
        for now in (0..2400).step_by(20) {
            if !record.is_resting(now) {
                tries.push(now / 60);
                record.put_off(now);
            }
        }
        assert_eq!(tries, [0, 1, 3, 7, 15, 25, 35]);
    }
}

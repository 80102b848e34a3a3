//! Finding which messages of a large folder have gone, without having them all listed. It is for
//! servers without QRESYNC.
//!
//! The UIDs at a few sequence numbers show in which stretches the folder has fewer messages than
//! are known, and only those stretches are listed.

use std::ops::RangeInclusive;

use topi_model::{Number, NumberSet};

use super::command::Command;
use super::connection::Connection;
use super::fetch::uid_and_items;
use super::search::all_hits;
use crate::Result;

/// More would make a command too long for some servers.
const MOST_SAMPLES: u64 = 300;

/// Those of `known` that the open folder lacks. It has `exists` messages, all among `known`.
/// `None` if the server's answers do not fit that.
pub fn expunged(
    connection: &mut Connection,
    known: &NumberSet,
    exists: u64,
) -> Result<Option<NumberSet>> {
    let step = exists.isqrt().max(exists / MOST_SAMPLES).max(1) as usize;
    let places = Vec::from_iter((1..=exists).rev().step_by(step).map(|it| it.to_string()));
    let mut samples = Vec::new();
    for reply in connection.run(Command::new(format!("FETCH {} (UID)", places.join(","))))? {
        samples.extend(reply.number.zip(uid_and_items(reply).map(|(uid, _)| uid)));
    }
    samples.sort_unstable();
    let Some(stretches) = short_stretches(known, &samples) else { return Ok(None) };
    let mut doubtful = NumberSet::new();
    for stretch in stretches {
        doubtful.insert_range(stretch);
    }
    let found = connection.run_all(&connection.for_uids("SEARCH UID", &doubtful, |it| it))?;
    Ok(Some((doubtful & known) - all_hits(&found)))
}

/// The ranges of UIDs that hold fewer messages than are known. `samples` are sequence numbers with
/// their UIDs, in order.
fn short_stretches(
    known: &NumberSet,
    samples: &[(u32, Number)],
) -> Option<Vec<RangeInclusive<Number>>> {
    let (mut stretches, mut below, mut missing_below) = (Vec::new(), 0, 0);
    for &(place, uid) in samples {
        let missing = known.rank(uid).checked_sub(place.into())?;
        if !known.contains(uid) || uid < below || missing < missing_below {
            return None;
        } else if missing > missing_below {
            stretches.push(below.checked_add(1)?..=uid);
        }
        (below, missing_below) = (uid, missing);
    }
    if let Some(newest) = known.max().filter(|&newest| newest > below) {
        stretches.push(below + 1..=newest);
    }
    Some(stretches)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_message_that_has_gone_lies_in_a_stretch_that_is_short() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..200 {
            let known: NumberSet = (1..400).filter(|_| random.bool()).collect();
            let gone: NumberSet = known.iter().filter(|_| random.u8(..) < 4).collect();
            let there = &known - &gone;
            let samples = Vec::from_iter((1..).zip(&there).step_by(random.usize(1..30)));
            let stretches = short_stretches(&known, &samples).unwrap();
            assert!(gone.iter().all(|uid| stretches.iter().any(|it| it.contains(&uid))));
            assert!(stretches.len() as u64 <= gone.len() + 1);
        }
        assert_eq!(short_stretches(&[1, 2, 4].into(), &[(2, 3)]), None);
    }
}

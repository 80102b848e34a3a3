//! The articles whose line of an overview is not enough to thread them or to name their author.
//! They are mail that a gateway has posted, so most newsgroups have none.

use std::collections::{BTreeMap, HashSet};

use topi_model::mail::looks_rewritten;
use topi_model::mail::subject::Parts;
use topi_model::{Field, IdHash, Number, NumberSet, Overview};

/// The most heads that one fetch asks for, so that a first sync stays quick.
const MAX_HEADS: usize = 200;
/// Of those, the most that only might have a nearer parent in In-Reply-To.
const MAX_GUESSES: usize = 20;

#[derive(Default)]
pub struct Doubtful {
    pub held: BTreeMap<Number, Overview>,
    certain: NumberSet,
    guessed: NumberSet,
    /// The subjects of replies without references. Their threads go by headers that overviews lack.
    loose_subjects: HashSet<IdHash>,
    answered_roots: HashSet<IdHash>,
}

impl Doubtful {
    /// Gives the overview back if nothing more is needed for it.
    pub fn hold(&mut self, number: Number, overview: Overview) -> Option<Overview> {
        let count = overview.references().take(2).count();
        let subject = Parts::of(overview.subject());
        let root = || IdHash::of(overview.get(Field::References));
        if count == 0 && subject.is_reply {
            self.loose_subjects.insert(IdHash::of(subject.rest));
            self.certain.insert(number);
        } else if looks_rewritten(overview.get(Field::From)) {
            self.certain.insert(number);
        } else if count == 1 && subject.is_reply {
            // A gateway may name only the root here. That matters from the second reply on.
            if !self.answered_roots.insert(root()) {
                self.guessed.insert(number);
            }
        } else if count > 0 {
            return Some(overview);
        }
        self.held.insert(number, overview);
        None
    }

    /// The newest of those whose heads are worth fetching.
    pub fn wanted(&self) -> NumberSet {
        let mut wanted = self.certain.clone();
        wanted.extend(self.guessed.iter().rev().take(MAX_GUESSES));
        for (&number, overview) in &self.held {
            if self.loose_subjects.contains(&IdHash::of(Parts::of(overview.subject()).rest)) {
                wanted.insert(number);
            }
        }
        wanted.iter().rev().take(MAX_HEADS).collect()
    }
}

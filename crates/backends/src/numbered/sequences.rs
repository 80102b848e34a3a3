//! MH's named sets of articles. Three of them are marks, and the rest are kept as they are.

use std::path::Path;

use topi_model::encode::runs;
use topi_model::mail::charset::decode_saved;
use topi_model::{Mark, MarkSet, Number, NumberSet};

use super::Edit;
use crate::Result;
use crate::files::{read_table, replace_table};

pub const FILE: &str = ".mh_sequences";
pub const HELD: MarkSet = MarkSet::of(&[Mark::Read, Mark::Ticked, Mark::Replied]);

/// The name, the mark, and whether being in the sequence means having the mark.
const MARKS: [(&str, Mark, bool); 3] = [
    ("unseen", Mark::Read, false),
    ("flagged", Mark::Ticked, true),
    ("replied", Mark::Replied, true),
];

pub struct Sequences(Vec<(String, NumberSet)>);

fn numbers(text: &str) -> NumberSet {
    let mut set = NumberSet::new();
    for word in text.split_whitespace() {
        let (first, last) = word.split_once('-').unwrap_or((word, word));
        if let (Ok(first), Ok(last)) = (first.parse::<Number>(), last.parse()) {
            set.insert_range(first..=last);
        }
    }
    set
}

impl Sequences {
    pub fn read(folder: &Path) -> Result<Self> {
        let text =
            decode_saved(&read_table(&folder.join(FILE))?).replace("\n ", " ").replace("\n\t", " ");
        let sequence = |line: &str| {
            line.split_once(':').map(|(name, rest)| (name.trim().to_owned(), numbers(rest)))
        };
        let mut all: Vec<_> = text.lines().filter_map(sequence).collect();
        for (name, ..) in MARKS {
            if !all.iter().any(|(own, _)| own.eq_ignore_ascii_case(name)) {
                all.push((name.into(), NumberSet::new()));
            }
        }
        Ok(Self(all))
    }

    pub fn marks(&self, number: Number) -> MarkSet {
        let is_in = |name: &str| {
            self.0.iter().any(|(own, set)| own.eq_ignore_ascii_case(name) && set.contains(number))
        };
        MARKS
            .into_iter()
            .filter(|&(name, _, means)| is_in(name) == means)
            .map(|(_, mark, _)| mark)
            .collect()
    }

    /// Takes pairs of old and new numbers, in order, for all the articles up to some number.
    pub fn renumbered(mut self, pairs: &[(Number, Number)]) -> Self {
        for (_, set) in &mut self.0 {
            let moved = pairs.iter().filter(|(old, _)| set.contains(*old)).map(|(_, new)| *new);
            let moved: NumberSet = moved.collect();
            set.remove_range(..=pairs.last().map_or(0, |(old, _)| *old));
            *set |= moved;
        }
        self
    }

    pub fn write_edited(mut self, folder: &Path, edits: &[Edit]) -> Result<()> {
        let mut text = String::new();
        for (name, set) in &mut self.0 {
            let meaning = MARKS.into_iter().find(|(known, ..)| name.eq_ignore_ascii_case(known));
            for &(number, edit) in edits {
                let belongs = match (edit, meaning) {
                    (None, _) => false,
                    (Some(edit), Some((_, mark, means))) if edit.add.has(mark) => means,
                    (Some(edit), Some((_, mark, means))) if edit.remove.has(mark) => !means,
                    _ => continue,
                };
                if belongs {
                    set.insert(number)
                } else {
                    set.remove(number)
                };
            }
            let words: String = runs(set, '-').map(|run| format!(" {run}")).collect();
            if !words.is_empty() {
                text += &format!("{name}:{words}\n");
            }
        }
        replace_table(&folder.join(FILE), text.as_bytes())
    }
}

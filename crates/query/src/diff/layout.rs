//! Which of a body's words are in which lines of a diff.
//!
//! The index holds the words of a body once. For diffs it adds only *landmarks*: the positions at
//! which the kind of line changes, and those at which an underscore makes words one identifier.

use std::fmt;

use super::{DiffLine, Diffs};
use crate::Phrase;
use crate::lexer::Value;
use crate::words::{Words, fold};

/// What is so at a word's position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Landmark {
    /// A run of such lines starts with this word.
    Start(DiffLine),
    /// This is the first word after a run, and is in none.
    End,
    /// Only underscores stand between the word and the one before, as before `ring` in `io_ring`.
    Joined,
    /// The word starts an identifier that has underscores in front, as in `__user`.
    Prefixed,
}

impl Landmark {
    /// Each with the letter that stands for it in an index.
    pub const ALL: [(Self, &str); 7] = [
        (Self::Start(DiffLine::Heading), "h"),
        (Self::Start(DiffLine::Removed), "a"),
        (Self::Start(DiffLine::Added), "b"),
        (Self::Start(DiffLine::Context), "c"),
        (Self::End, "e"),
        (Self::Joined, "j"),
        (Self::Prefixed, "p"),
    ];
    /// So many at the start of [`Self::ALL`] are the edges of runs.
    const EDGES: usize = 5;

    fn index(self) -> usize {
        match self {
            Self::Start(kind) => kind as usize,
            Self::End => 4,
            Self::Joined => 5,
            Self::Prefixed => 6,
        }
    }

    pub fn letter(self) -> &'static str {
        Self::ALL[self.index()].1
    }
}

/// The words of folded text: the position of each, where it starts, and its underscores.
fn jointed(folded: &str) -> impl Iterator<Item = (u32, usize, Option<Landmark>)> {
    let (mut words, mut last_end) = (Words::new(folded), 0);
    std::iter::from_fn(move || {
        let (position, word) = words.next()?;
        let end = folded.len() - words.rest().len();
        let start = end - word.len();
        let gap = &folded.as_bytes()[last_end..start];
        let joint = match gap {
            [.., b'_'] if last_end > 0 && gap.iter().all(|&it| it == b'_') => {
                Some(Landmark::Joined)
            }
            [.., b'_'] => Some(Landmark::Prefixed),
            _ => None,
        };
        last_end = end;
        Some((position, start, joint))
    })
}

impl Diffs {
    /// Gives the landmarks of the `text` that was read, in order. `folded` is that text, folded.
    pub fn each_landmark(&self, text: &str, folded: &str, mut visit: impl FnMut(u32, Landmark)) {
        let (mut read, mut folded_read) = (0, 0);
        // Each edge of a run follows an ASCII character, so the pieces fold as the whole does.
        let mut in_folded = |at: usize| {
            let piece = &text[std::mem::replace(&mut read, at)..at];
            folded_read += if piece.is_ascii() { piece.len() } else { fold(piece).len() };
            folded_read
        };
        let runs =
            self.runs.iter().map(|(kind, run)| (*kind, in_folded(run.start), in_folded(run.end)));
        let (mut runs, mut is_inside) = (runs.peekable(), false);
        for (position, at, joint) in jointed(folded) {
            let mut has_left = false;
            while runs.next_if(|&(_, _, end)| end <= at).is_some() {
                has_left |= std::mem::take(&mut is_inside);
            }
            match runs.peek() {
                Some(&(kind, start, _)) if start <= at => {
                    if !std::mem::replace(&mut is_inside, true) {
                        visit(position, Landmark::Start(kind));
                    }
                    if let Some(joint) = joint {
                        visit(position, joint);
                    }
                }
                _ if has_left => visit(position, Landmark::End),
                Some(_) => {}
                None => break,
            }
        }
    }
}

/// The rising positions of each landmark in one text, in the order of [`Landmark::ALL`].
#[derive(Default)]
pub struct Layout(pub [Vec<u32>; 7]);

impl Layout {
    pub(crate) fn add(&mut self, position: u32, landmark: Landmark) {
        self.0[landmark.index()].push(position);
    }

    fn joint_at(&self, position: u32) -> Option<Landmark> {
        let is_there = |joint: &Landmark| self.0[joint.index()].binary_search(&position).is_ok();
        [Landmark::Joined, Landmark::Prefixed].into_iter().find(is_there)
    }

    /// Whether the words from `first` to `last` are all in one run of such lines.
    fn is_in_run(&self, kind: DiffLine, first: u32, last: u32) -> bool {
        let latest =
            |edges: &Vec<u32>| edges[..edges.partition_point(|&edge| edge <= last)].last().copied();
        latest(&self.0[Landmark::Start(kind).index()]).is_some_and(|start| {
            start <= first
                && self.0[..Landmark::EDGES].iter().filter_map(latest).max() == Some(start)
        })
    }

    /// Whether `code`, whose words stand at `start`, is there as whole identifiers in such lines.
    pub fn has(&self, kind: DiffLine, code: &CodePhrase, start: u32) -> bool {
        self.is_in_run(kind, start, start + code.phrase.span()) && code.fits(self, start)
    }
}

/// A phrase of whole identifiers: `io_read` is neither in `io_read_prep` nor in `io->read`.
#[derive(Clone, Debug, PartialEq)]
pub struct CodePhrase {
    /// Its words, whatever stands between them.
    pub phrase: Phrase,
    /// What stands before each word.
    joints: Vec<Option<Landmark>>,
    /// The first and the last identifier may go on beyond the phrase.
    open_start: bool,
    open_end: bool,
    /// As it was typed.
    text: String,
}

impl CodePhrase {
    /// `None` for a regexp, or a value with no word in it.
    pub(crate) fn from_value(value: &Value) -> Option<Self> {
        let mut phrase = Phrase::from_value(value)?;
        let folded = fold(value.text());
        let (first, last) = (phrase.words().first()?, phrase.words().last()?);
        let inner = folded.trim_matches('*');
        let is_letter = char::is_alphanumeric;
        // `net/*` is all that is under `net`, and nothing under `netlink`.
        let (opens_first, opens_last) = (inner.starts_with(is_letter), inner.ends_with(is_letter));
        let open_start = first.open_start && (opens_first || inner.starts_with('_'));
        let open_end = last.open_end && (opens_last || inner.ends_with('_'));
        if !opens_first {
            phrase.close_start();
        }
        if !opens_last {
            phrase.close_end();
        }
        let joints = jointed(&folded).map(|(.., joint)| joint).collect();
        let text = match value {
            Value::Quoted(text) => crate::quoted(text),
            _ => value.text().into(),
        };
        Some(Self { phrase, joints, open_start, open_end, text })
    }

    /// Whether the first identifier is given only in part, and whether the last is.
    pub fn open_ends(&self) -> (bool, bool) {
        (self.open_start, self.open_end)
    }

    fn fits(&self, layout: &Layout, start: u32) -> bool {
        let fits_before = |(wanted, position): (&Option<Landmark>, u32)| {
            let found = layout.joint_at(position);
            if position == start && self.open_start {
                wanted.is_none() || found.is_some()
            } else {
                found == *wanted
            }
        };
        let goes_on = layout.joint_at(start + self.joints.len() as u32) == Some(Landmark::Joined);
        let must_go_on = self.open_end && self.phrase.typed().ends_with('_');
        self.joints.iter().zip(start..).all(fits_before)
            && if must_go_on { goes_on } else { self.open_end || !goes_on }
    }

    pub fn is_in_path(&self, path: &str) -> bool {
        let folded = fold(path);
        let starts = self.phrase.starts(&folded);
        if starts.is_empty() {
            return false;
        }
        let mut layout = Layout::default();
        for (position, _, joint) in jointed(&folded) {
            if let Some(joint) = joint {
                layout.add(position, joint);
            }
        }
        starts.into_iter().any(|start| self.fits(&layout, start))
    }
}

impl fmt::Display for CodePhrase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

//! The line of a message that shows why it is a hit.

use std::ops::Range;

use topi_mime::Message;
use topi_model::text::safe_line;
use topi_query::quoted_ranges;

use super::highlight::{Highlighter, Mark};

/// In characters: the length of a snippet, and the most of it that stands before the first match.
const LENGTH: usize = 160;
const LEAD: usize = 30;
/// So much of a message is looked through.
const MAX_BYTES: usize = 4 << 20;
/// What matches count for in an attachment and in a quote, against the author's own text.
const ATTACHED: f32 = 0.9;
const QUOTED: f32 = 0.6;
/// Among so many matches in a row the best stretch is looked for, however close they stand.
const MOST_MARKS: usize = 64;
const CUT: &str = "…";

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Snippet {
    /// One line that is safe to print.
    pub text: String,
    /// The bytes of `text` that match.
    pub matches: Vec<Range<usize>>,
    /// The name of the attachment that it is from.
    pub attachment: Option<String>,
}

/// A stretch of a message that is all quoted, or not at all.
struct Passage<'a> {
    text: &'a str,
    worth: f32,
    attachment: Option<&'a str>,
}

fn passages<'a>(texts: &'a [(Option<String>, String)], message: &'a Message) -> Vec<Passage<'a>> {
    let mut all = Vec::new();
    for (name, text) in texts {
        let attachment = name.as_deref();
        let own = if attachment.is_some() { ATTACHED } else { 1.0 };
        let mut start = 0;
        for quote in quoted_ranges(text) {
            all.push(Passage { text: &text[start..quote.start], worth: own, attachment });
            start = quote.end;
            all.push(Passage { text: &text[quote], worth: QUOTED, attachment });
        }
        all.push(Passage { text: &text[start..], worth: own, attachment });
    }
    let documents = message.attached.iter();
    all.extend(documents.map(|it| Passage {
        text: &it.text,
        worth: ATTACHED,
        attachment: Some(&it.name),
    }));
    all.retain(|passage| !passage.text.trim().is_empty());
    all
}

/// The searchable texts, each with its file name if it is an attachment.
fn texts_of(message: &Message) -> Vec<(Option<String>, String)> {
    let files = message.all_parts().filter(|part| part.is_text() && part.is_attachment());
    let files = Vec::from_iter(files.map(|part| (part.file_name(), part.text())));
    let name_of = |text: &String| files.iter().find(|it| it.1 == *text).and_then(|it| it.0.clone());
    message.searchable_texts().into_iter().map(|text| (name_of(&text), text)).collect()
}

/// Where the stretch starts that has the most of the terms, and what they weigh.
fn best_stretch(marks: &[Mark]) -> Option<(usize, f32)> {
    let mut best: Option<(usize, f32)> = None;
    let mut terms: Vec<(usize, f32)> = Vec::new();
    for (at, first) in marks.iter().enumerate() {
        terms.clear();
        let end = first.bytes.start + LENGTH - LEAD;
        for mark in marks[at..].iter().take(MOST_MARKS).take_while(|mark| mark.bytes.start < end) {
            match terms.iter_mut().find(|(term, _)| *term == mark.term) {
                Some((_, weight)) => *weight = weight.max(mark.weight),
                None => terms.push((mark.term, mark.weight)),
            }
        }
        let weight: f32 = terms.iter().map(|(_, weight)| weight).sum();
        // The order of a sum must not make a later stretch beat its equal.
        if best.is_none_or(|(_, most)| weight > most * 1.001) {
            best = Some((first.bytes.start, weight));
        }
    }
    best
}

/// The start of `text` on one line, without the marks of quoting, and whether that is all of it.
fn flowed(text: &str, most: usize) -> (String, bool) {
    let mut line = String::new();
    for word in text.lines().flat_map(|it| it.trim_start_matches(['>', ' ']).split_whitespace()) {
        let room = most.saturating_sub(line.chars().count());
        let space = if line.is_empty() { "" } else { " " };
        if let Some((end, _)) = word.char_indices().nth(room) {
            // Some scripts have no spaces to cut at.
            if room > LEAD {
                line.extend([space, &word[..end]]);
            }
            return (line, false);
        }
        line.extend([space, word]);
    }
    (line, true)
}

/// About [`LENGTH`] characters of `text`, from a little before the byte `at`.
fn around(text: &str, at: usize) -> String {
    let mut start = text[..at].char_indices().rev().nth(LEAD).map_or(0, |(start, _)| start);
    if start > 0 {
        let space = text[start..at].char_indices().find(|(_, c)| c.is_whitespace());
        start += space.map_or(0, |(offset, _)| offset);
    }
    let (line, is_all) = flowed(&text[start..], LENGTH);
    let before = if text[..start].contains(char::is_alphanumeric) { CUT } else { "" };
    format!("{before}{}{}", safe_line(&line), if is_all { "" } else { CUT })
}

impl Snippet {
    /// The stretch with the most of the words, or else the start of what the author wrote.
    pub fn of(message: &Message, words: &Highlighter) -> Self {
        let texts = texts_of(message);
        let passages = passages(&texts, message);
        let opening = passages.iter().find(|it| it.worth == 1.0).or(passages.first());
        let (mut best, mut most, mut room) = (opening.map(|it| (it, 0)), 0.0, MAX_BYTES);
        for passage in &passages {
            let text = &passage.text[..passage.text.floor_char_boundary(room)];
            room -= text.len();
            if let Some((at, weight)) = best_stretch(&words.marks_in(text))
                && weight * passage.worth > most * 1.001
            {
                (best, most) = (Some((passage, at)), weight * passage.worth);
            }
        }
        let Some((passage, at)) = best else { return Self::default() };
        let text = around(passage.text, at);
        let attachment = passage.attachment.map(|name| safe_line(name).into());
        Self { matches: words.places_in(&text), text, attachment }
    }
}

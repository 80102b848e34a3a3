//! From placed glyphs to words and lines. They are taken in the order in which they are drawn,
//! which is nearly always the order in which they were written.

use std::ops::Sub;

use unicode_normalization::char::compose;

use super::glyphs;
use crate::text::{Gap, Text};
use crate::{Failure, MAX_TEXT_BYTES, Result};

// Distances, as shares of the font's size.
const WORD_GAP: f64 = 0.1;
const COLUMN_GAP: f64 = 2.5;
const LINE_GAP: f64 = 0.6;
const PARAGRAPH_GAP: f64 = 1.7;
/// Further back than this, a glyph is no accent or kerned letter.
const STEP_BACK: f64 = -1.0;
const SAME_PLACE: f64 = 0.08;

/// Stands where text is raised or lowered, and is shown as a space. What follows may be the mark of
/// a footnote, or a part of the word as in CO2, so both readings are searched.
const SHIFT: char = '\u{1}';

#[derive(Clone, Copy)]
pub struct Point(pub f64, pub f64);

impl Sub for Point {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1)
    }
}

impl Point {
    fn length(self) -> f64 {
        self.0.hypot(self.1)
    }
}

pub struct Placed<'a> {
    pub text: &'a str,
    pub start: Point,
    pub end: Point,
    /// As long as the font's size, in the direction of writing.
    pub em: Point,
}

pub struct Lines<'a> {
    text: &'a mut Text,
    /// The line so far, from left to right.
    line: String,
    /// The start of a word that the line before ended with, without its hyphen.
    split_word: Option<String>,
    last: Option<Placed<'static>>,
}

/// Chinese and Japanese have no spaces, and break their lines anywhere.
fn is_unspaced(c: char) -> bool {
    matches!(c, '\u{3000}'..='\u{30ff}' | '\u{3400}'..='\u{9fff}' | '\u{ff00}'..='\u{ff9f}')
}

fn is_right_to_left(c: char) -> bool {
    matches!(c, '\u{590}'..='\u{8ff}') && !c.is_numeric()
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a mut Text) -> Self {
        Self { text, line: String::new(), split_word: None, last: None }
    }

    pub fn push(&mut self, glyph: &Placed) -> Result {
        if self.line.len() > MAX_TEXT_BYTES {
            return Err(Failure::PastLimit);
        }
        let last = self.last.replace(Placed { text: "", ..*glyph });
        let mut text = glyph.text;
        if let Some(last) = last.filter(|_| !text.is_empty()) {
            let size = last.em.length().max(glyph.em.length());
            let (step, scale) = (glyph.start - last.end, last.em.length() * size);
            let along = (step.0 * last.em.0 + step.1 * last.em.1) / scale;
            let across = ((step.0 * last.em.1 - step.1 * last.em.0) / scale).abs();
            let is_resized = (last.em.length() - glyph.em.length()).abs() > 0.15 * size;
            let is_run_on = self.line.ends_with(is_unspaced) && text.starts_with(is_unspaced);
            let has_width = (last.end - last.start).length() > SAME_PLACE * size;
            if across > LINE_GAP {
                if !(is_run_on && along < STEP_BACK && across < PARAGRAPH_GAP) {
                    let gap = if across > PARAGRAPH_GAP { Gap::Paragraph } else { Gap::Line };
                    self.end_line(gap, text)?;
                }
            } else if has_width
                && (glyph.start - last.start).length() < SAME_PLACE * size
                && self.line.ends_with(text)
            {
                // It is drawn twice to look bold.
                text = "";
            } else if (STEP_BACK..-WORD_GAP).contains(&along) {
                text = self.join_accent(text);
            } else if along > COLUMN_GAP {
                self.line.push('\t');
            } else if along < STEP_BACK || along > if is_run_on { LINE_GAP } else { WORD_GAP } {
                self.line.push(' ');
            } else if is_resized && across > SAME_PLACE {
                self.line.push(SHIFT);
            }
        }
        if text.starts_with(is_right_to_left) {
            self.line.extend(text.chars().rev());
        } else {
            self.line.push_str(text);
        }
        Ok(())
    }

    /// TeX draws a letter and its accent one over the other. Gives what is left of `text`.
    fn join_accent<'t>(&mut self, text: &'t str) -> &'t str {
        let joined = |letter, accent| {
            compose(if letter == 'ı' { 'i' } else { letter }, glyphs::combining(accent)?)
        };
        let mut chars = text.chars();
        let pair = self.line.chars().next_back().zip(chars.next());
        let Some(both) = pair.and_then(|(a, b)| joined(b, a).or(joined(a, b))) else { return text };
        self.line.pop();
        self.line.push(both);
        chars.as_str()
    }

    /// `next` is how the next line starts.
    fn end_line(&mut self, gap: Gap, next: &str) -> Result {
        let line = in_reading_order(std::mem::take(&mut self.line));
        let line = line.trim();
        if let Some(start) = self.split_word.take() {
            // The hyphen may have been the word's own.
            let end = line.split(|c: char| !c.is_alphanumeric()).next().unwrap_or_default();
            self.text.push_unseen(&format!("{start}-{end}"));
        }
        for word in line.split_whitespace().filter(|word| word.contains(SHIFT)) {
            self.text.push_unseen(&word.replace(SHIFT, ""));
        }
        // A heading's letters may be spread as far as words are. Its words are then further apart.
        for letters in line.split("  ").map(str::trim) {
            if letters.len() > 4 && letters.split(' ').all(|it| it.chars().count() == 1) {
                self.text.push_unseen(&letters.replace(' ', ""));
            }
        }
        let before_hyphen = line.strip_suffix(['-', '\u{ad}', '\u{2010}']);
        match before_hyphen.filter(|it| it.ends_with(char::is_alphabetic)) {
            Some(start) if next.starts_with(char::is_alphabetic) => {
                self.split_word =
                    start.rsplit(|c: char| !c.is_alphanumeric()).next().map(String::from);
                self.text.push(start)
            }
            _ => {
                self.text.push(line)?;
                self.text.gap(gap);
                Ok(())
            }
        }
    }

    pub fn end_page(&mut self) -> Result<&mut Text> {
        self.last = None;
        self.end_line(Gap::Paragraph, "")?;
        Ok(self.text)
    }
}

/// Turns round each run of Hebrew or Arabic words.
fn in_reading_order(line: String) -> String {
    if !line.contains(is_right_to_left) {
        return line;
    }
    let mut chars = Vec::from_iter(line.chars());
    for run in chars.split_mut(|&c| c.is_alphanumeric() && !is_right_to_left(c)) {
        let is_turned = |&c: &char| is_right_to_left(c);
        if let Some((first, last)) =
            run.iter().position(is_turned).zip(run.iter().rposition(is_turned))
        {
            run[first..=last].reverse();
        }
    }
    chars.into_iter().collect()
}

//! The words that are safe to hand to a search program. Each program splits and folds other text
//! in a way of its own, so topi looks for that itself.

use topi_query::{Phrase, Term, WordPattern, Zone};

const OPERATORS: [&str; 6] = ["and", "or", "not", "near", "xor", "adj"];
/// Longer words are cut or left out of some indexes.
const MAX_WORD: usize = 20;

/// The ASCII characters that a program takes to be part of a word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Alphabet {
    Letters,
    Alphanumeric,
}

/// The phrases that an article must have to match `term`.
pub fn phrases(term: &Term) -> Vec<(Zone, &Phrase)> {
    match term {
        Term::Words(zone, phrase) => vec![(*zone, phrase)],
        Term::Near(zone, a, b) => vec![(*zone, a), (*zone, b)],
        Term::Patch(term) => Vec::from_iter(term.phrase().map(|phrase| (Zone::Body, phrase))),
        _ => Vec::new(),
    }
}

/// Whether `term` asks only for plain words, in the body or the whole text.
pub fn are_all_of(term: &Term, alphabet: Alphabet) -> bool {
    let has_digits = alphabet == Alphabet::Alphanumeric;
    let is_plain =
        |c: char| c == ' ' || c.is_ascii_alphabetic() || (has_digits && c.is_ascii_digit());
    let is_sendable = |word: &WordPattern| {
        let text = word.text.as_str();
        let is_operator = OPERATORS.contains(&text) || text.starts_with("near");
        !word.open_start && !is_operator && (2..=MAX_WORD).contains(&text.len())
    };
    let is_taken = |(zone, phrase): &(Zone, &Phrase)| {
        matches!(zone, Zone::Body | Zone::Text)
            && phrase.typed().chars().all(is_plain)
            && phrase.words().iter().all(is_sendable)
    };
    let phrases = phrases(term);
    !phrases.is_empty() && phrases.iter().all(is_taken)
}

/// A word, with `*` after it if it is a prefix.
pub fn starred(word: &WordPattern) -> String {
    if word.open_end { format!("{}*", word.text) } else { word.text.clone() }
}

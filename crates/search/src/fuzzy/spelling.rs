//! The words of the mail that a word may be a slip for, or another way to write.

use topi_query::words::fold;

use super::corpus::{Corpus, Counts, commonest};
use crate::Result;

/// A word is taken for a slip only of one that is so many times as common.
const LIKELIER: u64 = 10;
/// A word that is so many times as rare as another correction is itself taken for a slip.
const FAR_RARER: u64 = 500;
const MOST_CORRECTIONS: usize = 3;
/// Two edits would turn a shorter word into too many others.
const LETTERS_FOR_TWO_EDITS: usize = 6;

/// Letters that are spelt out where they cannot be typed, and what folding makes of them.
const SPELT_OUT: [(char, &str, &str); 6] = [
    ('ä', "ae", "a"),
    ('ö', "oe", "o"),
    ('ü', "ue", "u"),
    ('ø', "oe", "o"),
    ('å', "aa", "a"),
    ('þ', "th", "þ"),
];

/// Folded Cyrillic and Greek letters, and the Latin ones for each.
const OTHER_SCRIPTS: &str = "абвгдежзиклмнопрстуфхцчшщъыьэюяієґαβγδεζηθικλμνξοπρστυφχψω";
const IN_LATIN: &str = "a b v g d e zh z i k l m n o p r s t u f h ts ch sh shch  i  e iu ia i ie g \
                        a v g d e z i th i k l m n x o p r s t i f ch ps o";

/// Whether a word that `count` articles have may well be a slip. Mail has slips too.
pub fn is_rare(count: u64, corpus: &Corpus) -> bool {
    count <= (corpus.size / 1000).max(2)
}

/// What `word`, which `count` articles have, may be a slip for, the likeliest first. `known` are
/// its own forms.
pub fn corrections(
    word: &str,
    count: u64,
    known: &Counts,
    corpus: &Corpus,
) -> Result<Vec<(String, u64)>> {
    let letters = word.chars().filter(|c| c.is_alphabetic()).count();
    if letters < if count == 0 { 3 } else { 4 } {
        return Ok(Vec::new());
    }
    let is_likely = |other: &String, own: &mut u64| {
        *own >= LIKELIER * count && other != word && !known.contains_key(other)
    };
    let mut found = corpus.near(word, 1, "")?;
    found.retain(is_likely);
    if count == 0 && found.values().all(|&own| own <= 2) && letters >= LETTERS_FOR_TWO_EDITS {
        // The first letter is seldom wrong, and keeping it spares most of the walk.
        let mut further = corpus.near(word, 2, &word[..word.ceil_char_boundary(1)])?;
        let least = found.values().max().map_or(0, |most| LIKELIER * most);
        further.retain(|other, own| *own >= least && is_likely(other, own));
        found.append(&mut further);
    }
    let most = found.values().copied().max().unwrap_or(0);
    found.retain(|_, own| *own * FAR_RARER >= most);
    Ok(commonest(found, MOST_CORRECTIONS))
}

/// The spellings of `word` with and without letters spelt out: `oezbay` and `ozbay` for `Özbay`.
/// `typed` is the term that has the word, before folding.
pub fn respellings(word: &str, typed: &str) -> Vec<String> {
    let mut spellings = Vec::new();
    let mut joined = word.to_owned();
    for (_, long, short) in SPELT_OUT {
        spellings.push(word.replace(long, short));
        spellings.extend(
            word.match_indices(long)
                .map(|(at, _)| format!("{}{short}{}", &word[..at], &word[at + long.len()..])),
        );
        joined = joined.replace(long, short);
    }
    spellings.push(joined);
    let typed = typed.to_lowercase();
    for own in typed.split(|c: char| !c.is_alphanumeric()).filter(|own| fold(own) == word) {
        let spelt = SPELT_OUT.iter().fold(own.to_owned(), |own, it| own.replace(it.0, it.1));
        spellings.push(fold(&spelt));
    }
    spellings.retain(|other| other != word && other.chars().count() > 2);
    spellings
}

/// A word in Latin letters, without what the ways to transliterate differ in.
fn skeleton(word: &str) -> String {
    let mut latin = String::new();
    for c in word.replace("ου", "u").chars() {
        match OTHER_SCRIPTS.chars().zip(IN_LATIN.split(' ')).find(|(own, _)| *own == c) {
            Some((_, letters)) => latin.push_str(letters),
            None => latin.push(c),
        }
    }
    let alike =
        [("kh", "h"), ("ou", "u"), ("x", "ks"), ("j", "i"), ("y", "i"), ("w", "v"), ("ie", "e")];
    let mut letters =
        Vec::from_iter(alike.iter().fold(latin, |it, (a, b)| it.replace(a, b)).chars());
    letters.dedup();
    String::from_iter(letters)
}

/// The words that are `word` in another script: `иванов` for `ivanov`, and the other way round.
pub fn transliterations(word: &str, corpus: &Corpus) -> Result<Counts> {
    let (wanted, mut found) = (skeleton(word), Counts::new());
    if wanted.len() < 4 || !wanted.is_ascii() {
        return Ok(found);
    }
    let initials = if word.is_ascii() { OTHER_SCRIPTS } else { "abcdefghijklmnopqrstuvwxyz" };
    for initial in initials.chars().map(String::from) {
        if skeleton(&initial).get(..1) == wanted.get(..1) {
            let is_same = |other: &str| {
                other.chars().count().abs_diff(wanted.len()) <= 3 && skeleton(other) == wanted
            };
            found.append(&mut corpus.starting(&initial, is_same)?);
        }
    }
    Ok(found)
}

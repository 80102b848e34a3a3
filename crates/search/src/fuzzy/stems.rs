//! The other inflections of a word, among the words that the mail has.
//!
//! The index holds words as they are written, so stems cost nothing until a search asks for them.

use std::borrow::Cow;

use frostem::{Algorithm, Stemmer};

use super::corpus::{Corpus, Counts};
use crate::Result;

/// The languages that share their letters with English, each with two words, folded, that most
/// messages in it have.
const LATIN: [(Algorithm, [&str; 2]); 13] = [
    (Algorithm::Danish, ["og", "til"]),
    (Algorithm::Dutch, ["het", "een"]),
    (Algorithm::Finnish, ["ja", "etta"]),
    (Algorithm::French, ["le", "pour"]),
    (Algorithm::German, ["und", "die"]),
    (Algorithm::Hungarian, ["az", "hogy"]),
    (Algorithm::Italian, ["di", "che"]),
    (Algorithm::Norwegian, ["og", "til"]),
    (Algorithm::Portuguese, ["que", "em"]),
    (Algorithm::Romanian, ["si", "pentru"]),
    (Algorithm::Spanish, ["que", "el"]),
    (Algorithm::Swedish, ["och", "att"]),
    (Algorithm::Turkish, ["bir", "ve"]),
];
/// So many messages may be in any language, although none has its common words.
const UNNOTICED: u64 = 8;
/// The Arabic article, alone and after the particles that join it.
const ARABIC_ARTICLES: [&str; 5] = ["", "ال", "وال", "بال", "لل"];
/// No inflection makes a word more bytes longer than this.
const LONGEST_ENDING: usize = 16;

#[derive(Clone, Copy)]
struct Language {
    algorithm: Algorithm,
    /// A word in more articles than this is not of the language, as too little mail is.
    most_articles: u64,
}

impl Language {
    fn stem(self, word: &str) -> Cow<'_, str> {
        let stemmer = Stemmer::new(self.algorithm);
        let stem = stemmer.stem(word);
        if self.algorithm == Algorithm::English {
            return stem;
        }
        // Without its accents an ending may be recognised only in part, so the rest is taken off too.
        stemmer.stem(&stem).into_owned().into()
    }

    /// What every word with this stem starts with, if that is long enough to tell them apart.
    fn start<'a>(self, word: &str, stem: &'a str) -> Option<&'a str> {
        let shared = stem.char_indices().zip(word.chars()).take_while(|((_, a), b)| a == b);
        let shared = &stem[..shared.last().map_or(0, |((at, c), _)| at + c.len_utf8())];
        let (start, least) = match self.algorithm {
            // hope and hoping, copy and copies
            Algorithm::English => (shared.strip_suffix(['e', 'i', 'y']).unwrap_or(shared), 2),
            Algorithm::Arabic => (stem, 3),
            _ => (shared, 3),
        };
        (start.chars().count() >= least).then_some(start)
    }
}

/// The languages that the mail may be in.
pub struct Stems(Vec<Language>);

impl Stems {
    pub fn new(corpus: &Corpus) -> Result<Self> {
        let mut languages =
            vec![Language { algorithm: Algorithm::English, most_articles: u64::MAX }];
        for (algorithm, [a, b]) in LATIN {
            let most_articles = UNNOTICED + 2 * corpus.count(a)?.min(corpus.count(b)?);
            languages.push(Language { algorithm, most_articles });
        }
        Ok(Self(languages))
    }

    fn languages_of(&self, word: &str, count: u64) -> Vec<Language> {
        let algorithm = match word.chars().next() {
            Some('\u{370}'..='\u{3ff}') => Algorithm::Greek,
            Some('\u{400}'..='\u{4ff}') => Algorithm::Russian,
            Some('\u{600}'..='\u{6ff}') => Algorithm::Arabic,
            Some('\u{b80}'..='\u{bff}') => Algorithm::Tamil,
            _ => return self.0.iter().copied().filter(|it| count <= it.most_articles).collect(),
        };
        vec![Language { algorithm, most_articles: u64::MAX }]
    }

    /// The words with the same stem as `word`, which `count` articles have.
    pub fn inflections(&self, word: &str, count: u64, corpus: &Corpus) -> Result<Counts> {
        let mut found = Counts::new();
        if word.chars().count() < 3 || word.contains(char::is_numeric) {
            return Ok(found);
        }
        let mut stems = Vec::new();
        for language in self.languages_of(word, count) {
            let stem = language.stem(word);
            let is_arabic = language.algorithm == Algorithm::Arabic;
            for article in &ARABIC_ARTICLES[..if is_arabic { ARABIC_ARTICLES.len() } else { 1 }] {
                if let Some(start) = language.start(word, &stem) {
                    stems.push((format!("{article}{start}"), stem.clone(), language));
                }
            }
        }
        // One walk serves every start that begins with a shorter one.
        stems.sort_by(|a, b| a.0.cmp(&b.0));
        let mut walked: Option<&str> = None;
        for (start, ..) in &stems {
            if walked.is_some_and(|walked| start.starts_with(walked)) {
                continue;
            }
            walked = Some(start);
            let may_be = |other: &str| other != word && other.len() <= word.len() + LONGEST_ENDING;
            found.extend(corpus.starting(start, may_be)?.into_iter().filter(|(other, count)| {
                stems.iter().any(|(start, stem, language)| {
                    *count <= language.most_articles
                        && other.starts_with(start)
                        && language.stem(other) == *stem
                })
            }));
        }
        Ok(found)
    }
}

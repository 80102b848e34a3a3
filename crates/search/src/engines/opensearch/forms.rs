//! What may stand for each word of a query in the fuzzy tier: inflections, corrections from the
//! cluster's dictionary, and words joined or split.

use std::collections::BTreeMap;
use std::ops::Range;

use frostem::{Algorithm, Stemmer};
use serde_json::{Value, json};
use topi_query::{Expr, WordPattern, Zone};

use super::document::zone_field;
use super::error::Result;
use super::session::Session;
use super::translate::{self, any_of, terms};

/// Each form is a clause for each of four fields, and a query may have 1,024 clauses.
const MOST_WORDS: usize = 12;
const MOST_FORMS: usize = 14;
const MOST_CORRECTIONS: usize = 3;
/// What these count for, against the word as it was typed.
const OTHER_FORM: f32 = 0.6;
const GUESS: f32 = 0.5;
const PIECE: f32 = 0.3;
/// A word in the subject counts as so many in the body.
const SUBJECT: u32 = 3;
/// A word is taken for a slip only of one that is so many times as common.
const LIKELIER: u64 = 10;
/// A correction that is so many times as common is suggested although the word is found.
const FAR_LIKELIER: u64 = 500;
const LETTERS_FOR_TWO_EDITS: usize = 6;
const SHORTEST_HALF: usize = 3;

/// The cluster lists only words within two edits, so longer English endings are tried blindly.
const ENDINGS: [&str; 6] = ["", "s", "ed", "ing", "e", "es"];
/// The languages in which a word of the dictionary may share the stem.
const LANGUAGES: [Algorithm; 7] = [
    Algorithm::English,
    Algorithm::German,
    Algorithm::French,
    Algorithm::Spanish,
    Algorithm::Russian,
    Algorithm::Greek,
    Algorithm::Arabic,
];

/// Words in a row, and what finding them counts for.
pub type Form = (Vec<WordPattern>, f32);

/// A word or phrase of the query. An article scores by the form that suits it best.
pub struct Word {
    zone: Zone,
    /// The form that was typed comes first.
    pub forms: Vec<Form>,
    /// Where it stands in the query, if it is bare.
    pub place: Option<Range<usize>>,
    /// What was probably meant.
    pub correction: Option<String>,
    /// The cluster has been asked, and has it in some inflection.
    pub is_found: bool,
}

fn literal(texts: &[&str]) -> Vec<WordPattern> {
    let word = |(text, offset): (&&str, u32)| WordPattern {
        text: (*text).into(),
        open_start: false,
        open_end: false,
        offset,
    };
    texts.iter().zip(0..).map(word).collect()
}

fn share_a_stem(algorithm: Algorithm, one: &str, other: &str) -> bool {
    let stemmer = Stemmer::new(algorithm);
    stemmer.stem(one) == stemmer.stem(other)
}

/// Some of these are no words, and so find nothing.
fn english_inflections(word: &str) -> Vec<String> {
    let stem = Stemmer::new(Algorithm::English).stem(word).into_owned();
    let Some(last) = stem.chars().next_back().filter(char::is_ascii_alphabetic) else {
        return Vec::new();
    };
    let short = &stem[..stem.len() - 1];
    let mut forms = Vec::from_iter(ENDINGS.map(|ending| format!("{stem}{ending}")));
    forms.extend(match last {
        'i' => vec![format!("{short}y"), format!("{short}ying")],
        'e' => vec![format!("{short}ed"), format!("{short}ing")],
        _ => vec![format!("{stem}{last}ed"), format!("{stem}{last}ing")],
    });
    forms.retain(|form| form != word && share_a_stem(Algorithm::English, form, word));
    forms
}

/// The words that `expr` wants, as they were typed.
pub fn typed(expr: &Expr) -> Vec<Word> {
    let phrases = expr.wanted_phrases().into_iter().take(MOST_WORDS);
    Vec::from_iter(phrases.map(|(zone, phrase)| Word {
        zone,
        forms: vec![(phrase.words().to_vec(), 1.0)],
        place: phrase.bare_at.clone(),
        correction: None,
        is_found: false,
    }))
}

/// Gives each two neighbours the form in which they are one word.
pub fn join_neighbours(words: &mut [Word]) {
    for at in 1..words.len() {
        if let (Some(first), Some(second)) = (words[at - 1].forgiven(), words[at].forgiven()) {
            let joined = translate::spelt(&[first, second].concat()).replace(' ', "");
            for word in &mut words[at - 1..=at] {
                word.add(&[&joined], GUESS);
            }
        }
    }
}

impl Word {
    /// What was typed, if other forms may stand for it.
    fn forgiven(&self) -> Option<&[WordPattern]> {
        let typed = &self.forms[0].0[..];
        (self.place.is_some() && translate::is_literal(typed)).then_some(typed)
    }

    fn add(&mut self, texts: &[&str], weight: f32) {
        let words = literal(texts);
        if self.forms.len() < MOST_FORMS && self.forms.iter().all(|(own, _)| *own != words) {
            self.forms.push((words, weight));
        }
    }

    /// Adds the other forms of a bare word. `unfinished` is where one ends that is still being typed.
    pub fn widen(&mut self, session: &Session, size: u64, unfinished: Option<usize>) -> Result<()> {
        let Some(mut typed) = self.forgiven().map(<[_]>::to_vec) else { return Ok(()) };
        let texts = Vec::from_iter(typed.iter().map(|word| word.text.clone()));
        let is_unfinished = self.place.as_ref().is_some_and(|at| Some(at.end) == unfinished);
        if let Some(last) = typed.last_mut().filter(|it| is_unfinished && it.text.len() > 1) {
            last.open_end = true;
            self.forms.push((typed, GUESS));
        }
        if let [word] = &texts[..] {
            return self.look_up(word, session, size);
        }
        self.add(&[&texts.concat()], GUESS);
        // Alone, the 3 of 3.5 or the s of it's says nothing.
        for piece in texts.iter().filter(|it| it.len() > 1 && !it.chars().all(char::is_numeric)) {
            self.add(&[piece], PIECE);
        }
        Ok(())
    }

    /// `size` is the number of articles that are searched.
    fn look_up(&mut self, word: &str, session: &Session, size: u64) -> Result<()> {
        let letters = word.chars().count();
        if letters < 3 || word.chars().all(char::is_numeric) {
            return Ok(());
        }
        let mut inflections = english_inflections(word);
        let (count, neighbours) = ask_dictionary(session, word, &inflections)?;
        let mut corrections = Vec::new();
        for (other, Neighbour { edits, count: own }) in &neighbours {
            if LANGUAGES.iter().any(|&language| share_a_stem(language, word, other)) {
                inflections.insert(0, other.clone());
            } else if *own >= LIKELIER * count
                && count <= (size / 1000).max(2)
                && (*edits == 1 || (count == 0 && letters >= LETTERS_FOR_TWO_EDITS))
            {
                corrections.push((*edits, std::cmp::Reverse(*own), other));
            }
        }
        corrections.sort();
        for (_, _, other) in corrections.iter().take(MOST_CORRECTIONS) {
            self.add(&[other], GUESS);
        }
        let best = corrections.first().filter(|(_, own, _)| own.0 >= FAR_LIKELIER * count);
        (self.correction, self.is_found) = (best.map(|it| it.2.clone()), count > 0);
        if count == 0 {
            inflections.retain(|other| neighbours.contains_key(other));
            inflections
                .extend(self.correction.iter().flat_map(|it| english_inflections(it)).take(4));
        }
        for other in &inflections {
            self.add(&[other], if count == 0 { GUESS * OTHER_FORM } else { OTHER_FORM });
        }
        for (at, _) in word.char_indices().skip(SHORTEST_HALF) {
            if word.len() - at >= SHORTEST_HALF {
                self.add(&[&word[..at], &word[at..]], PIECE);
            }
        }
        Ok(())
    }

    /// A query that scores the articles which have the word in some form.
    pub fn query(&self) -> Value {
        let field = |&zone: &Zone| {
            format!("{}^{}", zone_field(zone), if zone == Zone::Subject { SUBJECT } else { 1 })
        };
        let fields = Vec::from_iter(self.zone.parts().iter().map(field));
        let query = |(words, weight): &Form| {
            if !translate::is_literal(words) {
                return json!({"constant_score": {"filter": translate::words(self.zone, words), "boost": weight}});
            }
            json!({"multi_match": {
                "query": translate::spelt(words), "type": "phrase", "fields": fields,
                "tie_breaker": 0.3, "boost": weight,
            }})
        };
        json!({"dis_max": {"queries": Vec::from_iter(self.forms.iter().map(query))}})
    }
}

/// A word of the mail that is spelt almost like another.
#[derive(Default)]
struct Neighbour {
    edits: u32,
    count: u64,
}

/// How many articles have `word` or one of its `inflections`, and the words that are spelt like it.
fn ask_dictionary(
    session: &Session,
    word: &str,
    inflections: &[String],
) -> Result<(u64, BTreeMap<String, Neighbour>)> {
    let fields = Vec::from_iter(Zone::Text.parts().iter().map(|&zone| zone_field(zone)));
    let forms: Value = inflections.iter().map(String::as_str).chain([word]).collect();
    let query = any_of(fields.iter().map(|field| terms(field, forms.clone())).collect());
    let mut request = json!({"size": 0, "query": query, "track_total_hits": 1_000_000, "suggest": {"text": word}});
    for &field in &fields {
        request["suggest"][field] = json!({"term": {
            "field": field, "analyzer": "whitespace", "suggest_mode": "always", "size": 20,
            "min_word_length": 3, "prefix_length": 0, "max_term_freq": 0.99,
        }});
    }
    let (reply, mut neighbours) = (session.search(&request)?, BTreeMap::<_, Neighbour>::new());
    for field in fields {
        for option in reply["suggest"][field][0]["options"].as_array().into_iter().flatten() {
            let Some(other) = option["text"].as_str() else { continue };
            // The score is 1 less the edits for each letter of the shorter word.
            let letters = word.chars().count().min(other.chars().count()) as f64;
            let neighbour = neighbours.entry(other.to_owned()).or_default();
            neighbour.edits =
                ((1.0 - option["score"].as_f64().unwrap_or(0.0)) * letters).round() as u32;
            neighbour.count = neighbour.count.max(option["freq"].as_u64().unwrap_or(0));
        }
    }
    Ok((reply["hits"]["total"]["value"].as_u64().unwrap_or(0), neighbours))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn english_endings_are_tried_in_their_spellings() {
        for (word, other) in
            [("leaking", "leaks"), ("copies", "copying"), ("hope", "hoping"), ("stop", "stopped")]
        {
            assert!(english_inflections(word).contains(&other.into()), "{word}");
        }
    }
}

//! Queries in OpenSearch's language.
//!
//! Some terms can only be narrowed by the cluster, or not even that. So an expression has two bounds:
//! what surely matches, and what may. topi reads the articles between them.
//!
//! Among these functions the JSON values `true` and `false` stand for all documents and for none.

use std::ops::Range;

use serde_json::{Value, json};
use topi_model::IdHash;
use topi_query::{Expr, NEAR_DISTANCE, Needle, PatchTerm, Phrase, Region, Term, WordPattern, Zone};

use super::document::{
    self, DATE, FACTS, HAS_ATTACHMENT, HAS_PATCH, ITEMS, MESSAGE_ID, PATCH_ID, SIZE, fact,
    zone_field,
};

/// The cluster makes an automaton of a substring, and refuses one that grows too large.
const LONGEST_NEEDLE: usize = 150;

#[derive(Clone, Copy, PartialEq)]
pub enum Bound {
    Sure,
    Possible,
}

enum Translation {
    Exact(Value),
    /// All the matches, and maybe more.
    Candidates(Value),
    Unknown,
}

fn joined(occur: &str, neutral: bool, mut parts: Vec<Value>) -> Value {
    parts.retain(|part| *part != neutral);
    if parts.contains(&Value::Bool(!neutral)) {
        Value::Bool(!neutral)
    } else if parts.len() > 1 {
        json!({"bool": {occur: parts}})
    } else {
        parts.pop().unwrap_or(neutral.into())
    }
}

pub fn all_of(parts: Vec<Value>) -> Value {
    joined("filter", true, parts)
}

pub fn any_of(parts: Vec<Value>) -> Value {
    joined("should", false, parts)
}

pub fn not(query: Value) -> Value {
    match query {
        Value::Bool(all) => Value::Bool(!all),
        query => json!({"bool": {"must_not": query}}),
    }
}

pub fn term(field: &str, value: Value) -> Value {
    json!({"term": {field: value}})
}

pub fn terms(field: &str, values: Value) -> Value {
    json!({"terms": {field: values}})
}

pub fn range(field: &str, range: Range<i64>) -> Value {
    json!({"range": {field: {"gte": range.start, "lt": range.end}}})
}

pub fn bound(expr: &Expr, side: Bound) -> Value {
    let each = |parts: &[Expr]| parts.iter().map(|part| bound(part, side)).collect();
    match expr {
        Expr::And(parts) => all_of(each(parts)),
        Expr::Or(parts) => any_of(each(parts)),
        Expr::Not(inner) if side == Bound::Sure => not(bound(inner, Bound::Possible)),
        Expr::Not(inner) => not(bound(inner, Bound::Sure)),
        Expr::Term(term) => match (translate(term), side) {
            (Translation::Exact(query), _) | (Translation::Candidates(query), Bound::Possible) => {
                query
            }
            _ => Value::Bool(side == Bound::Possible),
        },
    }
}

/// Whether the cluster can tell anything about the term.
pub fn takes(term: &Term) -> bool {
    !matches!(translate(term), Translation::Unknown)
}

/// Whether both bounds are the same.
pub fn is_exact(expr: &Expr) -> bool {
    expr.all_terms(&|term| matches!(translate(term), Translation::Exact(_)))
}

fn translate(wanted: &Term) -> Translation {
    use Translation::{Candidates, Exact, Unknown};
    let signed = |size: u64| size.try_into().unwrap_or(i64::MAX);
    match wanted {
        Term::Words(zone, phrase) if is_literal(phrase.words()) || phrase.span() == 0 => {
            Exact(words(*zone, phrase.words()))
        }
        Term::Words(zone, phrase) => Candidates(words(*zone, phrase.words())),
        Term::Near(zone, a, b) if is_literal(a.words()) && is_literal(b.words()) => {
            Exact(in_zone(*zone, &|field| any_of(vec![before(field, a, b), before(field, b, a)])))
        }
        Term::Near(zone, a, b) => {
            Candidates(all_of(vec![words(*zone, a.words()), words(*zone, b.words())]))
        }
        Term::Contains(item, needle) if ITEMS.contains(item) => {
            substring(item.key(), needle).map_or(Unknown, Exact)
        }
        Term::Id(id) => Exact(term(MESSAGE_ID, document::hashed(IdHash::of(id)))),
        Term::Date(dates) => Exact(range(DATE, dates.clone())),
        Term::Size(sizes) => Exact(range(SIZE, signed(sizes.start)..signed(sizes.end))),
        Term::HasAttachment => Exact(term(FACTS, HAS_ATTACHMENT.into())),
        Term::Patch(PatchTerm::Any) => Exact(term(FACTS, HAS_PATCH.into())),
        Term::Patch(PatchTerm::Id(id)) => Exact(json!({"prefix": {FACTS: fact(PATCH_ID, id)}})),
        Term::Patch(PatchTerm::Blob(side, id)) => {
            let shorter = (1..id.len()).filter_map(|end| Some(fact(side.key(), id.get(..end)?)));
            let longer = json!({"prefix": {FACTS: fact(side.key(), id)}});
            Exact(any_of(vec![terms(FACTS, shorter.collect()), longer]))
        }
        Term::Patch(patch) => {
            let is_in_prose =
                matches!(patch, PatchTerm::Prose(..) | PatchTerm::Regex(Region::Prose(_), _));
            let mut needs = Vec::from_iter(patch.phrase().map(|it| words(Zone::Body, it.words())));
            needs.extend((!is_in_prose).then(|| term(FACTS, HAS_PATCH.into())));
            if needs.is_empty() { Unknown } else { Candidates(all_of(needs)) }
        }
        _ => Unknown,
    }
}

fn is_open(word: &WordPattern) -> bool {
    word.open_start || word.open_end
}

pub fn is_literal(words: &[WordPattern]) -> bool {
    !words.iter().any(is_open)
}

pub fn spelt(words: &[WordPattern]) -> String {
    Vec::from_iter(words.iter().map(|word| word.text.as_str())).join(" ")
}

fn in_zone(zone: Zone, query: &dyn Fn(&str) -> Value) -> Value {
    any_of(zone.parts().iter().map(|&part| query(zone_field(part))).collect())
}

/// Words in a row. One with a wildcard may be anywhere in the field, since the cluster would place
/// only the first thousand words that it stands for.
pub fn words(zone: Zone, words: &[WordPattern]) -> Value {
    let star = |is_open| if is_open { "*" } else { "" };
    in_zone(zone, &|field| {
        let query = |run: &[WordPattern]| match run {
            [word] if is_open(word) => {
                let pattern = [star(word.open_start), &word.text, star(word.open_end)].concat();
                json!({"wildcard": {field: pattern}})
            }
            _ => json!({"match_phrase": {field: spelt(run)}}),
        };
        all_of(words.chunk_by(|a, b| !is_open(a) && !is_open(b)).map(query).collect())
    })
}

fn in_order(mut spans: Vec<Value>, between: u32) -> Value {
    if spans.len() == 1 {
        return spans.remove(0);
    }
    json!({"span_near": {"clauses": spans, "slop": between, "in_order": true}})
}

/// `first`, and soon after it `second`.
fn before(field: &str, first: &Phrase, second: &Phrase) -> Value {
    let span = |phrase: &Phrase| {
        let words = phrase.words().iter().map(|word| json!({"span_term": {field: word.text}}));
        in_order(words.collect(), 0)
    };
    in_order(vec![span(first), span(second)], NEAR_DISTANCE - 1)
}

fn substring(field: &str, needle: &Needle) -> Option<Value> {
    let mut pattern = String::from("*");
    for piece in needle.pieces().iter().filter(|piece| !piece.is_empty()) {
        for c in piece.chars() {
            pattern.extend(matches!(c, '*' | '?' | '\\').then_some('\\').into_iter().chain([c]));
        }
        pattern.push('*');
    }
    (pattern.len() <= LONGEST_NEEDLE).then(|| json!({"wildcard": {field: pattern}}))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bounds(text: &str) -> [Value; 2] {
        let context =
            topi_query::Context { now: jiff::ZonedDateTime::now(), addresses_of: &|_| Vec::new() };
        let expr = topi_query::parse(text, &context).unwrap().expr;
        [Bound::Sure, Bound::Possible].map(|side| bound(&expr, side))
    }

    #[test]
    fn a_term_that_the_cluster_cannot_answer_widens_the_candidates_also_under_not() {
        let word = json!({"match_phrase": {"subject": "a"}});
        assert_eq!(bounds("subject:a body:/b/"), [false.into(), word.clone()]);
        assert_eq!(bounds("subject:a or body:/b/"), [word.clone(), true.into()]);
        assert_eq!(bounds("not (subject:a body:/b/)"), [not(word), true.into()]);
    }

    #[test]
    fn what_is_special_to_the_cluster_stays_text() {
        let [sure, _] = bounds(r#"from:"a*b?""#);
        assert_eq!(sure, json!({"wildcard": {"from": r"*a\*b\?*"}}));
    }
}

//! The queries of Gnus' saved searches, in topi's language or as raw queries.

use topi_lisp::Sexp;
use topi_query::is_imap_key;

use super::selections::associated;

/// What reads the query in Gnus.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Engine {
    Imap,
    /// notmuch or the like, which topi runs too.
    Program,
    /// find-grep, which goes by the regexp alone.
    Grep,
    None,
}

pub(super) struct Translated {
    pub query: String,
    /// Gnus hands it to IMAP as it stands, where it finds nothing. It is taken as it was meant.
    pub is_reread: bool,
}

fn is_query(text: &str) -> bool {
    let context =
        topi_query::Context { now: jiff::ZonedDateTime::now(), addresses_of: &|_| Vec::new() };
    topi_query::parse(text, &context).is_ok()
}

/// Blanks part words, except inside quotes, which stay.
fn words(text: &str) -> Vec<&str> {
    let (mut is_quoted, mut is_escaped) = (false, false);
    let parts = text.split(|c: char| {
        is_quoted ^= c == '"' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        c.is_whitespace() && !is_quoted
    });
    parts.filter(|word| !word.is_empty()).collect()
}

fn starts_imap_term(word: &str) -> bool {
    word.starts_with('(') || is_imap_key(&word.to_ascii_uppercase())
}

/// What Gnus sends: a query that starts with no key is text. `None` if a server would refuse that,
/// or it is plainly in the language that Gnus parses.
fn imap_query(words: &[&str]) -> Option<String> {
    let (first, rest) = words.split_first()?;
    let start = if starts_imap_term(first) {
        let key = first.to_ascii_uppercase();
        if is_imap_key(key.trim_matches(['(', ')'])) { key } else { (*first).into() }
    } else {
        let has_key = first.contains(':') && !first.starts_with('"') && is_query(first);
        (!has_key && rest.first().is_none_or(|it| starts_imap_term(it))).then_some(())?;
        format!("TEXT {first}")
    };
    Some(format!("{start} {}", rest.join(" ")).trim_end().into())
}

/// nnir's own language: words or phrases, each sought under one key, with `OR` and `-`.
fn nnir_query(words: &[&str], key: &str) -> String {
    let (mut terms, mut prefix) = (Vec::<String>::new(), String::new());
    for &word in words {
        match word {
            "and" | "AND" => {}
            "not" | "NOT" | "-" => prefix += "NOT ",
            "or" | "OR" => prefix = terms.pop().map(|it| format!("OR {it} ")).unwrap_or_default(),
            _ => {
                let (sign, word) = word.strip_prefix('-').map_or(("", word), |it| ("NOT ", it));
                let text = if word.starts_with('"') {
                    word.into()
                } else {
                    Sexp::string(word).to_string()
                };
                terms.push(format!("{}{sign}{key} {text}", std::mem::take(&mut prefix)));
            }
        }
    }
    terms.join(" ")
}

/// How Gnus comes to read a query.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reading {
    /// Gnus' default: the engine gets it as it stands.
    Raw,
    /// With `gnus-search-use-parsed-queries`.
    Parsed,
    Nnir,
}

/// `None` if topi cannot run it.
pub(super) fn translate(spec: &[Sexp], engine: Engine, reading: Reading) -> Option<Translated> {
    let value = |key| associated(spec, key).filter(|it| !it.is_nil());
    let text = |key| value(key).and_then(|it| Some(it.car().unwrap_or(&it).as_str()?.to_owned()));
    let typed = text("query").unwrap_or_default();
    let is_modifier = |word: &&str| {
        reading != Reading::Nnir
            && ["thread:", "limit:", "grep:", "raw:"].iter().any(|key| word.starts_with(key))
    };
    let (modifiers, words): (Vec<&str>, Vec<&str>) =
        words(&typed).into_iter().partition(is_modifier);
    let is_raw = value("raw").is_some() || modifiers.iter().any(|it| it.starts_with("raw:"));
    let modifiers = modifiers.into_iter().filter(|it| !it.starts_with("raw:"));
    let mut own = Vec::from_iter(modifiers.map(String::from));
    own.extend(value("thread").map(|_| "thread:t".into()));
    own.extend(value("limit").and_then(|it| Some(format!("limit:{}", it.as_integer()?))));
    if let Some(pattern) = text("grep") {
        let pattern = topi_lisp::Regexp::new(&pattern).ok()?.to_rust()?;
        own.push(format!("grep:/{}/", pattern.replace('/', r"\/")));
    }
    let raw = match (engine, reading) {
        (Engine::Imap, Reading::Nnir) => match text("criteria").as_deref() {
            Some("") => imap_query(&words),
            key => Some(nnir_query(&words, key.unwrap_or("TEXT"))),
        },
        (Engine::Grep | Engine::None, _) if is_raw => return None,
        (Engine::Grep | Engine::None, _) => None,
        (_, Reading::Parsed) if !is_raw => None,
        (Engine::Imap, _) => imap_query(&words),
        (Engine::Program, _) => Some(words.join(" ")),
    };
    let is_reread =
        raw.is_none() && engine == Engine::Imap && (is_raw || reading != Reading::Parsed);
    match raw.filter(|it| !it.is_empty()) {
        Some(raw) => own.push(format!("raw:t {raw}")),
        None if engine == Engine::Grep && text("grep").is_some() => {}
        None => own.insert(0, topi_query::with_headers_spelt_out(&words.join(" ")).to_string()),
    }
    let query = own.join(" ").trim().to_owned();
    (!query.is_empty() && is_query(&query)).then_some(Translated { query, is_reread })
}

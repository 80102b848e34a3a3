//! The languages that users write, and get from others.

use topi_display::mailcap;
use topi_intake::split::{self, Answer, Argument, Call, Functions, Options, Split};
use topi_lisp::{Regexp, Sexp};
use topi_mime::Message;
use topi_model::{Cancelled, NumberSet};
use topi_query::{Candidate, Context, Vocabulary};
use topi_rules::score::{self, NewEntry, Run, ScoreFile, kill};
use topi_rules::{LineFormat, plain_text};

use super::{assert_printable, now, text_of};

const MAIL: &str = "From: Céline <cy@example.org>\nTo: dev@example.org, ann@example.org\n\
    Subject: Re: [dev] ring 环 leak\nDate: 2 Mar 2024 12:00:00 +0000\nMessage-ID: <2@example.org>\n\
    References: <1@example.org>\n\nThe ring leaks.\n";

fn message() -> Message {
    Message::parse(MAIL.into(), None)
}

pub fn lisp(input: &[u8]) {
    for form in topi_lisp::Reader::new(&text_of(input)).flatten() {
        topi_lisp::constant(&form, &|name| Some(Sexp::string(name)));
        for printed in [form.to_string(), form.pretty(20)] {
            assert_eq!(topi_lisp::read(&printed).as_ref().ok(), Some(&form), "{printed}");
        }
    }
}

/// The first line is the pattern, and the rest is searched.
pub fn regexps(input: &[u8]) {
    let text = text_of(input);
    let (pattern, text) = text.split_once('\n').unwrap_or((&text, MAIL));
    assert!(Regexp::new(&topi_lisp::quote(pattern)).unwrap().is_match(pattern));
    let Ok(regexp) = Regexp::new(pattern) else { return };
    regexp.to_rust();
    regexp.spellings();
    regexp.after_prefix("nnml+a:");
    match regexp.try_is_match(text) {
        Ok(true) => {
            let required = regexp.required_texts();
            assert!(required.is_none_or(|all| all.iter().any(|it| text.contains(it))));
            regexp.replace_all(text, r"\1\&");
        }
        Ok(false) => assert_eq!(regexp.find(text), None),
        // Any other failure is a wrong translation.
        Err(error) => {
            let reason = error.reason.to_string();
            assert!(["steps", "limit"].iter().any(|it| reason.contains(it)), "{error}")
        }
    }
}

pub fn queries(input: &[u8]) {
    let text = text_of(input);
    let completion = topi_query::complete(&text, &Vocabulary::default());
    assert!(text.is_char_boundary(completion.start));
    assert!(topi_query::with_headers_spelt_out(&text).len() >= text.len());
    match topi_query::parse(&text, &Context { now: now(), addresses_of: &|_| Vec::new() }) {
        Ok(query) => {
            let message = message();
            let (overview, load) = (message.overview(0), || Some(&message));
            let article = Candidate::new(&overview, &load);
            let matches = query.expr.matches(&article, &|_| true);
            query.expr.wanted_phrases().iter().for_each(|it| drop(it.1.places_in(MAIL)));
            query.expr.to_string();
            query.unknown_names(&[], &[]).iter().for_each(|(error, _)| drop(error.to_string()));
            assert!(matches.is_some(), "a whole message decides every term");
            assert_eq!(query.expr.opposite().matches(&article, &|_| true), matches.map(|it| !it));
            // What is decided without the message must hold with it.
            let unread = query.expr.matches(&Candidate::new(&overview, &|| None), &|_| true);
            assert!(unread.is_none() || unread == matches);
            assert!(!query.is_blank() || query.raw.is_some() || matches == Some(true));
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
}

struct OneMessage;

impl score::MessageSource for OneMessage {
    fn messages(
        &self,
        wanted: &NumberSet,
        take: &(dyn Fn(u32, &Message) + Sync),
    ) -> Result<(), Cancelled> {
        wanted.iter().for_each(|index| take(index, &message()));
        Ok(())
    }

    fn search(&self, _: &str, _: &NumberSet) -> Result<Option<NumberSet>, Cancelled> {
        Ok(None)
    }

    fn check(&self) -> Result<(), Cancelled> {
        Ok(())
    }
}

pub fn score_files(input: &[u8]) {
    let text = text_of(input);
    let overview = message().overview(0);
    for file in [ScoreFile::parse(&text), kill::parse(&text)].into_iter().flatten() {
        let run = Run {
            articles: &[&overview],
            scored: 1,
            now: &now(),
            noise: &[],
            simplifies_subjects: true,
            source: &OneMessage,
        };
        run.apply(&Vec::from_iter(&file.entries), |_, _| {}).unwrap();
    }
    if let Ok(file) = ScoreFile::parse(&text) {
        assert_eq!(ScoreFile::parse(&file.pretty()).unwrap().entries.len(), file.entries.len());
        let mut edit = file.edit();
        (0..file.entries.len()).for_each(|index| edit.remove(index));
        edit.add(NewEntry::new("xref", Sexp::string("added"), "s", 7));
        match edit.finish() {
            Ok(edited) => assert_eq!(edited.unwrap().entries.len(), 1, "{text}"),
            // Nothing can follow a dotted tail, so such a file is left as it is.
            Err(error) => assert!(error.message.starts_with("a dot needs"), "{error}"),
        }
    }
}

struct NoFunctions;

impl Functions for NoFunctions {
    fn call(&mut self, _: &Call, _: Argument) -> topi_intake::Result<Answer> {
        Ok(Answer::Unknown)
    }
}

pub fn splits(input: &[u8]) {
    let options = Options::default();
    let Ok(form) = topi_lisp::read(&text_of(input)) else { return };
    if let Ok((split, _)) = Split::fancy(&form, &options) {
        split.apply(&split::head_text(MAIL.as_bytes(), false), &options, &mut NoFunctions);
    }
}

pub fn line_formats(input: &[u8]) {
    topi_rules::without_fields(&text_of(input), |field| field != "s");
    if let Ok(format) = text_of(input).parse::<LineFormat>() {
        let spans = format.render(|field| (field != "?").then(|| "Céline 环 e\u{301}".into()));
        plain_text(&spans).split('\t').for_each(assert_printable);
    }
}

pub fn mailcap(input: &[u8]) {
    const FROM_SENDER: &str = "\u{fffe}`id`";
    let text = text_of(input).replace('\u{fffe}', "");
    for entry in mailcap::parse(&text) {
        let script = mailcap::script(&entry.view, "/file", FROM_SENDER, |_| Some(FROM_SENDER));
        assert!(!script.text.contains('\u{fffe}'));
        assert!(script.variables.iter().all(|(_, value)| !value.contains('`')));
    }
}

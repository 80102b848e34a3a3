//! The same mail behind every engine must give the same articles as `scan`.

use std::sync::LazyLock;

use fastrand::Rng;
use topi_reader::{Action, Reader, SearchOptions, Targets};
use topi_testkit::{Cyrus, Dovecot, Home, Inn, PublicInbox};

use super::indexed_by;
use crate::fixture::empty_home;

const MESSAGES: usize = 40;
const QUERIES: usize = 200;

/// Every engine takes these for words, and none is a part or a stem of another.
const PLAIN: &[&str] = &[
    "walrus", "pepper", "violin", "garden", "rocket", "marble", "tunnel", "candle", "harbor",
    "meadow",
];
/// Engines differ over these.
const AWKWARD: &[&str] = &[
    "Küche",
    "kuche",
    "buf",
    "ring_buf_init",
    "leak",
    "leaks",
    "会議室",
    "мир",
    "the",
    "2019",
    "c++",
];
const PEOPLE: &[&str] = &[
    "Ann Lee <ann@example.org>",
    "\"Lee, Bo\" <bo@example.org>",
    "=?utf-8?Q?J=C3=BCrgen?= <j@example.org>",
];

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

fn prose(random: &mut Rng, words: usize) -> String {
    let word = |_| {
        let choices = if random.u8(..3) == 0 { AWKWARD } else { PLAIN };
        pick(random, choices)
    };
    (0..words).map(word).collect::<Vec<_>>().join(" ")
}

fn invent_message(random: &mut Rng, id: usize) -> String {
    let parent = if id > 1 && random.bool() {
        format!("References: <{}@example.org>\n", random.usize(1..id))
    } else {
        String::new()
    };
    // Servers add headers, so sizes stay far from the one that queries ask about.
    let padding = "-- -- -- --\n".repeat(if random.u8(..4) == 0 { 400 } else { 0 });
    format!(
        "From: {}\nTo: {}\nSubject: {} {id}\nDate: {} Mar 2024 12:00:00 +0000\nMessage-ID: <{id}@example.org>\n{parent}\
         X-Note: {}\nMIME-Version: 1.0\nContent-Type: text/plain; charset=utf-8\nContent-Transfer-Encoding: 8bit\n\n{}\n{}\n{padding}",
        pick(random, PEOPLE),
        pick(random, PEOPLE),
        pick(random, PLAIN),
        random.u8(1..29),
        pick(random, &["red one", "blue two"]),
        prose(random, 3),
        prose(random, 3),
    )
}

fn invent_query(random: &mut Rng, words: &[&'static str], depth: u8) -> String {
    let zone = pick(random, &["", "", "body:", "body:", "subject:"]);
    let inner = |random: &mut Rng| invent_query(random, words, depth - 1);
    match random.u8(if depth == 0 { 6 } else { 0 }..16) {
        0 | 1 => format!("({} {})", inner(random), inner(random)),
        2 | 3 => format!("({} or {})", inner(random), inner(random)),
        4 | 5 => format!("not {}", inner(random)),
        6..=9 => format!("{zone}{}", pick(random, words)),
        10 => format!("{zone}\"{} {}\"", pick(random, words), pick(random, words)),
        11 => format!("{zone}({} near {})", pick(random, PLAIN), pick(random, PLAIN)),
        12 => format!(
            "{}:{}",
            pick(random, &["from", "to", "address"]),
            pick(random, &["lee", "jürgen", "\"lee, bo\"", "/^ann/"])
        ),
        13 => format!("{}:2024-03-{}", pick(random, &["before", "since"]), random.u8(1..29)),
        14 => {
            pick(random, &["mark:read", "mark:unread", "mark:!", "larger:3k", "smaller:3k"]).into()
        }
        _ => pick(
            random,
            &[
                "x-note:red",
                "x-note:/two$/",
                "body:/lea.s/",
                "subject:/^v/",
                "walr*",
                "body:*arden",
                "id:7@example.org",
            ],
        )
        .into(),
    }
}

type Found = Vec<String>;

pub(super) struct Case {
    pub messages: Vec<String>,
    /// Each query, whether its words are all plain, and what `scan` finds.
    queries: Vec<(String, bool, Found)>,
}

fn open(home: &Home) -> Reader {
    let reader = Reader::open_in(home.path("")).unwrap();
    for (mark, query) in [("read", "before:2024-03-12"), ("ticked", "from:ann since:2024-03-20")] {
        reader
            .apply(
                &Action::Mark(mark.into()),
                &Targets::Query(query.into(), SearchOptions::default()),
            )
            .unwrap();
    }
    reader
}

/// Also what made the result partial.
fn found(reader: &Reader, query: &str, is_exact: bool) -> (Found, String) {
    let outcome = reader.search(query, &SearchOptions::default().exact(is_exact)).unwrap();
    let mut ids: Found = outcome.value.into_iter().map(|article| article.message_id).collect();
    ids.sort();
    (ids, outcome.problems.join("\n"))
}

pub(super) static CASE: LazyLock<Case> = LazyLock::new(|| {
    let mut random = Rng::with_seed(4);
    let messages: Vec<String> = (1..=MESSAGES).map(|id| invent_message(&mut random, id)).collect();
    let home = indexed_by("scan", &messages);
    let (reader, all_words) = (open(&home), [PLAIN, AWKWARD].concat());
    let query = |index: usize| {
        let is_plain = index.is_multiple_of(2);
        let query = invent_query(&mut random, if is_plain { PLAIN } else { &all_words }, 3)
            + if index.is_multiple_of(9) { " thread:t" } else { "" };
        let expected = found(&reader, &query, true).0;
        (query, is_plain, expected)
    };
    let queries: Vec<_> = (0..QUERIES).map(query).collect();
    let is_telling = |(_, _, found): &&(String, bool, Found)| (1..MESSAGES).contains(&found.len());
    assert!(queries.iter().filter(is_telling).count() > QUERIES * 2 / 3);
    Case { messages, queries }
});

/// With `--exact` on every query; and if it `knows_words`, without it on the plain ones.
pub(super) fn conforms(home: &Home, engine: &str, knows_words: bool) {
    conforms_in_every(1, home, engine, knows_words);
}

/// The same for every `step`th query.
fn conforms_in_every(step: usize, home: &Home, engine: &str, knows_words: bool) {
    let reader = open(home);
    let plan = reader
        .explain("body:walrus x-note:red", &SearchOptions::default())
        .unwrap()
        .value
        .join("\n");
    assert!(plan.contains(&format!("  {engine}: ")), "{plan}");
    for (query, is_plain, expected) in CASE.queries.iter().step_by(step) {
        let (exact, said) = found(&reader, query, true);
        assert_eq!(exact, *expected, "{engine}, exact: {query}: {said}");
        if *is_plain && knows_words {
            assert_eq!(
                found(&reader, query, false),
                (expected.clone(), String::new()),
                "{engine}: {query}"
            );
        }
    }
}

macro_rules! local_engines {
    ($($name:ident $engine:literal)*) => {$(
        #[test]
        fn $name() {
            conforms(&indexed_by($engine, &CASE.messages), $engine, true);
        }
    )*};
}

local_engines!(index "index" notmuch "notmuch" mu "mu" mairix "mairix" namazu "namazu" swish_e "swish-e" swish_plus "swish++" grep "grep");

#[test]
fn scan_finds_a_word_that_only_decoding_shows() {
    let hidden = [
        "Content-Transfer-Encoding: quoted-printable\n\nwal=\nrus",
        "Content-Transfer-Encoding: base64\n\nd2FscnVz",
        "Content-Type: text/plain; format=flowed; delsp=yes\n\nwal \nrus",
        "Content-Type: text/html\n\nwal&#114;us",
        "Content-Type: text/plain; name*=utf-8''wal%72us.txt\n\nx",
        "Cc: =?utf-8?Q?wal=72us?= <a@example.org>\n\nx",
        "\nw\u{e4}lrus",
        "\nWALRUS",
    ];
    let messages: Vec<String> = hidden
        .iter()
        .zip(1..)
        .map(|(rest, id)| format!("Message-ID: <{id}@example.org>\n{rest}\n"))
        .collect();
    assert_eq!(indexed_by("scan", &messages).output(&["search", "walrus", "--count"]), "8\n");
}

fn remote(kind: &str, port: u16, more: &str) -> Home {
    let home = empty_home();
    home.write(
        "config.toml",
        format!(
            "[server.s]\ntype = '{kind}'\nhost = '127.0.0.1'\nport = {port}\ntls = 'none'\n{more}\n"
        ),
    );
    home
}

#[test]
fn imap() {
    let dovecot = Dovecot::start("");
    dovecot.append("INBOX", &CASE.messages);
    conforms(
        &remote("imap", dovecot.port, "user = 'alice'\npassword-command = ['echo', 'pw']"),
        "imap",
        true,
    );
}

#[test]
fn jmap_and_imap_on_cyrus() {
    let cyrus = Cyrus::start("");
    cyrus.append("INBOX", &CASE.messages);
    cyrus.index();
    let home_with = |settings: String| {
        let home = empty_home();
        home.write("config.toml", format!("[server.s]\n{settings}"));
        home
    };
    // An exact query downloads every message, which over JMAP takes a request for each.
    let step = if std::env::var_os("TOPI_ALL_QUERIES").is_some() { 1 } else { 7 };
    conforms_in_every(step, &home_with(cyrus.imap_settings()), "imap", true);
    let home = home_with(cyrus.jmap_settings());
    conforms_in_every(step, &home, "jmap", true);

    // What the server has not indexed yet is found too.
    let text = "Message-ID: <new@example.org>\r\n\r\nzebra\r\n";
    cyrus.imap(&[&format!("APPEND INBOX {{{}+}}\r\n{text}", text.len())]);
    let reader = open(&home);
    assert_eq!(found(&reader, "zebra", false).0, ["<new@example.org>"]);
    let filter = r#"{"header": ["Message-ID", "<7@example.org>"]}"#;
    let ran = home.run(&["search", "--raw", filter, "--format", "json"]);
    assert_eq!(Vec::from_iter(ran.json().map(|row| row["number"].clone())), [7], "{ran:?}");
}

#[test]
fn nntp() {
    let inn = Inn::start(&["test.list"]);

    inn.post("test.list", &CASE.messages);
    conforms(&remote("nntp", inn.port, "subscribe = ['test.*']"), "nntp", false);
}

#[test]
fn public_inbox() {
    let archive = PublicInbox::start();
    archive.add(&CASE.messages);
    let search = format!(
        "subscribe = ['*']\nsearch = {{ engine = 'public-inbox', url = 'http://127.0.0.1:{}/{{list}}' }}",
        archive.http_port
    );
    let home = remote("nntp", archive.port, &search);
    conforms(&home, "public-inbox", false);
    let reader = open(&home);
    let needs_no_fetching = |query: &str| {
        !["near", "address:", "x-note", "body:/", "body:*"].iter().any(|term| query.contains(term))
    };
    for (query, _, expected) in
        CASE.queries.iter().filter(|(query, is_plain, _)| *is_plain && needs_no_fetching(query))
    {
        assert_eq!(found(&reader, query, false), (expected.clone(), String::new()), "{query}");
    }
    assert_eq!(found(&reader, "raw:t m:7@example.org", false).0, ["<7@example.org>"]);
    assert_eq!(found(&reader, "nowhere", false), (Vec::new(), String::new()));
    home.write("config.toml", home.read("config.toml").replace("{list}", "other"));
    assert!(home.run(&["search", "walrus"]).stderr.contains("no archive at search.url"));
}

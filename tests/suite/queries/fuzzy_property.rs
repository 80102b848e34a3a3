//! Every exact hit is a fuzzy hit, and no fuzzy hit breaks a strict term, on invented mail and queries.

use std::collections::BTreeSet;

use fastrand::Rng;
use topi_reader::{Article, Reader, SearchOptions, Showing};

use crate::fixture::{CONFIG, empty_home, message};

const WORDS: [&str; 16] = [
    "invoice",
    "invoices",
    "meeting",
    "meet",
    "budget",
    "garden",
    "gardening",
    "Küche",
    "kueche",
    "3.5mm",
    "ring_buf",
    "ring",
    "会議室",
    "Özbay",
    "the",
    "++",
];
/// What is typed besides those.
const SLIPS: [&str; 9] =
    ["invioce", "budgte", "meetings", "3.5", "Oezbay", "ringbuf", "gard*", "会議", "zebra"];
const PEOPLE: [&str; 3] = ["Ann", "Bo", "Cy"];

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

fn prose(random: &mut Rng, most: usize) -> String {
    Vec::from_iter((0..random.usize(1..most)).map(|_| pick(random, &WORDS))).join(" ")
}

fn bare_word(random: &mut Rng) -> &'static str {
    if random.bool() { pick(random, &WORDS[..15]) } else { pick(random, &SLIPS) }
}

fn strict_term(random: &mut Rng) -> String {
    let (word, other) = (pick(random, &WORDS[..15]), bare_word(random));
    match random.u8(..13) {
        0 => format!("from:{}", pick(random, &PEOPLE)),
        1 => format!("{}:2024-03-{}", pick(random, &["before", "since"]), random.u8(5..25)),
        2 => pick(random, &["is:read", "is:unread", "group:dev", "-in:inbox"]).into(),
        3 => format!("-{other}"),
        4 => format!("not ({word} {other})"),
        5 => format!("\"{other}\""),
        6 => format!("\"{word} {}\"", pick(random, &WORDS)),
        7 => format!("{}:{other}", pick(random, &["subject", "body", "text"])),
        8 => format!("subject:({word} or {other})"),
        9 => pick(random, &["/invoice\\b/", "-/gard.n/", "++"]).into(),
        10 => format!("(\"{word}\" near {other})"),
        11 => format!("{}thread:{{{other} from:bo}}", pick(random, &["", "-"])),
        _ => format!("(from:cy or \"{word}\")"),
    }
}

/// A query, and the same without what may be forgiven.
fn invent_query(random: &mut Rng) -> (String, String) {
    let mut terms = Vec::from_iter((0..random.usize(..3)).map(|_| strict_term(random)));
    let mut strict = terms.clone();
    for _ in 0..random.usize(1..3) {
        let (a, b) = (bare_word(random), bare_word(random));
        match random.u8(..6) {
            0 => terms.push(format!("{a} or {b}")),
            2 => terms.push(format!("{a} near {b}")),
            1 => {
                terms.push(format!("({a} from:ann) or ({b} is:read)"));
                strict.push("from:ann or is:read".into());
            }
            _ => terms.push(a.into()),
        }
    }
    random.shuffle(&mut terms);
    (terms.join(" "), strict.join(" "))
}

fn ids<'a>(articles: impl IntoIterator<Item = &'a Article>) -> BTreeSet<&'a str> {
    articles.into_iter().map(|article| &*article.message_id).collect()
}

fn check(seed: u64, engine: &str) {
    let (home, random) = (empty_home(), &mut Rng::with_seed(seed));
    home.write("config.toml", format!("{CONFIG}search.engine = '{engine}'\n"));
    for id in 1..=28 {
        let parents = Vec::from_iter((id > 1 && random.bool()).then(|| random.u32(1..id)));
        let body = format!("> {}\n{}", prose(random, 4), prose(random, 6));
        let text = message(id, &parents, pick(random, &PEOPLE), &prose(random, 3), &body);
        for group in [pick(random, &["INBOX", "dev"]), pick(random, &["old", "older"])] {
            home.write(format!("mail/{group}/cur/{id}.a:2,{}", pick(random, &["", "S"])), &text);
        }
    }
    let (reader, options) = (Reader::open_in(home.path("")).unwrap(), SearchOptions::default());
    let search = |query: &str| reader.search(query, &options).unwrap().value;
    let (mut with_exact, mut with_others) = (0, 0);
    for _ in 0..60 {
        let (query, strict) = invent_query(random);
        let (exact, allowed) = (search(&query), search(&strict));
        let hits = reader.search_fuzzy(&query, &options, Showing::Articles).unwrap().value.hits;
        let (first, others) = hits.split_at(hits.iter().take_while(|hit| hit.exact).count());
        let all = ids(hits.iter().map(|hit| &hit.article));
        assert_eq!(ids(first.iter().map(|hit| &hit.article)), ids(&exact), "seed {seed}: {query}");
        assert!(others.iter().all(|hit| !hit.exact), "seed {seed}: {query}");
        assert!(all.is_subset(&ids(&allowed)), "seed {seed}: {query}");
        assert_eq!(all.len(), hits.len(), "seed {seed}: {query} gives a message twice");
        with_exact += usize::from(!first.is_empty());
        with_others += usize::from(!others.is_empty());
    }
    assert!(with_exact >= 10 && with_others >= 15, "seed {seed}: {with_exact}, {with_others}");
}

#[test]
fn exact_hits_are_fuzzy_hits_and_no_fuzzy_hit_breaks_a_strict_term() {
    for (seed, engine) in [(1, "index"), (2, "scan")] {
        check(seed, engine);
    }
}

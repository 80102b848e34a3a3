//! `index` and `scan` must agree, on invented mail and invented queries.

use std::collections::BTreeMap;

use fastrand::Rng;
use topi_mime::Message;
use topi_model::{ArticleId, Control, GroupId, GroupMarks, GroupName, Mark, Overview};
use topi_query::{Context, Folder, Query};

use super::*;

const WORDS: &[&str] = &[
    "ring",
    "buf",
    "init",
    "ring_buf_init()",
    "Küche",
    "kuche",
    "KU\u{308}CHEN",
    "net-next",
    "net",
    "next",
    "2024-03",
    "会議室",
    "会",
    "室を",
    "会。室",
    "Straße",
    "leak",
    "leaks",
    "fix",
    "a",
    "the",
    "++",
    "мир",
];
const PATCH_KEYS: &[&str] = &["dfn:", "dfhh:", "dfa:", "dfb:", "dfctx:", "q:", "nq:"];
const PATCH_TERMS: &[&str] = &[
    "has:patch",
    "dfn:net/*",
    "dfn:net*/*.c",
    "dfb:ring_*",
    "dfb:__ring*",
    "dfa:*_init",
    "dfpre:1234567a",
    "dfpost:1234567cd",
    "dfblob:abcdef0",
];
const PEOPLE: &[&str] = &[
    "Ann Lee <ann.lee@mail.example.org>",
    "\"Lee, Bo\" <bo@example.org>",
    "=?utf-8?Q?J=C3=BCrgen?= <j@example.org>",
    "cy@example.org (Cy)",
];

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

fn prose(random: &mut Rng, most: usize) -> String {
    (0..random.usize(..most))
        .flat_map(|_| [pick(random, WORDS), pick(random, &[" ", " ", ", "])])
        .collect()
}

fn invent_diff(random: &mut Rng) -> String {
    let path = pick(random, &["net/ring_buf.c", "netlink/ring.c", "Küche/leak.h"]);
    let [old, new] = [(); 2].map(|()| pick(random, &["1234567", "1234567ab", "abcdef012"]));
    let mut diff = format!("diff --git a/{path} b/{path}\nindex {old}..{new}\n--- a/{path}\n");
    diff += &format!("+++ b/{path}\n@@ -1,3 +1,3 @@ {}\n", prose(random, 3));
    for _ in 0..random.usize(..9) {
        let sign = pick(random, &["+", "+", "-", "-", " ", " ", "+__", "> ", ""]);
        diff += &format!("{sign}{}\n", prose(random, 5));
    }
    diff
}

fn invent_message(random: &mut Rng) -> String {
    let mut head = format!("From: {}\nSubject: {}\n", pick(random, PEOPLE), prose(random, 5));
    for (name, value) in [
        ("Message-ID", format!("<{}@example.org>", random.u8(..150))),
        ("References", format!("<{}@example.org>", random.u8(..))),
        ("Date", format!("{} Mar 2024 {}:00 +0100", random.u8(1..29), random.u8(..24))),
        ("To", format!("{}, {}", pick(random, PEOPLE), pick(random, PEOPLE))),
        (pick(random, &["Cc", "Bcc", "X-Note"]), pick(random, PEOPLE).into()),
        ("List-Id", format!("<{}.example.org>", pick(random, WORDS))),
    ] {
        if random.u8(..5) > 0 {
            head += &format!("{name}: {value}\n");
        }
    }
    let part = |random: &mut Rng| match random.u8(..9) {
        0 => format!(
            "Content-Type: text/html\n\n<p>{}<br><b>{}</b>",
            prose(random, 9),
            prose(random, 9)
        ),
        1 => format!("Content-Type: application/pdf; name=\"{}.pdf\"\n\nleak", pick(random, WORDS)),
        2 => format!("Content-Type: message/rfc822\n\nSubject: fix\n\n{}", prose(random, 9)),
        3..=5 => format!("\n{}\n{}", prose(random, 5), invent_diff(random)),
        6 => format!("Content-Type: application/octet-stream\n\n{}", invent_diff(random)),
        7 => format!("\n> {}\n{}\n>{}", prose(random, 9), prose(random, 4), prose(random, 9)),
        _ => format!("\n{}\n{}", prose(random, 15), prose(random, 15)),
    };
    if random.bool() {
        return head + &part(random);
    }
    format!(
        "{head}Content-Type: multipart/mixed; boundary=b\n\n--b\n{}\n--b\n{}\n--b--\n",
        part(random),
        part(random)
    )
}

fn invent_query(random: &mut Rng, depth: u8) -> String {
    let zone = pick(random, &["", "", "subject:", "body:"]);
    let word = |random: &mut Rng| match random.u8(..4) {
        0 => pick(random, &["ri*", "*eak", "*uch*", "ring_b*", "*et-next", "会議", "会室", "none"]),
        _ => pick(random, &WORDS[..21]),
    };
    match random.u8(if depth == 0 { 4 } else { 0 }..18) {
        0 | 1 => {
            format!("({} {})", invent_query(random, depth - 1), invent_query(random, depth - 1))
        }
        2 => {
            format!("({} or {})", invent_query(random, depth - 1), invent_query(random, depth - 1))
        }
        3 => format!("not {}", invent_query(random, depth - 1)),
        4 | 5 => format!("{zone}{}", word(random)),
        6 => format!("{zone}\"{} {}\"", pick(random, WORDS), pick(random, WORDS)),
        7 => format!("{zone}({} near {})", word(random), word(random)),
        8 => format!(
            "{}:{}",
            pick(random, &["from", "to", "cc", "bcc", "recipient", "address", "x-note", "contact"]),
            pick(
                random,
                &["lee", "nn.le", "jurgen", "\"lee, bo\"", "mail.example.org", "a*org", "/^cy/"]
            ),
        ),
        9 => format!("{}:2024-03-{}", pick(random, &["before", "since", "on"]), random.u8(1..29)),
        10 => format!("{}:{}", pick(random, &["larger", "smaller"]), random.u16(200..600)),
        11 => pick(
            random,
            &["mark:read", "mark:unread", "mark:!", "mark:new", "group:g1", "tag:work"],
        )
        .into(),
        12 => format!("id:{}@example.org", random.u8(..150)),
        13 | 14 => format!("{}{}", pick(random, PATCH_KEYS), word(random)),
        15 => {
            let key = pick(random, PATCH_KEYS);
            format!("{key}\"{} {}\"", pick(random, WORDS), pick(random, WORDS))
        }
        16 => pick(random, PATCH_TERMS).into(),
        _ => pick(
            random,
            &[
                "has:attachment",
                "attachment:net",
                "mimetype:html",
                "list:ring",
                "/lea.s/",
                "subject:/^fix/",
                "++",
            ],
        )
        .into(),
    }
}

#[derive(Default)]
struct FakeMirror {
    groups: BTreeMap<GroupId, (GroupName, GroupMarks)>,
    messages: BTreeMap<ArticleId, String>,
}

impl FakeMirror {
    fn add(&mut self, group: u32, text: String) -> ArticleId {
        let name = GroupName::new("s", format!("g{group}"));
        let (_, marks) = self.groups.entry(GroupId(group)).or_insert((name, GroupMarks::default()));
        let id = ArticleId::new(GroupId(group), marks.present.len() as u32 + 1);
        marks.present.insert(id.number);
        self.messages.insert(id, text);
        id
    }

    fn index(&self, index: &Index, ids: &[ArticleId]) {
        let update = index.update(0).unwrap().unwrap();
        for (id, overview) in self.overviews(ids).unwrap() {
            update.add(id, &overview, &self.message(id).unwrap()).unwrap();
        }
        update.finish().unwrap();
    }

    /// With `snapshot` for what it covers, and the scanner for the rest.
    fn hits(&self, query: &Query, snapshot: Option<&Snapshot>, order: Order) -> Vec<Hit> {
        let control = Control::default();
        let scan = Scan::new(self, &control);
        let mut shares = vec![Share {
            engine: &scan,
            articles: self.messages.keys().copied().collect(),
            expr: &query.expr,
        }];
        if let Some(snapshot) = snapshot {
            shares[0].articles -= snapshot.coverage();
            shares.push(Share {
                engine: snapshot,
                articles: snapshot.coverage().clone(),
                expr: &query.expr,
            });
        }
        Search { query, shares, mirror: self, control: &control }.hits(order).unwrap()
    }
}

impl Mirror for FakeMirror {
    fn group(&self, id: GroupId) -> Folder<'_> {
        Folder { id, name: &self.groups[&id].0, marks: &self.groups[&id].1, place: None }
    }

    fn overviews(&self, ids: &[ArticleId]) -> Result<Vec<(ArticleId, Overview)>> {
        Ok(ids.iter().map(|&id| (id, self.message(id).unwrap().overview(1_710_000_000))).collect())
    }

    fn message(&self, id: ArticleId) -> Option<Message> {
        Some(Message::parse(self.messages[&id].clone().into(), None))
    }
}

fn parse(text: &str) -> Query {
    let now = jiff::Timestamp::UNIX_EPOCH.to_zoned_datetime(jiff::tz::TimeZone::UTC);
    let addresses_of =
        |name: &str| Vec::from_iter((name == "lee").then(|| "bo@example.org".into()));
    topi_query::parse(text, &Context { now, addresses_of: &addresses_of }).unwrap()
}

fn engines_agree(seed: u64) {
    let mut random = Rng::with_seed(seed);
    let mut mail = FakeMirror::default();
    let mut ids = Vec::new();
    for _ in 0..60 {
        let id = mail.add(random.u32(1..4), invent_message(&mut random));
        let marks = &mut mail.groups.get_mut(&id.group).unwrap().1;
        for mark in [Mark::Read, Mark::Ticked, Mark::Recent] {
            marks.get_mut(mark).extend(random.bool().then_some(id.number));
        }
        marks.tags.entry("work".into()).or_default().extend(random.bool().then_some(id.number));
        ids.push(id);
    }
    // Built in steps, with removals and returns, and a few articles left out.
    let folder = tempfile::TempDir::new().unwrap();
    let index = Index::open(folder.path()).unwrap();
    mail.index(&index, &ids[..35]);
    let mut update = index.update(0).unwrap().unwrap();
    update.remove(&ids[28..35].iter().copied().collect());
    update.finish().unwrap();
    mail.index(&index, &ids[30..]);
    let snapshot = index.snapshot().unwrap();
    assert_eq!(snapshot.coverage().len(), 58);

    let mut telling = 0;
    for _ in 0..300 {
        let modifier =
            pick(&mut random, &["", "", "", "", "", "thread:t", "limit:7", "limit:1", "grep:Bcc"]);
        let text = format!("{} {modifier}", invent_query(&mut random, 3));
        let query = parse(&text);
        let scanned = mail.hits(&query, None, Order::Newest);
        assert_eq!(
            mail.hits(&query, Some(&snapshot), Order::Newest),
            scanned,
            "seed {seed}: {text}"
        );
        telling += usize::from((1..50).contains(&scanned.len()));
    }
    assert!(telling > 150, "only {telling} queries matched some articles and not others");
}

#[test]
fn index_and_scan_agree() {
    std::thread::scope(|scope| {
        (1..=4).for_each(|seed| drop(scope.spawn(move || engines_agree(seed))))
    });
}

fn numbers(hits: &[Hit]) -> Vec<(u32, u32)> {
    hits.iter().map(|hit| (hit.id.group.0, hit.id.number)).collect()
}

#[test]
fn messages_without_an_id_are_no_copies_and_survive_thread_search() {
    let mut mail = FakeMirror::default();
    for (group, text) in
        [(1, "Message-ID: <>\n\nhit"), (2, "Message-ID: <>\n\nhit"), (2, "Message-ID:\n\nother")]
    {
        mail.add(group, text.into());
    }
    assert_eq!(numbers(&mail.hits(&parse("hit thread:t"), None, Order::Oldest)), [(1, 1), (2, 1)]);
}

#[test]
fn copies_fold_threads_cross_groups_and_subjects_rank_first() {
    let mut mail = FakeMirror::default();
    let ids = [
        mail.add(1, "Message-ID: <a>\nSubject: leak\n\nsome other words".into()),
        mail.add(1, "Message-ID: <b>\nReferences: <a> <lost>\n\nthe leak".into()),
        mail.add(2, "Message-ID: <a>\nSubject: leak\n\nsome other words".into()),
        mail.add(2, "Message-ID: <c>\nIn-Reply-To: <lost>\n\nfixed".into()),
        mail.add(2, "Message-ID: <d>\n\nunrelated".into()),
    ];
    let folder = tempfile::TempDir::new().unwrap();
    let index = Index::open(folder.path()).unwrap();
    mail.index(&index, &ids);
    let snapshot = index.snapshot().unwrap();
    let hits = mail.hits(&parse("fixed thread:t"), Some(&snapshot), Order::Oldest);
    assert_eq!((numbers(&hits), &hits[0].copies[..]), (vec![(1, 1), (1, 2), (2, 2)], &ids[2..3]));
    assert_eq!(
        numbers(&mail.hits(&parse("leak"), Some(&snapshot), Order::Relevance)),
        [(1, 1), (1, 2)]
    );
}

#[test]
fn a_foretaste_is_the_newest_hits_of_a_query_that_has_many() {
    let mut mail = FakeMirror::default();
    let mut add = |number: i64| {
        let date = jiff::Timestamp::from_second(1_700_000_000 + number * 600).unwrap();
        let words = [(2, "even"), (100, "round")]
            .map(|(step, it)| if number % step == 0 { it } else { "" });
        mail.add(1, format!("Date: {}\n\n{}", date.strftime("%d %b %Y %T +0000"), words.join(" ")))
    };
    let ids = Vec::from_iter((0..3000).map(&mut add));
    let folder = tempfile::TempDir::new().unwrap();
    let index = Index::open(folder.path()).unwrap();
    mail.index(&index, &ids);
    let (snapshot, control) = (index.snapshot().unwrap(), Control::default());
    let foretaste = |text: &str, many| {
        let (query, articles) = (&parse(text), snapshot.coverage().clone());
        let shares = vec![Share { engine: &snapshot, articles, expr: &query.expr }];
        Search { query, shares, mirror: &mail, control: &control }.foretaste(many).unwrap()
    };
    let (first, all) =
        (foretaste("even", 1400), mail.hits(&parse("even"), Some(&snapshot), Order::Newest));
    assert!((1000..1100).contains(&first.len()) && all.starts_with(&first), "{}", first.len());
    assert!(foretaste("even", 1600).is_empty() && foretaste("round", 1).is_empty());
}

//! Ranking, and the hits that forgive bare words.

use topi_core::flows::find::Typed;
use topi_core::flows::scope::Scope;
use topi_core::{Client, LastWord, Paths, Task};
use topi_reader::{Reader, SearchOptions, Showing};
use topi_testkit::{Dovecot, Home, Proxy};

use super::{found, refusal, said};
use crate::fixture::{CONFIG, configure, empty_home, filler, hits, mbox, message, search};
use crate::selections::add_imap;

pub fn home_with(engine: &str, messages: &[String]) -> Home {
    let home = empty_home();
    home.write("config.toml", format!("{CONFIG}search.engine = '{engine}'\n"));
    for (text, number) in messages.iter().zip(100..) {
        home.write(format!("mail/cur/{number}.a:2,"), text);
    }
    home
}

fn notes(bodies: &[&str]) -> Vec<String> {
    bodies.iter().zip(1..).map(|(body, id)| message(id, &[], "Ann", "Note", body)).collect()
}

fn fuzzy(home: &Home, query: &str) -> Vec<u32> {
    found(home, &["--fuzzy", query])
}

#[test]
fn bare_words_may_be_inflected_misspelt_or_transliterated_whatever_the_engine() {
    let messages = notes(&[
        "We are hoping that the copies arrive.",
        "Die Rechnungen liegen bei Herrn Özbay.",
        "A 3.5mm jack.",
        "Take 3 eggs and 5 figs.",
        "Отчёт по новым договорам прислал Иванов.",
        "Les chambres sont réservées.",
        "The restaurant is non-smoking, says Mueller.",
        "A zerocopy path, 20 cm long.",
        "Toplantılar ertelendi.",
        "会議室を予約",
    ]);
    for engine in ["index", "scan"] {
        let home = home_with(engine, &messages);
        let reader = Reader::open_in(home.path("")).unwrap();
        for (query, id, correction) in [
            ("hope", 1, None),
            ("copy", 1, None),
            ("arrive tomorrow", 1, None),
            ("Rechnung", 2, None),
            ("Oezbay", 2, None),
            ("3.5", 3, None),
            ("договоры", 5, None),
            ("Ivanov", 5, None),
            ("réserver", 6, None),
            ("Müller", 7, None),
            ("nonsmoking", 7, None),
            ("from:ann restuarant", 7, Some("from:ann restaurant")),
            ("resterant Zulu", 7, Some("restaurant Zulu")),
            ("zero-copy", 8, None),
            ("20cm", 8, None),
            ("toplantı", 9, None),
            ("会議予約", 10, None),
        ] {
            let found = reader.search_fuzzy(query, &SearchOptions::default(), Showing::Articles);
            let found = found.unwrap().value;
            let hits = Vec::from_iter(found.hits.iter().map(|it| (it.article.number, it.exact)));
            // A piece of a term may find more.
            let expected = if query.contains('-') { &hits[..1] } else { &hits };
            assert_eq!(
                (expected, found.correction.as_deref()),
                (&[(id, false)][..], correction),
                "{engine}: {query}"
            );
        }
    }
}

#[test]
fn each_signal_decides_between_messages_that_are_otherwise_alike() {
    let padding = "so it goes on and on for a good while until at last";
    let mut messages = vec![
        message(1, &[], "Ann", "Note", &format!("red kite {padding}")),
        message(2, &[], "Ann", "Note", &format!("red {padding} kite")),
        message(3, &[], "Ann", "Note", "walrus\n> other"),
        message(4, &[], "Ann", "Note", "other\n> walrus"),
        message(5, &[], "Ann", "Note", "piano"),
        message(6, &[5], "Ann", "Note", "tuner"),
        message(7, &[], "Ann", "Note", "piano"),
        message(8, &[], "Ann", "Note", "tuner"),
        message(9, &[], "Cy", "Note", "gazebo"),
        message(10, &[], "Di", "Note", "gazebo"),
        message(11, &[], "Bo", "Note", "hello").replace("To: list@", "To: cy@"),
        message(12, &[], "Ann", "Note", "The cheetah is here, and so is the zebra."),
        message(13, &[], "Ann", "The note", "cheetah"),
        message(14, &[], "Ann", "Note", "otter x"),
        message(15, &[], "Ann", "Note", "otter").replace("15 Mar 2024", "15 Mar 2014"),
        message(16, &[], "Ann", "Note", "otters"),
    ];
    messages.extend(
        filler(20)
            .iter()
            .map(|text| text.replace("\n\nx", &format!("\n\nthe {padding} {padding}"))),
    );
    let home = home_with("index", &messages);
    configure(&home, "[identity]\naddress = 'bo@example.org'");
    let ranked = |query| hits(&home, &["--sort=relevance", query]);
    assert_eq!(ranked("red kite"), [1, 2], "nearness");
    assert_eq!(ranked("walrus"), [3, 4], "own text");
    assert_eq!(fuzzy(&home, "piano tuner"), [6, 5, 8, 7], "the rest of the thread");
    assert_eq!(ranked("gazebo"), [9, 10], "someone written to");
    assert_eq!(ranked("the or cheetah or zebra")[..2], [12, 13], "a rare word beats a subject");
    assert_eq!(fuzzy(&home, "otter"), [14, 15, 16], "recency, and exact hits first");
    assert_eq!(found(&home, &["--fuzzy", "--sort=oldest", "otter"]), [15, 14, 16]);
    assert_eq!(found(&home, &["--fuzzy", "--limit=1", "otter"]), [14]);
}

#[test]
fn fuzzy_hits_are_labelled_and_nothing_else_sees_them() {
    let home =
        home_with("index", &notes(&["an invoice", "two invoices", "a receipt", "an invoice"]));
    std::fs::create_dir_all(home.path("mail/.Trash/cur")).unwrap();
    std::fs::rename(home.path("mail/cur/103.a:2,"), home.path("mail/.Trash/cur/103.a:2,")).unwrap();
    let exact = search(&home, &["--fuzzy", "invoice"])
        .json()
        .map(|it| it["exact"] == true)
        .collect::<Vec<_>>();
    assert_eq!(exact, [true, false]);
    assert_eq!(
        home.run(&["search", "--fuzzy", "--line-format=%N", "invoice"]).stdout,
        "  1\n~ 2\n"
    );
    assert_eq!(fuzzy(&home, "invoices in:trash"), [4]);
    home.write("old.mbox", mbox(&notes(&["a letter", "its invoices"])));
    assert_eq!(found(&home, &["--fuzzy", "-g", "./old.mbox", "invoice"]), [2]);
    assert_eq!(fuzzy(&home, "\"invoices\""), [2]);
    assert_eq!(said(&home, &["--fuzzy", "reciept"]), "topi: did you mean: receipt\n");
    assert_eq!(home.output(&["search", "--count", "reciept"]), "0\n");
    assert!(
        home.run(&["mark", "read", "--query", "reciept"]).status == 0
            && hits(&home, &["is:read"]).is_empty()
    );
    for other in ["--count", "--save=x", "--facets"] {
        assert!(refusal(&home, &["search", "--fuzzy", other, "a"]).contains("cannot be used with"));
    }
    // Only a terminal gets the hint.
    assert_eq!(home.output(&["search", "reciept"]), "");
    let mut screen = home.open(&["search", "reciept"]);
    screen.see("no exact hits; --fuzzy shows 1 fuzzy hit").see("did you mean: receipt");
}

#[test]
fn mail_that_is_not_held_is_found_by_its_headers_and_that_is_said() {
    let (home, dovecot) = (empty_home(), Dovecot::start(""));
    let letters = [
        message(1, &[], "Ann", "Invoices", "For March."),
        message(2, &[], "Bo", "Hello", "Two invoices."),
    ];
    dovecot.append("INBOX", &letters);
    home.write("config.toml", "");
    add_imap(&home, dovecot.port);
    let ran = search(&home, &["--fuzzy", "--snippets", "invoice"]);
    assert_eq!(Vec::from_iter(ran.json().map(|it| it["snippet"].clone())), ["For March."]);
    assert!(
        ran.stderr.contains("for 2 articles not held here, fuzzy hits go by the headers alone")
    );
    configure(&home, "hold-text = true");
    home.output(&["sync"]);
    assert_eq!(hits(&home, &["--fuzzy", "invoice"]), [1, 2]);
}

#[test]
fn a_message_with_several_labels_is_one_fuzzy_hit_under_each() {
    let (home, dovecot) = (empty_home(), Dovecot::gmail());
    dovecot.imap(&["CREATE Work"]);
    dovecot.append("INBOX", &notes(&["two invoices", "more invoices and a receipt"]));
    dovecot.imap(&["SELECT INBOX", "COPY 2 Work"]);
    let proxy = Proxy::before(dovecot.port);
    proxy.imitate_gmail(&dovecot);
    home.write("config.toml", "");
    add_imap(&home, proxy.port);
    configure(&home, "hold-text = true");
    home.output(&["sync"]);
    for (group, expected) in [("*", &[1, 2][..]), ("INBOX", &[1, 2]), ("Work", &[2])] {
        assert_eq!(hits(&home, &["--fuzzy", &format!("invoice group:{group}")]), expected);
    }
    assert_eq!(hits(&home, &["--fuzzy", "-g", "Work", "invoice"]), [2]);
}

#[test]
fn a_word_that_is_still_being_typed_is_completed_and_not_corrected() {
    let home = home_with("index", &notes(&["the restaurant", "a rest", "the rusta", "a table"]));
    let (client, task) = (Client::open(Paths::under(&home.path(""))).unwrap(), &Task::default());
    let within = &Scope::Everywhere.contents(&client, task).unwrap().articles;
    let typed = |text, last_word| {
        let fuzzy =
            Typed { text, within, named: &[] }.fuzzy(&client, &[], last_word, 9, task).unwrap();
        let mut numbers = Vec::from_iter(fuzzy.hits.iter().map(|hit| hit.id.number));
        numbers.sort();
        (numbers, fuzzy.correction)
    };
    assert_eq!(
        typed("tabel restaur", LastWord::Unfinished),
        (vec![1, 4], Some("table restaur".into()))
    );
    assert_eq!(typed("resta", LastWord::Unfinished).1, None);
    assert!(!typed("resta", LastWord::Whole).0.contains(&1));
}

#[test]
fn messages_like_one_share_its_rare_words() {
    let home = home_with(
        "index",
        &[
            notes(&[
                "The boiler leaks, and the plumber is late.\n> the concert tickets",
                "The plumber has mended the boiler.",
                "The concert tickets have come.",
                "A boiler for sale.",
            ]),
            filler(10).iter().map(|text| text.replace("\n\nx", "\n\nthe end")).collect(),
        ]
        .concat(),
    );
    let reader = Reader::open_in(home.path("")).unwrap();
    let found = reader.similar("INBOX", 1, &SearchOptions::default().limit(2), Showing::Snippets);
    let hits = found.unwrap().value.hits;
    assert_eq!(Vec::from_iter(hits.iter().map(|hit| hit.article.number)), [2, 4]);
    let snippet = hits[1].snippet.as_ref().unwrap();
    assert_eq!(&snippet.text[snippet.matches[0].clone()], "boiler");
}

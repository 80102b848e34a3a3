//! The engine `opensearch`. The tests on real nodes are left to `scripts/test-cluster`.
//!
//! A node takes many seconds to start, so each of those tests is a row of cases on one cluster, and
//! each case has an index of its own.

mod fail_over;
mod faults;
mod feeding;
mod searching;

use std::sync::{Arc, Mutex};

use topi_testkit::opensearch::{Front, OpenSearch, Request, SMALL};
use topi_testkit::{Home, free_port};

use crate::fixture::{CONFIG, empty_home, mbox};

/// The server `mail`, which is a Maildir, with these settings for the engine.
fn configure(home: &Home, settings: &str) {
    home.write(
        "config.toml",
        format!("{CONFIG}[server.mail.search]\nengine = 'opensearch'\n{settings}"),
    );
}

fn settings(url: &str, index: &str) -> String {
    format!("url = '{url}'\nindex = '{index}'\nshards = 2\ntimeout = 120\n")
}

/// Puts messages in the inbox, in files that are numbered from `first` on.
fn deliver(home: &Home, first: usize, messages: &[String]) {
    for name in ["cur", "new", "tmp"] {
        std::fs::create_dir_all(home.path("mail").join(name)).unwrap();
    }
    for (message, number) in messages.iter().zip(first..) {
        home.write(format!("mail/cur/{number}.a:2,"), message);
    }
}

fn maildir_home(settings: &str, messages: &[String]) -> Home {
    let home = empty_home();
    configure(&home, settings);
    deliver(&home, 0, messages);
    home
}

/// An mbox is much quicker to fill than a Maildir.
fn mbox_home(settings: &str, messages: &[String]) -> Home {
    let home = empty_home();
    home.write("mail", mbox(messages));
    configure(&home, settings);
    home.write("config.toml", home.read("config.toml").replace("maildir", "mbox"));
    home
}

/// Small messages, seven to a date, in which every third has the word `third`.
fn numbered(numbers: std::ops::Range<usize>) -> Vec<String> {
    let message = |number: usize| {
        let date = jiff::Timestamp::from_second(1_700_000_000 + number as i64 / 7 * 600).unwrap();
        format!(
            "From: ann@example.org\nSubject: Note {number}\nDate: {}\nMessage-ID: <{number}@example.org>\n\nevery {}\n",
            date.strftime("%d %b %Y %T +0000"),
            if number.is_multiple_of(3) { "third" } else { "other" },
        )
    };
    numbers.map(message).collect()
}

fn ids(home: &Home, arguments: &[&str]) -> Vec<String> {
    home.column(&[&["search"], arguments].concat(), "message_id")
}

fn count(home: &Home, query: &str) -> usize {
    home.output(&["search", "--count", query]).trim().parse().unwrap()
}

/// Asserts that the cluster answers for every article.
fn assert_all_fed(home: &Home) {
    let plan = home.output(&["search", "--explain", "word"]);
    let engines = Vec::from_iter(plan.lines().filter(|line| line.starts_with("engine ")));
    assert!(matches!(engines[..], [only] if only.starts_with("engine opensearch")), "{plan}");
}

/// A front that passes everything on, and keeps each request with the size of its reply.
struct Watch {
    url: String,
    log: Arc<Mutex<Vec<(Request, usize)>>>,
}

impl Watch {
    fn before(cluster: &OpenSearch) -> Self {
        let (port, log) = (cluster.ports[0], Arc::<Mutex<Vec<_>>>::default());
        let kept = log.clone();
        let front = Front::start(move |request| {
            let reply = request.send_to(port)?;
            kept.lock().unwrap().push((request, reply.body.len()));
            Some(reply)
        });
        Self { url: front.url(), log }
    }

    fn take(&self) -> Vec<(Request, usize)> {
        std::mem::take(&mut self.log.lock().unwrap())
    }

    /// How many documents have been created and deleted since the last look.
    fn take_changes(&self) -> [usize; 2] {
        let sent = String::from_iter(self.take().into_iter().map(|(request, _)| request.body));
        ["{\"create\":", "{\"delete\":"].map(|action| sent.matches(action).count())
    }
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn on_one_node() {
    type Case = fn(&OpenSearch);
    let cases: &[(&str, Case)] = &[
        ("terms", searching::every_kind_of_term_gives_the_hits_of_scan),
        ("fuzzy", searching::fuzzy_hits_snippets_and_facets),
        ("imap", searching::a_client_that_only_searches_fetches_what_it_shows),
        ("news", searching::news_is_searched_by_its_text),
        ("changes", feeding::a_sync_sends_only_what_has_changed),
        ("machines", feeding::machines_with_other_numbers_share_an_index),
        ("secrets", feeding::decrypted_text_and_drafts_are_never_sent),
        ("resuming", faults::a_feed_that_is_cut_short_is_taken_up),
        ("busy", faults::what_a_busy_cluster_turns_away_is_sent_again),
        ("login", faults::tls_and_a_login),
        ("deleted", faults::an_index_that_is_deleted_during_a_feed_gives_no_wrong_hits),
        ("foreign", faults::an_index_of_another_program_is_left_alone),
    ];
    let cluster = &OpenSearch::start(1, SMALL);
    let mut failed = Vec::new();
    for cases in cases.chunks(4) {
        std::thread::scope(|threads| {
            let running = Vec::from_iter(
                cases.iter().map(|(name, case)| (name, threads.spawn(|| case(cluster)))),
            );
            failed.extend(
                running.into_iter().filter_map(|(name, it)| it.join().err().map(|_| *name)),
            );
        });
    }
    assert!(failed.is_empty(), "these cases failed: {failed:?}");
}

#[test]
fn a_cluster_that_is_down_makes_the_result_partial_unless_the_mail_is_read() {
    let url = format!("http://127.0.0.1:{}", free_port());
    let home = maildir_home(&settings(&url, "down"), &numbered(0..3));
    for command in [&["sync"][..], &["search", "third"]] {
        let ran = home.run(command);
        assert!(ran.status == 3 && ran.stderr.contains(&format!("OpenSearch at {url}")), "{ran:?}");
    }
    let ran = home.run(&["doctor"]);
    assert!(ran.status != 0 && ran.stdout.contains(&format!("OpenSearch at {url}")), "{ran:?}");
    for option in ["--exact", "--unplugged"] {
        let ran = home.run(&["search", option, "--count", "third"]);
        assert_eq!((ran.status, &*ran.stdout), (0, "1\n"), "{ran:?}");
    }
}

#[test]
fn bad_settings_are_named_and_no_password_is_shown() {
    for (settings, reason) in [
        ("", "needs search.url"),
        ("url = 'http://search.example.org'", "must start with https://"),
        (
            "url = 'http://localhost'\nnodes = ['https://ann:hunter2@example.org']",
            "search.nodes: it has a login",
        ),
        ("url = 'http://localhost'\nindex = '*'", "bad search.index"),
        ("url = 'http://localhost'\nshards = 0", "1 or more"),
    ] {
        let ran = maildir_home(settings, &[]).run(&["groups"]);
        assert!(ran.status == 2 && ran.stderr.contains(reason), "{ran:?}");
        assert!(!ran.stderr.contains("hunter2"), "{ran:?}");
    }
}

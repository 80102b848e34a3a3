//! Searching several servers at once, through notmuch, and with no index.

use std::path::Path;

use topi_testkit::{Home, Inn};

use crate::bench::imap::serve;
use crate::measure::{TARGETS, at_most, command, medians, timed, unpack};

const WORD: &str = "mseal";
/// Dovecot's time varies by as much as the target allows, so a few runs would tell nothing.
const DOVECOT_RUNS: usize = 25;
const POSTS: usize = 300;
/// The benchmark searches for whichever of these words has nearest to 50 hits.
const CANDIDATES: &str = "landlock futex epoll seccomp inotify sendfile getrandom userfaultfd fanotify memfd \
                          pidfd iconv locale strtol quotactl hugepage keyring timerfd eventfd signalfd";

/// Prints a row for each name and command line, and gives the median seconds.
fn rows<const N: usize>(home: &Home, runs: usize, searches: [(&str, String); N]) -> [f64; N] {
    let round = || searches.each_ref().map(|(_, line)| timed(&mut command(home, line)));
    let hits = round().map(|(_, output)| output.lines().count());
    let costs = medians(&Vec::from_iter((0..runs).map(|_| round().map(|(cost, _)| cost))));
    for (((name, _), cost), hits) in searches.iter().zip(costs).zip(hits) {
        println!("| {name} | {:.1} | {hits} |", cost.seconds * 1000.0);
    }
    costs.map(|cost| cost.seconds)
}

fn three_servers(home: &Home, corpus: &Path) -> f64 {
    let (dovecot, _) = serve(corpus, usize::MAX, "");
    let inn = Inn::start(&["test.talk"]);
    let post = |number| {
        format!(
            "From: ann@example.org\nSubject: Post {number}\n\n{}\n",
            if number % 50 == 0 { WORD } else { "other" }
        )
    };
    inn.post("test.talk", &(0..POSTS).map(post).collect::<Vec<_>>());
    home.write(
        "config.toml",
        format!(
            "[server.mail]\ntype = 'maildir'\npath = 'mail/linux-man'\n\
             [server.work]\ntype = 'imap'\nhost = '127.0.0.1:{}'\ntls = 'none'\nuser = 'alice'\npassword-command = ['echo', 'pw']\n\
             [server.news]\ntype = 'nntp'\nhost = '127.0.0.1:{}'\nsubscribe = ['test.*']\nagent = true\n",
            dovecot.port, inn.port
        ),
    );
    timed(&mut command(home, "topi|sync"));
    let on = |server| format!("topi|search|--server|{server}|{WORD}");
    let [alone @ .., together] = rows(
        home,
        DOVECOT_RUNS,
        [
            ("Maildir alone", on("mail")),
            ("Dovecot alone", on("work")),
            ("INN alone", on("news")),
            ("All three", format!("topi|search|{WORD}")),
        ],
    );
    together / alone.into_iter().fold(0.0, f64::max)
}

fn through_notmuch(home: &Home) -> f64 {
    let root = home.path("").display().to_string();
    home.write("nm/.keep", "");
    home.write(
        ".notmuch-config",
        format!("[database]\npath={root}nm\nmail_root={root}mail/linux-man\n"),
    );
    home.write("config.toml", "[server.mail]\ntype = 'maildir'\npath = 'mail/linux-man'\nsearch = { engine = 'notmuch', update = true }\n");
    timed(&mut command(home, "topi|sync"));
    let count = |word: &&str| {
        timed(&mut command(home, &format!("notmuch|count|\"{word}\"")))
            .1
            .trim()
            .parse::<u32>()
            .unwrap()
    };
    let word = CANDIDATES.split_whitespace().min_by_key(|word| count(word).abs_diff(50)).unwrap();
    let [notmuch, topi] = rows(
        home,
        31,
        [
            (
                &format!("notmuch, files with {word}"),
                format!("notmuch|search|--output=files|\"{word}\""),
            ),
            ("topi through notmuch", format!("topi|search|{word}")),
        ],
    );
    topi / notmuch
}

fn scan(home: &Home) -> f64 {
    home.write(
        "config.toml",
        "[server.lists]\ntype = 'maildir'\npath = 'mail'\nsearch.engine = 'scan'\n",
    );
    timed(&mut command(home, "topi|sync"));
    let [ripgrep, topi] = rows(
        home,
        9,
        [
            ("ripgrep, both lists", format!("rg|-l|-i|-w|{WORD}|mail")),
            ("topi with scan", format!("topi|search|{WORD}")),
        ],
    );
    topi / ripgrep
}

pub fn run(home: &Home, corpus: &Path) {
    for list in ["io-uring", "linux-man"] {
        unpack(home, corpus, list, &format!("mail/{list}"), usize::MAX);
    }
    timed(&mut command(home, "sync"));
    println!("| Search | Wall ms | Hits |\n|---|--:|--:|");
    let targets = [
        ("Three servers, against the slowest alone", three_servers(home, corpus), 1.2),
        ("Through notmuch, against its own time", through_notmuch(home), 2.0),
        ("Scanning, against ripgrep", scan(home), 3.0),
    ];
    println!("{TARGETS}");
    for (target, ratio, most) in targets {
        at_most(target, most, ratio, "×");
    }
}

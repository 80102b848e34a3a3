//! Searching several servers at once, through notmuch, and with no index.

use std::path::Path;

use topi_testkit::{Home, Inn};

use crate::bench_imap::serve;
use crate::measure::{command, median, timed, unpack, verdict};

const WORD: &str = "mseal";
const POSTS: usize = 300;
/// Of these, the one with nearest to 50 hits is asked for.
const CANDIDATES: &str = "landlock futex epoll seccomp inotify sendfile getrandom userfaultfd fanotify memfd \
                          pidfd iconv locale strtol quotactl hugepage keyring timerfd eventfd signalfd";

/// Prints a row, and gives the median seconds.
fn row(home: &Home, name: &str, runs: usize, line: &str) -> f64 {
    let (cost, output) = median(runs, || timed(&mut command(home, line)));
    println!("| {name} | {:.1} | {} |", cost.seconds * 1000.0, output.lines().count());
    cost.seconds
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
    let alone = [("Maildir alone", "mail"), ("Dovecot alone", "work"), ("INN alone", "news")]
        .map(|(name, server)| row(home, name, 5, &format!("topi|search|--server|{server}|{WORD}")));
    row(home, "All three", 5, &format!("topi|search|{WORD}"))
        / alone.into_iter().fold(0.0, f64::max)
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
    let own = row(
        home,
        &format!("notmuch, files with {word}"),
        21,
        &format!("notmuch|search|--output=files|\"{word}\""),
    );
    row(home, "topi through notmuch", 21, &format!("topi|search|{word}")) / own
}

fn scan(home: &Home) -> f64 {
    home.write(
        "config.toml",
        "[server.lists]\ntype = 'maildir'\npath = 'mail'\nsearch.engine = 'scan'\n",
    );
    timed(&mut command(home, "topi|sync"));
    let ripgrep = row(home, "ripgrep, both lists", 5, &format!("rg|-l|-i|-w|{WORD}|mail"));
    row(home, "topi with scan", 5, &format!("topi|search|{WORD}")) / ripgrep
}

pub fn run(home: &Home, corpus: &Path) {
    for list in ["io-uring", "linux-man"] {
        unpack(home, corpus, list, &format!("mail/{list}"), usize::MAX);
    }
    timed(&mut command(home, "sync"));
    println!("| Search | Wall ms | Hits |\n|---|--:|--:|");
    let targets = [
        ("Three servers in at most 1.2 times the slowest alone", three_servers(home, corpus), 1.2),
        ("Through notmuch in at most twice its own time", through_notmuch(home), 2.0),
        ("`scan` in at most 3 times ripgrep's time", scan(home), 3.0),
    ];
    println!("\n| Target | Measured | |\n|---|--:|---|");
    for (target, ratio, most) in targets {
        verdict(target, format!("{ratio:.2} times"), ratio <= most);
    }
}

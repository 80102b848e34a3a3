//! Deleting many local articles, beside moving them.

use std::fs;

use topi_testkit::Home;

use crate::measure::{TARGETS, at_most, command, medians, remove_state, timed};

const ARTICLES: usize = 10_000;
const ROUNDS: usize = 5;

/// A Maildir of invented mail that topi has indexed, and an empty one beside it.
fn lay_out(home: &Home) {
    remove_state(home);
    fs::remove_dir_all(home.path("mail")).ok();
    let body = "A line of the usual length, of which a message has some dozens.\n".repeat(60);
    for id in 0..ARTICLES {
        let head = format!(
            "From: ann@example.org\nSubject: Number {id}\nMessage-ID: <{id}@example.org>\n\
             Date: 5 Mar 2024 12:00:00 +0000\n"
        );
        home.write(format!("mail/from/cur/{id}.a:2,S"), format!("{head}\n{body}"));
    }
    fs::create_dir_all(home.path("mail/to/cur")).unwrap();
    home.output(&["sync"]);
    timed(&mut home.other_command("sync", &[]));
}

pub fn run(home: &Home) {
    home.write("config.toml", "[server.mail]\ntype = 'maildir'\npath = 'mail'\n");
    let time = |line: &str| {
        let (cost, output) = timed(&mut command(home, line));
        assert!(output.starts_with(&format!("{ARTICLES} articles")), "{line}: {output}");
        cost
    };
    let round = |_| {
        lay_out(home);
        let moving = time(&format!("topi|move|mail:to|-g|mail:from|1-{ARTICLES}"));
        lay_out(home);
        [moving, time(&format!("topi|delete|-g|mail:from|1-{ARTICLES}")), time("topi|undelete")]
    };
    let [moving, deleting, undeleting] = medians(&Vec::from_iter((0..ROUNDS).map(round)));
    println!("| 10,000 articles in a Maildir | Wall s |\n|---|--:|");
    for (name, cost) in [("Move", &moving), ("Delete", &deleting), ("Undelete", &undeleting)] {
        println!("| {name} | {:.1} |", cost.seconds);
    }
    println!("{TARGETS}");
    at_most("Deleting 10,000, against moving them", 2.0, deleting.seconds / moving.seconds, "×");
}

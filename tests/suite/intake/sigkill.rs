//! SIGKILL in the middle of fetching loses nothing, and files nothing twice.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::process::Stdio;

use topi_testkit::Dovecot;

use super::network_sources::source;
use super::*;

const ROUNDS: usize = 30;
const PER_ROUND: usize = 8;
/// Every other message is crossposted.
const RULES: &str =
    "[split]\nduplicates = 'delete'\nfancy = '(& \"all\" (to \"even\" \"even\"))'\n";

/// Rises with each step that any message takes: by six or seven on its whole way.
fn progress(home: &Home, source: &str) -> usize {
    let count = |path: String| fs::read_dir(home.path(path)).map_or(0, Iterator::count);
    let stages = ["tmp", "new", "cur", "kept/cur"].into_iter().zip([1, 3, 4, 5]);
    let in_box =
        stages.map(|(stage, weight)| weight * count(format!("data/incoming/{source}/{stage}")));
    in_box.chain(["all", "even"].map(|group| count(format!("mail/{group}/cur")))).sum()
}

/// False if it was done before it got so far.
fn kill_after(home: &Home, source: &str, steps: usize) -> bool {
    let goal = progress(home, source) + steps;
    let mut topi =
        home.command(&["sync"]).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while progress(home, source) < goal && topi.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    topi.kill().unwrap();
    topi.wait().unwrap().code().is_none()
}

/// Each round adds mail to the source, whatever the last kill has left there.
fn survives_kills(home: &Home, source: &str, add: impl Fn(&[String])) {
    let mut random = fastrand::Rng::with_seed(6);
    let (mut expected, mut kills) = (Vec::new(), 0);
    for round in 0..ROUNDS {
        let message = |index| to(&format!("{round}.{index}"), ["even", "odd"][index % 2]);
        let messages = Vec::from_iter((0..PER_ROUND).map(message));
        add(&messages);
        expected.extend(messages.iter().map(|it| ("all".to_owned(), it.clone())));
        expected.extend(messages.iter().step_by(2).map(|it| ("even".to_owned(), it.clone())));
        kills += usize::from(kill_after(home, source, random.usize(1..=PER_ROUND * 11 / 2)));
        if random.bool() {
            kills += usize::from(kill_after(home, source, random.usize(1..PER_ROUND * 8)));
        }
    }
    home.output(&["sync"]);
    let mut found = stored(home);
    found.sort();
    expected.sort();
    assert_eq!(found.len(), expected.len());
    assert!(found == expected);
    assert!(kills >= ROUNDS / 2, "only {kills} runs were cut off");
}

#[test]
fn from_a_spool() {
    let home = home_with(&format!("{SPOOL}{RULES}"));
    survives_kills(&home, "spool", |messages| {
        let mut spool =
            OpenOptions::new().create(true).append(true).open(home.path("spool")).unwrap();
        spool.write_all(mbox(messages).as_bytes()).unwrap();
    });
    assert!(home.read("spool").is_empty() && !home.path("spool.lock").exists());
}

#[test]
fn from_pop() {
    let (dovecot, ports) = Dovecot::with_pop_and_sieve();
    let home = home_with(&source("pop", ports.pop, RULES));
    survives_kills(&home, "far", |messages| dovecot.append("INBOX", messages));
    assert!(dovecot.contents("INBOX").is_empty());
}

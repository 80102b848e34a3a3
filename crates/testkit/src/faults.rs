//! Killing topi, or filling its disk, at a seeded system call, and seeing that nothing is lost.
//!
//! strace does the harm, so the program under test is the one that users run.

use std::collections::HashMap;
use std::path::Path;

use fastrand::Rng;

use crate::{Dovecot, Home, Ran};

const MESSAGES: usize = 6;
const WRITING: &str = "write,pwrite64,fsync,fdatasync,mkdir,ftruncate";
const OTHER_STEPS: &str = "rename,renameat2,unlink,unlinkat,linkat,sendto";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Kill,
    /// From that call on, for as long as the process lives.
    FullDisk,
}

pub struct Scenario {
    pub name: &'static str,
    /// Where the messages are at first: a group, `spool`, or `queue`.
    start: &'static str,
    settings: &'static str,
    command: &'static str,
    /// Where they are once the command has been run to its end.
    end: &'static str,
}

const fn scenario(
    name: &'static str,
    start: &'static str,
    command: &'static str,
    end: &'static str,
) -> Scenario {
    Scenario { name, start, settings: "", command, end }
}

pub const SCENARIOS: [Scenario; 11] = [
    scenario("first sync and index", "", "sync", "dir:a"),
    Scenario {
        settings: "[source.spool]\ntype = 'file'\npath = 'spool'\nserver = 'dir'\ngroup = 'b'",
        ..scenario("fetch from a spool", "spool", "sync", "dir:b")
    },
    scenario("move within a Maildir", "dir:a", "move dir:b --query group:dir:a", "dir:b"),
    scenario("move from a Maildir to an mbox", "dir:a", "move box:a --query group:dir:a", "box:a"),
    scenario("move out of an mbox", "box:a", "move dir:b --query group:box:a", "dir:b"),
    scenario("rewrite an mbox for marks", "box:a", "mark replied --query group:box:a", "box:a"),
    scenario("move to IMAP", "dir:a", "move far:INBOX --query group:dir:a", "far:INBOX"),
    scenario("move within IMAP", "far:INBOX", "move far:Old --query group:far:INBOX", "far:Old"),
    scenario("move from IMAP", "far:INBOX", "move dir:b --query group:far:INBOX", "dir:b"),
    Scenario {
        settings: "[[parameters]]\ngroups = ['dir:a']\ntotal-expire = true\nexpiry-wait = 'immediate'\nexpiry-target = 'box:a'",
        ..scenario("expire to a target", "dir:a", "expire", "box:a")
    },
    Scenario {
        settings: "[send]\ncommand = ['sh', '-c', 'cat >>sent']",
        ..scenario("send the queue", "queue", "sync", "")
    },
];

fn letter(number: usize) -> String {
    format!(
        "From: ann@example.org\nTo: bo@example.org\nSubject: M{number}\nDate: 5 Mar 2024 12:00:00 +0000\n\
         Message-ID: <{number}@example.org>\n\nFrom here on it is word{number} and soup.\n"
    )
}

fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

pub struct Harness<'a> {
    program: &'a Path,
    dovecot: Dovecot,
    /// For each scenario, how often its busiest thread makes each call.
    calls: HashMap<&'static str, Vec<(String, usize)>>,
}

impl<'a> Harness<'a> {
    pub fn new(program: &'a Path) -> Self {
        let dovecot = Dovecot::start("");
        dovecot.imap(&["CREATE Old"]);
        Self { program, dovecot, calls: HashMap::new() }
    }

    fn set_up(&self, scenario: &Scenario) -> Home {
        let home = Home::new(self.program);
        let mut config = "[server.dir]\ntype = 'maildir'\npath = 'dir'\n[server.box]\ntype = 'mbox'\npath = 'box'\n".to_owned();
        if scenario.name.contains("IMAP") {
            self.dovecot.doveadm(&["expunge", "-u", "alice", "mailbox", "*", "all"]);
            config += &format!(
                "[server.far]\ntype = 'imap'\nhost = '127.0.0.1:{}'\ntls = 'none'\nuser = 'alice'\npassword-command = ['echo', 'pw']\n",
                self.dovecot.port
            );
        }
        home.write("config.toml", config + scenario.settings);
        ["dir/a/cur/.keep", "dir/b/cur/.keep", "box/a"]
            .iter()
            .for_each(|path| home.write(path, ""));
        let letters: Vec<String> = (1..=MESSAGES).map(letter).collect();
        let entry = |text: &String| {
            format!(
                "From ann@example.org Tue Mar  5 09:07:00 2024\n{}\n",
                text.replace("\nFrom ", "\n>From ")
            )
        };
        match scenario.start {
            "spool" => home.write("spool", letters.iter().map(entry).collect::<String>()),
            "box:a" => home.write("box/a", letters.iter().map(entry).collect::<String>()),
            "far:INBOX" => self.dovecot.append("INBOX", &letters),
            "queue" => letters.iter().for_each(|text| {
                home.write("letter", text);
                home.run(&words("--unplugged send letter"));
            }),
            _ => letters
                .iter()
                .zip(1..)
                .for_each(|(text, number)| home.write(format!("dir/a/cur/{number}:2,"), text)),
        }
        if scenario.start.contains(':') {
            home.output(&words("mark read --query *"));
            home.output(&words(if scenario.command == "expire" {
                "mark saved --query subject:m1"
            } else {
                "mark dormant --query subject:m1"
            }));
        }
        home
    }

    fn traced(home: &Home, scenario: &Scenario, options: &[&str]) -> Ran {
        let topi = home.command(&words(scenario.command));
        let mut strace =
            home.other_command("strace", &["-f", "-qq", "--detach-on=execve", "-o", "trace"]);
        Ran::of(strace.args(options).arg(topi.get_program()).args(topi.get_args()))
    }

    fn count_calls(&self, scenario: &Scenario) -> Vec<(String, usize)> {
        let home = self.set_up(scenario);
        let ran = Self::traced(
            &home,
            scenario,
            &["-s0", "-e", &format!("trace={WRITING},{OTHER_STEPS}")],
        );
        assert_eq!(ran.status, 0, "{}: {ran:?}", scenario.name);
        let (trace, mut by_thread) = (home.read("trace"), HashMap::new());
        for (start, _) in trace.lines().filter_map(|line| line.split_once('(')) {
            if let [thread, call] = Vec::from_iter(start.split_whitespace())[..] {
                *by_thread.entry((call, thread)).or_insert(0) += 1;
            }
        }
        let mut calls: Vec<_> =
            by_thread.into_iter().map(|((call, _), count)| (call.to_owned(), count)).collect();
        calls.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.cmp(&a.1)));
        calls.dedup_by(|a, b| a.0 == b.0);
        calls
    }

    /// Panics if anything was lost. False if the command ended before the chosen call.
    pub fn round(&mut self, scenario: &Scenario, fault: Fault, seed: u64) -> bool {
        if !self.calls.contains_key(scenario.name) {
            self.calls.insert(scenario.name, self.count_calls(scenario));
        }
        let mut random = Rng::with_seed(seed);
        let fitting = self.calls[scenario.name]
            .iter()
            .filter(|(call, _)| fault == Fault::Kill || WRITING.split(',').any(|it| it == call));
        let (call, count) = random.choice(Vec::from_iter(fitting)).unwrap();
        let nth = random.usize(1..=*count);
        let harm = if fault == Fault::Kill {
            format!("signal=KILL:when={nth}")
        } else {
            format!("error=ENOSPC:when={nth}+")
        };
        let home = self.set_up(scenario);
        let ran = Self::traced(
            &home,
            scenario,
            &["-e", &format!("trace={call}"), "-e", &format!("inject={call}:{harm}")],
        );
        let case = format!("{}, {fault:?} at {call} {nth} (seed {seed}): {ran:?}", scenario.name);
        assert_ne!(ran.status, 101, "{case}");
        let was_harmed = ran.status != 0 || home.read("trace").contains("INJECTED");
        home.run(&["sync"]);
        if scenario.start == "queue" {
            check_sent(&home, &case);
        } else {
            let again = home.run(&words(scenario.command));
            assert_eq!(again.status, 0, "{case}, then {again:?}");
            check_kept(&home, scenario, &case);
        }
        was_harmed
    }
}

/// Each went once, or is a draft that the user will be asked about.
fn check_sent(home: &Home, case: &str) {
    let sent = std::fs::read_to_string(home.path("sent")).unwrap_or_default();
    let drafts = home.run(&words("list drafts:drafts --all --line-format %S")).stdout
        + &home.run(&words("list drafts:queue --all --line-format %S")).stdout;
    for number in 1..=MESSAGES {
        let times = sent.matches(&format!("word{number} and soup.")).count();
        assert!(
            times == 1 || (times == 0 && drafts.contains(&format!("M{number}"))),
            "M{number} went {times} times; {case}"
        );
    }
}

fn check_kept(home: &Home, scenario: &Scenario, case: &str) {
    let list = |line: &str| {
        let ran = home.run(&words(line));
        assert_eq!(ran.status, 0, "{case}, then {line}: {ran:?}");
        let mut lines: Vec<String> = ran.stdout.lines().map(String::from).collect();
        lines.sort();
        lines
    };
    let all: Vec<String> =
        (1..=MESSAGES).map(|number| format!("{}/M{number}", scenario.end)).collect();
    let groups = list("groups --format json");
    let total: u64 = groups
        .iter()
        .map(|line| {
            serde_json::from_str::<serde_json::Value>(line).unwrap()["total"].as_u64().unwrap()
        })
        .sum();
    assert_eq!(total, MESSAGES as u64, "{case}: {groups:?}");
    assert_eq!(list("search body:soup --line-format %G/%S"), all, "by index; {case}");
    assert_eq!(list("search body:/^From.here.*soup/ --line-format %G/%S"), all, "by scan; {case}");
    if scenario.start.contains(':') {
        assert_eq!(list("search mark:read --line-format %G/%S"), all, "{case}");
        assert_eq!(list("search mark:dormant or mark:saved --line-format %S"), ["M1"], "{case}");
    }
}

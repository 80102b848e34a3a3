//! Random commands and keys, among slips of the hand, unreadable files and a refusing server.
//! Unless it was deleted for good, every message is in a group or can be undeleted.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use fastrand::Rng;
use topi_testkit::faults::without_privileges;
use topi_testkit::{Dovecot, Home, Proxy, Ran, Screen, Verdict};

use crate::fixture::{configure, empty_home, mbox, message};
use crate::selections::add_imap;

/// Three messages begin in each.
const GROUPS: [&str; 5] = ["dir:INBOX", "dir:lists", "box:old", "work:INBOX", "work:Old"];
const COUNT: u32 = 15;
const STEPS: usize = 30;
const SLIPS: [&str; 7] = ["", "  ", "-form:boss", "from:", "not", "subject:\"\"", "-is:stared"];
const BROAD: [&str; 6] = ["*", "-is:starred", "before:2000", "not from:ann", "-soup", "is:unread"];
const KEYS: [&str; 7] = ["B DEL y", "# # B DEL y", "E", "d", "!", "C-_ y", "B m Old RET C-g"];
const REFUSALS: [&str; 4] = [
    "TAG NO Request is throttled. Suggested Backoff Time: 1 milliseconds",
    "TAG NO [LIMIT] Slow down",
    "TAG NO [NOPERM] Never",
    "TAG BAD What?",
];

struct World {
    home: Home,
    proxy: Proxy,
    _dovecot: Dovecot,
    random: Rng,
    /// The groups that each message may be in.
    places: BTreeMap<u32, BTreeSet<String>>,
    /// Those that a command has said "for good" of.
    given_up: BTreeSet<u32>,
    /// For the message of a failure.
    story: Vec<String>,
}

fn letter(id: u32) -> String {
    message(id, &[], "Ann", &format!("M{id}"), &format!("Soup number {id}."))
}

impl World {
    fn new(seed: u64) -> Self {
        let (home, dovecot, random) = (empty_home(), Dovecot::start(""), Rng::with_seed(seed));
        let proxy = Proxy::before(dovecot.port);
        home.write("config.toml", "[server.dir]\ntype = 'maildir'\npath = 'dir'\n");
        configure(&home, "[server.box]\ntype = 'mbox'\npath = 'box'");
        add_imap(&home, proxy.port);
        dovecot.imap(&["CREATE Old"]);
        if seed.is_multiple_of(2) {
            dovecot.imap(&["CREATE Bin"]);
        }
        let mut places = BTreeMap::new();
        for (group, first) in GROUPS.into_iter().zip((1..).step_by(3)) {
            let (ids, (server, name)) = (first..first + 3, group.split_once(':').unwrap());
            let letters = Vec::from_iter(ids.clone().map(letter));
            match server {
                "dir" => ids.clone().for_each(|id| {
                    home.write(format!("dir/{name}/cur/15900000{id:02}.a:2,"), letter(id))
                }),
                "box" => home.write("box/old", mbox(&letters)),
                _ => dovecot.append(name, &letters),
            }
            places.extend(ids.map(|id| (id, [group.to_owned()].into())));
        }
        let story = vec![format!("seed {seed}")];
        Self { home, proxy, _dovecot: dovecot, random, places, given_up: [].into(), story }
    }

    fn run(&mut self, words: &[&str]) -> Ran {
        let offline = (self.random.u8(..5) == 0).then_some("--unplugged");
        let words = Vec::from_iter(offline.into_iter().chain(words.iter().copied()));
        let ran = Ran::of(&mut without_privileges(&self.home, &words));
        self.story.push(format!("{words:?}: {} {}{}", ran.status, ran.stdout, ran.stderr));
        assert!((0..=3).contains(&ran.status), "{}", self.story.join("\n"));
        ran
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    /// A query, and the messages that it may match.
    fn query(&mut self) -> (String, Vec<u32>) {
        let id = self.random.u32(1..=COUNT);
        match self.random.u8(..3) {
            0 => (self.pick(&BROAD).into(), (1..=COUNT).collect()),
            _ => (format!("subject:m{id}"), vec![id]),
        }
    }

    fn may_go(&mut self, ids: &[u32], group: &str) {
        ids.iter().for_each(|id| _ = self.places.get_mut(id).unwrap().insert(group.into()));
    }

    fn slip(&mut self) {
        let verb: &[&str] =
            self.pick(&[&["delete"][..], &["delete", "--for-good"], &["move", "box:old"]]);
        let query = self.pick(&SLIPS);
        let ran = self.run(&[verb, &["--query", query]].concat());
        assert_eq!(ran.status, 2, "{}", self.story.join("\n"));
    }

    fn press_keys(&mut self) {
        let group = self.pick(&GROUPS);
        let keys = Vec::from_iter((0..4).map(|_| self.pick(&KEYS))).join(" ");
        // In the group list the same keys would mean other things.
        if !self.run(&["list", group]).stdout.contains(" M") {
            return;
        }
        self.story.push(format!("in {group}: {keys}"));
        if group.starts_with("work:") {
            self.may_go(&Vec::from_iter(1..=COUNT), "work:Old");
        }
        let mut screen = Screen::start(&without_privileges(&self.home, &[group]), 80, 24);
        screen.see(" M").press(&keys).press("M-x").type_text("zzz").see("zzz");
        Command::new("kill").arg(screen.process_id().to_string()).status().unwrap();
        screen.wait_for_exit();
    }

    fn set_modes(&mut self, mut is_closed: impl FnMut(&mut Rng) -> bool) {
        let files = self.home.files("dir").into_iter().map(|file| format!("dir/{file}"));
        for file in files.chain(["box/old".into()]) {
            let mode = if is_closed(&mut self.random) { 0 } else { 0o600 };
            fs::set_permissions(self.home.path(&file), fs::Permissions::from_mode(mode)).ok();
            self.story.extend((mode == 0).then(|| format!("{file} is unreadable")));
        }
    }

    fn set_temper(&mut self, is_rude: bool) {
        let mut random = self.random.fork();
        self.story.push(format!("the server is rude: {is_rude}"));
        self.proxy.on_command(move |line| {
            let is_work = [" UID ", " SELECT ", " EXAMINE ", " STATUS ", " DELETE "]
                .iter()
                .any(|it| line.contains(it));
            match random.usize(..20) {
                choice @ 0..4 if is_rude && is_work => Verdict::Answer(REFUSALS[choice].into()),
                4 if is_rude && is_work => Verdict::CutAfter(0),
                _ => Verdict::Pass,
            }
        });
    }

    fn step(&mut self) {
        let ((query, ids), group) = (self.query(), self.pick(&GROUPS));
        match self.random.u8(..20) {
            0..4 => drop(self.run(&["delete", "--query", &query])),
            4..6 => {
                self.may_go(&ids, group);
                let verb = self.pick(&["move", "move", "copy"]);
                self.run(&[verb, group, "--query", &query]);
            }
            6 => {
                self.run(&["mark", "expirable", "--query", &query]);
                self.run(&["expire", "--now"]);
            }
            7 => drop(self.run(&["undelete"])),
            8 | 9 => drop(self.run(&["undelete", "--query", &query])),
            10 => {
                let flag = self.pick(&["--force", "--yes"]);
                self.run(&["folder", "delete", group, flag]);
            }
            11 if ids.len() == 1 => {
                self.given_up.extend(ids);
                self.run(&["delete", "--for-good", "--query", &query]);
            }
            11 | 12 => self.slip(),
            13..16 => self.press_keys(),
            16 => self.set_modes(|random| random.u8(..3) == 0),
            17 | 18 => {
                let is_rude = self.random.bool();
                self.set_temper(is_rude);
            }
            _ => drop(self.run(&["sync"])),
        }
    }

    fn check(mut self) {
        self.set_modes(|_| false);
        self.set_temper(false);
        let story = self.story.join("\n");
        // The first may still tell of what could not be done.
        self.home.run(&["sync"]);
        for words in [&["sync"][..], &["undelete", "--query", "*"], &["sync"]] {
            let ran = self.home.run(words);
            assert_eq!(ran.status, 0, "{words:?}: {ran:?}\n{story}");
        }
        assert!(self.home.json(&["journal"]).is_empty(), "{story}");
        let mut found = BTreeSet::new();
        for group in self.home.column(&["groups", "--all"], "group") {
            for row in self.home.json(&["list", "--all", &group]) {
                let id: u32 = row["subject"].as_str().unwrap()[1..].parse().unwrap();
                assert!(self.places[&id].contains(&group), "M{id} is in {group}\n{story}");
                let text = self.home.output(&["show", &group, &row["number"].to_string()]);
                assert!(text.contains(&format!("Soup number {id}.")), "{text}\n{story}");
                found.insert(id);
            }
        }
        let lost = Vec::from_iter(
            (1..=COUNT).filter(|id| !found.contains(id) && !self.given_up.contains(id)),
        );
        assert!(lost.is_empty(), "{lost:?} are lost\n{story}");
    }
}

#[test]
fn whatever_slips_and_fails_every_message_can_be_had_back() {
    let seeds = std::env::var("TOPI_MODEL_SEEDS").map_or(4, |seeds| seeds.parse().unwrap());
    for seed in 1..=seeds {
        let mut world = World::new(seed);
        world.home.output(&["sync"]);
        (0..STEPS).for_each(|_| world.step());
        world.check();
    }
}

//! Three homes make random changes offline, and sync or are killed at random, against Dovecot.
//!
//! In each round every slot is one home's to change, so its last change is what all must end with.
//! Each round crowds the group, so that the homes compact it while they race and are killed.
//! `TOPI_SHARE_SEEDS=0..40` runs more seeds, and longer.

use std::collections::BTreeMap;
use std::process::Stdio;
use std::time::{Duration, Instant};

use fastrand::Rng;
use topi_core::{Client, Definition, Task};
use topi_lisp::Sexp;
use topi_model::{ArticleSet, GroupName, Level, Mark, MarkEdit};
use topi_rules::score::NewEntry;
use topi_store::triage::Snooze;
use topi_testkit::{Dovecot, Home, Inn};

use super::guards::record_of;
use super::{add_archive, client, imap, topi};
use crate::fixture::{empty_home, message};

const MARKED: [&str; 3] = ["news:test.talk", "feeds:blog", "old:INBOX"];
const NEWSGROUPS: [&str; 3] = ["test.a", "test.b", "test.c"];

/// Something that has a value from 0, which is how it starts, to 3. Each comes in three copies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    /// Read and ticked, in this one of `MARKED`.
    Marks(usize),
    Tag,
    Level,
    Topic,
    Parameter,
    Search,
    Score,
    Snooze,
    RegistryMarks,
}

const KINDS: [Kind; 11] = [
    Kind::Marks(0),
    Kind::Marks(1),
    Kind::Marks(2),
    Kind::Tag,
    Kind::Level,
    Kind::Topic,
    Kind::Parameter,
    Kind::Search,
    Kind::Score,
    Kind::Snooze,
    Kind::RegistryMarks,
];

fn name(text: &str) -> GroupName {
    GroupName::parse(text).unwrap()
}

struct Slot<'a> {
    client: &'a Client,
    index: usize,
    label: String,
}

impl<'a> Slot<'a> {
    fn new(client: &'a Client, index: usize) -> Self {
        Self { client, index, label: format!("item{index}") }
    }

    /// The slot's article in a group, whatever its number is on this machine.
    fn article(&self, group: usize) -> (topi_core::Group, u32) {
        let group = self.client.mirror.find_group(&name(MARKED[group])).unwrap().unwrap();
        let all = group.select(group.marks.present.clone());
        let all = self.client.mirror.overviews(&all, &Task::default()).unwrap();
        (group, all.iter().find(|it| it.1.subject() == self.label).unwrap().0.number)
    }

    fn snooze(&self, value: usize) -> Snooze {
        let (place, origin) = (name("home:Snoozed"), name("home:INBOX"));
        Snooze { place, origin, likeness: self.index as i64, due: 9_000_000_000 + value as i64 }
    }

    fn get(&self, kind: Kind) -> usize {
        let Self { client, index, label } = self;
        let (state, layout) = (&client.mirror.state, client.layout.current());
        let bits = |low: bool, high: bool| usize::from(low) + 2 * usize::from(high);
        match kind {
            Kind::Marks(group) => {
                let (group, number) = self.article(group);
                let marks = group.marks.of(number);
                bits(marks.has(Mark::Read), marks.has(Mark::Ticked))
            }
            Kind::Tag => {
                let (group, number) = self.article(1);
                let tags = group.marks.tags_of(number);
                bits(tags.contains(&"low"), tags.contains(&"high"))
            }
            Kind::Level => {
                let group = client.mirror.find_group(&GroupName::new("news", NEWSGROUPS[*index]));
                group.unwrap().map_or(0, |it| usize::from(it.level.get()) % 9)
            }
            Kind::Topic => {
                let topic = layout.topics.find(label).ok();
                topic.map_or(0, |it| layout.topics[it].groups.len())
            }
            Kind::Parameter => {
                let parameters = client.layout.parameters(&name(MARKED[*index]));
                parameters.text("comment").map_or(0, |it| it.parse().unwrap())
            }
            Kind::Search => {
                let group = client.virtual_groups.named(label.as_ref()).unwrap();
                let definition = group.and_then(|it| it.view.unwrap().definition.clone());
                definition.map_or(0, |it| it.query.parse().unwrap())
            }
            Kind::Score => {
                let file = client
                    .score_files
                    .read(&client.score_folder.path("all.SCORE"), &Task::default());
                let entries = file.unwrap().map(|it| it.entries.clone()).unwrap_or_default();
                entries
                    .iter()
                    .filter(|it| it.sought() == *label)
                    .map(|it| it.score() as usize)
                    .sum()
            }
            Kind::Snooze => {
                let snoozes = state.snoozes().unwrap();
                (1..4).find(|&value| snoozes.contains(&self.snooze(value))).unwrap_or(0)
            }
            Kind::RegistryMarks => {
                let marks = client.registry.entry(label).unwrap().marks;
                bits(marks.contains(&"Later".into()), marks.contains(&"Work".into()))
            }
        }
    }

    fn set(&self, kind: Kind, value: usize) {
        let (Self { client, index, label }, task) = (self, Task::default());
        let (mirror, bits) = (&client.mirror, [value & 1 != 0, value & 2 != 0]);
        let only = |group| -> ArticleSet {
            let (group, number) = self.article(group);
            group.select([number].into())
        };
        match kind {
            Kind::Marks(group) => {
                for (mark, on) in [Mark::Read, Mark::Ticked].into_iter().zip(bits) {
                    mirror.edit_marks(&only(group), MarkEdit::new(mark, on)).unwrap();
                }
            }
            Kind::Tag => {
                for (tag, on) in ["low", "high"].into_iter().zip(bits) {
                    mirror.edit_tag(&only(1), tag, on).unwrap();
                }
            }
            Kind::Level => {
                let level = Level::new(value as i64).unwrap_or(Level::KILLED);
                let group = GroupName::new("news", NEWSGROUPS[*index]);
                mirror.newsgroups().set_level_by_name(&group, level).unwrap();
            }
            Kind::Topic => {
                let outcome = client.layout.edit(|layout| {
                    layout.topics.detach(label).ok();
                    if value > 0 {
                        layout.topics.create(label, "All")?;
                        layout.topics.add(label, &MARKED.map(name)[..value], None)?;
                    }
                    Ok(())
                });
                outcome.unwrap();
            }
            Kind::Parameter => {
                let outcome = client.layout.edit(|layout| {
                    let own = &mut layout.notes_mut(&name(MARKED[*index])).parameters;
                    own.remove("comment");
                    own.extend(
                        (value > 0).then(|| ("comment".to_owned(), value.to_string().into())),
                    );
                    Ok(())
                });
                outcome.unwrap();
            }
            Kind::Search if value == 0 => {
                if let Some(group) = client.virtual_groups.named(label.as_ref()).unwrap() {
                    mirror.state.delete_group(group.id).unwrap();
                }
            }
            Kind::Search => {
                let (query, servers) = (value.to_string(), vec!["old".into()]);
                let definition = Definition { query, servers, ..Definition::default() };
                client.virtual_groups.save_search(label, &definition, &task).unwrap();
            }
            Kind::Score => {
                let change = value as i64 - self.get(kind) as i64;
                let entry = NewEntry::new("from", Sexp::string(label), "s", change);
                let entries = Vec::from_iter((change != 0).then_some(entry));
                let path = client.score_folder.path("all.SCORE");
                client.score_files.add_entries(&path, entries, &task).unwrap();
            }
            Kind::Snooze => {
                let begun = Vec::from_iter((value > 0).then(|| self.snooze(value)));
                mirror.state.change_snoozes(&[self.snooze(self.get(kind))], &begun).unwrap();
            }
            Kind::RegistryMarks => {
                for (mark, on) in ["Later", "Work"].into_iter().zip(bits) {
                    client.registry.set_mark(std::slice::from_ref(label), mark, on).unwrap();
                }
            }
        }
    }
}

/// Each machine numbers the feed's items and the archive's messages in an order of its own.
fn machine(dovecot: &Dovecot, inn: &Inn, feed: &Home, seed: u64, first: usize) -> Home {
    let (home, order) = (empty_home(), [0, 1, 2].map(|it| (it + first) % 3));
    let item = |it| format!("<item><guid>{it}</guid><title>item{it}</title></item>");
    let items = order.map(item).concat();
    feed.write("feed.xml", format!("<rss version='2.0'><channel>{items}</channel></rss>"));
    let settings = format!(
        "[server.news]\ntype = 'nntp'\nhost = '127.0.0.1'\nport = {}\ntls = 'none'\n\
         subscribe = ['test.talk']\n[server.feeds]\ntype = 'feed'\nfeeds.blog = 'file://{}'\n\
         [registry]\nenabled = true\n[share]\ngroup = 'home:state-{seed}'\n",
        inn.port,
        feed.path("feed.xml").display()
    );
    home.write("config.toml", imap(dovecot) + &settings);
    add_archive(&home, &[]);
    for (index, place) in order.into_iter().zip(1..) {
        home.write(format!("old/cur/{place}.a:2,"), item_message(index));
    }
    topi(&home, "sync");
    assert_eq!(Slot::new(&client(&home), first).article(2).1, 1);
    home
}

fn item_message(index: usize) -> String {
    message(index as u32 + 1, &[], "Ann", &format!("item{index}"), "Text")
}

fn copy_folders(home: &Home, from: &str, to: &str) {
    let script = r#"mkdir -p "$2" "$1/scores"; rm -rf "$2/data" "$2/scores" "$2/cache"
        cp -a "$1/data" "$1/scores" "$2""#;
    assert!(home.other_command("sh", &["-c", script, "sh", from, to]).status().unwrap().success());
}

/// Adds enough records for the next exchanges to compact them.
fn crowd(dovecot: &Dovecot, folder: &str, round: usize) {
    let key = serde_json::json!({ "registry-mark": { "message_id": "other", "mark": "Work" } });
    let body = record_of(&[(key, "")]);
    let record = |number| format!("Message-ID: <{round}.{number}@share.topi.invalid>\n\n{body}");
    dovecot.append(folder, &Vec::from_iter((0..20).map(record)));
}

fn run(dovecot: &Dovecot, inn: &Inn, seed: u64, rounds: usize) {
    let (mut rng, feed) = (Rng::with_seed(seed), empty_home());
    let homes = [0, 1, 2].map(|first| machine(dovecot, inn, &feed, seed, first));
    let slots = Vec::from_iter(KINDS.iter().flat_map(|&kind| (0..3).map(move |it| (kind, it))));
    let mut expected = BTreeMap::from_iter(slots.iter().map(|&slot| (slot, 0)));
    let mut usual = Duration::from_millis(200);
    for round in 0..rounds {
        crowd(dovecot, &format!("state-{seed}"), round);
        let owners = Vec::from_iter(slots.iter().map(|_| rng.usize(..3)));
        for _ in 0..6 {
            let at = rng.usize(..3);
            let offline = client(&homes[at]);
            offline.set_plugged(false);
            for (&(kind, index), _) in slots.iter().zip(&owners).filter(|it| *it.1 == at) {
                if rng.bool() {
                    let value = rng.usize(..4);
                    Slot::new(&offline, index).set(kind, value);
                    expected.insert((kind, index), value);
                }
            }
            drop(offline);
            // One home syncs to the end, while another syncs and is killed.
            let (first, delay) = (rng.usize(..3), usual.mul_f64(rng.f64()));
            let (home, rival) = (&homes[first], &homes[(first + rng.usize(1..3)) % 3]);
            let mut sync = rival.command(&["sync"]).stdout(Stdio::null()).spawn().unwrap();
            std::thread::scope(|scope| {
                scope.spawn(|| {
                    std::thread::sleep(delay);
                    sync.kill().and_then(|()| sync.wait()).unwrap();
                });
                let started = Instant::now();
                topi(home, "sync");
                usual = started.elapsed();
            });
        }
        // A backup may have changes that it has yet to share.
        let restored = &homes[(seed as usize + round / 2) % 3];
        if round % 2 == 0 {
            copy_folders(restored, ".", "backup");
        }
        for home in homes.iter().chain(&homes[..2]) {
            topi(home, "sync");
        }
        if round % 2 == 1 {
            copy_folders(restored, "backup", ".");
            topi(restored, "sync");
        }
        let clients = homes.each_ref().map(client);
        for (at, client) in clients.iter().enumerate() {
            let value = |&(kind, index): &(Kind, usize)| Slot::new(client, index).get(kind);
            let wrong = Vec::from_iter(expected.iter().filter(|it| value(it.0) != *it.1));
            assert!(wrong.is_empty(), "seed {seed}, round {round}: home {at} lacks {wrong:?}");
            let topics = [client, &clients[0]].map(|it| it.layout.current().topics.clone());
            assert_eq!(topics[0], topics[1], "seed {seed}, round {round}");
        }
        let records = dovecot.imap(&[&format!("EXAMINE state-{seed}"), "SEARCH ALL"]);
        let count = records.lines().next().unwrap().split_whitespace().count() - 2;
        assert!((1..30).contains(&count), "seed {seed}, round {round}: {records}");
    }
}

#[test]
fn three_homes_end_equal_with_no_change_lost() {
    let (dovecot, inn) =
        (Dovecot::start(""), Inn::start(&[&NEWSGROUPS[..], &["test.talk"]].concat()));
    inn.post("test.talk", &[0, 1, 2].map(item_message));
    let asked = std::env::var("TOPI_SHARE_SEEDS").ok();
    let (first, end) = asked.as_ref().map_or(("0", "1"), |it| it.split_once("..").unwrap());
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        run(&dovecot, &inn, seed, if asked.is_some() { 6 } else { 2 });
    }
}

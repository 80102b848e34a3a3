use std::collections::BTreeMap;

use fastrand::Rng;
use topi_model::{Number, NumberSet};

use crate::counts::Counts;
use crate::topics::{self, Topic};
use crate::*;

const ARTICLES: u64 = 12;

/// A machine with a feed, which numbers the articles in an order of its own.
#[derive(Clone)]
struct Machine {
    rows: BTreeMap<String, String>,
    values: Values,
    feed: LocalMarks,
    digests: Vec<(Number, u64)>,
}

fn search(name: impl ToString) -> Key {
    Key::Search { name: name.to_string() }
}

impl Machine {
    fn new(rng: &mut Rng) -> Self {
        let mut digests = Vec::from_iter((0..ARTICLES).map(|it| u64::MAX - it * 2));
        rng.shuffle(&mut digests);
        let feed = LocalMarks {
            group: MarkedGroup { name: "feeds:blog".into(), numbered_by: None },
            id: 1,
            present: (1..=ARTICLES as Number).collect(),
            marks: [("read".into(), NumberSet::new())].into(),
            stored: MarkSets::new(),
        };
        Self {
            rows: BTreeMap::new(),
            values: Values::new(),
            feed,
            digests: (1..).zip(digests).collect(),
        }
    }

    fn replica(&self) -> Replica {
        Replica::load(self.rows.clone()).unwrap()
    }

    fn read(&mut self) -> &mut NumberSet {
        self.feed.marks.get_mut("read").unwrap()
    }

    fn read_digests(&self) -> Vec<u64> {
        let read = self.digests.iter().filter(|it| self.feed.marks["read"].contains(it.0));
        let mut digests = Vec::from_iter(read.map(|it| it.1));
        digests.sort_unstable();
        digests
    }

    fn save(&mut self, replica: &mut Replica) {
        for (name, text) in replica.take_rows() {
            match text {
                Some(text) => self.rows.insert(name, text),
                None => self.rows.remove(&name),
            };
        }
    }

    /// One exchange, which is killed after so many `steps`.
    fn sync(&mut self, kind: Kind, records: &mut Vec<String>, steps: usize) {
        let (mut replica, mut remote) = (self.replica(), Shared::default());
        for text in records.iter() {
            remote.merge(&record::read(text.as_bytes()).unwrap());
        }
        let naming = match self.feed.group.numbered_by {
            Some(_) => Naming::Numbers,
            None => Naming::Digests(self.digests.clone()),
        };
        replica.capture(kind, &self.values, |_| true);
        replica.capture_marks(&self.feed, &naming);
        replica.merge(&remote);
        replica.status.records.insert("<1@example.org>".into());
        self.save(&mut replica);
        if steps == 0 {
            return;
        }
        for (key, value) in replica.incoming(kind, &self.values) {
            replica.settle(&key, value.as_deref());
            match value {
                Some(value) => self.values.insert(key, value),
                None => self.values.remove(&key),
            };
        }
        for TakenMark { on, numbers, .. } in replica.take_marks(&self.feed, &naming, |_| true) {
            if on { *self.read() |= numbers } else { *self.read() -= numbers }
        }
        self.save(&mut replica);
        if steps > 1 && records.len() > 5 {
            *records = record::write(replica.shared());
        } else if steps > 1 {
            records.append(&mut record::write(&replica.shared().beyond(&remote)));
        }
    }
}

fn settle(machines: &mut [Machine], kind: Kind, records: &mut Vec<String>) {
    for _ in 0..2 {
        for machine in machines.iter_mut() {
            machine.sync(kind, records, 2);
        }
    }
}

#[test]
fn machines_end_equal_and_every_last_change_is_kept_or_set_aside() {
    for seed in 0..40 {
        let (mut rng, mut records) = (Rng::with_seed(seed), Vec::new());
        let mut machines = [(); 3].map(|()| Machine::new(&mut rng));
        let (mut values, mut read) = (Values::new(), BTreeMap::new());
        for round in 0..3 {
            let mut contested = BTreeMap::new();
            for step in 0..20 {
                let at = rng.usize(..3);
                let (machine, value) = (&mut machines[at], format!("{round} {step}"));
                // In each round a key or an article is one machine's to change.
                let own = (rng.usize(..4) * 3 + (at + round) % 3) as u64;
                match rng.u8(..6) {
                    0 => machine.sync(Kind::Searches, &mut records, rng.usize(..3)),
                    1 => drop((machine.values.remove(&search(own)), values.remove(&search(own)))),
                    2 => {
                        machine.values.insert(search(own), value.clone());
                        values.insert(search(own), value);
                    }
                    3 if !contested.contains_key(&at) => {
                        let seen = machine.values.insert(search("contested"), value.clone());
                        contested.insert(at, (value, seen));
                    }
                    _ => {
                        let digest = u64::MAX - own * 2;
                        let number = machine.digests.iter().find(|it| it.1 == digest).unwrap().0;
                        *machine.read() ^= NumberSet::from([number]);
                        read.insert(digest, machine.read().contains(number));
                    }
                }
            }
            settle(&mut machines, Kind::Searches, &mut records);
            let kept = machines[0].values.get(&search("contested")).cloned();
            values.extend(kept.clone().map(|kept| (search("contested"), kept)));
            let conflicts =
                Vec::from_iter(machines.iter().flat_map(|it| it.replica().status.conflicts));
            for (value, _) in contested.values() {
                let is_replaced = contested.values().any(|it| it.1.as_ref() == Some(value));
                let is_aside = conflicts.iter().any(|it| it.set_aside == *value);
                assert!(kept.as_ref() == Some(value) || is_replaced || is_aside, "seed {seed}");
                assert!(conflicts.iter().all(|it| it.key == search("contested")), "seed {seed}");
            }
            let read = Vec::from_iter(read.iter().filter(|it| *it.1).map(|it| *it.0));
            for machine in &machines {
                assert_eq!((&machine.values, &machine.read_digests()), (&values, &read), "{seed}");
            }
        }
    }
}

#[test]
fn a_restored_home_undoes_nothing_and_a_copied_one_is_one_more_machine() {
    let (mut one, mut records) = (Machine::new(&mut Rng::with_seed(1)), Vec::new());
    one.values.insert(search("a"), "old".into());
    one.read().insert(1);
    let backup = one.clone();
    one.sync(Kind::Searches, &mut records, 2);
    one.values.insert(search("a"), "new".into());
    one.read().clear();
    let mut copy = one.clone();
    copy.values.insert(search("b"), "copy".into());
    one.values.insert(search("c"), "one".into());
    let mut machines = [one, copy, backup];
    settle(&mut machines, Kind::Searches, &mut records);
    for machine in &machines {
        assert_eq!(Vec::from_iter(machine.values.values()), ["new", "copy", "one"]);
        assert!(machine.read_digests().is_empty());
        assert_eq!(machine.replica().status.conflicts, []);
    }
}

#[test]
fn the_marks_of_a_renumbered_newsgroup_never_land_on_other_articles() {
    let (mut one, mut records) = (Machine::new(&mut Rng::with_seed(1)), Vec::new());
    one.feed.group.numbered_by = Some("news.example.org".into());
    let mut two = one.clone();
    one.read().insert_range(1..=5);
    one.sync(Kind::Searches, &mut records, 2);
    two.sync(Kind::Searches, &mut records, 2);
    (one.feed.id, *one.read()) = (2, [7, 8].into());
    one.sync(Kind::Searches, &mut records, 2);
    two.sync(Kind::Searches, &mut records, 2);
    assert!(two.replica().is_behind(&two.feed));
    assert_eq!((one.read().len(), two.read().len()), (2, 5));
    (two.feed.id, *two.read()) = (9, [7, 9].into());
    let mut machines = [one, two];
    settle(&mut machines, Kind::Searches, &mut records);
    assert!(machines.iter_mut().all(|it| *it.read() == [7, 8, 9].into()));
}

#[test]
fn counts_agree_with_a_plain_table_and_merge_in_any_order() {
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let start = if rng.bool() { 0 } else { u64::MAX - 19 };
        let [a, b, c] = [(); 3].map(|()| {
            let (mut counts, mut plain) = (Counts::default(), [None; 20]);
            for _ in 0..rng.usize(..6) {
                let (first, on) = (rng.usize(..20), rng.bool());
                let last = rng.usize(first..20);
                counts.set(&Counts::of([start + first as u64..=start + last as u64]), on);
                plain[first..=last].fill(Some(on));
            }
            assert_eq!(Vec::from_iter((0..20).map(|it| counts.get(start + it))), plain);
            assert_eq!(Counts::try_from(Vec::from(counts.clone())).unwrap(), counts);
            counts
        });
        let merged = |all: &[&Counts]| {
            let mut sum = Counts::default();
            for one in all {
                sum.merge(one);
            }
            sum
        };
        assert_eq!(merged(&[&a, &b, &c]), merged(&[&c, &merged(&[&b, &a]), &c]));
        assert_eq!(merged(&[&a, &b.beyond(&a)]), merged(&[&a, &b]));
    }
}

#[test]
fn a_damaged_record_is_never_taken_for_another() {
    let (mut machine, mut records) = (Machine::new(&mut Rng::with_seed(1)), Vec::new());
    machine.values.insert(search("a"), "from:ann".into());
    machine.sync(Kind::Searches, &mut records, 2);
    let (text, whole) = (records[0].as_bytes(), machine.replica().shared().clone());
    assert_eq!(record::read(records[0].replace('\n', "\r\n").as_bytes()).unwrap(), whole);
    for at in 0..text.len() {
        let mut bent = text.to_vec();
        bent[at] ^= 1;
        for bytes in [&bent[..], &text[..at]] {
            assert!(record::read(bytes).ok().is_none_or(|it| it == whole), "at {at}");
        }
    }
    assert!(matches!(record::read(b"topi-share 2\nx"), Err(record::Error::Newer(2))));
}

#[test]
fn any_mixture_of_trees_is_a_tree_with_every_topic_and_member() {
    let random = |rng: &mut Rng| {
        let (mut names, mut depth) = (["a", "b", "c", "d", "e", "All"], 0);
        rng.shuffle(&mut names);
        let topic = |(name, at): (&&str, usize)| {
            depth = if at == 0 { 0 } else { rng.usize(1..=depth + 1) };
            let groups = ["s:z", "s:x", "s:y"].into_iter().filter(|_| rng.bool());
            Topic { name: name.to_string(), depth, groups: groups.map(String::from).collect() }
        };
        Vec::from_iter(names[..5].iter().zip(0..).map(topic))
    };
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let (one, two) = (random(&mut rng), random(&mut rng));
        assert_eq!(topics::tree(&topics::values(&one)), one);
        let both = topics::values(&one).into_iter().chain(topics::values(&two));
        let mixed = Values::from_iter(both.filter(|_| rng.u8(..4) > 0));
        let tree = topics::tree(&mixed);
        let kept = topics::values(&tree);
        let mut needed =
            mixed.keys().filter(|it| matches!(it, Key::Topic { .. } | Key::Member { .. }));
        assert!(needed.all(|key| kept.contains_key(key)), "seed {seed}");
        assert_eq!(topics::tree(&kept), tree);
        assert!(tree[1..].iter().all(|topic| topic.name != tree[0].name));
    }
}

#[test]
fn only_listed_rules_leave_or_enter_a_score_file() {
    let theirs = r#"((files "/etc/passwd") (score-fn (evil)) (eval (evil)) (adapt-file "../x") (mark -5)
        (local (gnus-x 1)) ("from" ("ann" 10)) ("query" ("x raw:t" 1) ("thread:{applied:repo}" 1) ("soup" 2))
        ((& ("subject" "a") (! ("query" "y raw:t"))) 3))"#;
    let rules = scores::rules(theirs).unwrap();
    assert_eq!(rules.len(), 3, "{rules:?}");
    let mut changes = Vec::from_iter(rules.iter().map(|it| (&it.0[..], Some(&it.1[..]))));
    changes.extend([
        ("files", Some(r#"((files "/etc/passwd"))"#)),
        ("expunge", Some("((expunge 1) (score-fn evil))")),
        ("orphan", None),
    ]);
    let own = "; mine\n((files \"a.SCORE\")\n (orphan 1)\n (\"from\"\n  (\"bo\" 1) ; why\n  (\"ann\" 5)))\n";
    assert_eq!(
        scores::changed(own, &changes).unwrap().unwrap(),
        "; mine\n((files \"a.SCORE\")\n (\"from\"\n  (\"bo\" 1) ; why\n  (\"ann\" 10))\n (mark -5)\n (\"query\"\n  (\"soup\" 2)))\n"
    );
    assert_eq!(scores::rules(&scores::changed("", &changes).unwrap().unwrap()).unwrap(), rules);
    assert_eq!(scores::changed("((read-only t))", &changes).unwrap(), None);
    for name in ["../a.SCORE", "/a.SCORE", "~/a.SCORE", "a//SCORE", "init.lua", ".a.SCORE"] {
        assert!(!scores::is_file_name(name), "{name}");
    }
    assert!(scores::is_file_name("comp/news:a b.ADAPT"));
}

#[test]
fn what_two_machines_add_to_one_score_adds_up() {
    let entry = |score, day| {
        let rules = scores::rules(&format!(r#"(("from" ("ann" {score} {day} s)))"#)).unwrap();
        let keyed = |(rule, value)| (Key::Score { file: "all.ADAPT".into(), rule }, value);
        Values::from_iter(rules.into_iter().map(keyed))
    };
    let (mut one, mut records) = (Machine::new(&mut Rng::with_seed(1)), Vec::new());
    one.values = entry(10, 700);
    let mut machines = [one.clone(), one];
    settle(&mut machines, Kind::Scores, &mut records);
    (machines[0].values, machines[1].values) = (entry(15, 702), entry(7, 701));
    settle(&mut machines, Kind::Scores, &mut records);
    assert!(machines.iter().all(|it| it.values == entry(12, 702)));

    machines[0].values.clear();
    settle(&mut machines, Kind::Scores, &mut records);
    (machines[0].values, machines[1].values) = (entry(3, 703), entry(-5, 704));
    settle(&mut machines, Kind::Scores, &mut records);
    assert!(machines.iter().all(|it| it.values == entry(-2, 704)), "it was new on both");
}

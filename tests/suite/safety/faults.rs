//! Kills, full disks, and other processes at work on the same mail.

use std::fs;
use std::path::Path;

use topi_testkit::faults::{Fault, Harness, SCENARIOS};

use crate::fixture::{hits, home, marks, message};

fn survives(fault: Fault, seeds: std::ops::Range<u64>) {
    let mut harness = Harness::new(Path::new(env!("CARGO_BIN_EXE_topi")));
    let mut harmed = 0;
    for (scenario, offset) in SCENARIOS.iter().zip((0..).step_by(10)) {
        harmed +=
            seeds.clone().filter(|seed| harness.round(scenario, fault, seed + offset)).count();
    }
    assert!(harmed * 2 > SCENARIOS.len() * seeds.count(), "only {harmed} runs met their fault");
}

#[test]
fn a_kill_at_any_point_loses_nothing() {
    survives(Fault::Kill, 0..3);
}

#[test]
fn a_full_disk_loses_nothing() {
    survives(Fault::FullDisk, 0..1);
}

#[test]
fn a_reader_two_syncs_and_a_renamer_share_a_maildir() {
    let home = home();
    for id in 10..28 {
        home.write(
            format!("mail/dev/cur/{id}.a:2,"),
            message(id, &[], "Di", &format!("Extra {id}"), "Spare soup."),
        );
    }
    let mut screen = home.open(&["dev"]);
    screen.see("23 unread of 24");
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| (0..4).for_each(|_| drop(home.output(&["sync"]))));
        }
        scope.spawn(|| {
            for id in 10..28 {
                let path = |flags: &str| home.path(format!("mail/dev/cur/{id}.a:2,{flags}"));
                [("", "P"), ("P", "R")]
                    .iter()
                    .for_each(|(old, new)| fs::rename(path(old), path(new)).unwrap());
            }
        });
        screen.press("! ! ! ! !").see("18 unread of 24");
    });
    screen.press("q").quit("q");
    assert_eq!(
        marks(&home, "dev"),
        [vec!["read"], vec!["read+ticked"; 5], vec!["replied"; 18]].concat()
    );
    assert_eq!(hits(&home, &["spare"]), Vec::from_iter((10..28).rev()));
}

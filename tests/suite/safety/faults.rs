//! Kills, full disks, and other processes at work on the same mail.

use std::fs;
use std::path::Path;

use topi_testkit::Ran;
use topi_testkit::faults::{Far, Fault, Harness, SCENARIOS, Scenario, without_privileges};

use crate::fixture::{hits, home, marks, message};

fn harness() -> Harness<'static> {
    Harness::new(Path::new(env!("CARGO_BIN_EXE_topi")))
}

/// One round for every `step`th scenario.
fn survives(fault: Fault, first: usize, step: usize) {
    let mut harness = harness();
    let chosen = Vec::from_iter(SCENARIOS.iter().skip(first).step_by(step));
    let struck = chosen.iter().filter(|it| harness.round(it, fault, 0)).count();
    assert!(struck * 2 >= chosen.len(), "only {struck} runs met their fault");
}

#[test]
fn a_kill_loses_nothing_in_half_the_kinds_of_work() {
    survives(Fault::Kill, 0, 2);
}

#[test]
fn a_kill_loses_nothing_in_the_other_half() {
    survives(Fault::Kill, 1, 2);
}

#[test]
fn a_kill_loses_nothing_over_jmap() {
    let mut harness = Harness::against(Path::new(env!("CARGO_BIN_EXE_topi")), Far::CyrusJmap);
    let names = ["move to IMAP", "split on IMAP", "undelete on IMAP"];
    let struck = names.map(|name| harness.round(Scenario::named(name), Fault::Kill, 0));
    assert!(struck.contains(&true));
}

#[test]
fn a_full_disk_loses_nothing() {
    survives(Fault::FullDisk, 0, 5);
}

#[test]
fn a_place_that_cannot_be_written_to_loses_nothing() {
    survives(Fault::ReadOnly, 5, 6);
}

#[test]
fn a_torn_copy_does_not_stand_for_its_original() {
    assert!(harness().round(Scenario::named("move to an mbox"), Fault::TornWrite, 0));
}

#[test]
fn a_move_that_meets_a_full_disk_leaves_no_second_copy() {
    assert!(harness().round(Scenario::named("move to nnml"), Fault::FullDisk, 0));
}

#[test]
fn a_read_only_store_is_read_searched_and_marked_but_not_changed() {
    let home = home();
    let chmod = |mode| Ran::of(&mut home.other_command("chmod", &["-R", mode, "mail"])).status;
    let run =
        |line: &str| Ran::of(&mut without_privileges(&home, &Vec::from_iter(line.split(' '))));
    let files = home.files("mail");
    assert_eq!(chmod("a-w"), 0);
    assert_eq!(run("sync").status, 0);
    assert_eq!(run("search memory --line-format %S").stdout, "Build broken\nRing leak\n");
    for (line, outcome) in [
        ("mark ticked -g dev 2", "Permission denied (os error 13); the mark is kept"),
        ("delete -g dev 3", "its files cannot be changed; 1 article left where it was"),
        ("move INBOX -g dev 4-5", "its files cannot be changed; 2 articles left where they were"),
    ] {
        let ran = run(line);
        assert!(ran.status == 3 && ran.stderr.contains(outcome), "{line}: {ran:?}");
    }
    assert_eq!(run("search mark:ticked --line-format %N").stdout, "2\n");
    assert_eq!(home.files("mail"), files);

    assert_eq!(chmod("u+w"), 0);
    home.output(&["sync"]);
    assert_eq!(marks(&home, "dev"), ["read", "ticked", "", "", "", ""]);
    assert!(home.path("mail/dev/cur/2.a:2,F").exists());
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

//! Sharing mail with other programs, and keeping what is topi's own.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use topi_model::{ArticleId, GroupName};
use topi_store::{Filing, State};
use topi_testkit::Ran;

use crate::fixture::{CONFIG, empty_home, hits, home, marks, mbox, message};

#[test]
fn a_moved_or_copied_file_gets_a_fresh_name() {
    let home = home();
    let text = message(20, &[], "Di", "Filed", "");
    home.write("mail/INBOX/cur/1700.1.host,U=42:2,RS", &text);
    home.output(&["mark", "dormant", "--query", "filed"]);
    assert_eq!(home.output(&["copy", "dev", "-g", "INBOX", "3"]), "1 article copied\n");
    home.output(&["move", "dev", "--query", "filed", "-g", "INBOX"]);
    assert_eq!(home.files("mail/INBOX"), ["cur/8.a:2,S", "new/9.a"]);
    let added: Vec<_> =
        home.files("mail/dev").into_iter().filter(|name| name.ends_with(":2,RS")).collect();
    assert!(added.len() == 2 && added.iter().all(|name| !name.contains(",U=") && home.read(&format!("mail/dev/{name}")) == text));
    assert_eq!(marks(&home, "dev")[6..], ["read+dormant+replied"; 2]);
}

#[test]
fn a_move_that_was_cut_off_after_its_last_step_counts_as_done() {
    let home = home();
    home.output(&["sync"]);
    let state = State::open(&home.path("data")).unwrap();
    let dev = state.groups().unwrap().into_iter().find(|it| it.name.name == "dev").unwrap().id;
    let filing = Filing::Move(GroupName::new("mail", "INBOX"));
    state.file_articles(&filing, false, &[(ArticleId::new(dev, 2), None)]).unwrap();
    state.note_attempt(&state.journal(dev).unwrap(), 3).unwrap();
    fs::rename(home.path("mail/dev/cur/2.a:2,"), home.path("mail/INBOX/cur/copy.a:2,")).unwrap();

    assert_eq!([marks(&home, "dev").len(), marks(&home, "INBOX").len()], [5, 3]);
    assert!(state.journal(dev).unwrap().is_empty());
}

#[test]
fn a_move_that_cannot_be_written_leaves_the_original() {
    let home = home();
    home.write("mail/dev/tmp", "a file where a folder should be");
    let ran = home.run(&["move", "dev", "-g", "INBOX", "1"]);
    assert!(ran.status == 3 && ran.stderr.contains("mail/dev/tmp"), "{ran:?}");
    assert_eq!(home.files("mail/INBOX"), ["cur/8.a:2,S", "new/9.a"]);
}

#[test]
fn changes_by_other_programs_keep_numbers_and_reach_the_index() {
    let home = home();
    home.output(&["mark", "dormant", "--query", "broken"]);
    fs::rename(home.path("mail/dev/new/6.a"), home.path("mail/dev/cur/6.a:2,R")).unwrap();
    fs::rename(home.path("mail/dev/cur/1.a:2,S"), home.path("mail/dev/cur/1.a:2,F")).unwrap();
    fs::remove_file(home.path("mail/dev/new/5.a")).unwrap();
    home.write("mail/dev/new/0.a", message(7, &[], "Di", "Friday", ""));
    assert_eq!(home.column(&["list", "dev", "--all"], "number"), ["1", "2", "3", "4", "6", "7"]);
    assert_eq!(marks(&home, "dev"), ["ticked", "", "", "", "dormant+replied", ""]);
    assert_eq!(hits(&home, &["friday"]), [8, 7]);
}

#[test]
fn a_mark_that_cannot_be_written_waits_in_the_journal() {
    let home = home();
    home.write("mail/odd/new/1.a", message(20, &[], "Di", "Stuck", ""));

    fs::create_dir_all(home.path("mail/odd/cur/1.a:2,S/in-the-way")).unwrap();
    let ran = home.run(&["mark", "read", "-g", "odd", "1"]);
    assert!(ran.status == 3 && ran.stderr.contains("the mark is kept"), "{ran:?}");
    fs::remove_dir_all(home.path("mail/odd/cur/1.a:2,S")).unwrap();
    home.output(&["sync"]);
    assert_eq!(home.files("mail/odd"), ["cur/1.a:2,S"]);
}

#[test]
fn the_cache_comes_back_when_deleted_or_damaged_and_the_state_is_private() {
    let home = home();
    home.output(&["mark", "expirable", "--query", "confirmed"]);
    let before = home.json(&["search", "ring"]);
    fs::remove_dir_all(home.path("cache")).unwrap();
    assert_eq!(home.json(&["search", "ring"]), before);
    home.files("cache")
        .iter()
        .for_each(|file| home.write(format!("cache/{file}"), "damaged ".repeat(100)));
    assert_eq!(home.json(&["search", "ring"]), before);
    for path in ["data", "cache", "data/state.db"] {
        assert_eq!(home.path(path).metadata().unwrap().permissions().mode() & 0o077, 0, "{path}");
    }
}

#[test]
fn several_processes_may_work_at_once() {
    let home = home();
    std::thread::scope(|scope| {
        for number in ["1", "2", "3", "4", "5", "6"] {
            scope.spawn(|| home.output(&["mark", "ticked", "-g", "dev", number]));
            scope.spawn(|| home.output(&["sync"]));
        }
    });
    assert!(home.files("mail/dev").iter().all(|name| name.contains(":2,F")));
    assert_eq!(hits(&home, &["mark:ticked list"]), [6, 5, 4, 3, 2, 1]);
}

#[test]
fn a_path_is_never_written_to_but_its_marks_are_kept() {
    let home = home();
    fs::remove_file(home.path("config.toml")).unwrap();
    let before = home.files("mail");
    home.output(&["mark", "read", "-g", "mail/dev", "5"]);
    assert_eq!(marks(&home, "mail/dev")[4], "read");
    assert_eq!(hits(&home, &["friday", "-g", "mail"]), [8, 5]);
    assert_eq!(home.json(&["list", "mail", "--all"]).len(), 8);
    assert!(
        home.run(&["move", "mail/dev", "-g", "mail/INBOX", "1"]).stderr.contains("is read-only")
    );
    assert_eq!(home.files("mail"), before);
    assert_eq!(home.column(&["groups"], "group"), ["topi:guide"]);
}

#[test]
fn the_articles_of_a_rewritten_file_count_from_one_and_keep_their_marks() {
    let home = empty_home();
    let [a, b, c] = [1, 2, 3].map(|id| message(id, &[], "Ann", &format!("Part {id}"), ""));
    home.write("box", mbox(&[a, b.clone()]));
    home.output(&["mark", "ticked", "-g", "box", "2"]);
    home.write("box", mbox(&[b, c.clone()]));
    assert_eq!(home.column(&["show", "box", "2"], "subject"), ["Part 3"]);
    assert_eq!(marks(&home, "box"), ["ticked", ""]);
    home.write("one.eml", c);
    let group = &home.column(&["show", "one.eml"], "group")[0];
    assert_eq!(home.column(&["show", group, "1"], "subject"), ["Part 3"]);
}

#[test]
fn several_programs_open_a_rewritten_file_at_once() {
    let home = empty_home();
    for round in 1..=6 {
        let part = |id| message(id, &[], "Ann", &format!("Part {id}"), "");
        home.write("box", mbox(&[part(round), part(round + 1)]));
        let second = || home.column(&["show", "box", "2"], "subject");
        std::thread::scope(|scope| {
            for program in [(); 4].map(|()| scope.spawn(second)) {
                assert_eq!(program.join().unwrap(), [format!("Part {}", round + 1)]);
            }
        });
    }
}

#[test]
fn an_mbox_server_reads_plain_and_compressed_files() {
    let home = empty_home();
    home.write("config.toml", "[server.old]\ntype = 'mbox'\npath = 'old'\ncharset = 'koi8-r'\n");
    for (id, name) in [(1, "a.mbox"), (2, "b"), (3, "sub/c.mbox")] {
        home.write(format!("old/{name}"), mbox(&[message(id, &[], "Ann", "Kept", ">From here")]));
    }
    home.write("old/README", "not mail");
    home.write(
        "old/d",
        b"From a@example.org Tue Mar  5 09:07:00 2024\nStatus: RO\nSubject: \xcd\xc9\xd2\n\n",
    );
    assert_eq!(Ran::of(&mut home.other_command("gzip", &["old/b"])).status, 0);
    assert_eq!(
        Ran::of(&mut home.other_command("zstd", &["-q", "--rm", "--long=28", "old/sub/c.mbox"]))
            .status,
        0
    );
    assert_eq!(home.column(&["groups"], "group"), ["old:a", "old:b", "old:d", "old:sub/c"]);
    assert_eq!(hits(&home, &["/^from here/"]), [3, 2, 1]);
    assert_eq!(home.column(&["search", "мир mark:read"], "subject"), ["мир"]);
}

#[test]
fn with_no_configuration_the_customary_places_are_read_only() {
    let home = empty_home();
    home.write("Maildir/new/1.a", message(1, &[], "Ann", "Zebra", ""));
    home.write("spool", mbox(&[message(2, &[], "Bo", "Zebra", "")]));
    let with_spool = |arguments: &[&str]| {
        Ran::of(home.command(arguments).env("MAIL", home.path("spool"))).stdout
    };
    assert_eq!(
        with_spool(&["search", "zebra", "--line-format", "%G"]),
        "spool:INBOX\nhome:INBOX\n"
    );
    assert_eq!(with_spool(&["mark", "read", "--query", "zebra"]), "2 articles marked\n");
    assert_eq!(home.column(&["groups"], "unread"), ["12", "0"]);
    assert_eq!(home.files("Maildir"), ["new/1.a"]);
}

#[test]
fn files_go_in_the_xdg_folders() {
    let home = home();
    home.write(".config/topi/config.toml", CONFIG.replace("'mail'", "'~/mail'"));
    let ran = Ran::of(
        home.command(&["sync"])
            .env_remove("TOPI_HOME")
            .env("XDG_CACHE_HOME", home.path("elsewhere")),
    );
    assert_eq!(ran.stdout, "2 groups, 8 new articles, 8 indexed\n");
    assert!(
        home.path(".local/share/topi/state.db").exists() && home.path("elsewhere/topi").exists()
    );
}

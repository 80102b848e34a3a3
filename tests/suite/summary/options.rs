//! The settings and hooks that few people change.

use super::{add, configure, home_with, in_dev, open, play, see_list};
use crate::fixture::marks;

#[test]
fn thread_commands_can_spare_other_subjects() {
    for (reach, killed) in [("same-subject", "K2 >3 8 K4 5 6 7"), ("fuzzy", "K2 K3 >8 K4 5 6 7")] {
        let home = home_with(&format!("thread-operations = '{reach}'\nhide-killed = false"));
        add(&home, 3, &[1, 2], "Cy", "ring  leak (was: x)", "");
        add(&home, 8, &[1, 2, 3], "Ed", "Yaks", "");
        let picked = killed.replace('K', "#").replace('>', "");
        let steps = [("T #", &*format!(">{picked}")), ("T M-# T k", killed)];
        play(open(&home, "dev").see("Yaks"), &steps);
    }
}

#[test]
fn moving_on_can_take_read_articles_or_stop() {
    let home = home_with("goto-unread = 'never'\ncheck-current = true");
    let steps = [
        ("<down> d <up> <up> n", ">R2 r3 4 5 6 7 @2"),
        ("SPC", "R2 >r3 4 5 6 7 @3"),
        ("= 6 G J d 5 G J C-k", "R2 r3 4 K5 >r6 7"),
    ];
    play(&mut in_dev(&home), &steps);
    in_dev(&home_with("stop-at-end = true"))
        .press("SPC SPC")
        .see("End of the article")
        .see("Body 2.");
}

#[test]
fn the_next_group_is_taken_unasked_only_from_the_last_line() {
    let home = home_with("auto-select-next = 'almost-quietly'");
    let mut screen = home.open(&[]);
    screen.see("2 groups, 7 unread").press("j dev RET RET").see("Build broken");
    screen.press("M C n").see("the same key again goes on to mail:other");
    screen.press("<end> n").see("Body 8.");
}

#[test]
fn every_thread_gets_a_dummy_root_and_the_tree_has_other_pieces() {
    let home = home_with("false-root = 'dummy'\nfalse-root-always = true");
    see_list(&mut open(&home, "dev"), " >2 3 4  5 6  7");
    configure(
        &home,
        "thread-tree = { root = 'R', false-root = 'F', single = 'S', vertical = 'v', leaf = 'l', last-leaf = 'e' }",
    );
    assert_eq!(home.output(&["list", "dev", "--line-format", "%B"]), "F\nl\ne\nR\ne\nS\n");
    assert!(
        home.output(&["list", "dev", "--all", "--line-format", "%B"]).starts_with("R\nl\nve\n")
    );
}

#[test]
fn old_headers_reach_back_by_a_number() {
    let home = home_with("old-headers = 2\ngather = 'none'");
    home.output(&["sync"]);
    add(&home, 8, &[1, 2, 3], "Ed", "Re: Ring leak", "");
    home.output(&["mark", "read", "-g", "dev", "2", "3"]);
    see_list(&mut open(&home, "dev"), ">4 5 6 7 8");
    configure(&home, "old-headers = 3\ngather = 'none'");
    see_list(&mut open(&home, "dev"), "O1 O2 O3 >8 4 5 6 7");
}

#[test]
fn a_dead_summary_comes_back_as_it_was() {
    let home = home_with("keep-dead = true");
    let mut screen = in_dev(&home);
    screen.press("d d q").see("2 groups").press("C-x b").see("left: mail:dev").press("1");
    see_list(&mut screen, "O2 O3 >4 5 6 7");
    screen.press("d Q y").see("2 groups").quit("q");
    assert_eq!(marks(&home, "dev")[1..4], ["read", "read", ""]);
}

#[test]
fn hooks_choose_the_articles_and_mend_their_headers() {
    let home = home_with("");
    home.write(
        "init.lua",
        "topi.on('choose-articles', function(group, numbers) return { 1, 99, numbers[#numbers] } end)
         topi.on('alter-headers', function(it)
           if it.number == 7 then return { subject = 'Mended\\27', references = { '1@example.org' } } end
         end)",
    );
    see_list(open(&home, "dev").see("Mended"), "O1 >7");
    assert_eq!(
        home.column(&["list", "dev", "--all"], "number"),
        ["1", "2", "3", "4", "7", "5", "6"]
    );
    home.write("init.lua", "topi.on('alter-headers', function() error('broken') end)");
    let ran = home.run(&["list", "dev"]);
    assert!(ran.status == 3 && ran.stderr.contains("init.lua:1: broken"), "{ran:?}");
    assert_eq!(ran.stdout.lines().count(), 6);
}

#[test]
fn groups_above_the_activate_level_wait_to_be_asked_for() {
    let home = home_with("[groups]\nactivate-level = 5");
    home.output(&["sync"]);
    home.output(&["unsubscribe", "dev"]);
    add(&home, 9, &[], "Ed", "Yaks", "");
    assert_eq!(home.column(&["sync"], "new"), ["0"]);
    let mut screen = home.open(&[]);
    screen.see("mail:other").press("g").see("No new mail").press("6 g").see("1 new article");
}

#[test]
fn saving_asks_for_each_and_offers_the_archive_name() {
    let home = home_with("[save]\nprompt = 'always'\ndigest = true");
    add(
        &home,
        3,
        &[1, 2],
        "Cy",
        "Re: Ring leak",
        &format!("Archive-name: ../ring/faq\n{}", "-".repeat(30)),
    );
    let mut screen = in_dev(&home);
    screen.press("2 O m").see("Append 1 article").press("first RET");
    screen.press("M-p M-p").see("ring/faq").press("RET").see("Saved 1 article in /");
    screen.press("2 X o both RET").see("Saved both").quit("q q");
    let ids = |source| home.column(&["list", source], "message_id");
    assert_eq!([ids("first"), ids("News/ring/faq")], [["<2@example.org>"], ["<3@example.org>"]]);
    assert_eq!(ids("doc://standard-digest/both"), ["<2@example.org>", "<3@example.org>"]);
}

#[test]
fn archives_are_listed_in_their_turn_without_ignored_files() {
    let home = home_with("[save]\nignored-names = ['\\.bak$']\nignored-types = ['^image/']");
    ["a.txt", "a.bak", "a.png"].iter().for_each(|name| home.write(format!("in/{name}"), "inmost"));
    let pack = "tar czf inner.tgz in && tar cf outer.tar inner.tgz && python3 -c \
        \"import codecs; print(codecs.encode(open('outer.tar', 'rb').read(), 'uu').decode())\"";
    let ran = topi_testkit::Ran::of(&mut home.other_command("sh", &["-c", pack]));
    add(&home, 7, &[], "Al", "Build broken", &ran.stdout.replace("<data>", "outer.tar"));
    let mut screen = in_dev(&home);
    screen.press("<end> X u").see_cursor_on("outer.tar").press("RET").see_cursor_on("inner.tgz");
    screen.press("RET").see_cursor_on("in/a.txt").see("1 file").press("RET").see("inmost");
}

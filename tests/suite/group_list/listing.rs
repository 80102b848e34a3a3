//! Listing, moving, entering, marking and killing.

use topi_testkit::{Home, Screen};

use super::{ALL, lists, moves, open, orchard, stored, topi};
use crate::fixture::{marks, message};

/// apple has level 2 and a tick; berry is unsubscribed; cherry is a zombie; date has a dormant
/// article; elder is killed.
fn with_every_level() -> (Home, Screen) {
    let home = orchard("");
    topi(&home, "mark ticked -g apple 1");
    topi(&home, "mark dormant -g date 1");
    let mut screen = open(&home);
    lists(&mut screen, &[("S l 2 RET N u S l 8 RET <end> C-k l", "apple date")]);
    (home, screen)
}

#[test]
fn each_listing_has_its_groups() {
    let (_home, mut screen) = with_every_level();
    lists(
        &mut screen,
        &[
            ("L", "apple berry date"),
            ("2 l", "apple"),
            ("A z", "cherry"),
            ("C-c C-l", "elder"),
            ("A A", ALL),
            ("A l 6 RET", "berry"),
            ("3 A l", ""),
            ("C-u A l 3 RET", "date"),
            ("A m E RET", "apple"),
            ("A M rr RET", "berry cherry"),
            ("A ?", "date"),
            ("A !", "apple"),
            ("A c", ""),
            ("A a ^box RET", "elder"),
            ("A s", "apple date"),
        ],
    );
    screen.press("A m ( RET").see("bad regexp").press("C-g 0 l").see("from 1 to 9");
}

#[test]
fn a_listing_can_limit_be_flushed_from_or_add_to_the_list() {
    let (_home, mut screen) = with_every_level();
    let all: Vec<&str> = ALL.split(' ').collect();
    for (key, own) in [
        ("s", "apple date"),
        ("u", "apple berry date"),
        ("l 6 RET", "berry"),
        ("z", "cherry"),
        ("k", "elder"),
        ("m p RET", "apple"),
        ("M rr RET", "berry cherry"),
        ("?", "date"),
        ("!", "apple"),
        ("c", ""),
        ("A", ALL),
    ] {
        let having = |is_wanted: &dyn Fn(&str) -> bool| {
            all.iter().copied().filter(|name| is_wanted(name)).collect::<Vec<_>>().join(" ")
        };
        for (start, join, label, expected) in [
            ("A A", "/", "limited", own.into()),
            ("A A", "f", "limited", having(&|name| !own.contains(name))),
            ("A z", "p", "widened", having(&|name| own.contains(name) || name == "cherry")),
        ] {
            screen.press(start).see(", level").press(&format!("A {join}"));
            lists(&mut screen, &[(key, &expected)]);
            screen.see(label);
        }
    }
}

#[test]
fn read_groups_leave_the_list_as_configured() {
    let home = orchard("[groups]\nlist-read = 'none'\npermanent-levels = true\n");
    let mut screen = open(&home);
    lists(&mut screen, &[("c y", "apple berry cherry elder"), ("l", "berry cherry elder")]);
    topi(&home, "parameters set date visible true");
    lists(
        &mut screen,
        &[("S l 1 RET", "berry cherry date elder"), ("1 l L", ALL), ("l", "berry date")],
    );
}

#[test]
fn the_cursor_moves_by_unread_articles_and_levels() {
    let home = orchard("[groups]\nnext-group = 'best'\n");
    let mut screen = open(&home);
    screen.press("j cherry RET S l 2 RET j elder RET S l 1 RET");
    moves(
        &mut screen,
        &[
            (".", "apple"),
            (",", "elder"),
            ("p", "cherry"),
            ("M-n", "elder"),
            ("3 P", "berry"),
            ("M-p", "apple"),
            ("2 n", "cherry"),
            ("N", "date"),
            (". c y", "elder"),
        ],
    );
    screen.press("M-p").see("No more groups with unread articles");
}

#[test]
fn marks_the_region_and_a_count_choose_the_groups() {
    let home = orchard("");
    let mut screen = open(&home);
    lists(
        &mut screen,
        &[
            ("M b", "#apple #berry #cherry #date #elder"),
            ("C-u M b M r rr RET", "apple #berry #cherry date elder"),
            ("M U <end> C-@ P M w", "apple berry cherry #date #elder"),
            ("M u <home> 2 #", "#apple #berry cherry date #elder"),
            ("C-k", "cherry date"),
            ("C-_", ALL),
            ("<home> N C-@ N N N C-w", "apple elder"),
            ("<home> 3 C-y", "berry cherry date apple elder"),
            ("C-_", "cherry date apple elder"),
            ("<end> C-y", "cherry date apple berry elder"),
        ],
    );
    screen.press("C-@ S w").see("No group lies before the last line of the region");
    screen.press("C-w").see("There is no region").press("M-&").see("No group is marked");
    screen.press("<home> # N # M-& S l").see("Level of mail:cherry").press("1 RET");
    screen.see("Level of mail:apple").press("8 RET S z").see("Kill mail:apple?").press("y");
    screen.see_no("0 mail:apple").press("S C-k 3 RET").see("Kill 3 groups?");
    lists(&mut screen, &[("y", "cherry"), ("C-_", "cherry date berry elder")]);
    screen.quit("q");
    assert_eq!(stored(&home, "group"), "cherry date apple berry elder");
    assert_eq!(stored(&home, "level"), "1 3 9 3 3");
}

#[test]
fn a_group_can_be_entered_unscored_whole_or_in_passing() {
    let home = orchard("");
    topi(&home, "mark dormant -g apple 1");
    home.write("mail/apple/cur/5:2,", message(20, &[2], "Bo", "Re: apple 2", ""));
    let mut screen = open(&home);
    screen.see("4 mail:apple").press("RET").see("apple 2").see_no("apple 1").press("q .");
    screen.press("M-SPC").see("apple 1").press("q .").see("5 groups");
    screen.press("M-RET").see("apple 1").press("q .").see("5 groups");
    screen.press("G RET").see("not kept").see("Re: apple 2").press("d d").see("2 unread");
    screen.press("q").see("4 mail:apple").press("G M box:elder RET").see("elder 5").quit("q q");
    assert_eq!(marks(&home, "apple"), ["read+dormant", "", "", "", ""]);
}

#[test]
fn scores_hide_nothing_from_a_group_entered_unscored_or_whole() {
    let home = orchard("[summary]\nline-format = '%s=%i'\n");
    home.write("scores/own.SCORE", "((\"subject\" (\"apple 2\" -9) (\"apple 3\" 7)) (expunge -5))");
    topi(&home, "parameters set apple score-file own.SCORE");
    let mut screen = open(&home);
    screen.press("M-RET").see("apple 2=0").see("apple 3=0").press("q").see("5 groups");
    screen.press(". M-SPC").see("apple 2=-9").press("q").see("5 groups");
    screen.press(". C-u RET").see("apple 3=7").see_no("apple 2=");
}

#[test]
fn marks_are_cleared_and_a_catch_up_expires_where_it_should() {
    let home = orchard("");
    topi(&home, "parameters set berry auto-expire true");
    topi(&home, "mark ticked -g apple 2");
    let mut screen = open(&home);
    screen.press("M-c").see("Take every mark off 4 articles in mail:apple?").press("y");
    screen.see("4 mail:apple").press("N c y").see("0 mail:berry").quit("q");
    assert_eq!(marks(&home, "apple"), [""; 4]);
    assert_eq!(marks(&home, "berry"), ["read", "read+expirable"]);
}

#[test]
fn killed_groups_are_checked_only_on_request() {
    let home = orchard("");
    let mut screen = open(&home);
    screen.press("C-k s").see("Every mark is saved").press("R").see_no("is saved").see("4 groups");
    home.write("mail/apple/new/9", message(20, &[], "Bo", "Late", ""));
    screen.press("A k 5 g").see("No new mail").see("K 3 mail:apple");
    screen.press("C-c M-g").see("1 new article").see("K 4 mail:apple").quit("q");
}

#[test]
fn z_returns_to_the_shell() {
    let home = orchard("");
    let program = env!("CARGO_BIN_EXE_topi");
    let script = "set -m; \"$0\"; echo in the shell; read line; fg";
    let mut screen = Screen::start(&home.other_command("bash", &["-c", script, program]), 80, 24);
    screen.see("5 groups").press("z").see("in the shell").press("RET").see("5 groups").press("q");
    assert!(screen.wait_for_exit());
}

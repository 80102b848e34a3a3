//! Fuzzy hits, snippets and facets in the reader.

use topi_testkit::Screen;

use crate::fixture::{home, marks};

#[test]
fn near_matches_follow_the_exact_hits_under_a_label_and_are_not_marked_with_them() {
    let home = home();
    home.output(&["unmark", "read", "-g", "dev", "1"]);
    home.output(&["sync"]);
    let mut screen = home.open(&[]);
    screen.see("2 groups").press("/ memmory SPC").see("0 exact hits").see("Did you mean: memory");
    screen.see("A memory error.").press("RET").see("($ c)").press("$ c").see("memory 2 hits");

    screen.press("G A memory SPC error RET").see("memory error 1 hit").see("narrow");
    screen.see("The ring leaks memory.");
    let text = screen.text();
    let places = ["Build broken", "Near matches", "Ring leak"].map(|it| text.find(it).unwrap());
    assert!(places.is_sorted(), "{text}");
    screen.press("/ C").see("Marked 0 hidden");
    screen.press("M P b").see("1 marked").press("M-& !").see("! 2024-03-06");
    screen.press("$ p").see_no("The ring leaks memory.").quit("q q");
    assert_eq!(marks(&home, "dev"), ["", "", "", "", "", "read+ticked"]);
}

#[test]
fn facets_stand_beside_the_results_and_narrow_them() {
    let home = home();
    crate::fixture::configure(&home, "[screen]\npreset = 'mail'");
    home.output(&["sync"]);
    let mut screen = Screen::start(&home.command(&[]), 130, 30);
    screen.see("Lunch").press("/ since:2020-01-01 RET").see("8 hits").see("Senders").see("1 Bo 3");
    screen.press("1").see("3 hits").see_no("Senders").see("Groups");
    screen.resize(80, 24).see_no("Groups").press("\\").see("group: mail:INBOX (1)");
    screen.press("2").see("1 hit").see("Lunch").quit("Q");
}

#[test]
fn a_key_lists_the_messages_like_this_one() {
    let home = home();
    home.output(&["sync"]);
    let mut screen = super::in_dev(&home);
    screen.press("~").see("Like: Re: Ring leak").see("Messages like it").see_no("Lunch");
    screen.press("q").see("5 unread of 6");
}

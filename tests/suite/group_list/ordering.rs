//! Sorting, and the scores that it goes by.

use topi_testkit::{Home, Screen};

use super::{ALL, lists, open, orchard, stored};

/// Levels: cherry 1, date 1, elder 2. Scores: date 5, berry 9.
fn ranked() -> (Home, Screen) {
    let home = orchard("[groups]\nsort = ['unread', 'level']\n");
    let mut screen = open(&home);
    screen.press("N S v 9 RET N 2 S l 1 RET N S v 5 RET N S l 2 RET");
    (home, screen)
}

/// Each key, and the order that it makes of [`ALL`].
const ORDERS: [(&str, &str); 6] = [
    ("a", "elder apple berry cherry date"),
    ("u", "date berry cherry apple elder"),
    ("l", "cherry date elder apple berry"),
    ("v", "berry date apple cherry elder"),
    ("r", "date cherry elder berry apple"),
    ("s", "date cherry elder berry apple"),
];

#[test]
fn all_groups_are_sorted_and_the_order_lasts() {
    let (home, mut screen) = ranked();
    for (key, order) in ORDERS {
        lists(&mut screen, &[(&format!("G S {key}"), order), ("C-_", ALL)]);
    }
    lists(
        &mut screen,
        &[
            ("C-u G S n", "elder date cherry berry apple"),
            ("G S m", "date cherry berry apple elder"),
            ("M-i r G S u", "elder apple cherry berry date"),
            ("<home> N C-x C-t", "apple elder cherry berry date"),
            ("2 C-x C-t", "apple cherry berry elder date"),
        ],
    );
    screen.see_cursor_on("date").quit("q");
    assert_eq!(stored(&home, "group"), "apple cherry berry elder date");
}

#[test]
fn marked_groups_are_sorted_among_their_own_places() {
    let (_home, mut screen) = ranked();
    for (key, order) in ORDERS {
        lists(&mut screen, &[(&format!("M b G P {key}"), order), ("C-_", ALL)]);
    }
    lists(
        &mut screen,
        &[
            ("M r a RET G P u", "date berry cherry apple elder"),
            ("<home> 3 G P n", "berry cherry date apple elder"),
            ("M r b RET C-u G P m", "elder cherry date apple berry"),
        ],
    );
    screen.press("G P a").see("Mark the groups to sort first");
}

#[test]
fn a_topic_is_sorted_on_its_own() {
    let (home, mut screen) = ranked();
    let flat = |order: &str| format!("All {order}");
    lists(&mut screen, &[("t", &flat(ALL))]);
    for (key, order) in ORDERS {
        lists(&mut screen, &[(&format!("T S {key}"), &flat(order)), ("C-_", &flat(ALL))]);
    }
    lists(
        &mut screen,
        &[
            ("T S e", "All elder apple berry cherry date"),
            ("T S m", "All apple berry cherry date elder"),
            ("T n A RET T M rr RET A RET C-u T S a", "All apple date elder >A cherry berry"),
            ("G S u", "All date apple elder >A berry cherry"),
            ("<end> C-x C-t", "All date apple elder >A cherry berry"),
        ],
    );
    screen.quit("q");
    assert_eq!(stored(&home, "group"), "date berry cherry apple elder");
}

#[test]
fn with_bubbling_the_groups_most_read_rise() {
    let home = orchard("[groups]\nbubble = true\n");
    let mut screen = open(&home);
    screen.press("j cherry RET RET").see("cherry 2").press("q").see("5 groups");
    lists(&mut screen, &[("G S v", "cherry apple berry date elder")]);
}

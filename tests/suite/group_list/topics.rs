use topi_testkit::Home;

use super::{ALL, lists, moves, open, orchard, topi};
use crate::fixture::{marks, message};

/// `All date elder >Work apple >>Deep berry >Fun cherry`
pub fn with_topics(more: &str) -> Home {
    let home = orchard(more);
    for line in [
        "create Work",
        "create Deep --under work",
        "create Fun",
        "add Work apple",
        "add Deep berry",
        "add Fun cherry",
    ] {
        topi(&home, &format!("topics {line}"));
    }
    home
}

const TREE: &str = "All date elder >Work apple >>Deep berry >Fun cherry";

#[test]
fn topics_are_made_filled_nested_and_kept() {
    let home = orchard("");
    let mut screen = open(&home);
    lists(
        &mut screen,
        &[
            ("t", "All apple berry cherry date elder"),
            ("T n A RET T j all RET T n B RET", "All apple berry cherry date elder >A >B"),
            ("j apple RET T m a RET", "All berry cherry date elder >A apple >B"),
            ("T c B RET", "All berry cherry date elder >A apple >B berry"),
            ("T M ^(date|elder) RET B RET", "All berry cherry >A apple >B berry date elder"),
            ("T C box RET A RET", "All berry cherry >A apple elder >B berry date elder"),
            ("<end> T D", "All berry cherry >A apple elder >B berry date"),
            ("T j B RET TAB", "All berry cherry >A apple elder >>B berry date"),
            ("T r C-u C RET M-TAB", "All berry cherry >A apple elder >C berry date"),
            ("C-_ C-_", "All berry cherry >A apple elder >>B berry date"),
            ("T j B RET T n E RET", "All berry cherry >A apple elder >>B berry date >>>E"),
            ("T H", "All berry cherry >A apple elder >>B berry date"),
            ("T j E RET", "All berry cherry >A apple elder >>B berry date >>>E"),
            ("T DEL T H", "All berry cherry >A apple elder >>B berry date"),
            ("t", ALL),
        ],
    );
    screen.press("t T j A RET T DEL").see("A is not empty").press("T n B RET").see("already");
    screen.press("C-g T j Z RET").see("there is no topic \"Z\"").quit("C-g q");
    lists(&mut open(&home), &[("l", "All berry cherry >A apple elder >>B berry date")]);
}

#[test]
fn killing_and_yanking_moves_groups_and_whole_topics() {
    let home = with_topics("");
    let mut screen = open(&home);
    lists(
        &mut screen,
        &[
            (
                "j elder RET C-k j berry RET C-y",
                "All date >Work apple >>Deep elder berry >Fun cherry",
            ),
            (
                "j date RET C-k T j Fun RET C-y",
                "All >Work apple >>Deep elder berry >Fun date cherry",
            ),
            ("T j Fun RET C-k", "All cherry date >Work apple >>Deep elder berry"),
            ("T j Deep RET C-y", "All >Work apple >>Fun date cherry >>Deep elder berry"),
            ("C-_ C-_ C-_ C-_ C-_ C-_", TREE),
        ],
    );
    screen.press("<home> C-k").see("root topic").press("C-y").see("No killed group");
}

#[test]
fn folds_last_unless_they_are_for_this_run() {
    let home = with_topics("");
    let mut screen = open(&home);
    moves(
        &mut screen,
        &[("T M-n", "4 ▾ Work"), ("2 T M-n", "2 ▾ Fun"), ("T M-p", "Deep"), ("P", "apple")],
    );
    lists(
        &mut screen,
        &[
            ("T h", "All date elder >Work+ >Fun cherry"),
            ("j berry RET", TREE),
            ("C-u T h T j Fun RET SPC", "All date elder >Work apple >>Deep+ >Fun+"),
            ("T s T j Work RET T h", "All date elder >Work+ >Fun cherry"),
        ],
    );
    screen.see("5 groups, 10 unread").quit("q");
    let mut screen = open(&home);
    lists(
        &mut screen,
        &[
            ("l", "All date elder >Work apple >>Deep+ >Fun+"),
            ("<end> RET T M-p C-u T s", TREE),
            ("A T", "Active >box:* elder >mail:* apple berry cherry date"),
        ],
    );
    screen.press("T n").see("No topic of yours here");
    // A click on the line of Work.
    lists(&mut screen, &[("l", TREE), ("\x1b[<0;20;6M", "All date elder >Work+ >Fun cherry")]);
}

#[test]
fn commands_on_a_topics_line_take_its_groups() {
    let home = with_topics("");
    topi(&home, "parameters set --topic Deep total-expire true");
    topi(&home, "parameters set --topic Work expiry-wait immediate");
    let mut screen = open(&home);
    lists(
        &mut screen,
        &[
            ("T j Work RET #", "All date elder >Work #apple >>Deep #berry >Fun cherry"),
            ("C-u M-#", "All date elder >Work apple >>Deep #berry >Fun cherry"),
            ("j cherry RET T #", "All date elder >Work apple >>Deep #berry >Fun #cherry"),
            ("<home> N T M-#", TREE),
        ],
    );
    screen.press("T j Work RET G G text").see("6 hits").press("C-g").see("5 groups");
    home.write("mail/berry/new/9", message(20, &[], "Bo", "Late", ""));
    screen.press("M-g").see("5 ▾ Work").press("T j Work RET c").see("5 articles in 2 groups");
    screen
        .press("y")
        .see("0 ▾ Work")
        .press("T j Work RET C-c C-x")
        .see("xpired 3 articles")
        .quit("q");
    assert_eq!((marks(&home, "apple").len(), marks(&home, "berry").len()), (4, 0));
}

#[test]
fn new_and_renamed_groups_find_their_topics() {
    let home = with_topics("");
    topi(&home, "parameters set --topic Fun subscribe [\"/^f/\"]");
    topi(&home, "parameters set --topic Fun subscribe-level 2");
    topi(&home, "parameters set apple comment Crisp");
    home.write("mail/fig/new/1", message(20, &[], "Bo", "Fig", ""));
    let mut screen = open(&home);
    lists(
        &mut screen,
        &[
            ("2 l", "All >Work >>Deep >Fun fig"),
            (
                "l j apple RET G m grape RET",
                "All date elder >Work grape apple >>Deep berry >Fun cherry fig",
            ),
            ("N G r s RET", "All date elder >Work grape apples >>Deep berry >Fun cherry fig"),
        ],
    );
    screen.press("H d").see("mail:apples: Crisp").press("C-u G DEL y").see("Deleted mail:apples");
    screen.press("G m apples RET").see("Made mail:apples").press("H d").see("no description");
}

#[test]
fn a_saved_search_follows_its_topic_through_renames() {
    let home = with_topics("");
    home.run(&["search", "text", "--topic", "Work", "--save", "found"]);
    topi(&home, "topics rename work Job");
    let mut screen = open(&home);
    screen.press("T j Job RET T r s RET j found RET H d").see("search:found: text, in 2 groups");
    screen.press("C-_ s").see("Every mark is saved").quit("q");
    assert_eq!(home.json(&["list", "search:found", "--all"]).len(), 6);
}

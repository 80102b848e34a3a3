use topi_testkit::{Ran, Screen};

use super::{in_dev, in_group_list};
use crate::fixture::{home, marks, message};

#[test]
fn help_the_palette_and_hints_come_from_the_command_table() {
    let home = home();
    let mut screen = in_dev(&home);
    screen
        .press("<f1>")
        .see("n, G n Show the next unread article")
        .press("<end>")
        .see("Open the list's archive")
        .press("q");
    screen.see("Ring leak").press("T").see("k kill-thread").press("C-g").see_no("kill-thread");
    screen
        .press("%")
        .see("% does nothing here")
        .press("2 M-x mrkread")
        .see_cursor_on("mark-read d")
        .press("RET")
        .see("3 unread");
    screen.press("M-x gnus-summary-toggle-threads RET").see_no("└─");
}

#[test]
fn the_mouse_selects_and_scrolls() {
    let home = home();
    let mut screen = in_group_list(&home);
    screen.type_text("\x1b[<0;10;4M").see("Ring leak").type_text("\x1b[<0;10;4M").see("step 1.");
    screen.type_text("\x1b[<65;10;15M").see_no("From:");
}

#[test]
fn wide_characters_keep_the_columns_and_any_size_works() {
    let home = home();
    home.write(
        "mail/dev/new/7.a",
        message(7, &[], "山田太郎と鈴木一郎と佐藤", "Meeting", &"word ".repeat(30)),
    );
    let mut screen = in_dev(&home);
    let shown = screen.see("Meeting").snapshot();
    assert_eq!([5, 6].map(|row| shown.cell(row, 35).unwrap().contents().to_owned()), ["B", "M"]);
    screen
        .press("<end> RET")
        .see("Subject: Meeting")
        .resize(30, 20)
        .see("\n word word word word word\n");
    for (columns, lines) in [(2, 2), (9, 3), (3, 30), (200, 2)] {
        for keys in ["<f1>", "M-x", "G A s TAB", "T"] {
            screen.resize(columns, lines).press(keys);
            std::thread::sleep(std::time::Duration::from_millis(40));
            screen.press("C-g");
        }
    }
    screen.resize(200, 50).press("C-x 2 C-l").see(&"word ".repeat(29)).quit("q q");
}

fn signal(home: &topi_testkit::Home, screen: &Screen, name: &str) {
    assert_eq!(
        Ran::of(&mut home.other_command("kill", &[name, &screen.process_id().to_string()])).status,
        0
    );
}

#[test]
fn a_signal_restores_the_terminal_and_keeps_the_marks() {
    let home = home();
    let mut screen = in_dev(&home);
    screen.press("!").see("! 2024");
    signal(&home, &screen, "-TERM");
    assert!(screen.wait_for_exit() && screen.is_restored());
    assert_eq!(marks(&home, "dev")[1], "read+ticked");
}

#[test]
fn a_source_that_cannot_be_opened_ends_the_reader_with_the_reason() {
    let home = home();
    let mut screen = home.open(&["./gone"]);
    assert!(!screen.wait_for_exit());
    assert!(screen.see("topi: cannot open ./gone").is_restored());
}

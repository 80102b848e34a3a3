use topi_testkit::Screen;
use vt100::Color;

use super::in_dev;
use crate::fixture::{WITH_FILES, empty_home, home};

#[test]
fn paging_reads_on_into_the_next_article() {
    let home = home();
    let mut screen = in_dev(&home);
    screen
        .press("T n SPC")
        .see("step 1.")
        .press("RET")
        .see_no("From:")
        .press("M-RET")
        .see("From:")
        .press(">")
        .see("step 60.");
    screen
        .press("DEL")
        .see_no("step 60.")
        .press("<")
        .see("step 1.")
        .press("h")
        .see("h summary")
        .press("SPC")
        .see("step 20.");
    screen
        .press("DEL <down>")
        .see_no("From:")
        .press("<end> SPC")
        .see("Friday suits me.")
        .press("s")
        .see("n next");
}

#[test]
fn quotes_patches_and_signatures_are_coloured_unless_no_color_is_set() {
    let home = home();
    let mut screen = Screen::start(&home.command(&["dev"]), 100, 40);
    screen.see("Ring leak").press("n");
    let colours = ["> surely", "-old line", "+new line", "Yes, the"]
        .map(|text| screen.cell_at(text).fgcolor());
    assert_eq!(colours, [Color::Idx(6), Color::Idx(1), Color::Idx(2), Color::Default]);
    assert!(screen.cell_at("Cy's signature").dim());

    let mut plain = Screen::start(home.command(&["dev"]).env("NO_COLOR", "1"), 100, 40);
    let shown = plain
        .see("Ring leak")
        .press("j 3 RET")
        .see("+new line")
        .see_cursor_on("2024-03-03")
        .snapshot();
    assert!((0..40).all(|row| {
        (0..100).all(|column| shown.cell(row, column).unwrap().fgcolor() == Color::Default)
    }));
}

#[test]
fn washing_changes_the_view_and_g_undoes_it() {
    let home = home();
    let mut screen = Screen::start(&home.command(&["dev"]), 100, 40);
    screen
        .see("Ring leak")
        .press("<down> W W c")
        .see("[2 quoted lines]")
        .press("W W s")
        .see("[2 signature lines]");
    screen
        .press("W w")
        .see("Yes, the ring.")
        .press("t")
        .see("Message-ID: <3@example.org>")
        .press("W r")
        .see("Lrf, gur evat.");
    screen.press("g").see("> surely").see_no("Message-ID");
}

#[test]
fn attachments_are_listed_shown_and_saved() {
    let home = empty_home();
    home.write("menu.eml", WITH_FILES);
    home.write("all/keep", "");
    let mut screen = Screen::start(home.command(&["menu.eml"]).env("MAILCAPS", ""), 80, 24);
    screen
        .see("The Küche is open\n")
        .see_no("https://example.org/open")
        .see("[2. menü.pdf, application/pdf")
        .see("2 attachments");
    screen
        .press("K v")
        .see("Part (2, 3)")
        .press("2 RET")
        .see("not text")
        .press("3 K v")
        .see("bring spoons");
    screen.press("2 K o").see("Save as: ./menü.pdf").press("RET").see("Saved ./menü.pdf");
    screen
        .press("h M-TAB RET")
        .see_no("bring spoons")
        .press("M-TAB o RET")
        .see("Saved ./menü-2.pdf");
    screen.press("X m all RET").see("Saved 2 attachments").press("K b").see("[1. text/html");
    assert_eq!(home.read("menü.pdf"), "%PDF-\0");
    assert_eq!(home.files("all"), ["keep", "menü.pdf", "notes.txt"]);
}

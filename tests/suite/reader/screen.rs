//! Layouts, themes, keymaps, and what topi says of itself.

use vt100::Color;

use super::{in_dev, in_group_list};
use crate::fixture::{configure, home, marks};

/// The line and the column where the text starts.
fn place(screen: &mut topi_testkit::Screen, text: &str) -> (usize, usize) {
    let shown = screen.see(text).text();
    shown
        .lines()
        .enumerate()
        .find_map(|(row, line)| Some((row, line[..line.find(text)?].chars().count())))
        .unwrap()
}

#[test]
fn the_article_stands_beside_the_summary_on_a_wide_screen_or_when_asked() {
    let home = home();
    let mut screen = in_dev(&home);
    assert_eq!(place(screen.press("SPC"), "Confirmed").1, 1);
    screen.resize(200, 50).see("│─ article 2");
    assert_eq!(place(&mut screen, "Confirmed").1, 98);
    screen.press("C-x 2").see_no("│─ article");
    assert_eq!(place(&mut screen, "Confirmed").1, 1);
    screen.resize(100, 24).press("C-x 3").see("│─ article 2");
    for (columns, lines) in [(3, 2), (1, 1), (200, 3), (9, 60)] {
        screen.resize(columns, lines).press("N");
    }
    screen.resize(80, 24).see("mail:dev").press("q").quit("q");
}

#[test]
fn a_layout_may_keep_the_groups_in_view() {
    let home = home();
    configure(
        &home,
        "[screen.layout]\narticle = '(horizontal 1.0 (group 30) (vertical 1.0 (article 1.0) (summary 3 point)))'",
    );
    let mut screen = in_dev(&home);
    let article = place(screen.press("SPC"), "Confirmed");
    assert!(
        article.1 == 32
            && place(&mut screen, "mail:INBOX").1 < 30
            && place(&mut screen, "Cy").0 > article.0
    );
}

#[test]
fn mistakes_in_layouts_looks_and_keys_name_their_line() {
    for (text, reason) in [
        (
            "[screen.layout]\narticle = '(vertical 1.0 (summary 0.2) (article 0.8))'",
            "just one part",
        ),
        ("[screen.layout]\narticle = '(summary 1.0)'", "needs (article SIZE)"),
        ("[theme]\naccent = 'bold redd'", "\"redd\" is no style"),
        ("[theme]\naccnt = 'red'", "did you mean \"accent\""),
        ("[keys.summary]\nx = 'next-lin'", "did you mean \"next-line\""),
        ("[keys.summary]\nCtrl-x = 'next-line'", "is no key"),
        ("\n[keys.sumary]", "did you mean \"summary\""),
    ] {
        let home = home();
        configure(&home, text);
        let ran = home.run(&["keys"]);
        assert!(
            ran.status == 2 && ran.stderr.contains("line 5") && ran.stderr.contains(reason),
            "{ran:?}"
        );
    }
}

#[test]
fn themes_colour_the_screen_and_single_looks_can_be_changed() {
    for (settings, colour) in [
        ("", Color::Idx(6)),
        ("[screen]\ntheme = 'light'", Color::Idx(25)),
        ("[screen]\ntheme = 'Dark'", Color::Idx(75)),
        ("[screen]\ntheme = 'mono'", Color::Default),
        ("[theme]\naccent = '#ff8700'", Color::Rgb(255, 135, 0)),
    ] {
        let home = home();
        configure(&home, settings);
        assert_eq!(in_dev(&home).cell_at("mail:dev").fgcolor(), colour, "{settings}");
    }
}

#[test]
fn keys_can_be_rebound_and_the_hints_follow() {
    let home = home();
    configure(
        &home,
        "[screen]\nkeymap = 'mutt'\n[keys.summary]\n'!' = ''\nq = 'gnus-summary-mark-as-dormant'\n'C-c q' = 'exit'",
    );
    let mut screen = in_dev(&home);
    screen.see("F tick").see("C-c q back").press("!").see("! does nothing");
    screen.press("j F q k k k N C-c q").see("2 groups").quit("q");
    assert_eq!(marks(&home, "dev")[1..4], ["", "read+ticked", "read+dormant"]);
}

#[test]
fn mutt_s_keys_hold_under_topics() {
    let home = home();
    configure(&home, "[screen]\nkeymap = 'mutt'");
    home.output(&["topics", "create", "Lists"]);
    let mut screen = home.open(&[]);
    screen.see("6 unread").press("c dev RET").see_cursor_on("mail:dev").quit("q");
    assert_eq!(marks(&home, "INBOX"), ["read", ""]);
}

#[test]
fn topi_tells_of_itself_and_reads_its_settings_again() {
    let home = home();
    let mut screen = in_group_list(&home);
    screen
        .press("V")
        .see("topi 0.")
        .press("?")
        .see("M-x runs any")
        .press("q C-c TAB")
        .see("topi:guide");
    screen
        .press("H v")
        .see("topi 0.")
        .press("H h")
        .see("M-x runs any")
        .press("q h ?")
        .see("In the article");
    screen.press("q M-i").see("M-i -").press("a").see("M-i a -").press("C-g q");
    let sound = home.read("config.toml");
    configure(&home, "[grups]");
    screen.press("r").see("did you mean");
    home.write("config.toml", sound + "[groups]\nline-format = 'is %g'");
    screen.press("r").see("is mail:dev").quit("q");
}

#[test]
fn the_cursor_goes_by_screens_and_a_search_of_one_group_is_kept() {
    let home = home();
    let mut screen = in_group_list(&home);
    screen
        .press("C-v")
        .see_cursor_on("mail:dev")
        .press("G g from:bo RET bo RET")
        .see("search:bo has 2");
    screen.press("M-v").see_cursor_on("mail:INBOX").quit("q");
}

#[test]
fn c_z_returns_to_the_shell_and_fg_to_the_reader() {
    let home = home();
    let script = r#""$0"; echo "in the shell"; read -r; fg"#;
    let shell = home.other_command("bash", &["-mc", script, env!("CARGO_BIN_EXE_topi")]);
    let mut screen = topi_testkit::Screen::start(&shell, 80, 24);
    screen.see("mail:dev").press("C-z").see("in the shell").see_no("mail:dev");
    screen.press("RET").see("mail:dev").quit("q");
}

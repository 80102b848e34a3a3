use super::{add, configure, home_with, in_dev, open, play, see_list};
use crate::fixture::message;

#[test]
fn every_limit_keeps_what_it_says() {
    let home = home_with("");
    let extra = message(7, &[], "Al", "Build broken", "A walrus.")
        .replace("To: list", "X-Pet: yak\nCc: bo@example.org\nTo: list");
    home.write("mail/dev/cur/07.a:2,", extra.replace("Mar 2024", "Mar 2224"));
    home.output(&["sync"]);
    home.output(&["mark", "replied", "-g", "dev", "3"]);
    let mut screen = open(&home, "dev");
    screen.see("Build broken");
    play(
        &mut screen,
        &[
            ("/ A bo@ RET <home>", ">2 6 7"),
            ("/ w / x x-pet RET YAK RET", ">7"),
            ("/ w C-u / h ^x-pet: RET <home>", ">2 A3 4 5 6"),
            ("/ w / b walrus RET", ">7"),
            ("/ w C-u / b walrus|Body.2 RET <home>", ">A3 4 5 6"),
            ("/ w / r", ">A3"),
            ("/ w / S", ">7"),
            ("/ w / t 30 RET <home>", ">2 A3 4 5 6"),
            ("/ w C-u / t 30 RET", ">7"),
            ("/ w <home> ! d E / m !E RET <home>", ">!2 E4"),
            ("/ w / M !A RET <home>", ">E4 5 6 7"),
            ("/ w <home> 2 / n", ">!2 rA3"),
            ("/ T", ">!2 rA3 E4"),
            ("/ C C-u / w", ">!2 rA3 E4 C5 C6 C7"),
            ("<end> / n C-u / C / w", "C2 rA3 E4 C5 C6 >C7"),
        ],
    );
}

#[test]
fn marked_and_unseen_articles_are_brought_in() {
    let home = home_with("");
    let mut screen = in_dev(&home);
    play(
        &mut screen,
        &[
            ("? <down> ? ! ? / c <home>", ">?2 3 !5 7"),
            ("/ D", ">?2 3 ?4 !5 ?6 7"),
            ("1 / n Y t", ">?2 !5"),
            ("Y d", ">?2 ?4 !5 ?6"),
        ],
    );
    screen.quit("q q");
    add(&home, 8, &[], "Ed", "Fresh", "");
    home.output(&["sync"]);
    home.output(&["mark", "persistent", "-g", "dev", "1"]);
    let mut screen = open(&home, "dev");
    screen.see("Fresh");
    play(&mut screen, &[("/ .", ">8"), ("Y c", "O*1 >8"), ("/ n", ">8"), ("/ *", "O*1 >8")]);
    play(&mut screen, &[("B DEL y", "O*1 >G8"), ("Y g", ">O*1")]);
}

#[test]
fn the_display_parameter_selects_and_limits() {
    let home = home_with("[[parameters]]\ngroups = ['dev']\ndisplay = 'from:ann'");
    let mut screen = open(&home, "dev");
    see_list(&mut screen, "O1 >5");
    play(&mut screen, &[("/ w", "O1 2 3 4 >5 6 7"), ("/ p", "O1 >5")]);
    configure(
        &home,
        "[[parameters]]\ngroups = ['dev']\ndisplay = 3\nsummary = { sort = '-number' }",
    );
    open(&home, "dev")
        .see("Build broken")
        .press("<home>")
        .see_cursor_on("Build broken")
        .see_no("Ring");
}

#[test]
fn scores_show_and_what_they_hide_comes_back() {
    let home = home_with("");
    home.write(
        "scores/all.SCORE",
        "((\"from\" (\"cy@\" -5) (\"di@\" -50) (\"al@\" 7)) (mark 0) (expunge -10))",
    );
    let mut screen = open(&home, "dev");
    see_list(&mut screen, ">2 Y3 5 6 7");
    play(&mut screen, &[("/ E", ">2 Y3 Y4 5 6 7")]);
    let listed = home.output(&["list", "dev", "--all", "--line-format", "%N%z%i/%V"]);
    assert!(listed.contains("\n2 0/-5\n3--5/-5\n") && listed.ends_with("7+7/7\n"), "{listed}");
}

#[test]
fn under_a_limit_new_mail_waits_to_be_asked_for() {
    let home = home_with("");
    let mut screen = in_dev(&home);
    play(&mut screen, &[("/ n", ">2")]);
    add(&home, 8, &[], "Ed", "Fresh", "");
    play(screen.see("1 new (/ N)"), &[("/ N", ">2 8")]);
}

#[test]
fn the_counts_in_the_title_follow_marks_and_arrivals() {
    let home = home_with("");
    let mut screen = in_dev(&home);
    screen.press("/ n").see("6 unread of 7");
    screen.press("d").see("5 unread of 7").press("!").see("5 unread of 7");
    screen.press("M-u").see("6 unread of 7");
    add(&home, 8, &[], "Ed", "Fresh", "");
    screen.see("7 unread of 8, 1 new (/ N)");
    add(&home, 9, &[], "Ed", "Fresher", "");
    screen.see("8 unread of 9, 2 new (/ N)").press("/ N").see("8 unread of 9, limited");
}

#[test]
fn list_honours_the_parameters_unless_its_flags_say_otherwise() {
    let home = home_with("");
    let parameters =
        |text: &str| configure(&home, &format!("[[parameters]]\ngroups = ['dev']\n{text}"));
    let list =
        |flags: &[&str]| home.column(&[&["list", "dev"], flags].concat(), "number").join(" ");
    let marks = || home.json(&["search", "-g", "dev", "*"]);
    let before = marks();
    assert_eq!(list(&[]), "2 3 4 5 6 7");

    parameters("display = 'from:ann'");
    assert_eq!(list(&[]), "1 5");
    assert_eq!(list(&["--limit", "1"]), "5");
    assert_eq!(list(&["--all"]), "1 2 3 4 5 6 7");

    parameters("display = 3\nsummary = { sort = '-number' }");
    assert_eq!(list(&[]), "7 5 6");
    assert_eq!(list(&["--limit", "1"]), "7");

    // The root of 2 and 4 is read, so only gathering joins them.
    parameters("summary = { gather = 'none' }");
    let depths =
        |flags: &[&str]| home.column(&[&["list", "dev"], flags].concat(), "depth").join(" ");
    assert_eq!(depths(&[]), "0 1 0 0 1 0");
    assert_eq!(depths(&["--gather", "subject"]), "0 1 1 0 1 0");
    assert_eq!(marks(), before);
}

use super::{add, configure, home_with, in_dev, open, play, script, see_list};
use crate::fixture::{marks, message};

#[test]
fn by_subject_history_and_past_the_ends() {
    let home = home_with("");
    let mut screen = in_dev(&home);
    play(
        &mut screen,
        &[
            ("2 M-n", "2 3 >4 5 6 7"),
            ("G C-p", "2 >R3 4 5 6 7 @3"),
            ("G J 5 RET G C-n", "2 R3 4 5 >R6 7 @6"),
            ("N", "2 R3 4 5 R6 >R7 @7"),
            ("G o", "2 R3 4 5 >R6 R7 @6"),
            ("G o", "2 >R3 4 5 R6 R7 @3"),
            ("<home> P", ">O1 2 R3 4 5 R6 R7 @1"),
        ],
    );
    screen
        .press("G C-p")
        .see("No more articles with this subject")
        .press("9 G J")
        .see("9 is not listed");
}

#[test]
fn a_regexp_is_found_from_article_to_article() {
    let home = home_with("");
    add(&home, 3, &[1, 2], "Cy", "Re: Ring leak", "A walrus.");
    add(&home, 6, &[5], "Walrus", "Re: Release plan", "");
    let mut screen = in_dev(&home);
    play(
        &mut screen,
        &[
            ("M-s wal+rus RET", "2 >R3 4 5 6 7 @3"),
            ("M-S", "2 R3 4 5 >R6 7 @6"),
            ("= <up> M-R", "2 >R3 4 5 R6 7 @3"),
            ("M-r Body.2 RET", ">R2 R3 4 5 R6 7 @2"),
        ],
    );
    screen.press("M-s narwhal RET").see("No more articles have narwhal");
}

#[test]
fn where_reading_starts_and_goes_on_can_be_set() {
    let home = home_with(
        "auto-select-subject = 'first'\nauto-select-same = true\nthreads = false\nauto-select-next = 'quietly'",
    );
    add(&home, 3, &[], "Cy", "Build broken", "");
    home.output(&["sync"]);
    home.output(&["mark", "ticked", "-g", "dev", "1"]);
    let mut screen = open(&home, "dev");
    see_list(&mut screen, ">!1 2 3 4 5 6 7");
    play(&mut screen, &[("n n", "!1 R2 3 >R4 5 6 7 @4"), ("= M C n", ">R1 @8")]);
    screen.quit("q q");
    configure(&home, "auto-extend = false");
    open(&home, "dev").see("|! 1|").press("N").see("No more articles");
}

#[test]
fn leaving_for_other_groups() {
    let home = home_with("");
    home.write("mail/zoo/cur/1.a:2,", message(9, &[], "Bo", "Yaks", ""));
    let mut screen = home.open(&[]);
    screen.see("3 groups, 8 unread").press("j dev RET RET");
    see_list(&mut screen, ">2 3 4 5 6 7");
    play(&mut screen, &[("d ! Z R", "!3 >4 5 6 7"), ("C-u Z R", "O1 O2 !3 >4 5 6 7")]);
    screen.press("Z N").see("Lunch").press("Z P").see("Build broken").press("Z N").see("Lunch");
    screen.press("Z n y").see("Yaks").press("Z p y").see("Build broken");
    screen.press("Z C").see("Mark 5 articles read").press("y").see("3 groups, 0 unread").quit("q");
    assert_eq!(marks(&home, "dev"), ["read"; 7]);
}

#[test]
fn several_summaries_and_sticky_articles_stay_open() {
    let home = home_with("");
    let mut screen = home.open(&[]);
    screen.see("2 groups, 7 unread").press("j dev RET RET").see("Build broken");
    screen.press("# # A S").see("sticky").see("Body 4.").see_no("Build broken");
    screen.press("q = C-x b").see("sticky: Re: Ring leak").press("g").see("2 groups");
    screen.press("j other RET RET").see("Lunch").press("C-u A S mine RET").see("mine sticky");
    screen.press("C-x b 1");
    see_list(&mut screen, "#2 #3 >R4 5 6 7");
    screen
        .press("C-x b 3")
        .see("Body 4.")
        .press("k C-x b")
        .see("sticky: mine")
        .see_no("sticky: Re");
    screen.press("g j dev RET RET");
    see_list(&mut screen, "#2 #3 >R4 5 6 7");
    screen.quit("C-x C-c");
}

#[test]
fn sticky_and_edited_articles_are_paged() {
    let home = home_with("");
    let steps: String = (1..100).map(|step| format!("step {step}.\n")).collect();
    add(&home, 2, &[1], "Bo", "Re: Ring leak", &steps);
    script(&home, "editor", "echo more >> \"$1\"");
    let mut screen = in_dev(&home);
    for (keys, title) in [("A S", "sticky"), ("k e", "not stored yet")] {
        screen.press(keys).see(title).press("SPC").see("step 99.").press("DEL").see("step 1.");
    }
}

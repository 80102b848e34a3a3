use super::{add, home_with, in_dev, open, play, see_list};
use crate::fixture::message;

#[test]
fn every_mark_goes_with_every_movement() {
    let home = home_with("");
    let mut screen = in_dev(&home);
    // With its neighbours read, the next line and the next unread article differ.
    play(&mut screen, &[("3 G J M M d d 5 G J M M d d", "2 r3 4 >r5 6 7")]);
    for (key, sign) in [("!", "!"), ("?", "?"), ("d", "r"), ("e", "E"), ("u", "")] {
        for (movement, cursor) in [(key, 2), ("n", 3), ("p", 1), ("N", 4), ("P", 0)] {
            let mut lines = ["2", "r3", &format!("{sign}4"), "r5", "6", "7"].map(String::from);
            lines[cursor].insert(0, '>');
            let other =
                if key == "!" { ("?", "2 r3 >?4 r5 6 7") } else { ("!", "2 r3 >!4 r5 6 7") };
            let prepare = format!("4 G J M M {0} {0}", other.0);
            play(
                &mut screen,
                &[(&prepare, other.1), (&format!("M M {key} {movement}"), &lines.join(" "))],
            );
        }
    }
}

#[test]
fn marking_by_region_and_score_is_undone_step_by_step() {
    let home = home_with("");
    let mut screen = in_dev(&home);
    play(
        &mut screen,
        &[
            ("<down> ! C-SPC <down> C-w", "2 !3 r4 >r5 6 7"),
            ("M C-c", "C2 C3 r4 >r5 C6 C7"),
            ("C-_", "2 !3 r4 >r5 6 7"),
            ("C-_ C-_", "2 3 4 >5 6 7"),
            ("5 T i <home> 3 T l", ">Y2 Y3 Y4 5 6 7"),
            ("3 M-u <end> 0 M V k", "K2 K3 K4 5 6 >7"),
            ("M V u 4 RET", "K2 K3 K4 !5 !6 >7"),
            ("- 1 M V m e", "K2 K3 K4 E5 E6 >E7"),
            ("- 9 M V c", "2 3 4 5 6 >7"),
            ("<home> ,", "2 3 4 >R5 6 7 @5"),
            ("= 4 M P v", "2 3 4 >R#5 #6 7"),
            ("M P U 0 / v", ">R5 6 7"),
        ],
    );
}

#[test]
fn marking_can_go_just_one_line_on() {
    let home = home_with("goto-unread = false\nhide-killed = false");
    play(
        &mut in_dev(&home),
        &[
            ("<down> d <home> d", "r2 >r3 4 5 6 7"),
            ("5 G J T k", "r2 r3 4 K5 K6 >7"),
            ("D", "r2 r3 4 K5 >K6 r7"),
        ],
    );
}

#[test]
fn process_marks_have_a_stack() {
    let home = home_with("");
    play(
        &mut in_dev(&home),
        &[
            ("M P R plan RET", ">2 3 4 #5 #6 7"),
            ("M P i", ">#2 #3 #4 5 6 #7"),
            ("M P G build RET", ">#2 #3 #4 5 6 7"),
            ("M P w <down> T M-#", "#2 >3 #4 5 6 7"),
            ("M P k", "2 >3 4 5 6 7"),
            ("M P y", "#2 >3 #4 5 6 7"),
            ("M P y", "#2 >#3 #4 5 6 7"),
            ("C-SPC <down> M P g", "#2 3 >4 5 6 7"),
            ("<end> C-SPC <up> M P r", "#2 3 4 5 >#6 #7"),
            ("M P a", "#2 #3 #4 #5 >#6 #7"),
            ("M P U # <home> C-SPC <down> / n", "2 >3"),
            ("/ w / n", ">6"),
            ("/ w M P y", "2 3 4 5 >#6 7"),
        ],
    );
}

#[test]
fn series_are_marked_whole() {
    let home = home_with("");
    for (id, subject) in [(8, "cat (1/2)"), (9, "dog (1/2)"), (10, "cat (2/2)"), (11, "dog (2/2)")]
    {
        add(&home, id, &[], "Ed", subject, "");
    }
    let mut screen = open(&home, "dev");
    screen.see("dog (2/2)");
    play(
        &mut screen,
        &[("/ a ed RET M P s", ">#8 9 #10 11"), ("M P U <end> # M P S", "8 #9 10 >#11")],
    );
}

#[test]
fn any_command_runs_on_the_marked_or_the_matching() {
    let home = home_with("");
    let mut screen = in_dev(&home);
    play(
        &mut screen,
        &[
            ("# <down> # # M-& g", "R2 3 R4 >R5 6 7 @5"),
            ("= M P y M-& M-x tick RET", "!2 3 !4 >!5 6 7"),
            ("C-_ <home> & from RET ^bo RET #", ">R#2 3 R4 R5 #6 7"),
            ("M P k 4 G J & RET Body.[2-5] RET ?", "R2 3 >?4 ?5 6 7"),
        ],
    );
    screen
        .press("M P y M-& O b")
        .see("dev/2")
        .press("two RET")
        .see("dev/6")
        .press("six RET")
        .see("S6");
    assert_eq!([home.read("two").trim(), home.read("six").trim()], ["Body 2.", "Body 6."]);
}

#[test]
fn a_bookmark_lasts() {
    let home = home_with("");
    add(
        &home,
        2,
        &[1],
        "Bo",
        "Re: Ring leak",
        &(1..200).map(|n| format!("step {n}.\n")).collect::<String>(),
    );
    in_dev(&home)
        .press("g >")
        .see("step 199.")
        .press("M b")
        .see("will open here")
        .press("M-u")
        .quit("q q");
    let mut screen = in_dev(&home);
    screen
        .press("g")
        .see("step 199.")
        .press("M B")
        .see("bookmark is gone")
        .press("g")
        .see("step 1.");
}

#[test]
fn what_was_read_elsewhere_is_suppressed() {
    let home = home_with("suppress-duplicates = true");
    for (file, id) in [("09", 2), ("10", 3)] {
        home.write(format!("mail/other/cur/{file}.a:2,"), message(id, &[], "Bo", file, ""));
    }
    let mut screen = in_dev(&home);
    play(&mut screen, &[("d d <up> M-u", "r2 3 >4 5 6 7")]);
    screen.quit("q q");
    see_list(&mut open(&home, "other"), ">1 M2 3");
}

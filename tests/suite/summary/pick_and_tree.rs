use super::{LEFT, RIGHT, home_with, in_dev, open, play, see_list};
use crate::fixture::marks;

#[test]
fn picking_then_reading() {
    let home = home_with("pick = true");
    let mut screen = open(&home, "dev");
    see_list(screen.see("picking").see("line 6"), ">2 3 4 5 6 7");
    screen.press("RET").see("Nothing is picked");
    play(
        &mut screen,
        &[
            (". . <up> u", "#2 3 >4 5 6 7"),
            ("4 . <up> T h .", "#2 3 4 #5 >7"),
            ("SPC", ">R2 5 6 @2"),
            ("/ w Y p 6 .", "R2 3 4 5 6 >#7"),
            ("C-u RET", ">R7 @7"),
        ],
    );
    screen.quit("q q");
    assert_eq!(marks(&home, "dev"), ["read"; 7]);
}

#[test]
fn moving_about_in_the_tree() {
    let home = home_with("");
    let mut screen = in_dev(&home);
    screen.press("T v").see("[Bo ]┬─[Cy ]").see("└─<Di >");
    screen
        .press("T w")
        .press(RIGHT)
        .press("<down> RET")
        .see("Body 4.")
        .press("<up> RET")
        .see("Body 3.");
    screen.press(LEFT).press("h");
    see_list(&mut screen, ">R2 R3 R4 5 6 7 @3");
    screen.press("T v").see_no("[Bo ]");
}

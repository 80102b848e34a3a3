//! Whole screens. Wide, combining and emoji characters must leave the columns straight.

use topi_testkit::{Home, Screen};

use super::{REGION, add, home_with, open, script};
use crate::fixture::CONFIG;

fn home(settings: &str) -> Home {
    let home = home_with("");
    home.write("config.toml", format!("{CONFIG}[summary]\n{settings}"));
    add(&home, 3, &[1, 2], "山田太郎", "Re: Ring leak", "");
    add(&home, 4, &[1], "Zoe\u{308}", "Re: Ring leak", "");
    let subject =
        "会議室 🎉 cafe\u{301}: a subject that is a good deal too long for a narrow screen";
    add(&home, 7, &[], "🦀🦀🦀🦀🦀🦀🦀🦀🦀🦀", subject, "begin 644 会議.txt\n#86)C\n`\nend");
    home
}

/// Waits for the first `columns` of some lines to be `expected`, where `┄` is the rest of a rule.
#[track_caller]
fn see_lines(screen: &mut Screen, columns: u16, expected: &str) {
    screen.wait_until(expected, |screen| {
        let lines = screen.rows(0, columns).map(|line| match line.trim_end_matches('─') {
            start if line.starts_with('─') => format!("\n{start}┄"),
            _ => format!("\n{}", line.trim_end()),
        });
        (lines.collect::<String>() + "\n").contains(&format!("{expected}\n"))
    });
}

fn start(home: &Home, (columns, lines): (u16, u16)) -> Screen {
    let mut command = home.command(&["dev"]);
    command.env("EDITOR", home.path("editor"));
    let mut screen = Screen::start(&command, columns, lines);
    screen.see("Release plan");
    screen
}

const LIST: &str = "
─ mail:dev  5 unread of 7, 1 marked ┄
!  2024-03-02  Bo                  Re: Ring leak
 # 2024-03-03  山田太郎            ├─
 . 2024-03-04  Zoe\u{308}                 └╌
 . 2024-03-05  Ann                 Release plan
 . 2024-03-06  Bo                  └─
 . 2024-03-07  🦀🦀🦀🦀🦀🦀🦀🦀🦀  会議室 🎉 cafe\u{301}: a subject that is a good dea";

const PICKING: &str = "
─ mail:dev  5 unread of 7, 1 marked, picking ┄
   1 !  2024-03-02  Bo                  Re: Ring leak
   2  # 2024-03-03  山田太郎            ├─
   3  . 2024-03-04  Zoe\u{308}                 └╌
   4  . 2024-03-05  Ann                 Release plan
   5  . 2024-03-06  Bo                  └─
   6  . 2024-03-07  🦀🦀🦀🦀🦀🦀🦀🦀🦀  会議室 🎉 cafe\u{301}: a subject that is a goo";

const TREE: &str = "
─ thread ┄
 [Bo ]┬─[山 ]
      └─<Zoe\u{308}>";

const UNPACKED: &str = "
─ Unpacked  1 file ┄
   0.0k  会議.txt";

const STICKY: &str = "
─ 会議 🎉  sticky ┄
 From:    Ann <ann@example.org>
 Subject: Release plan";

const EDITED: &str = "
─ Article 5, edited  not stored yet ┄
 From: Ann <ann@example.org>
 To: list@example.org
 Subject: 会議 🎉 cafe\u{301}
 Date: 5 Mar 2024 12:00:00 +0000
 Message-ID: <5@example.org>
 References:

 Body 5.";

#[test]
fn each_view_narrow_and_wide() {
    let rest = "l too long for a narrow screen";
    for (size, cut, wrapped, cut_sooner) in [
        ((80, 24), "…", "l\n     too long for a narrow screen", "…".to_owned()),
        ((200, 50), rest, rest, format!("d dea{rest}")),
    ] {
        let home = home("");
        script(&home, "editor", "sed -i 's/Release plan/会議 🎉 cafe\u{301}/' \"$1\"");
        let mut screen = start(&home, size);
        for (keys, expected) in [
            ("! #", format!("{LIST}{cut}")),
            ("C-t", format!("{LIST}{wrapped}")),
            ("C-t Y p", format!("{PICKING}{cut_sooner}")),
            ("Y p <home> T v", TREE.into()),
            ("T v M P U <end> X u", UNPACKED.into()),
            ("q 5 G J C-u A S 会議 SPC 🎉 RET", STICKY.into()),
            ("k e", EDITED.into()),
        ] {
            // On the wide screen, the article stands beside the tree.
            let columns = if expected == TREE { 80 } else { size.0 };
            see_lines(screen.press(keys), columns, &expected);
        }
    }
}

#[test]
fn a_sparse_thread_as_a_list_and_as_an_upright_tree() {
    let home = home("tree = true\ntree-direction = 'vertical'\nsparse-threads = 'all'");
    let mut screen = start(&home, (100, 40));
    let list = "
Q              (not here)          Re: Ring leak
R  2024-03-02  Bo                  ├─
 . 2024-03-03  山田太郎            │ └─
 . 2024-03-04  Zoe\u{308}                 └─";
    let tree = "
 (?  )
   ├─────┐
 [Bo ] [Zoe\u{308}]
   │
 [山 ]";
    see_lines(screen.press("RET"), 100, list);
    see_lines(&mut screen, 100, tree);
}

#[test]
fn the_title_and_the_lines_follow_the_settings() {
    let home = home(
        "mode-line-format = '%%b %p %g [%A %z] %Z %U %e %t%d%r%E %,4S'\n\
         [[summary.highlight]]\nlook = 'underline'\nmarks = '!'\n\
         [[summary.highlight]]\nlook = 'green'\nsubject = 'plan'\nscore-above = -1",
    );
    let mut screen = open(&home, "dev");
    screen.see("mail:dev dev dev [2 0] {6 more} 6 0 0000 Re:").press("! d <end> T i <home>");
    screen.see("[2 0] {4 more} 4 0 1010").press("<down>").see("[3 0]");
    assert!(screen.cell_at("Re: Ring leak").underline());
    assert_ne!(screen.cell_at("Release plan").fgcolor(), screen.cell_at("mail:dev").bgcolor());
    assert!(screen.cell_at("2024-03-07").dim() && screen.cell_at("🦀").bold());
    screen.press(REGION).press("<down> <down>").see("region of 3").press("C-g").see_no("region");
}

#[test]
fn tiny_screens_do_not_crash() {
    let home = home("tree = true\nfalse-root = 'dummy'");
    let mut screen = start(&home, (80, 24));
    screen.press("C-t RET").see("Body 2.");
    for (columns, lines) in [(1, 1), (3, 9), (12, 4), (9, 14)] {
        screen.resize(columns, lines).press("N C-l T w <down> h");
    }
    screen.resize(80, 24).press("= C-l").see("Release plan").quit("C-x C-c");
}

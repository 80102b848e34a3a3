//! The summary. Most tests are tables of keys and of what must be listed after them.

mod appearance;
mod filing;
mod large;
mod limits;
mod marking;
mod moving;
mod options;
mod pick_and_tree;
mod saving;
mod sorting_and_threads;

use std::os::unix::fs::PermissionsExt;

use topi_testkit::{Home, Screen};

use crate::fixture::{CONFIG, empty_home, message};

/// What a terminal sends for `C-SPC`.
const REGION: &str = "\0";
const LEFT: &str = "\x1b[D";
const RIGHT: &str = "\x1b[C";

/// ```text
/// mail:dev    1 Ring leak (read) > 2 Re > 3 Re, and 1 > 4 Re;  5 Release plan > 6 Re;  7 Build broken
/// mail:other  8 Lunch
/// ```
/// `settings` start inside `[summary]`.
fn home_with(settings: &str) -> Home {
    let home = empty_home();
    configure(&home, settings);
    for (id, ancestors, name, subject) in [
        (1, &[][..], "Ann", "Ring leak"),
        (2, &[1], "Bo", "Re: Ring leak"),
        (3, &[1, 2], "Cy", "Re: Ring leak"),
        (4, &[1], "Di", "Re: Ring leak"),
        (5, &[], "Ann", "Release plan"),
        (6, &[5], "Bo", "Re: Release plan"),
        (7, &[], "Al", "Build broken"),
    ] {
        add(&home, id, ancestors, name, subject, "");
    }
    std::fs::rename(home.path("mail/dev/cur/01.a:2,"), home.path("mail/dev/cur/01.a:2,S")).unwrap();
    home.write("mail/other/cur/08.a:2,", message(8, &[], "Bo", "Lunch", "Body 8."));
    home
}

fn configure(home: &Home, settings: &str) {
    let formats = "line-format = '|%U%R%N| %s'\npick-line-format = '|%U%R%N| line %P'";
    home.write("config.toml", format!("{CONFIG}[summary]\n{formats}\n{settings}"));
}

fn add(home: &Home, id: u32, ancestors: &[u32], name: &str, subject: &str, more: &str) {
    let text = message(id, ancestors, name, subject, &format!("Body {id}.\n{more}"));
    home.write(format!("mail/dev/cur/{id:02}.a:2,"), text);
}

fn script(home: &Home, name: &str, text: &str) {
    home.write(name, format!("#!/bin/sh\n{text}\n"));
    std::fs::set_permissions(home.path(name), std::fs::Permissions::from_mode(0o755)).unwrap();
}

/// Tall enough for the whole list to stay in view above an article. The editor is `./editor`.
fn open(home: &Home, source: &str) -> Screen {
    let mut command = home.command(&[source]);
    command.env("EDITOR", home.path("editor"));
    Screen::start(&command, 100, 60)
}

fn in_dev(home: &Home) -> Screen {
    let mut screen = open(home, "dev");
    see_list(&mut screen, ">2 3 4 5 6 7");
    screen
}

/// Each line as its marks and number, `>` before the cursor's; then `@` and the article shown.
#[track_caller]
fn see_list(screen: &mut Screen, expected: &str) {
    screen.wait_until(expected, |screen| {
        let mut words = Vec::new();
        for (line, row) in screen.rows(0, u16::MAX).zip(0..) {
            if let Some((cell, _)) = line.strip_prefix('|').and_then(|rest| rest.split_once('|')) {
                let is_lit = screen.cell(row, 0).is_some_and(|cell| cell.inverse());
                words.push(format!(
                    "{}{}",
                    if is_lit { ">" } else { "" },
                    cell.replace([' ', '.'], "")
                ));
            } else if let Some(number) = line.trim().strip_prefix("Body ") {
                words.push(format!("@{}", number.trim_end_matches('.')));
            }
        }
        words.join(" ") == expected
    });
}

/// Presses the keys of each step, and waits for its list.
#[track_caller]
fn play(screen: &mut Screen, steps: &[(&str, &str)]) {
    for pair in steps.windows(2) {
        assert_ne!(pair[0].1, pair[1].1, "{} would seem to work if it did nothing", pair[1].0);
    }
    for (keys, expected) in steps {
        println!("{keys}");
        see_list(screen.press(&keys.replace("C-SPC", REGION)), expected);
    }
}

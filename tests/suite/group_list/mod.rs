//! The group list, topics, parameters, servers and categories.

mod appearance;
mod command_line;
mod listing;
mod news;
mod ordering;
mod parameters;
mod servers;
mod topics;

use topi_testkit::{Home, Screen};

use crate::fixture::{empty_home, message};

const SERVERS: &str = "# My mail\n\n[server.mail]\ntype = 'maildir'\npath = 'mail' # here\n\n\
    # Old things\n[server.box]\ntype = 'mh'\npath = 'box'\n";
const ALL: &str = "apple berry cherry date elder";

/// Each group has one read article. Unread are: in `mail`, apple 3, berry 1, cherry 2 and date 0;
/// in `box`, elder 4.
fn orchard(more: &str) -> Home {
    let home = empty_home();
    home.write("config.toml", format!("{SERVERS}{more}"));
    let mut ids = 1..;
    let mut letter = |group, number| {
        message(ids.next().unwrap(), &[], "Ann", &format!("{group} {number}"), "Text.")
    };
    for (group, unread) in [("apple", 3), ("berry", 1), ("cherry", 2), ("date", 0)] {
        home.write(format!("mail/{group}/cur/1:2,S"), letter(group, 1));
        (2..2 + unread)
            .for_each(|n| home.write(format!("mail/{group}/cur/{n}:2,"), letter(group, n)));
    }
    (1..=5).for_each(|n| home.write(format!("box/elder/{n}"), letter("elder", n)));
    home.write("box/elder/.mh_sequences", "unseen: 2-5\n");
    home.output(&["sync"]);
    home
}

/// Words are split at spaces. Gives standard output, and must succeed in silence.
#[track_caller]
fn topi(home: &Home, line: &str) -> String {
    home.output(&line.split(' ').collect::<Vec<_>>())
}

/// The reader, with an editor that keeps a copy in `edited` and then runs `edit.sed`.
fn open(home: &Home) -> Screen {
    let mut command = home.command(&[]);
    command.env("EDITOR", "sh -c 'cp \"$0\" edited; sed -i -f edit.sed \"$0\"'");
    let mut screen = Screen::start(&command, 80, 24);
    screen.see(" unread");
    screen
}

/// The list in short: bare group names, `#` before a marked one, and topics with a `>` for each
/// level of depth and `+` if folded.
fn outline(screen: &vt100::Screen) -> String {
    let item = |line: String| match line.split_once(['▾', '▸']) {
        Some((before, name)) => {
            let fold = if line.contains('▸') { "+" } else { "" };
            Some(format!("{}{}{fold}", ">".repeat((before.len() - 11) / 2), name.trim()))
        }
        None => {
            let name = line.get(13..)?.split_whitespace().next()?.split_once(':')?.1;
            Some(format!("{}{name}", if line.get(2..3)? == "#" { "#" } else { "" }))
        }
    };
    screen.rows(0, 200).skip(2).take(19).filter_map(item).collect::<Vec<_>>().join(" ")
}

/// Presses each row's keys, and waits for its outline. No row may expect what the last one did.
#[track_caller]
fn lists(screen: &mut Screen, steps: &[(&str, &str)]) {
    for pair in steps.windows(2) {
        assert_ne!(pair[0].1, pair[1].1, "{} would show nothing", pair[1].0);
    }
    for (keys, expected) in steps {
        screen
            .press(keys)
            .wait_until(&format!("{expected:?} after {keys}"), |now| outline(now) == *expected);
    }
}

/// Presses each row's keys, and waits for the cursor to be on its text.
#[track_caller]
fn moves(screen: &mut Screen, steps: &[(&str, &str)]) {
    for (keys, text) in steps {
        screen.press(keys).see_cursor_on(text);
    }
}

/// Of every group, as stored.
fn stored(home: &Home, field: &str) -> String {
    let values = home.column(&["groups", "--all"], field);
    values.iter().map(|it| it.rsplit(':').next().unwrap()).collect::<Vec<_>>().join(" ")
}

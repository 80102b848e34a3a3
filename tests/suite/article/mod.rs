//! The article.

mod html;
mod invitations;
mod layout;
mod links;
mod parts;
mod patches;
mod pictures;
mod remote;
mod washing;

use std::fs;
use std::os::unix::fs::PermissionsExt;

use topi_testkit::{Home, Screen};

use crate::fixture::{CONFIG, empty_home};

/// A home whose `mail:INBOX` has these messages, numbered from 1. Each is its further headers, an
/// empty line and its body; those that every message needs are added unless it has them.
fn home_with(settings: &str, messages: &[impl AsRef<[u8]>]) -> Home {
    let home = empty_home();
    home.write("config.toml", format!("{CONFIG}{settings}"));
    for (message, number) in messages.iter().zip(1..) {
        let message = message.as_ref();
        let (head, _) = topi_model::mail::split_head(message);
        let usual = [
            ("From:", "Ann <ann@example.org>".to_owned()),
            ("Subject:", format!("Case {number}.")),
            ("Date:", "2 Mar 2024 12:00:00 +0100".into()),
            ("Message-ID:", format!("<{number}@example.org>")),
        ];
        let own = String::from_utf8_lossy(head);
        let lacking =
            usual.iter().filter(|(name, _)| !own.lines().any(|line| line.starts_with(name)));
        let added: String = lacking.map(|(name, value)| format!("{name} {value}\n")).collect();
        home.write(
            format!("mail/INBOX/cur/{}.a:2,", 1000 + number),
            [added.as_bytes(), message].concat(),
        );
    }
    home
}

/// The reader in the summary, with the home's own programs and mailcap, and no others' mailcap.
fn open(home: &Home, columns: u16, lines: u16) -> Screen {
    let path = format!("{}:{}", home.path("bin").display(), std::env::var("PATH").unwrap());
    let mut command = home.command(&["INBOX"]);
    command.env("PATH", path).env("MAILCAPS", home.path("mailcap")).env("EDITOR", "true");
    let mut screen = Screen::start(&command, columns, lines);
    screen.see("mail:INBOX").see_cursor_on("");
    screen
}

fn show(screen: &mut Screen, number: usize) -> &mut Screen {
    screen.press(&format!("j {number} RET")).see(&format!("article {number} "))
}

fn install(home: &Home, name: &str, script: &str) {
    let path = format!("bin/{name}");
    home.write(&path, format!("#!/bin/sh\n{script}\n"));
    fs::set_permissions(home.path(path), fs::Permissions::from_mode(0o755)).unwrap();
}

#[track_caller]
fn wait_for_file(home: &Home, name: &str, content: &str) {
    let holds = || fs::read_to_string(home.path(name)).is_ok_and(|text| text.contains(content));
    topi_testkit::eventually(&format!("{content:?} in {name}"), holds);
}

fn multipart(kind: &str, parts: &[&str]) -> String {
    let body: String = parts.iter().map(|part| format!("--{kind}\n{part}\n")).collect();
    format!("Content-Type: multipart/{kind}; boundary={kind}\n\n{body}--{kind}--\n")
}

/// Clicks on the first cell of this text.
fn click<'a>(screen: &'a mut Screen, text: &str) -> &'a mut Screen {
    let shown = screen.see(text).text();
    let place =
        |(line, row): (&str, usize)| Some((line[..line.find(text)?].chars().count() + 1, row));
    let (column, row) = shown.lines().zip(1..).find_map(place).unwrap();
    screen.type_text(&format!("\x1b[<0;{column};{row}M\x1b[<0;{column};{row}m"))
}

/// All that the reader has written to a terminal of this kind by the time it shows `text`.
fn written_to(term: &str, home: &Home, text: &str) -> String {
    let line = format!("exec '{}' INBOX", env!("CARGO_BIN_EXE_topi"));
    let mut command = home.other_command("script", &["-qfc", &line, "typescript"]);
    command.env("TERM", term).env("SHELL", "/bin/sh");
    Screen::start(&command, 80, 24).see(text).press("C-x C-c").wait_for_exit();
    String::from_utf8_lossy(&fs::read(home.path("typescript")).unwrap()).into()
}

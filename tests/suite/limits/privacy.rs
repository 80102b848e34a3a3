//! Nothing is open to other users, even with no umask and in folders that are.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use topi_testkit::{Home, Ran, Screen};

use super::{ORDINARY, home_with, multipart};
use crate::fixture::mbox;

fn without_umask(home: &Home, arguments: &[&str]) -> Command {
    let mut command = home.other_command("sh", &["-c", "umask 0; exec \"$0\" \"$@\""]);
    command.arg(env!("CARGO_BIN_EXE_topi")).args(arguments);
    command.envs([("TMPDIR", home.path("tmp")), ("MAILCAPS", home.path("mailcap"))]);
    command.env("EDITOR", "true");
    command
}

/// What others could use in `folder`. A closed folder protects all that it holds.
fn open_entries(folder: &Path) -> Vec<String> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let open =
        paths.filter(|path| path.metadata().is_ok_and(|it| it.permissions().mode() & 0o077 != 0));
    open.map(|path| path.display().to_string()).collect()
}

#[test]
fn all_that_topi_writes_is_closed_to_others() {
    const SHARED: [&str; 4] = ["data", "cache", "tmp", "saved"];
    let settings = "[identity]\naddress = 'me@example.org'\n[send]\ncommand = ['false']\n\
        [source.spool]\ntype = 'file'\npath = 'spool'\n";
    let home = home_with(settings, &[multipart(["\ntext", "Content-Type: a/b; name=f\n\nx"])]);
    for folder in SHARED {
        fs::create_dir(home.path(folder)).unwrap();
        fs::set_permissions(home.path(folder), Permissions::from_mode(0o777)).unwrap();
    }
    home.write("spool", mbox(&[ORDINARY.into()]));
    home.write("letter", format!("To: bo@example.org\n{ORDINARY}"));
    home.write("feed", "<rss version='2.0'><channel><item><title>a</title></item></channel></rss>");
    home.write("mailcap", "a/b; true %s\n");
    for line in [
        "sync",
        "--unplugged send letter",
        &format!("feed add file://{}", home.path("feed").display()),
        "show mail:INBOX 1 --save-attachments saved",
        "export mbox -g mail:INBOX saved/box",
        "export maildir -g mail:INBOX saved/folder",
        "soup pack feeds:feed --to saved",
    ] {
        let ran = Ran::of(&mut without_umask(&home, &Vec::from_iter(line.split(' '))));
        assert_eq!(ran.status, 0, "{line}: {ran:?}");
    }
    let mut screen = Screen::start(&without_umask(&home, &["--unplugged", "mail:INBOX"]), 80, 24);
    screen
        .see(" unread of ")
        .press("j 1 RET")
        .see("[2. f, ")
        .press("2 K e")
        .see("Opened in another window");
    screen.press("R").see("> text").see("not sent yet");
    for folder in ["tmp", "data/drafts", "data/collected", "data/backups"] {
        assert!(!home.files(folder).is_empty(), "{folder}");
    }
    assert_eq!(SHARED.map(|folder| open_entries(&home.path(folder))).concat(), [""; 0]);
}

//! Archiving, snoozing, tagging, muting and unsubscribing, as a second client sees them.

mod command_line;
mod reader;
mod unsubscribing;

use topi_testkit::{Dovecot, Home};

use crate::fixture::{empty_home, message};

fn letter(id: u32, ancestors: &[u32], subject: &str) -> String {
    message(id, ancestors, "Bo", subject, &format!("The text of {subject}."))
}

/// A home whose server `work` listens on `port`.
fn home_on(port: u16) -> Home {
    let home = empty_home();
    home.write(
        "config.toml",
        format!(
            "[server.work]\ntype = 'imap'\nuser = 'alice'\npassword-command = ['echo', 'pw']\n\
             host = '127.0.0.1'\nport = {port}\ntls = 'none'\ncompress = false\n\
             address = 'alice@example.org'\n"
        ),
    );
    home
}

/// Nothing, if the folder has not been made.
fn contents(dovecot: &Dovecot, folder: &str) -> Vec<String> {
    let is_made = dovecot.imap(&[&format!("LIST \"\" {folder}")]).contains("* LIST");
    if is_made { dovecot.contents(folder) } else { Vec::new() }
}

/// Words are split at spaces. It must succeed; gives standard output.
#[track_caller]
fn topi(home: &Home, line: &str) -> String {
    let ran = home.run(&Vec::from_iter(line.split(' ')));
    assert_eq!(ran.status, 0, "{line}: {ran:?}");
    ran.stdout.trim().into()
}

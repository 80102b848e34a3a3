//! Against a real Dovecot. A proxy before it shows what topi sends, and adds faults and quirks.

mod faults;
mod gmail;
mod logging_in;
pub mod oauth;
mod offline;
mod providers;
mod quirks;
mod reader;
mod round_trips;
mod rudeness;
mod syncing;
mod thrift;
mod trash;

use topi_testkit::{Dovecot, Home, Proxy};

use crate::fixture::{empty_home, message};

struct Account {
    home: Home,
    dovecot: Dovecot,
    proxy: Proxy,
}

fn letter(id: u32, subject: &str) -> String {
    message(id, &[], "Ann", subject, &format!("The text of {subject}."))
}

/// The server `work`, with settings that leave only the route to be said.
fn server(route: &str) -> String {
    format!(
        "[server.work]\ntype = 'imap'\nuser = 'alice'\npassword-command = ['echo', 'pw']\n{route}\n"
    )
}

impl Account {
    /// INBOX has One, Two and Three; Archive is empty.
    fn on(dovecot: Dovecot) -> Self {
        dovecot.imap(&["CREATE Archive"]);
        dovecot.append("INBOX", &[letter(1, "One"), letter(2, "Two"), letter(3, "Three")]);
        let account = Self { home: empty_home(), proxy: Proxy::before(dovecot.port), dovecot };
        account.configure("");
        account
    }

    fn new() -> Self {
        Self::on(Dovecot::start(""))
    }

    /// Folders are labels, Trash is Bin, and All Mail is All.
    fn on_gmail() -> Self {
        let account = Self::on(Dovecot::gmail());
        account.proxy.imitate_gmail(&account.dovecot);
        account
    }

    fn configure(&self, more: &str) {
        let route = format!(
            "host = '127.0.0.1'\nport = {}\ntls = 'none'\ncompress = false\n{more}",
            self.proxy.port
        );
        self.home.write("config.toml", server(&route));
    }

    /// Words are split at spaces. Gives standard output, and must succeed in silence.
    #[track_caller]
    fn topi(&self, line: &str) -> String {
        self.home.output(&line.split(' ').collect::<Vec<_>>())
    }

    /// Must end with `status`. Gives standard error.
    #[track_caller]
    fn topi_says(&self, line: &str, status: i32) -> String {
        let ran = self.home.run(&line.split(' ').collect::<Vec<_>>());
        assert_eq!(ran.status, status, "{line}: {ran:?}");
        ran.stderr
    }

    /// The subjects that `topi list --all` gives.
    #[track_caller]
    fn subjects(&self, source: &str) -> Vec<String> {
        self.home.column(
            &[&["list", "--all"], &source.split(' ').collect::<Vec<_>>()[..]].concat(),
            "subject",
        )
    }
}

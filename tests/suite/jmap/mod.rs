//! Against a real Cyrus, which a second client sees by IMAP. A relay before it adds what it lacks.

mod bad_cases;
mod sending;
mod syncing;

use topi_testkit::cyrus::Front;
use topi_testkit::{Cyrus, Home};

use crate::fixture::{empty_home, message};

struct Account {
    home: Home,
    cyrus: Cyrus,
    front: Front,
}

fn letter(id: u32, subject: &str) -> String {
    message(id, &[], "Ann", subject, &format!("The text of {subject}."))
}

impl Account {
    /// The server `work`, through the relay. INBOX has One, Two and Three.
    fn on(cyrus: Cyrus) -> Self {
        cyrus.imap(&["CREATE Old (USE (\\Archive))", "CREATE Rubbish (USE (\\Trash))"]);
        cyrus.append("INBOX", &[letter(1, "One"), letter(2, "Two"), letter(3, "Three")]);
        let account = Self { home: empty_home(), front: cyrus.front(), cyrus };
        account.configure("");
        account
    }

    fn configure(&self, more: &str) {
        self.configure_as("work", &format!("http://127.0.0.1:{}", self.front.port), more);
    }

    fn configure_as(&self, name: &str, url: &str, more: &str) {
        let login = "user = 'alice'\npassword-command = ['echo', 'pw']";
        let table = format!("[server.{name}]\ntype = 'jmap'\nurl = '{url}'\n{login}\n{more}\n");
        self.home.write("config.toml", table);
    }

    /// Words are split at spaces. Gives standard output, and must succeed in silence.
    #[track_caller]
    fn topi(&self, line: &str) -> String {
        self.home.output(&Vec::from_iter(line.split(' ')))
    }

    /// Must end with `status`. Gives all that was printed.
    #[track_caller]
    fn topi_says(&self, line: &str, status: i32) -> String {
        let ran = self.home.run(&Vec::from_iter(line.split(' ')));
        assert_eq!(ran.status, status, "{line}: {ran:?}");
        ran.stdout + &ran.stderr
    }

    /// Each article as its number, its subject and its marks.
    #[track_caller]
    fn rows(&self, group: &str) -> Vec<String> {
        let mut rows = self.home.json(&["list", "--all", group]);
        rows.sort_by_key(|row| row["number"].as_u64());
        let describe = |row: &serde_json::Value| {
            let marks = row["marks"].as_array().unwrap().iter().filter(|mark| *mark != "held");
            let words = [&row["subject"]].into_iter().chain(marks).map(|it| it.as_str().unwrap());
            format!("{} {}", row["number"], Vec::from_iter(words).join(" "))
        };
        rows.iter().map(describe).collect()
    }
}

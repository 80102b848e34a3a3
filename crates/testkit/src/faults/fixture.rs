//! A scratch home, set up for one round.

use std::fs;

use serde_json::Value;

use super::Harness;
use super::inject::{Fault, SmallDisk};
use super::messages::{COUNT, mbox, messages};
use super::scenarios::{Scenario, Start};
use super::server::{FOLDERS, Server};
use crate::Home;
use crate::daemon::must;

/// Each server in files has a folder of its name. The second word is its type.
const STORES: [(&str, &str); 6] = [
    ("dir", "maildir"),
    ("box", "mbox"),
    ("ml", "ml"),
    ("folder", "folder"),
    ("babyl", "babyl"),
    ("mh", "mh"),
];

pub struct Fixture<'a> {
    /// Declared before `home`, so that it is unmounted before that is removed.
    pub disk: Option<SmallDisk>,
    pub home: Home,
    pub scenario: &'a Scenario,
    pub messages: Vec<String>,
    /// What was done to topi, for the message of a failure.
    pub case: String,
    harness: &'a Harness<'a>,
    /// Where the sendmail program writes, out of the faults' reach.
    sendmail_home: Home,
}

pub fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

impl<'a> Fixture<'a> {
    pub fn new(harness: &'a Harness<'a>, scenario: &'a Scenario, fault: Fault) -> Self {
        let home = Home::new(harness.program);
        let fixture = Self {
            disk: (fault == Fault::SmallDisk).then(|| SmallDisk::mount(&home)),
            home,
            scenario,
            messages: messages(fault == Fault::TornWrite),
            case: format!("setting up to {}", scenario.name),
            harness,
            sendmail_home: Home::new(""),
        };
        fixture.configure("index");
        fixture.empty_the_stores();
        fixture.lay_out_messages();
        for line in scenario.before {
            fixture.run(line);
        }
        fixture
    }

    /// Standard output, of a command that must succeed.
    pub fn run(&self, line: &str) -> String {
        let ran = self.home.run(&words(line));
        assert_eq!(ran.status, 0, "{}; then {line}: {ran:?}", self.case);
        ran.stdout
    }

    pub fn rows(&self, line: &str) -> Vec<Value> {
        let output = self.run(&format!("{line} --format json"));
        output.lines().map(|row| serde_json::from_str(row).unwrap()).collect()
    }

    pub fn server(&self) -> Option<&dyn Server> {
        (self.scenario.has_a_server() || self.scenario.start == Start::Pop)
            .then_some(&*self.harness.far.server)
    }

    /// The servers in files that the scenario uses, with their types.
    pub fn stores(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        STORES.into_iter().filter(|(name, _)| self.scenario.mentions(&format!("{name}:")))
    }

    /// Where sent mail ends up: its folder `mail` has a file for each message that was sent.
    pub fn recipient(&self) -> &Home {
        match &self.harness.smtp {
            Some(smtp) if self.scenario.start == Start::SmtpQueue => &smtp.folder,
            _ => &self.sendmail_home,
        }
    }

    /// Writes the configuration, with `engine` to search the servers in files.
    pub fn configure(&self, engine: &str) {
        let Harness { far, smtp, .. } = self.harness;
        let store = |(name, kind)| {
            format!("[server.{name}]\ntype = '{kind}'\npath = '{name}'\nsearch.engine = '{engine}'")
        };
        let mut tables = Vec::from_iter(self.stores().map(store));
        if self.scenario.has_a_server() {
            tables.push(format!("[server.far]\n{}", far.settings));
        }
        tables.push(match self.scenario.start {
            Start::Spool => "[source.spool]\ntype = 'file'\npath = 'spool'".into(),
            Start::Pop => format!("[source.pop]\n{}", far.pop_settings.as_ref().unwrap()),
            Start::SmtpQueue => smtp.as_ref().unwrap().config(),
            Start::SendmailQueue => format!(
                "[send]\ncommand = ['sh', '-c', 'cd {} && cat >$$ && mv $$ mail']",
                self.sendmail_home.path("").display()
            ),
            _ => String::new(),
        });
        self.home.write("config.toml", tables.join("\n") + "\n" + self.scenario.settings);
    }

    fn empty_the_stores(&self) {
        for (name, _) in self.stores() {
            fs::create_dir(self.home.path(name)).unwrap();
            match name {
                "dir" => {
                    for path in ["dir/a/cur", "dir/b/cur"] {
                        fs::create_dir_all(self.home.path(path)).unwrap();
                    }
                }
                "box" => self.home.write("box/a", ""),
                _ => {}
            }
        }
        if let Some(server) = self.server() {
            let selects = FOLDERS.map(|folder| format!("SELECT {folder}"));
            let empty = |select| [select, "UID STORE 1:* +FLAGS.SILENT (\\Deleted)", "CLOSE"];
            server.imap(&Vec::from_iter(selects.iter().map(String::as_str).flat_map(empty)));
        }
        let sent = self.recipient().path("mail");
        fs::remove_dir_all(&sent).ok();
        fs::create_dir(sent).unwrap();
    }

    fn put_in(&self, group: &str, has_flags: bool) {
        match group {
            "box:a" => self.home.write("box/a", mbox(&self.messages)),
            "far:INBOX" => self.harness.far.server.append("INBOX", &self.messages),
            _ => {
                let flags = if has_flags { ["S", "S", "FS", "", "S", "S"] } else { [""; COUNT] };
                for ((text, flags), number) in self.messages.iter().zip(flags).zip(1..) {
                    self.home.write(format!("dir/a/cur/{number}:2,{flags}"), text);
                }
            }
        }
    }

    fn lay_out_messages(&self) {
        match self.scenario.start {
            Start::Unseen(group) => self.put_in(group, false),
            Start::Marked(group) => {
                self.put_in(group, true);
                if group != "dir:a" {
                    self.run("mark read --query=-subject:m4");
                    self.run("mark ticked --query subject:m3");
                }
                self.run("mark dormant --query subject:m1");
                self.run("mark saved --query subject:m2");
            }
            Start::Format(format) => {
                self.put_in("dir:a", true);
                match format {
                    1 => self.home.write("data/state.db.gz", include_bytes!("format-1.db.gz")),
                    _ => self.home.write("data/state.db.gz", include_bytes!("format-3.db.gz")),
                }
                must(&mut self.home.other_command("gzip", &["-d", "data/state.db.gz"]));
            }
            Start::Spool => self.home.write("spool", mbox(&self.messages)),
            Start::Pop => self.put_in("far:INBOX", false),
            Start::SendmailQueue | Start::SmtpQueue => {
                for text in &self.messages {
                    self.home.write("draft", format!("Gcc: dir:b\n{text}"));
                    self.run("--unplugged send draft");
                }
            }
        }
    }
}

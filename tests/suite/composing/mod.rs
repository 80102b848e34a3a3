//! Writing and sending, with a script for an editor and real servers.

mod accounts;
mod answering;
mod command_line;
mod crypto;
mod discarding;
mod encoding;
mod faults;
mod hangup;
mod local_accounts;
mod logins;
mod news;
mod queueing;
mod review;
mod stuck_programs;
mod styles;

use std::fs;
use std::io::Write;
use std::process::Stdio;

use topi_testkit::smtp::Smtp;
use topi_testkit::{Home, Ran, Screen};

use crate::fixture::{CONFIG, configure, empty_home};

const IDENTITY: &str = "[identity]\nname = 'Ann Lee'\naddress = 'ann@example.org'\n";
const REVIEW: &str = "not sent yet";

/// From Bo, through a list.
const LETTER: &str = "From: Bo <bo@example.org>\nReply-To: desk@example.org\nTo: list@example.org, ann@example.org\n\
    Cc: cy@example.org\nSubject: Lunch\nDate: 1 Mar 2024 12:00:00 +0000\nMessage-ID: <1@example.org>\n\
    List-Post: <mailto:list@example.org>\n\nSoup?\n> earlier\n-- \nBo's signature\n";

/// Ann's home, in which `mail:INBOX` has [`LETTER`].
struct Desk {
    home: Home,
    smtp: Smtp,
}

impl Desk {
    /// `settings` go under `[compose]`, and may start other tables.
    fn new(settings: &str) -> Self {
        let desk = Self { home: empty_home(), smtp: Smtp::start() };
        desk.home.write("mail/INBOX/cur/1.a:2,", LETTER);
        desk.configure(settings);
        desk.edit_with("");
        desk
    }

    fn configure(&self, settings: &str) {
        let at_once = if settings.contains("take-back") { "" } else { "take-back-seconds = 0\n" };
        self.home.write(
            "config.toml",
            format!("{IDENTITY}{CONFIG}{}[compose]\n{at_once}", self.smtp.config()),
        );
        configure(&self.home, settings);
    }

    /// The editor keeps what it was given in `seen`, and then runs this on `$1`.
    fn edit_with(&self, script: &str) {
        self.home.write("editor", format!("cp \"$1\" seen\n{script}\n"));
    }

    /// The editor puts these in place of the empty To and Subject, and adds to the text.
    fn fill_in(&self, to: &str, subject: &str, text: &str) {
        self.home.write("typed", text);
        self.edit_with(&format!("sed -i 's/^To: $/To: {to}/; s/^Subject: $/Subject: {subject}/' \"$1\"; cat typed >> \"$1\""));
    }

    fn open(&self, arguments: &[&str]) -> Screen {
        let mut command = self.home.command(arguments);
        fs::create_dir_all(self.home.path("run")).unwrap();
        command.env("EDITOR", "sh editor").env("XDG_RUNTIME_DIR", self.home.path("run"));
        let mut screen = Screen::start(&command, 100, 30);
        screen.wait_until("the reader", |screen| screen.alternate_screen());
        screen
    }

    fn open_inbox(&self) -> Screen {
        let mut screen = self.open(&["mail:INBOX"]);
        screen.see("Lunch").see("mail:INBOX");
        screen
    }

    /// What the editor is given after these keys. The draft is then thrown away.
    #[track_caller]
    fn draft_after(&self, screen: &mut Screen, keys: &str) -> String {
        screen.press(keys).see(REVIEW);
        discard(screen);
        self.home.read("seen")
    }

    fn pipe(&self, arguments: &[&str], input: impl AsRef<[u8]>) -> Ran {
        pipe(&self.home, arguments, input)
    }

    /// Each unsent message, as its stage and subject.
    fn unsent(&self) -> Vec<String> {
        let line = |row: &serde_json::Value| {
            format!("{} {}", row["stage"], row["subject"]).replace('"', "")
        };
        self.home.json(&["queue"]).iter().map(line).collect()
    }
}

fn pipe(home: &Home, arguments: &[&str], input: impl AsRef<[u8]>) -> Ran {
    let mut command = home.command(arguments);
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(input.as_ref()).ok();
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran {
        status: output.status.code().unwrap(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

#[track_caller]
fn discard(screen: &mut Screen) {
    screen.press("C-c C-k y").see("Thrown away").see_no(REVIEW);
}

/// Each of `parts` is in `text`, or is not if it starts with `!`.
#[track_caller]
fn check(text: &str, parts: &[&str]) {
    for part in parts {
        let is_as_wanted =
            part.strip_prefix('!').map_or(text.contains(part), |unwanted| !text.contains(unwanted));
        assert!(is_as_wanted, "{part:?} does not hold of:\n{text}");
    }
}

/// The files under the home's `folders` that hold this word.
fn files_with(desk: &Desk, folders: &[&str], word: &str) -> Vec<String> {
    let paths = folders
        .iter()
        .flat_map(|it| desk.home.files(it).into_iter().map(move |file| format!("{it}/{file}")));
    let holds = |path: &String| {
        fs::read(desk.home.path(path)).is_ok_and(|it| String::from_utf8_lossy(&it).contains(word))
    };
    // A link to a folder in memory is no copy on disk.
    paths.filter(|path| !path.contains("/workplace/")).filter(holds).collect()
}

/// Waits for the process whose id is in this file of the home to end.
#[track_caller]
fn wait_for_end(desk: &Desk, file: &str) {
    let path = format!("/proc/{}/status", desk.home.read(file).trim());
    // The first thread is a zombie while the others, which hold the files and locks, still exit.
    let has_ended = || match fs::read_to_string(&path) {
        Ok(status) => status.contains("State:\tZ") && status.contains("Threads:\t1\n"),
        Err(_) => true,
    };
    topi_testkit::eventually(&format!("the process in {file} to end"), has_ended);
}

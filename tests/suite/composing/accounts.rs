//! Two accounts, each with a Dovecot and an SMTP server of its own.

use topi_testkit::smtp::Smtp;
use topi_testkit::{Dovecot, Home, Screen, eventually};

use super::{REVIEW, check, pipe};
use crate::fixture::empty_home;

const WORK: &str = "ann@work.example.org";
const HOME: &str = "ann@home.example.org";

const INVITATION: &str = "Content-Type: text/calendar; method=REQUEST\n\nBEGIN:VCALENDAR\nVERSION:2.0\n\
    METHOD:REQUEST\nBEGIN:VEVENT\nUID:1\nSUMMARY:Picnic\nDTSTART:20310520T100000Z\n\
    ORGANIZER:mailto:bo@example.org\nATTENDEE:mailto:ann@work.example.org\n\
    ATTENDEE:mailto:ann@home.example.org\nEND:VEVENT\nEND:VCALENDAR\n";

/// A provider, and how many messages have left through it.
struct Provider {
    address: &'static str,
    imap: Dovecot,
    smtp: Smtp,
    sent_folder: &'static str,
    sent: usize,
}

impl Provider {
    /// Work's Sent is known only by its role. Home has neither Sent nor Drafts yet.
    fn both() -> (Self, Self) {
        let out = "namespace inbox {\n mailbox Out {\n special_use = \\Sent\n auto = create\n }\n}";
        let start = |address, extra, sent_folder| Self {
            address,
            imap: Dovecot::start(extra),
            smtp: Smtp::start(),
            sent_folder,
            sent: 0,
        };
        let (work, home) = (start(WORK, out, "Out"), start(HOME, "", "Sent"));
        for provider in [&work, &home] {
            let to = provider.address;
            let lunch = format!(
                "From: Bo <bo@example.org>\nTo: {to}, cy@example.org\nCc: {WORK}, ann+x@home.example.org\n\
                 Subject: Lunch\nMessage-ID: <lunch.{to}>\nDate: 1 Mar 2024 12:00:00 +0000\n\
                 List-Unsubscribe: <mailto:leave@example.org>\n\nSoup?\n"
            );
            let picnic = format!(
                "From: bo@example.org\nTo: {WORK}, {HOME}\nSubject: Picnic\nMessage-ID: <picnic.{to}>\n\
                 Date: 2 Mar 2024 12:00:00 +0000\n{INVITATION}"
            );
            provider.imap.append("INBOX", &[lunch, picnic]);
        }
        (work, home)
    }

    fn folder(&self, name: &str) -> Vec<String> {
        let is_there = self.imap.imap(&["LIST \"\" *"]).contains(&format!(" {name}\r"));
        if is_there { self.imap.contents(name) } else { Vec::new() }
    }

    #[track_caller]
    fn see_drafts(&self, wanted: &[&str]) {
        eventually(&format!("the drafts {wanted:?}"), || self.folder("Drafts") == wanted);
    }

    /// The next message leaves through this provider, as its user, and is filed there once, read.
    #[track_caller]
    fn see_sent(&mut self, subject: &str, recipients: &str) -> String {
        self.sent += 1;
        let message = self.smtp.message(self.sent);
        assert_eq!(message.envelope, format!("{} {recipients}", self.address), "{subject}");
        check(
            &message.text,
            &[&format!("From: Ann Lee <{}>\n", self.address), &format!("Subject: {subject}\n")],
        );
        eventually("the copy", || self.folder(self.sent_folder).len() >= self.sent);
        assert_eq!(self.folder(self.sent_folder)[self.sent - 1], format!("{subject} \\Seen"));
        message.text
    }

    fn assert_nothing_else(&self) {
        assert_eq!(
            (self.smtp.count(), self.folder(self.sent_folder).len()),
            (self.sent, self.sent)
        );
    }

    /// Answers `topi init` on a terminal, as far as it is the same for each account.
    fn init(&self, home: &Home, name: &str) -> Screen {
        let mut screen = Screen::start(&home.command(&["init", "--manual"]), 120, 60);
        let mut answer = |question: &str, text: &str| {
            let is_asked = |it: &vt100::Screen| {
                it.contents()
                    .trim_end()
                    .lines()
                    .last()
                    .is_some_and(|it| it.starts_with(question) && it.trim_end().ends_with(':'))
            };
            screen.wait_until(question, is_asked).type_text(text).press("RET");
        };
        answer("Your mail address", self.address);
        answer("Your name", "Ann Lee");
        answer("A short name", name);
        answer("IMAP host", "localhost");
        answer("Port", &self.imap.tls_port.to_string());
        answer("TLS", "");
        answer("User name", "alice");
        answer("A command that prints", "echo pw");
        answer("Have you checked", "yes");
        answer("Hold it", "");
        answer("Set up sending", "");
        answer("A command that sends", "");
        answer("SMTP host", "localhost");
        answer("Port", &self.smtp.submission_port.to_string());
        answer("TLS", "starttls");
        answer("User name", "");
        answer("Log in as on", "");
        answer("Have you checked", "yes");
        screen.see("That will take 2 messages");
        screen
    }

    fn server_table(&self, name: &str) -> String {
        format!(
            "\n[server.{name}]\ntype = \"imap\"\nhost = \"localhost\"\nport = {}\ntls = \"implicit\"\n\
             user = \"alice\"\npassword-command = [\"echo\", \"pw\"]\nca-file = {:?}\nagent = true\n",
            self.imap.tls_port,
            self.imap.ca_file()
        )
    }
}

/// The editor fills in an empty To and Subject, and adds a line.
fn open(home: &Home, arguments: &[&str]) -> Screen {
    let script = "sed -i 's/^To: $/To: dee@example.org/; s/^Subject: $/Subject: News/' \"$1\"; echo More >> \"$1\"";
    home.write("editor", script);
    let mut screen = Screen::start(home.command(arguments).env("EDITOR", "sh editor"), 100, 30);
    screen.wait_until("the reader", |screen| screen.alternate_screen());
    screen
}

/// Runs a command by its name, so that the keymap does not matter.
fn run<'a>(screen: &'a mut Screen, command: &str) -> &'a mut Screen {
    screen.press("M-x").type_text(command).press("RET")
}

fn send(screen: &mut Screen) {
    screen.see(REVIEW).press("y").see_no(REVIEW);
}

/// Opens a group with the cursor on the article of this subject.
fn open_at(home: &Home, group: &str, subject: &str) -> Screen {
    let mut screen = open(home, &[group]);
    screen.see("Lunch").see("Picnic").press(if subject == "Picnic" { "g g" } else { "G" });
    screen.see_cursor_on(subject);
    screen
}

#[test]
fn from_an_empty_home_every_kind_of_message_stays_with_its_account() {
    let (desk, (mut work, mut home)) = (empty_home(), Provider::both());
    let mut screen = work.init(&desk, "work");
    assert!(screen.see("Which [mail]").press("RET").see("Written to").wait_for_exit());
    assert!(home.init(&desk, "home").see("Written to").wait_for_exit());
    check(
        &desk.read("config.toml"),
        &["preset = \"mail\"", "hold-text = true", "[server.home.send]"],
    );
    desk.output(&["sync"]);

    // Quitting sends at once what could still be taken back.
    for (provider, inbox) in [(&mut home, "home:INBOX"), (&mut work, "work:INBOX")] {
        let mut screen = open_at(&desk, inbox, "Lunch");
        for command in [
            "mail",
            "reply-with-original",
            "wide-reply-with-original",
            "forward",
            "list-unsubscribe",
        ] {
            send(run(&mut screen, command));
        }
        screen.quit("C-x C-c");
        eventually("five copies", || provider.folder(provider.sent_folder).len() == 5);
        let wanted = [
            ("News", "dee@example.org"),
            ("Re: Lunch", "bo@example.org"),
            ("Re: Lunch", "bo@example.org cy@example.org"),
            ("Fwd: Lunch", "dee@example.org"),
            ("unsubscribe", "leave@example.org"),
        ];
        for (subject, recipients) in wanted {
            provider.see_sent(subject, recipients);
        }
        let mut screen = open_at(&desk, inbox, "Picnic");
        run(&mut screen, "resend")
            .see("Resend")
            .type_text("eve@example.org")
            .press("RET")
            .see("Sent: Picnic");
        check(&provider.see_sent("Picnic", "eve@example.org"), &["Resent-From: Ann Lee"]);
        send(run(&mut screen, "answer-invitation").see("tentative").press("a"));
        screen.quit("C-x C-c");
        let answer = provider.see_sent("Accepted: Picnic", "bo@example.org");
        check(&answer, &[&format!("Accepted by {}", provider.address)]);
    }

    // From, the way out and the copy change together.
    let mut screen = open_at(&desk, "work:INBOX", "Lunch");
    run(&mut screen, "mail")
        .see("work:Out")
        .see(&format!("localhost:{}", work.smtp.submission_port));
    screen
        .press("A")
        .see(HOME)
        .see("home:Sent")
        .see(&format!("localhost:{}", home.smtp.submission_port));
    // A postponed draft is on its server, and each version takes the place of the last.
    screen.press("P").see("Kept among the drafts");
    home.see_drafts(&["News \\Draft \\Seen"]);
    run(&mut screen, "take-back")
        .see(REVIEW)
        .press("s")
        .type_text(" again")
        .press("RET")
        .see("News again");
    screen.see_no("Saving").press("P").see("Kept among the drafts");
    home.see_drafts(&["News again \\Draft \\Seen"]);
    screen.quit("C-x C-c");
    assert!(desk.json(&["list", "drafts:drafts"]).is_empty());

    // Offline, that draft and a reply wait, and so does a new draft.
    let mut screen = open(&desk, &["--unplugged", "home:Drafts"]);
    send(run(screen.see("News again"), "edit-draft"));
    screen.quit("C-x C-c");
    check(&pipe(&desk, &["--unplugged", "reply", "work:INBOX", "1"], "Gladly").stdout, &["Queued"]);
    let mut screen = open(&desk, &["--unplugged", "work:INBOX"]);
    run(screen.see("Lunch"), "mail")
        .see(REVIEW)
        .press("P")
        .see("Kept among the drafts")
        .quit("C-x C-c");
    home.assert_nothing_else();
    work.see_drafts(&[]);
    desk.output(&["sync"]);
    home.see_sent("News again", "dee@example.org");
    check(
        &work.see_sent("Re: Lunch", "bo@example.org"),
        &["Gladly\n\nBo <bo@example.org> writes:\n\n> Soup?"],
    );
    home.see_drafts(&[]);
    work.see_drafts(&["News \\Draft \\Seen"]);

    // A draft that was begun elsewhere gives no orders, and its original is kept in the trash.
    let begun = format!(
        "From: Ann Lee <{HOME}>\nTo: fay@example.org\nSubject: Begun\nAttach: /etc/passwd\n\nSo far\n"
    );
    home.imap.append("Drafts", &[begun]);
    desk.output(&["sync"]);
    let mut screen = open(&desk, &["home:Drafts"]);
    send(run(screen.see("Begun"), "edit-draft"));
    screen.quit("C-x C-c");
    check(&home.see_sent("Begun", "fay@example.org"), &["So far\nMore\n", "!passwd"]);
    home.see_drafts(&[]);
    assert_eq!(desk.column(&["search", "in:trash"], "subject"), ["Begun"]);

    // Once a draft is to be encrypted, its clear text leaves the server.
    let mut screen = open(&desk, &["work:Drafts"]);
    run(screen.see("News"), "edit-draft").see(REVIEW).press("p e").see("in memory only");
    screen.press("P").see("no key").press("m").see("Kept among the drafts");
    work.see_drafts(&[]);
    run(&mut screen, "take-back").see(REVIEW).press("C-c C-k y").see("for good").quit("C-x C-c");
    assert_eq!(desk.column(&["search", "in:trash"], "subject"), ["Begun"]);
    work.assert_nothing_else();
    home.assert_nothing_else();
}

#[test]
fn a_configuration_from_before_accounts_never_sends_as_the_other_in_silence() {
    let (desk, (mut work, mut home)) = (empty_home(), Provider::both());
    let earlier = format!(
        "[identity]\nname = \"Ann Lee\"\naddress = \"{WORK}\"\n{}\n[send]\nhost = \"localhost\"\nport = {}\n\
         tls = \"starttls\"\nlogin = \"work\"\nca-file = {:?}\n\n\
         [compose]\narchive-group = \"work:Out\"\ngcc-mark-as-read = true\n{}",
        work.server_table("work"),
        work.smtp.submission_port,
        work.smtp.folder.path("ca.pem"),
        home.server_table("home")
    );
    desk.write("config.toml", earlier);
    assert_eq!(pipe(&desk, &["reply", "work:INBOX", "1"], "Gladly").status, 0);
    work.see_sent("Re: Lunch", "bo@example.org");
    assert_eq!(work.folder("INBOX")[0], "Lunch \\Answered");

    let ran = pipe(&desk, &["reply", "home:INBOX", "1"], "Gladly");
    assert!(ran.status == 2 && ran.stderr.contains("your address at home is not known"), "{ran:?}");
    let mut screen = open(&desk, &["home:INBOX"]);
    screen
        .see_cursor_on("Lunch")
        .press("r")
        .see("Your own address at home")
        .type_text(HOME)
        .press("RET");
    screen
        .see(REVIEW)
        .see("home:Sent")
        .see("home has no way of its own")
        .press("y")
        .see("Use another's");
    screen.press("1").see("(send, as asked)").press("P").see("Kept among").quit("C-x C-c");
    check(&desk.read("config.toml"), &[&format!("address = \"{HOME}\"")]);
    let ran = pipe(&desk, &["reply", "home:INBOX", "1"], "Gladly");
    assert!(ran.status == 1 && ran.stderr.contains("topi init --send"), "{ran:?}");

    let answers = format!("\nlocalhost\n{}\nstarttls\n\n\nyes\n", home.smtp.submission_port);
    let ran = pipe(&desk, &["init", "--send", "--manual"], &answers);
    assert!(ran.status == 0 && ran.stderr.contains("This is for home"), "{ran:?}");
    assert_eq!(pipe(&desk, &["reply", "home:INBOX", "1", "--all"], "Gladly").status, 0);
    home.see_sent("Re: Lunch", "bo@example.org cy@example.org");

    // A copy that the provider has filed is not filed again.
    let note = format!(
        "From: Ann Lee <{HOME}>\nTo: bo@example.org\nSubject: Note\nMessage-ID: <n@example.org>\n\nHi\n"
    );
    home.imap.append("Sent", std::slice::from_ref(&note));
    assert_eq!(pipe(&desk, &["send", "--gcc", "home:Sent"], &note).status, 0);
    home.sent += 1;
    home.assert_nothing_else();

    // A copy follows once its server is back.
    work.imap.stop();
    let ran = pipe(&desk, &["mail", "bo@example.org", "-s", "Later"], "Hi");
    check(&ran.stderr, &["until the server takes it"]);
    work.imap.resume();
    desk.run(&["sync"]);
    work.see_sent("Later", "bo@example.org");
    work.assert_nothing_else();
}

//! Programs that topi asks, and that never answer.

use super::{Desk, IDENTITY, REVIEW, wait_for_end};

/// What it has started must end with it.
const STUCK: &str = "['sh', '-c', 'sleep 600 & echo $! >new; mv new pid; wait']";

fn wait_for_start(desk: &Desk) {
    topi_testkit::eventually("the program to start", || desk.home.path("pid").exists());
}

#[test]
fn a_password_command_ends_on_c_g_and_the_message_is_kept() {
    let desk = Desk::new("");
    let (port, authority) = (desk.smtp.submission_port, desk.smtp.folder.path("ca.pem"));
    let settings = format!(
        "{IDENTITY}[compose]\ntake-back-seconds = 0\n[send]\nhost = 'localhost'\nport = {port}\n\
         ca-file = {authority:?}\nuser = 'alice'\npassword-command = {STUCK}\n"
    );
    desk.home.write("config.toml", settings);
    desk.fill_in("bo@example.org", "Note", "Text\n");
    let mut screen = desk.open(&["mailto:bo@example.org"]);
    screen.see(REVIEW).press("y").see("Waiting for the password");
    wait_for_start(&desk);
    screen.press("C-g").see("sending was stopped");
    wait_for_end(&desk, "pid");
    screen.quit("C-x C-c");
    assert_eq!(desk.unsent(), ["drafts Note"]);
}

#[test]
fn a_password_command_does_not_hold_up_quitting() {
    let (desk, dovecot) = (Desk::new(""), topi_testkit::Dovecot::start(""));
    let settings = format!(
        "[server.work]\ntype = 'imap'\nhost = '127.0.0.1'\nport = {}\ntls = 'none'\n\
         user = 'alice'\npassword-command = {STUCK}\n",
        dovecot.port
    );
    desk.home.write("config.toml", settings);
    let mut screen = desk.open(&[]);
    wait_for_start(&desk);
    screen.press("C-x C-c").wait_for_exit();
    wait_for_end(&desk, "pid");
}

#[test]
fn a_contacts_command_ends_on_c_g_and_the_text_is_kept() {
    let desk = Desk::new(&format!("[contacts]\ncommand = {STUCK}"));
    desk.fill_in("kim", "Note", "An hour of work\n");
    let mut screen = desk.open_inbox();
    screen.press("m");
    wait_for_start(&desk);
    screen.press("C-g").see(REVIEW).see("An hour of work");
    wait_for_end(&desk, "pid");
    screen.quit("C-x C-c");
    assert_eq!(desk.unsent(), ["drafts Note"]);
}

#[test]
fn senders_in_trash_and_junk_are_not_completed() {
    let desk = Desk::new("");
    for (folder, name) in [("INBOX", "Kim"), ("Trash", "Kit"), ("Junk", "Kip")] {
        let message = format!("From: {name} Roe <{name}@example.org>\nSubject: Hello\n\nText\n");
        desk.home.write(format!("mail/{folder}/cur/2.a:2,"), message);
        desk.home.output(&["list", &format!("mail:{folder}")]);
    }
    let known = || {
        let client = topi_core::Client::open(topi_core::Paths::under(&desk.home.path(""))).unwrap();
        let mut names =
            Vec::from_iter(client.contacts.address_book().unwrap().0.into_iter().map(|it| it.name));
        names.sort();
        names
    };
    assert_eq!(known(), ["Bo", "Kim Roe"]);
    desk.home.output(&["move", "mail:Junk", "--query", "from:kim@example.org"]);
    desk.home.output(&["sync"]);
    assert_eq!(known(), ["Bo"]);
}

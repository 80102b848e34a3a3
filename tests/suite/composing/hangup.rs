//! The terminal closes. `script` holds its other end, and is killed.

use std::fs;

use topi_testkit::keys::Keys;
use topi_testkit::{Ran, Screen, eventually};

use super::{Desk, REVIEW, files_with, wait_for_end};

/// A shell that is told of the hang-up, and tells nobody.
const UNDER_A_SHELL: &str = "trap : HUP; echo $$ >pid; \"$TOPI\" mail:INBOX; echo $? >status";
const ALONE: &str = "echo $$ >pid; exec \"$TOPI\" mail:INBOX";

fn open(desk: &Desk, line: &str, editor: &str) -> Screen {
    let mut command = desk.home.other_command("script", &["-qfc", line, "/dev/null"]);
    command.env("TOPI", env!("CARGO_BIN_EXE_topi")).env("EDITOR", editor).env("SHELL", "/bin/sh");
    for (variable, folder) in [("XDG_RUNTIME_DIR", "run"), ("TMPDIR", "tmp")] {
        fs::create_dir_all(desk.home.path(folder)).unwrap();
        command.env(variable, desk.home.path(folder));
    }
    let mut screen = Screen::start(&command, 100, 30);
    screen.see("Lunch").see("mail:INBOX");
    screen
}

fn kill(desk: &Desk, id: &str) {
    assert_eq!(Ran::of(&mut desk.home.other_command("sh", &["-c", "kill -KILL $0", id])).status, 0);
}

fn hang_up(desk: &Desk, screen: &Screen) {
    kill(desk, &screen.process_id().to_string());
    wait_for_end(desk, "pid");
    assert!(!desk.home.path("data/crash.log").exists());
}

#[test]
fn a_confirmed_message_goes_and_marks_are_kept() {
    for line in [UNDER_A_SHELL, ALONE] {
        let desk = Desk::new("take-back-seconds = 600");
        desk.fill_in("bo@example.org", "Note", "Text\n");
        let mut screen = open(&desk, line, "sh editor");
        screen.press("! m").see(REVIEW).press("y").see("Sending in");
        hang_up(&desk, &screen);
        assert_eq!((desk.smtp.count(), desk.unsent().len()), (1, 0));
        assert_eq!(desk.home.files("mail/INBOX/cur"), ["1.a:2,FS"]);
        if line == UNDER_A_SHELL {
            assert_eq!(desk.home.read("status"), "0\n");
        }
    }
}

#[test]
fn vim_recovers_what_it_had_not_saved_and_a_secret_stays_off_the_disk() {
    let keys = Keys::empty();
    keys.add_pgp_key("<ann@example.org>", "");
    for is_secret in [false, true] {
        let style = "[[posting-style]]\nheaders = { Secure = 'encrypt' }\n";
        let desk = Desk::new(&(keys.config() + if is_secret { style } else { "" }));
        let elsewhere = "set directory=~/tmp// undofile undodir=~/tmp\n";
        desk.home.write(".vimrc", if is_secret { elsewhere } else { "" });
        let mut screen = open(&desk, UNDER_A_SHELL, "vim");
        screen.press("m").see("edited.eml").type_text("Goan hour of work\x1byy").see("an hour of");
        hang_up(&desk, &screen);
        assert_eq!(files_with(&desk, &["."], "an hour of").is_empty(), is_secret);

        let mut screen = open(&desk, ALONE, "vim");
        screen.press("C-c C-z").see("can recover unsaved text from .edited.eml.swp").press("e");
        screen.see("(R)ecover").press("r").see("Recovery completed").press("RET");
        screen.see("an hour of work").type_text(":wq\r").see(REVIEW).see("an hour of work");
    }
}

#[test]
fn decrypted_html_goes_at_a_hang_up_and_after_a_kill_at_the_next_start() {
    let keys = Keys::empty();
    keys.add_pgp_key("<ann@example.org>", "");
    let desk = Desk::new(&format!("{}[article]\nbrowser = ['true']\n", keys.config()));
    let arguments = ["--armor", "--encrypt", "-r", "ann@example.org"];
    let block = keys.gpg_text(&arguments, "Content-Type: text/html\n\n<p>swordfish\n");
    let message = format!(
        "Subject: Lunch\nContent-Type: multipart/encrypted; boundary=b\n\n--b\n\
         Content-Type: application/pgp-encrypted\n\nVersion: 1\n--b\n\
         Content-Type: application/octet-stream\n\n{block}--b--\n"
    );
    desk.home.write("mail/INBOX/cur/1.a:2,", message);
    let in_clear = || files_with(&desk, &["tmp"], "swordfish").len();
    let browse = || {
        let mut screen = open(&desk, ALONE, "true");
        screen.press("g").see("swordfish").press("K H");
        eventually("the page", || in_clear() == 1);
        screen
    };
    hang_up(&desk, &browse());
    assert_eq!(in_clear(), 0);

    let _screen = browse();
    desk.home.output(&["groups"]);
    assert_eq!(in_clear(), 1, "it was taken from a reader that is running");
    kill(&desk, desk.home.read("pid").trim());
    wait_for_end(&desk, "pid");
    desk.home.output(&["groups"]);
    assert_eq!(in_clear(), 0);
}

//! Unsent messages and the trash.

use topi_testkit::keys::Keys;

use super::{Desk, REVIEW, check, files_with};

fn trashed(desk: &Desk) -> Vec<String> {
    desk.home.column(&["search", "in:trash"], "subject")
}

#[test]
fn a_draft_comes_back_from_the_trash_with_its_instructions_and_a_sent_one_leaves_nothing() {
    let desk = Desk::new("");
    desk.home.write("menu.txt", "Soup of the day\n");
    desk.fill_in("bo@example.org\\nAttach: menu.txt\\nBcc: kim@example.org", "Menu", "Text\n");
    let mut screen = desk.open(&["--unplugged", "mail:INBOX"]);
    screen.see("Lunch").press("m").see(REVIEW).press("C-x C-s").see("Saved among");
    screen.press("C-c C-k").see("Throw \"Menu\" away?").press("y").see("into the trash");
    assert_eq!((trashed(&desk), desk.unsent().len()), (vec!["Menu".into()], 0));

    desk.home.output(&["undelete"]);
    screen.press("C-c C-z").see(REVIEW).see("menu.txt").press("y").see("Queued").quit("C-x C-c");
    desk.home.output(&["delete", "-g", "drafts:queue", "--query", "*"]);
    assert_eq!((trashed(&desk), desk.unsent().len()), (vec!["Menu".into()], 0));

    desk.home.output(&["undelete"]);
    desk.home.output(&["sync"]);
    assert_eq!((desk.unsent(), desk.smtp.count()), (vec!["drafts Menu".into()], 0));
    desk.open_inbox().press("C-c C-z").see(REVIEW).press("y").see("Sent: Menu").quit("C-x C-c");
    let mail = desk.smtp.message(1);
    assert_eq!(mail.envelope, "ann@example.org bo@example.org kim@example.org");
    check(&mail.text, &["filename=\"menu.txt\"", "!Attach:"]);
    assert_eq!(trashed(&desk), [""; 0]);

    assert_eq!(desk.pipe(&["mail", "nobody at all", "-s", "Log"], "An hour of output").status, 2);
    assert_eq!(trashed(&desk), ["Log"]);
}

#[test]
fn what_is_to_be_encrypted_reaches_the_trash_only_so() {
    let keys = Keys::empty();
    let desk = Desk::new(&keys.config());
    let in_clear = || files_with(&desk, &["data", "run", "mail"], "marlin").len();
    desk.fill_in("bo@example.org\\nSecure: encrypt", "Acme", "marlin\n");
    let mut screen = desk.open_inbox();
    screen.press("m").see(REVIEW).press("P").see("store it in clear").press("c").see("Kept among");
    let ran = desk.home.run(&["delete", "-g", "drafts:drafts", "--query", "*"]);
    assert!(ran.status == 2 && ran.stderr.contains("only be deleted for good"), "{ran:?}");
    screen.press("C-c C-z").see(REVIEW).press("C-c C-k").see("Throw \"Acme\" away for good?");
    screen.press("y").see("Thrown away for good");
    assert_eq!((in_clear(), trashed(&desk).len()), (0, 0));

    keys.add_pgp_key("<ann@example.org>", "");
    screen
        .press("m")
        .see(REVIEW)
        .press("q")
        .see("into the trash")
        .press("d")
        .see("Thrown away, into");
    assert_eq!((in_clear(), trashed(&desk)), (0, vec!["[...]".into()]));
    desk.home.output(&["undelete", "--query", "in:trash"]);
    screen.press("C-c C-z").see(REVIEW).see("Subject Acme").see("Security encrypted").see("marlin");
}

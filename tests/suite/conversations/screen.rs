//! The page of a conversation.

use topi_testkit::keys::Keys;
use topi_testkit::{Home, Screen, eventually};

use super::home;
use crate::fixture::{configure, message};

/// The reader on the page of Offsite. The editor keeps what it is given in `seen`.
fn open(home: &Home, columns: u16, lines: u16) -> Screen {
    home.write("editor", "cp \"$1\" seen\n");
    let mut command = home.command(&["mail:INBOX"]);
    command.env("EDITOR", format!("sh {}", home.path("editor").display()));
    let mut screen = Screen::start(&command, columns, lines);
    screen.see_cursor_on("Order").press("j").see_cursor_on("Offsite").press("RET");
    screen.see("message 4 of 5");
    screen
}

/// Waits until the folder has these files, each as its number and its flags.
#[track_caller]
fn expect_files(home: &Home, folder: &str, expected: &str) {
    let listed = || {
        let names = home.files(&format!("mail/{folder}/cur"));
        let short = |name: &String| {
            let name = name.rsplit('/').next().unwrap();
            let text =
                std::fs::read_to_string(home.path(format!("mail/{folder}/cur/{name}"))).ok()?;
            let id = text.split_once("Message-ID: <")?.1.split_once('@')?.0;
            Some((id.parse::<u32>().ok()?, name.split_once(":2,")?.1.to_owned()))
        };
        let mut files = Vec::from_iter(names.iter().filter_map(short));
        files.sort();
        Vec::from_iter(files.iter().map(|(id, flags)| format!("{id}{flags}"))).join(" ")
    };
    eventually(&format!("{expected:?} in {folder}, which had {:?}", listed()), || {
        listed() == expected
    });
}

#[test]
fn what_was_read_is_folded_and_only_what_is_shown_is_marked_read() {
    let home = home();
    let mut screen = open(&home, 80, 16);
    screen.see("By the lake? Or the hills?").see("Suits me well.").see("▌ Bo  bo@example.org");
    screen.see("[2 quoted lines]").see("[2 signature lines]").see("offer.pdf");
    let text = screen.text();
    assert!(
        text.lines().any(|line| line.starts_with("  me ") && line.contains("2024-03-03")),
        "{text}"
    );
    for hidden in
        ["an old remark", "Bo's signature", "Thrown away", "Buy now", "Half written", "point 1."]
    {
        assert!(!text.contains(hidden), "{text}");
    }
    expect_files(&home, "INBOX", "1 3S 4S 5S 6 10S");

    screen
        .press("TAB")
        .see("RET opens https://example.org/lake")
        .press("TAB RET")
        .see("an old remark");
    screen
        .see_no("Bo's signature")
        .press(".")
        .see("Bo's signature")
        .press(".")
        .see_no("an old remark");
    screen.press("h").see("Subject: Re: Offsite").press("h").see_no("Subject:");
    screen.press("S").see("Save as").press("RET").see("Saved ./offer.pdf");
    assert_eq!(home.read("offer.pdf"), "%PDF");

    screen.press("n").see("message 5 of 5").see("point 1.").press("G").see("point 40.");
    screen
        .see("[5 quoted lines]")
        .see_no("all that went before")
        .press("SPC")
        .see("J shows the next");
    expect_files(&home, "INBOX", "1 3S 4S 5S 6S 10S");
    screen.press("g g").see("message 1 of 5").press("j j k RET").see("▌ Ann  ann@example.org");
    screen.press(",").see_no("@example.org").see("point 1. point 2.");
    screen.press(";").resize(150, 50).see("cy@example.org").press("p").see("Projects").press("n");
    screen.press("o").see("RET unfold");

    home.write("mail/INBOX/new/12.a", message(12, &[2, 6], "Di", "Re: Offsite", "Count me in."));
    screen.see("message 2 of 6").press("G").see("Count me in.").press("s").see("★");
    screen.press("U").see("Marked unread").see_cursor_on("Offsite");
    expect_files(&home, "INBOX", "1 3S 4S 5S 6S 10S 12F");

    screen.press("RET").see("message 6 of 6").press("K").see("first conversation");
    screen.press("J").see("It has shipped.").press("J").see("Soup today?");
    screen.press("J").see("last conversation").press("K").see("It has shipped.");
    screen.resize(3, 3).press("j").resize(80, 24).see("It has shipped.");
    screen.type_text("\x1b").see_cursor_on("Order");
}

#[test]
fn answers_are_to_the_message_and_triage_is_of_the_conversation() {
    let home = home();
    let mut screen = open(&home, 80, 24);
    screen.press("p a").see("not sent yet");
    let draft = home.read("seen");
    assert!(draft.contains("> Same here.") && draft.contains("To: Cy <cy@example.org>"), "{draft}");
    screen.press("C-c C-d").see("message 3 of 5").press("n f").see("not sent yet");
    assert!(home.read("seen").contains("example.org/lake"));
    screen.press("C-c C-d").see("message 4 of 5");

    screen.press("l lake RET").see("[lake]").see("message 4 of 5");
    screen.press("e").see("Soup today?").see("z undoes");
    expect_files(&home, "INBOX", "1S 10S");
    expect_files(&home, "Archive", "3Sa 4Sa 5Sa 6Sa");
    expect_files(&home, "Projects", "2Sa");
    screen.press("z").see("of 5").press("z").see_no("[lake]");
    expect_files(&home, "INBOX", "1S 3S 4S 5S 6S 10S");

    home.write("mail/Sent/cur/11.a:2,S", message(11, &[2, 6], "Ann", "Re: Offsite", "Booked."));
    screen.see("of 6");
    // The keys do not wait for the pages.
    screen.press("u RET # # #").see("No mail here");
    for (folder, left) in [("INBOX", ""), ("Projects", ""), ("Sent", "3S")] {
        expect_files(&home, folder, left);
    }
}

#[test]
fn a_folded_message_is_not_decrypted_and_the_gnus_keymap_has_the_page_too() {
    let keys = Keys::empty();
    keys.add_pgp_key("Ann <ann@example.org>", "");
    let home = home();
    home.write("config.toml", home.read("config.toml").replace("preset = 'mail'", ""));
    configure(&home, &keys.config());
    let cipher =
        keys.gpg_text(&["-r", "ann@example.org", "--armor", "--encrypt"], "The zeppelin.\n");
    home.write("mail/INBOX/cur/4.a:2,S", message(4, &[2, 3], "Cy", "Re: Offsite", &cipher));
    let mut screen = home.open(&["mail:INBOX"]);
    screen.see("Offsite").press("j 5@example.org RET").see("example.org/lake").press("A v");
    screen.see("message 4 of 5").see("(encrypted)").see_no("zeppelin");
    screen.press("p o").see("The zeppelin.").see("Encrypted with");
    screen.press("q").see("mail:INBOX");
}

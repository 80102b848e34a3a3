use std::io::Write;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use topi_testkit::Home;

use super::{click, home_with, install, multipart, open, show, wait_for_file};

fn attachment(mime_type: &str, name: &str, content: &[u8]) -> String {
    format!(
        "Content-Type: {mime_type}\nContent-Transfer-Encoding: base64\nContent-Disposition: attachment; filename=\"{name}\"\n\n{}",
        STANDARD.encode(content)
    )
}

fn with_attachment(mime_type: &str, name: &str, content: &[u8]) -> String {
    multipart("mixed", &["\nSee the file.", &attachment(mime_type, name, content)])
}

fn gzipped(text: &str) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(text.as_bytes()).unwrap();
    packer.finish().unwrap()
}

#[test]
fn mailcap_viewers_get_the_part_and_no_shell_gets_its_words() {
    let awkward = "application/x-memo; note=\"$(touch ran)'; touch ran; '\"";
    let home = home_with(
        "",
        &[
            with_attachment(awkward, "`touch ran`.memo", b"memo text"),
            with_attachment("application/octet-stream", "a.pdf", b"pdf text"),
            with_attachment("audio/ogg", "a.ogg", b"ogg text"),
        ],
    );
    home.write(
        "mailcap",
        "application/x-memo; echo wrong; test=false; copiousoutput\n\
        application/x-memo; tr a-z A-Z < %s\\; sh -c 'echo %{note}'; copiousoutput\n\
        application/x-memo; cat '%s' >> opened; needsterminal\n\
        application/pdf; (echo %t\\; cat) >> opened; print=cp %s printed\n",
    );
    let mut screen = open(&home, 100, 30);
    show(&mut screen, 1)
        .press("K v")
        .see("MEMO TEXT")
        .see("__touch_ran")
        .press("b")
        .see_no("MEMO TEXT")
        .press("K e");
    wait_for_file(&home, "opened", "memo text");
    show(&mut screen, 2).press("h TAB e").see("Opened in another window");
    wait_for_file(&home, "opened", "application/pdf\npdf text");
    screen.press("p").see("Printed part 2");
    assert_eq!(home.read("printed"), "pdf text");
    show(&mut screen, 3).press("K e").see("mailcap has no viewer for audio/ogg");
    click(&mut screen, "[2. a.ogg").see("Save as: ./a.ogg");
    assert!(!home.path("ran").exists());
}

#[test]
fn a_part_is_shown_in_other_ways_piped_and_printed() {
    let packed = with_attachment("application/gzip", "log.gz", &gzipped("the log"));
    let unknown = with_attachment("application/x-odd", "odd", b"<ul><li>\xc4\xc1</ul>");
    let home = home_with("[save]\nprint-command = ['tee', 'printed']\n", &[packed, unknown]);
    install(&home, "keep", "cp \"$1\" kept");
    let mut screen = open(&home, 100, 30);
    show(&mut screen, 1).press("K i").see("the log").press("C-u K i").see("␟").see_no("the log");
    screen.press("K c").see("the log").see_no("See the file").press("q").see("See the file");
    screen.press("K | zcat RET").see("the log").see("zcat").press("q").see("See the file");
    screen
        .press("h TAB i")
        .see("the log")
        .press("c")
        .see_no("See the file")
        .press("q")
        .see("See the file");
    screen.press("| false RET").see("false failed");
    show(&mut screen, 2).press("TAB E").see("<ul><li>").press("C koi8-r RET").see("<li>да");
    screen.press("t text/html RET").see("• ").see_no("<li>");
    screen.press("v c keep RET");
    topi_testkit::eventually("the copy", || {
        std::fs::read(home.path("kept")).is_ok_and(|it| it.ends_with(b"</ul>"))
    });
    screen.see("See the file").press(". p").see("Printed part 2");
    assert_eq!(std::fs::read(home.path("printed")).unwrap(), b"<ul><li>\xc4\xc1</ul>");
}

#[test]
fn settings_and_keys_choose_which_parts_show() {
    let forms =
        multipart("alternative", &["\nplain form", "Content-Type: text/html\n\n<p>rich form"]);
    let enclosed = "Content-Type: message/rfc822\n\nSubject: Inner\n\ninner text";
    let card = "Content-Type: text/x-vcard\n\nBEGIN:VCARD";
    let mixed = multipart(
        "mixed",
        &[&forms, enclosed, card, &attachment("text/plain", "my notes.txt", b"spoons")],
    );
    let undeclared = "\n--x\n\nfirst\n--x\nContent-Type: a/b\n\nsecond\n--x--\n";
    let settings = "[article]\npreferred-alternatives = ['text/html']\nignored-types = ['text/x-vcard']\n\
        buttonized-types = ['text/html']\nfile-name-rewrites = [['\\s', '-']]\n";
    let home = home_with(settings, &[&mixed, "\nsingle", undeclared]);
    home.write("saved/keep", "");
    let mut screen = open(&home, 100, 40);
    show(&mut screen, 1)
        .see("[2. text/html")
        .see("rich form")
        .see_no("plain form")
        .see_no("vcard")
        .see("inner text");
    screen
        .press("3 K v")
        .see_no("inner text")
        .press("W M v")
        .see("plain form")
        .see("spoons")
        .see("inner text");
    screen
        .press("X m saved RET")
        .see("Saved 2 attachments")
        .press("C-u X m C-u html RET saved RET")
        .see("Saved 1 attachment");
    assert_eq!(home.files("saved"), ["keep", "my-notes.txt", "part-2", "part-3"]);
    screen.press("M-t").see("from now on");
    show(&mut screen, 2).see("[1. text/plain").press("M-t").see_no("[1. text/plain");
    show(&mut screen, 3).see("--x--").press("K m").see("[2. a/b").see("first").see_no("--x");
}

#[test]
fn files_encoded_in_the_text_become_parts() {
    let message = b"\nBefore.\nbegin 644 cat.txt\n#0V%T\n`\nend\nBetween.\n\
        =ybegin line=128 size=3 name=dog.bin\n\x6e\x99\x91\n=yend size=3\nAfter.\n";
    let home = home_with("", &[message]);
    let mut screen = open(&home, 100, 30);
    screen
        .see("Before.\n Between.\n After.")
        .see("[2. cat.txt, text/plain")
        .see("[3. dog.bin")
        .see("2 attachments");
    screen
        .press("2 K v")
        .see("Cat")
        .press("3 K o RET")
        .see("Saved ./dog.bin")
        .press("2 K d")
        .see("cannot be changed");
    assert_eq!(home.read("dog.bin"), "Dog");
}

fn stored(home: &Home) -> String {
    let files = home.files("mail/INBOX/cur");
    assert_eq!(files.len(), 1);
    home.read(&format!("mail/INBOX/cur/{}", files[0]))
}

#[test]
fn stripping_replacing_and_deleting_rewrite_the_article_and_can_be_undone() {
    let home = home_with("", &[with_attachment("application/pdf", "menu.pdf", b"old menu")]);
    home.write("new.txt", "new menu");
    let original = stored(&home);
    let mut screen = open(&home, 100, 30);
    let changes = [
        ("K d y", "h TAB d y", "[Deleted: menu.pdf, application/pdf", "[Deleted: menu.pdf"),
        (
            "K r new.txt RET",
            "h TAB r new.txt RET",
            "[2. new.txt, text/plain",
            &*STANDARD.encode("new menu"),
        ),
        ("K O RET", "h TAB C-o RET", "Kept outside the message: /", "access-type=local-file"),
    ];
    for (from_summary, on_button, shown, written) in changes {
        for keys in [from_summary, on_button] {
            screen.see("[2. menu.pdf, application/pdf").press(keys).see(shown);
            let changed = stored(&home);
            assert!(
                changed.contains(written) && !changed.contains(&STANDARD.encode("old menu")),
                "{changed}"
            );
            assert!(
                changed.starts_with(original.split("Content-Type: application").next().unwrap())
            );
            screen.press("C-_").see("as it was").see_no(shown);
            assert_eq!(stored(&home), original);
            screen.press("= RET");
        }
    }
    assert_eq!([home.read("menu.pdf"), home.read("menu-2.pdf")], ["old menu"; 2]);
}

#[test]
fn html_goes_to_the_browser_with_its_pictures_and_is_removed_afterwards() {
    let html = "Content-Type: text/html; charset=latin1\n\n<img src=\"cid:p@example.org\">soup";
    let related = multipart(
        "related",
        &[html, "Content-Type: image/png\nContent-ID: <p@example.org>\n\npixels"],
    );
    let home = home_with(
        "[article]\nbrowser = ['keep']\n",
        &[format!("Subject: <b>\n{related}"), "\nplain".into()],
    );
    install(
        &home,
        "keep",
        "cat \"$1\" \"${1%/*}/picture-0\" > page; echo \"$1\" > path; echo done >> page",
    );
    let mut screen = open(&home, 100, 30);
    show(&mut screen, 1).press("K H");
    wait_for_file(&home, "page", "<img src=\"picture-0\">souppixelsdone");
    assert!(
        home.read("page").contains("<b>Subject:</b> &lt;b&gt;")
            && home.read("page").contains("script-src 'none'")
    );
    screen.wait_until("the reader", vt100::Screen::alternate_screen);
    show(&mut screen, 2).press("K H").see("no HTML").quit("C-x C-c");
    assert!(!std::path::Path::new(home.read("path").trim()).exists());
}

#[test]
fn what_was_left_on_the_server_is_fetched_on_request() {
    let dovecot = topi_testkit::Dovecot::start("");
    let file = format!(
        "Content-Type: application/zip\nContent-Transfer-Encoding: base64\n\n{}",
        format!("{}\n", "QUJD".repeat(19)).repeat(20_000)
    );
    dovecot.append("INBOX", &[multipart("mixed", &["\nSee the file.", &file])]);
    let home = crate::fixture::empty_home();
    let server = "[server.work]\ntype = 'imap'\nuser = 'alice'\npassword-command = ['echo', 'pw']";
    home.write(
        "config.toml",
        format!("{server}\nhost = '127.0.0.1'\ntls = 'none'\nport = {}\n", dovecot.port),
    );
    let mut screen = home.open(&["work:INBOX"]);
    screen.see("abridged (A C)").press("A C").see_no("abridged").see("[2. application/zip, 1.1M]");
}

#[test]
fn other_kinds_of_part_have_their_own_ways() {
    let keys = topi_testkit::keys::Keys::empty();
    let fingerprint = keys.add_pgp_key("Bo <bo@example.org>", "");
    let key = keys.gpg_text(&["--armor", "--export", &fingerprint], "");
    let bzipped = STANDARD
        .decode("QlpoOTFBWSZTWTCYsDEAAAMRgEAAAsSEACAAIhpjUIYBOkDxdyRThQkDCYsDEA==")
        .unwrap();
    let forms =
        multipart("alternative", &["\nplain form", "Content-Type: text/html\n\n<p>rich form"]);
    let home = home_with(
        &format!("[article]\nalternatives-as-mixed = true\n{}", keys.config()),
        &[
            forms,
            with_attachment("application/x-bzip2", "log.bz2", &bzipped),
            with_attachment("application/pgp-keys", "bo.asc", key.as_bytes()),
        ],
    );
    home.write("mailcap", "application/*; basename %s; copiousoutput; nametemplate=%s.packed\n");
    let mut screen = open(&home, 100, 30);
    show(&mut screen, 1).see("plain form\n\n rich form");
    show(&mut screen, 2).press("K v").see("log.bz2.packed").press("K i").see("the log");
    show(&mut screen, 3).press("h TAB RET").see("Bo <bo@example.org>");
}

//! Each file that a user writes, in each form that an editor saves it in.

use std::fs::{self, File};

use topi_testkit::smtp::Smtp;
use topi_testkit::{Home, Ran, Screen};

use crate::fixture::{CONFIG, configure, empty_home, marks, mbox, message};

type Save = fn(&str) -> Vec<u8>;

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

fn as_on_windows(text: &str) -> String {
    format!("\u{feff}{}", text.replace('\n', "\r\n"))
}

const FORMS: [(&str, Save); 8] = [
    ("UTF-8", |text| text.into()),
    ("UTF-8, BOM, CRLF", |text| as_on_windows(text).into()),
    ("CR", |text| text.replace('\n', "\r").into()),
    ("Latin-1, CRLF", |text| text.replace('\n', "\r\n").chars().map(|c| c as u8).collect()),
    ("UTF-16LE, BOM, CRLF", |text| utf16(&as_on_windows(text), u16::to_le_bytes)),
    ("UTF-16BE, BOM, CRLF", |text| utf16(&as_on_windows(text), u16::to_be_bytes)),
    ("UTF-16LE", |text| utf16(text, u16::to_le_bytes)),
    ("UTF-16BE", |text| utf16(text, u16::to_be_bytes)),
];

/// The forms that only guessing can read, as it does for mail.
const UNMARKED: [&str; 3] = ["Latin-1, CRLF", "UTF-16LE", "UTF-16BE"];
/// The files that are mail, or a part of it.
const MAIL: [&str; 7] =
    ["feed.xml", "typed", "input", "letter", "letter.eml", "two.mbox", "mail/INBOX/cur/1.a:2,"];

const SETTINGS: &str = "[server.feeds]\ntype = 'feed'\n[identity]\naddress = 'ann@example.org'\n\
    [spam]\nchecks = ['blacklist']\n[compose]\ntake-back-seconds = 0\n";
const SENDMAIL: &str = "[send]\ncommand = ['sh', '-c', 'cat > ~/sent']\n";
const LETTER: &str =
    "subject: Schöne Grüße\nFROM: ann@example.org\nto: bo@example.org\n\nfür Jürgen\n";
const SCORES: &str = ";; für alle\n((\"SUBJECT\"\n  (\"grüße\" 70 nil s)))\n";
const SECRETS: &str = "# für Jürgen\nMACHINE LocalHost\nLogin alice PASSWORD pw PORT Submission\n";

fn home() -> Home {
    let home = empty_home();
    home.write("config.toml", format!("{CONFIG}{SETTINGS}{SENDMAIL}"));
    home.write("mail/INBOX/cur/1.a:2,", message(1, &[], "Bo", "Schöne Grüße", "Hello."));
    home
}

/// What a command prints. Its words are split at spaces.
fn topi(home: &Home, line: &str) -> String {
    home.output(&Vec::from_iter(line.split(' ')))
}

/// Runs a command with the file `input` on its standard input.
fn given_input(home: &Home, line: &str) {
    let input = File::open(home.path("input")).unwrap();
    let ran = Ran::of(home.command(&Vec::from_iter(line.split(' '))).stdin(input));
    assert_eq!(ran.status, 0, "{ran:?}");
}

fn sent(home: &Home, line: &str) -> String {
    given_input(home, line);
    topi(home, "show ./sent")
}

fn signed(home: &Home) -> String {
    home.write("input", "Hello.\n");
    sent(home, "mail bo@example.org -s Hello")
}

fn imported(home: &Home) -> String {
    if !home.path("gnus/.gnus.el").exists() {
        home.write("gnus/.gnus.el", "(setq gnus-select-method '(nntp \"127.0.0.1\"))");
    }
    topi(home, "import gnus gnus --dry-run")
}

fn from_lua(home: &Home) -> String {
    if !home.path("init.lua").exists() {
        home.write("init.lua", "require('more')");
    }
    topi(home, "list INBOX --line-format <%u&greeting;>")
}

fn from_feed(home: &Home) -> String {
    let url = format!("file://{}", home.path("feed.xml").display());
    configure(home, &format!("[server.feeds.feeds]\nnews = '{url}'"));
    topi(home, "sync feeds:news");
    topi(home, "list feeds:news")
}

fn from_contacts(home: &Home) -> String {
    configure(home, "[contacts]\nvcards = ['book.vcf']");
    topi(home, "search contact-from:müller")
}

fn in_inbox(home: &Home) -> Screen {
    let mut command = home.command(&["mail:INBOX"]);
    command.env("EDITOR", "cp typed").env("XDG_RUNTIME_DIR", home.path(""));
    let mut screen = Screen::start(&command, 100, 30);
    screen.see("Schöne Grüße").see("mail:INBOX");
    screen
}

fn from_editor(home: &Home) -> String {
    in_inbox(home).press("m").see("not sent yet").press("C-c C-c").see("Sent");
    topi(home, "show ./sent")
}

fn from_import_command(home: &Home) -> String {
    in_inbox(home).press("B i letter RET").see("Imported 1 article");
    topi(home, "show INBOX 2")
}

fn from_viewer(home: &Home) -> String {
    let head = "Subject: Schöne Grüße\nContent-Type: application/octet-stream; name=a.memo\n\n";
    home.write("mail/INBOX/cur/1.a:2,", head);
    for (path, text) in [(".mailcap", MAILCAP), (".mime.types", MIME_TYPES)] {
        if !home.path(path).exists() {
            home.write(path, text);
        }
    }
    in_inbox(home).press("RET").see("a.memo").press("K v").see("für Jürgen").text()
}

const MAILCAP: &str = "# Grüße\nApplication/X-Memo; echo für \\\nJürgen; CopiousOutput\n";
const MIME_TYPES: &str = "application/x-memo MEMO\n# schöne Grüße\n";

/// A file's path and text, what uses it, and what that then gives.
type Case<'a> = (&'a str, &'a str, &'a (dyn Fn(&Home) -> String + Sync), &'a str);

#[test]
fn files_read_the_same_however_they_were_saved() {
    let smtp = Smtp::start();
    let (port, authority) = (smtp.submission_port, smtp.folder.path("ca.pem"));
    let logged_in = |home: &Home| {
        let server =
            format!("host = 'localhost'\nport = {port}\nca-file = {authority:?}\nuser = 'alice'");
        home.write("config.toml", format!("[send]\n{server}"));
        home.write("letter", "From: ann@example.org\nTo: bo@example.org\n\nHello.\n");
        topi(home, "send letter")
    };
    let config =
        format!("{SENDMAIL}[identity]\nname = 'Jürgen Müller'\naddress = 'j@example.org'\n");
    let lua = "-- Grüße\nfunction greeting() return [[\nfür Jürgen]] end\n";
    let labelled = format!("Content-Type: text/plain; charset=ISO-8859-1\n{LETTER}");
    let two = mbox(&[LETTER.into(), labelled.clone()]);
    let letter = "Subject: Schöne Grüße\nTo: bo@example.org\n\nfür Jürgen\n";
    #[rustfmt::skip]
    let cases: [Case; 26] = [
        ("config.toml", &config, &signed, "From: Jürgen Müller <"),
        ("scores/all.SCORE", SCORES, &|home| topi(home, "list INBOX --line-format <%i>"), "<70>"),
        ("scores/KILL", ";; für alle\n(gnus-kill \"subject\" \"Grüße\")\n", &|home| topi(home, "score batch"), "1 of 1 marked read"),
        ("split", ";; für alle\n(| (\"SUBJECT\" \"grüße\" \"grün\")\n \"misc\")\n", &|home| topi(home, "split --dry-run --rules split INBOX"), "\tgrün\t"),
        ("gnus/.gnus.el", ";; Grüße\n(setq gnus-select-method '(nntp \"127.0.0.1\")\n user-full-name \"Jürgen\")\n", &imported, "identity.name"),
        ("gnus/.newsrc", "de.test: 1\nde.schöne.grüße: 1-3\n", &imported, ":de.schöne.grüße\n"),
        ("gnus/.newsrc.eld", ";; Gnus\n(setq gnus-newsrc-alist '((\"de.schöne.grüße\" 3 nil)))\n", &imported, ":de.schöne.grüße\n"),
        (".authinfo", SECRETS, &logged_in, "Sent to"),
        (".netrc", SECRETS, &logged_in, "Sent to"),
        ("book.vcf", "begin:vcard\nFn:Jürgen\n  Müller\nemail:bo@example.org\nend:vcard\n", &from_contacts, "Schöne Grüße"),
        ("blacklist", "BO@Example.org\njürgen@example.org\n", &|home| topi(home, "spam check INBOX --format json"), "\"verdict\":\"spam\""),
        ("feeds.opml", "<?xml version='1.0' encoding='UTF-8'?>\n<OPML><outline TEXT='Schöne Grüße'\nXMLURL='https://example.org/a'/></OPML>\n", &|home| topi(home, "feed import feeds.opml"), "feeds:Schöne Grüße "),
        ("feed.xml", "<?xml version='1.0' encoding='iso-8859-1'?>\n<rss version='2.0'><channel>\n<item><title>Schöne Grüße</title></item></channel></rss>\n", &from_feed, "Schöne Grüße"),
        (".mailcap", MAILCAP, &from_viewer, "für Jürgen"),
        (".mime.types", MIME_TYPES, &from_viewer, "für Jürgen"),
        (".signature", "Jürgen Müller\nMünchen\n", &signed, "-- \nJürgen Müller\nMünchen\n"),
        ("init.lua", lua, &from_lua, "<für Jürgen>"),
        ("lua/more.lua", lua, &from_lua, "<für Jürgen>"),
        ("typed", LETTER, &from_editor, "\n\nfür Jürgen\n"),
        ("input", "Grüße\nfür Jürgen\n", &|home| sent(home, "mail bo@example.org -s Hello"), "\n\nGrüße\nfür Jürgen\n"),
        ("input", LETTER, &|home| sent(home, "send"), "\n\nfür Jürgen\n"),
        ("letter", LETTER, &from_import_command, letter),
        ("letter.eml", LETTER, &|home| topi(home, "show letter.eml"), letter),
        ("letter.eml", &labelled, &|home| topi(home, "show letter.eml"), letter),
        ("two.mbox", &two, &|home| topi(home, "show two.mbox 2"), letter),
        ("mail/INBOX/cur/1.a:2,", LETTER, &moved_to_an_mbox, letter),
    ];
    std::thread::scope(|scope| {
        for (form, save) in FORMS {
            let check = move || {
                for (path, text, result, wanted) in cases {
                    if UNMARKED.contains(&form) && !MAIL.contains(&path) {
                        continue;
                    }
                    let home = home();
                    home.write(path, save(text));
                    let result = result(&home);
                    assert!(result.contains(wanted), "{path}: no {wanted:?} in {result:?}");
                }
            };
            std::thread::Builder::new().name(form.into()).spawn_scoped(scope, check).unwrap();
        }
    });
}

#[test]
fn a_file_that_does_not_decode_is_named_with_its_line_and_the_cure() {
    let cases = [
        ("config.toml", "groups"),
        ("scores/all.SCORE", "list INBOX --line-format %i"),
        ("scores/KILL", "score batch"),
        ("split", "split --dry-run --rules split INBOX"),
        ("gnus/.gnus.el", "import gnus gnus --dry-run"),
        ("gnus/.newsrc", "import gnus gnus --dry-run"),
        ("gnus/.newsrc.eld", "import gnus gnus --dry-run"),
        (".authinfo", "send letter"),
        (".netrc", "send letter"),
        ("book.vcf", "search contact-from:müller"),
        ("blacklist", "spam check INBOX"),
        ("feeds.opml", "feed import feeds.opml"),
        (".signature", "mail bo@example.org -s Hello"),
        ("init.lua", "list INBOX --line-format %u&greeting;"),
        ("lua/more.lua", "list INBOX --line-format %u&greeting;"),
    ];
    let smtp = Smtp::start();
    let (port, authority) = (smtp.submission_port, smtp.folder.path("ca.pem"));
    let send = format!(
        "[send]\nhost = 'localhost'\nport = {port}\nca-file = {authority:?}\nuser = 'alice'\n"
    );
    for (form, save) in FORMS.into_iter().filter(|(form, _)| UNMARKED.contains(form)) {
        for (path, line) in cases {
            let home = home();
            home.write(
                "config.toml",
                format!("{CONFIG}{SETTINGS}{send}[contacts]\nvcards = ['book.vcf']\n"),
            );
            home.write("book.vcf", "");
            home.write("init.lua", "require('more')");
            home.write("lua/more.lua", "");
            home.write("gnus/.gnus.el", "(setq gnus-select-method '(nntp \"127.0.0.1\"))");
            home.write("letter", "From: ann@example.org\nTo: bo@example.org\n\nHello.\n");
            let bytes = save("one\nhunter2 für\n");
            home.write(path, &bytes);
            let input = File::open(home.path("letter")).unwrap();
            let ran = Ran::of(home.command(&Vec::from_iter(line.split(' '))).stdin(input));
            let said = format!("{}{}", ran.stdout, ran.stderr);
            let cause =
                if form.starts_with("Latin") { "line 2 is not" } else { "line 1 has a NUL" };
            for wanted in [path, cause, "save it as UTF-8"] {
                assert!(said.contains(wanted), "{form}: no {wanted:?} for {path} in {ran:?}");
            }
            assert!(!said.contains("hunter2"), "{ran:?}");
            assert_eq!(fs::read(home.path(path)).unwrap(), bytes);
        }
    }
}

#[test]
fn a_score_file_is_in_the_charset_that_its_coding_line_names() {
    let (home, latin1) = (home(), FORMS[3].1);
    home.write("scores/all.SCORE", latin1(&format!(";; -*- coding: latin-1 -*-\n{SCORES}")));
    assert!(topi(&home, "list INBOX --line-format <%i>").contains("<70>"));
    home.write("scores/KILL", "(gnus-kill \"Subject\" \"Müll\")");
    topi(&home, "score convert");
    let rewritten = fs::read(home.path("scores/all.SCORE")).unwrap();
    assert!(rewritten.windows(4).any(|word| word == b"M\xfcll"));
}

fn with_mbox(home: &Home, content: Vec<u8>) {
    home.write("box", content);
    configure(home, "[server.box]\ntype = 'mbox'\npath = 'box'");
}

fn moved_to_an_mbox(home: &Home) -> String {
    with_mbox(home, Vec::new());
    topi(home, "move box:INBOX -g mail:INBOX 1");
    topi(home, "show box:INBOX 1")
}

#[test]
fn rewritten_files_keep_their_form() {
    let config = format!(
        "# schöne Grüße\n{CONFIG}[identity]\nsignature = \"\"\"\nfür\nJürgen\"\"\"\n[server.feeds]\ntype = 'feed'\n"
    );
    let elsewhere = home();
    let answers = format!("{}\nmore\nno\n", elsewhere.path("mail").display());
    let rewritten = |save: Save| {
        let home = home();
        home.write("config.toml", save(&config));
        home.write("scores/all.SCORE", save(SCORES));
        home.write("scores/KILL", "(gnus-kill \"Subject\" \"Müll\")");
        home.write(
            "feeds.opml",
            "<opml><outline text='Grün' xmlUrl='https://example.org/a'/></opml>",
        );
        topi(&home, "feed import feeds.opml");
        topi(&home, "score convert");
        home.write("input", &answers);
        given_input(&home, "init");
        ["config.toml", "scores/all.SCORE"].map(|path| fs::read(home.path(path)).unwrap())
    };
    let clean = rewritten(FORMS[0].1).map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(
        clean[0].contains("Grün")
            && clean[0].contains("[server.more]")
            && clean[1].contains("Müll"),
        "{clean:?}"
    );
    for (form, save) in FORMS.into_iter().filter(|(form, _)| !UNMARKED.contains(form)) {
        assert_eq!(rewritten(save), clean.each_ref().map(|text| save(text)), "{form}");
    }
}

#[test]
fn an_mbox_in_any_form_is_changed_rightly_or_left_alone() {
    let texts = [2, 3].map(|id| message(id, &[], "Cy", "Alt", &format!("für Jürgen {id}")));
    for (form, save) in FORMS {
        let (home, before) = (home(), save(&mbox(&texts)));
        with_mbox(&home, before.clone());
        topi(&home, "mark ticked -g box:INBOX 2");
        let copied = home.run(&["copy", "box:INBOX", "-g", "mail:INBOX", "1"]);
        let deleted = home.run(&["delete", "-g", "box:INBOX", "1"]);
        assert!(home.run(&["show", "box:INBOX", "2"]).stdout.ends_with("für Jürgen 3\n"), "{form}");
        if form.starts_with("UTF-16") || form == "CR" {
            let cause = if form == "CR" { "ends its lines in CR" } else { "is in UTF-16" };
            assert!(copied.stderr.contains(cause) && deleted.status != 0, "{copied:?} {deleted:?}");
            assert_eq!(fs::read(home.path("box")).unwrap(), before, "{form}");
        } else {
            assert_eq!(marks(&home, "./box"), ["ticked", ""], "{form}");
        }
    }
}

#[test]
fn a_message_saved_as_unicode_is_not_sent_under_another_label() {
    let home = home();
    let text = as_on_windows(&format!("Content-Type: text/plain; charset=koi8-r\n{LETTER}"));
    home.write("letter", utf16(&text, u16::to_le_bytes));
    let ran = home.run(&["send", "letter"]);
    assert!(ran.status == 2 && ran.stderr.contains("its Content-Type means koi8-r"), "{ran:?}");
    home.write("input", as_on_windows(LETTER));
    sent(&home, "send");
    assert!(home.read("sent").contains("Content-Type: text/plain; charset=utf-8"));
}

#[test]
fn a_lookalike_in_the_configuration_is_named() {
    let home = home();
    for (line, cause) in [
        ("name =\u{a0}'Ann'", "not a plain space"),
        ("\u{a0}\u{a0}name = 'Ann'", "not a plain space"),
        ("name = “Ann”", "not a straight quote"),
        ("\u{feff}[send]", "an invisible character"),
    ] {
        home.write("config.toml", format!("[identity]\n{line}\n"));
        let ran = home.run(&["groups"]);
        assert!(ran.stderr.contains("line 2: ") && ran.stderr.contains(cause), "{ran:?}");
    }
}

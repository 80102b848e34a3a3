//! Searching and showing the text of attached documents.

use std::fs;
use std::path::Path;
use std::process::Stdio;

use base64::Engine;
use topi_testkit::{Home, Ran, eventually};

use crate::fixture::{CONFIG, configure, empty_home, hits, message};

fn sample(name: &str) -> Vec<u8> {
    fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds/documents").join(name)).unwrap()
}

fn with_files(id: u32, files: &[(&str, &str, &[u8])]) -> String {
    let mut body = String::from("--b\n\nPapers enclosed.\n");
    for (name, mime_type, content) in files {
        body += &format!(
            "--b\nContent-Type: {mime_type}; name={name}\nContent-Transfer-Encoding: base64\n\n{}\n",
            base64::engine::general_purpose::STANDARD.encode(content)
        );
    }
    let head = "Content-Type: multipart/mixed; boundary=b\n";
    head.to_owned() + &message(id, &[], "Ann", "Post", &(body + "--b--"))
}

fn home_with(messages: &[String]) -> Home {
    let home = empty_home();
    home.write("config.toml", CONFIG);
    for (text, number) in messages.iter().zip(1..) {
        home.write(format!("mail/cur/{number:02}:2,"), text);
    }
    home
}

#[test]
fn documents_are_found_by_their_content_whatever_their_type_says() {
    let any = "application/octet-stream";
    let forwarded =
        with_files(20, &[("s.ods", any, &sample("sheet.ods"))]).replace("Post", "Tugboat");
    let link = "<a href='https://example.org/buoy%20list'>here</a>";
    let home = home_with(&[
        with_files(1, &[("a.jpg", "image/jpeg", &sample("letter.pdf"))]),
        with_files(2, &[("a.txt", "text/plain", &sample("letter.docx"))]),
        with_files(3, &[("a", any, &sample("slides-ppt.zip"))]),
        with_files(4, &[("a.eml", any, forwarded.as_bytes())]),
        with_files(5, &[("winmail.dat", "application/ms-tnef", &sample("winmail.dat"))]),
        with_files(6, &[("a", "text/calendar", &sample("invitation.ics"))]),
        with_files(7, &[("a", any, &sample("locked.pdf")), ("b", any, &sample("sheet.xls"))]),
        with_files(8, &[("a", any, &sample("letter.odt")[..900])]),
        "Content-Type: text/html\n".to_owned() + &message(9, &[], "Bo", "Link", link),
    ]);
    let check = || {
        for (query, expected) in [
            ("\"lighthouse at kestrel\"", &[5, 2, 1][..]),
            ("body:/spinn.ker/ slides.ppt", &[3]),
            ("molasses 4711", &[7, 4]),
            ("tugboat or pontoon or binoculars", &[6, 5, 4]),
            ("papers -маяк -größe", &[8]),
            ("\"buoy list\" or example.org/almanac", &[9, 5, 2, 1]),
            ("subject:kestrel or dredging", &[]),
        ] {
            assert_eq!(hits(&home, &[query]), expected, "{query}");
        }
    };
    let doctor = || home.output(&["doctor"]);
    assert_eq!(hits(&home, &["from:ann"]).len(), 8);
    assert!(doctor().contains("those of 8 articles wait for topi sync"), "{}", doctor());
    check();
    let counts = "7 documents read, 1 damaged (mail:INBOX 8), 1 encrypted (mail:INBOX 7)\n";
    assert!(doctor().contains(counts), "{}", doctor());

    fs::remove_dir_all(home.path("cache")).unwrap();
    configure(&home, "search.engine = 'scan'");
    check();
    assert!(doctor().contains(counts), "{}", doctor());
    home.output(&["delete", "--for-good", "-g", "INBOX", "7", "8"]);
    home.output(&["sync"]);
    assert!(doctor().contains("6 documents read\n"), "{}", doctor());
}

#[test]
fn a_program_that_uses_the_library_finds_them_too() {
    let home = home_with(&[with_files(1, &[("a", "a/b", &sample("memo.pdf"))])]);
    let reader = topi_reader::Reader::open_in(home.path("")).unwrap();
    let found = reader.search("refurbishment", &Default::default()).unwrap();
    assert_eq!((found.value.len(), found.problems.len()), (1, 0));
}

#[test]
fn winmail_is_unpacked_as_the_tnef_program_does_it() {
    let packed = sample("winmail.dat");
    let home = home_with(&[with_files(1, &[("x.bin", "application/octet-stream", &packed)])]);
    home.write("theirs/x.bin", packed);
    fs::create_dir(home.path("ours")).unwrap();
    let arguments = ["--save-body=body", "-C", "theirs", "theirs/x.bin"];
    assert_eq!(Ran::of(&mut home.other_command("tnef", &arguments)).status, 0);
    home.output(&["show", "INBOX", "--save-attachments", "ours"]);
    assert_eq!(home.files("ours"), ["Mooring fees.txt", "Survey.rtf", "body.rtf", "x.bin"]);
    for name in home.files("ours") {
        let [ours, theirs] =
            ["ours", "theirs"].map(|it| fs::read(home.path(it).join(&name)).unwrap());
        assert_eq!(ours, theirs, "{name}");
    }
    let texts = home.column(&["show", "INBOX", "--documents"], "text");
    assert!(texts[0].contains("── Mooring fees.txt ──\n\nPontoon surcharge"), "{texts:?}");
}

#[test]
fn the_text_is_folded_under_its_attachment() {
    let [pdf, locked, winmail] = ["letter.pdf", "locked.pdf", "winmail.dat"].map(sample);
    let files = [("a.pdf", "a/b", &pdf[..]), ("b.pdf", "a/b", &locked), ("c", "a/b", &winmail)];
    let home = home_with(&[with_files(1, &files)]);
    home.output(&["sync"]);
    let mut screen = home.open(&["INBOX"]);
    screen.resize(80, 50).see("Post").press("RET").see("lines] Harbour survey The lighthouse");
    screen.see("The file is encrypted").see("Mooring fees.txt");
    screen
        .see_no("Albatross")
        .press("h TAB TAB RET")
        .see("Albatross")
        .press("RET")
        .see_no("Albatross");
    screen.press("h 2 K c").see("Albatross");
}

#[test]
fn the_child_is_confined_before_it_reads_a_byte() {
    let home = empty_home();
    let mut command = home.command(&["--read-attachment"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    let limits = || {
        let table = fs::read_to_string(format!("/proc/{}/limits", child.id())).unwrap();
        Vec::from_iter(table.split_whitespace()).join(" ")
    };
    eventually("no file can be opened", || limits().contains("open files 0 0"));
    for limit in ["cpu time 30 31", "data size 1073741824", "file size 0 0", "processes 0 0"] {
        assert!(limits().contains(limit), "{}", limits());
    }
    assert!(child.wait().unwrap().success());
}

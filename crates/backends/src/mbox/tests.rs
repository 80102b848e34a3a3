use std::fs;
use std::io::Write;

use tempfile::TempDir;
use topi_model::{Control, Mark, MarkSet};

use super::*;
use crate::Entry;

const FROM: &str = "From ann@example.org Tue Mar  5 09:07:00 2024\n";

struct Fixture {
    folder: TempDir,
    files: MailFiles,
}

impl Fixture {
    fn new(content: impl AsRef<[u8]>) -> Self {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("box"), content).unwrap();
        Self { files: MailFiles::new(folder.path().join("scratch"), Quoting::Mboxrd), folder }
    }

    fn path(&self) -> PathBuf {
        self.folder.path().join("box")
    }

    fn list(&self) -> Result<Vec<Entry>> {
        self.files.list(&self.path(), &Control::default())
    }

    fn messages(&self) -> Vec<String> {
        let read = |entry: &Entry| self.files.read(&self.path(), &entry.place).unwrap().bytes;
        self.list().unwrap().iter().map(|entry| String::from_utf8(read(entry)).unwrap()).collect()
    }
}

fn mbox(messages: &[&str]) -> String {
    messages.iter().map(|message| format!("{FROM}{message}\n")).collect()
}

#[test]
fn from_in_a_body_is_no_separator() {
    let messages = [
        "Subject: a\n\nHi,\n\nFrom Monday on, we\nNote: start at 9\n\nFrom me\nTip: none\n",
        "Subject: b\n\nFrom ann@example.org Tue Mar  5 09:07:00 2024\nis how one looks\n",
    ];
    assert_eq!(Fixture::new(mbox(&messages)).messages(), messages);
}

#[test]
fn from_lines_in_a_body_survive_writing_and_reading() {
    let fixture = Fixture::new(format!("{FROM}Subject: first\n\nno final newline"));
    let text = format!("Subject: a\n\n{FROM}To: b\n>From x\n>>From y\n > From z\n\n");
    append(&fixture.path(), &Stored { bytes: text.clone().into(), arrival: 1_709_629_620 })
        .unwrap();
    assert_eq!(fixture.messages(), ["Subject: first\n\nno final newline\n", &text]);
    let place = &fixture.list().unwrap()[1].place;
    assert_eq!(fixture.files.read(&fixture.path(), place).unwrap().arrival, 1_709_629_620);
}

#[test]
fn bare_from_lines_separate_messages_and_pasted_patches_do_not() {
    let patch = format!(
        "From {} Mon Sep 17 00:00:00 2001\nFrom: a@example.org\nSubject: p\n\nx\n",
        "a1".repeat(20)
    );
    let messages =
        ["Subject: a\n\none\n", &format!("Subject: b\n\ntry this\n\n{patch}"), "Subject: c\n\n"];
    let thin: String = messages.iter().map(|message| format!("From \n{message}")).collect();
    assert_eq!(Fixture::new(thin).messages()[..2], messages[..2]);
    assert_eq!(Fixture::new(mbox(&messages)).messages(), messages);
    assert_eq!(Fixture::new(format!("{patch}\n{patch}")).messages().len(), 2);
}

#[test]
fn a_separator_right_after_the_headers_ends_their_message() {
    let messages = ["From: a\nSubject: no body\n", "From : b\n\ntext\n", "Subject: c\n\nlast\n"];
    let text = format!("{FROM}{}{}", messages[0], mbox(&messages[1..]));
    assert_eq!(Fixture::new(text).messages(), messages);
}

#[test]
fn content_length_is_believed_only_when_it_fits() {
    let body = format!("{FROM}Subject: inner\n\n>From here\n");
    let counted = format!("Subject: a\nContent-Length: {}\n\n{body}", body.len());
    let messages =
        [&counted, "Subject: b\nContent-Length: 2\n\nlonger\n", "Content-Length: 999\n\nshort\n"];
    assert_eq!(Fixture::new(mbox(&messages)).messages(), messages);
}

#[test]
fn mboxo_unquotes_one_level_only() {
    let text = b"\n>From a\n>>From b\nx >From c\n".to_vec();
    assert_eq!(unquote(text.clone(), Quoting::Mboxo), b"\nFrom a\n>>From b\nx >From c\n");
    assert_eq!(unquote(text, Quoting::Mboxrd), b"\nFrom a\n>From b\nx >From c\n");
}

#[test]
fn packed_and_oddly_saved_files_read_like_plain_ones() {
    let messages = ["Subject: Küche\n\none\n", "Subject: b\n\ntwo\n"];
    let plain = mbox(&messages);
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(plain.as_bytes()).unwrap();
    let gzip = gzip.finish().unwrap();
    let cut_short = Fixture::new(&gzip[..gzip.len() - 12]).list().unwrap_err().to_string();
    assert!(cut_short.starts_with("cannot unpack"), "{cut_short}");
    for content in [
        gzip,
        zstd::encode_all(plain.as_bytes(), 1).unwrap(),
        format!("\u{feff}\n{plain}").into(),
        plain.replace('\n', "\r").into(),
        plain.replace('\n', "\r\n").into(),
        format!("\u{feff}{plain}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ] {
        let read: Vec<_> =
            Fixture::new(content).messages().iter().map(|m| m.replace('\r', "")).collect();
        assert_eq!(read, messages);
    }
}

#[test]
fn a_lone_message_is_taken_whole_and_other_files_are_refused() {
    let message = format!("Subject: a\n\n>From x\n\n{FROM}Subject: b\n\n");
    assert_eq!(Fixture::new(&message).messages(), [message]);
    assert!(Fixture::new("\n").messages().is_empty());
    let notes = Fixture::new("Note: buy milk\n");
    assert!(notes.list().unwrap_err().to_string().contains("is not a mail file"));
    assert!(append(&notes.path(), &Stored { bytes: Vec::new(), arrival: 0 }).is_err());
}

#[test]
fn keys_survive_a_rewrite_and_stale_places_are_noticed() {
    let fixture =
        Fixture::new(mbox(&["Subject: a\n\nx\n", "Subject: b\n\ny\n", "Subject: b\n\ny\n"]));
    let before = fixture.list().unwrap();
    assert_ne!(before[1].key, before[2].key);
    let rewritten =
        "Subject: b\nStatus: RO\nX-Status: F\nX-Keywords: work\nContent-Length: 2\n\ny\n";
    fs::write(fixture.path(), mbox(&[rewritten])).unwrap();
    let after = &fixture.list().unwrap()[0];
    assert_eq!(after.key, before[1].key);
    assert_eq!(
        (after.marks, &after.tags[0][..]),
        (MarkSet::of(&[Mark::Read, Mark::Ticked]), "work")
    );
    assert!(matches!(fixture.files.read(&fixture.path(), &before[0].place), Err(Error::Moved)));
}

#[test]
fn messages_larger_than_the_window_are_split_rightly() {
    let long = format!("Subject: a\n\n{}", "From the start\n".repeat(300_000));
    let messages = [long.as_str(), "Subject: b\n", "Subject: c\n\nend\n"];
    assert!(Fixture::new(mbox(&messages)).messages() == messages);
}

/// Lines that a format or a reader of it might take for something else.
const AWKWARD_LINES: [&str; 12] = [
    "",
    "text",
    FROM.trim_ascii_end(),
    ">From x",
    "From",
    "From\tx",
    "Subject: x",
    "Date: 5 Mar 2024",
    "Content-Length: 3",
    "*** EOOH ***",
    "\x0c",
    " indented \r",
];

#[test]
fn whatever_is_added_marked_and_removed_the_rest_keeps_its_key_and_its_text() {
    for (seed, format) in (0..8).zip([Format::Mbox, Format::Babyl].into_iter().cycle()) {
        let (mut random, mut fixture) = (fastrand::Rng::with_seed(seed), Fixture::new(""));
        fixture.files = fixture.files.writing(format);
        let (path, mut expected) = (fixture.path(), Vec::<(Vec<u8>, MarkSet, String)>::new());
        for step in 1..=40 {
            let line = |_| format!("{}\n", random.choice(AWKWARD_LINES).unwrap());
            let body: String = (0..step % 7).map(line).collect();
            let message =
                Stored { bytes: format!("Subject: {}\n\n{body}", step % 2).into(), arrival: 0 };
            let added = fixture.files.append(&path, |_| Addition::of(&message)).unwrap();
            expected.push((added.key(), added.marks, body));
            if step % 10 == 0 {
                let gone = expected.remove(random.usize(..expected.len())).0;
                let (read, marks, _) = random.choice(&mut expected).unwrap();
                *marks = Mark::Read.into();
                let revise = |record: &mut Record| {
                    record.marks = if record.key() == *read { *marks } else { record.marks };
                    record.key() != gone
                };
                fixture.files.rewrite(&path, revise).unwrap();
            }
        }
        fixture.files = MailFiles::new(fixture.folder.path().join("other"), Quoting::Mboxrd);
        let found = fixture.list().unwrap().into_iter().zip(fixture.messages());
        let found = found
            .map(|(it, text)| (it.key, it.marks, text.split_once("\n\n").unwrap().1.to_owned()));
        assert_eq!(Vec::from_iter(found), expected, "seed {seed}");
    }
}

#[test]
fn a_reader_that_closes_a_locked_file_does_not_let_another_program_in() {
    let fixture = Fixture::new(mbox(&["Subject: a\n\nx\n"]));
    let is_free = || {
        let program =
            "import fcntl, sys; fcntl.lockf(open(sys.argv[1], 'a'), fcntl.LOCK_EX | fcntl.LOCK_NB)";
        let mut python = std::process::Command::new("python3");
        python.args(["-c", program]).arg(fixture.path()).output().unwrap().status.success()
    };
    let locked = Locked::open(&fixture.path(), &Control::default()).unwrap();
    assert_eq!(fixture.messages().len(), 1);
    assert!(!is_free());
    drop(locked);
    assert!(is_free());
}

/// Users' numbers and marks hang on keys, so how they are made may never change.
#[test]
fn keys_are_digests_of_the_lasting_headers_however_those_are_spelt() {
    use xxhash_rust::xxh3::xxh3_64;
    let message = "Received: by a\n\tTo: nobody\nMESSAGE-ID: <a>\nDate : 5 Mar\nFrom stray line\nfrom: b\n\
        To\t: c,\n d\nToast: no\nSubject: e f\nReferences: <g>\nIn-Reply-To: <h>\n\nbody\n\n";
    let digest = xxh3_64(b"<a>\n5Mar\nb\nc,d\nef\n<g>\n<h>\n") ^ xxh3_64(&4u64.to_le_bytes());
    let key = Fixture::new(mbox(&[message])).list().unwrap().remove(0).key;
    assert_eq!(key, [&digest.to_le_bytes()[..], &[0; 4]].concat());
}

use topi_mime::Message;

use super::*;

const ONE: &str = "From: ann@example.org\nSubject: One\n\nfirst\n";
const TWO: &str = "From: bo@example.org\nSubject: Two\n\nsecond\n";
const HEAD: &str = "From: list@example.org\nSubject: Wrapper\nDate: 5 Mar 2024 09:07 +0000\n";
const ENVELOPE: &str = "Tue Mar  5 09:07:00 2024\n";

fn dbx() -> Vec<u8> {
    let mut file = batches::DBX_MAGIC.to_vec();
    file.resize(0x100, 0);
    let text = ONE.replace('\n', "\r\n");
    // The first message goes on after the second.
    for (data, next) in [(&text[..20], 0x520), (TWO, 0), (&text[20..], 0)] {
        let start = file.len();
        file.extend([start, 0x200, data.len(), next].map(|it| (it as u32).to_le_bytes()).concat());
        file.extend(data.bytes());
        file.resize(start + 0x210, 0);
    }
    file
}

/// A document of each type, with the subject and last line of each of its articles.
fn samples() -> Vec<(&'static str, Vec<u8>, Vec<&'static str>)> {
    let (rule, short, long) = ("-".repeat(70), "-".repeat(30), "=".repeat(78));
    let (both, first) = (vec!["One: first", "Two: second"], vec!["One: first"]);
    let dashed = ONE.replace("first", &format!("- {short}\n\n{}\nfirst", "-".repeat(40)));
    let texts = [
        ("mmdf", [ONE, TWO].map(|it| format!("\x01\x01\x01\x01\n{it}\x01\x01\x01\x01\n")).concat(), both.clone()),
        ("debbugs-db", format!("\x06\n<a>html</a>\n\x03\n\x02\nx@example.org\n\x05\n{ONE}\x03\n\x07\nFrom x {ENVELOPE}{TWO}\x03\n"), both.clone()),
        ("nsmail", format!("From - {ENVELOPE}{ONE}From - {ENVELOPE}{TWO}"), both.clone()),
        ("news", format!("Path: a!b\n{ONE}Path: c\n{TWO}"), both.clone()),
        ("rnews", format!("#! rnews {}\n{ONE}#! rnews {}\n{TWO}", ONE.len(), TWO.len()), both.clone()),
        ("mbox", format!("From a {ENVELOPE}{ONE}\nFrom b {ENVELOPE}{TWO}"), both.clone()),
        ("babyl", format!("BABYL OPTIONS:\n\x1f\x0c\n0, unseen,,\n*** EOOH ***\n{ONE}\x1f\x0c\n1,,\nFrom: bo@example.org\nSubject: Two\n\n*** EOOH ***\nSubject: Shown\n\nsecond\n\x1f\n"), both.clone()),
        ("outlook", format!("JMF6\x03\0\x01\0{ONE}\0\0\x7f\x01{TWO}\0"), both.clone()),
        ("mime-digest", format!("{HEAD}Content-Type: multipart/mixed; boundary=m\n\n--m\n\nContents\n--m\nContent-Type: multipart/digest; boundary=d\n\n--d\n\n{ONE}--d\n\n{TWO}--d--\n--m--\n"), both.clone()),
        ("mime-parts", format!("{HEAD}Content-Type: multipart/mixed; boundary=m\n\n--m\n\nsee this\n--m\nContent-Type: message/rfc822\n\n{TWO}--m--\n"), vec!["<1 text/plain> Wrapper: see this", "Two: second"]),
        ("rfc822-forward", format!("{HEAD}Content-Type: message/rfc822\n\n{ONE}"), first.clone()),
        ("exim-bounce", format!("{HEAD}\nFailed.\n\n------ This is a copy of the message, including all the headers. ------\n\n{ONE}"), first.clone()),
        ("rfc934", format!("{HEAD}\n------- Start of forwarded messages -------\n{dashed}-------\n\n{TWO}------- End of forwarded messages -------\nbye\n"), both.clone()),
        ("mailman", format!("{HEAD}\nTopics\n\n--__--__--\n\nMessage: 1\n{ONE}\n--__--__--\n\nMessage: 2\n{TWO}\n--__--__--\n\n_______________\nfooter\n"), both.clone()),
        ("clari-briefs", format!("{HEAD}\n * One\n\n\tOSLO (AP) -- first\n\t-----\n * Two\n\n\tROME (UPI) -- second\n"), vec!["One: OSLO (AP) -- first", "Two: ROME (UPI) -- second"]),
        ("standard-digest", format!("{HEAD}\nTopics\n\n{rule}\n\n{dashed}\n{short}\n\n{}\n{short}\n\nEnd of Test Digest 1\n****\n", TWO.replace("\n\n", "\n  \n")), both.clone()),
        ("google", format!("{HEAD}Content-Transfer-Encoding: quoted-printable\n\n{}", format!("{long}\nTOPIC: a\nhttp://x\n{long}\n\n== 1 of 1 ==\n{ONE}\n{long}\nTOPIC: b\n{long}\n\n== 1 of 1 ==\n{TWO}\n{long}\nfooter\n").replace('=', "=3D")), both.clone()),
        ("lanl-gov-announce", format!("{HEAD}\n{rule}\n\\\\\narXiv:2403.1\nDate: Tue, 5 Mar 2024 09:07:00 GMT (1kb)\n\nTitle: On\n  rings\nAuthors: Ann Lee\n\\\\\n  Abstract.\n\\\\ ( https://example.org/1 ,  1kb)\n{rule}\n\\\\\narXiv:2403.2\nreplaced with revised version Tue, 5 Mar 2024 09:07:00 GMT (1kb)\n\nTitle: Two\nAuthors: Bo\n\\\\ ( https://example.org/2 ,  1kb)\n"), vec!["On rings (2403.1): https://example.org/1", "Two (2403.2): https://example.org/2"]),
        ("git", format!("{HEAD}\nPushed.\n\n- Log -----\ncommit a1\nAuthor: Ann <ann@example.org>\nDate:   Tue Mar 5 09:07:00 2024 +0000\n\n    One\n\n    first\n\ncommit b2\nAuthor: Bo <bo@example.org>\n\n    Two\n\n    second\n\n{rule}-\n\nSummary\n"), both.clone()),
        ("forward", format!("{HEAD}\nLook.\n\n---------- Forwarded message ---------\n{ONE}----- End forwarded message -----\nbye\n"), first),
        ("slack-digest", format!("{HEAD}\nTopics\n{short}--\n{dashed}{short}---\n\n{TWO}"), both.clone()),
        ("mail-in-mail", format!("{HEAD}\nNote: two\n\n{ONE}\n{TWO}"), both.clone()),
    ];
    let texts = texts.into_iter().map(|(name, text, articles)| (name, text.into_bytes(), articles));
    texts.chain([("oe-dbx", dbx(), both)]).collect()
}

fn outline(kind: &str, document: &[u8]) -> Vec<String> {
    let articles = kind.parse::<DocType>().unwrap().dissect_file(document);
    let line = |bytes| {
        let message = Message::parse(bytes, None);
        let last = message.text(80).trim_end().lines().last().unwrap_or_default().trim().to_owned();
        format!("{}: {last}", message.head().text("subject").unwrap_or_default())
    };
    articles.unwrap_or_else(|problem| panic!("{kind} {problem}")).into_iter().map(line).collect()
}

#[test]
fn every_type_is_dissected_by_name_and_by_guessing() {
    let samples = samples();
    assert_eq!(samples.len() + 2, DocType::names().len());
    for (name, document, expected) in samples {
        assert_eq!(outline(name, &document), expected, "{name}");
        assert_eq!(outline("guess", &document), expected, "{name}, guessed");
        if !document.contains(&0) {
            let from_windows =
                format!("\u{feff}{}", str::from_utf8(&document).unwrap().replace('\n', "\r\n"));
            assert_eq!(outline("guess", from_windows.as_bytes()), expected, "{name}, with CRLF");
        }
    }
}

#[test]
fn stuffed_dashes_come_back_and_a_pattern_makes_a_type() {
    let digest = format!("{}\n\n{ONE}- -- \nAnn\n", "-".repeat(70));
    let articles = DocType::Digest.dissect_file(digest.as_bytes()).unwrap();
    assert_eq!(articles, [format!("{ONE}-- \nAnn\n").into_bytes()]);
    assert_eq!(
        outline("/^%%$/", format!("%%\n{ONE}%%\n{TWO}").as_bytes()),
        ["One: first", "Two: second"]
    );
}

#[test]
fn a_cut_or_foreign_document_says_what_is_wrong_and_where() {
    let problem = |bytes: &[u8]| DocType::Guess.dissect_file(bytes).unwrap_err().to_string();
    let batch = format!("#! rnews {}\n{ONE}#! rnews 999\n{TWO}", ONE.len());
    assert_eq!(problem(batch.as_bytes()), "is cut short in article 2, which starts at byte 54");
    assert!(problem(&dbx()[..0x500]).contains("goes on at byte 1312"));
    assert!(problem(b"%PDF-1.4\n").starts_with("is no digest"));
    assert!(DocType::Guess.dissect_message(ONE.as_bytes()).is_err());
}

#[test]
fn no_start_of_a_document_makes_any_type_panic() {
    for (name, document, _) in samples() {
        let kind: DocType = name.parse().unwrap();
        let whole = kind.dissect_file(&document).unwrap().len();
        for length in (0..document.len()).step_by(13) {
            assert!(kind.dissect_file(&document[..length]).map_or(0, |it| it.len()) <= whole);
        }
    }
}

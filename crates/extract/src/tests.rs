//! The samples are also the seeds for fuzzing. All but `winmail.dat` and `invitation.ics` were made
//! from invented text by LibreOffice, pandoc, groff, qpdf and zip.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::*;
use crate::budget::Budget;

fn samples() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fuzz/seeds/documents")
}

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(samples().join(name)).unwrap()
}

/// The last file's text.
#[track_caller]
fn sound(bytes: &[u8]) -> FileText {
    let mut files = extract(bytes);
    assert!(is_document(bytes) && files.iter().all(|file| file.failure.is_none()), "{files:?}");
    files.pop().unwrap()
}

#[track_caller]
fn assert_say(names: &str, pieces: &[&str]) {
    for name in names.split(' ') {
        let FileText { text, unseen, .. } = sound(&sample(name));
        let all = format!("{}\n{unseen}", text.replace(['\n', '\t'], " "));
        assert!(pieces.iter().all(|piece| all.contains(piece)), "{name}: {all}");
        assert!(!text.contains("HYPERLINK") && !text.contains("Click to"), "{name}: {text}");
    }
}

#[test]
fn what_real_programs_write_is_read() {
    assert_say(
        "letter.pdf letter.doc letter.docx letter.odt letter.rtf pandoc.rtf",
        &[
            "Harbour survey",
            "The lighthouse at Kestrel Point needs fine new windows.",
            "Größe, żagle, маяк",
            "Glazing quotation pending",
            "Seven Albatross",
            "https://example.org/almanac",
        ],
    );
    assert_say(
        "slides.pptx slides.odp slides-ppt.zip",
        &["Regatta briefing", "Spinnaker drill", "Größe, маяк", "Mention lifejackets"],
    );
    assert_say(
        "memo.pdf rc4-40.pdf rc4-128.pdf aes-128.pdf aes-256.pdf",
        &["The official breakwater refurbishment and internationally", "café", "well-known"],
    );
    assert_say("invitation.ics", &["Größe Bring charts and binoculars, please Ann Lee"]);
    // In the old format, LibreOffice stores 0 as the result of a formula that gives text.
    for (name, result) in [("sheet.xls", "0"), ("sheet.xlsx", "BALLAST"), ("sheet.ods", "BALLAST")]
    {
        let rows = "sheet\nCargo\tTonnes\tDue\nMolasses\t4711\t2024-03-05\nмаяк\t12.5\t";
        assert_eq!(sound(&sample(name)).text, format!("{rows}{result}"), "{name}");
    }
}

fn outcomes(bytes: &[u8]) -> Vec<(String, Option<Failure>)> {
    extract(bytes).into_iter().map(|file| (file.path, file.failure)).collect()
}

fn message_with(files: &[(&str, &[u8])]) -> Vec<u8> {
    let boundary = format!("b{}", files[0].1.len());
    let head = "From: ann@example.org\nSubject: Files\nContent-Type: multipart/mixed; boundary=";
    let mut message = format!("{head}{boundary}\n").into_bytes();
    for (name, content) in files {
        message.extend(format!("\n--{boundary}\nContent-Type: a/b; name={name}\n\n").bytes());
        message.extend(*content);
    }
    message
}

#[test]
fn a_bad_file_costs_only_its_own_text() {
    let cut = |name| sample(name)[..2000].to_vec();
    let message = message_with(&[
        ("a", &sample("locked.pdf")),
        ("b", &sample("locked.zip")),
        ("c", &cut("letter.docx")),
        ("d", &cut("letter.doc")),
        ("e", &sample("winmail.dat")),
    ]);
    let (encrypted, damaged) = (Some(Failure::Encrypted), Some(Failure::Damaged));
    let expected = [
        ("", None),
        ("a", encrypted),
        ("b", None),
        ("b/sheet.csv", encrypted),
        ("c", damaged),
        ("d", damaged),
        ("e", None),
        ("e/body.rtf", None),
        ("e/Mooring fees.txt", None),
        ("e/Survey.rtf", None),
    ];
    assert_eq!(outcomes(&message), expected.map(|(path, failure)| (path.into(), failure)));
    let pdf = sample("letter.pdf");
    let [file] = &extract(&pdf[..pdf.len() - 1500])[..] else { panic!() };
    assert!(file.failure == damaged && file.text.contains("Kestrel"), "{file:?}");
}

#[test]
fn nesting_unpacking_and_text_have_limits() {
    let nested =
        |depth| (0..depth).fold(b"{\\rtf1 core}".to_vec(), |it, _| message_with(&[("m", &it)]));
    assert_eq!(sound(&nested(8)).text, "core");
    assert_eq!(outcomes(&nested(9)).pop().unwrap().1, Some(Failure::PastLimit));

    let (budget, mut unpacked) = (Budget::new(), Vec::new());
    budget.spend((512 << 20) - 1000).unwrap();
    assert_eq!(
        budget.unpack(std::io::repeat(0).take(1 << 40), &mut unpacked),
        Err(Failure::PastLimit)
    );
    assert_eq!((unpacked.len(), budget.spend(1)), (1001, Err(Failure::PastLimit)));

    let mut text = text::Text::new(5);
    assert_eq!(text.push("one \n\n\n two"), Err(Failure::PastLimit));
    assert_eq!(text.finish(String::new(), None).text, "one\n\nt");
}

/// One page, with Helvetica as F1, `font` as F2, and a form that draws itself as X.
fn pdf(content: &str, font: &str, more: &str) -> Vec<u8> {
    format!(
        "junk\n%PDF-1.4\n1 0 obj<</Pages 2 0 R>>endobj 2 0 obj<</Kids[2 0 R 3 0 R]/Resources\
         <</Font<</F1<</BaseFont/Helvetica>>/F2{font}>>/XObject<</X 5 0 R>>>>>>endobj\n\
         3 0 obj<</Contents 4 0 R/Annots[<</Subtype/Widget/V<FEFF00C4>>>]>>endobj\n\
         4 0 obj<<>>stream\n(outdated)Tj\nendstream endobj\n\
         4 0 obj<</Length 9>>stream\nBT/F1 10 Tf {content}\nendstream endobj\n\
         5 0 obj<</Subtype/Form>>stream\n(form)Tj/X Do\nendstream endobj {more} trailer<</Root 1 0 R>>"
    )
    .into()
}

#[test]
fn glyphs_are_put_together_into_words() {
    let mapped = "<</Subtype/Type0/Encoding/Identity-H/ToUnicode 6 0 R>>";
    let map = "6 0 obj<<>>stream\n1 beginbfchar<0001><FB01>endbfchar \
               2 beginbfrange<0002><0004><05D0><0005><0006>[<0078><00790079>]endbfrange\nendstream";
    let japanese = "<</Subtype/Type0/Encoding/90ms-RKSJ-H>>";
    let renamed = "<</Encoding<</Differences[1/Scaron/f_f]>>>>";
    for (content, font, text) in [
        ("[(ker)140(ne)-50(d)-120(gap)]TJ", "null", "kerned gap"),
        ("(Wil)Tj 13.9 0 Td(low)Tj 20 0 Td(\\(tree\\))Tj", "null", "Willow (tree)"),
        ("3 Tc(SPREAD)Tj", "null", "SPREAD"),
        ("(B)Tj 0.2 0 Td(B)Tj(old)Tj", "null", "Bold"),
        ("[(f\\310)550(ur)]TJ", "null", "für"),
        ("(note)Tj/F1 6 Tf 3 Ts(1)Tj", "null", "note 1"),
        ("12 TL(one)Tj(two)' T*(three)'", "null", "one\ntwo\n\nthree"),
        ("0 1 -1 0 0 0 Tm(up)Tj 15 0 Td(wards)Tj", "null", "up wards"),
        ("/Span<</ActualText(real)>>BDC(xy)Tj EMC(ly)Tj", "null", "really"),
        ("BI/W 1 ID (\u{1}EI\u{1} EI /X Do", "null", "form"),
        ("/F2 10 Tf(\\1e\\2)Tj", renamed, "Šeff"),
        ("/F2 10 Tf<000100050006 000400030002>Tj", mapped, "fixyyאבג"),
        ("/F2 10 Tf<93FA967B>Tj 0 -12 Td<8CEA>Tj", japanese, "日本語"),
    ] {
        assert_eq!(sound(&pdf(content, font, map)).text, format!("{text}\n\nÄ"), "{content}");
    }
    let spread = pdf("[(B)-200(I)-200(G)-200( )-200(T)-200(O)-200(P)]TJ", "null", "");
    assert_eq!(sound(&spread).unseen, "BIG\nTOP\n");
    assert_eq!(sound(&pdf("(CO)Tj/F1 6 Tf -2 Ts(2)Tj", "null", "")).unseen, "CO2\n");
}

#[test]
fn rtf_follows_its_fonts_and_leaves_out_what_is_not_text() {
    let rtf = br"{\rtf1\ansicpg1252{\fonttbl{\f1\fcharset204 Cyr;}{\f2\fcharset128 J;}}{\*\x y}
        caf\'e9 {\f1 \'ec\'e8\'f0} {\f2 \'93\'fa} \uc2\u-10179??\u-8704?? \{hy\-phen\}{\pict\bin1 }}}";
    assert_eq!(sound(rtf).text, "café мир 日 😀 {hyphen}");
}

#[test]
fn other_files_are_no_documents() {
    for start in ["", "Subject: one header\n\n", "GIF89a", "See %PDF-1.4", "<html>"] {
        assert!(!is_document(start.as_bytes()), "{start}");
    }
}

#[test]
fn no_damage_causes_a_panic() {
    let mut random = fastrand::Rng::with_seed(1);
    let names = "memo.pdf rc4-40.pdf letter.doc letter.rtf sheet.xls sheet.xlsx winmail.dat";
    for whole in names.split(' ').map(sample).chain([pdf("[(a)9(b)]TJ/X Do", "null", "")]) {
        for _ in 0..30 {
            let mut bytes = whole.clone();
            for _ in 0..random.usize(1..30) {
                bytes[random.usize(8..whole.len())] = [0, 0xff, random.u8(..)][random.usize(..3)];
            }
            assert!(extract(&bytes).iter().all(|file| file.text.len() < whole.len()));
        }
    }
}

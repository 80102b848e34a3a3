//! An invented message for each kind of real mail that was once misread.

use topi_model::mail::{Mailbox, date};

use super::*;

fn text(head: &str, body: &[u8]) -> String {
    Message::parse([head.as_bytes(), b"\n\n", body].concat(), None).text(80)
}

#[test]
fn a_lone_sign_is_not_taken_for_a_letter() {
    let message = Message::parse(b"Subject: Rents rise \xa3100 a week\n\n".into(), None);
    assert_eq!(message.head().text("subject").unwrap(), "Rents rise £100 a week");
    assert_eq!(text("To: a", b"PIGEON\xae, by post"), "PIGEON®, by post");
    assert_eq!(text("To: a", b"\xa3ukasz ju\xbf by\xb3 w \xa3odzi"), "Łukasz już był w Łodzi");
}

#[test]
fn a_western_byte_amid_utf8_is_read() {
    let body = ["Grüße, Jürgen, Zo".as_bytes(), b"\xeb and\xa0co, cut \xc3 short"].concat();
    let wanted = "Grüße, Jürgen, Zoë and\u{a0}co, cut \u{fffd} short";
    assert_eq!(text("Content-Type: text/plain; charset=utf-8", &body), wanted);
}

#[test]
fn utf8_under_an_older_label_is_read_as_utf8() {
    let labelled = |label| format!("Content-Type: text/plain; charset={label}");
    assert_eq!(text(&labelled("iso-8859-1"), "Küche".as_bytes()), "Küche");
    assert_eq!(text(&labelled("gb2312"), "会议通知".as_bytes()), "会议通知");
    // These two are valid UTF-8 by accident.
    assert_eq!(text(&labelled("gb2312"), b"\xcd\xa8\xd6\xaa"), "通知");
    assert_eq!(text(&labelled("CHINESEBIG5"), b"\xb3\x71\xaa\xbe"), "通知");
    assert_eq!(text(&labelled("GB2312_CHARSET"), b"\xbb\xe1"), "会");
}

#[test]
fn a_page_names_its_own_charset_if_its_header_does_not() {
    let page = b"<META content=\"text/html; Charset=koi8-r\" http-equiv=Content-Type>\xed\xe9\xf2";
    assert_eq!(text("Content-Type: text/html", page), "МИР\n");
    assert_eq!(text("Content-Type: text/html; charset=DEFAULT", page), "МИР\n");
    assert_eq!(text("Content-Type: text/html; charset=iso-8859-1", page), "íéò\n");
}

#[test]
fn a_stray_boundary_after_base64_is_not_decoded() {
    let read = text("Content-Transfer-Encoding: base64", b"aGkK\n--PigeonPostPigeonPost--\n");
    assert_eq!(read, "hi\n--PigeonPostPigeonPost--\n");
}

#[test]
fn odd_zones_count() {
    for written in [
        "Tue, 5 Mar 2024 04:07:00 +-0500",
        "Tue, 5 Mar 2024 14:37:00 0530",
        "Tue, 5 Mar 24 05:07:00 Eastern Daylight Time",
        "5 Mar 24 7:07:00 PM AUS Eastern Standard Time",
        "5 Mar 24 09:07:00 Nowhere Central Standard Time",
    ] {
        assert_eq!(date::parse(written), Some(1_709_629_620), "{written}");
    }
}

#[test]
fn a_quoted_local_part_stays_one_address() {
    for (written, name, address) in [
        (r#""ann lee"@example.org (Ann)"#, "Ann", r#""ann lee"@example.org"#),
        (r#""ann@example.net"@example.org"#, "", r#""ann@example.net"@example.org"#),
        (r#""ann"@example.org"#, "", "ann@example.org"),
        (r#""Ann Lee"@home <ann@example.org>"#, "Ann Lee@home", "ann@example.org"),
    ] {
        let author = Mailbox::parse_author(written);
        assert_eq!((&*author.name, &*author.address), (name, address));
    }
}

use topi_model::mail::{Charset, Mailbox, charset};

use super::*;

fn parse(bytes: impl AsRef<[u8]>) -> Message {
    Message::parse(bytes.as_ref().to_vec(), None)
}

fn subject(bytes: impl AsRef<[u8]>) -> String {
    parse(bytes).head().text("subject").unwrap()
}

fn file_name(parameters: &str) -> Option<String> {
    parse(format!("Content-Disposition: attachment; {parameters}\n\nx")).parts().next()?.file_name()
}

fn multipart(kind: &str, parts: &[&str]) -> String {
    let body: String = parts.iter().map(|part| format!("--{kind}\n{part}\n")).collect();
    format!("Content-Type: multipart/{kind};\n boundary=\"{kind}\"\n\n{body}--{kind}--\n")
}

#[test]
fn space_vanishes_only_between_encoded_words() {
    assert_eq!(subject("Subject: Re: =?utf-8?Q?K=C3=BCche?= plan\n\n"), "Re: Küche plan");
    assert_eq!(subject("Subject: =?utf-8?Q?a?=\n =?latin1?B?/A==?= c\n\n"), "aü c");
    assert_eq!(subject("Subject: =?utf-8?Q?K=C3?= =?UTF-8?Q?=BCche?=\n\n"), "Küche");
    assert_eq!(subject("Subject: is x=?y or =?utf-8?X?z?=\n\n"), "is x=?y or =?utf-8?X?z?=");
    let japanese = "=?iso-2022-jp?B?GyRCMnEbKEI=?=";
    assert_eq!(subject(format!("Subject: {japanese} {japanese}\n\n")), "会会");
}

#[test]
fn raw_headers_use_utf8_then_the_body_charset_then_the_fallback() {
    let raw = b"Subject: \xcd\xa8\xd6\xaa\n";
    assert_eq!(subject([raw, &b"Content-Type: text/plain; charset=gbk\n\n"[..]].concat()), "通知");
    let nested = multipart("mixed", &["Content-Type: text/plain; charset=GB2312\n\nx"]);
    assert_eq!(subject([raw, nested.as_bytes()].concat()), "通知");
    let with_fallback = Message::parse(raw.to_vec(), Charset::from_label("gbk"));
    assert_eq!(with_fallback.head().text("subject").unwrap(), "通知");
    assert_eq!(subject("Subject: Küche\nContent-Type: text/plain; charset=gbk\n\n"), "Küche");
    assert_eq!(subject(b"Subject: Gr\xfc\xdfe aus M\xfcnchen\n\n"), "Grüße aus München");
}

#[test]
fn file_names_are_decoded_and_lose_their_directory() {
    assert_eq!(file_name("filename=\"=?utf-8?Q?men=C3=BC.pdf?=\"").unwrap(), "menü.pdf");
    assert_eq!(file_name("filename=\"../../etc/x.txt\"").unwrap(), "x.txt");
    assert_eq!(file_name(r#"filename="C:\mail\y.txt""#).unwrap(), "y.txt");
    assert_eq!(file_name("filename=\"=?utf-8?Q?a=2Fb=1B?=\"").unwrap(), "b␛");
    assert_eq!(file_name("filename=a/.."), None);
}

#[test]
fn parameter_continuations_join_in_order() {
    let shuffled = "filename*2=5%.txt; filename*0*=utf-8''K%C3%BC;\n filename*1*=che%20";
    assert_eq!(file_name(shuffled).unwrap(), "Küche 5%.txt");
    assert_eq!(
        file_name("filename*0*=utf-8''%C3; filename*1*=%BC; filename*2=%41").unwrap(),
        "ü%41"
    );
    assert_eq!(file_name("filename=a; filename*=iso-8859-1'de'%FC").unwrap(), "ü");
}

#[test]
fn dates_in_other_shapes_are_read() {
    for text in [
        "Tue Mar  5 09:07:00 2024",
        "Tue, 5 Mar 2024 10:07:00 +0100 (CET)",
        "5 mar 24 04:07 EST",
        "Tuesday, March 5, 2024 9:07 AM",
        "2024-03-05T14:37:00+05:30",
        "05-Mar-2024 11:07:00 GMT+2",
        "Tue Mar 5 01:07:00 PST 2024",
    ] {
        assert_eq!(topi_model::mail::date::parse(text), Some(1_709_629_620), "{text}");
    }
}

#[test]
fn a_hopeless_date_gives_way_to_received_then_arrival() {
    let received = "Received: by a.example.org;\n Tue, 5 Mar 2024 09:07:00 +0000\n\
                    Received: by b.example.org; Mon, 4 Mar 2024 09:07:00 +0000\n";
    for bad in ["soon", "31 Feb 2024 10:00 +0000", "Thu, 1 Jan 1970 00:00:00 +0000"] {
        let date = |head: &str| parse(format!("{head}Date: {bad}\n\n")).overview(99).date;
        assert_eq!((date(received), date("")), (1_709_629_620, 99), "{bad}");
    }
}

#[test]
fn without_a_closing_boundary_the_last_part_runs_to_the_end() {
    let unclosed = "Content-Type: multipart/mixed; boundary=b\n\n--b\n\none --b\n--bb\n--b\n\ntwo";
    let message = parse(multipart("mixed", &[unclosed, "\nthree"]));
    assert_eq!(message.searchable_texts(), ["one --b\n--bb", "two", "three"]);
    assert_eq!(message.text(80), "one --b\n--bb\n\ntwo\n\nthree");
}

#[test]
fn a_decoded_header_is_one_line_without_control_characters() {
    assert_eq!(subject("Subject: =?utf-8?Q?a=1B[2Jb=C2=9Dc=0Ad?=\n\n"), "a␛[2Jb\u{fffd}c d");
}

#[test]
fn encoded_message_ids_are_decoded() {
    for name in ["In-Reply-To", "References"] {
        let message = parse(format!("{name}: =?utf-8?Q?=3Cp1=40example=2Eorg=3E?=\n\n"));
        assert_eq!(message.head().references(), ["<p1@example.org>"]);
    }
}

#[test]
fn in_reply_to_stands_in_for_absent_references() {
    assert_eq!(parse("References: \nIn-Reply-To: <a@x>\n\n").head().references(), ["<a@x>"]);
    let message = parse("In-Reply-To: <a@x> <long1@x> <long2@x>\n\n");
    assert_eq!(message.head().references(), ["<a@x>", "<long2@x>", "<long1@x>"]);
}

#[test]
fn addresses_keep_commas_in_names() {
    let to = "To: \"Lee, Ann\" <ann@example.org>, =?utf-8?Q?B=C3=B6=2C_Bo?= <bo@example.org>,\n \
              cy@example.org (Cy (C) Day), team: di@example.org;\n\n";
    let found = parse(to).head().mailboxes("to");
    let found: Vec<_> = found.iter().map(|m| (m.name.as_str(), m.address.as_str())).collect();
    assert_eq!(
        found,
        [
            ("Lee, Ann", "ann@example.org"),
            ("Bö, Bo", "bo@example.org"),
            ("Cy (C) Day", "cy@example.org"),
            ("team", ""),
            ("", "di@example.org"),
        ]
    );
    let author = Mailbox::parse_author("Lee, Ann <ann@example.org>");
    assert_eq!((&*author.name, &*author.address), ("Lee, Ann", "ann@example.org"));
}

#[test]
fn bodies_decode_despite_damage() {
    let body = |head: &str, body: &[u8]| parse([head.as_bytes(), b"\n\n", body].concat()).text(80);
    let base64 = "Content-Transfer-Encoding: BASE64";
    assert_eq!(body(base64, b"aGVs*bG8g\nd29ybGQ"), "hello world");
    assert_eq!(body(base64, b"aGkK\n-- \nthe list footer\n"), "hi\n-- \nthe list footer\n");
    assert_eq!(body("Content-Transfer-Encoding: quoted-printable", b"a=\r\nb =3D =zz"), "ab = =zz");
    assert_eq!(body("Content-Type: text/plain; charset=koi8-r", b"\xcd\xc9\xd2"), "мир");
    assert_eq!(body("Content-Type: text/plain; charset=utf-7", b"K+APw-che +-"), "Küche +");
    assert_eq!(
        body("Content-Type: text/plain; charset=utf-8", b"sch\xf6ne Gr\xfc\xdfe"),
        "schöne Grüße"
    );
    assert_eq!(
        body("To: a", &["Grüße, Jürgen ".as_bytes(), b"\xff"].concat()),
        "Grüße, Jürgen \u{fffd}"
    );
    assert_eq!(body("Content-Type: multipart/mixed; boundary=gone", b"text"), "text");
    assert_eq!(parse("Subject: a\nno empty line\n\nmore").text(80), "no empty line\n\nmore");
    assert_eq!(subject(" To: b\nstray line\nSubject: a\n\n"), "a");
}

#[test]
fn flowed_paragraphs_are_joined() {
    let text = "one \ntwo\n> q1 \n> q2 \n>> deeper\n From\n-- \nsig\n";
    let message = parse(format!("Content-Type: text/plain; format=Flowed\n\n{text}"));
    assert_eq!(message.text(80), "one two\n> q1 q2 \n>> deeper\nFrom\n-- \nsig\n");
    let joined = parse("Content-Type: text/plain; format=flowed; delsp=yes\n\nwo \nrd\n");
    assert_eq!(joined.text(80), "word\n");
}

#[test]
fn html_lists_keep_what_is_in_none_of_their_items() {
    let text = |html: &str| parse(format!("Content-Type: text/html\n\n{html}")).text(80);
    assert_eq!(
        text("<ol> <li>a</li> <ol><li>b</li></ol> <li>c</li></ol>"),
        "1. a\n   1. b\n2. c\n"
    );
    for html in ["<ol><font><li>one<li>two</font></ol>", "<dl>one<dt>x</dt><li>two</li></dl>"] {
        assert!(["one", "two"].iter().all(|word| text(html).contains(word)), "{}", text(html));
    }
}

#[test]
fn html_reads_as_text_with_numbered_links() {
    let html = "Content-Type: text/html\n\n<style>p{}</style><p>See <a href=\"https://example.org/a\">\
                the caf&eacute;</a></p><script>x()</script>";
    assert_eq!(parse(html).text(80), "See the café [1]\n\n[1]: https://example.org/a\n");
    assert_eq!(parse(html).searchable_texts(), ["See the café\n", "https://example.org/a"]);
    let links = "Content-Type: text/html\n\n<a href=#top></a><a href='/a%20b?c&amp;d'></a>";
    assert_eq!(parse(links).searchable_texts()[1..], ["/a%20b?c&d", "/a b?c&d"]);
    assert_eq!(parse(multipart("alternative", &["\nplain", html])).text(80), "plain");
    assert!(parse(multipart("alternative", &["\n ", html])).text(80).starts_with("See"));
}

#[test]
fn enclosed_messages_are_shown_and_searched() {
    let enclosed = "Content-Type: message/rfc822\n\nSubject: inner\n\nwords";
    let message = parse(multipart("mixed", &["\nsee below", enclosed]));
    assert_eq!(message.text(80), "see below\n\nSubject: inner\n\nwords");
    assert_eq!(message.searchable_texts(), ["see below", "inner", "words"]);
}

#[test]
fn files_read_the_same_however_they_were_saved() {
    let clean = "Subject: Küche\nContent-Type: text/plain; charset=utf-8\n\nGrüße\n";
    let utf16: Vec<u8> =
        format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [
        format!("\u{feff}{clean}").into_bytes(),
        clean.replace('\n', "\r\n").into_bytes(),
        clean.replace('\n', "\r").into_bytes(),
        format!("\n\n{clean}").into_bytes(),
        format!("From ann@example.org Tue Mar  5 09:07:00 2024\n{clean}").into_bytes(),
        utf16,
    ] {
        assert_eq!((&*subject(&bytes), &*parse(&bytes).text(80)), ("Küche", "Grüße\n"));
        assert_eq!(parse(&bytes).raw(), bytes);
    }
}

#[test]
fn nesting_and_part_counts_are_bounded() {
    assert_eq!(parse("Content-Type: message/rfc822\n\n".repeat(100_000)).all_parts().count(), 65);
    let crowded = parse(multipart("mixed", &["\nx"; 20_000]));
    assert!(matches!(crowded.sections()[..], [(1, Section::Attachment(_))]));
    let deep = format!("Content-Type: text/html\n\n{}inside", "<div>".repeat(100_000));
    assert_eq!(parse(deep).text(80), "inside\n");
}

#[test]
fn folder_names_decode_only_when_well_formed() {
    let encoded = ["Entwürfe", "R&D", "台北/😀"].map(charset::encode_folder_name);
    assert_eq!(encoded, ["Entw&APw-rfe", "R&-D", "&U,BTFw-/&2D3eAA-"]);
    let decoded = ["Entw&APw-rfe", "R&-D", "R&D", "Q&A-list"].map(charset::decode_folder_name);
    assert_eq!(decoded, ["Entwürfe", "R&D", "R&D", "Q&A-list"]);
}

#[test]
fn mangled_messages_still_give_printable_overviews() {
    let head = "Subject: =?utf-8?B?S8O8Y2hl?= é\nFrom: \"A, B\" (c) <a@example.org>\n\
                Date: Tue, 5 Mar 2024 09:07:00 +0100\nReferences: <a@example.org>\n";
    let file = "Content-Type: text/html; name*0*=utf-8''%C3; name*1=\"b\"\n\
                Content-Transfer-Encoding: base64\n\nPGI+aGk8L2I+";
    let inner = multipart("alternative", &["Content-Type: message/rfc822\n\nTo: x\n\ny", file]);
    let sample = format!("{head}{}", multipart("mixed", &[&inner, file])).into_bytes();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..3000 {
        let mut bytes = sample.clone();
        for _ in 0..random.usize(1..12) {
            let at = random.usize(..bytes.len());
            match random.u8(..3) {
                0 => bytes[at] = random.u8(..),
                1 => bytes.insert(at, *random.choice(b"\n\r\"=?-:;<(\\ 9").unwrap()),
                _ => drop(bytes.drain(at..bytes.len().min(at + 9))),
            }
        }
        let message = parse(&bytes);
        let overview = message.overview(0);
        let names: String = message.parts().filter_map(Part::file_name).collect();
        let shown = format!("{}{}{names}", overview.subject(), overview.author().label());
        assert!(!shown.contains(char::is_control), "{shown:?}");
        assert_eq!(message.sections().len(), message.parts().count());
        assert!(message.text(40).len() + message.searchable_texts().len() < 10 * bytes.len());
    }
}

#[test]
fn a_saved_name_is_no_option() {
    for (given, saved) in [("-rf", "rf"), ("-.", "part-1"), (".profile", "profile")] {
        let message = Message::parse(format!("Content-Type: a/b; name={given}\n\n").into(), None);
        assert_eq!(message.root().name_for_saving(1), saved);
    }
}

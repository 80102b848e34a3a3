use jiff::tz::{TimeZone, offset};
use topi_mime::Message;

use super::*;

/// Parses as on Saturday 2017-04-15, two hours east of Greenwich.
fn parsed(text: &str) -> Result<Query, QueryError> {
    let noon = jiff::civil::date(2017, 4, 15).at(12, 0, 0, 0);
    let addresses_of = |name: &str| match name {
        "ann" => vec!["ann@example.org".into(), "lee@example.org".into()],
        _ => Vec::new(),
    };
    let now = noon.to_zoned_datetime(TimeZone::fixed(offset(2))).unwrap();
    parse(text, &Context { now, addresses_of: &addresses_of })
}

fn reads_as(cases: &[(&str, &str)]) {
    for (text, meaning) in cases {
        let spelt = parsed(text).unwrap().expr.to_string();
        assert_eq!(spelt.replace("text:", ""), *meaning, "{text}");
    }
}

#[test]
fn or_binds_tighter_than_and() {
    reads_as(&[
        ("a b or c", "a and (b or c)"),
        ("a AND b Or c", "a and (b or c)"),
        ("(a b) or not(c)", "(a and b) or not c"),
        ("-a -(b or c) x-y", "not a and not (b or c) and \"x y\""),
        ("from:(ann or -bob) c", "(from:ann or not from:bob) and c"),
        ("a near b* or subject:(c NEAR d)", "(a near b*) or subject:(c near d)"),
        ("", "*"),
        ("*", "*"),
    ]);
}

#[test]
fn values_and_keys() {
    reads_as(&[
        (r#"from:"a \"b\"" "or""#, r#"from:"a \"b\"" and or"#),
        (r"su:/a\/b c/ /x/i /usr/bin", "subject:/a/b c/ and /x/ and \"usr bin\""),
        (
            "https://example.org std::vec read(2)",
            "\"https example org\" and \"std vec\" and \"read 2\"",
        ),
        ("X-Mailer:Mutt subject:-rc1", "x-mailer:mutt and subject:rc1"),
        ("f:a sender:b rec:c", "from:a and from:b and (to:c or cc:c or bcc:c)"),
        ("co-f:ann", "from:<ann@example.org> or from:<lee@example.org>"),
        ("cont:bo", "from:bo or to:bo or cc:bo or bcc:bo"),
        ("id:a@b message-id:<c@d>", "id:<a@b> and id:<c@d>"),
        (
            "mark:! mark:unread m:A mark:N",
            "mark:ticked and not mark:read and mark:replied and mark:recent",
        ),
        (
            "size:2k smaller:1.5M has:attachment",
            "larger:2048 and smaller:1572864 and has:attachment",
        ),
        ("group:lists.* ++", r"group:/^lists\..*$/ and /\+\+/"),
        ("grep:a.b raw:t c", "c and grep:/a.b/"),
    ]);
    let query = parsed("th:t a or b lim:5").unwrap();
    assert_eq!((query.whole_threads, query.limit), (true, Some(5)));
}

#[test]
fn only_bare_words_are_left_out_of_the_strict_part() {
    for (text, strict) in [
        ("a b-c d* (e or f) g near h", "*"),
        (
            "a \"b\" -c su:d text:e \"f\" near g",
            "text:b and not text:c and subject:d and text:e and text:(f near g)",
        ),
        ("(a from:b) or to:c", "from:b or to:c"),
        ("a or from:b", "*"),
        (
            "a} th:{b or /c{2}/} -thread:\"{\"d}\"}\"",
            "thread:{text:b or text:/c{2}/} and not thread:{text:d}",
        ),
    ] {
        assert_eq!(parsed(text).unwrap().expr.strict_part().to_string(), strict);
    }
}

#[test]
fn dates_follow_the_table() {
    for (value, first, after_last) in [
        ("1d", "2017-04-14", "2017-04-15"),
        ("1w", "2017-04-08", "2017-04-09"),
        ("1m", "2017-03-16", "2017-03-17"),
        ("1y", "2016-04-15", "2016-04-16"),
        ("today", "2017-04-15", "2017-04-16"),
        ("yesterday", "2017-04-14", "2017-04-15"),
        ("Tuesday", "2017-04-11", "2017-04-12"),
        ("sat", "2017-04-15", "2017-04-16"),
        ("2017", "2017-01-01", "2018-01-01"),
        ("2017-03", "2017-03-01", "2017-04-01"),
        ("january", "2017-01-01", "2017-02-01"),
        ("Dec", "2016-12-01", "2017-01-01"),
        ("15", "2017-04-15", "2017-04-16"),
        ("20", "2017-03-20", "2017-03-21"),
        ("january 15", "2017-01-15", "2017-01-16"),
        ("\"march 03\"", "2017-03-03", "2017-03-04"),
        ("\"feb 29\"", "2016-02-29", "2016-03-01"),
        ("2017-03-04", "2017-03-04", "2017-03-05"),
        ("2017/03/04", "2017-03-04", "2017-03-05"),
        ("4-Mar-2017", "2017-03-04", "2017-03-05"),
        ("4.3.2017", "2017-03-04", "2017-03-05"),
        ("\"Sat, 4 Mar 2017 23:30:00 -0800\"", "2017-03-04", "2017-03-05"),
        ("25/04/2016", "2016-04-25", "2016-04-26"),
        ("04/25/2016", "2016-04-25", "2016-04-26"),
        ("2016..2017-02", "2016-01-01", "2017-03-01"),
    ] {
        let local = |day| format!("{day}T00:00+02").parse::<jiff::Timestamp>().unwrap().as_second();
        let range = |key| match parsed(&format!("{key}:{value}")).unwrap().expr {
            Expr::Term(Term::Date(range)) => range,
            other => panic!("{value} gave {other}"),
        };
        assert_eq!(range("on"), local(first)..local(after_last), "{value}");
        if !value.contains("..") {
            assert_eq!(range("before"), i64::MIN..local(first), "{value}");
            assert_eq!(range("sentsince"), local(first)..i64::MAX, "{value}");
        }
    }
}

#[test]
fn mistakes_are_pointed_at() {
    let deep = "(".repeat(5000);
    for (text, place, reason) in [
        ("a \"b c", 2..3, "quote is never closed"),
        ("a (b (c)", 2..3, "parenthesis is never closed"),
        ("a b)", 3..4, "closes nothing"),
        ("a or", 2..4, "needs a term after"),
        ("a and or b", 2..5, "needs a term after"),
        ("or a", 0..2, "needs a term before"),
        ("a - b", 2..3, "needs a term after"),
        ("from:a near b", 5..6, "joins two words"),
        ("re: x", 0..3, "needs a value"),
        ("-form:boss", 1..6, "did you mean from:?"),
        ("s:x", 0..2, "subject, smaller, since, sender, size"),
        ("since:03/04/2017", 6..16, "day and month are ambiguous"),
        ("on:2017-02-30", 3..13, "not a date"),
        ("on:2017..2016", 3..13, "ends before it begins"),
        ("é /a(/", 3..7, "bad regexp: unclosed group"),
        ("/ab", 0..1, "never closed"),
        ("mark:red", 5..8, "no mark \"red\""),
        ("larger:big", 7..10, "not a size"),
        ("a or (b limit:3)", 8..14, "applies to the whole query"),
        ("a ()", 2..4, "empty"),
        ("thread:{a (b}", 10..11, "parenthesis is never closed"),
        ("thread:{a b", 7..8, "brace is never closed"),
        ("-thread:{ }", 8..11, "braces are empty"),
        ("thread:{from:}", 8..13, "needs a value"),
        ("thread:{a limit:1}", 10..16, "cannot be inside braces"),
        ("thread:42", 7..9, "a query in braces"),
        (&deep, 100..101, "at most 100 deep"),
    ] {
        let error = parsed(text).unwrap_err();
        assert!(error.message.contains(reason) && error.span == place, "{text}: {error:?}");
    }
    let shown = parsed("会 on:x").unwrap_err().to_string();
    assert!(
        shown.starts_with("bad query at column 7") && shown.ends_with("\n  会 on:x\n        ^")
    );
}

fn check(message: &str, hits: &[&str], misses: &[&str]) {
    let message = Message::parse(message.into(), None);
    let overview = message.overview(0);
    let load = || Some(&message);
    let article = Candidate::new(&overview, &load);
    for (queries, expected) in [(hits, true), (misses, false)] {
        for query in queries {
            assert_eq!(
                parsed(query).unwrap().expr.matches(&article, &|_| false),
                Some(expected),
                "{query}"
            );
        }
    }
}

#[test]
fn case_and_accents_fold() {
    let hits = ["kuche", "KÜCHE", "ku\u{308}che", "strasse", "*che", "ku*", "*uch*", "がき"];
    check("\nKüche Straße か\u{3099}き", &hits, &["kuch", "kuchen", "かき", "\"ku*\""]);
    check("\nKu\u{308}che", &["küche"], &[]);
}

#[test]
fn chinese_and_japanese_words_are_found_without_spaces() {
    check("\n明日の会議室を予約", &["室", "会議", "会議室", "body:会議室を"], &["会室"]);
    check("\n会。室 会\n議", &["会議"], &["会室"]);
}

#[test]
fn an_address_is_found_by_its_parts() {
    let hits =
        ["from:ann", "from:ann.lee", "from:example.org", "from:ann.lee@mail.example.org", "lee"];
    check("From: ann.lee@mail.example.org\n\n", &hits, &["to:ann", "from:lee.ann"]);
}

#[test]
fn an_identifier_is_found_whole_and_by_its_words() {
    check(
        "\ncall ring_buf_init() here",
        &["ring_buf_init", "buf", "ring_buf_init()", "ring_b*"],
        &[],
    );
    check("\nthe ring and its buf need init", &["ring buf init"], &["ring_buf_init"]);
}

#[test]
fn words_are_found_across_hyphens_and_inside_brackets() {
    let hits = ["subject:net-next", "2024-03", "subject:[net-next]", "-subject:next-net"];
    check("Subject: [net-next] fix leak\n\nin 2024-03", &hits, &["-net", "03-2024"]);
}

#[test]
fn near_reaches_ten_words_within_one_text() {
    let hits = ["a near z", "z near a", "\"a 1\" near y"];
    check("Subject: s\n\na 1 2 3 4 5 6 7 8 9 z y", &hits, &["a near y", "a near a", "s near a"]);
}

#[test]
fn headers_attachments_and_regexps() {
    let message = "To: a@example.org, \"Lee, Bo\" <b@example.org>\nBcc: kim@example.org\n\
        List-Id: <dev.example.org>\nX-Mailer: Pigeon 2\nContent-Type: multipart/mixed; boundary=b\n\n\
        --b\nContent-Transfer-Encoding: base64\n\nb25lCnR3bw==\n--b\n\nthree\n\
        --b\nContent-Type: application/pdf; name=\"Plan 2024.pdf\"\n\nsecret\n--b--\n";
    let hits = [
        "to:\"lee, bo\"",
        "recipient:kim",
        "list:dev",
        "x-mailer:geon",
        "x-mailer:*",
        "has:attachment",
        "attachment:plan*.pdf",
        "plan",
        "mimetype:pdf",
        "body:/^TWO$/",
        "to:/org, .lee/",
        "grep:^b25l",
    ];
    let misses = ["cc:kim", "x-other:*", "secret", "\"two three\"", "grep:two", "body:/(?-i)TWO/"];
    check(message, &hits, &misses);
}

#[test]
fn tab_completes_keys_and_values() {
    let vocabulary = Vocabulary {
        groups: vec!["work:lists/dev".into()],
        contacts: vec!["Ann Lee".into(), "bo@example.org".into()],
        ..Vocabulary::default()
    };
    for (text, start, choices) in [
        ("a -su", 3, &["subject:"][..]),
        ("(co-f", 1, &["contact-from:"]),
        ("m:d", 2, &["dormant", "draft", "deleted", "download"]),
        ("group:dev", 6, &["\"work:lists/dev\""]),
        ("from:\"ann l", 5, &["\"Ann Lee\""]),
    ] {
        let completion = complete(text, &vocabulary);
        assert_eq!(
            completion,
            Completion { start, choices: choices.iter().map(|&c| c.into()).collect() }
        );
    }
}

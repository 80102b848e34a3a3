//! Messages past a limit, beside one that must not suffer.

use std::io::Write;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::Value;
use topi_testkit::Home;

use super::{counted, home_with, multipart, output, read, refused, run, stretch};

fn shown(home: &Home, number: usize) -> Value {
    serde_json::from_str(&output(home, &["show", "INBOX", &number.to_string(), "--format", "json"]))
        .unwrap()
}

fn hits(home: &Home, query: &str) -> String {
    output(home, &["search", query, "--count"]).trim().into()
}

fn attached(mime_type: &str, content: &[u8]) -> String {
    format!(
        "Content-Type: {mime_type}\nContent-Transfer-Encoding: base64\n\n{}",
        STANDARD.encode(content)
    )
}

#[test]
fn a_message_that_is_too_large_is_listed_with_the_reason() {
    let home = home_with("", &["Subject: Large\n\n"]);
    stretch(&home, "mail/cur/10.a:2,", 513 << 20);
    let reason = "holds a message over the limit of 512 MiB";
    assert_eq!(refused(run(&home, &["list", "INBOX"]), 3, reason).lines().count(), 2);
    assert!(refused(run(&home, &["search", "soup"]), 3, reason).contains("Lunch"));
    refused(run(&home, &["show", "INBOX", "1"]), 1, reason);
}

#[test]
fn long_headers_are_cut_in_lists_and_whole_in_the_article() {
    let references = counted(5000, |id| format!(" <{id}@example.org>"));
    let subject = format!("first {}last", "Re: ".repeat(20_000));
    let long =
        format!("Subject: {subject}\nReferences:{references}\nTo: {}\n\n", "a:".repeat(50_000));
    let ancestor = |id| format!("Message-ID: <{id}@example.org>\nSubject: s{id}\n\n");
    let home = home_with("", &[long, ancestor(0), ancestor(100)]);
    let listed = output(&home, &["list", "INBOX", "--format", "json"]);
    let mut rows = listed.lines().map(|row| serde_json::from_str::<Value>(row).unwrap());
    let row = rows.find(|row| row["number"] == 1).unwrap();
    assert_eq!(row["subject"].as_str().unwrap().len(), 64 << 10);
    assert_eq!(row["parent"], "<0@example.org>");
    assert!(output(&home, &["show", "INBOX", "1"]).contains(&subject));
    assert_eq!([hits(&home, "subject:first"), hits(&home, "soup")], ["1", "1"]);
}

#[test]
fn a_container_that_is_too_deep_or_too_full_is_one_attachment() {
    let nested = |depth| {
        counted(depth, |it| format!("Content-Type: multipart/mixed; boundary={it}.\n\n--{it}.\n"))
            + "\ncore"
    };
    let many = |count| multipart(vec!["\nword"; count]);
    let home = home_with("", &[nested(64), nested(2000), many(10_000), many(10_001)]);
    assert_eq!(shown(&home, 1)["text"], "core");
    assert_eq!(shown(&home, 3)["parts"].as_array().unwrap().len(), 10_000);
    for number in [2, 4] {
        let text = output(&home, &["show", "INBOX", &number.to_string()]);
        assert!(text.starts_with("[1. multipart/mixed, ") && text.lines().count() == 1, "{text}");
    }
    assert_eq!(hits(&home, "soup"), "1");
}

#[test]
fn html_that_would_cost_too_much_loses_only_its_tags() {
    let styles = counted(300, |it| format!("<b class={it}></x>"));
    let pages = [
        "<div>".repeat(1000),
        "<div>".repeat(5000),
        "<div></x>".repeat(50_000),
        "<li><dd>".repeat(50_000),
        format!("<p>{styles}{}", "<p>a".repeat(50_000)),
        "<blockquote>".repeat(300) + &"a ".repeat(200_000),
        format!("<table><tr>{}{}", "<td>a".repeat(30_000), "<tr><td>a".repeat(30_000)),
        format!("<!--{}-->", "a".repeat(8 << 20)),
    ];
    let page =
        |start: &String| format!("Content-Type: text/html\n\n<a href=there>here</a>{start}end");
    let home = home_with("", &pages.each_ref().map(page));
    for number in 1..=pages.len() {
        let text = output(&home, &["show", "INBOX", &number.to_string()]);
        let is_laid_out = text.contains("[1]: there");
        assert!(text.contains("here") && text.contains("end"), "{number}");
        assert_eq!(is_laid_out, [1, 6, 7].contains(&number), "{number}");
    }
}

#[test]
fn spans_do_not_multiply_a_table() {
    let (first, rest) =
        ("<td rowspan=999999>a".repeat(3000), "<tr><td colspan=999999>b".repeat(3000));
    let home = home_with("", &[format!("Content-Type: text/html\n\n<table><tr>{first}{rest}")]);
    assert_eq!(output(&home, &["show", "INBOX", "1"]).split_whitespace().count(), 6000);
}

#[test]
fn the_reader_shows_what_has_too_much_of_one_thing() {
    let url = "a".repeat(100_000);
    let messages = [
        "To: bo@example.org\n".repeat(5000) + "\n",
        format!(
            "Content-Type: text/html\n\n<a href=https://{url}><pre>{}",
            "a link\n".repeat(15_000)
        ),
        format!("X-{url}: long\n\n"),
        format!("Subject: a\n\n{}", "begin 644 f\n#86)C\nend\n".repeat(1001)),
    ];
    let settings = "[article]\nheaders = ['*']\nboring-headers = ['many-to']\n\
        [article.treat]\nhide-boring-headers = true\n";
    let home = home_with(settings, &messages);
    let mut screen = read(&home);
    screen.press("j 2 RET").see("a link").press("j 3 RET").see("X-aaaa");
    screen.press("j 4 RET").see("begin 644 f").see("[2. f, ");
    screen.press("j 5 RET").see("Soup on Friday?").quit("C-x C-c");
}

#[test]
fn what_unpacks_to_too_much_is_refused() {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(&vec![0; 1 << 20]).unwrap();
    let packed = packer.finish().unwrap().repeat(2000);
    // A GIF of 60,000 by 60,000 pixels.
    let picture =
        b"GIF89a\x60\xea\x60\xea\x80\0\0\0\0\0\0\0\0,\0\0\0\0\x60\xea\x60\xea\0\x02\x01\x2c\0;";
    let home = home_with(
        "[article]\nimages = 'blocks'\n",
        &[multipart([
            attached("image/gif", picture),
            attached("application/gzip; name=a.gz", &packed),
        ])],
    );
    let mut screen = read(&home);
    screen.see("Cannot show the picture: Memory limit exceeded");
    screen.press("2 K i").see("annot unpack a.gz: it holds more than 64 MiB");
    screen.press("j 2 RET").see("Soup on Friday?").quit("C-x C-c");
}

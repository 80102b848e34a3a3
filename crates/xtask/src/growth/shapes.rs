//! Inputs that are large in just one way.

use Use::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    /// A message that is indexed, scored, printed, and shown in the reader.
    Message,
    Attachments,
    MailFile,
    Document,
    Feed,
    Query,
    LineFormat,
    ScoreFile,
    SplitFile,
    Outgoing,
}

impl Use {
    pub fn usual_bytes(self) -> usize {
        match self {
            Query | LineFormat => 4_000,
            Attachments | SplitFile => 30_000,
            ScoreFile => 35_000,
            _ => 100_000,
        }
    }
}

pub struct Shape {
    pub name: &'static str,
    pub used_as: Use,
    /// What stands between `«` and `»` is repeated, with a count for any `№`.
    template: &'static str,
}

impl Shape {
    pub fn text(&self, bytes: usize) -> String {
        let share = bytes / self.template.matches('«').count();
        let mut text = String::new();
        for (index, piece) in self.template.split(['«', '»']).enumerate() {
            let times = if index % 2 == 0 { 1 } else { share / piece.len() };
            text.extend((0..times).map(|count| piece.replace('№', &count.to_string())));
        }
        text
    }
}

macro_rules! shapes {
    ($($used_as:ident $start:literal { $($name:literal $rest:literal,)* })*) => {
        &[$($(Shape { name: $name, used_as: $used_as, template: concat!($start, $rest) },)*)*]
    };
}

pub const SHAPES: &[Shape] = shapes! {
    Message "From: ann@example.org\n" {
        "header, long" "Subject: «word№ »\n\nx",
        "header, folded" "Subject: «a\n »b\n\nx",
        "header, encoded words" "Subject: «=?utf-8?q?=C3=A9?= »\n\nx",
        "header, reply prefixes" "Subject: «Re: »x\n\nx",
        "header, colons" "To: «a:»\n\nx",
        "header, addresses" "To: «Bo <bo№@example.org>, »\n\nx",
        "header, References" "References: «<№@example.org> »\n\nx",
        "header, parameters" "Content-Type: text/plain«; name*№=a»\n\nx",
        "headers, many" "«X-№: a\n»\nx",
        "headers, many To" "«To: b№@example.org\n»\nx",
        "headers, many Reply-To" "«Reply-To: b№@example.org\nFollowup-To: a\n»\nx",
        "headers, many Received" "«Received: from [10.0.0.1]; never\n»\nx",
        "text, one word" "\n«a»",
        "text, one line" "\n«word№ »",
        "text, many lines" "\n«line №\n»",
        "text, one deep quote" "\n«> »«word »",
        "text, many quotes" "\n«Bo wrote:\n> a\n> > b\n»",
        "text, links" "\n«https://example.org/№ a@example.org ls(1) »",
        "text, emphasis" "\n«*a* _b /c »",
        "text, colours" "\n«\x1b[31ma\x1b[0mb\x08b»",
        "text, accents" "\na«\u{301}»",
        "text, flags" "\n«🇫»",
        "text, pages" "\n«\x0c\n»",
        "text, flowed" "Content-Type: text/plain; format=flowed\n\n«> a \n»",
        "text, patch" "\n--- a/f\n+++ b/f\n«@@ -1 +1 @@\n-a b №\n+a c №\n»",
        "text, uuencoded files" "\n«begin 644 f№\n#86)C\nend\n»",
        "text, yEnc files" "\n«=ybegin size=1 name=f№\nk\n=yend size=1\n»",
        "text, PGP fences" "\n«-----BEGIN PGP MESSAGE-----\n»",
        "calendar, events" "Content-Type: text/calendar\n\nBEGIN:VCALENDAR\n\
            «BEGIN:VEVENT\nDTSTART;TZID=№:20240301T100000\nEND:VEVENT\n»END:VCALENDAR\n",
        "calendar, nested" "Content-Type: text/calendar\n\nBEGIN:VCALENDAR\n«BEGIN:VEVENT\n»",
        "parts, nested" "«Content-Type: multipart/mixed; boundary=b№\n\n--b№\n»",
    }
    Message "From: ann@example.org\nContent-Type: multipart/mixed; boundary=b\n\n" {
        "parts, many" "«--b\nContent-Transfer-Encoding: quoted-printable\n\n\
            =41 part with no more than a line or two of text in it, number №\n»",
        "parts, attachments" "«--b\nContent-Type: application/octet-stream; name=a-file-№.unknown\n\
            Content-Transfer-Encoding: base64\n\nYQ==\n»",
        "parts, enclosed" "«--b\nContent-Type: message/rfc822\n\nFrom: bo@example.org\n\
            Subject: An enclosed message\nDate: 1 Mar 2024 12:00:00 +0000\n\nx\n»",
    }
    Message "From: ann@example.org\nContent-Type: text/html\n\n" {
        "HTML, paragraphs" "«<p>word № <b>bold</b>»",
        "HTML, links" "«<a href=https://example.org/№>a</a> »",
        "HTML, rows" "<table>«<tr><td>a<td>b»",
        "HTML, columns" "<table><tr>«<td>a»",
        "HTML, wide cells" "<table><tr>«<td>a»«<tr><td colspan=99999999>a»",
        "HTML, tall cells" "<table><tr>«<td rowspan=99999999>a»«<tr><td>a»",
        "HTML, strays in a table" "<table>«<br>»",
        "HTML, list" "<ol>«<li>a»",
        "HTML, nested" "«<div>a»",
        "HTML, nested with stray ends" "«<div></x>a»",
        "HTML, nested lists" "«<li><dd>a»",
        "HTML, reopened styles" "<p>«<b class=№></x>»«<p>a»",
        "HTML, attributes" "<p «a№ »>a",
        "HTML, bodies" "«<body a№>»",
        "HTML, one long link" "<a href=https://example.org>«a <b>b</b> »",
        "HTML, rules of style" "<style>«.a№ p{margin:0}»</style>«<p class=a№>a»",
        "HTML, a table for each row" "«<table><tr><td>a<td>№</table>»",
        "HTML, tabs" "<pre>«a\t»",
    }
    Attachments "Content-Type: multipart/mixed; boundary=b\n\n" {
        "saving, one name" "«--b\nContent-Type: a/b; name=f\n\nx\n»",
    }
    MailFile "From ann@example.org Tue Mar  5 09:07:00 2024\nSubject: a\n\n" {
        "mbox, messages" "«From a Tue Mar  5 09:07:00 2024\nSubject: №\n\nx\n\n»",
        "mbox, one id" "«From a Tue Mar  5 09:07:00 2024\nMessage-ID: <a@b>\nReferences: <a@b>\n\n»",
        "mbox, no empty lines" "«From a Tue Mar  5 09:07:00 2024\nTo: a\n»",
        "mbox, false separators" "«From a\nX: y\n»",
    }
    Document "From: ann@example.org\n" {
        "digest, dashes" "\n«------------------------------\n\nSubject: №\n\nx\n\n»",
        "digest, MIME" "Content-Type: multipart/digest; boundary=b\n\n«--b\n\nSubject: №\n\n\
            A message in a digest, with a line or two of text, as short as a real one would be.\n»",
        "digest, parts" "«X-№: a\n»Content-Type: multipart/mixed; boundary=b\n\n\
            «--b\n\nA part of a message, with a line of text in it, number №\n»",
        "digest, commits" "«X-№: a\n»\n- Log ---\n«commit №\nAuthor: a\n\n    b\n»",
        "digest, news in brief" "\n« * A\n\tB (C) -- №\n»",
        "digest, preprints" "\n«\\\\\narXiv:№\n\\\\ ( a )\n»",
    }
    Feed "<rss version='2.0'><channel>" {
        "feed, items" "«<item><title>№</title><description>a</description></item>»</channel></rss>",
        "feed, open comments" "<title><![CDATA[a]]></title></channel></rss>«<!--<a>»",
    }
    Query "" {
        "query, words" "«w№ »",
        "query, alternatives" "«w№ or »a",
        "query, phrase" "\"«a »\"",
        "query, regexps" "«/a№./ »",
        "query, brackets" "«(a)»",
        "query, switches" "\"« raw:t »\"",
    }
    LineFormat "" {
        "line format, fields" "«é%S»",
        "line format, columns" "«%N%9=»",
    }
    ScoreFile "((\"subject\" " {
        "scores, texts" "«(\"word№\" 1)»))",
        "scores, regexps" "«(\"r.n[g№]\" 1 nil r)»))",
        "scores, groups in a regexp" "(\"«\\\\(\\\\)»\" 1 nil r)))",
        "scores, mistakes" "«(№)»))",
    }
    SplitFile "(& " {
        "split, rules" "«(\"subject\" \"word№\" \"a\")»)",
        "split, groups" "«\"№\" »)",
    }
    Outgoing "From: ann@example.org\nSubject: a\n" {
        "sending, recipients" "To: «Bo <bo№@example.org>,\n »a@example.org\n\nx\n",
        "sending, local users" "To: «bo№,\n »a@example.org\n\nx\n",
        "sending, long line" "To: bo@example.org\n\n«é »\n",
    }
};

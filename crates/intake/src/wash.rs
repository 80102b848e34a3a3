//! Changes to incoming mail before it is stored. None is made unless the user asks for it.

use topi_lisp::Regexp;
use topi_model::encode::with_line_feeds;
use topi_model::mail::{Head, header_name, split_head, transfer};

#[derive(Clone, Default)]
pub struct Wash {
    pub strip_cr: bool,
    pub leading_blanks: bool,
    pub tabs: bool,
    /// What is taken off the start of a Subject.
    pub list_identifiers: Vec<Regexp>,
    /// The X-Mailers whose References are put aside.
    pub broken_references: Option<Regexp>,
    pub quoted_printable: bool,
}

/// Each header with its continuation lines and its line end.
fn fields(head: &[u8]) -> Vec<Vec<u8>> {
    let mut fields: Vec<Vec<u8>> = Vec::new();
    for line in head.split_inclusive(|&byte| byte == b'\n') {
        match fields.last_mut().filter(|_| matches!(line[0], b' ' | b'\t')) {
            Some(field) => field.extend(line),
            None => fields.push(line.into()),
        }
    }
    fields
}

impl Wash {
    pub fn apply(&self, bytes: Vec<u8>) -> Vec<u8> {
        let bytes = if self.strip_cr { with_line_feeds(&bytes) } else { bytes };
        let (block, body) = split_head(&bytes);
        let head = Head::new(block, None);
        let starts = |name, start: &str| {
            head.text(name).is_some_and(|value| value.to_lowercase().starts_with(start))
        };
        let decodes = self.quoted_printable
            && starts("content-transfer-encoding", "quoted-printable")
            && (head.text("content-type").is_none() || starts("content-type", "text/"));
        let hides_references = head.text("in-reply-to").is_some()
            && (self.broken_references.iter().zip(head.text("x-mailer")))
                .any(|(broken, mailer)| broken.is_match(&mailer));

        let mut washed = Vec::with_capacity(bytes.len());
        for field in fields(block) {
            let name = header_name(&field).unwrap_or_default().to_ascii_lowercase();
            match name.as_str() {
                "" => washed.extend(field),
                "references" if hides_references => {
                    washed.extend(b"X-Broken-".iter().chain(&field))
                }
                "content-transfer-encoding" if decodes => {
                    washed.extend(b"Content-Transfer-Encoding: 8bit");
                    washed.extend(if field.ends_with(b"\r\n") { "\r\n" } else { "\n" }.bytes());
                }
                _ => washed.extend(self.wash_field(&name, field)),
            }
        }
        washed.extend(&bytes[block.len()..bytes.len() - body.len()]);
        if decodes {
            washed.extend(transfer::quoted_printable(body));
        } else {
            washed.extend(body);
        }
        washed
    }

    fn wash_field(&self, name: &str, mut field: Vec<u8>) -> Vec<u8> {
        if self.tabs {
            for tab in field.iter_mut().filter(|byte| **byte == b'\t') {
                *tab = b' ';
            }
        }
        let after_colon = field.iter().position(|&byte| byte == b':').map_or(0, |at| at + 1);
        let blanks = field[after_colon..].iter().take_while(|&&byte| byte == b' ').count();
        let mut value = field.split_off(after_colon + blanks);
        if self.leading_blanks {
            field.truncate(after_colon + 1);
        }
        if name == "subject"
            && let Ok(subject) = str::from_utf8(&value)
            && let Some(shorter) = self.without_identifiers(subject)
        {
            value = shorter.into_bytes();
        }
        [field, value].concat()
    }

    /// `Re: [list] Re: x` becomes `Re: x`. `None` if there is no identifier.
    fn without_identifiers(&self, subject: &str) -> Option<String> {
        let (mut rest, mut is_reply, mut has_identifier) = (subject, false, false);
        loop {
            let line = rest.lines().next().unwrap_or_default();
            let at_start = |identifier: &Regexp| {
                identifier.find(line).filter(|found| found.start == 0 && !found.is_empty())
            };
            if let Some(found) = self.list_identifiers.iter().find_map(at_start) {
                (rest, has_identifier) = (&rest[found.end..], true);
            } else if rest.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("re:")) {
                (rest, is_reply) = (&rest[3..], true);
            } else {
                let reply = if is_reply { "Re: " } else { "" };
                return has_identifier.then(|| format!("{reply}{rest}"));
            }
            rest = rest.trim_start_matches(' ');
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn with_nothing_asked_no_byte_changes() {
        let mut random = fastrand::Rng::with_seed(6);
        let pieces: [&[u8]; 10] = [
            b"Subject:",
            b"  ",
            b"\t",
            b"\n",
            b"\r\n",
            b"Re: ",
            b"\xff",
            b"References: ",
            b"=41",
            b"x",
        ];
        for _ in 0..2000 {
            let chosen = (0..random.usize(..16)).map(|_| pieces[random.usize(..pieces.len())]);
            let bytes = chosen.collect::<Vec<_>>().concat();
            assert_eq!(Wash::default().apply(bytes.clone()), bytes);
        }
    }

    #[test]
    fn each_step_changes_only_what_it_is_for() {
        let regexp = |pattern| Regexp::folding(pattern).unwrap();
        let none = Wash::default;
        let lists = || Wash { list_identifiers: vec![regexp(r"\[dev[0-9]*]")], ..none() };
        let broken = || Wash { broken_references: Some(regexp(r"Eudora\|Pegasus")), ..none() };
        let decoding = || Wash { quoted_printable: true, ..none() };
        let encoded = "Content-Transfer-Encoding: Quoted-Printable\n";
        let mailer = "X-Mailer: Eudora 4\nIn-Reply-To: <b>\n";
        for (wash, before, after) in [
            (Wash { strip_cr: true, ..none() }, "A: b\r\n\r\nc\rd\r\n", "A: b\n\nc\rd\n"),
            (Wash { tabs: true, ..none() }, "A:\tb\n\tc\n\n\td\n", "A: b\n c\n\n\td\n"),
            (Wash { leading_blanks: true, ..none() }, "A:   b\nC:d\n\nE:  f", "A: b\nC:d\n\nE:  f"),
            (lists(), "Subject: Re: [dev2] RE: [dev] a [dev]\n\n", "Subject: Re: a [dev]\n\n"),
            (lists(), "Subject: [dev]\nTo: [dev] b\n\n", "Subject: \nTo: [dev] b\n\n"),
            (lists(), "Subject: RE: Re: a\n\n", "Subject: RE: Re: a\n\n"),
            (
                broken(),
                &format!("{mailer}References: <a>\n\n"),
                &format!("{mailer}X-Broken-References: <a>\n\n"),
            ),
            (
                broken(),
                "X-Mailer: Eudora\nReferences: <a>\n\n",
                "X-Mailer: Eudora\nReferences: <a>\n\n",
            ),
            (
                decoding(),
                &format!("{encoded}\nK=C3=BC=\nche\n"),
                "Content-Transfer-Encoding: 8bit\n\nKüche\n",
            ),
            (
                decoding(),
                &format!("{encoded}Content-Type: image/png\n\n=00"),
                &format!("{encoded}Content-Type: image/png\n\n=00"),
            ),
        ] {
            assert_eq!(String::from_utf8(wash.apply(before.into())).unwrap(), after);
        }
    }
}

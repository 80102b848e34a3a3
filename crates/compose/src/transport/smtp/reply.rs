//! A server's reply, and what its refusals mean.

use lettre::transport::smtp::response::{Response, Severity};
use topi_model::text::safe_line;

use super::{Failure, Result, SessionError};

pub(super) const LOGIN_WANTED: u16 = 530;

pub(super) struct Reply {
    /// The reply code as the server wrote it.
    pub code: u16,
    pub response: Response,
}

impl Reply {
    /// lettre knows no middle digit above 5, and some servers answer 571. So it gets only the first.
    pub fn parse(text: &str) -> Option<Self> {
        let by_class = |line: &str| Some(format!("{}00{}\r\n", line.get(..1)?, line.get(3..)?));
        let response = text.lines().map(by_class).collect::<Option<String>>()?.parse().ok()?;
        Some(Self { code: text.get(..3)?.parse().ok()?, response })
    }

    fn text(&self) -> String {
        safe_line(&Vec::from_iter(self.response.message()).join(" ")).into()
    }

    /// Whether the text has one of these words, apart from any address that it quotes.
    fn says(&self, words: &[&str]) -> bool {
        let text = self.text().to_lowercase();
        let prose = Vec::from_iter(text.split(' ').filter(|word| !word.contains('@'))).join(" ");
        words.iter().any(|word| prose.contains(word))
    }

    /// The enhanced status code without its class: `7.1` of `5.7.1` (RFC 3463).
    fn status(&self) -> Option<&str> {
        let word = self.response.first_word()?;
        word.strip_prefix("4.").or(word.strip_prefix("5."))
    }

    pub fn is_positive(&self) -> bool {
        self.response.is_positive()
    }

    pub fn is_refusal(&self) -> bool {
        self.response.code().severity == Severity::PermanentNegativeCompletion
    }

    /// Whether the server objects to who is sending, and not to whom. A login may change that.
    /// Postfix says so only at RCPT, with 554 or 454, and Exim with a bare 550.
    pub fn is_against_sender(&self) -> bool {
        let by_status = match self.status() {
            Some(status) => status.starts_with("7.") || ["1.7", "1.8"].contains(&status),
            None => matches!(self.code, 454 | 554),
        };
        let by_text = self.says(&["relay", "authenticat", "sender address", "rcpthosts"])
            && self.status() != Some("1.1");
        !self.is_positive() && (self.code == LOGIN_WANTED || by_status || by_text)
    }

    /// Whether the server objects to the name that it was given in EHLO.
    pub fn is_against_name(&self) -> bool {
        !self.is_positive() && self.says(&["helo", "ehlo"])
    }

    /// Some servers give 552 for 452 (RFC 5321, 4.5.3.1.10).
    pub fn is_too_many_recipients(&self) -> bool {
        match self.status() {
            Some("5.3") => !self.is_positive(),
            Some(_) => matches!(self.code, 452 | 552) && self.says(&["too many"]),
            None => self.code == 452 || (self.code == 552 && self.says(&["too many"])),
        }
    }

    /// `what` is what was asked about.
    pub fn failure(&self, what: &str) -> Failure {
        let text = format!("{what}: {} {}", self.code, self.text());
        if self.response.code().severity == Severity::TransientNegativeCompletion {
            Failure::Deferred(format!("the server put off {text}"))
        } else {
            Failure::Refused(format!("the server refused {text}"))
        }
    }

    pub fn expect(self, wanted: Severity, what: &str) -> Result<Self> {
        if self.response.code().severity == wanted {
            Ok(self)
        } else if self.is_against_name() {
            Err(SessionError::Name(self.failure(what)))
        } else {
            Err(self.failure(what).into())
        }
    }

    pub fn accepts(self, what: &str) -> Result<Self> {
        self.expect(Severity::PositiveCompletion, what)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_with_an_unusual_code_keeps_its_reason() {
        let reply = Reply::parse("571-Not from\r\n571 there\r\n").unwrap();
        let reason = reply.accepts("it").err().unwrap().to_string();
        assert_eq!(reason, "the server refused it: 571 Not from there");
        assert!(
            ["* OK IMAP\r\n", "2ü\r\n", "2ab \r\n"].iter().all(|it| Reply::parse(it).is_none())
        );
    }

    #[test]
    fn refusals_are_told_apart_in_the_words_of_real_servers() {
        for (text, wanted) in [
            ("554 5.7.1 <bo@example.org>: Relay access denied", "sender"),
            ("454 4.7.1 <bo@example.org>: Relay access denied", "sender"),
            ("550 relay not permitted", "sender"),
            ("553 5.7.1 <ann@example.org>: Sender address rejected: not logged in", "sender"),
            ("530 Must log in", "sender"),
            ("550 5.1.1 <helo@example.org>: User unknown in relay recipient table", ""),
            ("556 5.1.10 <bo@example.org>: Domain does not accept mail (nullMX)", ""),
            (
                "504 5.5.2 <[127.0.0.1]>: Helo command rejected: need fully-qualified hostname",
                "name",
            ),
            ("452 4.5.3 Error: too many recipients", "many"),
            ("452 too many recipients", "many"),
            ("552 Too many recipients", "many"),
            ("452 4.2.2 Mailbox full", ""),
            ("552 Mailbox full", ""),
            ("250 2.1.5 Will relay", ""),
        ] {
            let reply = Reply::parse(text).unwrap();
            let found = [
                reply.is_against_sender(),
                reply.is_against_name(),
                reply.is_too_many_recipients(),
            ];
            assert_eq!(found, ["sender", "name", "many"].map(|kind| kind == wanted), "{text}");
        }
    }
}

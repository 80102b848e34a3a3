//! What stops a draft from being sent, and what is worth a question first.

use regex::Regex;
use topi_crypto::Method;

use crate::addresses::RECIPIENTS;
use crate::{Draft, Error, Result, UUENCODE, answer};

pub struct WarningSettings<'a> {
    /// Words that promise an attachment.
    pub attachment_words: &'a Regex,
    /// A post to more newsgroups than this gets a warning.
    pub crosspost_limit: usize,
}

/// `method` is the usual way of signing.
pub fn verify(draft: &Draft, method: Method) -> Result<()> {
    if let Some((_, line)) = draft.headers.iter().find(|(name, _)| name.is_empty()) {
        return Err(Error::NotAHeader(line.clone()));
    }
    if draft.people(&["From"])?.is_empty() {
        return Err(Error::NoSender);
    }
    if draft.people(&RECIPIENTS)?.is_empty() && !draft.is_news() {
        return Err(Error::NoRecipient);
    }
    crate::mime::head(draft)?;
    draft.check_markup()?;
    let attachments = draft.attachments();
    if let Some(part) =
        attachments.iter().find(|it| it.is_held && !draft.held.contains_key(it.name))
    {
        return Err(Error::MissingPart(part.name.into()));
    }
    let protection = draft.protection(method)?;
    let is_binary = draft.get(UUENCODE).is_some();
    let has_mail_recipients = !draft.people(&RECIPIENTS)?.is_empty();
    if protection.is_some_and(|it| it.method == Method::PgpInline) && !attachments.is_empty() {
        Err(Error::InlinePgpWithAttachments)
    } else if protection.is_some_and(|it| it.encrypt) && draft.is_news() {
        Err(Error::EncryptedNews)
    } else if is_binary && (protection.is_some() || !attachments.is_empty()) {
        Err(Error::UuencodeWithMime)
    } else if is_binary && has_mail_recipients {
        Err(Error::UuencodeByMail)
    } else {
        Ok(())
    }
}

pub fn warnings(draft: &Draft, settings: &WarningSettings) -> Vec<String> {
    let mut warnings = Vec::new();
    if draft.get("Subject").is_none() {
        warnings.push("The subject is empty".into());
    }
    let has_files = !draft.attachments().is_empty() || draft.get(UUENCODE).is_some();
    let text = answer::without_signature(&draft.body);
    if !has_files && text.trim().is_empty() {
        warnings.push("The text is empty".into());
    }
    // What is quoted, forwarded or in a patch is not the writer's own promise.
    let own_lines =
        text.lines().take_while(|line| !line.starts_with("---") && !line.starts_with("diff "));
    let mut own_lines = own_lines.filter(|line| !line.starts_with('>'));
    let promise = own_lines.find_map(|line| settings.attachment_words.find(line));
    if let Some(word) = promise.filter(|word| !has_files && !word.is_empty()) {
        warnings.push(format!("The text says \"{}\", but nothing is attached", word.as_str()));
    }
    let groups = draft.list("Newsgroups").len();
    if groups > settings.crosspost_limit && draft.get("Followup-To").is_none() {
        warnings.push(format!("It goes to {groups} newsgroups, with no Followup-To"));
    }
    warnings
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_mistake_is_named() {
        for (rest, reason) in [
            ("To: a@x\nHello\n\n", "\"Hello\" is not a header"),
            ("To:\n\n", "no recipient"),
            ("To: a@x\nReply-To: me\n\n", "\"me\" in Reply-To"),
            ("To: a@x\nSecure: encrpyt\n\n", "Secure has \"encrpyt\""),
            ("To: a@x\nSecure: smime\n\n", "neither sign nor encrypt"),
            ("To: a@x\nSecure: encrypt pgp-inline\nAttach: f\n\n", "cannot cover attachments"),
            ("To: a@x\nEnclose: ../f\n\n", "holds no part"),
            ("Newsgroups: a\nSecure: encrypt\n\n", "news cannot be encrypted"),
        ] {
            let error = verify(&Draft::parse(&format!("From: me@x\n{rest}")), Method::PgpMime)
                .unwrap_err()
                .to_string();
            assert!(error.contains(reason), "{error}");
        }
    }

    #[test]
    fn only_the_writer_s_own_words_promise_an_attachment() {
        let settings = WarningSettings {
            attachment_words: &Regex::new("attached").unwrap(),
            crosspost_limit: 2,
        };
        let count =
            |text: &str| warnings(&Draft::parse(&format!("Subject: x\n{text}")), &settings).len();
        assert_eq!(count("\nIt is attached\n"), 1);
        assert_eq!(count("Attach: f\n\nIt is attached\n"), 0);
        assert_eq!(count("\n> It is attached\nThanks\n---\n+attached\n"), 0);
        assert_eq!(count("Newsgroups: a,b,c\n\nHi\n"), 1);
        assert_eq!(count("Newsgroups: a,b,c\nFollowup-To: a\n\nHi\n"), 0);
    }
}

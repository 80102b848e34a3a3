//! What a list shows of an article beyond its overview: its first words, and its attachments.

use std::sync::Arc;

use topi_crypto::is_encrypted;
use topi_display::preview::first_words;
use topi_mime::html::Form;
use topi_mime::{Message, Part};
use topi_mirror::{Mirror, Result, Task};
use topi_model::{ArticleId, ArticleSet};

/// Wider than a list on any screen.
const COLUMNS: usize = 240;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Preview {
    pub text: String,
    pub has_attachment: bool,
}

/// Reads the articles of the lines that are in view. Nothing is decrypted or marked.
pub struct Previews {
    pub(crate) mirror: Arc<Mirror>,
}

fn preview_of(message: &Message) -> Preview {
    let text = first_words(&message.text_as(Form::Preview, COLUMNS), COLUMNS);
    if is_encrypted(message) || text.starts_with("-----BEGIN PGP MESSAGE") {
        return Preview { text: "(encrypted)".into(), has_attachment: false };
    }
    let is_file = |part: Part| part.is_attachment() && !part.mime_type().ends_with("-signature");
    Preview { text, has_attachment: message.parts().any(is_file) }
}

impl Previews {
    /// Leaves out the articles that cannot be had within the task's reach.
    pub fn of(&self, articles: &ArticleSet, task: &Task) -> Result<Vec<(ArticleId, Preview)>> {
        // One request for them all. If it fails, so will those below.
        self.mirror.prefetch(articles, task).ok();
        let mut previews = Vec::new();
        for id in articles.iter() {
            task.control.check()?;
            if let Ok(message) = self.mirror.message_for_reading(id, task) {
                previews.push((id, preview_of(&message)));
            }
        }
        Ok(previews)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn a_signature_is_no_attachment_and_ciphertext_no_preview() {
        let fixture = Fixture::new("");
        let with_part = |kind: &str, part: &str| {
            let text = format!(
                "Content-Type: multipart/{kind}; boundary=b\n\n--b\n\nSee\nthis.\n--b\n\
                 Content-Type: {part}\nContent-Disposition: attachment; filename=a\n\nx\n--b--\n"
            );
            fixture.deliver("INBOX", &text)
        };
        let ids = ArticleSet::from_iter([
            with_part("mixed", "application/pdf"),
            with_part("signed", "application/pgp-signature"),
            fixture.deliver(
                "INBOX",
                "Content-Type: multipart/encrypted; boundary=b\n\n--b\n\
                 Content-Type: application/pgp-encrypted\n\nVersion: 1\n--b\n\
                 Content-Type: application/octet-stream\n\nx\n--b--\n",
            ),
        ]);
        let previews = Previews { mirror: fixture.mirror.clone() }.of(&ids, &Task::default());
        let previews = previews.unwrap().into_iter().map(|(_, it)| (it.text, it.has_attachment));
        let expected = [("See this.", true), ("See this.", false), ("(encrypted)", false)];
        assert_eq!(Vec::from_iter(previews), expected.map(|(text, has)| (text.to_owned(), has)));
    }
}

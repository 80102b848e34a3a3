//! Where an article is in its list's archive.

use topi_backends::public_inbox::url_for;
use topi_mime::Message;
use topi_mirror::{Article, Result};
use topi_model::Field;

use super::{PatchError, PatchSets};

/// lore.kernel.org archives the lists of these hosts, and finds a message of any of them.
const LORE: &str = "https://lore.kernel.org/r";
const HOSTS_ON_LORE: [&str; 4] =
    [".vger.kernel.org", ".lists.linux.dev", ".kvack.org", ".lists.infradead.org"];

impl PatchSets {
    /// The article's URL under `archive`, or else in the archive of its group or its list.
    pub fn link(
        &self,
        article: &Article,
        message: &Message,
        archive: Option<&str>,
    ) -> Result<String> {
        article.overview.copy_key().ok_or(PatchError::NoMessageId)?;
        let mut archive = archive.map(String::from);
        for id in [article.id].iter().chain(article.copies.iter()) {
            let parameters = self.layout.parameters(&self.mirror.known_group(id.group)?.name);
            archive = archive.or(parameters.text("archive-url").map(String::from));
        }
        let is_web = |url: &String| url.starts_with("https://") || url.starts_with("http://");
        if let Some(archive) = archive.take_if(|it| !is_web(it)) {
            return Err(PatchError::NoUrl(archive).into());
        }
        // Mail that came directly has no List-Id, but names the list among its recipients.
        let lists = [Field::ListId, Field::To, Field::Cc].map(|it| article.overview.get(it));
        let lists = lists.join(" ").replace('@', ".").to_lowercase();
        let is_on_lore = lists
            .split([' ', ',', '>'])
            .any(|list| HOSTS_ON_LORE.iter().any(|host| list.ends_with(host)));
        let url = match archive.as_deref().or(is_on_lore.then_some(LORE)) {
            Some(archive) => Some(url_for(archive, article.overview.message_id())),
            None => message.head().text("archived-at").map(|it| it.replace([' ', '<', '>'], "")),
        };
        let usual = || self.documents.archive_page(article.overview.message_id());
        let url = url.filter(is_web).or_else(usual).ok_or(PatchError::NoArchive)?;
        Ok(topi_model::text::safe_line(&url).into())
    }
}

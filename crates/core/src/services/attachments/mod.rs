//! The text of attached documents, for searching and for showing.

mod child;
mod preview;

use std::collections::BTreeMap;
use std::io::Write;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use flate2::Compression;
use flate2::bufread::DeflateDecoder;
use flate2::write::DeflateEncoder;
use ring::digest::{Digest, SHA256, digest};
use topi_extract::{FileText, TELLING_BYTES};
use topi_mime::{AttachedText, Message, Part};
use topi_mirror::{Error, Group, Mirror, Result, Task};
use topi_model::ArticleId;
use topi_model::text::{counted, safe_line};
use topi_query::{Expr, Term, Zone};
use topi_store::AttachmentCache;

pub use self::child::serve_if_asked;
pub use self::preview::Preview;
pub use topi_extract::is_document;

/// The child's own limit is on processor time. This one is for a machine that gives it none.
const PATIENCE: Duration = Duration::from_secs(300);
/// How long showing an article waits for a document that has not been read yet.
const GLANCE: Duration = Duration::from_millis(150);
/// Of one message.
const MAX_DOCUMENTS: usize = 500;
/// Of all documents of one message together.
const MAX_TEXT_BYTES: usize = 32 << 20;
/// Of the articles with one kind of bad file, `topi doctor` names so many.
const MOST_NAMED: usize = 3;

pub struct Attachments {
    mirror: Arc<Mirror>,
    cache: OnceLock<AttachmentCache>,
}

/// Whether topi can read text out of the part, whatever its type and name say.
pub fn has_document(part: Part) -> bool {
    let is_prose = matches!(part.mime_type(), "text/plain" | "text/html") && !part.is_attachment();
    !is_prose
        && !part.is_multipart()
        && !part.is_enclosure()
        && is_document(&part.content_start(TELLING_BYTES))
}

pub fn documents(message: &Message) -> impl Iterator<Item = Part<'_>> {
    message.all_parts().filter(|part| has_document(*part)).take(MAX_DOCUMENTS)
}

/// Whether what attachments say can change what the query finds.
pub fn matter_to(expr: &Expr) -> bool {
    !expr.all_terms(&|term| match term {
        Term::Words(zone, _) | Term::Near(zone, ..) | Term::ZoneRegex(zone, _) => {
            matches!(zone, Zone::Subject | Zone::Names)
        }
        Term::Patch(term) => !term.reads_documents(),
        Term::Thread(inner) => !matter_to(inner),
        _ => true,
    })
}

fn hash_of(part: Part) -> Digest {
    digest(&SHA256, part.encoded())
}

/// Fills [`Message::attached`] with what `read` gives for each document.
fn fill(message: &mut Message, mut read: impl FnMut(Part) -> Vec<FileText>) {
    let (mut attached, mut room) = (Vec::new(), MAX_TEXT_BYTES);
    for part in documents(message) {
        let own_name =
            part.file_name().unwrap_or_else(|| format!("part {}", part.numbers().start()));
        for FileText { path, mut text, unseen, .. } in read(part) {
            text.extend(["\n", &unseen]);
            text.truncate(text.floor_char_boundary(room));
            room -= text.len();
            if !text.trim().is_empty() {
                let slash = if path.is_empty() { "" } else { "/" };
                let name = format!("{own_name}{slash}{}", safe_line(&path));
                attached.push(AttachedText { part: part.index(), name, text });
            }
        }
    }
    message.attached = attached;
}

impl Attachments {
    pub fn new(mirror: Arc<Mirror>) -> Arc<Self> {
        Arc::new(Self { mirror, cache: OnceLock::new() })
    }

    fn cache(&self) -> Result<&AttachmentCache> {
        if let Some(cache) = self.cache.get() {
            return Ok(cache);
        }
        let cache = AttachmentCache::open(&self.mirror.cache_folder)?;
        Ok(self.cache.get_or_init(|| cache))
    }

    fn has_cache(&self) -> bool {
        AttachmentCache::exists_in(&self.mirror.cache_folder)
    }

    /// A cache that cannot be read has nothing.
    fn cached(&self, hash: &Digest) -> Option<Vec<FileText>> {
        let packed = self.has_cache().then(|| self.cache().ok()?.text(hash.as_ref()).ok()?)??;
        let json = std::io::read_to_string(DeflateDecoder::new(&packed[..])).ok()?;
        serde_json::from_str(&json).ok()
    }

    fn keep(&self, id: ArticleId, hash: &Digest, files: &[FileText]) -> Result<()> {
        let mut packer = DeflateEncoder::new(Vec::new(), Compression::default());
        packer
            .write_all(&serde_json::to_vec(files).map_err(Error::failed)?)
            .map_err(Error::failed)?;
        let failure = files.iter().find_map(|file| file.failure).map(|it| it.to_string());
        let packed = packer.finish().map_err(Error::failed)?;
        Ok(self.cache()?.add(id, hash.as_ref(), failure.as_deref(), &packed)?)
    }

    fn read_and_keep(&self, id: ArticleId, part: Part, task: &Task) -> Result<Vec<FileText>> {
        let hash = hash_of(part);
        if let Some(files) = self.cached(&hash) {
            self.cache()?.add_holder(id, hash.as_ref())?;
            return Ok(files);
        }
        let files = child::read(&part.content(), PATIENCE, &task.control)?;
        self.keep(id, &hash, &files)?;
        Ok(files)
    }

    /// Gives the message the text of its documents, reading those that have not been read. An error
    /// means that one could not be tried, and never that one is bad.
    pub fn attach(&self, id: ArticleId, message: &mut Message, task: &Task) -> Result<()> {
        if message.was_decrypted() {
            return Ok(());
        }
        let mut outcome = Ok(());
        fill(message, |part| match self.read_and_keep(id, part, task) {
            Ok(files) => files,
            Err(error) => {
                outcome = Err(error);
                Vec::new()
            }
        });
        outcome
    }

    /// Like [`Self::attach`], with only the documents that have been read. It never waits.
    pub fn attach_cached(&self, message: &mut Message) {
        fill(message, |part| self.cached(&hash_of(part)).unwrap_or_default());
    }

    /// Reads the part if that has not been done. Nothing is stored, since it may be decrypted.
    pub fn preview(&self, part: Part, task: &Task) -> Result<Preview> {
        self.preview_within(part, PATIENCE, task)
    }

    /// Like [`Self::preview`], if that takes no time to speak of.
    pub fn quick_preview(&self, part: Part, task: &Task) -> Option<Preview> {
        self.preview_within(part, GLANCE, task).ok()
    }

    /// Like [`Self::preview`], if the part has been read.
    pub fn cached_preview(&self, part: Part) -> Option<Preview> {
        Some(Preview::of(&self.cached(&hash_of(part))?))
    }

    fn preview_within(&self, part: Part, patience: Duration, task: &Task) -> Result<Preview> {
        match self.cached_preview(part) {
            Some(preview) => Ok(preview),
            None => Ok(Preview::of(&child::read(&part.content(), patience, &task.control)?)),
        }
    }

    /// Like [`Self::preview`], for a file that is at hand.
    pub fn preview_of(&self, content: &[u8], task: &Task) -> Result<Preview> {
        Ok(Preview::of(&child::read(content, PATIENCE, &task.control)?))
    }

    /// Removes the text of the articles that are no longer there.
    pub fn forget_gone(&self) -> Result<()> {
        if !self.has_cache() {
            return Ok(());
        }
        // In this order, an article that arrives meanwhile is not taken for gone.
        let holders = self.cache()?.holders()?;
        Ok(self.cache()?.forget(&(&holders - &Group::articles_of(&self.mirror.groups()?)))?)
    }

    /// How many have been read, and which could not be, for people to read.
    pub fn report(&self) -> Result<String> {
        self.forget_gone()?;
        let outcomes = if self.has_cache() { self.cache()?.outcomes()? } else { Vec::new() };
        let read = outcomes.iter().filter(|(_, failure)| failure.is_none()).count();
        let mut failed: BTreeMap<String, Vec<ArticleId>> = BTreeMap::new();
        for (id, failure) in outcomes {
            if let Some(failure) = failure {
                failed.entry(failure).or_default().push(id);
            }
        }
        let mut report = format!("{} read", counted(read as u64, "document"));
        for (failure, mut ids) in failed {
            let (count, mut places) = (ids.len(), Vec::new());
            ids.dedup();
            for id in ids.iter().take(MOST_NAMED) {
                places.push(format!("{} {}", self.mirror.known_group(id.group)?.name, id.number));
            }
            places.extend((ids.len() > MOST_NAMED).then(|| "...".into()));
            report += &format!(", {count} {failure} ({})", places.join(", "));
        }
        Ok(report)
    }
}

#[cfg(test)]
mod tests {
    use topi_mime::{Method, Seal, Verdict};

    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn what_was_decrypted_is_shown_but_never_stored() {
        let (fixture, task) = (Fixture::new(""), Task::default());
        let attachments = Attachments::new(fixture.mirror.clone());
        let text = "Content-Type: text/rtf; name=a.rtf\n\n{\\rtf1 secret}";
        let (id, mut message) = (fixture.deliver("INBOX", text), Message::parse(text.into(), None));
        let (verdict, method, label) = (Verdict::Good, Method::PgpMime, String::new());
        message.seals.push(Seal { parts: 1..=1, verdict, method, is_encryption: true, label });
        attachments.attach(id, &mut message, &task).unwrap();
        assert_eq!(attachments.preview(message.root(), &task).unwrap().text, "secret");
        assert!(message.attached.is_empty() && !attachments.has_cache());

        attachments.attach(id, &mut Message::parse(text.into(), None), &task).unwrap();
        attachments.attach_cached(&mut message);
        let attached = AttachedText { part: 0, name: "a.rtf".into(), text: "secret\n".into() };
        assert_eq!(message.attached, [attached]);
    }
}

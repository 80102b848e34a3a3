//! Adding articles to the index and taking them out.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};
use tantivy::directory::error::LockError;
use tantivy::schema::Document;
use tantivy::{IndexWriter, TantivyDocument, TantivyError};
use topi_mime::Message;
use topi_model::{ArticleId, ArticleSet, Overview};
use topi_query::Candidate;

use super::schema::Fields;
use super::{Index, Snapshot, encode_coverage, open_files};
use crate::Result;

/// The writer's buffer. Each time it fills it makes another segment, which every search must open.
const BYTES_PER_THREAD: usize = 80 << 20;
/// Fewer articles than this are not worth a second segment.
const ARTICLES_PER_THREAD: u64 = 2000;
const MAX_THREADS: usize = 4;
/// tantivy's queue is bounded by count alone, which large messages would turn into gigabytes.
const MAX_QUEUED_BYTES: usize = 16 << 20;

/// What an article was indexed without, so that it is to be indexed again.
#[derive(Clone, Copy)]
pub enum Lack {
    /// The text of its attached documents.
    Documents,
    /// The parts that were left on its server.
    Parts,
}

impl Lack {
    /// What stands for it among an article's values. No item's values start like this.
    fn value(self) -> &'static str {
        match self {
            Self::Documents => "?documents",
            Self::Parts => "?parts",
        }
    }
}

impl Snapshot {
    pub fn lacking(&self, lack: Lack) -> Result<ArticleSet> {
        self.with_value(lack.value())
    }
}

/// The right to change the index. Nothing takes effect before [`Self::commit`].
pub struct IndexUpdate {
    writer: IndexWriter<Queued>,
    fields: Fields,
    coverage: Mutex<ArticleSet>,
    queue: Arc<Queue>,
}

#[derive(Default)]
struct Queue {
    bytes: Mutex<usize>,
    drained: Condvar,
}

/// A document that counts towards the queue until tantivy is done with it.
struct Queued {
    document: TantivyDocument,
    bytes: usize,
    queue: Arc<Queue>,
}

impl Drop for Queued {
    fn drop(&mut self) {
        let mut bytes = self.queue.bytes.lock();
        *bytes -= self.bytes;
        if *bytes < MAX_QUEUED_BYTES / 2 {
            self.queue.drained.notify_all();
        }
    }
}

impl Document for Queued {
    type Value<'a> = <TantivyDocument as Document>::Value<'a>;
    type FieldsValuesIter<'a> = <TantivyDocument as Document>::FieldsValuesIter<'a>;

    fn iter_fields_and_values(&self) -> Self::FieldsValuesIter<'_> {
        self.document.iter_fields_and_values()
    }
}

impl Index {
    /// Starts an update. `None` while another thread or process is updating.
    pub fn update(&self, expected_articles: u64) -> Result<Option<IndexUpdate>> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let threads =
            ((expected_articles / ARTICLES_PER_THREAD) as usize).clamp(1, cores.min(MAX_THREADS));
        // tantivy reads its list of files only on opening, and other processes add to that list.
        let (index, _) = open_files(&self.folder)?;
        let writer = match index.writer_with_num_threads(threads, threads * BYTES_PER_THREAD) {
            Err(TantivyError::LockFailure(LockError::LockBusy, _)) => return Ok(None),
            writer => writer?,
        };
        // A commit that was cut off leaves files whose names the next one would choose again.
        writer.garbage_collect_files().wait()?;
        let coverage = Mutex::new(self.coverage()?);
        Ok(Some(IndexUpdate { writer, fields: self.fields, coverage, queue: Arc::default() }))
    }
}

impl IndexUpdate {
    pub fn coverage(&self) -> ArticleSet {
        self.coverage.lock().clone()
    }

    /// The article must not be in the index yet. Threads may add side by side.
    pub fn add(&self, id: ArticleId, overview: &Overview, message: &Message) -> Result<()> {
        self.add_lacking(id, overview, message, None)
    }

    /// Like [`Self::add`], and records what is still to come.
    pub fn add_lacking(
        &self,
        id: ArticleId,
        overview: &Overview,
        message: &Message,
        lack: Option<Lack>,
    ) -> Result<()> {
        let (mut document, bytes) =
            self.fields.document(id, &Candidate::new(overview, &|| Some(message)));
        if let Some(lack) = lack {
            document.add_text(self.fields.values, lack.value());
        }
        let mut queued = self.queue.bytes.lock();
        if *queued > MAX_QUEUED_BYTES {
            // The wait is bounded, because a failed writer drains nothing and only adding reports it.
            self.queue.drained.wait_for(&mut queued, Duration::from_secs(2));
        }
        *queued += bytes;
        drop(queued);
        self.writer.add_document(Queued { document, bytes, queue: self.queue.clone() })?;
        self.coverage.lock().insert(id);
        Ok(())
    }

    pub fn remove(&mut self, articles: &ArticleSet) {
        for id in articles.iter() {
            self.writer.delete_term(tantivy::Term::from_field_u64(self.fields.id, id.packed()));
        }
        *self.coverage.get_mut() -= articles;
    }

    pub fn commit(&mut self) -> Result<()> {
        let mut commit = self.writer.prepare_commit()?;
        commit.set_payload(&encode_coverage(self.coverage.get_mut()));
        commit.commit()?;
        Ok(())
    }

    /// Commits, and waits for segments to merge.
    pub fn finish(mut self) -> Result<()> {
        self.commit()?;
        Ok(self.writer.wait_merging_threads()?)
    }
}

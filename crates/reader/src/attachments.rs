//! The text of attached documents.

use serde::Serialize;
use topi_core::services::attachments::{self, Preview};

use crate::{Part, Reader, Result};

/// Has attachments read in a confined child process, which is this program run again. Call it
/// first in `main`: in such a child it does the reading, and never returns.
///
/// Without it they are read on a thread, with the same limits on size and nesting, but with none
/// that the system enforces on memory and time.
pub fn confine_attachment_readers() {
    attachments::serve_if_asked();
}

/// What a PDF, an office file or an archive says.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DocumentText {
    /// The [`Part::number`] of the attachment.
    pub part: usize,
    /// Its [`Part::filename`].
    pub filename: Option<String>,
    /// That of an archive lists its files, and then has each under its name.
    pub text: String,
    /// Why it was not read to its end, for people to read.
    pub problem: Option<String>,
}

impl Reader {
    /// The text that searches find in a part. `None` if the part is no document that topi reads.
    pub fn document_text(&self, part: &Part) -> Result<Option<DocumentText>> {
        if !attachments::is_document(&part.content) {
            return Ok(None);
        }
        let Preview { text, problem } = self
            .run_for_value(|task| Ok(self.client.attachments.preview_of(&part.content, task)?))?;
        let problem = Some(problem).filter(|it| !it.is_empty());
        Ok(Some(DocumentText { part: part.number, filename: part.filename.clone(), text, problem }))
    }
}

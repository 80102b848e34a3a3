//! Changing the messages in a mail file, from the first that is affected to its end.

use std::collections::HashMap;
use std::fs::File;
use std::path::Path;

use topi_model::mail::split_head;

use super::editor::HeadEditor;
use super::framed::Babyl;
use super::headers::OCCURRENCE;
use super::journal::StagedBytes;
use super::record::{Framing, MAX_HEAD_BYTES, Record};
use super::scan::Scan;
use crate::error::{Error, IoContext, Result};

/// What becomes of one message.
pub struct Change {
    pub index: usize,
    /// The record as it is to be. `None` drops the message.
    revised: Option<Record>,
    /// The message's occurrence no longer follows from the messages before it.
    is_pinned: bool,
}

/// `revise` may change a record's marks and Gnus' numbers, and says whether the message stays.
/// `has_own_key` tells those whose keys depend on their occurrence.
pub fn plan(
    scan: &Scan,
    revise: &dyn Fn(&mut Record) -> bool,
    has_own_key: &dyn Fn(&Record) -> bool,
) -> Vec<Change> {
    let mut changes = Vec::new();
    let mut last_kept: HashMap<u64, u32> = HashMap::new();
    for (record, index) in scan.messages().iter().zip(scan.records.len() - scan.messages().len()..)
    {
        let mut revised = record.clone();
        if !revise(&mut revised) {
            changes.push(Change { index, revised: None, is_pinned: false });
            continue;
        }
        let natural = last_kept.insert(record.digest, record.occurrence).map_or(0, |last| last + 1);
        let is_pinned = natural != record.occurrence && has_own_key(record);
        if revised != *record || (is_pinned && !changes.is_empty()) {
            changes.push(Change { index, revised: Some(revised), is_pinned });
        }
    }
    changes
}

/// The new start of a message, and how many of its old bytes that stands for.
fn revised_start(bytes: &[u8], old: &Record, new: &Record, is_pinned: bool) -> (Vec<u8>, usize) {
    let babyl = (old.place.framing == Framing::Babyl).then(|| Babyl::of(bytes));
    let extent = babyl.as_ref().map_or(0..split_head(bytes).0.len(), |babyl| babyl.head.clone());
    // The headers go on past what was read, so there is no telling where a header could be added.
    if extent.end == MAX_HEAD_BYTES {
        return (Vec::new(), 0);
    }
    let mut head = HeadEditor::new(&bytes[extent.clone()]);
    if new.marks != old.marks && babyl.is_none() {
        head.set_marks(new.marks);
    }
    if new.filed != old.filed {
        head.set_filed(&new.filed);
    }
    if is_pinned {
        head.set(OCCURRENCE, &new.occurrence.to_string());
    }
    let head = head.into_bytes();
    (babyl.map(|babyl| babyl.revised(new.marks, &head)).unwrap_or(head), extent.end)
}

/// Fails with [`Error::Moved`] if the file is not as `scan` has it. The caller holds its lock.
pub fn carry_out(old: &File, path: &Path, scan: &Scan, changes: &[Change]) -> Result<()> {
    let start_of = |record: &Record| {
        record.place.read(old, MAX_HEAD_BYTES as u64).during("read", path)?.ok_or(Error::Moved)
    };
    let Some(offset) = changes.first().map(|first| scan.records[first.index].frame) else {
        return Ok(());
    };
    let mut draft = StagedBytes::beside(path).during("make a new copy of", path)?;
    let mut copied = offset;
    for Change { index, revised, is_pinned } in changes {
        let (record, next) = (&scan.records[*index], scan.records.get(index + 1));
        let bytes = start_of(record)?;
        let (until, new_start, resume) = match revised {
            Some(revised) => {
                let (start, replaced) = revised_start(&bytes, record, revised, *is_pinned);
                (record.place.start, start, record.place.start + replaced as u64)
            }
            None => {
                next.map(start_of).transpose()?;
                (record.frame, Vec::new(), next.map_or(scan.length, |next| next.frame))
            }
        };
        draft.copy(old, copied, until).during("rewrite", path)?;
        draft.write(&new_start).during("rewrite", path)?;
        copied = resume;
    }
    draft.copy(old, copied, scan.length).during("rewrite", path)?;
    // A program that heeds no lock may have written meanwhile.
    if !scan.matches(&path.metadata().during("open", path)?) {
        return Err(Error::Moved);
    }
    draft.replace_tail(old, offset, scan.length).during("rewrite", path)
}

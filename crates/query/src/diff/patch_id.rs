//! What `git patch-id --stable` prints: a hash of a patch that leaves out line numbers and white
//! space, and does not depend on the order of the files.
//!
//! git counts a hunk's lines strictly, so a patch that was damaged in the mail has an id of some
//! part of it. That is kept here, since an archive has the same id for it.

use std::fmt;
use std::str::FromStr;

use sha1::{Digest, Sha1};

const BYTES: usize = 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PatchId(pub [u8; BYTES]);

impl fmt::Display for PatchId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

#[derive(Debug, thiserror::Error)]
#[error("a patch id has 40 hexadecimal digits")]
pub struct NotAPatchId;

impl FromStr for PatchId {
    type Err = NotAPatchId;

    fn from_str(text: &str) -> Result<Self, NotAPatchId> {
        if text.len() != 2 * BYTES || !starts_with_id(text.as_bytes()) {
            return Err(NotAPatchId);
        }
        let byte = |at: usize| u8::from_str_radix(&text[2 * at..][..2], 16).unwrap_or_default();
        Ok(Self(std::array::from_fn(byte)))
    }
}

fn starts_with_id(text: &[u8]) -> bool {
    text.get(..2 * BYTES).is_some_and(|id| id.iter().all(u8::is_ascii_hexdigit))
}

/// The id of each patch in `text`, which may be a mail's body, an mbox or the output of `git log -p`.
pub fn patch_ids(text: &[u8]) -> Vec<PatchId> {
    let (mut ids, mut patch, mut start) = (Vec::new(), None::<Patch>, 0);
    for end in memchr::memchr_iter(b'\n', text).map(|at| at + 1).chain([text.len()]) {
        let line = &text[std::mem::replace(&mut start, end)..end];
        if patch.is_none() && line.starts_with(b"diff ") {
            patch = Some(Patch::default());
        }
        if !line.is_empty() {
            ids.extend(patch.take_if(|patch| !patch.takes(line)).map(Patch::finish));
        }
    }
    ids.extend(patch.map(Patch::finish));
    ids
}

struct Patch<'a> {
    /// The sum of the hashes of the files so far.
    sum: PatchId,
    /// What is to be hashed of the present file.
    file: Vec<u8>,
    /// The lines that the hunk has still to give of the old file and of the new.
    old: i64,
    new: i64,
    /// The ids on the last `index` line, which stand for the content of a binary file.
    blobs: [&'a [u8]; 2],
    is_binary: bool,
}

/// The count of old lines while a file's header is read.
const IN_HEADER: i64 = -1;

impl Default for Patch<'_> {
    fn default() -> Self {
        let (sum, file, blobs) = Default::default();
        Self { sum, file, old: IN_HEADER, new: IN_HEADER, blobs, is_binary: false }
    }
}

impl<'a> Patch<'a> {
    /// `false` if the patch has ended before this line.
    fn takes(&mut self, line: &'a [u8]) -> bool {
        let starts = |text: &str| line.starts_with(text.as_bytes());
        let named = line.strip_prefix(b"commit ").or(line.strip_prefix(b"From "));
        if starts_with_id(named.unwrap_or(line)) {
            return false;
        }
        if starts("\\ ") && line.len() > 12 {
            return true;
        }
        if self.old == IN_HEADER {
            if starts("GIT binary patch") || starts("Binary files") {
                (self.is_binary, self.old) = (true, 0);
                self.file.extend(self.blobs.concat());
                self.end_file();
                return true;
            } else if let Some(ids) = line.strip_prefix(b"index ") {
                if let Some(at) = memchr::memmem::find(ids, b"..") {
                    let after = ids[at + 2..].split(|&byte| byte == b' ' || byte == b'\n').next();
                    self.blobs = [&ids[..at], after.unwrap_or_default()];
                }
                return true;
            } else if starts("--- ") {
                // The `---` and `+++` lines then count as a hunk of one line each.
                (self.old, self.new) = (1, 1);
            } else if !line[0].is_ascii_alphabetic() {
                return false;
            }
        }
        if self.is_binary {
            if starts("diff ") {
                (self.is_binary, self.old) = (false, IN_HEADER);
            }
            return true;
        }
        if (self.old, self.new) == (0, 0) {
            if let Some(ranges) = line.strip_prefix(b"@@ -") {
                let rest;
                (self.old, rest) = range_length(ranges);
                if let Some(range) = rest.strip_prefix(b" +") {
                    self.new = range_length(range).0;
                }
                return true;
            } else if !starts("diff ") {
                return false;
            }
            self.end_file();
            (self.old, self.new) = (IN_HEADER, IN_HEADER);
        }
        self.old -= i64::from(matches!(line[0], b'-' | b' '));
        self.new -= i64::from(matches!(line[0], b'+' | b' '));
        self.add_without_space(line);
        true
    }

    fn add_without_space(&mut self, line: &[u8]) {
        // Writing every byte, and moving on only past those that stay, spares a branch on each.
        let mut end = self.file.len();
        self.file.extend_from_slice(line);
        let file = &mut self.file[..];
        for &byte in line {
            file[end] = byte;
            end +=
                usize::from((byte != b' ') & (byte != b'\t') & (byte != b'\n') & (byte != b'\r'));
        }
        self.file.truncate(end);
    }

    fn end_file(&mut self) {
        let mut carry = 0;
        for (sum, byte) in self.sum.0.iter_mut().zip(Sha1::digest(&self.file)) {
            [*sum, carry] = (u16::from(*sum) + u16::from(byte) + u16::from(carry)).to_le_bytes();
        }
        self.file.clear();
    }

    fn finish(mut self) -> PatchId {
        self.end_file();
        self.sum
    }
}

/// Reads `12,3` or `12`, and gives the number of lines and what follows.
fn range_length(text: &[u8]) -> (i64, &[u8]) {
    let digits = |text: &[u8]| text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let rest = &text[digits(text)..];
    let Some(rest) = rest.strip_prefix(b",") else { return (1, rest) };
    let (length, rest) = rest.split_at(digits(rest));
    let length = str::from_utf8(length).ok().and_then(|it| it.parse::<u32>().ok());
    (length.unwrap_or_default().into(), rest)
}

//! Changing a mail file in place, so that a change that is cut off can be finished or taken back.
//!
//! The file must stay the same file: a deliverer such as Postfix opens it first and then waits for
//! its lock, and would write into one that had been replaced. So the new bytes go first to a file
//! beside it, `.NAME.topi-new`, and whoever next locks the mail file clears up after a crash.
//!
//! A rewrite lengthens the mail file by a *seal*, renames the new bytes to `.NAME.topi-redo`, copies
//! them in, and cuts the seal off. What follows a seal was delivered after the crash.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use crate::files::folder_of;

const DRAFT: &str = "topi-new";
const REDO: &str = "topi-redo";

const APPEND: u64 = u64::from_le_bytes(*b"\nappend\n");
const REWRITE: u64 = u64::from_le_bytes(*b"\nrewrite");
const PLAN_BYTES: u64 = 40;

/// A separator of later mail may agree for so long with what a torn append was about to write.
const SEPARATOR_BYTES: u64 = 80;

/// `real` has no links in it.
fn beside(real: &Path, suffix: &str) -> PathBuf {
    let mut name = std::ffi::OsString::from(".");
    name.extend([real.file_name().unwrap_or_default(), ".".as_ref(), suffix.as_ref()]);
    real.with_file_name(name)
}

/// In a shared folder, a stranger's file must not say what goes into the mail file.
fn is_left(real: &Path, suffix: &str) -> bool {
    beside(real, suffix).symlink_metadata().is_ok_and(|left| {
        left.is_file()
            && (left.uid() == rustix::process::geteuid().as_raw()
                || real.metadata().is_ok_and(|mail| mail.uid() == left.uid()))
    })
}

/// Whether a change is under way, or was cut off.
pub fn is_unfinished(path: &Path) -> bool {
    path.canonicalize().is_ok_and(|real| is_left(&real, DRAFT) || is_left(&real, REDO))
}

/// What becomes of the new bytes. It is written after them.
#[derive(Clone, Copy)]
struct Plan {
    kind: u64,
    /// Where in the mail file the new bytes go.
    offset: u64,
    size: u64,
    old_length: u64,
    nonce: u64,
}

impl Plan {
    /// Reads the plan at the end of `saved`. `None` unless that was written to its end.
    fn of(saved: &File) -> io::Result<Option<Self>> {
        let Some(start) = saved.metadata()?.len().checked_sub(PLAN_BYTES) else { return Ok(None) };
        let mut words = [[0; 8]; 5];
        saved.read_exact_at(words.as_flattened_mut(), start)?;
        let [kind, offset, size, old_length, nonce] = words.map(u64::from_le_bytes);
        let is_sound = [APPEND, REWRITE].contains(&kind)
            && size == start
            && offset <= old_length
            && old_length < 1 << 62;
        Ok(is_sound.then_some(Self { kind, offset, size, old_length, nonce }))
    }

    fn new_length(&self) -> u64 {
        self.offset + self.size
    }

    /// The nonce in spaces and tabs, which do no harm if they stay at the end of a message.
    fn seal(&self) -> Vec<u8> {
        let bits = (0..64).map(|bit| if self.nonce >> bit & 1 == 1 { b'\t' } else { b' ' });
        bits.chain(*b"\n\n").collect()
    }

    /// Padding that takes the room that the file will need, and ends in a seal that the copy cannot reach.
    /// The seal at its start tells a part of it from mail.
    fn extension(&self) -> Vec<u8> {
        let room = vec![b'\n'; self.new_length().saturating_sub(self.old_length) as usize];
        [self.seal(), room, self.seal()].concat()
    }
}

/// Copies a range of one file to another, in the kernel.
fn copy(mut from: &File, start: u64, end: u64, mut to: &File) -> io::Result<()> {
    from.seek(SeekFrom::Start(start))?;
    let copied = io::copy(&mut from.take(end - start), &mut to)?;
    if copied == end - start { Ok(()) } else { Err(ErrorKind::UnexpectedEof.into()) }
}

/// Reads `most` bytes from `start`, or fewer where the file ends.
fn bytes_at(mut file: &File, start: u64, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(start))?;
    file.take(most).read_to_end(&mut bytes).map(|_| bytes)
}

/// How many of the new bytes are in their place.
fn written(file: &File, saved: &File, plan: &Plan) -> io::Result<u64> {
    let mut done = 0;
    loop {
        let wanted = bytes_at(saved, done, (plan.size - done).min(1 << 20))?;
        let there = bytes_at(file, plan.offset + done, wanted.len() as u64)?;
        let same = wanted.iter().zip(&there).take_while(|(a, b)| a == b).count();
        done += same as u64;
        if same < wanted.len() || wanted.is_empty() {
            return Ok(done);
        }
    }
}

/// New bytes for a mail file, which the caller has locked.
pub struct StagedBytes {
    file: File,
    real: PathBuf,
    /// Whether recovery needs the file, so that it must not be removed.
    is_needed: bool,
}

impl StagedBytes {
    pub fn beside(path: &Path) -> io::Result<Self> {
        let (real, mut options) = (path.canonicalize()?, OpenOptions::new());
        let file = options.write(true).create_new(true).mode(0o600).open(beside(&real, DRAFT))?;
        Ok(Self { file, real, is_needed: false })
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)
    }

    pub fn copy(&mut self, from: &File, start: u64, end: u64) -> io::Result<()> {
        copy(from, start, end, &self.file)
    }

    fn close(&mut self, kind: u64, offset: u64, old_length: u64) -> io::Result<Plan> {
        let (size, nonce) = (self.file.stream_position()?, fastrand::u64(..));
        self.write([kind, offset, size, old_length, nonce].map(u64::to_le_bytes).as_flattened())?;
        Ok(Plan { kind, offset, size, old_length, nonce })
    }

    /// Puts the bytes in place of those of `file` from `offset` to `old_length`, where it ends.
    pub fn replace_tail(mut self, file: &File, offset: u64, old_length: u64) -> io::Result<()> {
        let plan = self.close(REWRITE, offset, old_length)?;
        self.file.sync_all()?;
        if file.metadata()?.len() != old_length {
            return Err(io::Error::other("a program that heeds no lock is writing to it"));
        }
        let real = self.real.clone();
        let begun = (file.write_all_at(&plan.extension(), old_length))
            .and_then(|()| file.sync_all())
            .and_then(|()| fs::rename(beside(&real, DRAFT), beside(&real, REDO)));
        self.is_needed = begun.is_err() && file.set_len(old_length).is_err();
        begun?;
        drop(self);
        File::open(folder_of(&real))?.sync_all()?;
        finish_rewrite(file, &real)
    }
}

impl Drop for StagedBytes {
    fn drop(&mut self) {
        if !self.is_needed {
            fs::remove_file(beside(&self.real, DRAFT)).ok();
        }
    }
}

/// Writes `text` at `offset`, where `file` ends. Does not wait for the disk.
pub fn append(file: &File, path: &Path, offset: u64, text: &[u8]) -> io::Result<()> {
    let mut draft = match StagedBytes::beside(path) {
        // As in /var/mail, where a file can be added to but none made.
        Err(error) if error.kind() == ErrorKind::PermissionDenied => None,
        draft => Some(draft?),
    };
    if let Some(draft) = &mut draft {
        draft.write(text)?;
        draft.close(APPEND, offset, offset)?;
    }
    let written = file.write_all_at(text, offset);
    let is_torn = written.is_err() && file.set_len(offset).is_err();
    if let Some(draft) = &mut draft {
        draft.is_needed = is_torn;
    }
    written
}

/// Clears up after a change that was cut off. The caller has just locked `file`.
pub fn recover(file: &File, path: &Path) -> io::Result<()> {
    let real = path.canonicalize()?;
    if is_left(&real, DRAFT) {
        let draft = beside(&real, DRAFT);
        let saved = File::open(&draft)?;
        match Plan::of(&saved)? {
            Some(plan) if plan.kind == APPEND => remove_fragment(file, &real, &saved, &plan)?,
            Some(plan) => remove_extension(file, &plan)?,
            None => {}
        }
        if is_left(&real, DRAFT) {
            fs::remove_file(draft)?;
        }
    }
    if is_left(&real, REDO) { finish_rewrite(file, &real) } else { Ok(()) }
}

fn cut(file: &File, length: u64) -> io::Result<()> {
    file.set_len(length).and_then(|()| file.sync_all())
}

/// Removes what a torn append wrote, and nothing that differs from it.
fn remove_fragment(file: &File, real: &Path, saved: &File, plan: &Plan) -> io::Result<()> {
    let (done, length) = (written(file, saved, plan)?, file.metadata()?.len());
    if done == 0 || done == plan.size {
        return Ok(());
    } else if plan.offset + done == length {
        return cut(file, plan.offset);
    }
    // Mail was delivered after the crash, perhaps in the middle of the fragment's last line.
    let near = done.saturating_sub(SEPARATOR_BYTES);
    let around = bytes_at(file, plan.offset + near, done - near + b"\n\nFrom ".len() as u64)?;
    let start = bytes_at(saved, 0, 2)?;
    let empty_lines = &start[..start.iter().take_while(|&&byte| byte == b'\n').count()];
    let late = memchr::memmem::rfind(&around, b"From ").map(|at| near + at as u64);
    let Some(late) = late.filter(|&late| late > empty_lines.len() as u64) else { return Ok(()) };
    fs::remove_file(beside(real, DRAFT))?;
    let mut draft = StagedBytes::beside(real)?;
    draft.write(empty_lines)?;
    draft.copy(file, plan.offset + late, length)?;
    draft.replace_tail(file, plan.offset, length)
}

/// Takes the padding off again, for a rewrite that had not begun to copy.
fn remove_extension(file: &File, plan: &Plan) -> io::Result<()> {
    let extension = plan.extension();
    let there = bytes_at(file, plan.old_length, extension.len() as u64 + 1)?;
    if !there.is_empty() && extension.starts_with(&there) {
        cut(file, plan.old_length)?;
    }
    Ok(())
}

fn finish_rewrite(mut file: &File, real: &Path) -> io::Result<()> {
    let redo = beside(real, REDO);
    let saved = File::open(&redo)?;
    let damaged = || io::Error::other(format!("{} is damaged", redo.display()));
    let plan = Plan::of(&saved)?.ok_or_else(damaged)?;
    let (seal, end) = (plan.seal(), plan.old_length + plan.extension().len() as u64);
    if bytes_at(file, end - seal.len() as u64, seal.len() as u64)? != seal {
        let is_done = written(file, &saved, &plan)? == plan.size;
        return if is_done { fs::remove_file(redo) } else { salvage(real, &plan) };
    }
    file.seek(SeekFrom::Start(plan.offset))?;
    copy(&saved, 0, plan.size, file)?;
    file.sync_all()?;
    let length = file.metadata()?.len();
    if length > end {
        let mut draft = StagedBytes::beside(real)?;
        draft.copy(&saved, 0, plan.size)?;
        draft.copy(file, end, length)?;
        return draft.replace_tail(file, plan.offset, length);
    }
    cut(file, plan.new_length())?;
    fs::remove_file(redo)
}

/// Another program has rewritten the half-changed file, so the new bytes have no place in it.
/// They may hold the only whole copy of some messages.
fn salvage(real: &Path, plan: &Plan) -> io::Result<()> {
    let mut kept = real.as_os_str().to_owned();
    kept.push(format!("-recovered-{:08x}", plan.nonce as u32));
    fs::rename(beside(real, REDO), &kept)?;
    cut(&OpenOptions::new().write(true).open(&kept)?, plan.size)?;
    Err(io::Error::other(format!(
        "another program has changed it since; any message that it lacks is in {}",
        kept.display()
    )))
}

//! What Gnus keeps in a Maildir's `.nnmaildir`: each article's number, in `nov/BASE`, and the
//! marks that have no flag, as the files `marks/MARK/BASE`.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use topi_model::{Mark, MarkEdit, MarkSet, Number};

use crate::error::{IoContext, Result};
use crate::files::{make_folders, sync_folder};

pub const FOLDER: &str = ".nnmaildir";

/// The marks that are kept in `.nnmaildir`.
pub const HELD: MarkSet = MarkSet::of(&[Mark::Dormant, Mark::Expirable, Mark::Saved]);

/// The folder of each mark. Before Emacs 24, the marks that have a flag were kept here too.
const MARKS: [(&str, Mark); 7] = [
    ("dormant", Mark::Dormant),
    ("expire", Mark::Expirable),
    ("save", Mark::Saved),
    ("read", Mark::Read),
    ("tick", Mark::Ticked),
    ("reply", Mark::Replied),
    ("forward", Mark::Forwarded),
];

pub fn is_in(maildir: &Path) -> bool {
    maildir.join(FOLDER).is_dir()
}

/// The folders of marks that exist. There are none in a Maildir that Gnus has not been in.
pub fn mark_folders(maildir: &Path) -> Vec<(PathBuf, Mark)> {
    let all = if is_in(maildir) { &MARKS[..] } else { &[] };
    all.iter().map(|&(name, mark)| (maildir.join(FOLDER).join("marks").join(name), mark)).collect()
}

/// The marks of each article, by its base name.
pub fn marks(maildir: &Path) -> Result<HashMap<Vec<u8>, MarkSet>> {
    let mut marks: HashMap<Vec<u8>, MarkSet> = HashMap::new();
    for (folder, mark) in mark_folders(maildir) {
        let entries = match fs::read_dir(&folder) {
            Err(error) if error.kind() == ErrorKind::NotFound => continue,
            entries => entries.during("list", &folder)?,
        };
        for entry in entries {
            let own =
                marks.entry(entry.during("list", &folder)?.file_name().into_vec()).or_default();
            *own = *own | mark.into();
        }
    }
    Ok(marks)
}

pub fn set_marks(maildir: &Path, base: &[u8], edit: MarkEdit) -> Result<()> {
    if !(edit.add & HELD).is_empty() {
        make_folders(&maildir.join(FOLDER))?;
    }
    for (folder, mark) in mark_folders(maildir) {
        let file = folder.join(OsStr::from_bytes(base));
        if (edit.add & HELD).has(mark) {
            make_folders(&folder)?;
            File::options().append(true).create(true).open(&file).during("create", &file)?;
        } else if edit.remove.has(mark) {
            remove(&file)?;
            remove(&folder.join(OsStr::from_bytes(super::name::stem(base))))?;
        }
    }
    Ok(())
}

fn remove(file: &Path) -> Result<()> {
    match fs::remove_file(file) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        removed => removed.during("remove", file),
    }
}

fn overview_file(maildir: &Path, base: &[u8]) -> PathBuf {
    maildir.join(FOLDER).join("nov").join(OsStr::from_bytes(base))
}

/// Removes Gnus' files about an article that has gone.
pub fn forget(maildir: &Path, base: &[u8]) -> Result<()> {
    remove(&overview_file(maildir, base))?;
    let all = MARKS.into_iter().map(|(_, mark)| mark).collect();
    set_marks(maildir, base, MarkEdit { add: MarkSet::NONE, remove: all })
}

pub fn sync(maildir: &Path) -> Result<()> {
    let folders = mark_folders(maildir).into_iter().filter(|(folder, _)| folder.is_dir());
    folders.into_iter().try_for_each(|(folder, _)| sync_folder(&folder))
}

/// Gnus' number for an article. Its overview file starts `[1 NUMBER "<message-id>"`.
pub fn number(maildir: &Path, base: &[u8]) -> Option<Number> {
    let mut start = [0; 32];
    let length = File::open(overview_file(maildir, base)).ok()?.read(&mut start).ok()?;
    String::from_utf8_lossy(&start[..length]).strip_prefix("[1 ")?.split(' ').next()?.parse().ok()
}

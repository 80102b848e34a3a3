//! Where mail lies between its source and its groups.
//!
//! It is a Maildir, so that any mail program can get at it. A message is in `new` until its
//! delivery is first tried, then in `cur`, and afterwards for a while in the Maildir `kept`.

use std::fs::{self, File, OpenOptions};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use topi_backends::Stored;
use topi_model::{Mark, MarkSet};
use topi_system::files::make_private_folder;

use crate::error::IoContext;
use crate::{MessageKey, Result};

const FLAGS: [(char, Mark); 4] =
    [('F', Mark::Ticked), ('P', Mark::Forwarded), ('R', Mark::Replied), ('S', Mark::Read)];
const KEPT: &str = "kept/cur";
/// For each waiting message that has keywords, a file named by its key, with one on each line.
const KEYWORDS: &str = "keywords";

/// The marks in a Maildir file's name that go with a fetched message.
pub(crate) fn marks_in_name(name: &str) -> MarkSet {
    let flags = name.rsplit_once(":2,").map_or("", |(_, flags)| flags);
    let flags = flags.split(',').next().unwrap_or_default();
    FLAGS.iter().filter(|(flag, _)| flags.contains(*flag)).map(|(_, mark)| *mark).collect()
}

/// What a folder holds, in order of name.
pub(crate) fn entries_of(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).during("list", folder)?;
    let paths = entries.map(|entry| entry.map(|entry| entry.path()).during("list", folder));
    let mut paths = paths.collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

pub(crate) fn sync(path: &Path) -> Result<()> {
    File::open(path).and_then(|file| file.sync_all()).during("write", path)
}

pub(crate) fn create_private(path: &Path) -> Result<File> {
    let mut options = OpenOptions::new();
    options.write(true).create(true).truncate(true).mode(0o600).open(path).during("write", path)
}

/// A message in the box. Its file is named `TIME.ORDER.KEY[,G=GROUP]:2,FLAGS`.
#[derive(Clone, Debug)]
pub struct PendingMessage {
    pub name: String,
    pub key: MessageKey,
    /// When it was fetched, in seconds since 1970.
    pub arrival: i64,
    /// Where its source says it belongs.
    pub group: Option<String>,
    pub marks: MarkSet,
    /// A delivery was begun, so some of its groups may have it already.
    pub was_tried: bool,
}

impl PendingMessage {
    fn at(path: &Path, was_tried: bool) -> Option<Self> {
        let name = path.file_name()?.to_str()?;
        let base = name.rsplit_once(":2,")?.0;
        let (base, group) = match base.split_once(",G=") {
            Some((base, group)) => (base, Some(group.to_owned())),
            None => (base, None),
        };
        Some(Self {
            name: name.into(),
            key: MessageKey(base.rsplit_once('.')?.1.into()),
            arrival: base.split_once('.')?.0.parse().ok()?,
            group,
            marks: marks_in_name(name),
            was_tried,
        })
    }
}

/// The crash box. Whoever opens it must be its only user.
pub struct CrashBox {
    folder: PathBuf,
    opened: Timestamp,
    added: u64,
    /// The names of the messages that are written but not yet synced.
    unsynced: Vec<String>,
    keyword_files: Vec<PathBuf>,
}

impl CrashBox {
    pub fn open(folder: PathBuf) -> Result<Self> {
        // Whatever is there is still in its source too.
        fs::remove_dir_all(folder.join("tmp")).ok();
        for inner in ["tmp", "new", "cur", "output", KEYWORDS, KEPT].map(|inner| folder.join(inner))
        {
            make_private_folder(&inner).during("create", &inner)?;
        }
        let (unsynced, keyword_files) = Default::default();
        Ok(Self { folder, opened: Timestamp::now(), added: 0, unsynced, keyword_files })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// A folder for files that need not outlast this run.
    pub(crate) fn scratch(&self) -> PathBuf {
        self.folder.join("tmp")
    }

    /// A name that sorts after all given before.
    pub(crate) fn fresh_name(&mut self) -> String {
        self.added += 1;
        let (seconds, micros) = (self.opened.as_second(), self.opened.subsec_microsecond());
        format!("{seconds}.M{micros:06}Q{:09}", self.added)
    }

    /// The message is safe only after [`Self::commit`].
    pub(crate) fn add(
        &mut self,
        key: &MessageKey,
        bytes: &[u8],
        marks: MarkSet,
        group: Option<&str>,
    ) -> Result<()> {
        let flags: String =
            FLAGS.iter().filter(|(_, mark)| marks.has(*mark)).map(|(flag, _)| flag).collect();
        let group = group.map(|group| format!(",G={group}")).unwrap_or_default();
        let name = format!("{}.{}{group}:2,{flags}", self.fresh_name(), key.0);
        let path = self.scratch().join(&name);
        create_private(&path)?.write_all(bytes).during("write", &path)?;
        self.unsynced.push(name);
        Ok(())
    }

    fn keyword_file(&self, key: &MessageKey) -> PathBuf {
        self.folder.join(KEYWORDS).join(&key.0)
    }

    pub(crate) fn add_keywords(&mut self, key: &MessageKey, keywords: &[&str]) -> Result<()> {
        let path = self.keyword_file(key);
        create_private(&path)?.write_all(keywords.join("\n").as_bytes()).during("write", &path)?;
        self.keyword_files.push(path);
        Ok(())
    }

    pub fn keywords(&self, message: &PendingMessage) -> Result<Vec<String>> {
        let path = self.keyword_file(&message.key);
        match fs::read_to_string(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
            text => Ok(text.during("read", &path)?.lines().map(String::from).collect()),
        }
    }

    /// Makes the added messages safe. Syncing many files in a row costs little more than syncing
    /// one.
    pub(crate) fn commit(&mut self) -> Result<()> {
        let (scratch, new) = (self.scratch(), self.folder.join("new"));
        for name in &self.unsynced {
            sync(&scratch.join(name))?;
        }
        if !self.keyword_files.is_empty() {
            for path in self.keyword_files.drain(..) {
                sync(&path)?;
            }
            sync(&self.folder.join(KEYWORDS))?;
        }
        for name in self.unsynced.drain(..) {
            fs::rename(scratch.join(&name), new.join(&name)).during("write", &new)?;
        }
        sync(&new)
    }

    /// The messages that wait for delivery, oldest first.
    pub fn waiting(&self) -> Result<Vec<PendingMessage>> {
        let mut waiting = Vec::new();
        for (inner, was_tried) in [("cur", true), ("new", false)] {
            let paths = entries_of(&self.folder.join(inner))?;
            waiting.extend(paths.iter().filter_map(|path| PendingMessage::at(path, was_tried)));
        }
        waiting.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(waiting)
    }

    fn tried(&self, message: &PendingMessage) -> PathBuf {
        self.folder.join("cur").join(&message.name)
    }

    /// Reads a message in order to deliver it.
    pub fn take_up(&self, message: &PendingMessage) -> Result<Stored> {
        let path = self.tried(message);
        if !message.was_tried {
            fs::rename(self.folder.join("new").join(&message.name), &path).during("move", &path)?;
        }
        Ok(Stored { bytes: fs::read(&path).during("read", &path)?, arrival: message.arrival })
    }

    /// Moves a message to `kept`, once it has been taken up and is in all its groups.
    pub fn settle(&self, message: &PendingMessage) -> Result<()> {
        let path = self.tried(message);
        fs::rename(&path, self.folder.join(KEPT).join(&message.name)).during("move", &path)?;
        fs::remove_file(self.keyword_file(&message.key)).ok();
        Ok(())
    }

    /// Removes the settled messages that were fetched at `time` or earlier.
    pub fn discard_kept(&self, time: i64) -> Result<()> {
        let mut old = entries_of(&self.folder.join(KEPT))?;
        old.retain(|path| PendingMessage::at(path, true).is_some_and(|kept| kept.arrival <= time));
        old.iter().try_for_each(|path| fs::remove_file(path).during("remove", path))
    }
}

//! Changing a Maildir without ever overwriting a message.

use std::fs::{self, DirBuilder, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::time::{Duration, UNIX_EPOCH};

use topi_model::{MarkEdit, MarkSet};

use super::name::{FLAGS, FileName, OWN_SUFFIX};
use super::{Maildir, file_path, gnus, is_maildir, keywords, no_maildir};
use crate::error::{IoContext, Result};
use crate::files::{folder_of, is_protected, rename_to_unused, sync_folder};
use crate::{Stored, Writer};

impl Maildir {
    fn held_for_gnus(&self) -> MarkSet {
        if self.is_shared_with_gnus.load(Ordering::Relaxed) { gnus::HELD } else { MarkSet::NONE }
    }
}

impl Writer for Maildir {
    fn held_marks(&self) -> MarkSet {
        FLAGS.iter().map(|&(_, mark)| mark).collect::<MarkSet>() | self.held_for_gnus()
    }

    fn can_remove_from(&self, group: &str) -> bool {
        let is_closed =
            |maildir: PathBuf| ["cur", "new"].iter().any(|it| is_protected(&maildir.join(it)));
        !self.path(group).is_ok_and(is_closed)
    }

    fn set_marks(&self, group: &str, place: &[u8], edit: MarkEdit) -> Result<Vec<u8>> {
        let maildir = self.path(group)?;
        let new_place = FileName::of(place).edited(edit);
        rename(&maildir, place, &new_place)?;
        gnus::set_marks(&maildir, FileName::of(place).base, edit)?;
        Ok(new_place)
    }

    fn set_tag(&self, group: &str, place: &[u8], tag: &str, on: bool) -> Result<Option<Vec<u8>>> {
        let maildir = self.path(group)?;
        let flag = if on {
            keywords::flags_for(&maildir, &[tag])?.pop()
        } else {
            keywords::Keywords::read(&maildir)?.flag_of(tag)
        };
        let Some(flag) = flag else { return Ok(None) };
        let new_place = FileName::of(place).with_flag(flag, on);
        rename(&maildir, place, &new_place).map(|()| Some(new_place))
    }

    /// The name is always fresh: a syncer's `,U=` from another folder would collide here.
    fn add(&self, group: &str, message: &Stored, marks: MarkSet, tags: &[&str]) -> Result<Vec<u8>> {
        let maildir = self.path(group)?;
        // The Maildir's disk may have been unmounted since it was found.
        if !is_maildir(&maildir) {
            return Err(no_maildir(&maildir));
        }
        let now = jiff::Timestamp::now();
        let (seconds, micros, process) =
            (now.as_second(), now.subsec_microsecond(), std::process::id());
        let base =
            format!("{seconds}.M{micros:06}P{process}R{:016x}{OWN_SUFFIX}", fastrand::u64(..));
        let flags = keywords::flags_for(&maildir, tags)?;
        let place = FileName::new(base.as_bytes(), &flags)
            .edited(MarkEdit { add: marks, remove: MarkSet::NONE });

        make_folder(&maildir.join("tmp"))?;
        make_folder(&maildir.join("cur"))?;
        let draft = maildir.join("tmp").join(&base);
        let delivered = write_new(&draft, message)
            .and_then(|()| rename_to_unused(&draft, &file_path(&maildir, &place)));
        if delivered.is_err() {
            fs::remove_file(&draft).ok();
        }
        delivered.during("write", &draft)?;
        let add = marks & self.held_for_gnus();
        if !add.is_empty() {
            gnus::set_marks(&maildir, base.as_bytes(), MarkEdit { add, remove: MarkSet::NONE })?;
        }
        Ok(base.into())
    }

    fn remove(&self, group: &str, place: &[u8]) -> Result<()> {
        let maildir = self.path(group)?;
        let path = file_path(&maildir, place);
        fs::remove_file(&path).or_moved("remove", &path)?;
        gnus::forget(&maildir, FileName::of(place).base)
    }

    fn flush(&self, group: &str) -> Result<()> {
        let maildir = self.path(group)?;
        for folder in ["cur", "new"].map(|name| maildir.join(name)).iter().filter(|f| f.is_dir()) {
            sync_folder(folder)?;
        }
        gnus::sync(&maildir)
    }

    fn create_group(&self, name: &str) -> Result<()> {
        self.create(name)
    }

    fn rename_group(&self, group: &str, new_name: &str) -> Result<Vec<(String, String)>> {
        self.rename(group, new_name)
    }

    fn check_deletable(&self, group: &str) -> Result<()> {
        self.inner_path(group).map(drop)
    }

    fn delete_group(&self, group: &str) -> Result<()> {
        self.delete(group)
    }
}

fn rename(maildir: &Path, place: &[u8], new_place: &[u8]) -> Result<()> {
    let from = file_path(maildir, place);
    if new_place == place {
        // The name may be out of date, and the real one lack the edit.
        return from.symlink_metadata().or_moved("find", &from).map(drop);
    }
    make_folder(&maildir.join("cur"))?;
    rename_to_unused(&from, &file_path(maildir, new_place)).or_moved("rename", &from)
}

fn make_folder(path: &Path) -> Result<()> {
    match DirBuilder::new().mode(0o700).create(path) {
        Err(_) if path.is_dir() => Ok(()),
        made => made.during("create", path).and_then(|()| sync_folder(folder_of(path))),
    }
}

fn write_new(path: &Path, message: &Stored) -> io::Result<()> {
    let mut file = OpenOptions::new().write(true).create_new(true).mode(0o600).open(path)?;
    file.write_all(&message.bytes)?;
    if let Ok(seconds @ 1..) = message.arrival.try_into() {
        file.set_modified(UNIX_EPOCH + Duration::from_secs(seconds))?;
    }
    file.sync_all()
}

//! Finding the groups under a folder, and remembering which path each name stands for.

use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::io::{self, ErrorKind::NotFound, ErrorKind::PermissionDenied};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use parking_lot::RwLock;
use rustix::fs::{Access, access};
use rustix::io::Errno;
use topi_model::text::safe_line;

use crate::error::{Error, IoContext, Result};

const MAX_DEPTH: usize = 32;
/// File systems allow 255, and locks and tables add to a name.
const MAX_SECTION_BYTES: usize = 200;

#[derive(Default)]
pub struct GroupPaths(RwLock<BTreeMap<String, PathBuf>>);

impl GroupPaths {
    /// Remembers the paths under printable, distinct names, and gives those.
    pub fn remember(&self, found: impl IntoIterator<Item = (String, PathBuf)>) -> Vec<String> {
        let mut named = BTreeMap::new();
        let mut names = Vec::new();
        for (name, path) in found {
            let name = safe_line(&name);
            let (mut free, mut count) = (name.to_string(), 1);
            while named.contains_key(&free) {
                count += 1;
                free = format!("{name}<{count}>");
            }
            named.insert(free.clone(), path);
            names.push(free);
        }
        self.0.write().append(&mut named);
        names
    }

    /// Forgets all paths, for when groups have been renamed or deleted.
    pub fn forget(&self) {
        self.0.write().clear();
    }

    /// `discover` runs if the name is not known yet.
    pub fn path(&self, name: &str, discover: impl Fn() -> Result<Vec<String>>) -> Result<PathBuf> {
        let known = || self.0.read().get(name).cloned();
        if known().is_none() {
            discover()?;
        }
        known().ok_or_else(|| Error::NoSuchGroup(name.into()))
    }
}

/// Calls `visit` with everything under `root`, in name order, and with whether it is a folder.
/// `visit` answers whether to look inside. Links are followed, but no folder is entered twice.
pub fn walk(root: &Path, visit: impl FnMut(&Path, bool) -> bool) -> Result<()> {
    walk_among(root, |_| true, visit)
}

/// Like [`walk`], without a further look at the entries that are not wanted.
pub fn walk_among(
    root: &Path,
    is_wanted: fn(&fs::DirEntry) -> bool,
    mut visit: impl FnMut(&Path, bool) -> bool,
) -> Result<()> {
    let identity = |meta: fs::Metadata| (meta.dev(), meta.ino());
    let mut seen = HashSet::from([identity(root.join(".").metadata().during("open", root)?)]);
    let mut pending = vec![(root.to_owned(), 0)];
    while let Some((folder, depth)) = pending.pop() {
        let entries = match fs::read_dir(&folder) {
            Ok(entries) => entries,
            // `visit` has seen this folder, and its failure is no reason to hide the rest.
            Err(error) if depth > 0 && matches!(error.kind(), NotFound | PermissionDenied) => {
                continue;
            }
            Err(error) => return Err(error).during("open", &folder),
        };
        let entries: Vec<_> = entries.collect::<io::Result<_>>().during("list", &folder)?;
        let is_link = |entry: &fs::DirEntry| entry.file_type().is_ok_and(|kind| kind.is_symlink());
        let mut paths = Vec::from_iter(
            entries.into_iter().filter(is_wanted).map(|it| (is_link(&it), it.path())),
        );
        paths.sort_unstable();
        for (_, path) in paths {
            let Ok(meta) = path.metadata() else { continue };
            if meta.is_file() {
                visit(&path, false);
            } else if meta.is_dir()
                && seen.insert(identity(meta))
                && visit(&path, true)
                && depth < MAX_DEPTH
            {
                pending.push((path, depth + 1));
            }
        }
    }
    Ok(())
}

/// Whether an entry may be a folder, as far as its parent's listing tells.
pub fn may_be_folder(entry: &fs::DirEntry) -> bool {
    entry.file_type().is_ok_and(|kind| !kind.is_file())
}

/// Calls `visit` with each folder under `root` that is not hidden, and looks at no file.
pub fn walk_folders(root: &Path, mut visit: impl FnMut(&Path)) -> Result<()> {
    walk_among(root, may_be_folder, |path, is_folder| {
        let is_wanted = is_folder && !is_hidden(path);
        if is_wanted {
            visit(path);
        }
        is_wanted
    })
}

/// Whether a folder may hold mail that cannot be seen.
pub fn is_closed(folder: &Path) -> bool {
    !folder.ends_with("lost+found")
        && access(folder, Access::READ_OK | Access::EXEC_OK) == Err(Errno::ACCESS)
}

pub fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

pub fn unfit_name(name: &str, reason: &str) -> Error {
    Error::Unfit(format!("a group cannot be called \"{name}\" here: {reason}"))
}

/// The path from a store's root for a group whose name has a folder between each `separator`.
pub fn relative_path(name: &str, separator: char) -> Result<PathBuf> {
    let sections: Vec<&str> = name.split(separator).collect();
    let reason = if separator != '/' && name.contains('/') {
        format!("write {separator} between its parts, not /")
    } else if sections.iter().any(|section| section.is_empty() || section.starts_with('.')) {
        "no part of the name may be empty or start with a dot".into()
    } else if sections.iter().any(|section| section.len() > MAX_SECTION_BYTES) {
        format!("a part of the name is over the limit of {MAX_SECTION_BYTES} bytes")
    } else if sections.len() > MAX_DEPTH {
        format!("it has over {MAX_DEPTH} parts")
    } else {
        return Ok(sections.into_iter().collect());
    };
    Err(unfit_name(name, &reason))
}

/// The old and new names of `group` and of those under it. Fails if a new one is taken.
pub fn renamings(
    names: &[String],
    group: &str,
    new_name: &str,
    separators: &[char],
) -> Result<Vec<(String, String)>> {
    let renamed = |name: &String| {
        let rest = name.strip_prefix(group)?;
        (rest.is_empty() || rest.starts_with(separators))
            .then(|| (name.clone(), format!("{new_name}{rest}")))
    };
    let pairs: Vec<_> = names.iter().filter_map(renamed).collect();
    match pairs.iter().find(|(_, new)| names.contains(new)) {
        Some((_, taken)) => Err(Error::Unfit(format!("there is a group {taken} already"))),
        None => Ok(pairs),
    }
}

/// Removes `folder` and those above it, up to `root`, for as long as they are empty.
pub fn prune(folder: &Path, root: &Path) {
    for empty in folder.ancestors().take_while(|&above| above != root) {
        if fs::remove_dir(empty).is_err() {
            break;
        }
    }
}

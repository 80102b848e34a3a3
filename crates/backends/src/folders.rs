//! Finding the groups under a folder, and remembering which path each name stands for.

use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use parking_lot::RwLock;
use topi_model::text::safe_line;

use crate::error::{Error, IoContext, Result};

const MAX_DEPTH: usize = 32;

#[derive(Default)]
pub struct Folders(RwLock<BTreeMap<String, PathBuf>>);

impl Folders {
    /// Remembers the paths under printable, distinct names, and gives those.
    pub fn remember(&self, found: impl IntoIterator<Item = (String, PathBuf)>) -> Vec<String> {
        let mut named = BTreeMap::new();
        let mut names = Vec::new();
        for (name, path) in found {
            let name = safe_line(&name);
            let numbered = (2..).map(|count| format!("{name}<{count}>"));
            let free =
                [name.to_string()].into_iter().chain(numbered).find(|n| !named.contains_key(n));
            named.extend(free.clone().map(|name| (name, path)));
            names.extend(free);
        }
        self.0.write().append(&mut named);
        names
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
/// It answers whether to look inside. Links are followed, but no folder is entered twice.
pub fn walk(root: &Path, visit: impl FnMut(&Path, bool) -> bool) -> Result<()> {
    walk_among(root, |_| true, visit)
}

fn walk_among(
    root: &Path,
    is_wanted: fn(&fs::DirEntry) -> bool,
    mut visit: impl FnMut(&Path, bool) -> bool,
) -> Result<()> {
    let identity = |meta: fs::Metadata| (meta.dev(), meta.ino());
    let mut seen = HashSet::from([identity(root.metadata().during("open", root)?)]);
    let mut pending = vec![(root.to_owned(), 0)];
    while let Some((folder, depth)) = pending.pop() {
        let entries = match fs::read_dir(&folder) {
            Ok(entries) => entries,
            // Such as lost+found: not ours, and no reason to hide the rest.
            Err(_) if depth > 0 => continue,
            Err(error) => return Err(error).during("open", root),
        };
        let mut paths: Vec<PathBuf> =
            entries.flatten().filter(is_wanted).map(|entry| entry.path()).collect();
        paths.sort_by_cached_key(|path| (path.is_symlink(), path.clone()));
        for path in paths {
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

/// Calls `visit` with each folder under `root` that is not hidden, and looks at no file.
pub fn walk_folders(root: &Path, mut visit: impl FnMut(&Path)) -> Result<()> {
    walk_among(
        root,
        |entry| entry.file_type().is_ok_and(|kind| !kind.is_file()),
        |path, is_folder| {
            let is_wanted = is_folder && !is_hidden(path);
            if is_wanted {
                visit(path);
            }
            is_wanted
        },
    )
}

pub fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

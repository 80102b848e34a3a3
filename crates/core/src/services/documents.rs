//! Ephemeral groups, which are named like URLs:
//!
//! - `digest://GROUP/NUMBER,NUMBER`, the articles inside these;
//! - `doc://TYPE/PATH`, a document;
//! - `dir://PATH`, any folder;
//! - `https://...`, a thread or a search in a public-inbox archive.

mod archives;

use std::path::Path;
use std::sync::Arc;

pub use topi_backends::DocType;
use topi_backends::{Backend, Stored, public_inbox};
use topi_mirror::{AD_HOC_SERVER, Error, Group, Mirror, Result, Server, Task};
use topi_model::{ArticleId, Level, Number};
use topi_system::paths::expand_home;

pub use self::archives::{ArchiveLink, LinkTarget};

#[derive(Debug, thiserror::Error)]
pub(crate) enum DocumentError {
    #[error("cannot open {path}: {source}")]
    Open { path: String, source: std::io::Error },
    #[error("{0} is not a file")]
    NotAFile(String),
    #[error("article {number} {source}")]
    Dissect { number: Number, source: Box<dyn std::error::Error + Send + Sync> },
    #[error("none of these articles holds others")]
    NothingInside,
    #[error(transparent)]
    Archive(Box<dyn std::error::Error + Send + Sync>),
    #[error("{archive} has no hits for {wanted}")]
    NoHits { archive: String, wanted: String },
}

impl From<DocumentError> for Error {
    fn from(error: DocumentError) -> Self {
        match error {
            DocumentError::Open { .. }
            | DocumentError::Dissect { .. }
            | DocumentError::NothingInside
            | DocumentError::Archive(_) => Self::failed(error),
            DocumentError::NotAFile(_) => Self::usage(error),
            DocumentError::NoHits { .. } => Self::not_found(error),
        }
    }
}

fn real_path(path: &str) -> Result<std::path::PathBuf> {
    let real = expand_home(Path::new(path)).canonicalize();
    real.map_err(|source| DocumentError::Open { path: path.into(), source }.into())
}

/// Opens folders, documents, digests and archive threads as ephemeral groups.
pub struct Documents {
    pub(crate) mirror: Arc<Mirror>,
}

impl Documents {
    /// The group is made as a killed one, which is neither listed nor checked but keeps its marks.
    fn open_shown(&self, name: String, task: &Task) -> Result<Group> {
        // What cannot be read leaves no trace in the state.
        self.mirror.ad_hoc.list(&name, &task.control)?;
        let (server, names) = (self.mirror.servers.named(AD_HOC_SERVER)?, [name]);
        let request =
            || self.mirror.request(&server, &names, Level::KILLED)?.pop().ok_or(Error::Bug);
        self.mirror.local().number_by_position(&request()?, &*self.mirror.ad_hoc, task)?;
        request()
    }

    /// Opens a folder as a group with an article for each file, whatever that holds.
    pub fn open_folder(&self, path: &str, task: &Task) -> Result<Group> {
        self.open_real_folder(&real_path(path)?, task)
    }

    fn open_real_folder(&self, path: &Path, task: &Task) -> Result<Group> {
        self.open_shown(
            self.mirror.ad_hoc.show_folder(&format!("dir://{}", path.display()), path),
            task,
        )
    }

    pub fn open_document(&self, path: &str, kind: DocType, task: &Task) -> Result<Group> {
        let file = real_path(path)?;
        if !file.is_file() {
            return Err(DocumentError::NotAFile(path.into()).into());
        }
        let name = format!("doc://{kind}/{}", file.display());
        self.open_shown(self.mirror.ad_hoc.show_document(&name, &file, kind), task)
    }

    /// The articles inside digests or forwarded mail; or the folder that an article stands for.
    /// Among several, one that holds none is noted.
    pub fn open_inside(&self, ids: &[ArticleId], kind: &DocType, task: &Task) -> Result<Group> {
        let mut names: Vec<String> = Vec::new();
        let (mut messages, mut last_group) = (Vec::new(), None);
        for &id in ids {
            let group = self.mirror.known_group(id.group)?;
            let Stored { bytes, arrival } = self.mirror.stored(&group, id.number, task)?;
            let file = self
                .mirror
                .cache
                .place(id)?
                .and_then(|it| group.files()?.original(&group.name.name, &it));
            match file.filter(|_| ids.len() == 1) {
                Some(folder) if folder.is_dir() => return self.open_real_folder(&folder, task),
                Some(file) => {
                    return self.open_document(&file.to_string_lossy(), kind.clone(), task);
                }
                None => {}
            }
            let found = kind.dissect_message(&bytes);
            match found
                .map_err(|error| DocumentError::Dissect { number: id.number, source: error.into() })
            {
                Ok(found) => {
                    messages.extend(found.into_iter().map(|bytes| Stored { bytes, arrival }))
                }
                Err(problem) if ids.len() > 1 => task.note(&group.name, problem),
                Err(problem) => return Err(problem.into()),
            }
            let own =
                if group.is_ad_hoc() { group.name.name.clone() } else { group.name.to_string() };
            let is_same_group = last_group.replace(id.group) == Some(id.group);
            names.push(if is_same_group {
                id.number.to_string()
            } else {
                format!("{own}/{}", id.number)
            });
        }
        if messages.is_empty() {
            return Err(DocumentError::NothingInside.into());
        }
        let name = format!("digest://{}", names.join(","));
        self.open_shown(self.mirror.ad_hoc.show_messages(&name, messages), task)
    }

    /// The name and URL of the first server that is a public-inbox archive.
    pub fn first_archive(&self) -> Option<(String, String)> {
        self.mirror.servers.first(Server::archive_url)
    }

    /// `wanted` is a Message-ID, for its thread, or a query in the archive's own language.
    pub fn open_archive(&self, archive: &str, wanted: &str, task: &Task) -> Result<Group> {
        self.mirror.servers.check_plugged()?;
        let messages = public_inbox::fetch(archive, wanted, |_| true, &task.control);
        task.control.check()?;
        let messages = messages.map_err(|error| DocumentError::Archive(error.into()))?;
        if messages.is_empty() {
            return Err(
                DocumentError::NoHits { archive: archive.into(), wanted: wanted.into() }.into()
            );
        }
        let name = public_inbox::url_for(archive, wanted);
        if public_inbox::is_cut(wanted, &messages) {
            task.note(&name, public_inbox::ArchiveError::TooManyHits);
        }
        self.open_shown(self.mirror.ad_hoc.show_messages(&name, messages), task)
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn a_folder_has_an_article_for_each_file_and_is_no_document() {
        let (fixture, task) = (Fixture::new(""), Task::default());
        let documents = Documents { mirror: fixture.mirror.clone() };
        let folder = tempfile::tempdir().unwrap();
        for name in ["a.txt", "b.txt"] {
            std::fs::write(folder.path().join(name), name).unwrap();
        }
        let path = folder.path().to_str().unwrap();
        let group = documents.open_folder(path, &task).unwrap();
        assert_eq!(fixture.mirror.refresh(&[group], &task).unwrap()[0].marks.present.len(), 2);
        let error = documents.open_document(path, DocType::Guess, &task).err().unwrap();
        assert!(matches!(error.downcast_ref(), Some(DocumentError::NotAFile(_))));
    }
}

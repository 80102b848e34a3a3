//! Groups for the moment, which are named like URLs:
//!
//! - `digest://GROUP/NUMBER,NUMBER`, the articles inside these;
//! - `doc://TYPE/PATH`, a document;
//! - `dir://PATH`, any folder;
//! - `https://...`, a thread or a search in a public-inbox archive.

use std::path::Path;
use std::sync::Arc;

pub use topi_backends::DocType;
use topi_backends::{Backend, Stored, public_inbox};
use topi_mirror::{AD_HOC_SERVER, Error, Group, Mirror, Result, Server, Task};
use topi_model::{ArticleId, Level};
use topi_system::paths::expand_home;

fn real_path(path: &str) -> Result<std::path::PathBuf> {
    let real = expand_home(Path::new(path)).canonicalize();
    real.map_err(|error| Error::Failed(format!("cannot open {path}: {error}")))
}

/// Opens folders, documents, digests and archive threads as groups for the moment.
pub struct Documents {
    pub(crate) mirror: Arc<Mirror>,
}

impl Documents {
    /// As a killed group it is neither listed nor checked, and its marks are still kept.
    fn open_shown(&self, name: String, task: &Task) -> Result<Group> {
        // What cannot be read leaves no trace in the state.
        self.mirror.ad_hoc.list(&name, &task.control)?;
        let (server, names) = (self.mirror.servers.named(AD_HOC_SERVER)?, [name]);
        let request =
            || self.mirror.request(&server, &names, Level::KILLED)?.pop().ok_or(Error::Bug);
        self.mirror.local().number_by_position(&request()?, &*self.mirror.ad_hoc, task)?;
        request()
    }

    /// With an article for each file in it, whatever that holds.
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
            return Err(Error::Usage(format!("{path} is not a file")));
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
            match found.map_err(|problem| format!("article {} {problem}", id.number)) {
                Ok(found) => {
                    messages.extend(found.into_iter().map(|bytes| Stored { bytes, arrival }))
                }
                Err(problem) if ids.len() > 1 => task.note(&group.name, problem),
                Err(problem) => return Err(Error::Failed(problem)),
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
            return Err(Error::Failed("none of these articles holds others".into()));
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
        let messages = messages.map_err(Error::Failed)?;
        if messages.is_empty() {
            return Err(Error::NotFound(format!("{archive} has no hits for {wanted}")));
        }
        let name = public_inbox::url_for(archive, wanted);
        if public_inbox::is_cut(wanted, &messages) {
            task.note(&name, public_inbox::CUT);
        }
        self.open_shown(self.mirror.ad_hoc.show_messages(&name, messages), task)
    }
}

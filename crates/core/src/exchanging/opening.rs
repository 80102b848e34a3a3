//! Groups for the moment, which are named like URLs:
//!
//! - `digest://GROUP/NUMBER,NUMBER`, the articles inside these;
//! - `doc://TYPE/PATH`, a document;
//! - `dir://PATH`, any folder;
//! - `https://...`, a thread or a search in a public-inbox archive.

use std::path::Path;

use topi_backends::{Backend, DocType, Stored, public_inbox};
use topi_model::{ArticleId, Level, Number};

use crate::config::AD_HOC_SERVER;
use crate::server::Server;
use crate::{Client, Error, Group, Result, Task, expand_home};

impl Server {
    /// The URL of the archive, for a server that is one.
    pub(crate) fn archive_url(&self) -> Option<String> {
        self.collected()?.archive_url().map(String::from)
    }
}

fn real_path(path: &str) -> Result<std::path::PathBuf> {
    let real = expand_home(Path::new(path)).canonicalize();
    real.map_err(|error| Error::Failed(format!("cannot open {path}: {error}")))
}

impl Client {
    /// `None` if `source` is not like one of those URLs.
    pub(crate) fn open_by_url(&self, source: &str, task: &Task) -> Result<Option<Group>> {
        let Some((scheme, rest)) = source.split_once("://") else { return Ok(None) };
        let malformed =
            |form: &str| Error::Usage(format!("\"{source}\" should be like {scheme}://{form}"));
        let group = match scheme.to_ascii_lowercase().as_str() {
            "dir" => self.open_folder(rest, task),
            "doc" => {
                let (kind, path) = rest.split_once('/').ok_or_else(|| malformed("guess/PATH"))?;
                self.open_document(path, kind.parse().map_err(Error::Usage)?, task)
            }
            "digest" => {
                let parsed = rest.rsplit_once('/').and_then(|(group, numbers)| {
                    let numbers = numbers.split(',').map(|number| number.parse().ok());
                    Some((group, numbers.collect::<Option<Vec<Number>>>()?))
                });
                let (group, numbers) = parsed.ok_or_else(|| malformed("GROUP/NUMBER"))?;
                let group =
                    self.refresh(&[self.resolve_one(group.as_ref(), task)?], task)?.remove(0);
                let ids = numbers.into_iter().map(|number| ArticleId::new(group.id, number));
                self.open_inside(&ids.collect::<Vec<_>>(), &DocType::Guess, task)
            }
            "http" | "https" => {
                let (archive, wanted) = public_inbox::parse_url(source).map_err(Error::Usage)?;
                self.open_archive(&archive, &wanted, task)
            }
            _ => return Ok(None),
        };
        group.map(Some)
    }

    /// As a killed group it is neither listed nor checked, and its marks are still kept.
    fn open_shown(&self, name: String, task: &Task) -> Result<Group> {
        // What cannot be read leaves no trace in the state.
        self.ad_hoc.list(&name, &task.control)?;
        let (server, names) = (self.named_server(AD_HOC_SERVER)?, [name]);
        let request = || self.request(&server, &names, Level::KILLED)?.pop().ok_or(Error::Bug);
        self.number_by_position(&request()?, &*self.ad_hoc, task)?;
        request()
    }

    /// With an article for each file in it, whatever that holds.
    pub fn open_folder(&self, path: &str, task: &Task) -> Result<Group> {
        self.open_real_folder(&real_path(path)?, task)
    }

    fn open_real_folder(&self, path: &Path, task: &Task) -> Result<Group> {
        self.open_shown(self.ad_hoc.show_folder(&format!("dir://{}", path.display()), path), task)
    }

    pub fn open_document(&self, path: &str, kind: DocType, task: &Task) -> Result<Group> {
        let file = real_path(path)?;
        if !file.is_file() {
            return Err(Error::Usage(format!("{path} is not a file")));
        }
        let name = format!("doc://{kind}/{}", file.display());
        self.open_shown(self.ad_hoc.show_document(&name, &file, kind), task)
    }

    /// The articles inside digests or forwarded mail; or the folder that an article stands for.
    /// Among several, one that holds none is noted.
    pub fn open_inside(&self, ids: &[ArticleId], kind: &DocType, task: &Task) -> Result<Group> {
        let mut names: Vec<String> = Vec::new();
        let (mut messages, mut last_group) = (Vec::new(), None);
        for &id in ids {
            let group = self.known_group(id.group)?;
            let Stored { bytes, arrival } = self.stored(&group, id.number, task)?;
            let file =
                self.cache.place(id)?.and_then(|it| group.files()?.original(&group.name.name, &it));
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
        self.open_shown(self.ad_hoc.show_messages(&name, messages), task)
    }

    pub(super) fn check_plugged(&self) -> Result<()> {
        if self.is_plugged() { Ok(()) } else { Err(Error::Failed("topi is unplugged".into())) }
    }

    /// The name and URL of the first server that is a public-inbox archive.
    pub fn first_archive(&self) -> Option<(String, String)> {
        self.first_server(Server::archive_url)
    }

    /// `wanted` is a Message-ID, for its thread, or a query in the archive's own language.
    pub fn open_archive(&self, archive: &str, wanted: &str, task: &Task) -> Result<Group> {
        self.check_plugged()?;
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
        self.open_shown(self.ad_hoc.show_messages(&name, messages), task)
    }
}

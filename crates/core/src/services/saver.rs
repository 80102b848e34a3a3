//! Saving articles in each format, and the names that are offered for that.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use topi_backends::{append_to_mh, babyl, mbox};
use topi_decode::safe_path;
use topi_mirror::{Article, Mirror, Result, Task};
use topi_model::mail::charset::utf16_of_file;
use topi_model::{ArticleId, ArticleSet};
use topi_system::paths::expand_home;

use crate::config::ConfigFolder;
use crate::config::summary::{Naming, SaveConfig, SaveFormat, SaveRule};
use crate::files::{failed, make_folder_for};
use crate::services::crypto::Crypto;
use crate::services::layout::LayoutStore;
use crate::services::scripts::Scripts;
use crate::services::search::Searcher;

const HTML_COLUMNS: usize = 72;
const USUAL_HEADERS: [&str; 7] =
    ["From", "To", "Cc", "Newsgroups", "Subject", "Date", "Message-ID"];

fn is_babyl(path: &Path) -> bool {
    let mut start = [0; 13];
    let read = File::open(path).and_then(|mut file| file.read_exact(&mut start));
    read.is_ok() && start.eq_ignore_ascii_case(b"BABYL OPTIONS")
}

/// On failure the file is left as it was.
fn append_text(path: &Path, text: &[u8]) -> io::Result<()> {
    let mut file =
        OpenOptions::new().read(true).append(true).create(true).mode(0o600).open(path)?;
    let length = file.metadata()?.len();
    let mut start = [0; 4];
    if length >= 4 && file.read_exact(&mut start).is_ok() && utf16_of_file(&start).is_some() {
        return Err(io::Error::other("it is in UTF-16, so it was left as it is"));
    }
    let gap: &[u8] = if length == 0 { b"" } else { b"\n" };
    let written = file.write_all(&[gap, text].concat()).and_then(|()| file.sync_all());
    written.inspect_err(|_| drop(file.set_len(length)))
}

/// On failure the file is left as it was.
fn overwrite(path: &Path, text: &[u8]) -> io::Result<()> {
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    if path.exists() && !path.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(&path))?;
    file.write_all(text)?;
    file.as_file().sync_all()?;
    file.persist(path).map(drop).map_err(|failure| failure.error)
}

/// How much of an article is written out.
#[derive(Clone, Copy, PartialEq)]
pub enum TextForm {
    /// The bytes as stored. The others are decoded, in UTF-8.
    Raw,
    AllHeaders,
    UsualHeaders,
    Body,
}

/// Saves articles to files and folders.
pub struct Saver {
    pub(crate) settings: Arc<SaveConfig>,
    pub(crate) config_folder: ConfigFolder,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) crypto: Arc<Crypto>,
    pub(crate) layout: Arc<LayoutStore>,
    pub(crate) scripts: Arc<Scripts>,
    pub(crate) search: Arc<Searcher>,
}

impl Saver {
    pub fn written_out(&self, id: ArticleId, form: TextForm, task: &Task) -> Result<Vec<u8>> {
        let mut message = self.mirror.message(id, task)?;
        if form == TextForm::Raw {
            return Ok(message.raw().into());
        }
        self.layout.assume_charsets(&mut message, &self.mirror.known_group(id.group)?.name);
        let message = self.crypto.unseal(message, task)?;
        let (head, chosen) = (message.head(), &self.settings.headers);
        let mut headers = match form {
            TextForm::Body => Vec::new(),
            _ if !chosen.is_empty() => head.chosen(chosen),
            TextForm::UsualHeaders => head.chosen(&USUAL_HEADERS.map(String::from)),
            _ => head.all(),
        };
        // These would tell of an encoding that the text no longer has.
        headers.retain(|(name, _)| {
            let name = name.to_lowercase();
            !name.starts_with("content-") && name != "mime-version"
        });
        let mut text: String =
            headers.iter().map(|(name, value)| format!("{name}: {value}\n")).collect();
        if form != TextForm::Body {
            text.push('\n');
        }
        text.push_str(&message.text(HTML_COLUMNS));
        if !text.ends_with('\n') {
            text.push('\n');
        }
        Ok(text.into())
    }

    fn directory(&self) -> PathBuf {
        let from_environment =
            || std::env::var_os("SAVEDIR").filter(|it| !it.is_empty()).map(PathBuf::from);
        let configured = self.settings.directory.as_ref().map(|path| self.config_folder.path(path));
        configured.or_else(from_environment).unwrap_or_else(|| expand_home(Path::new("~/News")))
    }

    /// The rules that the article matches, in their order.
    pub fn rules(&self, id: ArticleId, task: &Task) -> Result<Vec<&SaveRule>> {
        let (only, mut rules) = (ArticleSet::from_iter([id]), Vec::new());
        for rule in &self.settings.rule {
            let query = self.search.parse_query(rule.query.as_deref().unwrap_or("*"))?;
            if !self.search.matches(&query, &only, task)?.is_empty() {
                rules.push(rule);
            }
        }
        Ok(rules)
    }

    /// Where the article might be saved, the likeliest first. There is at least one.
    pub fn names(
        &self,
        article: &Article,
        format: SaveFormat,
        task: &Task,
    ) -> Result<Vec<PathBuf>> {
        let (settings, directory) = (&self.settings, self.directory());
        let mut names = Vec::new();
        if let Some(function) = &settings.name_function {
            // The name may well be made of what the sender wrote.
            let name =
                self.scripts.format_text(function, &self.scripts.article_value(article), task)?;
            if !name.is_empty() {
                names.push(PathBuf::from(safe_path(name.as_bytes())));
            }
        }
        let rules = self.rules(article.id, task)?;
        names.extend(rules.iter().filter_map(|rule| rule.file.as_deref()).map(expand_home));
        names.push(self.usual_name(article, format)?);
        Ok(names.into_iter().map(|name| directory.join(name)).collect())
    }

    /// The name that an article suggests for itself, as FAQs do. It stays inside the directory.
    pub fn archive_name(&self, id: ArticleId, task: &Task) -> Option<PathBuf> {
        let message = self.mirror.message_for_reading(id, task).ok()?;
        let line = regex::bytes::Regex::new(r"(?im-u)^Archive-name: *(\S+)[ \t\r]*$").ok()?;
        Some(self.directory().join(safe_path(&line.captures(message.raw())?[1])))
    }

    fn usual_name(&self, article: &Article, format: SaveFormat) -> Result<PathBuf> {
        let (settings, group) = (&self.settings, self.mirror.known_group(article.id.group)?);
        let name = match settings.name_after {
            Naming::Sender => article.overview.author().address.replace('/', "_"),
            Naming::Group if group.is_ad_hoc() => group.name.name.rsplit('/').take(1).collect(),
            Naming::Group if settings.long_file_names => group.name.name.replace('/', "."),
            Naming::Group => group.name.name.replace('.', "/"),
        };
        let name = safe_path(name.as_bytes());
        Ok(match format {
            SaveFormat::Mbox | SaveFormat::Rmail | SaveFormat::Mh => name.into(),
            _ => Path::new(&name).join(article.id.number.to_string()),
        })
    }

    /// Saves all in one file or MH folder, and gives that. A folder stands for a file in it.
    pub fn save(
        &self,
        articles: &[Article],
        format: SaveFormat,
        path: &Path,
        task: &Task,
    ) -> Result<PathBuf> {
        let mut path = path.to_owned();
        let is_folder = path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/");
        if let Some(first) = articles.first().filter(|_| is_folder && format != SaveFormat::Mh) {
            path.extend(self.usual_name(first, format)?.file_name());
        }
        make_folder_for(&path)?;
        let mut texts = Vec::new();
        for (Article { id, .. }, done) in articles.iter().zip(0..) {
            task.control.step("Saving", done, articles.len() as u64)?;
            let stored =
                || self.mirror.stored(&self.mirror.known_group(id.group)?, id.number, task);
            match format {
                SaveFormat::Rmail if is_babyl(&path) => babyl::append(&path, &stored()?)?,
                SaveFormat::Rmail | SaveFormat::Mbox => mbox::append(&path, &stored()?)?,
                SaveFormat::Mh => drop(append_to_mh(&path, &stored()?)?),
                SaveFormat::Body => texts.push(self.written_out(*id, TextForm::Body, task)?),
                SaveFormat::File | SaveFormat::Write => {
                    texts.push(self.written_out(*id, TextForm::AllHeaders, task)?)
                }
            }
        }
        if !texts.is_empty() {
            let write = if format == SaveFormat::Write { overwrite } else { append_text };
            write(&path, &texts.join(&b'\n')).map_err(failed(&path))?;
        }
        Ok(path)
    }
}

#[cfg(test)]
mod tests {

    use super::*;

    #[test]
    fn text_is_appended_after_a_gap_but_never_to_utf16() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("saved");
        append_text(&path, b"one\n").unwrap();
        append_text(&path, b"two\n").unwrap();
        assert_eq!(std::fs::read(&path).unwrap(), b"one\n\ntwo\n");
        overwrite(&path, b"\xff\xfea\0").unwrap();
        assert!(append_text(&path, b"three\n").is_err());
        assert_eq!(std::fs::read(&path).unwrap(), b"\xff\xfea\0");
    }
}

//! Getting files out of series of articles.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use topi_decode::{Encoding, SeriesPart, Unpacked, safe_path, unpack};
use topi_mirror::{Article, Error, Mirror, Result, Task};

use crate::config::Pattern;
use crate::config::identity::Identity;
use crate::config::summary::SaveConfig;
use crate::files::{make_folder_for, save_file};
use crate::services::saver::{Saver, TextForm};

/// The limit on the articles of one series, which are all in memory at once.
const MAX_SERIES_BYTES: usize = 1 << 30;

#[derive(Debug, thiserror::Error)]
pub(crate) enum UnpackError {
    #[error("{name} is not saved, since {} is a link", link.display())]
    ThroughLink { name: String, link: PathBuf },
    #[error("cannot unpack {name}: {source}")]
    Archive { name: String, source: std::io::Error },
    #[error("a series may hold at most 1 GiB")]
    TooLarge,
}

impl From<UnpackError> for Error {
    fn from(error: UnpackError) -> Self {
        Self::failed(error)
    }
}

fn series_part(article: &Article) -> Option<SeriesPart> {
    SeriesPart::of(article.overview.subject())
}

/// Each series by itself and in order. Articles that are in none count as one series.
pub fn in_series_order(mut articles: Vec<Article>) -> Vec<Vec<Article>> {
    articles.sort_by_cached_key(|article| series_part(article).map(|it| (it.series, it.index)));
    let series = |article: &Article| series_part(article).map(|part| part.series);
    articles.chunk_by(|a, b| series(a) == series(b)).map(<[Article]>::to_vec).collect()
}

fn lacks_a_part(series: &[Article]) -> bool {
    let parts: Vec<SeriesPart> = series.iter().filter_map(series_part).collect();
    let has_gap = parts.windows(2).any(|pair| pair[1].index - pair[0].index > 1);
    has_gap || parts.first().is_some_and(|first| first.index > 1)
}

/// Saves files, but never over one that is there, nor through a link. Gives where each went.
pub fn save_unpacked(files: &[Unpacked], folder: &Path) -> Result<Vec<PathBuf>> {
    let save = |file: &Unpacked| {
        let path = folder.join(&file.name);
        let inner = Path::new(&file.name).ancestors().skip(1).filter(|it| *it != Path::new(""));
        if let Some(link) = inner.map(|it| folder.join(it)).find(|it| it.is_symlink()) {
            return Err(Error::from(UnpackError::ThroughLink { name: file.name.clone(), link }));
        }
        make_folder_for(&path)?;
        save_file(&path, &file.content)
    };
    files.iter().map(save).collect()
}

/// An RFC 1153 digest. A line of a message that could pass for a separator is indented.
fn digest(head: &str, articles: &[Article], messages: &[Vec<u8>]) -> Vec<u8> {
    let topics: String =
        articles.iter().map(|it| format!("    {}\n", it.overview.subject())).collect();
    let mut text = format!("{head}\nTopics:\n{topics}\n{}\n\n", "-".repeat(70)).into_bytes();
    let separator = "-".repeat(30);
    for message in messages {
        for line in message.trim_ascii_end().split_inclusive(|&byte| byte == b'\n') {
            if line.starts_with(separator.as_bytes()) {
                text.push(b' ');
            }
            text.extend(line);
        }
        text.extend(format!("\n\n{separator}\n\n").bytes());
    }
    text.extend(b"End of Digest\n*************\n");
    text
}

/// Decodes and saves series of articles.
pub struct Unpacker {
    pub(crate) settings: Arc<SaveConfig>,
    pub(crate) identity: Arc<Identity>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) saver: Arc<Saver>,
}

impl Unpacker {
    fn is_wanted(&self, file: &Unpacked) -> bool {
        let any = |patterns: &[Pattern], text: &str| patterns.iter().any(|it| it.0.is_match(text));
        let settings = &self.settings;
        !any(&settings.ignored_names, &file.name)
            && !any(
                &settings.ignored_types,
                topi_compose::mime::type_by_name(&file.name).unwrap_or_default(),
            )
    }

    /// What a tar archive holds, be it compressed or not. `None` for any other file.
    pub fn files_in_archive(&self, archive: &Unpacked) -> Result<Option<Vec<Unpacked>>> {
        let members = topi_backends::tar_members(&archive.content, MAX_SERIES_BYTES as u64)
            .map_err(|source| UnpackError::Archive { name: archive.name.clone(), source })?;
        let file = |(name, content): (Vec<u8>, _)| Unpacked {
            name: safe_path(&name),
            content,
            damage: None,
        };
        Ok(members.map(|all| all.into_iter().map(file).filter(|it| self.is_wanted(it)).collect()))
    }

    pub fn unpack(
        &self,
        articles: Vec<Article>,
        encoding: Encoding,
        task: &Task,
    ) -> Result<Vec<Unpacked>> {
        let (total, mut done, mut files) = (articles.len() as u64, 0, Vec::new());
        for mut series in in_series_order(articles) {
            // Of a part that was posted again, the later is likelier to be sound.
            series.reverse();
            series.dedup_by(|a, b| series_part(a).is_some() && series_part(a) == series_part(b));
            series.reverse();
            let mut text = Vec::new();
            for article in &series {
                task.control.step("Unpacking", done, total)?;
                done += 1;
                for part in self.mirror.message(article.id, task)?.parts() {
                    text.extend_from_slice(&part.content());
                    if !text.ends_with(b"\n") {
                        text.push(b'\n');
                    }
                }
                if text.len() > MAX_SERIES_BYTES {
                    return Err(UnpackError::TooLarge.into());
                }
            }
            // The other encodings notice a missing part by themselves.
            let is_holed =
                matches!(encoding, Encoding::Uu | Encoding::PostScript) && lacks_a_part(&series);
            let gap = is_holed.then_some("a part is missing");
            let unpacked = unpack(encoding, &text).into_iter().filter(|file| self.is_wanted(file));
            files.extend(unpacked.map(|file| Unpacked { damage: file.damage.or(gap), ..file }));
        }
        Ok(files)
    }

    /// Writes the articles as they are stored, one after another, to a new file.
    pub fn save_series(&self, articles: Vec<Article>, path: &Path, task: &Task) -> Result<PathBuf> {
        let (articles, mut messages) = (in_series_order(articles).concat(), Vec::new());
        for article in &articles {
            task.control.check()?;
            messages.push(self.saver.written_out(article.id, TextForm::Raw, task)?);
        }
        let text = if self.settings.digest {
            let date = jiff::ZonedDateTime::now().strftime("%a, %d %b %Y %H:%M:%S %z");
            let from = Some(&*self.identity.address).filter(|it| !it.is_empty());
            let head = format!("Date: {date}\nFrom: {}\nSubject: Digest\n", from.unwrap_or("topi"));
            digest(&head, &articles, &messages)
        } else {
            messages.join(&b'\n')
        };
        let path = if path.is_dir() { path.join("series.txt") } else { path.into() };
        make_folder_for(&path)?;
        save_file(&path, &text)
    }
}

#[cfg(test)]
mod tests {

    use super::*;

    #[test]
    fn nothing_is_saved_through_a_link() {
        let (folder, elsewhere) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        std::os::unix::fs::symlink(elsewhere.path(), folder.path().join("link")).unwrap();
        let save = |name: &str| {
            let file = Unpacked { name: name.into(), content: b"text".to_vec(), damage: None };
            save_unpacked(&[file], folder.path())
        };
        assert_eq!(save("plain/a").unwrap(), [folder.path().join("plain/a")]);
        let error = save("link/a").unwrap_err();
        assert!(matches!(error.downcast_ref(), Some(UnpackError::ThroughLink { .. })));
        assert!(!elsewhere.path().join("a").exists());
    }
}

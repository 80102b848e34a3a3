//! Getting files out of series of articles.

use std::path::{Path, PathBuf};

use topi_rules::series::{Encoding, Place, Unpacked, unpack};

use super::saving::make_folder_for;
use crate::{Article, Client, Error, Result, Task, save_file};

/// Of the articles of one series, which are all in memory at once.
const MAX_SERIES_BYTES: usize = 1 << 30;

fn place(article: &Article) -> Option<Place> {
    Place::of(article.overview.subject())
}

/// Each series by itself and in order. Articles that are in none count as one series.
pub fn in_series_order(mut articles: Vec<Article>) -> Vec<Vec<Article>> {
    articles.sort_by_cached_key(|article| place(article).map(|it| (it.series, it.index)));
    let series = |article: &Article| place(article).map(|place| place.series);
    articles.chunk_by(|a, b| series(a) == series(b)).map(<[Article]>::to_vec).collect()
}

fn lacks_a_part(series: &[Article]) -> bool {
    let places: Vec<Place> = series.iter().filter_map(place).collect();
    let has_gap = places.windows(2).any(|pair| pair[1].index - pair[0].index > 1);
    has_gap || places.first().is_some_and(|first| first.index > 1)
}

/// Never over a file that is there, nor through a link. Gives where each went.
pub fn save_unpacked(files: &[Unpacked], folder: &Path) -> Result<Vec<PathBuf>> {
    let save = |file: &Unpacked| {
        let path = folder.join(&file.name);
        let inner = Path::new(&file.name).ancestors().skip(1).filter(|it| *it != Path::new(""));
        if let Some(link) = inner.map(|it| folder.join(it)).find(|it| it.is_symlink()) {
            let (name, link) = (&file.name, link.display());
            return Err(Error::Failed(format!("{name} is not saved, since {link} is a link")));
        }
        make_folder_for(&path)?;
        save_file(&path, &file.content)
    };
    files.iter().map(save).collect()
}

impl Client {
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
            series.dedup_by(|a, b| place(a).is_some() && place(a) == place(b));
            series.reverse();
            let mut text = Vec::new();
            for article in &series {
                task.control.step("Unpacking", done, total)?;
                done += 1;
                for part in self.message(article.id, task)?.parts() {
                    text.extend_from_slice(&part.content());
                    text.extend((!text.ends_with(b"\n")).then_some(b'\n'));
                }
                if text.len() > MAX_SERIES_BYTES {
                    return Err(Error::Failed("a series may hold at most 1 GiB".into()));
                }
            }
            // The other encodings notice that by themselves.
            let is_holed =
                matches!(encoding, Encoding::Uu | Encoding::PostScript) && lacks_a_part(&series);
            let gap = is_holed.then_some("a part is missing");
            let unpacked = unpack(encoding, &text).into_iter();
            files.extend(unpacked.map(|file| Unpacked { damage: file.damage.or(gap), ..file }));
        }
        Ok(files)
    }

    /// Writes the articles as they are stored, one after another, to a new file.
    pub fn save_series(&self, articles: Vec<Article>, path: &Path, task: &Task) -> Result<PathBuf> {
        let mut messages = Vec::new();
        for article in in_series_order(articles).concat() {
            task.control.check()?;
            messages.push(self.written_out(article.id, super::Form::Raw, task)?);
        }
        let path = if path.is_dir() { path.join("series.txt") } else { path.into() };
        make_folder_for(&path)?;
        save_file(&path, &messages.join(&b'\n'))
    }
}

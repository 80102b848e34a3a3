//! Where pictures come from: faces in headers, picons on disk, gravatars and images on the web.

use std::path::PathBuf;
use std::process::Command;
use std::sync::{Arc, LazyLock};

use regex::Regex;
use topi_mirror::{Error, Result, Task};
use topi_model::encode::hex;

use crate::config::{ArticleConfig, ConfigFolder};
use crate::services::programs::Programs;

pub const X_FACE_PIXELS: u32 = 48;
const MAX_REMOTE_IMAGES: usize = 40;
const MAX_REMOTE_BYTES: u64 = 10 << 20;

#[derive(Debug, thiserror::Error)]
pub(crate) enum PictureError {
    #[error("the X-Face is damaged")]
    DamagedXFace,
    #[error("cannot fetch {url}: {source}")]
    Fetch { url: String, source: Box<dyn std::error::Error + Send + Sync> },
}

impl From<PictureError> for Error {
    fn from(error: PictureError) -> Self {
        Self::failed(error)
    }
}

/// Whom or what a picon stands for.
pub enum Icon<'a> {
    Address(&'a str),
    Newsgroup(&'a str),
}

impl Icon<'_> {
    /// The folders of a picon database that may have it, the most fitting first.
    fn folders(&self) -> Vec<PathBuf> {
        let (trees, user, names): (&[&str], _, Vec<&str>) = match self {
            Self::Newsgroup(name) => (&["news"], None, name.split('.').collect()),
            Self::Address(address) => {
                let (user, domain) = address.split_once('@').unwrap_or((address, ""));
                (&["local", "users", "usenix", "domains"], Some(user), domain.rsplit('.').collect())
            }
        };
        let is_name =
            |name: &&str| !name.is_empty() && !name.contains('/') && !name.starts_with('.');
        let names: Vec<&str> = names.into_iter().take_while(is_name).take(10).collect();
        let mut folders = Vec::new();
        for last in user.filter(is_name).into_iter().chain(["unknown"]) {
            for path in (1..=names.len()).rev().map(|length| names[..length].join("/")) {
                let folder = |tree| format!("{tree}/{path}/{last}").to_lowercase().into();
                folders.extend(trees.iter().map(folder));
            }
        }
        folders
    }
}

/// The URLs of the images that a page would load.
pub fn remote_images(html: &str) -> Vec<String> {
    static SOURCE: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#"(?i)<img\s[^>]*?\bsrc\s*=\s*["']?(https?://[^"'\s>]+)"#)
            .expect("it is well formed")
    });
    let mut urls: Vec<String> = Vec::new();
    for url in SOURCE.captures_iter(html).map(|found| found[1].replace("&amp;", "&")) {
        if urls.len() < MAX_REMOTE_IMAGES && !urls.contains(&url) {
            urls.push(url);
        }
    }
    urls
}

/// Finds and fetches pictures.
pub struct Pictures {
    pub(crate) settings: Arc<ArticleConfig>,
    pub(crate) config_folder: ConfigFolder,
    pub(crate) programs: Arc<Programs>,
}

impl Pictures {
    /// The pixels of an X-Face header, row by row, true for black.
    pub fn x_face(&self, header: &str, task: &Task) -> Result<Vec<bool>> {
        let numbers =
            self.programs.run_filter(Command::new("uncompface"), header.as_bytes(), task)?;
        let words = numbers
            .split(',')
            .filter_map(|number| u16::from_str_radix(number.trim().strip_prefix("0x")?, 16).ok());
        let pixels: Vec<bool> =
            words.flat_map(|word| (0..16).map(move |bit| word << bit >= 0x8000)).collect();
        if pixels.len() != X_FACE_PIXELS.pow(2) as usize {
            return Err(PictureError::DamagedXFace.into());
        }
        Ok(pixels)
    }

    /// The reverse of [`Self::x_face`].
    pub fn x_face_header(&self, pixels: &[bool], task: &Task) -> Result<String> {
        let word = |bits: &[bool]| bits.iter().fold(0, |word, &bit| word << 1 | u16::from(bit));
        let numbers: String =
            pixels.chunks(16).map(|bits| format!("0x{:04X},\n", word(bits))).collect();
        self.programs.run_filter(Command::new("compface"), numbers.as_bytes(), task)
    }

    /// The content of the icon's image file, from the first database that has one.
    pub fn picon(&self, icon: &Icon) -> Option<Vec<u8>> {
        let databases = Vec::from_iter(
            self.settings.picon_databases.iter().map(|it| self.config_folder.path(it)),
        );
        let folders = icon.folders();
        let places =
            folders.iter().flat_map(|folder| databases.iter().map(move |it| it.join(folder)));
        let mut files =
            places.flat_map(|folder| ["face.png", "face.gif"].map(|name| folder.join(name)));
        files.find_map(|file| std::fs::read(file).ok())
    }

    pub fn gravatar_url(&self, address: &str) -> String {
        let hash =
            ring::digest::digest(&ring::digest::SHA256, address.trim().to_lowercase().as_bytes());
        let hash = hex(hash.as_ref());
        format!("{}/{hash}?s=48&d=404", self.settings.gravatar_url.trim_end_matches('/'))
    }

    /// `None` if the server has no such image.
    pub fn fetch_image(&self, url: &str) -> Result<Option<Vec<u8>>> {
        let fetched = topi_net::http::agent(url, 3).get(url).call().and_then(|mut response| {
            let is_there = response.status().is_success();
            is_there
                .then(|| response.body_mut().with_config().limit(MAX_REMOTE_BYTES).read_to_vec())
                .transpose()
        });
        fetched
            .map_err(|error| PictureError::Fetch { url: url.into(), source: error.into() }.into())
    }
}

#[cfg(test)]
mod tests {

    use super::*;

    #[test]
    fn each_remote_image_is_listed_once() {
        let image = r#"<img src="https://example.org/a?b&amp;c">"#;
        let html = format!("{image}<img src='cid:1'>{image}");
        assert_eq!(remote_images(&html), ["https://example.org/a?b&c"]);
    }

    #[test]
    fn the_most_specific_picon_comes_first() {
        let folders = ["news/comp/lang/unknown", "news/comp/unknown"].map(PathBuf::from);
        assert_eq!(Icon::Newsgroup("comp.lang").folders(), folders);
    }
}

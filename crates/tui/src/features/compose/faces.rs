//! Making a Face or an X-Face header for the message being written.

use std::path::{Path, PathBuf};

use base64::Engine;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::imageops::BiLevel;
use image::{DynamicImage, GrayImage, imageops};
use topi_core::services::pictures::X_FACE_PIXELS;
use topi_core::{Client, Result, Task};

use super::set_header;
use crate::app::App;
use crate::error::{JobError, Outcome};
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::prompts::typed_path;

/// With this, the header fits one line of 998 characters.
const MAX_FACE_BYTES: usize = 726;
const HEADER_WORD_BYTES: usize = 68;

pub const FACES: Topic = Topic {
    title: "Faces",
    modes: &[Mode::Message],
    commands: commands! {
        "insert-face" [] "gnus-face-from-file" "Add a Face, made of an image or one of a folder" => |app| ask(app, "Face", face);
        "insert-x-face" [] "gnus-x-face-from-file" "Add an X-Face in the same way" => |app| ask(app, "X-Face", x_face);
    },
};

type Encode = fn(&Client, DynamicImage, &Task) -> Result<String>;

fn ask(app: &mut App, header: &'static str, encode: Encode) -> Outcome {
    let submit = move |app: &mut App, text: &str| {
        let path = typed_path(text)?;
        let work = move |client: &Client, task: &Task| {
            let value: String = encode(client, square(&path)?, task)?.split_whitespace().collect();
            // The spaces are where the header may be folded.
            let words = value.as_bytes().chunks(HEADER_WORD_BYTES).map(String::from_utf8_lossy);
            Ok(Vec::from_iter(words).join(" "))
        };
        app.start(Kind::Change, "Reading", work, move |app, value| {
            app.say(format!("Added the {header} header"));
            set_header(app, header, &value)
        })
    };
    Prompt::new(format!("{header} from the image or folder"), "file", submit).open(app)
}

/// The image at `path`, or any one of those in that folder, cut and scaled to a face's size.
fn square(path: &Path) -> Result<DynamicImage> {
    let entries = std::fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.path());
    let images: Vec<PathBuf> =
        entries.filter(|it| image::ImageFormat::from_path(it).is_ok()).collect();
    let path = fastrand::choice(images).unwrap_or(path.into());
    let image = image::open(&path).map_err(|source| JobError::Image { path, source })?;
    Ok(image.resize_to_fill(X_FACE_PIXELS, X_FACE_PIXELS, imageops::FilterType::Triangle))
}

/// In colour if that is small enough, and otherwise in as many greys as fit.
fn face(_: &Client, image: DynamicImage, _: &Task) -> Result<String> {
    let in_greys = |greys: u8| {
        let (mut coarse, step) = (image.to_luma8(), 255 / (greys - 1));
        for shade in coarse.iter_mut() {
            *shade = shade.saturating_add(step / 2) / step * step;
        }
        DynamicImage::from(coarse)
    };
    let png = |image: DynamicImage| {
        let mut png = Vec::new();
        let encoder =
            PngEncoder::new_with_quality(&mut png, CompressionType::Best, FilterType::NoFilter);
        image
            .write_with_encoder(encoder)
            .ok()
            .map(|()| png)
            .filter(|png| png.len() <= MAX_FACE_BYTES)
    };
    let forms = [image.to_rgb8().into()].into_iter().chain([16, 8, 6, 4, 3, 2].map(in_greys));
    let small = forms.into_iter().find_map(png);
    let small = small.ok_or(JobError::FaceTooLarge)?;
    Ok(base64::engine::general_purpose::STANDARD.encode(small))
}

fn x_face(client: &Client, image: DynamicImage, task: &Task) -> Result<String> {
    let mut shades: GrayImage = image.to_luma8();
    imageops::dither(&mut shades, &BiLevel);
    client.pictures.x_face_header(&Vec::from_iter(shades.iter().map(|&shade| shade == 0)), task)
}

//! Pictures, in the terminal's own graphics or else in half blocks.
//!
//! The terminal is never asked what it can do, since its answer would have to be fished out of
//! the user's typing, and some never answer. Its environment tells, or the configuration does.

use std::env;
use std::io::Cursor;
use std::sync::Arc;

use image::imageops::FilterType;
use image::{DynamicImage, GrayImage, ImageReader, Limits, Luma, Rgba, RgbaImage, imageops};
use ratatui::layout::Size;
use ratatui_image::FontSize;
use ratatui_image::picker::{Picker, ProtocolType};
use ratatui_image::protocol::halfblocks::Halfblocks;
use ratatui_image::sliced::SlicedProtocol;
use topi_core::config::article::Graphics;
use topi_core::services::display::TreatedPart;
use topi_core::services::pictures::{Icon, X_FACE_PIXELS};
use topi_display::{Treatment, Treatments};
use topi_model::mail::{Head, transfer};

use super::layout::{Layout, Text};
use crate::theme;

/// The memory that decoding one image may take.
const MAX_DECODED_BYTES: u64 = 256 << 20;
const MAX_ICONS: usize = 12;
const ICON_PIXELS: u32 = 48;
/// Taken for the size of a cell where the terminal does not tell.
const USUAL_CELL: FontSize = FontSize::new(8, 16);
/// In half blocks, an icon of its true size would be a few blurred cells.
const ICON_CELL_IN_BLOCKS: FontSize = FontSize::new(2, 4);

#[derive(Clone)]
pub struct Picture {
    pub line: usize,
    pub column: u16,
    pub drawing: Arc<SlicedProtocol>,
}

impl Picture {
    /// The line after its last.
    pub fn end(&self) -> usize {
        self.line + usize::from(self.drawing.size().height)
    }
}

/// Why a picture is not shown.
#[derive(Debug, thiserror::Error)]
enum PictureError {
    #[error("pictures are switched off")]
    Off,
    #[error("there is none")]
    Missing,
    #[error(transparent)]
    Read(#[from] std::io::Error),
    #[error(transparent)]
    Decode(#[from] image::ImageError),
    #[error(transparent)]
    Draw(#[from] ratatui_image::errors::Errors),
    #[error(transparent)]
    XFace(#[from] topi_core::Error),
}

fn guessed_protocol() -> ProtocolType {
    let variable = |name| env::var(name).unwrap_or_default();
    let (term, program) = (variable("TERM"), variable("TERM_PROGRAM"));
    let is_one_of =
        |names: &[&str]| names.iter().any(|name| term.starts_with(name) || program == *name);
    if is_one_of(&["tmux", "screen"]) || env::var_os("TMUX").is_some() {
        ProtocolType::Halfblocks
    } else if is_one_of(&["xterm-kitty", "xterm-ghostty"]) {
        ProtocolType::Kitty
    } else if is_one_of(&["iTerm.app", "WezTerm", "wezterm", "mintty"])
        || variable("LC_TERMINAL") == "iTerm2"
    {
        ProtocolType::Iterm2
    } else if is_one_of(&["foot", "mlterm", "contour"]) {
        ProtocolType::Sixel
    } else {
        ProtocolType::Halfblocks
    }
}

/// The size of the terminal's cells, in pixels.
fn cell_size() -> Option<FontSize> {
    let window = crossterm::terminal::window_size().ok()?;
    let cell = FontSize::new(
        window.width.checked_div(window.columns)?,
        window.height.checked_div(window.rows)?,
    );
    (cell.width > 0 && cell.height > 0).then_some(cell)
}

fn decode(content: &[u8]) -> Result<DynamicImage, PictureError> {
    let mut reader = ImageReader::new(Cursor::new(content)).with_guessed_format()?;
    let mut limits = Limits::default();
    limits.max_alloc = Some(MAX_DECODED_BYTES);
    reader.limits(limits);
    Ok(reader.decode()?)
}

/// Shrinks the image to fit `room` cells, and lays it on white, as a browser would.
fn draw(
    image: &DynamicImage,
    protocol: ProtocolType,
    cell: FontSize,
    room: Size,
) -> Result<SlicedProtocol, PictureError> {
    let (cell_width, cell_height) = (u32::from(cell.width), u32::from(cell.height));
    let most = (u32::from(room.width) * cell_width, u32::from(room.height) * cell_height);
    let image = image.thumbnail(image.width().min(most.0), image.height().min(most.1));
    let mut flat =
        RgbaImage::from_pixel(image.width().max(1), image.height().max(1), Rgba([255; 4]));
    imageops::overlay(&mut flat, &image, 0, 0);
    let size = Size::new(
        flat.width().div_ceil(cell_width) as u16,
        flat.height().div_ceil(cell_height) as u16,
    );
    let drawn = if protocol == ProtocolType::Halfblocks {
        Halfblocks::new(flat.into(), size).map(SlicedProtocol::Halfblocks)
    } else {
        // The ways that are not deprecated ask the terminal, or know no size of cell.
        #[allow(deprecated)]
        let mut picker = Picker::from_fontsize(cell);
        picker.set_protocol_type(protocol);
        SlicedProtocol::new(&picker, flat.into(), Some(size))
    };
    Ok(drawn?)
}

impl Layout<'_> {
    /// `None` if there are to be no pictures.
    fn protocol(&self) -> Option<ProtocolType> {
        match self.treating.config.images {
            Graphics::Kitty => Some(ProtocolType::Kitty),
            Graphics::Sixel => Some(ProtocolType::Sixel),
            Graphics::Iterm2 => Some(ProtocolType::Iterm2),
            Graphics::Off => None,
            _ if !theme::colours_allowed() => None,
            Graphics::Blocks => Some(ProtocolType::Halfblocks),
            Graphics::Auto => Some(guessed_protocol()),
        }
    }

    /// Half blocks are coarse and large, so pictures that are merely on by default wait there to
    /// be asked for.
    pub fn treatments(&mut self, place: TreatedPart) -> Treatments {
        let is_guess = self.treating.config.images == Graphics::Auto;
        let draws_unasked =
            self.protocol().is_some_and(|it| it != ProtocolType::Halfblocks || !is_guess);
        let all = self.treating.treatments(place);
        let waits = |treatment: Treatment| {
            matches!(treatment, Treatment::Face | Treatment::XFace | Treatment::Images)
                && !draws_unasked
                && !self.treating.is_asked_for(treatment)
        };
        let treatments =
            Treatment::ALL.iter().copied().filter(|&it| all.has(it) && !waits(it)).collect();
        self.document.applied |= treatments;
        treatments
    }

    /// An image from the web. If it has not been fetched yet, it will be.
    pub fn fetched(&mut self, url: String) -> Option<Arc<[u8]>> {
        let known = self.surface.fetched.get(&url);
        if known.is_none() && !self.document.wanted.contains(&url) && self.protocol().is_some() {
            self.document.wanted.push(url);
        }
        known?.clone()
    }

    fn drawing(&self, image: &DynamicImage, is_icon: bool) -> Result<SlicedProtocol, PictureError> {
        let protocol = self.protocol().ok_or(PictureError::Off)?;
        let cell = match protocol {
            ProtocolType::Halfblocks if is_icon => ICON_CELL_IN_BLOCKS,
            _ => cell_size().unwrap_or(USUAL_CELL),
        };
        let room = Size::new(self.room() as u16, (self.surface.rows * 3 / 5).max(2));
        draw(image, protocol, cell, room)
    }

    /// Adds pictures side by side, on as many rows as they need.
    fn push_drawings(&mut self, drawings: Vec<SlicedProtocol>) {
        let (mut line, mut column) = (self.document.lines.len(), 0);
        for drawing in drawings {
            let width = drawing.size().width;
            if usize::from(column + width) > self.room() {
                (line, column) = (self.document.lines.len(), 0);
            }
            let picture = Picture { line, column, drawing: Arc::new(drawing) };
            for _ in self.document.lines.len()..picture.end() {
                self.push(Text::default());
            }
            self.document.pictures.push(picture);
            column += width + 1;
        }
        self.document.boring_start = self.document.lines.len();
    }

    pub fn push_image(&mut self, content: &[u8]) {
        match decode(content).and_then(|image| self.drawing(&image, false)) {
            Ok(drawing) => self.push_drawings(vec![drawing]),
            Err(reason) => {
                let notice = format!(
                    "[Cannot show the picture: {}]",
                    topi_model::text::safe_line(&reason.to_string())
                );
                self.push(Text::new(notice, theme::error()));
            }
        }
    }

    /// Faces, gravatars and picons. Only of one that was asked for is it said why there is none.
    pub fn push_icons(&mut self, head: &Head) {
        const KINDS: [Treatment; 7] = [
            Treatment::Face,
            Treatment::XFace,
            Treatment::FromGravatar,
            Treatment::FromPicon,
            Treatment::MailGravatar,
            Treatment::MailPicon,
            Treatment::NewsgroupsPicon,
        ];
        let treatments = self.treatments(TreatedPart::Head);
        let mut drawings = Vec::new();
        for kind in KINDS.into_iter().filter(|&kind| treatments.has(kind)) {
            let drawn = self.icons(head, kind).and_then(|icons| {
                let sized = icons
                    .iter()
                    .map(|icon| icon.resize(ICON_PIXELS, ICON_PIXELS, FilterType::Triangle));
                sized.map(|icon| self.drawing(&icon, true)).collect::<Result<Vec<_>, _>>()
            });
            let problem = match drawn {
                Ok(none) if none.is_empty() && self.document.wanted.is_empty() => {
                    PictureError::Missing
                }
                Ok(mut some) => {
                    drawings.append(&mut some);
                    continue;
                }
                Err(problem) => problem,
            };
            if self.treating.is_asked_for(kind) {
                self.treating.task.tell(kind.name(), problem);
            }
        }
        self.push_drawings(drawings);
    }

    fn icons(&mut self, head: &Head, kind: Treatment) -> Result<Vec<DynamicImage>, PictureError> {
        let client = self.client;
        let is_ignored = || {
            let from = head.address_text("from");
            self.treating.config.ignored_faces.iter().any(|pattern| pattern.0.is_match(&from))
        };
        let is_sender = matches!(kind, Treatment::FromGravatar | Treatment::FromPicon);
        let headers: &[&str] = if is_sender { &["from"] } else { &["to", "cc"] };
        let mailboxes = headers.iter().flat_map(|name| head.mailboxes(name));
        let addresses = mailboxes.map(|it| it.address).filter(|it| !it.is_empty()).take(MAX_ICONS);
        let files: Vec<Vec<u8>> = match kind {
            Treatment::Face | Treatment::XFace if is_ignored() => Vec::new(),
            Treatment::XFace => {
                return head.text("x-face").iter().map(|it| self.x_face(it)).collect();
            }
            Treatment::Face => {
                Vec::from_iter(head.text("face").map(|it| transfer::base64(it.as_bytes())))
            }
            Treatment::FromGravatar | Treatment::MailGravatar => addresses
                .filter_map(|it| Some(self.fetched(client.pictures.gravatar_url(&it))?.to_vec()))
                .collect(),
            Treatment::NewsgroupsPicon => {
                let groups = head.text("newsgroups").unwrap_or_default();
                let groups = groups.split(',').take(MAX_ICONS);
                groups
                    .filter_map(|name| client.pictures.picon(&Icon::Newsgroup(name.trim())))
                    .collect()
            }
            _ => addresses.filter_map(|it| client.pictures.picon(&Icon::Address(&it))).collect(),
        };
        files.iter().map(|file| decode(file)).collect()
    }

    fn x_face(&self, header: &str) -> Result<DynamicImage, PictureError> {
        let pixels = self.client.pictures.x_face(header, self.treating.task)?;
        let shade = |x, y| Luma([if pixels[(y * X_FACE_PIXELS + x) as usize] { 0 } else { 255 }]);
        Ok(GrayImage::from_fn(X_FACE_PIXELS, X_FACE_PIXELS, shade).into())
    }
}

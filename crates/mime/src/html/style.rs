//! The properties of CSS that matter to text, and what they hide.

use super::blocks::Look;
use super::characters::Font;
use super::dom::Node;

/// In pixels: a margin from which on there is an empty line, and a size that cannot be read.
const GAP: f32 = 8.0;
const TINY: f32 = 2.0;
const OFF_SCREEN: f32 = -999.0;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Display {
    None,
    #[default]
    Inline,
    /// Inline, and apart from its neighbours.
    Spaced,
    Block,
    /// A block whose children stand apart.
    Flex,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum WhiteSpace {
    #[default]
    Collapsed,
    LinesKept,
    Kept,
    Unwrapped,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Colour {
    /// Also a picture, or the mail program's own.
    #[default]
    Unknown,
    Clear,
    Rgb(u32),
}

/// What is declared for one element. `None` leaves a property as it is inherited.
#[derive(Default)]
pub struct Style {
    pub display: Display,
    white_space: Option<WhiteSpace>,
    font: Option<Font>,
    is_bold: Option<bool>,
    is_italic: Option<bool>,
    is_underlined: bool,
    is_struck: bool,
    is_heading: bool,
    is_cell: bool,
    /// Top, right, bottom and left, in pixels.
    margin: [f32; 4],
    padding: [f32; 4],
    pub has_top_border: bool,
    pub is_borderless: bool,
    pub is_right_aligned: bool,
    /// As in the attribute `type` of a list, or a space for no marker.
    pub list_type: Option<char>,
    /// Word writes a list as paragraphs with a level, each with its marker in a span.
    pub word_list_level: Option<usize>,
    pub is_word_list_marker: bool,
    pub width: Option<f32>,
    pub height: Option<f32>,
    max_width: Option<f32>,
    max_height: Option<f32>,
    clips: Option<bool>,
    is_visible: Option<bool>,
    is_tiny: Option<bool>,
    is_see_through: bool,
    is_animated: bool,
    is_positioned: bool,
    is_shifted_far: bool,
    is_indented_far: bool,
    is_painted_by_background: bool,
    ink: Option<Colour>,
    paper: Option<Colour>,
}

/// What an element hands down to its children.
#[derive(Clone, Copy, Default)]
pub struct Inherited {
    pub look: Look,
    pub white_space: WhiteSpace,
    pub font: Font,
    pub is_invisible: bool,
    is_tiny: bool,
    blends_in: bool,
    ink: Colour,
    paper: Colour,
}

/// Whether anything has been shown yet. A line for the inbox's preview stands before all else, so
/// there weaker signs of hiding are believed.
#[derive(Clone, Copy, PartialEq)]
pub enum Progress {
    Opening,
    Begun,
}

fn number_and_unit(value: &str) -> Option<(f32, &str)> {
    let end = value.find(|c: char| !matches!(c, '0'..='9' | '.' | '-' | '+'));
    let (number, unit) = value.split_at(end.unwrap_or(value.len()));
    Some((number.parse().ok()?, unit.trim()))
}

pub fn pixels(value: &str) -> Option<f32> {
    let (number, unit) = number_and_unit(value)?;
    let scale = match unit {
        "" | "px" => 1.0,
        "pt" => 4.0 / 3.0,
        "em" | "rem" | "pc" => 16.0,
        "mm" => 3.8,
        "cm" => 38.0,
        "in" => 96.0,
        // A share of the 600 pixels that mail is usually made for.
        "%" => 6.0,
        _ => return None,
    };
    Some(number * scale)
}

/// `None` for a size that is relative to the parent's.
fn is_tiny(size: &str) -> Option<bool> {
    match number_and_unit(size) {
        Some((0.0, _)) => Some(true),
        Some((share, "em")) => (share <= 0.1).then_some(true),
        Some((share, "%")) => (share <= 10.0).then_some(true),
        Some((_, "")) => Some(false),
        _ if matches!(size, "inherit" | "smaller" | "larger") => None,
        _ => Some(pixels(size).is_some_and(|size| (0.0..=TINY).contains(&size))),
    }
}

fn colour(value: &str) -> Colour {
    let hex = |digits: &str| u32::from_str_radix(digits, 16).map_or(Colour::Unknown, Colour::Rgb);
    if let Some(digits) = value.strip_prefix('#') {
        return match digits.len() {
            3 => hex(&String::from_iter(digits.chars().flat_map(|digit| [digit, digit]))),
            6 => hex(digits),
            _ => Colour::Unknown,
        };
    }
    if let Some(("rgb" | "rgba", inside)) = value.trim_end_matches(')').split_once('(') {
        let numbers = inside.split(',').map(|it| it.trim().parse::<f32>().ok());
        return match numbers.collect::<Option<Vec<_>>>().as_deref() {
            Some([_, _, _, 0.0]) => Colour::Clear,
            Some(&([r, g, b] | [r, g, b, 1.0])) => {
                Colour::Rgb(u32::from_be_bytes([0, r as u8, g as u8, b as u8]))
            }
            _ => Colour::Unknown,
        };
    }
    match value {
        "transparent" | "none" => Colour::Clear,
        "white" => Colour::Rgb(0xff_ffff),
        "black" => Colour::Rgb(0),
        _ => Colour::Unknown,
    }
}

fn set_sides(sides: &mut [f32; 4], side: &str, value: &str) {
    let length = |value| pixels(value).unwrap_or(0.0);
    if let Some(index) = ["-top", "-right", "-bottom", "-left"].iter().position(|it| *it == side) {
        sides[index] = length(value);
    } else if side.is_empty() {
        let mut lengths = value.split_ascii_whitespace().map(length);
        let top = lengths.next().unwrap_or(0.0);
        let right = lengths.next().unwrap_or(top);
        *sides = [top, right, lengths.next().unwrap_or(top), lengths.next().unwrap_or(right)];
    }
}

fn is_drawn(border: &str) -> bool {
    border.split(' ').all(|it| !matches!(it, "none" | "transparent") && pixels(it) != Some(0.0))
}

impl Style {
    /// The style that an element has by its tag and its attributes.
    pub fn usual(node: &Node) -> Self {
        let tag = node.tag();
        let mut style = Self { is_cell: matches!(tag, "td" | "th"), ..Self::default() };
        style.display = match tag {
            "address" | "article" | "aside" | "body" | "caption" | "center" | "dd" | "details"
            | "div" | "dt" | "fieldset" | "figcaption" | "footer" | "form" | "header" | "hr"
            | "legend" | "li" | "main" | "nav" | "section" | "summary" | "table" | "td" | "th"
            | "tr" | "ol" | "ul" | "dir" | "menu" => Display::Block,
            "p" | "blockquote" | "dl" | "figure" | "pre" | "xmp" | "listing" | "plaintext"
            | "h1" | "h2" | "h3" | "h4" | "h5" | "h6" => {
                style.margin = [GAP, 0.0, GAP, 0.0];
                Display::Block
            }
            "button" | "option" | "select" | "textarea" | "input" => Display::Spaced,
            _ => Display::Inline,
        };
        match tag {
            "b" | "strong" | "th" | "dt" | "caption" | "summary" => style.is_bold = Some(true),
            "i" | "em" | "cite" | "dfn" | "var" => style.is_italic = Some(true),
            "u" | "ins" => style.is_underlined = true,
            "s" | "strike" | "del" => style.is_struck = true,
            "h1" | "h2" | "h3" | "h4" | "h5" | "h6" => style.is_heading = true,
            "pre" | "xmp" | "listing" | "plaintext" => {
                style.white_space = Some(WhiteSpace::Unwrapped);
            }
            "textarea" => style.white_space = Some(WhiteSpace::Kept),
            // A table of a page without a document type inherits none of these.
            "table" => (style.is_tiny, style.white_space) = (Some(false), Some(<_>::default())),
            "a" => style.ink = node.attribute("href").map(|_| Colour::Unknown),
            _ => {}
        }
        for (name, value) in node.attributes() {
            let lower = || value.trim().to_ascii_lowercase();
            match (name, tag) {
                ("hidden", _) => style.display = Display::None,
                ("width" | "height", _) | ("color", "font") => style.set(name, &lower()),
                ("align", _) => style.set("text-align", &lower()),
                ("bgcolor", _) if style.paper.is_none() => style.set("background", &lower()),
                ("background", _) => style.paper = Some(Colour::Unknown),
                ("face", "font") => style.set("font-family", &lower()),
                ("size", "font") => style.is_tiny = Some(false),
                ("type", "ol") => style.list_type = value.chars().next(),
                // Programs that quote Outlook drop its style sheet, and may prefix its classes.
                ("class", "p") if value.contains("Mso") => style.margin = [0.0; 4],
                _ => {}
            }
        }
        style
    }

    /// Takes one declaration, in lower case.
    pub fn set(&mut self, name: &str, value: &str) {
        let is_far = || pixels(value).is_some_and(|it| it <= OFF_SCREEN);
        match name {
            "display" => {
                self.display = match value {
                    "none" => Display::None,
                    "inline" | "contents" => Display::Inline,
                    "flex" | "grid" => Display::Flex,
                    "table-cell" => Display::Spaced,
                    _ if value.starts_with("inline-") => Display::Spaced,
                    _ => Display::Block,
                };
            }
            "white-space" => {
                self.white_space = match value {
                    "pre" => Some(WhiteSpace::Unwrapped),
                    "pre-wrap" | "break-spaces" => Some(WhiteSpace::Kept),
                    "pre-line" => Some(WhiteSpace::LinesKept),
                    "normal" | "nowrap" => Some(WhiteSpace::Collapsed),
                    _ => self.white_space,
                };
            }
            "font" => self.set_font(value),
            "font-family" if value != "inherit" => self.font = Some(Font::named(value)),
            "font-size" => self.is_tiny = is_tiny(value),
            "font-weight" if value != "inherit" => {
                let is_heavy = value.parse::<u16>().is_ok_and(|weight| weight >= 600);
                self.is_bold = Some(is_heavy || value.starts_with("bold"));
            }
            "font-style" if value != "inherit" => {
                self.is_italic = Some(matches!(value, "italic" | "oblique"));
            }
            "text-decoration" | "text-decoration-line" => {
                self.is_underlined = value.contains("underline");
                self.is_struck = value.contains("line-through");
            }
            "text-align" => self.is_right_aligned = value == "right",
            "border" => (self.is_borderless, self.has_top_border) = (!is_drawn(value), false),
            "border-top" => self.has_top_border = is_drawn(value),
            "border-left" => self.is_borderless &= !is_drawn(value),
            "list-style" | "list-style-type" => {
                self.list_type = match value.split(' ').next().unwrap_or_default() {
                    "none" => Some(' '),
                    "decimal" => Some('1'),
                    "lower-alpha" | "lower-latin" => Some('a'),
                    "upper-alpha" | "upper-latin" => Some('A'),
                    "lower-roman" => Some('i'),
                    "upper-roman" => Some('I'),
                    _ => self.list_type,
                };
            }
            "mso-list" => {
                self.is_word_list_marker = value == "ignore";
                let level = value.split_ascii_whitespace().find_map(|it| it.strip_prefix("level"));
                self.word_list_level = level.and_then(|level| level.parse().ok());
            }
            "width" => self.width = pixels(value),
            "height" => self.height = pixels(value),
            "max-width" => self.max_width = pixels(value),
            "max-height" => self.max_height = pixels(value),
            "overflow" | "overflow-y" => self.clips = Some(matches!(value, "hidden" | "clip")),
            "visibility" if value != "inherit" => {
                self.is_visible = Some(!matches!(value, "hidden" | "collapse"));
            }
            "opacity" => self.is_see_through = pixels(value).is_some_and(|it| it < 0.02),
            "animation" | "animation-name" => self.is_animated = value != "none",
            "position" => self.is_positioned = value != "static",
            "left" | "top" => self.is_shifted_far |= is_far(),
            "text-indent" => self.is_indented_far = is_far(),
            "color" => self.ink = (value != "inherit").then(|| colour(value)),
            "background" | "background-color" => {
                self.paper = Some(colour(value)).filter(|it| *it != Colour::Clear);
            }
            "background-image" if value != "none" => self.paper = Some(Colour::Unknown),
            "background-clip" | "-webkit-background-clip" | "text-shadow" => {
                self.is_painted_by_background = !matches!(value, "none" | "padding-box");
            }
            _ => {
                if let Some(side) = name.strip_prefix("margin") {
                    set_sides(&mut self.margin, side, value);
                } else if let Some(side) = name.strip_prefix("padding") {
                    set_sides(&mut self.padding, side, value);
                }
            }
        }
    }

    /// The shorthand, such as `italic 700 12px/1.5 Arial`.
    fn set_font(&mut self, value: &str) {
        let mut words = value.split_ascii_whitespace();
        while let Some(word) = words.next() {
            let size = word.split('/').next().unwrap_or(word);
            match number_and_unit(size) {
                Some((100.0.., "")) => self.set("font-weight", word),
                Some(_) => {
                    self.set("font-size", size);
                    return self.set("font-family", words.next().unwrap_or_default());
                }
                None if word == "bold" => self.is_bold = Some(true),
                None if word == "italic" => self.is_italic = Some(true),
                None if word == "inherit" => {}
                None => self.is_tiny = Some(false),
            }
        }
    }

    pub fn has_gap_above(&self) -> bool {
        self.margin[0] + self.padding[0] >= GAP
    }

    pub fn has_gap_below(&self) -> bool {
        self.margin[2] + self.padding[2] >= GAP
    }

    pub fn has_room_beside(&self) -> bool {
        [1, 3].iter().any(|&side| self.margin[side] + self.padding[side] > TINY)
    }

    /// Whether nothing in the element can be seen, whatever its children declare.
    pub fn hides_all(&self, progress: Progress) -> bool {
        let is_nil = |size: Option<f32>| size.is_some_and(|size| (0.0..=1.0).contains(&size));
        // Padding gives a box room of its own.
        let is_flat = [self.height, self.max_height].into_iter().any(is_nil)
            && self.padding[0] + self.padding[2] <= TINY;
        // On a cell, a width of nothing only asks for long text to be shortened.
        let is_thin = !self.is_cell && (is_nil(self.width) || is_nil(self.max_width));
        let is_cut_off = match self.clips {
            Some(clips) => clips && (is_flat || is_thin),
            None => progress == Progress::Opening && is_nil(self.max_height) && !self.is_positioned,
        };
        self.display == Display::None
            || is_cut_off
            || (self.is_see_through && !self.is_animated)
            || (self.is_positioned && self.is_shifted_far)
            || self.is_indented_far
    }
}

impl Inherited {
    pub fn with(mut self, style: &Style, progress: Progress) -> Self {
        let look = &mut self.look;
        look.is_bold = style.is_bold.unwrap_or(look.is_bold);
        look.is_italic = style.is_italic.unwrap_or(look.is_italic);
        look.is_underlined |= style.is_underlined;
        look.is_struck |= style.is_struck;
        look.is_heading |= style.is_heading;
        self.white_space = style.white_space.unwrap_or(self.white_space);
        self.font = style.font.unwrap_or(self.font);
        self.is_invisible = style.is_visible.map_or(self.is_invisible, |is_visible| !is_visible);
        self.is_tiny = style.is_tiny.unwrap_or(self.is_tiny);
        if style.is_painted_by_background {
            (self.ink, self.blends_in) = (Colour::Unknown, false);
        } else if style.ink.is_some() || style.paper.is_some() {
            self.ink = style.ink.unwrap_or(self.ink);
            self.paper = style.paper.unwrap_or(self.paper);
            // A picture may lie between the text and an ancestor's background.
            let is_sure = progress == Progress::Opening || style.ink == style.paper;
            self.blends_in = self.ink == Colour::Clear
                || (is_sure && self.ink == self.paper && self.ink != Colour::Unknown);
        }
        self
    }

    pub fn hides_text(&self) -> bool {
        self.is_invisible || self.is_tiny || self.blends_in
    }
}

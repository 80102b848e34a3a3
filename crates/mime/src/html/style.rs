//! The properties of CSS that matter to text, and what they hide.

use super::blocks::Look;
use super::characters::Font;
use super::dom::Node;
use super::values::{Colour, arguments, is_nothing, number_and_unit, pixels};

/// In pixels: a margin from which on there is an empty line, and a size that cannot be read.
const GAP: f32 = 8.0;
const TINY: f32 = 2.0;
/// In pixels: a shift that takes a box over the left or top edge, and one past the other edges.
const OFF_SCREEN: f32 = -999.0;
const PAST_SCREEN: f32 = 2999.0;
/// In pixels: an indentation that leaves no room for text.
const WHOLE_WIDTH: f32 = 600.0;
/// What a page needs to put text over a picture that is not the background of an ancestor.
const SIGNS_OF_LAYERS: [&str; 7] =
    ["v:fill", "v:image", ":absolute", ": absolute", "stylesheet", "max-height", "margin-top:-"];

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
    /// As in the attribute `type` of a list, `•` for bullets, or a space for no marker.
    pub list_type: Option<char>,
    /// Word writes a list as paragraphs with a level, each with its marker in a span.
    pub word_list_level: Option<usize>,
    pub is_word_list_marker: bool,
    pub width: Option<f32>,
    pub height: Option<f32>,
    max_width: Option<f32>,
    max_height: Option<f32>,
    has_least_size: bool,
    has_flat_lines: Option<bool>,
    clips: Option<bool>,
    is_visible: Option<bool>,
    is_tiny: Option<bool>,
    is_see_through: bool,
    is_animated: bool,
    is_positioned: bool,
    is_shifted_far: bool,
    has_empty_clip: bool,
    /// It is scaled, filtered or clipped to nothing, or is moved off the screen.
    is_gone: bool,
    is_hidden_in_outlook: bool,
    first_line_indent: f32,
    is_painted_by_background: bool,
    has_picture: bool,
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
    /// Its lines have no height, in a box that cuts off what overflows.
    is_squeezed: bool,
    /// A picture may lie between a text and its ancestor's background.
    may_have_layers: bool,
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

fn set_sides(sides: &mut [f32; 4], side: &str, value: &str) {
    let length = |value| pixels(value).unwrap_or(0.0);
    if let Some(index) = ["-top", "-right", "-bottom", "-left"].iter().position(|it| *it == side) {
        sides[index] = length(value);
    } else if let Some(end) = side.strip_prefix("-block") {
        let mut lengths = value.split_ascii_whitespace().map(length);
        let first = lengths.next().unwrap_or(0.0);
        match end {
            "-start" => sides[0] = first,
            "-end" => sides[2] = first,
            _ => (sides[0], sides[2]) = (first, lengths.next().unwrap_or(first)),
        }
    } else if side.is_empty() {
        let mut lengths = value.split_ascii_whitespace().map(length);
        let top = lengths.next().unwrap_or(0.0);
        let right = lengths.next().unwrap_or(top);
        *sides = [top, right, lengths.next().unwrap_or(top), lengths.next().unwrap_or(right)];
    }
}

/// Whether a `clip` or a `clip-path` leaves no area.
fn is_empty_shape(shape: &str) -> bool {
    let sizes = Vec::from_iter(arguments(shape, "").into_iter().filter_map(pixels));
    let is_half = |size: &str| number_and_unit(size).is_some_and(|it| it.0 >= 50.0 && it.1 == "%");
    match (shape.split('(').next(), &sizes[..]) {
        (Some("rect"), [top, right, bottom, left]) => bottom - top <= 1.0 || right - left <= 1.0,
        (Some("circle" | "ellipse"), [radius, ..]) => *radius == 0.0,
        (Some("polygon"), [first, ..]) => sizes.iter().all(|it| it == first),
        (Some("inset"), [_, ..]) => arguments(shape, "").into_iter().all(is_half),
        _ => false,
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
            "table" => {
                (style.is_tiny, style.white_space) = (Some(false), Some(<_>::default()));
                style.ink = Some(Colour::Unknown);
            }
            "dialog" if node.attribute("open").is_none() => style.display = Display::None,
            "a" => style.ink = node.attribute("href").map(|_| Colour::Unknown),
            _ => {}
        }
        for (name, value) in node.attributes() {
            let lower = || value.trim().to_ascii_lowercase();
            match (name, tag) {
                ("hidden", _) => style.display = Display::None,
                ("width" | "height", _) => style.set(name, &lower()),
                ("color", "font") => style.ink = Some(Colour::of_attribute(&lower())),
                ("align", _) => style.set("text-align", &lower()),
                ("bgcolor", _) => style.set_paper(Colour::of_attribute(&lower())),
                ("background", _) => style.has_picture = true,
                ("face", "font") => style.set("font-family", &lower()),
                ("size", "font") => style.is_tiny = Some(false),
                // Outlook's copied head, whose rule is lost when the message is quoted again.
                ("id", "div") if value.ends_with("divRplyFwdMsg") => style.has_top_border = true,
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
        match name {
            "display" => {
                self.display = match value {
                    "none" => Display::None,
                    "inline" | "contents" | "initial" | "unset" => Display::Inline,
                    "flex" | "grid" => Display::Flex,
                    "table-cell" => Display::Spaced,
                    _ if value.starts_with("inline-") => Display::Spaced,
                    "block" | "list-item" | "flow-root" | "inherit" | "revert" => Display::Block,
                    _ if value.starts_with("table") || value.starts_with('-') => Display::Block,
                    _ => self.display,
                };
            }
            "white-space" | "white-space-collapse" => {
                self.white_space = match value {
                    "pre" => Some(WhiteSpace::Unwrapped),
                    "pre-wrap" | "-moz-pre-wrap" | "break-spaces" | "preserve" => {
                        Some(WhiteSpace::Kept)
                    }
                    "pre-line" | "preserve-breaks" => Some(WhiteSpace::LinesKept),
                    "normal" | "nowrap" | "collapse" => Some(WhiteSpace::Collapsed),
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
            "border-style" => {
                self.has_top_border = value.starts_with("solid none none");
                self.is_borderless = value.split(' ').all(|it| it == "none");
            }
            "border-top" => self.has_top_border = is_drawn(value),
            "border-left" => self.is_borderless &= !is_drawn(value),
            "list-style" | "list-style-type" => {
                self.list_type = match value.split(' ').next().unwrap_or_default() {
                    "none" => Some(' '),
                    "disc" | "circle" | "square" => Some('•'),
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
            // Word gives these to a paragraph that had the usual margins before it was quoted.
            "mso-margin-top-alt" if value == "auto" => self.margin[0] = GAP,
            "mso-margin-bottom-alt" if value == "auto" => self.margin[2] = GAP,
            _ => {
                if let Some(side) = name.strip_prefix("margin") {
                    set_sides(&mut self.margin, side, value);
                } else if let Some(side) = name.strip_prefix("padding") {
                    set_sides(&mut self.padding, side, value);
                } else {
                    self.set_visibility(name.strip_prefix("-webkit-").unwrap_or(name), value);
                }
            }
        }
    }

    /// Takes a declaration that matters only because it may hide something.
    fn set_visibility(&mut self, name: &str, value: &str) {
        let is_far =
            |shift: &str| pixels(shift).is_some_and(|it| it <= OFF_SCREEN || it >= PAST_SCREEN);
        let any = |function: &str, holds: &dyn Fn(&str) -> bool| {
            arguments(value, function).into_iter().any(holds)
        };
        match name {
            "width" => self.width = pixels(value),
            "height" => self.height = pixels(value),
            "min-width" | "min-height" => self.has_least_size |= pixels(value) > Some(TINY),
            "line-height" if value != "inherit" => {
                self.has_flat_lines = Some(pixels(value) == Some(0.0))
            }
            "max-width" => self.max_width = pixels(value),
            "max-height" => self.max_height = pixels(value),
            "overflow" | "overflow-x" | "overflow-y" => self.clips = Some(value != "visible"),
            "visibility" if value != "inherit" => {
                self.is_visible = Some(!matches!(value, "hidden" | "collapse"));
            }
            "opacity" => self.is_see_through = is_nothing(value),
            "animation" | "animation-name" => self.is_animated = value != "none",
            "position" => self.is_positioned = value != "static",
            "left" | "top" | "right" | "bottom" => self.is_shifted_far |= is_far(value),
            "clip" => self.has_empty_clip = is_empty_shape(value),
            "clip-path" => self.is_gone |= is_empty_shape(value),
            "transform" => self.is_gone |= any("scale", &is_nothing) || any("translate", &is_far),
            "scale" => self.is_gone |= is_nothing(value),
            "filter" => self.is_gone |= any("opacity", &is_nothing),
            "content-visibility" => self.is_gone |= value == "hidden",
            "mso-hide" => self.is_hidden_in_outlook = value == "all",
            "text-indent" => self.first_line_indent = pixels(value).unwrap_or(0.0),
            "color" | "text-fill-color" => {
                self.ink = (value != "inherit").then(|| Colour::parse(value));
            }
            "background" | "background-color" => self.set_paper(Colour::of_background(value)),
            "background-image" if value != "none" => self.has_picture = true,
            "background-clip" | "text-shadow" | "text-stroke" => {
                self.is_painted_by_background = !matches!(value, "none" | "padding-box");
            }
            _ => {}
        }
        self.has_picture |= name == "background" && value.contains("url(");
    }

    fn set_paper(&mut self, colour: Colour) {
        self.paper = Some(colour).filter(|it| *it != Colour::Clear);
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
        // A cell grows with its text, and there a width of nothing only asks to shorten that.
        let height = self.height.filter(|_| !self.is_cell);
        let is_thin = !self.is_cell && (is_nil(self.width) || is_nil(self.max_width));
        // Padding gives a box room of its own.
        let is_flat = (is_nil(height) || is_nil(self.max_height))
            && self.padding[0] + self.padding[2] <= TINY;
        let is_cut_off = match self.clips {
            Some(clips) => clips && (is_flat || is_thin || self.first_line_indent >= WHOLE_WIDTH),
            // Without clipping, a flat box may also be there to lay text over a picture.
            None => {
                let is_meant =
                    progress == Progress::Opening || is_thin || self.is_hidden_in_outlook;
                is_meant && is_nil(self.max_height) && !self.is_positioned
            }
        };
        self.display == Display::None
            || (is_cut_off && !self.has_least_size)
            || ((self.is_see_through || self.is_gone) && !self.is_animated)
            || (self.is_positioned && (self.is_shifted_far || self.has_empty_clip))
            || self.first_line_indent.min(self.margin[3]) <= OFF_SCREEN
    }
}

impl Inherited {
    pub fn of_page(html: &str) -> Self {
        let html = html.to_ascii_lowercase();
        let has = |sign: &&str| memchr::memmem::find(html.as_bytes(), sign.as_bytes()).is_some();
        Self { may_have_layers: SIGNS_OF_LAYERS.iter().any(has), ..Self::default() }
    }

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
        // A child with a font of its own mostly sets its lines with that.
        self.is_squeezed = match style.has_flat_lines {
            Some(is_flat) => is_flat && (self.is_squeezed || style.clips == Some(true)),
            None => self.is_squeezed && style.is_tiny.is_none(),
        };
        let paper = if style.has_picture { Some(Colour::Unknown) } else { style.paper };
        if style.is_painted_by_background {
            (self.ink, self.blends_in) = (Colour::Unknown, false);
        } else if style.ink.is_some() || paper.is_some() {
            self.ink = style.ink.unwrap_or(self.ink);
            self.paper = paper.unwrap_or(self.paper);
            let is_sure = !self.may_have_layers
                || progress == Progress::Opening
                || (style.ink.is_some() && paper.is_some());
            self.blends_in =
                self.ink == Colour::Clear || (is_sure && self.ink.looks_like(self.paper));
        }
        self
    }

    pub fn hides_text(&self) -> bool {
        self.is_invisible || self.is_tiny || self.blends_in || self.is_squeezed
    }
}

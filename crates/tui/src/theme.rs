//! Colours. Only the terminal's own palette is used, so light and dark both read well.

use std::sync::LazyLock;

use ratatui::style::{Color, Modifier, Style};
use topi_rules::body::LineKind;

static HAS_COLOUR: LazyLock<bool> =
    LazyLock::new(|| std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()));

pub const PLAIN: Style = Style::new();
pub const STRONG: Style = PLAIN.add_modifier(Modifier::BOLD);
pub const FAINT: Style = PLAIN.add_modifier(Modifier::DIM);
pub const CURSOR: Style = PLAIN.add_modifier(Modifier::REVERSED);

fn colour(colour: Color, without: Style) -> Style {
    if *HAS_COLOUR { PLAIN.fg(colour) } else { without }
}

pub fn accent() -> Style {
    colour(Color::Cyan, PLAIN)
}

pub fn heading() -> Style {
    accent().patch(STRONG)
}

pub fn error() -> Style {
    colour(Color::Red, STRONG)
}

/// A word that the search asked for.
pub fn found() -> Style {
    colour(Color::Yellow, PLAIN).patch(STRONG).add_modifier(Modifier::UNDERLINED)
}

pub fn kept() -> Style {
    colour(Color::Magenta, STRONG)
}

/// For `%N{ %}` in a line format.
pub fn face(number: u8) -> Style {
    match number {
        0 => STRONG,
        1 => PLAIN.add_modifier(Modifier::ITALIC),
        2 => FAINT,
        _ => colour(
            [Color::Cyan, Color::Green, Color::Magenta, Color::Red][usize::from(number - 3) % 4],
            PLAIN,
        ),
    }
}

pub fn body(kind: LineKind) -> Style {
    match kind {
        LineKind::Plain | LineKind::Context => PLAIN,
        LineKind::Quote(depth) => {
            colour([Color::Magenta, Color::Cyan, Color::Green][depth % 3], FAINT)
        }
        LineKind::Signature => FAINT,
        LineKind::DiffHeader => STRONG,
        LineKind::HunkHeader => accent(),
        LineKind::Added => colour(Color::Green, PLAIN),
        LineKind::Removed => colour(Color::Red, FAINT),
    }
}

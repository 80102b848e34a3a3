//! The styles of the screen, from the configured theme.

use std::sync::OnceLock;

use ratatui::style::{Color, Modifier, Style};
use topi_core::config::Config;
use topi_core::config::look::{Colour, Look};
use topi_core::config::theme::{BUILT_IN, Palette, Role};
use topi_display::body::LineKind;
use topi_mime::Verdict;

pub const PLAIN: Style = Style::new();
pub const STRONG: Style = PLAIN.add_modifier(Modifier::BOLD);
pub const FAINT: Style = PLAIN.add_modifier(Modifier::DIM);
pub const CURSOR: Style = PLAIN.add_modifier(Modifier::REVERSED);

struct Theme {
    has_colour: bool,
    /// By role.
    looks: [Look; BUILT_IN.len()],
}

static THEME: OnceLock<Theme> = OnceLock::new();

impl Theme {
    fn new(config: &Config) -> Self {
        let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
        let palette = if is_refused { Palette::Mono } else { config.screen.theme };
        let looks = BUILT_IN.map(|(role, _)| {
            config.theme.get(&role).copied().unwrap_or_else(|| palette.look(role))
        });
        Self { has_colour: palette != Palette::Mono, looks }
    }
}

/// Sets the theme. Only the first call counts.
pub fn choose(config: &Config) {
    THEME.get_or_init(|| Theme::new(config));
}

fn theme() -> &'static Theme {
    THEME.get_or_init(|| Theme::new(&Config::default()))
}

pub fn colours_allowed() -> bool {
    theme().has_colour
}

pub fn style(look: &Look) -> Style {
    let colour = |colour: Option<Colour>| {
        colour.filter(|_| colours_allowed()).map(|colour| match colour {
            Colour::Indexed(index) => Color::Indexed(index),
            Colour::Rgb(red, green, blue) => Color::Rgb(red, green, blue),
        })
    };
    let modifiers = [
        (look.bold, Modifier::BOLD),
        (look.faint, Modifier::DIM),
        (look.italic, Modifier::ITALIC),
        (look.underline, Modifier::UNDERLINED),
        (look.reverse, Modifier::REVERSED),
    ];
    let coloured = Style { fg: colour(look.foreground), bg: colour(look.background), ..PLAIN };
    modifiers
        .into_iter()
        .filter(|(on, _)| *on)
        .fold(coloured, |style, (_, it)| style.add_modifier(it))
}

fn of(role: Role) -> Style {
    style(&theme().looks[role as usize])
}

pub fn accent() -> Style {
    of(Role::Accent)
}

pub fn heading() -> Style {
    accent().patch(STRONG)
}

pub fn error() -> Style {
    of(Role::Error)
}

/// A word that the search asked for.
pub fn found() -> Style {
    of(Role::Found)
}

pub fn kept() -> Style {
    of(Role::Kept)
}

pub fn link() -> Style {
    of(Role::Link)
}

pub fn header_name() -> Style {
    of(Role::Header)
}

pub fn highlighted_word() -> Style {
    of(Role::Highlight)
}

/// Lies over the style of an added or removed line.
pub fn changed_word() -> Style {
    of(Role::ChangedWord)
}

pub fn selection() -> Style {
    of(Role::Selection)
}

pub fn seal(verdict: Verdict) -> Style {
    of(match verdict {
        Verdict::Good => Role::Good,
        Verdict::Doubtful => Role::Doubtful,
        Verdict::Bad => Role::Error,
    })
}

/// For `%N{ %}` in a line format.
pub fn face(number: u8) -> Style {
    match number {
        0 => STRONG,
        1 => PLAIN.add_modifier(Modifier::ITALIC),
        2 => FAINT,
        _ => of([Role::Accent, Role::Good, Role::Kept, Role::Error][usize::from(number - 3) % 4]),
    }
}

pub fn body(kind: LineKind) -> Style {
    match kind {
        LineKind::Plain | LineKind::Context => PLAIN,
        LineKind::Quote(depth) => of([Role::Quote3, Role::Quote1, Role::Quote2][depth % 3]),
        LineKind::Signature => of(Role::Signature),
        LineKind::DiffHeader => STRONG,
        LineKind::HunkHeader => of(Role::Hunk),
        LineKind::Added => of(Role::Added),
        LineKind::Removed => of(Role::Removed),
    }
}

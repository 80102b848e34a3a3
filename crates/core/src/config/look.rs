//! How text looks, as written in the configuration: `"bold red on 236"`.

use std::str::FromStr;

use serde::{Deserialize, Deserializer};

const COLOURS: [&str; 8] = ["black", "red", "green", "yellow", "blue", "magenta", "cyan", "white"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colour {
    /// In the terminal's palette.
    Indexed(u8),
    Rgb(u8, u8, u8),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Look {
    pub foreground: Option<Colour>,
    pub background: Option<Colour>,
    pub bold: bool,
    pub faint: bool,
    pub italic: bool,
    pub underline: bool,
    pub reverse: bool,
}

#[derive(Debug, thiserror::Error)]
#[error(
    "\"{word}\" is no style; there are bold, faint, italic, underline, reverse, and colours such as red, bright-red, 208 and #ff8700"
)]
pub struct UnknownStyle {
    word: String,
}

fn colour(word: &str) -> Result<Colour, UnknownStyle> {
    let (name, shift) = word.strip_prefix("bright-").map_or((word, 0), |name| (name, 8));
    let named =
        COLOURS.iter().zip(shift..).find(|(known, _)| **known == name).map(|(_, index)| index);
    let rgb = || {
        let digits = word.strip_prefix('#').filter(|digits| digits.len() == 6)?;
        let [_, red, green, blue] = u32::from_str_radix(digits, 16).ok()?.to_be_bytes();
        Some(Colour::Rgb(red, green, blue))
    };
    named
        .or(word.parse().ok())
        .map(Colour::Indexed)
        .or_else(rgb)
        .ok_or_else(|| UnknownStyle { word: word.into() })
}

impl FromStr for Look {
    type Err = UnknownStyle;

    fn from_str(text: &str) -> Result<Self, UnknownStyle> {
        let (mut look, text) = (Self::default(), text.to_lowercase());
        let mut words = text.split_whitespace();
        while let Some(word) = words.next() {
            match word {
                "plain" => {}
                "bold" => look.bold = true,
                "faint" => look.faint = true,
                "italic" => look.italic = true,
                "underline" => look.underline = true,
                "reverse" => look.reverse = true,
                "on" => look.background = Some(colour(words.next().unwrap_or(word))?),
                _ => look.foreground = Some(colour(word)?),
            }
        }
        Ok(look)
    }
}

impl<'de> Deserialize<'de> for Look {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        super::parsed(deserializer)
    }
}

//! Characters that are not what they seem: padding, and the letters of fonts of symbols.

use std::borrow::Cow;

/// A longer text in a font of symbols is taken for words.
const MAX_SYMBOLS: usize = 3;
/// So many unseen characters with nothing but spaces between them are padding.
const LEAST_PADDING: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Seen,
    /// White space of HTML, which usually collapses.
    Space,
    FixedSpace,
    /// Unseen, but part of the spelling in some scripts and in emoji.
    Joiner,
    Unseen,
}

pub fn kind(c: char) -> Kind {
    match c {
        '!'..='~' => Kind::Seen,
        ' ' | '\t' | '\n' | '\r' | '\x0c' | '\u{2028}' | '\u{2029}' => Kind::Space,
        '\u{a0}' | '\u{2000}'..='\u{200a}' | '\u{202f}' | '\u{205f}' => Kind::FixedSpace,
        // The blank of Braille, and the fillers of Hangul.
        '\u{2800}' | '\u{115f}' | '\u{1160}' | '\u{3164}' | '\u{ffa0}' => Kind::FixedSpace,
        '\u{34f}' | '\u{200b}'..='\u{200d}' => Kind::Joiner,
        // Tags spell out a flag, or else a text that nobody sees.
        '\u{e0000}'..='\u{e007f}' => Kind::Joiner,
        '\u{17b4}' | '\u{17b5}' | '\u{206a}'..='\u{206f}' => Kind::Unseen,
        '\u{ad}' | '\u{61c}' | '\u{180e}' | '\u{200e}' | '\u{200f}' | '\u{feff}' => Kind::Unseen,
        '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' => Kind::Unseen,
        _ => Kind::Seen,
    }
}

/// Whether a [`Kind::Joiner`] after this character may mean something.
pub fn takes_joiner(c: char) -> bool {
    c >= '\u{590}' && !('\u{2000}'..='\u{20cf}').contains(&c)
}

/// Whether a line may be broken before or after it, with no space.
pub fn is_ideographic(c: char) -> bool {
    matches!(c, '\u{2e80}'..='\u{9fff}' | '\u{f900}'..='\u{faff}' | '\u{ff01}'..='\u{ff60}')
}

/// Plain text without the runs of unseen characters that it got from the HTML that it was made of.
pub fn without_padding(text: &str) -> String {
    let is_blank = |c: char| c != '\n' && kind(c) != Kind::Seen;
    let is_unseen = |c: &char| matches!(kind(*c), Kind::Joiner | Kind::Unseen);
    let (mut kept, mut rest) = (String::new(), text);
    while let Some(start) = rest.find(is_blank) {
        kept += &rest[..start];
        let after = rest[start..].trim_start_matches(is_blank);
        let run = &rest[start..rest.len() - after.len()];
        if run.chars().filter(is_unseen).count() < LEAST_PADDING {
            kept += run;
        } else if !after.starts_with('\n') && !kept.is_empty() && !kept.ends_with('\n') {
            kept.push(' ');
        } else if kept.is_empty() || kept.ends_with('\n') {
            rest = after.strip_prefix('\n').unwrap_or(after);
            continue;
        }
        rest = after;
    }
    kept + rest
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Font {
    #[default]
    Letters,
    Wingdings,
    Symbol,
}

fn replaced(c: char, from: &str, to: &str) -> Option<char> {
    from.chars().zip(to.chars()).find(|pair| pair.0 == c).map(|pair| pair.1)
}

impl Font {
    /// By the first of a list of families, in lower case.
    pub fn named(families: &str) -> Self {
        match families.split(',').next().unwrap_or_default().trim_matches([' ', '"', '\'']) {
            "wingdings" => Self::Wingdings,
            "symbol" => Self::Symbol,
            _ => Self::Letters,
        }
    }

    /// What `text` looks like in this font.
    pub fn read(self, text: &str) -> Cow<'_, str> {
        let (from, to) = match self {
            Self::Letters => return text.into(),
            _ if text.trim().chars().nth(MAX_SYMBOLS).is_some() => return text.into(),
            Self::Wingdings => {
                ("JKLCD()*lnoqpuvw§¨Øüûýþßàáâçèïðó«", "☺😐☹👍👎☎✆✉●■□❑□◆❖◆▪□➢✓✗☒☑←→↑↓←→⇦⇨⇔★")
            }
            Self::Symbol => ("·¨®¬³£¹´¥abgdelmpstwDSW", "•♦→←≥≤≠×∞αβγδελμπστωΔΣΩ"),
        };
        let shown = |c: char| {
            // Word also writes them in the private use area.
            let low = u32::from(c).checked_sub(0xf000).and_then(|it| u8::try_from(it).ok());
            replaced(low.map_or(c, char::from), from, to).unwrap_or(c)
        };
        text.chars().map(shown).collect()
    }
}

/// Digits as they look in `<sup>` or `<sub>`, where they would otherwise join the number before.
pub fn shifted_digits(tag: &str, text: &str) -> Option<String> {
    let to = match tag {
        "sup" => "⁰¹²³⁴⁵⁶⁷⁸⁹⁻",
        "sub" => "₀₁₂₃₄₅₆₇₈₉₋",
        _ => return None,
    };
    text.chars().map(|c| replaced(c, "0123456789-", to)).collect()
}

//! Showing the numbers of Excel's cells about as Excel does, so that what was seen can be found.

use std::collections::HashMap;

use jiff::SignedDuration;
use jiff::civil::date;

#[derive(Clone, Copy)]
enum Format {
    General,
    Fixed {
        decimals: usize,
        is_grouped: bool,
        is_percent: bool,
    },
    /// With a pattern for `strftime`. A date is always shown as in ISO 8601.
    Time(&'static str),
}

#[derive(Default)]
pub struct Formats {
    defined: HashMap<u16, Format>,
    /// The id of each cell style's format.
    styles: Vec<u16>,
    pub starts_in_1904: bool,
}

impl Format {
    fn parse(code: &str) -> Self {
        // Only the first section counts, without its literal text, colours and currencies.
        let (mut signs, mut chars) = (String::new(), code.chars());
        while let Some(c) = chars.next() {
            match c {
                ';' => break,
                '"' => _ = chars.find(|&c| c == '"'),
                '[' => _ = chars.find(|&c| c == ']'),
                '\\' | '_' | '*' => _ = chars.next(),
                _ => signs.push(c.to_ascii_lowercase()),
            }
        }
        match (signs.contains(['y', 'd']), signs.contains(['h', 's'])) {
            (true, true) => Self::Time("%Y-%m-%d %H:%M"),
            (true, false) => Self::Time("%Y-%m-%d"),
            (false, true) => Self::Time("%H:%M"),
            _ if !signs.contains('0') || signs.contains(['e', '/']) => Self::General,
            _ => {
                let fraction = signs.split_once('.').map_or("", |(_, fraction)| fraction);
                Self::Fixed {
                    decimals: fraction.matches(['0', '#']).count().min(15),
                    is_grouped: signs.contains("#,#"),
                    is_percent: signs.contains('%'),
                }
            }
        }
    }

    fn built_in(id: u16) -> Self {
        Self::parse(match id {
            1 => "0",
            2 => "0.00",
            3 | 5 | 6 | 37 | 38 | 41 | 42 => "#,##0",
            4 | 7 | 8 | 39 | 40 | 43 | 44 => "#,##0.00",
            9 => "0%",
            10 => "0.00%",
            14..=17 => "d",
            18..=21 | 45..=47 => "h",
            22 => "d h",
            _ => "",
        })
    }
}

impl Formats {
    pub fn define(&mut self, id: u16, code: &str) {
        self.defined.insert(id, Format::parse(code));
    }

    pub fn add_style(&mut self, format: u16) {
        self.styles.push(format);
    }

    pub fn show(&self, number: f64, style: usize) -> String {
        let id = self.styles.get(style).copied().unwrap_or(0);
        match self.defined.get(&id).copied().unwrap_or_else(|| Format::built_in(id)) {
            _ if !(1e-15..1e21).contains(&number.abs()) && number != 0.0 => format!("{number:e}"),
            Format::General => general(number),
            Format::Time(pattern) => self.time(number, pattern).unwrap_or_else(|| general(number)),
            Format::Fixed { decimals, is_grouped, is_percent } => {
                let (scale, sign) = if is_percent { (100.0, "%") } else { (1.0, "") };
                // Excel rounds a half away from zero, and Rust to the even digit.
                let mut shown = format!("{:.decimals$}", number * scale * (1.0 + 4e-16));
                let mut end = shown.find('.').unwrap_or(shown.len());
                while is_grouped && end > 3 + usize::from(shown.starts_with('-')) {
                    end -= 3;
                    shown.insert(end, ',');
                }
                shown + sign
            }
        }
    }

    fn time(&self, days: f64, pattern: &str) -> Option<String> {
        let start = if self.starts_in_1904 { date(1904, 1, 1) } else { date(1899, 12, 30) };
        let since = SignedDuration::from_secs((days * 86_400.0).round() as i64);
        Some(start.at(0, 0, 0, 0).checked_add(since).ok()?.strftime(pattern).to_string())
    }
}

/// With Excel's 15 digits, which hide that 0.1 + 0.2 is not 0.3.
fn general(number: f64) -> String {
    format!("{number:.14e}").parse().unwrap_or(number).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_as_they_are_shown() {
        for (code, number, shown) in [
            ("General", 0.1 + 0.2, "0.3"),
            ("General", 4711.0, "4711"),
            ("[$€-407]#,##0.00;[Red]-#,##0.00", -1234567.5, "-1,234,567.50"),
            ("0 \"days\"", 2.5, "3"),
            ("0.0%", 0.125, "12.5%"),
            ("dd/mm/yy", 45356.0, "2024-03-05"),
            ("h:mm", 0.75, "18:00"),
            ("yyyy", 1e20, "100000000000000000000"),
        ] {
            let mut formats = Formats::default();
            formats.define(164, code);
            formats.add_style(164);
            assert_eq!(formats.show(number, 0), shown, "{code}");
        }
    }
}

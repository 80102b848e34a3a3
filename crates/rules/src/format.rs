//! Gnus' format strings: `%-20,20n`, `%~(cut 2)d`, `%&user-date;`, `%50=`.

use std::str::FromStr;

use topi_model::text::{keep_end, keep_start, safe_line, width};

const MAX_COLUMNS: i32 = 1000;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("bad line format at column {column}: {message}")]
pub struct FormatError {
    pub column: usize,
    pub message: &'static str,
}

#[derive(Clone, Debug)]
pub struct LineFormat(Vec<Item>);

#[derive(Clone, Debug)]
enum Item {
    Text(String),
    Field(Field),
    /// Pad to this column; if negative, also cut back to it.
    Column(i32),
    Face(Option<u8>),
}

/// In `pad`, `max` and `cut`, a negative number means the other end.
#[derive(Clone, Debug, Default)]
struct Field {
    name: String,
    pad: i32,
    max: Option<i32>,
    cut: i32,
    ignore: Option<String>,
}

/// A piece of a formatted line.
#[derive(Clone, Debug, PartialEq)]
pub struct Span<'a> {
    pub text: String,
    /// The letter or long name it came from; empty for the format's own text.
    pub field: &'a str,
    /// The N of an enclosing `%N{ %}`.
    pub face: Option<u8>,
}

/// The function that a field calls: `X` for `%uX`, and `name` for `%u&name;`.
pub fn function_of(field: &str) -> Option<&str> {
    field.strip_prefix("u&")
}

pub fn plain_text(spans: &[Span]) -> String {
    let mut text = String::with_capacity(spans.iter().map(|span| span.text.len()).sum());
    text.extend(spans.iter().map(|span| span.text.as_str()));
    text
}

impl FromStr for LineFormat {
    type Err = FormatError;

    fn from_str(format: &str) -> Result<Self, FormatError> {
        let format = format.strip_suffix("\\n").or(format.strip_suffix('\n')).unwrap_or(format);
        let literal =
            |text: &str| Item::Text(text.split('\t').map(safe_line).collect::<Vec<_>>().join("\t"));
        let mut items = Vec::new();
        let mut rest = format;
        while let Some((text, spec)) = rest.split_once('%') {
            items.push(literal(text));
            let column = || width(&format[..format.len() - spec.len()]);
            rest = spec;
            items.extend(
                read_spec(&mut rest)
                    .map_err(|message| FormatError { column: column(), message })?,
            );
        }
        items.push(literal(rest));
        items.retain(|item| !matches!(item, Item::Text(text) if text.is_empty()));
        Ok(Self(items))
    }
}

fn read_number(rest: &mut &str) -> Result<Option<i32>, &'static str> {
    let after =
        rest.strip_prefix('-').unwrap_or(rest).trim_start_matches(|c: char| c.is_ascii_digit());
    let digits = &rest[..rest.len() - after.len()];
    *rest = after;
    match digits.parse() {
        _ if matches!(digits, "" | "-") => Ok(None),
        Ok(number) if (-MAX_COLUMNS..=MAX_COLUMNS).contains(&number) => Ok(Some(number)),
        _ => Err("a width may be at most 1000"),
    }
}

fn read_modifier(text: &str, field: &mut Field) -> Result<(), &'static str> {
    let (name, mut value) = text.split_once(' ').ok_or("a modifier needs a value")?;
    if name == "ignore" {
        field.ignore = Some(value.trim().trim_matches('"').into());
        return Ok(());
    }
    let number = read_number(&mut value)?.ok_or("this modifier takes a number")?;
    match name {
        "pad" | "pad-left" => field.pad = number,
        "pad-right" => field.pad = -number,
        "max" | "max-right" => field.max = Some(number),
        "max-left" => field.max = Some(-number),
        "cut" | "cut-left" => field.cut = number,
        "cut-right" => field.cut = -number,
        _ => return Err("the modifiers are pad, max, cut (each with -left or -right) and ignore"),
    }
    Ok(())
}

/// Reads what follows a `%`.
fn read_spec(rest: &mut &str) -> Result<Option<Item>, &'static str> {
    let mut field = Field { pad: read_number(rest)?.unwrap_or(0), ..Field::default() };
    if let Some(after) = rest.strip_prefix(',') {
        *rest = after;
        field.max = read_number(rest)?;
    }
    while let Some(after) = rest.strip_prefix("~(") {
        let modifier;
        (modifier, *rest) = after.split_once(')').ok_or("this ~( is never closed")?;
        read_modifier(modifier, &mut field)?;
    }
    let is_user_function = rest.starts_with('u');
    let mut chars = rest[usize::from(is_user_function)..].chars();
    let letter = chars.next().ok_or("a letter must follow %; write %% for a percent sign")?;
    *rest = chars.as_str();
    field.name = letter.into();
    if letter == '&' {
        let name;
        (name, *rest) = rest.split_once(';').ok_or("a long name must end with ;")?;
        field.name = name.into();
    }
    Ok(match letter {
        _ if is_user_function => {
            Some(Item::Field(Field { name: format!("u&{}", field.name), ..field }))
        }
        '%' => Some(Item::Text("%".into())),
        '=' => Some(Item::Column(field.pad)),
        '{' => Some(Item::Face(Some(field.pad.clamp(0, 255) as u8))),
        '}' => Some(Item::Face(None)),
        // Mouse highlights, tooltips and the cursor's place have no text.
        '(' | ')' | '«' | '»' | '*' => None,
        _ => Some(Item::Field(field)),
    })
}

/// What follows a `%` that cannot be read: up to its letter, which may come after a modifier.
fn broken_spec(text: &str) -> &str {
    let mut depth = 0_usize;
    for (at, c) in text.char_indices() {
        match c {
            '(' => depth += 1,
            ')' => depth = depth.saturating_sub(1),
            _ if depth == 0 && !c.is_ascii_digit() && !"-,~".contains(c) => {
                return &text[..at + c.len_utf8()];
            }
            _ => {}
        }
    }
    text
}

/// `format` without the fields that cannot be read or whose names `keeps` refuses, and those fields
/// as they are written.
pub fn without_fields(format: &str, keeps: impl Fn(&str) -> bool) -> (String, Vec<String>) {
    let (mut kept, mut dropped, mut rest) = (String::new(), Vec::new(), format);
    while let Some((text, spec)) = rest.split_once('%') {
        kept += text;
        rest = spec;
        let is_kept = match read_spec(&mut rest) {
            Ok(Some(Item::Field(field))) => keeps(&field.name),
            Ok(_) => true,
            Err(_) => {
                rest = &spec[broken_spec(spec).len()..];
                false
            }
        };
        let written = format!("%{}", &spec[..spec.len() - rest.len()]);
        if is_kept { kept += &written } else { dropped.push(written) }
    }
    (kept + rest, dropped)
}

impl Field {
    /// Applies the modifiers, always in the order ignore, cut, max, pad.
    fn shape(&self, value: String) -> String {
        let keep = |text, columns: usize, start| {
            if start { keep_start(text, columns) } else { keep_end(text, columns) }
        };
        let mut text = if self.ignore.as_deref() == Some(&value) { "" } else { &value };
        let cut = self.cut.unsigned_abs() as usize;
        if cut > 0 && cut < width(text) {
            text = keep(text, width(text) - cut, self.cut < 0);
        }
        if let Some(max) = self.max {
            text = keep(text, max.unsigned_abs() as usize, max >= 0);
        }
        let lacking = match self.pad.unsigned_abs() as usize {
            0 => 0,
            columns => columns.saturating_sub(width(text)),
        };
        if lacking == 0 && text.len() == value.len() {
            return value;
        }
        let mut padded = String::with_capacity(text.len() + lacking);
        let (before, after) = if self.pad < 0 { (text, "") } else { ("", text) };
        padded.push_str(before);
        padded.extend(std::iter::repeat_n(' ', lacking));
        padded + after
    }
}

impl LineFormat {
    /// The user's functions that it calls.
    pub fn functions(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|item| match item {
            Item::Field(field) => function_of(&field.name),
            _ => None,
        })
    }

    pub fn has_field(&self, name: &str) -> bool {
        self.0.iter().any(|item| matches!(item, Item::Field(field) if field.name == name))
    }

    /// `value` gives the text of a field; one that it does not know prints as `*`.
    pub fn render(&self, value: impl Fn(&str) -> Option<String>) -> Vec<Span<'_>> {
        let mut spans: Vec<Span> = Vec::with_capacity(self.0.len());
        let mut face = None;
        for item in &self.0 {
            let (text, field) = match item {
                Item::Text(text) => (text.clone(), ""),
                Item::Field(field) => (
                    field.shape(value(&field.name).unwrap_or_else(|| "*".into())),
                    field.name.as_str(),
                ),
                Item::Column(column) => {
                    let mut room = column.unsigned_abs() as usize;
                    for span in &mut spans {
                        if room == 0 && *column >= 0 {
                            break;
                        }
                        if *column < 0 {
                            span.text.truncate(keep_start(&span.text, room).len());
                        }
                        room = room.saturating_sub(width(&span.text));
                    }
                    (" ".repeat(room), "")
                }
                Item::Face(new) => {
                    face = *new;
                    continue;
                }
            };
            spans.push(Span { text, field, face });
        }
        spans
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_are_shaped_as_gnus_does() {
        let value = |name: &str| match name {
            "a" => Some("abcdef".into()),
            "wide" => Some("会議室".into()),
            _ => None,
        };
        for (format, line) in [
            ("%8a|%-8a|%3a\\n", "  abcdef|abcdef  |abcdef"),
            ("%4,4a|%,-2a|%-5,5&wide;|", "abcd|ef|会議 |"),
            ("%~(pad 4)~(max 3)~(cut 1)a|%~(cut-right 2)a|%~(cut 9)a", " bcd|abcd|abcdef"),
            ("[%~(ignore \"abcdef\")a] 100%% %q%uX", "[] 100% **"),
            ("%(%1{%a%}%)%8=|%-3=|", "abc|"),
            ("%a%8=|", "abcdef  |"),
        ] {
            assert_eq!(
                plain_text(&format.parse::<LineFormat>().unwrap().render(value)),
                line,
                "{format}"
            );
        }
    }

    #[test]
    fn a_field_that_is_left_out_costs_only_itself() {
        let (kept, dropped) = without_fields("%5y%% %-3uX|%~(form (f))@|%(%g%)", |it| it != "u&X");
        assert_eq!(kept, "%5y%% ||%(%g%)");
        assert_eq!(dropped, ["%-3uX", "%~(form (f))@"]);
    }

    #[test]
    fn a_broken_format_says_where() {
        for (format, column) in [("ab %", 4), ("%&date", 1), ("%s %~(trim 2)a", 4), ("%99999a", 1)]
        {
            assert_eq!(format.parse::<LineFormat>().unwrap_err().column, column, "{format}");
        }
    }
}

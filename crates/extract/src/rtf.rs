//! Rich Text Format.

use std::collections::HashMap;

use topi_mime::windows;

use crate::budget::OrDamaged;
use crate::text::{Gap, Text};
use crate::{Failure, Result};

const MAX_DEPTH: usize = 1000;

/// What the text of a group is.
#[derive(Clone, Copy, PartialEq)]
enum Destination {
    Shown,
    Fonts,
    /// The instruction of a field, which for a link holds its target.
    Instruction,
    Hidden,
}

#[derive(Clone, Copy)]
struct Group {
    destination: Destination,
    font: i32,
    /// How many characters follow each `\u`, for readers that do not know it.
    substitutes: usize,
    is_apart: bool,
}

struct Reader<'a> {
    rest: &'a [u8],
    text: &'a mut Text,
    group: Group,
    outer: Vec<Group>,
    code_page: u32,
    font_pages: HashMap<i32, u32>,
    /// Not yet decoded, since a character may take several.
    bytes: Vec<u8>,
    units: Vec<u16>,
    to_skip: usize,
}

pub fn read(bytes: &[u8], text: &mut Text) -> Result {
    let mut reader = Reader {
        rest: bytes,
        text,
        group: Group { destination: Destination::Shown, font: 0, substitutes: 1, is_apart: false },
        outer: Vec::new(),
        code_page: 1252,
        font_pages: HashMap::new(),
        bytes: Vec::new(),
        units: Vec::new(),
        to_skip: 0,
    };
    let outcome = reader.read();
    reader.flush().and(outcome)
}

fn code_page_of(charset: i32) -> Option<u32> {
    Some(match charset {
        77 => 10000,
        128 => 932,
        129 => 949,
        134 => 936,
        136 => 950,
        161 => 1253,
        162 => 1254,
        163 => 1258,
        177 => 1255,
        178 => 1256,
        186 => 1257,
        204 => 1251,
        222 => 874,
        238 => 1250,
        _ => return None,
    })
}

impl<'a> Reader<'a> {
    fn read(&mut self) -> Result {
        loop {
            match self.next()? {
                b'{' if self.outer.len() == MAX_DEPTH => return Err(Failure::PastLimit),
                b'{' => {
                    self.flush()?;
                    self.outer.push(self.group);
                    (self.group.is_apart, self.to_skip) = (false, 0);
                }
                b'}' => {
                    self.flush()?;
                    if self.group.is_apart {
                        self.gap(Gap::Space);
                    }
                    (self.group, self.to_skip) = (self.outer.pop().or_damaged()?, 0);
                    if self.outer.is_empty() {
                        return Ok(());
                    }
                }
                b'\\' => self.escape()?,
                b'\r' | b'\n' => {}
                byte => self.byte(byte)?,
            }
        }
    }

    fn next(&mut self) -> Result<u8> {
        self.rest.split_off_first().copied().or_damaged()
    }

    fn take_while(&mut self, is_taken: impl Fn(&u8) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) =
            self.rest.split_at(self.rest.iter().take_while(|b| is_taken(b)).count());
        str::from_utf8(taken).unwrap_or_default()
    }

    fn byte(&mut self, byte: u8) -> Result {
        if self.to_skip > 0 {
            self.to_skip -= 1;
        } else if self.group.destination != Destination::Hidden {
            if !self.units.is_empty() {
                self.flush()?;
            }
            self.bytes.push(byte);
        }
        Ok(())
    }

    fn flush(&mut self) -> Result {
        if self.bytes.is_empty() && self.units.is_empty() {
            return Ok(());
        }
        let code_page = *self.font_pages.get(&self.group.font).unwrap_or(&self.code_page);
        let piece = windows::decode(&std::mem::take(&mut self.bytes), code_page)
            + &String::from_utf16_lossy(&std::mem::take(&mut self.units));
        self.push(&piece)
    }

    fn push(&mut self, piece: &str) -> Result {
        match self.group.destination {
            Destination::Shown => self.text.push(piece)?,
            Destination::Instruction => self.text.push_unseen(crate::office::link_of_field(piece)),
            Destination::Fonts | Destination::Hidden => {}
        }
        Ok(())
    }

    fn gap(&mut self, gap: Gap) {
        if self.group.destination == Destination::Shown {
            self.text.gap(gap);
        }
    }

    /// What follows a backslash.
    fn escape(&mut self) -> Result {
        let is_optional = self.rest.starts_with(b"*");
        if is_optional {
            let rest = self.rest[1..].trim_ascii_start();
            self.rest = rest.strip_prefix(b"\\").unwrap_or(rest);
        }
        let word = self.take_while(u8::is_ascii_alphabetic);
        if word.is_empty() {
            return if is_optional { Ok(()) } else { self.symbol() };
        }
        let is_negative = matches!(self.rest, [b'-', b'0'..=b'9', ..]);
        self.rest = &self.rest[usize::from(is_negative)..];
        let number: i32 = self.take_while(u8::is_ascii_digit).parse().unwrap_or(0);
        self.rest = self.rest.strip_prefix(b" ").unwrap_or(self.rest);
        self.word(word, if is_negative { -number } else { number }, is_optional)
    }

    fn symbol(&mut self) -> Result {
        match self.next()? {
            b'\'' => {
                let digits = [self.next()?, self.next()?];
                let byte =
                    str::from_utf8(&digits).ok().and_then(|it| u8::from_str_radix(it, 16).ok());
                self.byte(byte.unwrap_or(b'?'))
            }
            b'~' => self.byte(b' '),
            b'_' => self.byte(b'-'),
            b'\r' | b'\n' => self.byte(b'\n'),
            byte @ (b'\\' | b'{' | b'}') => self.byte(byte),
            _ => Ok(()),
        }
    }

    fn word(&mut self, word: &str, number: i32, is_optional: bool) -> Result {
        // The halves of a surrogate pair are kept together.
        if !matches!(word, "u" | "uc") || !self.bytes.is_empty() {
            self.flush()?;
        }
        match word {
            "u" => {
                self.units.push(number as u16);
                self.to_skip = self.group.substitutes;
            }
            "uc" => self.group.substitutes = number.clamp(0, 8) as usize,
            "bin" => self.rest = self.rest.get(number.max(0) as usize..).or_damaged()?,
            "ansicpg" => self.code_page = number as u32,
            "mac" => self.code_page = 10000,
            "f" => self.group.font = number,
            "fcharset" => {
                self.font_pages.extend(code_page_of(number).map(|it| (self.group.font, it)))
            }
            "par" | "line" | "row" | "nestrow" | "sect" | "page" | "column" => self.gap(Gap::Line),
            "cell" | "nestcell" if self.group.destination == Destination::Shown => {
                self.text.end_cell();
            }
            "tab" => self.gap(Gap::Cell),
            "emspace" | "enspace" | "qmspace" => self.gap(Gap::Space),
            "emdash" => self.push("—")?,
            "endash" => self.push("–")?,
            "bullet" => self.push("•")?,
            "lquote" => self.push("‘")?,
            "rquote" => self.push("’")?,
            "ldblquote" => self.push("“")?,
            "rdblquote" => self.push("”")?,
            "footnote" | "annotation" | "shpinst" | "shptxt" | "header" | "footer" | "headerf"
            | "footerf" | "headerl" | "footerl" | "headerr" | "footerr" => {
                self.group.is_apart = true;
                self.gap(Gap::Space);
            }
            "fonttbl" => self.group.destination = Destination::Fonts,
            "fldinst" => self.group.destination = Destination::Instruction,
            "colortbl" | "stylesheet" | "info" | "pict" | "sp" | "shprslt" | "listtable"
            | "nonesttables" | "xe" | "tc" => self.group.destination = Destination::Hidden,
            _ if is_optional => self.group.destination = Destination::Hidden,
            _ => {}
        }
        Ok(())
    }
}

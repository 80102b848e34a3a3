//! Word's binary format (MS-DOC).

use topi_mime::windows::{self, Cursor};
use topi_model::mail::charset;

use super::{Compound, link_of_field};
use crate::budget::OrDamaged;
use crate::text::{Gap, Text};
use crate::{Failure, Result};

pub const STREAM: &str = "WordDocument";

const WORD_97: u16 = 0xc0;
const IS_ENCRYPTED: u16 = 0x100;
const USES_SECOND_TABLE: u16 = 0x200;
/// In the position of a piece: it has a byte for each character.
const IS_NARROW: usize = 1 << 30;

pub fn read(file: &Compound, text: &mut Text) -> Result {
    let document = file.stream(STREAM)?;
    let at = |offset| Cursor::at(&document, offset);
    let (version, flags) = at(2).u16().zip(at(10).u16()).or_damaged()?;
    if flags & IS_ENCRYPTED != 0 {
        return Err(Failure::Encrypted);
    }
    let mut writer = Writer { text, fields: Vec::new(), follows_cell: false };
    if version < WORD_97 {
        let (start, end) = at(24).size().zip(at(28).size()).or_damaged()?;
        return writer.push(&charset::decode(document.get(start..end).or_damaged()?, None, None));
    }
    let table = file.stream(if flags & USES_SECOND_TABLE == 0 { "0Table" } else { "1Table" })?;
    let pieces = piece_table(Cursor::at(&table, at(0x1a2).size().or_damaged()?)).or_damaged()?;
    // The bounds of the pieces, in characters, are followed by eight bytes on each piece.
    let count = pieces.len().saturating_sub(4) / 12;
    for index in 0..count {
        let number = |offset| Cursor::at(pieces, offset).size().or_damaged();
        let length = number(index * 4 + 4)?.checked_sub(number(index * 4)?).or_damaged()?;
        let position = number((count + 1) * 4 + index * 8 + 2)?;
        let piece = match position & IS_NARROW {
            0 => at(position).take(length * 2).map(windows::utf16),
            _ => at((position - IS_NARROW) / 2).take(length).map(|it| windows::decode(it, 1252)),
        };
        let piece = piece.or_damaged()?;
        file.budget().spend(piece.len())?;
        writer.push(&piece)?;
    }
    Ok(())
}

fn piece_table(mut table: Cursor<'_>) -> Option<&[u8]> {
    // Lists of properties come first.
    while table.u8()? == 1 {
        let length = table.u16()?;
        table.take(length.into())?;
    }
    let length = table.size()?;
    table.take(length)
}

struct Writer<'a> {
    text: &'a mut Text,
    /// The fields that are open, each with its instruction until its result starts.
    fields: Vec<Option<String>>,
    follows_cell: bool,
}

impl Writer<'_> {
    fn push(&mut self, piece: &str) -> Result {
        const MAX_OPEN_FIELDS: usize = 100;
        for c in piece.chars() {
            let follows_cell = std::mem::replace(&mut self.follows_cell, c == '\u{7}');
            let has_room = self.fields.len() < MAX_OPEN_FIELDS;
            match (c, self.fields.last_mut()) {
                ('\u{13}', _) if has_room => self.fields.push(Some(String::new())),
                ('\u{14}', Some(field)) => {
                    self.text.push_unseen(link_of_field(&field.take().unwrap_or_default()));
                }
                ('\u{15}', _) => _ = self.fields.pop(),
                (_, Some(Some(instruction))) => instruction.push(c),
                // A row ends with one more mark than it has cells.
                ('\u{7}', _) if follows_cell => self.text.gap(Gap::Line),
                ('\u{7}', _) => self.text.end_cell(),
                ('\r', _) => self.text.gap(Gap::Line),
                ('\u{1e}', _) => self.text.push("-")?,
                // A place where a word may be broken.
                ('\u{1f}', _) => {}
                _ => self.text.push(c.encode_utf8(&mut [0; 4]))?,
            }
        }
        Ok(())
    }
}

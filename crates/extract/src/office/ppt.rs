//! PowerPoint's binary format (MS-PPT).

use topi_mime::windows::{self, Cursor};

use super::Compound;
use crate::budget::OrDamaged;
use crate::text::{Gap, Text};
use crate::{Failure, Result};

pub const STREAM: &str = "PowerPoint Document";

const MAX_DEPTH: usize = 32;
const ENCRYPTED_TOKEN: u32 = 0xf3d1_c4df;

const SLIDE: u16 = 0x03ee;
const NOTES: u16 = 0x03f0;
const MAIN_MASTER: u16 = 0x03f8;
const WIDE_TEXT: u16 = 0x0fa0;
const NARROW_TEXT: u16 = 0x0fa8;
const HANDOUT: u16 = 0x0fc9;

pub fn read(file: &Compound, text: &mut Text) -> Result {
    let user = file.stream("Current User").unwrap_or_default();
    if Cursor::at(&user, 12).u32() == Some(ENCRYPTED_TOKEN) {
        return Err(Failure::Encrypted);
    }
    read_records(Cursor(&file.stream(STREAM)?), 0, text)
}

/// The master of the notes belongs to no slide.
fn is_master(notes: &[u8]) -> bool {
    Cursor::at(notes, 8).u32().is_some_and(|slide| slide == 0 || slide >> 31 == 1)
}

fn read_records(mut records: Cursor, depth: usize, text: &mut Text) -> Result {
    while let (Some(version), Some(kind), Some(length)) =
        (records.u16(), records.u16(), records.size())
    {
        let content = records.take(length).or_damaged()?;
        let piece = match kind {
            // Masters say only "Click to edit".
            MAIN_MASTER | HANDOUT => continue,
            NOTES if is_master(content) => continue,
            WIDE_TEXT => windows::utf16(content),
            NARROW_TEXT => content.iter().copied().map(char::from).collect(),
            _ if version & 15 == 15 && depth < MAX_DEPTH => {
                if kind == SLIDE {
                    text.gap(Gap::Paragraph);
                }
                read_records(Cursor(content), depth + 1, text)?;
                continue;
            }
            _ => continue,
        };
        // An asterisk alone stands for the slide's number or the date.
        if piece != "*" {
            text.push_line(&piece.replace('\r', "\n"))?;
        }
    }
    Ok(())
}

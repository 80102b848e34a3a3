//! Excel's binary format (MS-XLS), from Excel 5 on.

use topi_mime::windows::{self, Cursor};

use super::numbers::Formats;
use crate::budget::OrDamaged;
use crate::text::{Gap, Text};
use crate::{Failure, Result};

pub const STREAMS: [&str; 2] = ["Workbook", "Book"];

const FORMULA: u16 = 0x0006;
const DATE_1904: u16 = 0x0022;
const PASSWORD: u16 = 0x002f;
const CONTINUATION: u16 = 0x003c;
const CODE_PAGE: u16 = 0x0042;
const SHEET_NAME: u16 = 0x0085;
const SHORT_NUMBERS: u16 = 0x00bd;
const RICH_LABEL: u16 = 0x00d6;
const STYLE: u16 = 0x00e0;
const SHARED_STRINGS: u16 = 0x00fc;
const SHARED_LABEL: u16 = 0x00fd;
const TEXT_BOX: u16 = 0x01b6;
const NUMBER: u16 = 0x0203;
const LABEL: u16 = 0x0204;
const FORMULA_STRING: u16 = 0x0207;
const SHORT_NUMBER: u16 = 0x027e;
const FORMAT: u16 = 0x041e;
const START: u16 = 0x0809;
const EXCEL_97: u16 = 0x0600;

/// A record's content, which goes on in any continuations that follow it in the stream.
struct Record<'a> {
    content: Cursor<'a>,
    stream: Cursor<'a>,
}

fn next_record<'a>(stream: &mut Cursor<'a>) -> Option<(u16, Cursor<'a>)> {
    let (kind, length) = (stream.u16()?, stream.u16()?);
    Some((kind, Cursor(stream.take(length.into())?)))
}

impl Record<'_> {
    /// Moves to the next continuation if this content is used up, and tells whether it did.
    fn go_on(&mut self) -> Option<bool> {
        if !self.content.0.is_empty() {
            return Some(false);
        }
        self.content = next_record(&mut self.stream).filter(|it| it.0 == CONTINUATION)?.1;
        Some(true)
    }

    fn skip(&mut self, mut count: usize) -> Option<()> {
        while count > 0 {
            self.go_on()?;
            count -= self.content.take(count.min(self.content.0.len()))?.len();
        }
        Some(())
    }

    /// Each continuation says anew whether a character takes one byte or two.
    fn characters(&mut self, count: usize, mut flags: u8) -> Option<String> {
        let mut units = Vec::new();
        while units.len() < count {
            if self.go_on()? {
                flags = self.content.u8()?;
                continue;
            }
            units.push(if flags & 1 == 0 {
                self.content.u8()?.into()
            } else {
                self.content.u16()?
            });
        }
        Some(String::from_utf16_lossy(&units))
    }

    /// A string of Excel 97, after its length.
    fn string(&mut self, length: usize) -> Option<String> {
        let flags = self.content.u8()?;
        let runs = if flags & 8 == 0 { 0 } else { usize::from(self.content.u16()?) };
        let readings = if flags & 4 == 0 { 0 } else { self.content.size()? };
        let string = self.characters(length, flags)?;
        self.skip(runs * 4 + readings)?;
        Some(string)
    }
}

/// What a record adds to the text.
enum Item {
    Nothing,
    Heading(String),
    /// With their row, unless it is that of the cell before.
    Cells(Option<u16>, String),
    Line(String),
}

#[derive(Default)]
struct Workbook {
    /// That of all strings, before Excel 97.
    code_page: Option<u32>,
    formats: Formats,
    strings: Vec<String>,
    sheet_names: std::collections::VecDeque<String>,
}

pub fn read(stream: &[u8], text: &mut Text) -> Result {
    let (mut stream, mut workbook, mut last_row) = (Cursor(stream), Workbook::default(), None);
    // The stream may be padded with zeros.
    while stream.0.len() >= 4 {
        let (kind, content) = next_record(&mut stream).or_damaged()?;
        if kind == PASSWORD {
            return Err(Failure::Encrypted);
        }
        match workbook.read(kind, &mut Record { content, stream }).or_damaged()? {
            Item::Nothing => {}
            Item::Heading(name) => {
                text.gap(Gap::Paragraph);
                text.push_line(&name)?;
            }
            Item::Cells(row, cells) => {
                text.gap(if row.is_none() || row == last_row { Gap::Cell } else { Gap::Line });
                last_row = row.or(last_row);
                text.push(&cells)?;
            }
            Item::Line(line) => text.push_line(&line)?,
        }
    }
    Ok(())
}

/// The 30 high bits of a float, or an integer; either may be in hundredths.
fn short_number(bits: u32) -> f64 {
    let number = match bits & 2 {
        0 => f64::from_bits(u64::from(bits & !3) << 32),
        _ => f64::from(bits.cast_signed() >> 2),
    };
    if bits & 1 == 0 { number } else { number / 100.0 }
}

impl Workbook {
    fn read(&mut self, kind: u16, record: &mut Record) -> Option<Item> {
        let content = &mut record.content;
        match kind {
            START => match (content.u16()?, content.u16()?) {
                (version, 0x05) => self.code_page = (version < EXCEL_97).then_some(1252),
                (_, 0x10) => return Some(Item::Heading(self.sheet_names.pop_front()?)),
                _ => {}
            },
            CODE_PAGE if self.code_page.is_some() => self.code_page = Some(content.u16()?.into()),
            DATE_1904 => self.formats.starts_in_1904 = content.u16()? == 1,
            STYLE => self.formats.add_style(Cursor::at(content.0, 2).u16()?),
            FORMAT => {
                let id = content.u16()?;
                let is_old = self.code_page.is_some();
                let length = if is_old { content.u8()?.into() } else { content.u16()? };
                self.formats.define(id, &self.string(record, length)?);
            }
            SHEET_NAME => {
                let [.., sheet_kind, length] = content.array::<7>()?;
                let name = self.string(record, length.into())?;
                if sheet_kind == 0 {
                    self.sheet_names.push_back(name);
                }
            }
            SHARED_STRINGS => {
                content.take(8)?;
                while record.go_on().is_some() {
                    let length = record.content.u16()?;
                    self.strings.push(record.string(length.into())?);
                }
            }
            FORMULA_STRING => {
                let length = content.u16()?;
                return Some(Item::Cells(None, self.string(record, length)?));
            }
            TEXT_BOX => {
                let length = Cursor::at(std::mem::take(&mut content.0), 10).u16()?;
                return Some(Item::Line(record.characters(length.into(), 0).unwrap_or_default()));
            }
            SHARED_LABEL | LABEL | RICH_LABEL | NUMBER | FORMULA | SHORT_NUMBER | SHORT_NUMBERS => {
                let (row, _column) = (content.u16()?, content.u16()?);
                return Some(Item::Cells(Some(row), self.cells(kind, record)?));
            }
            _ => {}
        }
        Some(Item::Nothing)
    }

    fn cells(&self, kind: u16, record: &mut Record) -> Option<String> {
        let content = &mut record.content;
        let style = content.u16()?.into();
        Some(match kind {
            SHARED_LABEL => self.strings.get(content.size()?)?.clone(),
            LABEL | RICH_LABEL => {
                let length = content.u16()?;
                self.string(record, length)?
            }
            NUMBER | FORMULA => match content.array::<8>()? {
                [1, _, 0, .., 0xff, 0xff] => "FALSE".into(),
                [1, .., 0xff, 0xff] => "TRUE".into(),
                // An error, or a string that is in the next record.
                [.., 0xff, 0xff] => String::new(),
                bytes => self.formats.show(f64::from_le_bytes(bytes), style),
            },
            _ => {
                let mut cells = self.formats.show(short_number(content.u32()?), style);
                while let (Some(style), Some(bits)) = (content.u16(), content.u32()) {
                    cells.extend(["\t", &self.formats.show(short_number(bits), style.into())]);
                }
                cells
            }
        })
    }

    fn string(&self, record: &mut Record, length: u16) -> Option<String> {
        match self.code_page {
            Some(page) => Some(windows::decode(record.content.take(length.into())?, page)),
            None if length == 0 => Some(String::new()),
            None => record.string(length.into()),
        }
    }
}

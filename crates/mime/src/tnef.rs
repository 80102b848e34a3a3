//! The files in a winmail.dat, which Outlook sends in Transport Neutral Encapsulation Format
//! (MS-OXTNEF).

use crate::windows::{self, Cursor};

pub const SIGNATURE: &[u8] = b"\x78\x9f\x3e\x22";

/// How deep forwarded messages may lie inside each other.
const MAX_DEPTH: usize = 8;
const MAX_FILES: usize = 1000;

mod attribute {
    pub const BODY: u16 = 0x800c;
    pub const FILE_DATA: u16 = 0x800f;
    pub const FILE_TITLE: u16 = 0x8010;
    pub const FILE_START: u16 = 0x9002;
    pub const MESSAGE_PROPERTIES: u16 = 0x9003;
    pub const FILE_PROPERTIES: u16 = 0x9005;
    pub const CODE_PAGE: u16 = 0x9007;
}

mod property {
    pub const BODY: u16 = 0x1000;
    pub const RTF_BODY: u16 = 0x1009;
    pub const HTML_BODY: u16 = 0x1013;
    pub const FILE_DATA: u16 = 0x3701;
    pub const LONG_FILE_NAME: u16 = 0x3707;

    pub const OBJECT: u16 = 0x000d;
    pub const STRING: u16 = 0x001e;
    pub const UNICODE: u16 = 0x001f;
    pub const BINARY: u16 = 0x0102;
    pub const MULTIPLE: u16 = 0x1000;
}

#[derive(Debug, Default, PartialEq)]
pub struct File {
    /// As the sender wrote it, so not yet fit for a file system.
    pub name: String,
    pub content: Vec<u8>,
}

#[derive(Default)]
pub struct Unpacked {
    /// The message's own text is among them, as `body.txt`, `body.html` or `body.rtf`.
    pub files: Vec<File>,
    /// Something after these files could not be read.
    pub is_damaged: bool,
}

/// `None` unless `bytes` start as TNEF does.
pub fn unpack(bytes: &[u8]) -> Option<Unpacked> {
    let mut unpacked = Unpacked::default();
    unpacked.add_message(bytes.strip_prefix(SIGNATURE)?, 0);
    Some(unpacked)
}

impl Unpacked {
    fn add_message(&mut self, stream: &[u8], depth: usize) {
        let mut reader = Reader { code_page: 1252, bodies: Vec::new(), files: Vec::new() };
        self.is_damaged |= reader.read(Cursor(stream)).is_none();
        for file in reader.bodies.into_iter().chain(reader.files) {
            match file.content.strip_prefix(SIGNATURE) {
                _ if self.files.len() == MAX_FILES => self.is_damaged = true,
                Some(inner) if depth < MAX_DEPTH => self.add_message(inner, depth + 1),
                _ if file.name.is_empty() && file.content.is_empty() => {}
                _ => self.files.push(file),
            }
        }
    }
}

struct Reader {
    code_page: u32,
    bodies: Vec<File>,
    files: Vec<File>,
}

impl Reader {
    fn read(&mut self, mut stream: Cursor) -> Option<()> {
        let _key = stream.u16()?;
        let mut outcome = Some(());
        // Some programs add a line end.
        while stream.0.len() > 2 && self.files.len() <= MAX_FILES {
            let (_level, id, _type) = (stream.u8()?, stream.u16()?, stream.u16()?);
            let length = stream.size()?;
            let (data, _checksum) = (stream.take(length)?, stream.u16()?);
            outcome = outcome.and(self.take_attribute(id, data));
        }
        outcome
    }

    fn take_attribute(&mut self, id: u16, data: &[u8]) -> Option<()> {
        match id {
            attribute::CODE_PAGE => self.code_page = Cursor(data).u32()?,
            attribute::BODY => self.set_body("body.txt", self.text(property::STRING, data).into()),
            attribute::FILE_START => self.files.push(File::default()),
            attribute::FILE_TITLE => {
                self.files.last_mut()?.name = self.text(property::STRING, data)
            }
            attribute::FILE_DATA => self.files.last_mut()?.content = data.into(),
            attribute::MESSAGE_PROPERTIES | attribute::FILE_PROPERTIES => {
                let mut list = Cursor(data);
                for _ in 0..list.u32()? {
                    let (id, kind, value) = next_property(&mut list)?;
                    self.take_property(id, kind, value)?;
                }
            }
            _ => {}
        }
        Some(())
    }

    fn take_property(&mut self, id: u16, kind: u16, value: &[u8]) -> Option<()> {
        match (id, kind) {
            (property::HTML_BODY, property::BINARY) => self.set_body("body.html", value.into()),
            (property::HTML_BODY, _) => self.set_body("body.html", self.text(kind, value).into()),
            (property::BODY, _) => self.set_body("body.txt", self.text(kind, value).into()),
            (property::RTF_BODY, _) => self.set_body("body.rtf", decompress_rtf(value)?),
            (property::LONG_FILE_NAME, _) => self.files.last_mut()?.name = self.text(kind, value),
            // An object starts with the identifier of its interface.
            (property::FILE_DATA, property::OBJECT) => {
                self.files.last_mut()?.content = value.get(16..)?.into();
            }
            (property::FILE_DATA, _) => self.files.last_mut()?.content = value.into(),
            _ => {}
        }
        Some(())
    }

    fn set_body(&mut self, name: &str, content: Vec<u8>) {
        if !content.trim_ascii().is_empty() {
            self.bodies.retain(|body| body.name != name);
            self.bodies.push(File { name: name.into(), content });
        }
    }

    fn text(&self, kind: u16, bytes: &[u8]) -> String {
        let text = match kind {
            property::UNICODE => windows::utf16(bytes),
            _ => windows::decode(bytes, self.code_page),
        };
        text.trim_end_matches('\0').into()
    }
}

/// The id, the type and the last value of a MAPI property.
fn next_property<'a>(list: &mut Cursor<'a>) -> Option<(u16, u16, &'a [u8])> {
    let counted = |list: &mut Cursor<'a>| {
        let length = list.size()?;
        let value = list.take(length)?;
        list.take(length.next_multiple_of(4) - length);
        Some(value)
    };
    let (kind, id) = (list.u16()?, list.u16()?);
    if id >= 0x8000 {
        let (_guid, is_named) = (list.take(16)?, list.u32()? != 0);
        if is_named {
            counted(list)?
        } else {
            list.take(4)?
        };
    }
    let width = match kind & !property::MULTIPLE {
        property::OBJECT | property::STRING | property::UNICODE | property::BINARY => None,
        0x01..=0x04 | 0x0a | 0x0b => Some(4),
        0x05..=0x07 | 0x14 | 0x40 => Some(8),
        0x48 => Some(16),
        _ => return None,
    };
    let count = if width.is_none() || kind & property::MULTIPLE != 0 { list.u32()? } else { 1 };
    let mut value = &[][..];
    for _ in 0..count {
        value = match width {
            Some(width) => list.take(width)?,
            None => counted(list)?,
        };
    }
    Some((id, kind, value))
}

/// Undoes the compression of MS-OXRTFCP.
pub fn decompress_rtf(packed: &[u8]) -> Option<Vec<u8>> {
    const WINDOW: usize = 4096;
    const PRELUDE: &[u8] = b"{\\rtf1\\ansi\\mac\\deff0\\deftab720{\\fonttbl;}{\\f0\\fnil \\froman \
        \\fswiss \\fmodern \\fscript \\fdecor MS Sans SerifSymbolArialTimes New RomanCourier\
        {\\colortbl\\red0\\green0\\blue0\r\n\\par \\pard\\plain\\f0\\fs20\\b\\i\\u\\tab\\tx";
    let mut packed = Cursor::at(packed, 8);
    match (packed.take(4)?, packed.u32()?) {
        (b"MELA", _) => return Some(packed.0.into()),
        (b"LZFu", _checksum) => {}
        _ => return None,
    }
    let mut text = PRELUDE.to_vec();
    'runs: while let Some(flags) = packed.u8() {
        for bit in 0..8 {
            if flags & (1 << bit) == 0 {
                text.extend(packed.u8());
                continue;
            }
            let reference = usize::from(u16::from_be_bytes(packed.array()?));
            let distance = (text.len() + WINDOW - (reference >> 4)) % WINDOW;
            if distance == 0 {
                break 'runs;
            }
            for _ in 0..(reference & 15) + 2 {
                text.push(text.len().checked_sub(distance).map_or(0, |from| text[from]));
            }
        }
    }
    Some(text.split_off(PRELUDE.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn compressed_rtf_reads_as_in_its_specification() {
        let packed = b"\x2d\0\0\0\x2b\0\0\0LZFu\xf1\xc5\xc7\xa7\x03\0\x0a\0rcpg125B2\x0a\xf3 hel\
            \x09\0 bw\x05\xb0ld}\x0a\x80\x0f\xa0";
        let text = b"{\\rtf1\\ansi\\ansicpg1252\\pard hello world}\r\n";
        assert_eq!(decompress_rtf(packed).unwrap(), text);
    }
}

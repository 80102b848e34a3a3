//! What the binary formats of Windows programs share: little-endian numbers, and code pages.

use topi_model::mail::charset;

/// Reads from the front of a slice. Each method gives `None` if too little is left.
#[derive(Clone, Copy)]
pub struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    /// A cursor at `offset`, with nothing left if that is past the end.
    pub fn at(bytes: &'a [u8], offset: usize) -> Self {
        Self(bytes.get(offset..).unwrap_or_default())
    }

    pub fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    pub fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.take(N)?.try_into().ok()
    }

    pub fn u8(&mut self) -> Option<u8> {
        self.array().map(u8::from_le_bytes)
    }

    pub fn u16(&mut self) -> Option<u16> {
        self.array().map(u16::from_le_bytes)
    }

    pub fn u32(&mut self) -> Option<u32> {
        self.array().map(u32::from_le_bytes)
    }

    /// A length or an offset of 32 bits.
    pub fn size(&mut self) -> Option<usize> {
        self.u32()?.try_into().ok()
    }
}

pub fn utf16(bytes: &[u8]) -> String {
    let units = bytes.as_chunks().0.iter().map(|&pair| u16::from_le_bytes(pair));
    char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

/// Text in a numbered code page. The charset of an unknown one is guessed.
pub fn decode(bytes: &[u8], code_page: u32) -> String {
    let label = match code_page {
        866 => "ibm866".into(),
        932 => "shift_jis".into(),
        936 => "gbk".into(),
        949 => "euc-kr".into(),
        950 => "big5".into(),
        10000 => "macintosh".into(),
        10007 => "x-mac-cyrillic".into(),
        65001 => "utf-8".into(),
        _ => format!("windows-{code_page}"),
    };
    charset::decode(bytes, Some(&label), None).into_owned()
}

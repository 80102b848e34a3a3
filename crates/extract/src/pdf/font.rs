//! From the bytes of a string to characters and their widths.

use std::borrow::Cow;

use memchr::memmem;
use topi_model::mail::charset;
use unicode_normalization::UnicodeNormalization;

use super::cmap::{CMap, Runs, code_of};
use super::file::File;
use super::object::{self, NULL, Object, Parser, utf16};
use super::{glyphs, widths};
use crate::Result;

/// What making a font costs, in the bytes of the budget.
const COST: usize = 16 << 10;
/// A parsed character map takes this many times the room of its text.
const MAP_COST: usize = 8;
const MAX_NAME_BYTES: usize = 127;

pub struct Glyph<'a> {
    pub text: Cow<'a, str>,
    /// As a share of the font's size.
    pub width: f64,
    /// Word spacing applies to it.
    pub is_space: bool,
}

pub enum Font {
    /// The text and the width of each byte.
    Simple(Vec<(String, f64)>),
    Composite(Box<Composite>),
}

pub struct Composite {
    codes: Codes,
    texts: CMap,
    widths: Runs<f64>,
    usual_width: f64,
    is_vertical: bool,
}

/// What the codes of a composite font are.
enum Codes {
    /// Two bytes that number a glyph, or whatever the file's own map says.
    Mapped(CMap),
    Utf16,
    /// Text in the East Asian charset of this label.
    Charset(&'static str),
}

fn character_map(file: &File, stream: &Object) -> Result<CMap> {
    let data = file.data(stream).0;
    file.budget.spend(data.len() * MAP_COST)?;
    Ok(CMap::parse(&data))
}

impl Font {
    pub fn load(file: &File, font: &Object) -> Result<Self> {
        file.budget.spend(COST)?;
        let texts = character_map(file, file.get(font, "ToUnicode"))?;
        Ok(match file.get(font, "Subtype").name() {
            "Type0" => Self::Composite(Box::new(Composite::load(file, font, texts)?)),
            _ => Self::Simple(simple(file, font, &texts)?),
        })
    }

    pub fn is_vertical(&self) -> bool {
        matches!(self, Self::Composite(font) if font.is_vertical)
    }

    /// Takes one glyph from the start of `string`.
    pub fn next_glyph(&self, string: &mut &[u8]) -> Option<Glyph<'_>> {
        match self {
            Self::Simple(glyphs) => {
                let code = *string.split_off_first()?;
                let (text, width) = &glyphs[usize::from(code)];
                Some(Glyph { text: text.into(), width: *width, is_space: code == b' ' })
            }
            Self::Composite(font) => font.next_glyph(string),
        }
    }
}

/// Takes ligatures and Arabic's joined forms apart.
fn plain(text: String) -> String {
    let is_form = |c| matches!(c, '\u{fb00}'..='\u{fdff}' | '\u{fe70}'..='\u{fefc}' | '\u{2f00}'..='\u{2fd5}');
    if text.contains(is_form) { text.nfkc().collect() } else { text }
}

fn simple(file: &File, font: &Object, texts: &CMap) -> Result<Vec<(String, f64)>> {
    let (encoding, name) = (file.get(font, "Encoding"), file.get(font, "BaseFont").name());
    let name = &name[..name.floor_char_boundary(MAX_NAME_BYTES)];
    let descriptor = file.get(font, "FontDescriptor");
    let base = match file.get(encoding, "BaseEncoding").or(encoding).name() {
        "" if file.get(font, "Subtype").name() == "TrueType" => "WinAnsiEncoding",
        "" => name.rsplit('+').next().unwrap_or(name),
        base => base,
    };
    let mut names = vec![String::new(); 256];
    if !base.ends_with("Encoding") {
        names_in_program(&file.data(file.get(descriptor, "FontFile")).0, &mut names);
    }
    let mut code = 0;
    for item in file.items(file.get(encoding, "Differences")) {
        file.budget.spend(object::COST)?;
        if let Some(name) = names.get_mut(code).filter(|_| item.number().is_none()) {
            *name = item.name().chars().take(MAX_NAME_BYTES).collect();
        }
        code = if item.number().is_some() { item.count() } else { code + 1 };
    }
    let widths = Vec::from_iter(file.items(file.get(font, "Widths")).take(256));
    let first = file.get(font, "FirstChar").count();
    let scale = file.items(file.get(font, "FontMatrix")).next().and_then(Object::number);
    let glyph = |(code, glyph_name): (u8, &String)| {
        let named = || (!glyph_name.is_empty()).then(|| glyphs::text_of(glyph_name))?;
        let text = texts.text(code.into()).or_else(named);
        let text = plain(text.unwrap_or_else(|| glyphs::in_encoding(base, code)));
        let width = match usize::from(code).checked_sub(first).and_then(|at| widths.get(at)) {
            _ if widths.is_empty() => text
                .nfd()
                .filter(|c| !('\u{300}'..'\u{370}').contains(c))
                .map(|c| widths::standard(name, c))
                .sum(),
            width => width.unwrap_or(&file.get(descriptor, "MissingWidth")).number().unwrap_or(0.0),
        };
        (text, width * scale.unwrap_or(0.001))
    };
    Ok((0..=255).zip(&names).map(glyph).collect())
}

/// A Type 1 font lists its own encoding in lines such as `dup 12 /fi put`.
fn names_in_program(program: &[u8], names: &mut [String]) {
    let clear = &program[..memmem::find(program, b"eexec").unwrap_or(0)];
    for at in memmem::find_iter(clear, b"dup ").take(1000) {
        let line = &clear[at + 4..clear.len().min(at + MAX_NAME_BYTES)];
        let mut parser = Parser::new(line);
        if let (Some(Object::Number(code)), Some(Object::Name(name))) =
            (parser.next(), parser.next())
            && let Some(place) = names.get_mut(code as usize)
        {
            *place = name;
        }
    }
}

impl Composite {
    fn load(file: &File, font: &Object, texts: CMap) -> Result<Self> {
        let encoding = file.get(font, "Encoding");
        let name = encoding.name();
        let codes = match name {
            _ if name.contains("UCS2") || name.contains("UTF16") => Codes::Utf16,
            _ if name.contains("RKSJ") => Codes::Charset("shift_jis"),
            _ if name.starts_with("GB") => Codes::Charset("gbk"),
            _ if name.contains("B5") => Codes::Charset("big5"),
            _ if name.starts_with("KSC") => Codes::Charset("euc-kr"),
            _ if name.starts_with("EUC") => Codes::Charset("euc-jp"),
            _ => Codes::Mapped(character_map(file, encoding)?),
        };
        let glyphs = file.items(file.get(font, "DescendantFonts")).next().unwrap_or(&NULL);
        let (mut widths, mut items) = (Runs::default(), file.items(file.get(glyphs, "W")));
        while let (Some(first), Some(second)) = (items.next(), items.next()) {
            file.budget.spend(object::COST)?;
            let first = first.count() as u32;
            if let Some(last) = second.number() {
                widths.push(
                    first..=last as u32,
                    items.next().and_then(Object::number).unwrap_or(0.0),
                );
                continue;
            }
            for (glyph, width) in (first..=u32::MAX).zip(file.items(second)) {
                file.budget.spend(object::COST)?;
                widths.push(glyph..=glyph, width.number().unwrap_or(0.0));
            }
        }
        widths.sort();
        let usual_width = file.get(glyphs, "DW").number().unwrap_or(1000.0);
        Ok(Self { codes, texts, widths, usual_width, is_vertical: name.ends_with("-V") })
    }

    fn next_glyph(&self, string: &mut &[u8]) -> Option<Glyph<'_>> {
        let length = match (&self.codes, *string.first()?) {
            (Codes::Mapped(map), first) => map.code_length(first).unwrap_or(2),
            (Codes::Utf16, 0xd8..=0xdb) => 4,
            (Codes::Charset(_), ..0x80) | (Codes::Charset("shift_jis"), 0xa0..0xe0) => 1,
            _ => 2,
        };
        let bytes = string.split_off(..length)?;
        let code = code_of(bytes);
        let text = self.texts.text(code).unwrap_or_else(|| match self.codes {
            Codes::Mapped(_) => String::new(),
            Codes::Utf16 => utf16(bytes),
            Codes::Charset(label) => charset::decode(bytes, Some(label), None).into(),
        });
        let width = match &self.codes {
            _ if self.is_vertical => 1000.0,
            Codes::Mapped(map) => self
                .widths
                .get(map.glyph(code).unwrap_or(code))
                .map_or(self.usual_width, |it| *it.0),
            _ if text.is_ascii() => 500.0,
            _ => self.usual_width,
        };
        Some(Glyph { text: plain(text).into(), width: width / 1000.0, is_space: bytes == b" " })
    }
}

//! Files that are written into the text of one article, or of a series of them: uuencode,
//! yEnc, BinHex and shar. No I/O.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

mod binhex;
mod shar;
#[cfg(test)]
mod tests;
mod uu;
mod yenc;

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;
use topi_model::mail::charset::decode_unlabelled;
use topi_model::text::safe_line;

const MAX_NAME_BYTES: usize = 200;
const NO_END: &str = "its end is missing";
const BAD_CHECKSUM: &str = "its checksum is wrong";

/// Where an article stands in its series.
#[derive(Clone, Debug, PartialEq)]
pub struct SeriesPart {
    /// What the subjects of the series have in common.
    pub series: String,
    pub index: u32,
    pub total: Option<u32>,
}

impl SeriesPart {
    /// Reads the last `2/3`, `2 of 3` or `part 2` in the subject.
    pub fn of(subject: &str) -> Option<Self> {
        static COUNTERS: LazyLock<[Regex; 2]> = LazyLock::new(|| {
            [r"(?i)([0-9]+) *(?:/|of) *([0-9]+)", r"(?i)\bpart *([0-9]+)"].map(built_in)
        });
        let counter = COUNTERS.iter().find_map(|regex| regex.captures_iter(subject).last())?;
        let whole = counter.get(0)?;
        Some(Self {
            series: [&subject[..whole.start()], &subject[whole.end()..]].join("\n"),
            index: counter[1].parse().ok()?,
            total: counter.get(2).and_then(|total| total.as_str().parse().ok()),
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    Uu,
    Yenc,
    BinHex,
    /// A shell archive, which is read and never run.
    Shar,
    PostScript,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Unpacked {
    /// A printable, relative path that leads neither upwards nor to a hidden file.
    pub name: String,
    pub content: Vec<u8>,
    /// Why the content may not be what was sent.
    pub damage: Option<&'static str>,
}

/// A whole file inside one body.
pub struct Embedded {
    /// The lines that hold it.
    pub range: Range<usize>,
    pub name: String,
    pub content: Vec<u8>,
}

/// The files in `text`, which is the bodies of a series in their order.
pub fn unpack(encoding: Encoding, text: &[u8]) -> Vec<Unpacked> {
    match encoding {
        Encoding::Uu => uu::files(text).into_iter().map(|(_, file)| file).collect(),
        Encoding::Yenc => yenc::files(text),
        Encoding::BinHex => binhex::files(text),
        Encoding::Shar => shar::files(text),
        Encoding::PostScript => postscript(text),
    }
}

/// The sound uuencoded and yEnc files of a body, in order.
pub fn embedded_files(body: &[u8]) -> Vec<Embedded> {
    let mut found = uu::files(body);
    found.extend(yenc::single_files(body));
    found.sort_by_key(|(range, _)| range.start);
    let mut end = 0;
    found.retain(|(range, file)| {
        let is_kept = file.damage.is_none() && range.start >= end;
        if is_kept {
            end = range.end;
        }
        is_kept
    });
    let embedded = |(range, Unpacked { name, content, .. })| Embedded { range, name, content };
    found.into_iter().map(embedded).collect()
}

fn built_in(pattern: &str) -> Regex {
    Regex::new(pattern).expect("built-in patterns are well formed")
}

/// Each line without its end, and where it lies with it.
fn lines(text: &[u8]) -> impl Iterator<Item = (Range<usize>, &[u8])> {
    text.split_inclusive(|&byte| byte == b'\n').scan(0, |offset, whole| {
        let start = std::mem::replace(offset, *offset + whole.len());
        let line = whole.strip_suffix(b"\n").unwrap_or(whole);
        Some((start..*offset, line.strip_suffix(b"\r").unwrap_or(line)))
    })
}

/// Makes a sender's path one that stays inside the folder that it is saved in.
pub fn safe_path(written: &[u8]) -> String {
    let written = decode_unlabelled(written, None);
    let steps = written.split(['/', '\\']).map(str::trim);
    let safe = steps.filter(|step| !step.trim_matches('.').is_empty()).map(|step| {
        let step = safe_line(step);
        let step = &step[step.ceil_char_boundary(step.len().saturating_sub(MAX_NAME_BYTES))..];
        if step.starts_with(['.', '-', '~']) { format!("_{step}") } else { step.into() }
    });
    let path = safe.collect::<Vec<_>>().join("/");
    if path.is_empty() { "file".into() } else { path }
}

fn safe_name(written: &[u8]) -> String {
    safe_path(written).rsplit('/').next().unwrap_or_default().into()
}

/// The PostScript documents in `text`, each from its `%!` to its `%%EOF`.
fn postscript(text: &[u8]) -> Vec<Unpacked> {
    let file = |content: &[u8], damage| Unpacked {
        name: "document.ps".into(),
        content: content.into(),
        damage,
    };
    let (mut files, mut start, mut enclosed) = (Vec::new(), None, 0_usize);
    for (range, line) in lines(text) {
        match start {
            None if line.starts_with(b"%!") => start = Some(range.start),
            Some(_) if line.starts_with(b"%%BeginDocument") => enclosed += 1,
            Some(_) if line.starts_with(b"%%EndDocument") => enclosed = enclosed.saturating_sub(1),
            Some(from) if line.starts_with(b"%%EOF") && enclosed == 0 => {
                files.push(file(&text[from..range.end], None));
                start = None;
            }
            _ => {}
        }
    }
    // Only a document that claims to follow Adobe's conventions must have an end.
    let rest = start.map(|from| &text[from..]);
    files.extend(rest.map(|rest| file(rest, rest.starts_with(b"%!PS-Adobe").then_some(NO_END))));
    files
}

//! Text files: UTF-8, or what their byte-order mark says. Nothing is guessed.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::{fs, str};

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use topi_model::text::{line_end, with_line_feeds};

use crate::files;

/// Bytes that are not text. It holds none of them, since they may be a password. Whoever reports
/// it names the file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("line {line} is not valid {charset}; save it as UTF-8")]
    Malformed { line: usize, charset: &'static str },
    #[error(
        "line {line} has a NUL byte, as UTF-16 without a byte-order mark does; save it as UTF-8"
    )]
    Nul { line: usize },
}

impl From<DecodeError> for io::Error {
    fn from(error: DecodeError) -> Self {
        Self::new(ErrorKind::InvalidData, error)
    }
}

/// A byte-order mark overrides `charset`, and is dropped. Line ends stay as they are.
fn decode_verbatim(bytes: &[u8], charset: &'static Encoding) -> Result<String, DecodeError> {
    let mut decoder = charset.new_decoder();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or(usize::MAX));
    let (result, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
    let line_at_end = |text: &str| text.matches('\n').count() + 1;
    match (text.find('\0'), result) {
        (Some(at), _) => Err(DecodeError::Nul { line: line_at_end(&text[..at]) }),
        (None, DecoderResult::InputEmpty) => Ok(text),
        (None, _) => {
            let charset = decoder.encoding().name();
            Err(DecodeError::Malformed { line: line_at_end(&text), charset })
        }
    }
}

/// The text of a file, with line feeds for line ends.
pub fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    decode_declared(bytes, None)
}

/// Like [`decode`], for a format in which a file may declare its charset, as XML.
pub fn decode_declared(bytes: &[u8], label: Option<&str>) -> Result<String, DecodeError> {
    decode_verbatim(bytes, declared_charset(bytes, label)).map(with_line_feeds)
}

/// Like [`decode`], for one of Gnus' own files, in which Emacs' `coding:` line counts.
pub fn decode_emacs(bytes: &[u8]) -> Result<String, DecodeError> {
    decode_declared(bytes, coding_line(bytes).as_deref())
}

pub fn read(path: &Path) -> io::Result<String> {
    Ok(decode(&fs::read(path)?)?)
}

/// Replaces a user's file in one step and through any link, keeping its permissions, its
/// byte-order mark and its line ends. A file that is read-only or does not decode is left alone.
pub fn replace(path: &Path, text: &str) -> io::Result<()> {
    replace_with(path, |old| encode_like(old, None, text))
}

/// Like [`replace`], for a file that is read with [`decode_emacs`].
pub fn replace_emacs(path: &Path, text: &str) -> io::Result<()> {
    replace_with(path, |old| {
        let bytes = encode_like(old, coding_line(old).as_deref(), text)?;
        // The text may have outgrown the charset, or have lost its coding line.
        let reads_back = decode_emacs(&bytes).is_ok_and(|read| read == text);
        Ok(if reads_back { bytes } else { text.into() })
    })
}

fn replace_with(
    path: &Path,
    encode: impl FnOnce(&[u8]) -> Result<Vec<u8>, DecodeError>,
) -> io::Result<()> {
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    files::make_private_folder(files::folder_of(&path))?;
    let old = match path.metadata() {
        Ok(old) if old.permissions().readonly() => return Err(ErrorKind::PermissionDenied.into()),
        Ok(_) => fs::read(&path)?,
        Err(_) => Vec::new(),
    };
    files::rewrite(&path, &encode(&old)?)
}

fn encode_like(old: &[u8], label: Option<&str>, text: &str) -> Result<Vec<u8>, DecodeError> {
    let (charset, mark) = match Encoding::for_bom(old) {
        Some((charset, _)) => (charset, "\u{feff}"),
        None => (declared_charset(old, label), ""),
    };
    let line_end = line_end(&decode_verbatim(old, charset)?);
    let whole = format!("{mark}{}", text.replace('\n', line_end));
    // encoding_rs does not write UTF-16.
    Ok(if charset == UTF_16LE {
        whole.encode_utf16().flat_map(u16::to_le_bytes).collect()
    } else if charset == UTF_16BE {
        whole.encode_utf16().flat_map(u16::to_be_bytes).collect()
    } else {
        charset.encode(&whole).0.into()
    })
}

/// A file that was converted to UTF-8 often keeps its old declaration, as those that topi imports
/// from Gnus do. So a declaration does not count against valid UTF-8.
fn declared_charset(bytes: &[u8], label: Option<&str>) -> &'static Encoding {
    match label.and_then(|label| Encoding::for_label_no_replacement(label.as_bytes())) {
        // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
        Some(charset) if bytes.is_ascii() || str::from_utf8(bytes).is_err() => {
            charset.output_encoding()
        }
        _ => UTF_8,
    }
}

/// The label for the charset in `-*- coding: latin-2 -*-`, on one of the first two lines.
fn coding_line(bytes: &[u8]) -> Option<String> {
    let mut lines = bytes.split(|&byte| byte == b'\n').take(2).map(String::from_utf8_lossy);
    let value = lines.find_map(|line| Some(line.split_once("coding:")?.1.to_ascii_lowercase()))?;
    let mut name = value.trim_start().split([' ', ';', '\r']).next()?;
    for line_ends in ["-unix", "-dos", "-mac"] {
        name = name.trim_end_matches(line_ends);
    }
    Some(match name {
        "cp932" => "shift_jis".into(),
        "cp936" => "gbk".into(),
        "cp949" => "euc-kr".into(),
        "cp950" => "big5".into(),
        _ => name.replace("iso-latin-", "l").replace("latin-", "l"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_byte_order_mark_is_honoured_and_nothing_is_guessed() {
        let utf16 = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
        assert_eq!(decode(&utf16("\u{feff}山田\r\n東京\r\n")).unwrap(), "山田\n東京\n");
        assert_eq!(decode("\u{feff}Jürgen".as_bytes()).unwrap(), "Jürgen");
        assert_eq!(decode(b"").unwrap(), "");
        assert_eq!(decode(&utf16("ann\n")), Err(DecodeError::Nul { line: 1 }));
        let error = decode(b"a\r\nb\r\npassword gr\xfcn\r\n").unwrap_err();
        assert_eq!(error.to_string(), "line 3 is not valid UTF-8; save it as UTF-8");
        let cut_short = DecodeError::Malformed { line: 2, charset: "UTF-16LE" };
        assert_eq!(decode(b"\xff\xfea\0\n\0b"), Err(cut_short));
    }

    #[test]
    fn a_coding_line_counts_only_in_the_files_of_emacs() {
        for (name, wanted) in [("iso-latin-2-dos", "ő"), ("latin-1", "õ"), ("KOI8-R;", "У")] {
            let bytes = [format!(";; -*- coding: {name} -*-\n").as_bytes(), b"\xf5"].concat();
            assert!(decode_emacs(&bytes).unwrap().ends_with(wanted), "{name}");
            assert!(decode(&bytes).is_err(), "{name}");
        }
        assert!(decode_emacs("; coding: latin-1\nő".as_bytes()).unwrap().ends_with('ő'));
    }

    #[test]
    fn carriage_returns_stay_only_in_a_mixture() {
        let texts = ["a\r\nb\r\n", "a\rb\r", "a\nb\r\n"].map(|it| decode(it.as_bytes()).unwrap());
        assert_eq!(texts, ["a\nb\n", "a\nb\n", "a\nb\r\n"]);
    }

    #[test]
    fn replacing_keeps_the_form_if_it_can_and_loses_nothing() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let (path, old) = (file.path(), b"; coding: latin-1\r\nGr\xfc\xdfe\r\n");
        let with = |more: &str| {
            fs::write(path, old).unwrap();
            replace_emacs(path, &format!("; coding: latin-1\nGrüße\n{more}\n")).unwrap();
            fs::read(path).unwrap()
        };
        assert_eq!(with("für"), [old, &b"f\xfcr\r\n"[..]].concat());
        assert!(decode_emacs(&with("会議")).unwrap().ends_with("Grüße\n会議\n"));

        fs::write(path, "# coding: latin-1\n").unwrap();
        replace(path, "# coding: latin-1\nfür\n").unwrap();
        assert!(read(path).unwrap().ends_with("für\n"));

        fs::write(path, old).unwrap();
        let refusal = replace(path, "new").unwrap_err().to_string();
        assert!(refusal.starts_with("line 2 is not valid UTF-8"), "{refusal}");
        assert_eq!(fs::read(path).unwrap(), old);
    }
}

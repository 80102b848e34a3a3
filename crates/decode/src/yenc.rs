//! yEnc 1.3.

use std::ops::Range;

use super::{BAD_CHECKSUM, NO_END, Unpacked, lines, safe_name};

/// One part of a file, from a `=ybegin` to its `=yend`.
struct Piece {
    range: Range<usize>,
    file: Unpacked,
    /// Where in the whole file it starts.
    offset: u64,
    whole_size: Option<u64>,
    whole_checksum: Option<u64>,
}

fn crc32(bytes: &[u8]) -> u64 {
    let entry = |byte| (0..8).fold(byte as u32, |crc, _| (crc >> 1) ^ ((crc & 1) * 0xedb8_8320));
    let table: [u32; 256] = std::array::from_fn(entry);
    let step = |crc: u32, &byte: &u8| table[usize::from(crc as u8 ^ byte)] ^ (crc >> 8);
    (!bytes.iter().fold(!0, step)).into()
}

/// The number after `name=`.
fn number(line: &[u8], name: &str, radix: u32) -> Option<u64> {
    let words = line.split(|&byte| byte == b' ').filter_map(|word| str::from_utf8(word).ok());
    let (_, value) = words.filter_map(|word| word.split_once('=')).find(|(key, _)| *key == name)?;
    u64::from_str_radix(value, radix).ok()
}

/// Some encoders write a checksum as a signed 64-bit number.
fn checksum(line: &[u8], name: &str) -> Option<u64> {
    number(line, name, 16).map(|sum| sum & 0xffff_ffff)
}

fn decode(line: &[u8], into: &mut Vec<u8>) {
    let mut bytes = line.iter().copied();
    while let Some(byte) = bytes.next() {
        let plain =
            if byte == b'=' { bytes.next().map(|it| it.wrapping_sub(64)) } else { Some(byte) };
        into.extend(plain.map(|byte| byte.wrapping_sub(42)));
    }
}

fn begun(range: Range<usize>, line: &[u8]) -> Option<Piece> {
    let fields = line.strip_prefix(b"=ybegin ")?;
    let at = memchr::memmem::find(fields, b"name=")?;
    let name = safe_name(&fields[at + "name=".len()..]);
    let file = Unpacked { name, content: Vec::new(), damage: Some(NO_END) };
    let whole_size = number(&fields[..at], "size", 10);
    Some(Piece { range, file, offset: 0, whole_size, whole_checksum: None })
}

fn pieces(text: &[u8]) -> Vec<Piece> {
    let (mut pieces, mut open) = (Vec::new(), None::<Piece>);
    for (range, line) in lines(text) {
        if let Some(piece) = begun(range.clone(), line) {
            pieces.extend(open.replace(piece));
        } else if let Some(mut piece) = open.take_if(|_| line.starts_with(b"=yend")) {
            let content = &piece.file.content;
            let is_sound = number(line, "size", 10).is_none_or(|size| size == content.len() as u64)
                && checksum(line, "pcrc32").is_none_or(|sum| sum == crc32(content));
            piece.file.damage = (!is_sound).then_some(BAD_CHECKSUM);
            piece.whole_checksum = checksum(line, "crc32");
            piece.range.end = range.end;
            pieces.push(piece);
        } else if let Some(piece) = &mut open {
            if line.starts_with(b"=ypart ") {
                piece.offset = number(line, "begin", 10).unwrap_or(1).saturating_sub(1);
            } else {
                decode(line, &mut piece.file.content);
            }
        }
    }
    pieces.extend(open);
    pieces
}

/// The pieces are of one file, in order. A piece that was posted twice counts once.
fn joined(pieces: &[Piece]) -> Unpacked {
    const GAP: &str = "a part is missing";
    let name = pieces[0].file.name.clone();
    let (mut content, mut damage, mut end) = (Vec::new(), None, 0);
    for piece in pieces {
        if piece.offset >= end {
            damage = damage.or(piece.file.damage).or((piece.offset > end).then_some(GAP));
            content.extend(&piece.file.content);
            end = piece.offset.saturating_add(piece.file.content.len() as u64);
        }
    }
    let is_short = pieces[0].whole_size.is_some_and(|size| size != end);
    let checksum = pieces.iter().rev().find_map(|piece| piece.whole_checksum);
    let is_altered = || checksum.is_some_and(|sum| sum != crc32(&content));
    let damage =
        damage.or(is_short.then_some(GAP)).or_else(|| is_altered().then_some(BAD_CHECKSUM));
    Unpacked { name, content, damage }
}

pub fn files(text: &[u8]) -> Vec<Unpacked> {
    let mut pieces = pieces(text);
    // Of two copies of a piece, a sound one comes first.
    pieces
        .sort_by_cached_key(|it| (it.file.name.clone(), it.whole_size, it.offset, it.file.damage));
    let is_same_file =
        |a: &Piece, b: &Piece| a.file.name == b.file.name && a.whole_size == b.whole_size;
    pieces.chunk_by(is_same_file).map(joined).collect()
}

/// Each piece as if it were a whole file.
pub fn single_files(text: &[u8]) -> Vec<(Range<usize>, Unpacked)> {
    pieces(text).chunks(1).map(|piece| (piece[0].range.clone(), joined(piece))).collect()
}

//! BinHex 4.0 (RFC 1741). Of a Macintosh file, only the data fork is kept.

use super::{BAD_CHECKSUM, NO_END, Unpacked, lines, safe_name};

const ALPHABET: &[u8] = b"!\"#$%&'()*+,-012345689@ABCDEFGHIJKLMNPQRSTUVXYZ[`abcdefhijklmpqr";
const REPEAT: u8 = 0x90;
/// The limit for all files together. Two bytes can stand for 254, so a small article could fill the
/// memory.
const MAX_BYTES: usize = 256 << 20;

fn sextets(line: &[u8]) -> Option<Vec<u8>> {
    let sextet = |letter| ALPHABET.iter().position(|own| own == letter).map(|index| index as u8);
    line.iter().map(sextet).collect()
}

/// What stands between the two colons, without the text between the parts of a series.
fn read_sextets<'a>(lines: &mut impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    let Some(first) = lines.find_map(|line| line.strip_prefix(b":")) else { return Vec::new() };
    let mut all = Vec::new();
    for (index, line) in std::iter::once(first).chain(lines).enumerate() {
        if let Some(last) = line.strip_suffix(b":").and_then(sextets) {
            all.extend(last);
            break;
        }
        if index == 0 || line.len() == first.len() + 1 {
            all.extend(sextets(line).unwrap_or_default());
        }
    }
    all
}

/// `None` if it is larger than the `room` that is left.
fn expanded(sextets: &[u8], room: &mut usize) -> Option<Vec<u8>> {
    let mut packed = sextets.chunks(4).flat_map(|chunk| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|index| chunk.get(index).copied().unwrap_or(0));
        [a << 2 | b >> 4, b << 4 | c >> 2, c << 6 | d].into_iter().take(chunk.len() - 1)
    });
    let mut bytes = Vec::new();
    while let Some(byte) = packed.next() {
        let count = if byte == REPEAT { packed.next() } else { None };
        match count {
            None | Some(0) => bytes.push(byte),
            Some(count) => {
                let repeated = bytes.last().copied().unwrap_or(0);
                bytes.resize(bytes.len() + usize::from(count) - 1, repeated);
            }
        }
        if bytes.len() > *room {
            *room = 0;
            return None;
        }
    }
    *room -= bytes.len();
    Some(bytes)
}

fn crc16(bytes: &[u8]) -> u16 {
    let shifted = |crc: u16, _| (crc << 1) ^ ((crc >> 15) * 0x1021);
    bytes.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ (u16::from(byte) << 8), shifted))
}

/// After the name come a version, type, creator, flags, the two forks' lengths and a checksum.
fn file(bytes: &[u8]) -> Option<Unpacked> {
    let (&name_length, rest) = bytes.split_first()?;
    let (name, rest) = rest.split_at_checked(name_length.into())?;
    let (fields, forks) = rest.split_first_chunk::<21>()?;
    let length = u32::from_be_bytes(*fields[11..].first_chunk()?) as usize;
    let (content, after) = forks.split_at(length.min(forks.len()));
    let damage = match after.first_chunk() {
        None => Some(NO_END),
        Some(&sum) => (u16::from_be_bytes(sum) != crc16(content)).then_some(BAD_CHECKSUM),
    };
    Some(Unpacked { name: safe_name(name), content: content.into(), damage })
}

pub fn files(text: &[u8]) -> Vec<Unpacked> {
    let mut lines = lines(text).map(|(_, line)| line.trim_ascii());
    let (mut files, mut room) = (Vec::new(), MAX_BYTES);
    while lines.any(|line| line.starts_with(b"(This file must be converted with BinHex")) {
        files.extend(match expanded(&read_sextets(&mut lines), &mut room) {
            Some(bytes) => file(&bytes),
            None => Some(Unpacked {
                name: "file".into(),
                content: Vec::new(),
                damage: Some("the files are larger than 256 MiB"),
            }),
        });
    }
    files
}

//! The encodings of streams that can hold text.

use flate2::bufread::DeflateDecoder;
use weezl::{BitOrder, LzwStatus};

use super::object::{Object, hexadecimal};
use crate::budget::{Budget, MAX_FILE_BYTES};
use crate::{Failure, Result};

/// Puts the result in `data`, which keeps what came before any damage.
pub fn decode(
    filter: &str,
    parameters: &Object,
    packed: &[u8],
    budget: &Budget,
    data: &mut Vec<u8>,
) -> Result {
    budget.spend(packed.len() + 1)?;
    match filter {
        _ if packed.trim_ascii().is_empty() => {}
        // Without zlib's header, and so without its checksum, which many programs get wrong.
        "FlateDecode" => {
            budget.unpack(DeflateDecoder::new(packed.get(2..).unwrap_or(&[])), data)?
        }
        "LZWDecode" => lzw(packed, parameters, budget, data)?,
        "ASCIIHexDecode" => *data = hexadecimal(packed),
        "ASCII85Decode" => ascii85(packed, budget, data)?,
        "RunLengthDecode" => run_length(packed, budget, data)?,
        "Crypt" => data.extend(packed),
        _ => return Err(Failure::UnknownPacking),
    }
    if parameters.entry("Predictor").count() >= 10 {
        *data = unpredicted(data, parameters.entry("Columns").count().max(1));
    }
    Ok(())
}

fn append(data: &mut Vec<u8>, piece: &[u8], budget: &Budget) -> Result {
    budget.spend(piece.len())?;
    data.extend(piece);
    if data.len() > MAX_FILE_BYTES { Err(Failure::PastLimit) } else { Ok(()) }
}

fn lzw(mut packed: &[u8], parameters: &Object, budget: &Budget, data: &mut Vec<u8>) -> Result {
    let mut decoder = match parameters.entry("EarlyChange").number() {
        Some(0.0) => weezl::decode::Decoder::new(BitOrder::Msb, 8),
        _ => weezl::decode::Decoder::with_tiff_size_switch(BitOrder::Msb, 8),
    };
    let mut buffer = [0; 4096];
    loop {
        let step = decoder.decode_bytes(packed, &mut buffer);
        packed = &packed[step.consumed_in..];
        append(data, &buffer[..step.consumed_out], budget)?;
        if !matches!(step.status.map_err(|_| Failure::Damaged)?, LzwStatus::Ok) {
            return Ok(());
        }
    }
}

fn ascii85(packed: &[u8], budget: &Budget, data: &mut Vec<u8>) -> Result {
    let bytes_of = |digits: &[u8]| {
        let padded = digits.iter().chain(&[b'u'; 5]).take(5);
        padded
            .fold(0_u32, |all, it| all.wrapping_mul(85).wrapping_add((it - b'!').into()))
            .to_be_bytes()
    };
    let mut group = Vec::new();
    for &byte in packed.strip_prefix(b"<~").unwrap_or(packed).iter().take_while(|&&it| it != b'~') {
        match byte {
            b'z' => append(data, &[0; 4], budget)?,
            b'!'..=b'u' => group.push(byte),
            _ => {}
        }
        if group.len() == 5 {
            data.extend(bytes_of(&group));
            group.clear();
        }
    }
    data.extend(&bytes_of(&group)[..group.len().saturating_sub(1)]);
    Ok(())
}

fn run_length(mut packed: &[u8], budget: &Budget, data: &mut Vec<u8>) -> Result {
    loop {
        match *packed {
            [length @ 0..=127, ..] if packed.len() > usize::from(length) + 1 => {
                let (run, rest) = packed[1..].split_at(usize::from(length) + 1);
                append(data, run, budget)?;
                packed = rest;
            }
            [length @ 129..=255, byte, ..] => {
                append(data, &[byte; 128][..257 - usize::from(length)], budget)?;
                packed = &packed[2..];
            }
            _ => return Ok(()),
        }
    }
}

/// Undoes PNG's filters, for samples of one byte, which is what all but pictures have.
fn unpredicted(data: &[u8], columns: usize) -> Vec<u8> {
    let mut plain: Vec<u8> = Vec::with_capacity(data.len());
    for row in data.chunks(columns + 1) {
        for (column, &byte) in row[1..].iter().enumerate() {
            let back =
                |distance| plain.len().checked_sub(distance).map_or(0, |at| i16::from(plain[at]));
            let (left, corner) = if column == 0 { (0, 0) } else { (back(1), back(columns + 1)) };
            let above = back(columns);
            let distance = |near: &i16| (left + above - corner - near).abs();
            let predicted = match row[0] {
                1 => left,
                2 => above,
                3 => (left + above) / 2,
                4 => [left, above, corner].into_iter().min_by_key(distance).unwrap_or(0),
                _ => 0,
            };
            plain.push(byte.wrapping_add(predicted as u8));
        }
    }
    plain
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pdf::object::Parser;

    #[test]
    fn each_filter_decodes() {
        for (filter, parameters, packed, plain) in [
            ("ASCII85Decode", "null", &b"9jqo^z\nF*2M~>"[..], &b"Man \0\0\0\0sur"[..]),
            ("ASCIIHexDecode", "null", b"68 69 2>", b"hi "),
            ("RunLengthDecode", "null", b"\x01hi\xfe!\x80", b"hi!!!"),
            ("LZWDecode", "null", b"\x80\x0b\x60\x50\x22\x0c\x0c\x85\x01", b"-----A---B"),
            ("Crypt", "<</Predictor 12/Columns 2>>", b"\x01a\x01\x02\x02\x02", b"abcd"),
        ] {
            let (parameters, mut data) = (Parser::new(parameters.as_bytes()).next(), Vec::new());
            decode(filter, &parameters.unwrap(), packed, &Budget::new(), &mut data).unwrap();
            assert_eq!(data, plain, "{filter}");
        }
    }
}

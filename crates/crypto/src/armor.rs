//! Finding PGP blocks in text.

use crate::text::lines;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Block {
    Signed,
    Message,
    PublicKey,
}

const FENCES: [(Block, &[u8], &[u8]); 3] = [
    (Block::Signed, b"-----BEGIN PGP SIGNED MESSAGE-----", b"-----END PGP SIGNATURE-----"),
    (Block::Message, b"-----BEGIN PGP MESSAGE-----", b"-----END PGP MESSAGE-----"),
    (
        Block::PublicKey,
        b"-----BEGIN PGP PUBLIC KEY BLOCK-----",
        b"-----END PGP PUBLIC KEY BLOCK-----",
    ),
];

/// The whole blocks in `text` and what lies around them, in order. Blank stretches are left out.
pub fn split(text: &[u8]) -> Vec<(Option<Block>, &[u8])> {
    if memchr::memmem::find(text, b"-----BEGIN PGP ").is_none() {
        return vec![(None, text)];
    }
    let mut pieces = Vec::new();
    let (mut taken, mut offset) = (0, 0);
    let mut open = None;
    for line in lines(text) {
        let fence = line.trim_ascii_end();
        if let Some((block, _, end)) = FENCES.iter().find(|(_, begin, _)| *begin == fence) {
            open = Some((*block, offset, *end));
        }
        offset += line.len();
        if let Some((block, start, _)) = open.take_if(|(.., end)| *end == fence) {
            pieces.extend([(None, &text[taken..start]), (Some(block), &text[start..offset])]);
            taken = offset;
        }
    }
    pieces.push((None, &text[taken..]));
    pieces.retain(|(_, piece)| !piece.trim_ascii().is_empty());
    pieces
}

/// What a block's own headers say of the text inside.
pub fn charset(block: &[u8]) -> Option<&str> {
    lines(block)
        .take_while(|line| !line.trim_ascii().is_empty())
        .find_map(|line| str::from_utf8(line.strip_prefix(b"Charset:")?.trim_ascii()).ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_unquoted_blocks_count() {
        let block = "-----BEGIN PGP MESSAGE-----\r\nCharset: koi8-r\r\n\r\nx\r\n-----END PGP MESSAGE-----\r\n";
        let before = "> -----BEGIN PGP MESSAGE-----\n-----BEGIN PGP SIGNED MESSAGE-----\n";
        let text = format!("{before}{block}\n{block}after");
        let found = (Some(Block::Message), block.as_bytes());
        assert_eq!(
            split(text.as_bytes()),
            [(None, before.as_bytes()), found, found, (None, b"after")]
        );
        assert_eq!(charset(block.as_bytes()), Some("koi8-r"));
    }
}

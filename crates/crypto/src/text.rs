//! Line ends.

pub const CRLF: &[u8] = b"\r\n";
pub const LF: &[u8] = b"\n";

pub fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|&byte| byte == b'\n')
}

/// The pieces one after another, with each line ended by `line_end`.
pub fn joined(pieces: &[&[u8]], line_end: &[u8]) -> Vec<u8> {
    let size = |piece: &&[u8]| piece.len() + memchr::memchr_iter(b'\n', piece).count();
    let mut text = Vec::with_capacity(pieces.iter().map(size).sum());
    for line in pieces.iter().flat_map(|piece| lines(piece)) {
        match line.strip_suffix(CRLF).or(line.strip_suffix(LF)) {
            Some(content) => {
                text.extend(content);
                text.extend(line_end);
            }
            None => text.extend(line),
        }
    }
    text
}

/// Like [`joined`], but a large `body` is not copied if its line ends are right already.
pub fn prefixed(head: &[u8], mut body: Vec<u8>, line_end: &[u8]) -> Vec<u8> {
    if line_end != LF || memchr::memchr(b'\r', &body).is_some() {
        return joined(&[head, &body], line_end);
    }
    body.splice(..0, joined(&[head], LF));
    body
}

/// The line end of the first line of `text`.
pub fn line_end_of(text: &[u8]) -> &'static [u8] {
    if lines(text).next().is_some_and(|line| line.ends_with(CRLF)) { CRLF } else { LF }
}

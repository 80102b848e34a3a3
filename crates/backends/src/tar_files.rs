//! Reading tar archives into memory.

use std::io::{self, Read};

use crate::mbox::unpacked_stream;

const BLOCK: u64 = 512;
const MAGIC_AT: usize = 257;

/// A file's name, which may lead anywhere, and its content.
type Member = (Vec<u8>, Vec<u8>);

/// The plain files of an archive that may be compressed, or `None` if these bytes are none.
pub fn tar_members(bytes: &[u8], limit: u64) -> io::Result<Option<Vec<Member>>> {
    let mut start = Vec::new();
    unpacked_stream(bytes).and_then(|it| it.take(BLOCK).read_to_end(&mut start)).ok();
    if !start.get(MAGIC_AT..).is_some_and(|rest| rest.starts_with(b"ustar")) {
        return Ok(None);
    }
    let mut archive = tar::Archive::new(unpacked_stream(bytes)?.take(limit));
    let mut members = Vec::new();
    let read = archive.entries()?.try_for_each(|entry| {
        let (mut entry, mut content) = (entry?, Vec::new());
        if entry.header().entry_type().is_file() {
            entry.read_to_end(&mut content)?;
            members.push((entry.path_bytes().into_owned(), content));
        }
        Ok(())
    });
    if archive.into_inner().limit() == 0 {
        return Err(io::Error::other(format!("it is over the limit of {} MiB", limit >> 20)));
    }
    read.map(|()| Some(members))
}

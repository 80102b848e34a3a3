//! A sliding view of a file. Unlike a memory map, it survives the file being cut short.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

/// Small enough to stay in the processor's cache between being read and being searched.
const SIZE: usize = 320 << 10;

pub enum Window<'a> {
    Memory(&'a [u8]),
    File {
        file: &'a File,
        /// The file's length when it was opened. What is appended later waits for the next look.
        length: u64,
        start: u64,
        bytes: Vec<u8>,
    },
}

impl<'a> Window<'a> {
    pub fn on(file: &'a File, length: u64) -> Self {
        Self::File { file, length, start: 0, bytes: Vec::new() }
    }

    pub fn length(&self) -> u64 {
        match self {
            Self::Memory(bytes) => bytes.len() as u64,
            Self::File { length, .. } => *length,
        }
    }

    /// `wanted` bytes from `offset`; fewer only at the end of the file.
    pub fn at(&mut self, offset: u64, wanted: usize) -> io::Result<&[u8]> {
        let offset = offset.min(self.length());
        let wanted = (self.length() - offset).min(wanted as u64) as usize;
        let (file, length, start, bytes) = match self {
            Self::Memory(bytes) => return Ok(&bytes[offset as usize..][..wanted]),
            Self::File { file, length, start, bytes } => (file, *length, start, bytes),
        };
        if offset < *start || offset + wanted as u64 > *start + bytes.len() as u64 {
            // A little of what lies behind is kept, since callers look back at line ends.
            let new_start = offset.saturating_sub(64);
            let passed = new_start.checked_sub(*start).filter(|&it| it < bytes.len() as u64);
            let passed = passed.map_or(bytes.len(), |passed| passed as usize);
            let kept = bytes.len() - passed;
            bytes.copy_within(passed.., 0);
            *start = new_start;
            bytes.resize((length - *start).min(SIZE.max(wanted + 64) as u64) as usize, 0);
            let read = file.read_exact_at(&mut bytes[kept..], *start + kept as u64);
            read.inspect_err(|_| bytes.clear())?;
        }
        Ok(&bytes[(offset - *start) as usize..][..wanted])
    }

    /// Where the first `needle` at or after `offset` is that `fits`, which is given up to
    /// `lookahead` bytes from there.
    pub fn find(
        &mut self,
        mut offset: u64,
        needle: &memchr::memmem::Finder,
        lookahead: usize,
        fits: impl Fn(&[u8]) -> bool,
    ) -> io::Result<Option<u64>> {
        const CHUNK: usize = 8 << 10;
        let overlap = needle.needle().len();
        loop {
            let bytes = self.at(offset, CHUNK + overlap + lookahead)?;
            let searched = &bytes[..bytes.len().min(CHUNK + overlap)];
            let fits_at = |&at: &usize| fits(&bytes[at..bytes.len().min(at + lookahead)]);
            match needle.find_iter(searched).find(fits_at) {
                Some(at) => return Ok(Some(offset + at as u64)),
                None if bytes.len() <= CHUNK => return Ok(None),
                None => offset += CHUNK as u64,
            }
        }
    }
}

//! A sliding view of a file. Unlike a memory map, it survives the file being cut short.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

const SIZE: usize = 4 << 20;

pub struct Window<'a> {
    file: &'a File,
    /// As it was at the start. What is appended later waits for the next look.
    length: u64,
    start: u64,
    bytes: Vec<u8>,
}

impl<'a> Window<'a> {
    pub fn new(file: &'a File) -> io::Result<Self> {
        Ok(Self { file, length: file.metadata()?.len(), start: 0, bytes: Vec::new() })
    }

    pub fn length(&self) -> u64 {
        self.length
    }

    /// `wanted` bytes from `offset`; fewer only at the end of the file.
    pub fn at(&mut self, offset: u64, wanted: usize) -> io::Result<&[u8]> {
        let offset = offset.min(self.length);
        let left = self.length - offset;
        let wanted = left.min(wanted as u64) as usize;
        if offset < self.start || offset + wanted as u64 > self.start + self.bytes.len() as u64 {
            // A little of what lies behind is kept, since callers look back at line ends.
            self.start = offset.saturating_sub(64);
            self.bytes
                .resize((self.length - self.start).min(SIZE.max(wanted + 64) as u64) as usize, 0);
            self.file.read_exact_at(&mut self.bytes, self.start)?;
        }
        Ok(&self.bytes[(offset - self.start) as usize..][..wanted])
    }
}

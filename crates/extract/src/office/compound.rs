//! The Compound File format (MS-CFB): a small file system inside one file.

use std::collections::BTreeMap;

use topi_mime::windows::{self, Cursor};

use crate::budget::{Budget, OrDamaged};
use crate::{Failure, Result};

/// Numbers from here on end a chain, or mark a free sector.
const SPECIAL: usize = 0xffff_fffa;
const SMALL_SECTOR_BYTES: usize = 64;
/// Shorter streams lie in small sectors, inside the root's stream.
const LARGE_STREAM_BYTES: usize = 4096;
const ENTRY_BYTES: usize = 128;
const MAX_PATH_BYTES: usize = 1024;

pub struct Compound<'a> {
    budget: &'a Budget,
    /// The file from its first sector on.
    sectors: &'a [u8],
    sector_bytes: usize,
    /// For each sector, the next of its stream.
    links: Vec<u8>,
    small_sectors: Vec<u8>,
    small_links: Vec<u8>,
    /// The first sector and the size of each stream, by its path in lower case.
    streams: BTreeMap<String, (usize, usize)>,
}

fn number(bytes: &[u8], offset: usize) -> Result<usize> {
    Cursor::at(bytes, offset).size().or_damaged()
}

/// The last sector of a file may be short.
fn sector(sectors: &[u8], size: usize, index: usize) -> Result<&[u8]> {
    sectors.chunks(size).nth(index).or_damaged()
}

impl<'a> Compound<'a> {
    pub fn open(bytes: &'a [u8], budget: &'a Budget) -> Result<Self> {
        let sector_bytes = match Cursor::at(bytes, 30).u16() {
            Some(9) => 512,
            Some(12) => 4096,
            _ => return Err(Failure::Damaged),
        };
        let sectors = bytes.get(sector_bytes..).or_damaged()?;
        // The list of the sectors that hold the links starts in the header, and goes on in a chain.
        let (mut list, mut next) = (bytes[76..512].to_vec(), number(bytes, 68)?);
        while next < SPECIAL && list.len() < bytes.len() {
            let more = sector(sectors, sector_bytes, next)?;
            next = number(more, sector_bytes - 4)?;
            list.extend(&more[..sector_bytes - 4]);
        }
        let mut links = Vec::new();
        for index in list.chunks(4).take(number(bytes, 44)?.min(bytes.len() / sector_bytes)) {
            links.extend(sector(sectors, sector_bytes, number(index, 0)?)?);
        }
        let (small_sectors, small_links, streams) = Default::default();
        let mut file =
            Self { budget, sectors, sector_bytes, links, small_sectors, small_links, streams };
        let directory = file.large(number(bytes, 48)?)?;
        file.small_links = file.large(number(bytes, 60)?)?;
        if number(&directory, 120)? > 0 {
            file.small_sectors = file.large(number(&directory, 116)?)?;
        }
        file.list_streams(&directory)?;
        Ok(file)
    }

    fn list_streams(&mut self, directory: &[u8]) -> Result {
        let entries = directory.as_chunks::<ENTRY_BYTES>().0;
        let mut seen = vec![false; entries.len()];
        let mut pending = vec![(number(directory, 76)?, String::new())];
        while let Some((index, folder)) = pending.pop() {
            let Some(entry) = entries.get(index).filter(|_| !seen[index]) else { continue };
            seen[index] = true;
            let name = windows::utf16(&entry[..64]);
            let path = folder.clone() + &name.split('\0').next().unwrap_or_default().to_lowercase();
            pending.extend([(number(entry, 68)?, folder.clone()), (number(entry, 72)?, folder)]);
            match entry[66] {
                1 if path.len() < MAX_PATH_BYTES => pending.push((number(entry, 76)?, path + "/")),
                2 => _ = self.streams.insert(path, (number(entry, 116)?, number(entry, 120)?)),
                _ => {}
            }
        }
        Ok(())
    }

    fn chain(&self, sectors: &[u8], size: usize, links: &[u8], mut next: usize) -> Result<Vec<u8>> {
        let mut content = Vec::new();
        while next < SPECIAL {
            if content.len() > sectors.len() {
                return Err(Failure::Damaged);
            }
            self.budget.spend(size)?;
            content.extend(sector(sectors, size, next)?);
            next = number(links, next * 4)?;
        }
        Ok(content)
    }

    fn large(&self, first: usize) -> Result<Vec<u8>> {
        self.chain(self.sectors, self.sector_bytes, &self.links, first)
    }

    /// In lower case, and in order.
    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.streams.keys().map(String::as_str)
    }

    pub fn has(&self, path: &str) -> bool {
        self.streams.contains_key(&path.to_lowercase())
    }

    pub fn stream(&self, path: &str) -> Result<Vec<u8>> {
        let &(first, size) = self.streams.get(&path.to_lowercase()).or_damaged()?;
        let mut content = match size {
            0 => Vec::new(),
            LARGE_STREAM_BYTES.. => self.large(first)?,
            _ => self.chain(&self.small_sectors, SMALL_SECTOR_BYTES, &self.small_links, first)?,
        };
        content.truncate(size);
        Ok(content)
    }

    pub fn budget(&self) -> &Budget {
        self.budget
    }
}

//! Giving compressed and oddly saved files a plain copy in the cache, so that any message in
//! them can be read at once.

use std::fs::{self, File};
use std::io::{self, Cursor, Read, Seek, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use parking_lot::Mutex;
use topi_model::Control;
use topi_model::mail::charset::utf16_of_file;
use xxhash_rust::xxh3::xxh3_64;

use super::lock::ReadHandle;
use crate::error::{Error, IoContext, Result};
use crate::stamp;

/// A file may unpack to this size, or to this many times its own.
const ALWAYS_ALLOWED_BYTES: u64 = 1 << 30;
const MAX_RATIO: u64 = 200;
/// Older copies are cleared away when a new one is made.
const KEPT_FOR: Duration = Duration::from_secs(30 * 86_400);
pub const SNIFFED_BYTES: usize = 512;

const BZIP2: &[u8] = b"BZh";
const GZIP: &[u8] = b"\x1f\x8b";
const ZSTD: &[u8] = b"\x28\xb5\x2f\xfd";
/// What pzstd starts with.
const ZSTD_SKIPPABLE: &[u8] = b"\x50\x2a\x4d\x18";

pub struct Unpacker {
    folder: PathBuf,
    /// Keeps threads from unpacking one file side by side.
    busy: Mutex<()>,
}

fn ends_lines_with_cr(start: &[u8]) -> bool {
    !start.contains(&b'\n') && start.iter().rev().skip(1).any(|&byte| byte == b'\r')
}

pub fn is_plain(start: &[u8]) -> bool {
    ![GZIP, BZIP2, ZSTD, ZSTD_SKIPPABLE].iter().any(|magic| start.starts_with(magic))
        && utf16_of_file(start).is_none()
        && !ends_lines_with_cr(start)
}

/// Up to `length` bytes from the start of a stream, and the whole stream again.
fn peek<'a>(
    mut stream: impl Read + 'a,
    length: usize,
) -> io::Result<(Vec<u8>, Box<dyn Read + 'a>)> {
    let mut start = Vec::new();
    stream.by_ref().take(length as u64).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}

struct LineFeeds<R>(R);

impl<R: Read> Read for LineFeeds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        for byte in buffer[..length].iter_mut().filter(|byte| **byte == b'\r') {
            *byte = b'\n';
        }
        Ok(length)
    }
}

/// The content, whether it is compressed or not.
pub fn unpacked_stream<'a>(file: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let (start, mut stream) = peek(file, SNIFFED_BYTES)?;
    if start.starts_with(GZIP) {
        stream = Box::new(MultiGzDecoder::new(stream));
    } else if start.starts_with(BZIP2) {
        stream = Box::new(bzip2::read::MultiBzDecoder::new(stream));
    } else if start.starts_with(ZSTD) || start.starts_with(ZSTD_SKIPPABLE) {
        let mut decoder = zstd::Decoder::new(stream)?;
        // Archives are often made with --long.
        decoder.window_log_max(31)?;
        stream = Box::new(decoder);
    }
    Ok(stream)
}

fn plain_stream(file: &File) -> io::Result<Box<dyn Read + '_>> {
    let (start, stream) = peek(unpacked_stream(file)?, SNIFFED_BYTES)?;
    Ok(match utf16_of_file(&start) {
        Some(encoding) => Box::new(
            DecodeReaderBytesBuilder::new().encoding(Some(encoding)).strip_bom(true).build(stream),
        ),
        None if ends_lines_with_cr(&start) => Box::new(LineFeeds(stream)),
        None => stream,
    })
}

/// The first few kilobytes of a file's plain text.
pub fn start_of(path: &Path) -> io::Result<Vec<u8>> {
    Ok(peek(plain_stream(&*ReadHandle::at(path)?)?, 16 << 10)?.0)
}

fn name_for(path: &Path) -> String {
    format!("{:016x}", xxh3_64(path.as_os_str().as_encoded_bytes()))
}

impl Unpacker {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, busy: Mutex::new(()) }
    }

    /// Where the scan of a file is kept.
    pub fn scan_cache_for(&self, path: &Path) -> PathBuf {
        self.folder.join(format!("{}.scan", name_for(path)))
    }

    /// The file itself if it is plain, else its plain copy.
    pub fn open(&self, path: &Path, control: &Control) -> Result<ReadHandle> {
        let file = ReadHandle::at(path).during("open", path)?;
        let mut start = [0; SNIFFED_BYTES];
        let length = file.read_at(&mut start, 0).during("read", path)?;
        if is_plain(&start[..length]) {
            return Ok(file);
        }
        let meta = file.metadata().during("read", path)?;
        let family = format!("{}-", name_for(path));
        let version = xxh3_64(stamp::fingerprint(&meta).as_bytes());
        let copy = self.folder.join(format!("{family}{version:016x}"));
        let _busy = self.busy.lock();
        if let Ok(unpacked) = File::open(&copy) {
            return Ok(unpacked.into());
        }
        fs::create_dir_all(&self.folder).during("create", &self.folder)?;
        self.clear_old_copies(&family, &copy);
        let mut draft =
            tempfile::NamedTempFile::new_in(&self.folder).during("write in", &self.folder)?;
        let limit = ALWAYS_ALLOWED_BYTES.max(meta.len().saturating_mul(MAX_RATIO));
        let mut stream = plain_stream(&file).during("unpack", path)?;
        let mut buffer = vec![0; 1 << 20];
        let mut written = 0;
        while let length @ 1.. = stream.read(&mut buffer).during("unpack", path)? {
            written += length as u64;
            if written > limit {
                return Err(Error::content(
                    path,
                    format!("unpacks to more than {} MiB, the limit for its size", limit >> 20),
                ));
            }
            draft.write_all(&buffer[..length]).during("write", &copy)?;
            control.step(
                "Unpacking",
                (&*file).stream_position().unwrap_or(0) >> 10,
                meta.len() >> 10,
            )?;
        }
        // A copy cut short by a power failure would pass for a shorter mailbox.
        draft.as_file().sync_data().during("write", &copy)?;
        draft.persist(&copy).map(ReadHandle::from).map_err(io::Error::from).during("write", &copy)
    }

    fn clear_old_copies(&self, family: &str, current: &Path) {
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            let age = entry
                .metadata()
                .and_then(|meta| meta.modified())
                .ok()
                .and_then(|t| t.elapsed().ok());
            let is_outdated = entry.file_name().to_string_lossy().starts_with(family);
            if entry.path() != current && (is_outdated || age.is_some_and(|age| age > KEPT_FOR)) {
                fs::remove_file(entry.path()).ok();
            }
        }
    }
}

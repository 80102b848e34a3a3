//! Apple Mail's `.emlx`: a line with the length of the message, the message, and a property list.
//! A mailbox is a folder `NAME.mbox` with such files somewhere below it. topi only reads them.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use base64::Engine;
use memchr::memmem;
use topi_model::mail::charset::without_bom;
use topi_model::mail::{Head, MAX_MESSAGE_BYTES};
use topi_model::{Control, Mark};

use super::headers::Headers;
use super::record::{Framing, MAX_HEAD_BYTES, Record, head_of};
use super::split::split_line;
use super::window::Window;
use crate::error::{Error, IoContext, Result};
use crate::{Entry, Stored, folders, stamp};

const EXTENSION: &str = ".emlx";
/// Of a message whose attachments lie in files of their own.
const PARTIAL: &str = ".partial.emlx";
/// Marks each part that has been taken out of a partial message.
const TAKEN_OUT: &[u8] = b"\nX-Apple-Content-Length:";
const MAX_PROPERTY_BYTES: u64 = 64 << 10;
/// The bits of the property `flags`.
const FLAGS: [(u32, Mark); 7] = [
    (0, Mark::Read),
    (1, Mark::Deleted),
    (2, Mark::Replied),
    (4, Mark::Ticked),
    (6, Mark::Draft),
    (8, Mark::Forwarded),
    (24, Mark::Spam),
];

/// The length of the message, if that is what the first line is.
pub fn stated_length(start: &[u8]) -> Option<u64> {
    str::from_utf8(split_line(without_bom(start)).0).ok()?.trim().parse().ok()
}

/// The whole part of a number in a property list.
fn property(list: &str, key: &str) -> Option<i64> {
    let value = list.split_once(&format!("<key>{key}</key>"))?.1.split_once('>')?.1;
    value.split(['<', '.']).next()?.trim().parse().ok()
}

/// The message of a file in this format.
pub fn record(window: &mut Window) -> io::Result<Record> {
    let (size, line) = (window.length(), split_line(window.at(0, 64)?).0);
    let start = line.len() as u64;
    let mut end = stated_length(line).map_or(start, |it| it.saturating_add(start)).min(size);
    // The length is wrong once the line ends have been converted.
    if !window.at(end, 64)?.trim_ascii_start().starts_with(b"<?xml") && end != size {
        let from = size.saturating_sub(MAX_PROPERTY_BYTES).max(start);
        let found = memmem::rfind(window.at(from, MAX_PROPERTY_BYTES as usize)?, b"<?xml");
        end = found.map_or(size, |at| from + at as u64);
    }
    let list = String::from_utf8_lossy(window.at(end, MAX_PROPERTY_BYTES as usize)?).into_owned();
    let head = head_of(window.at(start, (end - start).min(MAX_HEAD_BYTES as u64) as usize)?);
    let (mut headers, body_length) = (Headers::read(head), end - start - head.len() as u64);
    let flags = property(&list, "flags").unwrap_or(0);
    let set = FLAGS.into_iter().filter(|(bit, _)| flags >> bit & 1 == 1);
    headers.marks = set.map(|(_, mark)| mark).collect();
    let arrival = property(&list, "date-received").filter(|it| (1..1 << 37).contains(it));
    Ok(headers.into_record(0, start..end, body_length, arrival, Framing::Unescaped))
}

/// Whether this is the name of a message's file, or a place in a mailbox.
pub fn is_name(name: &[u8]) -> bool {
    name.ends_with(EXTENSION.as_bytes())
}

fn is_mailbox(folder: &Path) -> bool {
    folder.extension().is_some_and(|it| it == "mbox" || it == "imapmbox")
}

/// Whether a folder holds what has been taken out of messages.
pub fn holds_attachments(folder: &Path) -> bool {
    folder.ends_with("Attachments") && folder.with_file_name("Messages").is_dir()
}

/// The folder at or under `root` whose group a message's file is in.
pub fn mailbox_of<'a>(file: &'a Path, root: &'a Path) -> &'a Path {
    let mut above = file.ancestors().skip(1).take_while(|it| it.starts_with(root));
    above.find(|it| is_mailbox(it)).or(file.parent()).unwrap_or(root)
}

/// `Work/Bills` for `Work.mbox/Bills.mbox`.
pub fn group_name(relative: &Path) -> String {
    let bare = |part: &OsStr| {
        let stem = Path::new(part).file_stem().filter(|_| is_mailbox(part.as_ref()));
        stem.unwrap_or(part).to_string_lossy().into_owned()
    };
    let name = Vec::from_iter(relative.iter().map(bare)).join("/");
    if name.is_empty() { "INBOX".into() } else { name }
}

/// Apple Mail numbers messages as they arrive.
fn number_of(file: &Path) -> Option<u64> {
    file.file_name()?.to_str()?.split('.').next()?.parse().ok()
}

fn files_of(mailbox: &Path) -> Result<Vec<PathBuf>> {
    let (mut files, mut closed) = (Vec::new(), None);
    folders::walk(mailbox, |path, is_folder| {
        let is_own = !folders::is_hidden(path);
        if is_own && !is_folder && is_name(path.as_os_str().as_bytes()) {
            files.push(path.to_owned());
        }
        let is_entered = is_own
            && is_folder
            && is_mailbox(mailbox)
            && !is_mailbox(path)
            && !holds_attachments(path);
        if is_entered && folders::is_closed(path) {
            closed = Some(path.to_owned());
        }
        is_entered
    })?;
    if let Some(folder) = closed {
        fs::read_dir(&folder).during("open", &folder)?;
    }
    files.sort_by_cached_key(|file| (number_of(file), file.clone()));
    Ok(files)
}

pub fn stamp(mailbox: &Path) -> Result<Option<String>> {
    // Flags change inside the files, which leaves the times of the folders as they were.
    let files = files_of(mailbox)?;
    let all = Vec::from_iter(files.iter().filter_map(|file| file.metadata().ok()));
    Ok(stamp::of(&all).map(|it| xxhash_rust::xxh3::xxh3_64(it.as_bytes()).to_string()))
}

fn record_in(file: &File) -> io::Result<Record> {
    record(&mut Window::on(file, file.metadata()?.len()))
}

/// An article's place is the path of its file within the mailbox.
pub fn list(mailbox: &Path, control: &Control) -> Result<Vec<Entry>> {
    let mut entries = Vec::new();
    for path in files_of(mailbox)? {
        control.check()?;
        let record = File::open(&path).and_then(|it| record_in(&it)).during("read", &path)?;
        let relative = path.strip_prefix(mailbox).unwrap_or(&path);
        // A partial message is renamed when its attachments are put back.
        let name = relative.to_string_lossy().replace(PARTIAL, EXTENSION);
        let key = [name.as_bytes(), &record.place.head_digest.to_le_bytes()].concat();
        entries.push(Entry {
            key,
            place: relative.as_os_str().as_bytes().into(),
            ..record.entry()
        });
    }
    Ok(entries)
}

pub fn read(mailbox: &Path, place: &[u8]) -> Result<Stored> {
    let path = mailbox.join(OsStr::from_bytes(place));
    let file = File::open(&path).or_moved("read", &path)?;
    let place = record_in(&file).during("read", &path)?.place;
    if place.length > MAX_MESSAGE_BYTES {
        return Err(Error::too_large(&path));
    }
    let bytes = place.read(&file, place.length).during("read", &path)?.ok_or(Error::Moved)?;
    let arrival = match place.arrival {
        0 => file.metadata().during("read", &path)?.mtime(),
        known => known,
    };
    Ok(Stored { bytes: with_attachments(bytes, &path)?, arrival })
}

/// The files that were taken out of the message at `path`, in the order of its parts. Each lies in
/// `Attachments/NUMBER/PART/`.
fn attachments_of(path: &Path) -> Vec<PathBuf> {
    let (Some(messages), Some(number)) = (path.parent(), number_of(path)) else {
        return Vec::new();
    };
    let inside = |folder: &Path| {
        let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|it| it.path());
        Vec::from_iter(paths.filter(|it| !folders::is_hidden(it)))
    };
    let mut parts = inside(&messages.with_file_name("Attachments").join(number.to_string()));
    parts.sort_by_cached_key(|part| {
        let name = part.file_name().unwrap_or_default().to_string_lossy();
        Vec::from_iter(name.split('.').map(|it| it.parse::<u32>().ok()))
    });
    parts.iter().filter_map(|part| inside(part).into_iter().find(|it| it.is_file())).collect()
}

/// Puts back what Apple Mail has taken out of a partial message. A part that it never fetched
/// stays empty.
pub fn with_attachments(message: Vec<u8>, path: &Path) -> Result<Vec<u8>> {
    if !path.as_os_str().as_bytes().ends_with(PARTIAL.as_bytes()) {
        return Ok(message);
    }
    let (mut files, gaps) =
        (attachments_of(path), Vec::from_iter(memmem::find_iter(&message, TAKEN_OUT)));
    let has_all = files.len() == gaps.len();
    let (mut whole, mut done) = (Vec::new(), 0);
    for at in gaps {
        if files.is_empty() || at < done {
            continue;
        }
        let Some(body) = memmem::find(&message[at..], b"\n\n").map(|it| at + it + 2) else { break };
        let start = memmem::rfind(&message[done..at], b"\n--").map_or(done, |it| done + it);
        let head = &message[start..body];
        let is_named = |file: &PathBuf| {
            memmem::find(head, file.file_name().unwrap_or_default().as_bytes()).is_some()
        };
        whole.extend(&message[done..body]);
        done = body;
        let index = if has_all { Some(0) } else { files.iter().position(is_named) };
        let Some(index) = index else { continue };
        let file = files.remove(index);
        if whole.len() as u64 + file.metadata().during("read", &file)?.len() > MAX_MESSAGE_BYTES {
            return Err(Error::too_large(&file));
        }
        let encoding = Head::new(head, None).text("content-transfer-encoding").unwrap_or_default();
        whole.extend(encoded(fs::read(&file).during("read", &file)?, &encoding));
    }
    whole.extend(&message[done..]);
    Ok(whole)
}

fn encoded(content: Vec<u8>, encoding: &str) -> Vec<u8> {
    let base64 = |line| base64::engine::general_purpose::STANDARD.encode(line) + "\n";
    let printable =
        |line: &[u8]| String::from_iter(line.iter().map(|it| format!("={it:02X}"))) + "=\n";
    match &*encoding.to_ascii_lowercase() {
        "base64" => String::from_iter(content.chunks(57).map(base64)).into(),
        "quoted-printable" => String::from_iter(content.chunks(25).map(printable)).into(),
        _ => content,
    }
}

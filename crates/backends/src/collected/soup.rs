//! SOUP packets: a tar of the table `AREAS` or `REPLIES`, and a file of messages for each line.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use flate2::write::GzEncoder;
use jiff::Timestamp;
use topi_model::Control;
use topi_model::mail::charset::decode_saved;
use topi_model::text::safe_line;
use xxhash_rust::xxh3::xxh3_64;

use super::{Collected, group_of, stem_for};
use crate::documents::rnews_batch;
use crate::error::{Error, FormatError, IoContext, Result};
use crate::files::{folder_of, make_folders, replace_table};
use crate::numbered::{Layout, Numbered};
use crate::{Backend, Stored, Writer, append_to_mh, mbox, nov, stamp};

const MAX_BYTES: u64 = 1 << 30;
/// The notes under this name, which no area can have, say which packets have been read.
const PACKETS: &str = "\t";

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    /// Articles, on their way to be read.
    Out,
    /// Replies, on their way to be sent.
    Back,
}

impl Direction {
    fn table(self) -> &'static str {
        if self == Self::Out { "AREAS" } else { "REPLIES" }
    }

    fn file_prefix(self) -> &'static str {
        if self == Self::Out { "Soupout" } else { "Soupin" }
    }
}

/// A group's articles. Among replies, its name is `mail` or `news`.
pub struct Area {
    pub name: String,
    pub is_news: bool,
    pub messages: Vec<Vec<u8>>,
}

/// The files by upper-case name, from a packet or a folder where one has been unpacked.
fn files_in(packet: &Path) -> io::Result<HashMap<String, Vec<u8>>> {
    let (mut files, mut room) = (HashMap::new(), MAX_BYTES);
    let too_large = || io::Error::other("it is over the limit of 1 GiB");
    let mut take = |path: &Path, content: &mut dyn Read| {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_uppercase();
        if name.ends_with(".MSG") || name == "AREAS" || name == "REPLIES" {
            let mut bytes = Vec::new();
            room -= content.take(room).read_to_end(&mut bytes)? as u64;
            files.insert(name, bytes);
        }
        if room == 0 { Err(too_large()) } else { Ok(()) }
    };
    if packet.is_dir() {
        for path in fs::read_dir(packet)?.flatten().map(|it| it.path()).filter(|it| it.is_file()) {
            take(&path, &mut File::open(&path)?)?;
        }
    } else {
        let file = File::open(packet)?;
        // What is passed over has to be unpacked too.
        let mut archive = tar::Archive::new(mbox::unpacked_stream(&file)?.take(MAX_BYTES));
        let taken = archive.entries()?.try_for_each(|entry| {
            let mut entry = entry?;
            let path = entry.path()?.into_owned();
            take(&path, &mut entry)
        });
        if archive.into_inner().limit() == 0 {
            return Err(too_large());
        }
        taken?;
    }
    Ok(files)
}

/// Each message follows its length, in four bytes.
fn counted_messages(mut bytes: &[u8]) -> Result<Vec<Vec<u8>>, FormatError> {
    let mut messages = Vec::new();
    while !bytes.is_empty() {
        let message = bytes
            .split_first_chunk()
            .and_then(|(length, rest)| rest.split_at_checked(u32::from_be_bytes(*length) as usize));
        let (message, rest) =
            message.ok_or(FormatError::ShortMessage { number: messages.len() + 1 })?;
        messages.push(message.to_vec());
        bytes = rest;
    }
    Ok(messages)
}

/// The messages in an area's MSG file.
pub fn messages_of(bytes: &[u8], encoding: &str) -> Result<Vec<Vec<u8>>, FormatError> {
    match encoding.as_bytes().first() {
        Some(b'u' | b'n') => rnews_batch(bytes),
        Some(b'b' | b'B') => counted_messages(bytes),
        Some(b'm' | b'M') => {
            mbox::messages_in(bytes).map(|all| all.into_iter().map(|it| it.bytes).collect())
        }
        _ => Err(FormatError::UnknownEncoding(encoding.into())),
    }
}

/// What is wrong with a line of a packet's table.
#[derive(Debug, thiserror::Error)]
enum AreaError {
    #[error("it needs a prefix, a name and an encoding, with tabs between")]
    TooFewFields,
    #[error("there is no {0}")]
    NoFile(String),
    #[error("{file} {source}")]
    Format { file: String, source: FormatError },
}

/// A file serves only one area, or a short table could multiply it.
fn area_of(line: &str, files: &mut HashMap<String, Vec<u8>>) -> Result<Area, AreaError> {
    let [prefix, name, encoding, ..] = Vec::from_iter(line.split('\t').map(str::trim))[..] else {
        return Err(AreaError::TooFewFields);
    };
    let (file, letters) = (format!("{}.MSG", prefix.to_uppercase()), encoding.as_bytes());
    let bytes = files.remove(&file).ok_or_else(|| AreaError::NoFile(file.clone()));
    let messages = match letters.first() {
        // Just an index, of articles that could be asked for.
        Some(b'i') => Ok(Vec::new()),
        _ => messages_of(&bytes?, encoding),
    };
    let is_news = match letters.get(2) {
        _ if ["mail", "news"].contains(&name) => name == "news",
        Some(&kind) => kind == b'n',
        None => b"unB".contains(&letters[0]),
    };
    Ok(Area {
        name: safe_line(name).into(),
        is_news,
        messages: messages.map_err(|source| AreaError::Format { file, source })?,
    })
}

/// Reads every area of a packet, or fails.
pub fn read_packet(packet: &Path, direction: Direction) -> Result<Vec<Area>> {
    let (mut files, table) = (files_in(packet).during("unpack", packet)?, direction.table());
    let text = files.remove(table).ok_or_else(|| {
        Error::content(packet, format!("is not such a SOUP packet: it has no {table}"))
    })?;
    let area = |(line, number): (&str, usize)| {
        area_of(line, &mut files).map_err(|why| {
            Error::content(
                packet,
                format!("is damaged at line {number} of {table}: {}", safe_line(&why.to_string())),
            )
        })
    };
    decode_saved(&text)
        .lines()
        .zip(1..)
        .filter(|(line, _)| !line.trim().is_empty())
        .map(area)
        .collect()
}

/// Writes a packet, in place of any file that is there.
pub fn write_packet(packet: &Path, direction: Direction, areas: &[Area]) -> Result<()> {
    let (mut table, mut files) = (String::new(), Vec::new());
    for (area, number) in areas.iter().zip(1..) {
        let (mut batch, mut index) = (Vec::new(), String::new());
        for message in &area.messages {
            batch.extend(format!("#! rnews {}\n", message.len()).bytes());
            index += &format!("{}\t{}\n", batch.len(), nov::fields(message.clone()));
            batch.extend(message);
        }
        let (prefix, kind) = (format!("{number:07}"), if area.is_news { 'n' } else { 'm' });
        files.push((format!("{prefix}.MSG"), batch));
        if direction == Direction::Out {
            table += &format!("{prefix}\t{}\tuc{kind}\t\t{}\n", area.name, area.messages.len());
            files.push((format!("{prefix}.IDX"), index.into()));
        } else {
            table += &format!("{prefix}\t{}\tun{kind}\n", area.name);
        }
    }
    files.insert(0, (direction.table().into(), table.into()));
    let pack = || {
        let mut archive =
            tar::Builder::new(GzEncoder::new(Vec::new(), flate2::Compression::default()));
        for (name, content) in &files {
            let mut header = tar::Header::new_gnu();
            header.set_size(content.len() as u64);
            header.set_mode(0o600);
            header.set_mtime(Timestamp::now().as_second() as u64);
            archive.append_data(&mut header, name, &content[..])?;
        }
        archive.into_inner()?.finish()
    };
    replace_table(packet, &pack().during("write", packet)?)
}

/// Takes in the packets in `folder` that are new. They are left where they are.
pub(super) fn take_in(
    store: &Collected,
    folder: &Path,
    control: &Control,
) -> Result<Vec<(String, Error)>> {
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        listed => listed.during("list", folder)?,
    };
    let is_wanted = |name: String| name.starts_with("soupout") || name == "areas";
    let entries =
        entries.flatten().filter(|it| is_wanted(it.file_name().to_string_lossy().to_lowercase()));
    let mut packets: Vec<_> =
        entries.filter_map(|it| Some((it.path(), it.path().metadata().ok()?))).collect();
    packets.sort_by_key(|(path, _)| (path.as_os_str().len(), path.clone()));
    let (seen, mut failures) = (store.notes(PACKETS)?.seen, Vec::new());
    for (path, meta) in packets {
        control.check()?;
        let digest = xxh3_64(stamp::fingerprint(&meta).as_bytes());
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let packet = if name.eq_ignore_ascii_case("areas") { folder } else { &path };
        if !seen.contains(&digest)
            && let Err(error) = take_packet(store, packet, digest)
        {
            failures.push((name.into_owned(), error));
        }
    }
    Ok(failures)
}

fn take_packet(store: &Collected, packet: &Path, digest: u64) -> Result<()> {
    let areas = read_packet(packet, Direction::Out)?;
    if let Some(area) =
        areas.iter().find(|it| it.name.is_empty() || group_of(&stem_for(&it.name)).is_none())
    {
        return Err(Error::content(
            packet,
            format!("has an area, \"{}\", whose name is empty or too long", area.name),
        ));
    }
    let arrival = Timestamp::now().as_second();
    for Area { name, messages, .. } in areas {
        store.collect_unseen(
            &name,
            messages.into_iter().map(|bytes| Stored { bytes, arrival }).collect(),
        )?;
    }
    let note = |notes: &mut super::FetchState| {
        notes.seen.insert(digest);
        Vec::new()
    };
    store.collect(PACKETS, note).map(drop)
}

/// A packet in the making: a folder of numbered files for each area.
pub struct PacketBuilder {
    pub folder: PathBuf,
    pub direction: Direction,
}

impl PacketBuilder {
    pub fn add(&self, area: &str, is_news: bool, message: Vec<u8>) -> Result<()> {
        let name =
            format!("{}{}", if is_news { 'n' } else { 'm' }, stem_for(area).replace('.', "%2E"));
        append_to_mh(&self.folder.join(name), &Stored { bytes: message, arrival: 0 }).map(drop)
    }

    fn store(&self) -> Result<Numbered> {
        make_folders(&self.folder).map(|()| Numbered::new(self.folder.clone(), Layout::Mh, true))
    }

    pub fn areas(&self) -> Result<Vec<Area>> {
        let store = self.store()?;
        let area = |group: String| {
            let read = |entry: crate::Entry| Ok(store.read(&group, &entry.place)?.bytes);
            let messages = store
                .list(&group, &Control::default())?
                .into_iter()
                .map(read)
                .collect::<Result<_>>()?;
            let name = percent_encoding::percent_decode_str(group.get(1..).unwrap_or_default())
                .decode_utf8_lossy()
                .into();
            Ok(Area { name, is_news: group.starts_with('n'), messages })
        };
        store.groups()?.into_iter().map(area).collect()
    }

    /// Writes the next numbered packet in `to`, and starts afresh. `None` if there is nothing.
    pub fn pack(&self, to: &Path) -> Result<Option<(PathBuf, usize)>> {
        let areas = self.areas()?;
        let count = areas.iter().map(|area| area.messages.len()).sum();
        if count == 0 {
            return Ok(None);
        }
        let name = |number: u32| to.join(format!("{}{number}.tgz", self.direction.file_prefix()));
        let packet = (1..).map(name).find(|path| !path.exists()).unwrap_or_default();
        make_folders(folder_of(&packet))?;
        write_packet(&packet, self.direction, &areas)?;
        crate::files::sync_folder(to)?;
        let store = self.store()?;
        for group in store.groups()? {
            let packed = store.list(&group, &Control::default())?;
            for entry in &packed {
                store.remove(&group, &entry.place)?;
            }
            store.delete_group(&group)?;
        }
        Ok(Some((packet, count)))
    }
}

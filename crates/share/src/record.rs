//! A part of the shared state as text: a line with the format's number, then JSON, compressed with
//! zlib and in base64. zlib's checksum tells of damage.

use std::io::{Read, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::Compression;
use flate2::read::ZlibDecoder;
use flate2::write::ZlibEncoder;
use serde::{Deserialize, Serialize};

use crate::shared::{Tracks, Version};
use crate::{Key, MarkedGroup, Shared};

const MAGIC: &str = "topi-share ";
const FORMAT: u32 = 1;
/// The most JSON that a record may unpack to.
pub const MAX_BYTES: usize = 64 << 20;
/// A larger state is split, to stay under the sizes that servers take.
const PART_BYTES: usize = 4 << 20;
const BYTES_OF_RUN: usize = 24;
const LINE_BYTES: usize = 57;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("it is damaged (its first line is wrong)")]
    NoRecord,
    #[error("it is in format {0}, which needs a newer topi")]
    Newer(u32),
    #[error("it is damaged ({0})")]
    Base64(#[from] base64::DecodeError),
    #[error("it is damaged ({0})")]
    Compression(#[from] std::io::Error),
    #[error("it is damaged ({0})")]
    Json(#[from] serde_json::Error),
    #[error("it is over the limit of {} MiB", MAX_BYTES >> 20)]
    TooLarge,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Contents {
    values: Vec<(Key, Version)>,
    marks: Vec<(MarkedGroup, Tracks)>,
}

#[derive(Default)]
struct Parts {
    all: Vec<Contents>,
    room: usize,
}

impl Parts {
    fn with_room_for(&mut self, bytes: usize) -> &mut Contents {
        if self.all.is_empty() || bytes > self.room {
            self.all.push(Contents::default());
            self.room = PART_BYTES;
        }
        self.room = self.room.saturating_sub(bytes);
        self.all.last_mut().expect("one has been added")
    }
}

fn text_of(contents: &Contents) -> String {
    let json = serde_json::to_vec(contents).expect("its maps have texts for keys");
    let mut packer = ZlibEncoder::new(Vec::new(), Compression::fast());
    let packed = packer.write_all(&json).and_then(|()| packer.finish()).expect("it is in memory");
    let mut text = format!("{MAGIC}{FORMAT}\n");
    for line in packed.chunks(LINE_BYTES) {
        STANDARD.encode_string(line, &mut text);
        text.push('\n');
    }
    text
}

/// The records that together hold `shared`. There are none if it is empty.
pub fn write(shared: &Shared) -> Vec<String> {
    let mut parts = Parts::default();
    for entry in &shared.values {
        let bytes = serde_json::to_vec(&entry).map_or(0, |json| json.len());
        parts.with_room_for(bytes).values.push((entry.0.clone(), entry.1.clone()));
    }
    for (group, Tracks { epoch, marks }) in &shared.marks {
        let mut add = |runs: usize, marks| {
            let part = parts.with_room_for((runs + 10) * BYTES_OF_RUN);
            part.marks.push((group.clone(), Tracks { epoch: *epoch, marks }));
        };
        if marks.is_empty() {
            add(0, Default::default());
        }
        for (name, counts) in marks {
            for chunk in counts.chunks(PART_BYTES / BYTES_OF_RUN) {
                add(chunk.runs(), [(name.clone(), chunk)].into());
            }
        }
    }
    parts.all.iter().map(text_of).collect()
}

pub fn read(text: &[u8]) -> Result<Shared, Error> {
    let rest = text.strip_prefix(MAGIC.as_bytes()).ok_or(Error::NoRecord)?;
    let (number, body) = rest.split_at(rest.iter().take_while(|it| it.is_ascii_digit()).count());
    match String::from_utf8_lossy(number).parse() {
        Ok(FORMAT) => {}
        Ok(format) if format > FORMAT => return Err(Error::Newer(format)),
        _ => return Err(Error::NoRecord),
    }
    let encoded = Vec::from_iter(body.iter().copied().filter(|it| !it.is_ascii_whitespace()));
    let (packed, mut json) = (STANDARD.decode(encoded)?, Vec::new());
    ZlibDecoder::new(&packed[..]).take(MAX_BYTES as u64 + 1).read_to_end(&mut json)?;
    if json.len() > MAX_BYTES {
        return Err(Error::TooLarge);
    }
    from_json(&json)
}

/// Reads what a record unpacks to.
pub fn from_json(json: &[u8]) -> Result<Shared, Error> {
    let (contents, mut shared) = (serde_json::from_slice::<Contents>(json)?, Shared::default());
    for (key, version) in contents.values {
        shared.merge_value(key, version);
    }
    for (group, mut tracks) in contents.marks {
        tracks.marks.retain(|_, counts| counts.runs() > 0);
        shared.marks.entry(group).or_default().merge(&tracks);
    }
    Ok(shared)
}

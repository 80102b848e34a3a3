//! Fetching a message without its large attachments.
//!
//! The result is put together from the parts' own headers. Whenever that is in any doubt, there is
//! no result, and the whole message is fetched instead.

use serde::Deserialize;
use serde_json::json;
use topi_mime::OMITTED_HEADER;
use topi_model::Control;

use super::Jmap;
use super::heads::{header_block, is_lossy};
use super::reply::{Got, Id};
use super::web::Repeat;
use crate::Result;

const LARGE_BYTES: u64 = 64 << 10;
/// Each part that is kept takes a request.
const MAX_KEPT_PARTS: usize = 8;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Structure {
    headers: Vec<Field>,
    body_structure: Part,
}

#[derive(Deserialize)]
struct Field {
    name: String,
    value: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Part {
    #[serde(rename = "type")]
    kind: String,
    headers: Vec<Field>,
    #[serde(default)]
    size: u64,
    blob_id: Option<String>,
    sub_parts: Option<Vec<Part>>,
}

#[derive(Default)]
struct Layout {
    /// Text, each piece with the id and the size of the blob that follows it.
    pieces: Vec<(Vec<u8>, String, u64)>,
    rest: Vec<u8>,
    omitted: usize,
}

impl Layout {
    /// Adds `headers`, with `own` in place of the field `replaced`.
    fn add_head(&mut self, headers: &[Field], replaced: &str, own: &str) {
        let others = headers.iter().filter(|it| !it.name.eq_ignore_ascii_case(replaced));
        let others = others.map(|it| (&*it.name, &*it.value));
        self.rest.extend(header_block(others.chain([(replaced, own)])));
    }

    /// The boundary is a new one, since the parts come decoded and might hold the old.
    fn add_multipart(&mut self, part: &Part, headers: &[Field]) -> Option<()> {
        let kind = part.kind.to_ascii_lowercase();
        // A signature is over the exact bytes, and the other kinds have parameters that matter.
        if !["mixed", "alternative", "related"].contains(&kind.strip_prefix("multipart/")?) {
            return None;
        }
        let boundary = format!("{:032x}", fastrand::u128(..));
        self.add_head(headers, "Content-Type", &format!(" {kind}; boundary={boundary}"));
        for part in part.sub_parts.as_ref()? {
            self.rest.extend(format!("\r\n--{boundary}\r\n").bytes());
            let major = part.kind.split('/').next()?.to_ascii_lowercase();
            if major == "multipart" {
                self.add_multipart(part, &part.headers)?;
            } else if part.size > LARGE_BYTES && major != "text" && major != "message" {
                self.add_head(&part.headers, OMITTED_HEADER, &format!(" {}", part.size));
                self.omitted += 1;
            } else {
                self.add_head(&part.headers, "Content-Transfer-Encoding", " binary");
                self.pieces.push((
                    std::mem::take(&mut self.rest),
                    part.blob_id.clone()?,
                    part.size,
                ));
            }
        }
        self.rest.extend(format!("\r\n--{boundary}--\r\n").bytes());
        Some(())
    }
}

impl Jmap {
    pub(super) fn abridge(&self, id: &Id, control: &Control) -> Result<Option<Vec<u8>>> {
        let get = json!({
            "ids": [id],
            "properties": ["headers", "bodyStructure"],
            "bodyProperties": ["type", "headers", "size", "blobId", "subParts"],
        });
        let got = self.api.call::<Got<Structure>>(("Email/get", get), Repeat::Harmless, control)?;
        let Some(message) = got.ok().and_then(|mut got| got.list.pop()) else { return Ok(None) };
        let mut layout = Layout::default();
        let is_laid_out = layout.add_multipart(&message.body_structure, &message.headers).is_some();
        let is_sound = is_laid_out
            && !is_lossy(&layout.rest)
            && !layout.pieces.iter().any(|(text, ..)| is_lossy(text));
        if !is_sound || layout.omitted == 0 || layout.pieces.len() > MAX_KEPT_PARTS {
            return Ok(None);
        }
        let mut bytes = Vec::new();
        for (text, blob, size) in layout.pieces {
            let Ok(content) = self.api.download_blob(&blob, size, control)? else {
                return Ok(None);
            };
            bytes.extend(text.into_iter().chain(content));
        }
        bytes.extend(layout.rest);
        Ok(Some(bytes))
    }
}

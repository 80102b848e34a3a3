//! Making a stored message into the one that is read.

mod treating;

use std::sync::Arc;

use topi_decode::embedded_files;
use topi_mime::html::Form;
use topi_mime::{Message, tnef};
use topi_mirror::{Mirror, Result, Task};
use topi_model::ArticleId;
use topi_model::text::safe_line;

pub use self::treating::{TreatedPart, Treater};
use crate::config::{ArticleConfig, ConfigFolder};
use crate::services::crypto::Crypto;
use crate::services::layout::LayoutStore;
use crate::services::programs::Programs;
use crate::services::scripts::Scripts;
use crate::services::viewers::type_of_name;

const MAX_EMBEDDED_FILES: usize = 1000;

/// Prepares a message for reading.
pub struct Renderer {
    pub(crate) settings: Arc<ArticleConfig>,
    pub(crate) config_folder: ConfigFolder,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) crypto: Arc<Crypto>,
    pub(crate) layout: Arc<LayoutStore>,
    pub(crate) programs: Arc<Programs>,
    pub(crate) scripts: Arc<Scripts>,
}

impl Renderer {
    /// Makes a message as stored into the one that is read: in its group's charset, decrypted,
    /// checked, and with its uuencoded, yEnc and TNEF files as parts.
    pub fn for_reading(&self, id: ArticleId, mut message: Message, task: &Task) -> Result<Message> {
        self.layout.assume_charsets(&mut message, &self.mirror.known_group(id.group)?.name);
        let mut message = self.crypto.unseal(message, task)?;
        unpack_winmail(&mut message);
        take_out_files(&mut message);
        Ok(message)
    }
}

/// Adds the files that Outlook has packed into a winmail.dat, whatever its type says.
pub fn unpack_winmail(message: &mut Message) {
    let packed = message.parts().filter(|it| it.content_start(8).starts_with(tnef::SIGNATURE));
    let files = packed.filter_map(|part| tnef::unpack(&part.content())).flat_map(|it| it.files);
    let files = Vec::from_iter(files.take(MAX_EMBEDDED_FILES));
    // Outlook may pack the text too, and leave none outside.
    let body = ["body.txt", "body.html"]
        .iter()
        .find_map(|name| files.iter().position(|it| it.name == *name));
    let body = body.filter(|_| message.text_as(Form::Search, 0).trim().is_empty());
    for (index, file) in files.iter().enumerate() {
        let mime_type = type_of_name(&file.name);
        if body == Some(index) {
            message.add_text(&mime_type, &file.content);
        } else {
            message.add_file(&safe_line(&file.name), &mime_type, &file.content);
        }
    }
}

fn take_out_files(message: &mut Message) {
    let texts = message.parts().filter(|it| it.mime_type() == "text/plain" && !it.is_attachment());
    let mut found = Vec::new();
    let mut room = MAX_EMBEDDED_FILES;
    for part in texts {
        let content = part.content();
        let mut files = embedded_files(&content);
        files.truncate(room);
        room -= files.len();
        if !files.is_empty() {
            let starts = [0].into_iter().chain(files.iter().map(|file| file.range.end));
            let ends = files.iter().map(|file| file.range.start).chain([content.len()]);
            let rest: Vec<u8> =
                starts.zip(ends).flat_map(|(a, b)| &content[a..b]).copied().collect();
            found.push((part.index(), rest, files));
        }
    }
    for (index, rest, files) in found {
        message.set_content(index, &rest);
        for file in files {
            message.add_file(&file.name, &type_of_name(&file.name), &file.content);
        }
    }
}

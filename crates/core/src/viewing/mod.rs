//! What an article's parts need outside topi: viewers, pictures, patches.

mod files;
mod patches;
mod pictures;
mod treating;
mod viewers;
mod web_page;

use topi_decode::embedded_files;
use topi_mime::Message;
use topi_model::ArticleId;
use topi_model::mail::Charset;

pub use files::{File, type_of_name};
pub use patches::{Applied, PatchSeries};
pub use pictures::{Icon, X_FACE_PIXELS, remote_images};
pub use treating::{Place, Treating, check_parameter};
pub use viewers::{Launch, Purpose, Viewer};
pub use web_page::WebPage;

use crate::{Client, Result, Task};

const MAX_EMBEDDED_FILES: usize = 1000;

impl Client {
    /// Makes a message as stored into the one that is read: in its group's charset, decrypted,
    /// checked, and with its uuencoded and yEnc files as parts.
    pub fn for_reading(&self, id: ArticleId, mut message: Message, task: &Task) -> Result<Message> {
        self.assume_charsets(&mut message, &self.known_group(id.group)?.name);
        let mut message = self.unseal(message, task)?;
        take_out_files(&mut message);
        Ok(message)
    }

    /// Applies the parameters `charset` and `ignored-charsets`.
    pub fn assume_charsets(&self, message: &mut Message, group: &topi_model::GroupName) {
        let parameters = self.parameters(group);
        let distrusted = parameters.texts("ignored-charsets").into_iter().map(String::from);
        let fallback = parameters.text("charset").and_then(Charset::from_label);
        message.assume_charsets(fallback, distrusted.collect());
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

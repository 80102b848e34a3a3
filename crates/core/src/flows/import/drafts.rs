//! Gnus' drafts, and what waits in its queue. All become drafts, so nothing is sent twice.

use std::path::Path;

use topi_compose::{ATTACH, Draft, SECURE, SMTP_METHOD, forward};
use topi_lisp::Regexp;
use topi_mime::Message;
use topi_model::mail::charset::decode_unlabelled;

use super::plan::Plan;
use super::{Leftover, read_bytes};
use crate::services::score_folder::files_under;

const SEPARATOR: &[u8] = b"\n--text follows this line--\n";
/// What Gnus notes for itself, or makes anew when it sends.
const BOOKKEEPING: &str = "X-Draft-From X-Gnus-Agent-Meta-Information X-Gnus-Delayed Date \
    Message-ID Lines Xref User-Agent Fcc";

pub(super) struct PlannedDraft {
    pub draft: Draft,
    /// The file's text, by which a later import knows it.
    pub text: String,
}

/// The value of `name=value` or `name="value"` in a tag of MML.
fn attribute(tag: &str, name: &str) -> Option<String> {
    let pattern = format!(r#" {name}=\(?:\("\(?:[^"\\]\|\\.\)*"\)\|\([^ >"]+\)\)"#);
    let found = Regexp::new(&pattern).ok()?.captures(tag)?;
    match found.get(1) {
        Some(quoted) => topi_lisp::read(quoted).ok()?.as_str().map(String::from),
        None => found.get(2).map(String::from),
    }
}

fn protection(tag: &str) -> String {
    let mode = match attribute(tag, "mode").as_deref() {
        Some("sign") => "sign",
        Some("encrypt") => "encrypt",
        _ => "sign encrypt",
    };
    let method = match attribute(tag, "method").as_deref() {
        Some("smime") => "smime",
        Some("pgp") => "pgp-inline",
        _ => "pgp-mime",
    };
    format!("{mode} {method}")
}

impl Plan {
    pub(super) fn take_drafts(&mut self) {
        let folder = self.place_of("nndraft-directory", self.news_folder.join("drafts"));
        let is_message =
            |name: &String| name.rsplit('/').next().is_some_and(|it| it.parse::<u64>().is_ok());
        let mut names = files_under(&folder);
        names.retain(is_message);
        names.sort();
        for name in names {
            let path = folder.join(&name);
            match read_bytes(&path) {
                Ok(Some(bytes)) if !bytes.trim_ascii().is_empty() => {
                    let draft = self.draft(&bytes, &path);
                    self.drafts
                        .push(PlannedDraft { draft, text: String::from_utf8_lossy(&bytes).into() });
                }
                Ok(_) => continue,
                Err(error) => self.leave_draft(
                    &path,
                    "a draft",
                    &format!("{error}; import again when it can be read"),
                ),
            }
            if !name.starts_with("drafts/") {
                let advice = "it is a draft in topi, since Gnus may still send it; send it from one of the two";
                self.leave_draft(&path, "the sending of a message that waits", advice);
            }
        }
    }

    fn leave_draft(&self, path: &Path, what: &str, advice: &str) {
        self.leave(Leftover { what: what.into(), place: self.shown(path), advice: advice.into() });
    }

    fn draft(&self, bytes: &[u8], path: &Path) -> Draft {
        let bytes = match bytes.windows(SEPARATOR.len()).position(|it| it == SEPARATOR) {
            Some(at) => [&bytes[..at], b"\n\n", &bytes[at + SEPARATOR.len()..]].concat(),
            None => bytes.to_vec(),
        };
        let mut draft = Draft::parse(&decode_unlabelled(&bytes, None));
        let copies = draft.list("Gcc").into_iter().map(|name| name.trim_matches('"'));
        let in_topi = |name: &str| {
            let group = self.names.group(name).filter(|_| name.contains(':'));
            group.map_or(name.into(), |it| it.to_string())
        };
        let copies = Vec::from_iter(copies.map(in_topi)).join(", ");
        // What is queued has been encoded already.
        if draft.get("MIME-Version").is_some() {
            draft = forward::editable(&Message::parse(bytes, None));
        } else {
            self.take_markup(&mut draft, path);
        }
        BOOKKEEPING.split(' ').chain([SMTP_METHOD]).for_each(|name| draft.remove(name));
        draft.set_or_remove("Gcc", &copies);
        draft
    }

    /// Makes headers of the tags for files and for security. Any other tag stays in the text.
    fn take_markup(&self, draft: &mut Draft, path: &Path) {
        let (text, mut is_in_file) = (std::mem::take(&mut draft.body), false);
        for line in text.split_inclusive('\n') {
            let is_tag = |start: &str| line.starts_with(start) && line.trim_end().ends_with('>');
            let file = is_tag("<#part ").then(|| attribute(line, "filename")).flatten();
            if is_tag("<#secure ") {
                draft.set(SECURE, &protection(line));
            } else if let Some(file) = file {
                let kind = attribute(line, "type").map(|it| format!("; type={it}"));
                let file = self.names.path(&file);
                draft.add(ATTACH, &format!("{}{}", file.display(), kind.unwrap_or_default()));
                is_in_file = true;
            } else if !(is_tag("<#/part") && std::mem::take(&mut is_in_file)) {
                if ["<#part", "<#mml", "<#multipart", "<#external"].into_iter().any(is_tag) {
                    // A part's own encryption must not be lost with its tag.
                    if line.contains("encrypt=") {
                        draft.set(SECURE, "encrypt");
                    }
                    let advice =
                        "its <#…> tags are plain text in topi; edit the draft before you send it";
                    self.leave_draft(path, "the inline parts of a draft", advice);
                }
                draft.body += line;
            }
        }
    }
}

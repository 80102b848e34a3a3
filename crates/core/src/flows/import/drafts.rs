//! Gnus' drafts, and what waits in its queue. All become drafts, so nothing is sent twice.

use std::path::{Path, PathBuf};

use topi_compose::{ATTACH, Draft, SECURE, SMTP_METHOD, forward};
use topi_lisp::Regexp;
use topi_mime::Message;
use topi_model::mail::charset::decode_unlabelled;

use super::plan::Plan;
use super::{Leftover, read_bytes};
use crate::services::score_folder::files_under;

const SEPARATOR: &[u8] = b"--text follows this line--";
/// A tag of MML, the markup in which Gnus keeps the parts of a draft.
const TAG: &str =
    r#"<#/?\(?:secure\|part\|mml\|multipart\|external\)\(?:"\(?:[^"\\]\|\\.\)*"\|[^">]\)*>"#;
/// What Gnus notes for itself, or makes anew when it sends.
const BOOKKEEPING: &str = "X-Draft-From X-Gnus-Agent-Meta-Information X-Gnus-Delayed Date \
    Message-ID Lines Xref User-Agent Fcc";

pub(super) struct PlannedDraft {
    pub draft: Draft,
    /// The file's text, by which a later import knows it.
    pub text: String,
    pub path: PathBuf,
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

/// The value of `Secure` that a tag asks for, if it asks for any.
fn protection(tag: &str) -> Option<String> {
    let (mode, method) = match (attribute(tag, "sign"), attribute(tag, "encrypt")) {
        _ if tag.starts_with("<#secure") => {
            let mode = attribute(tag, "mode").unwrap_or_default();
            let mode = ["sign", "encrypt"].into_iter().find(|it| *it == mode);
            (mode.unwrap_or("sign encrypt"), attribute(tag, "method"))
        }
        (Some(_), method @ Some(_)) => ("sign encrypt", method),
        (None, method @ Some(_)) => ("encrypt", method),
        (method @ Some(_), None) => ("sign", method),
        (None, None) => return None,
    };
    let method = match method.as_deref() {
        Some("smime") => "smime",
        Some("pgp") => "pgp-inline",
        _ => "pgp-mime",
    };
    Some(format!("{mode} {method}"))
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
                    let Some(draft) = self.draft(&bytes, &path) else {
                        let advice = "it is encrypted and ready to go, so send it from Gnus";
                        self.leave_draft(&path, "a message that waits", advice);
                        continue;
                    };
                    let text = String::from_utf8_lossy(&bytes).into();
                    self.drafts.push(PlannedDraft { draft, text, path: path.clone() });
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

    pub(super) fn leave_draft(&self, path: &Path, what: &str, advice: &str) {
        self.leave(Leftover { what: what.into(), place: self.shown(path), advice: advice.into() });
    }

    /// `None` for a message that has been encrypted, and so cannot be edited.
    fn draft(&self, bytes: &[u8], path: &Path) -> Option<Draft> {
        let mut lines = Vec::from_iter(bytes.split_inclusive(|&byte| byte == b'\n'));
        if let Some(line) = lines.iter_mut().find(|line| line.trim_ascii_end() == SEPARATOR) {
            *line = &line[SEPARATOR.len()..];
        }
        let bytes = lines.concat();
        let mut draft = Draft::parse(&decode_unlabelled(&bytes, None));
        let copies = draft.list("Gcc").into_iter().map(|name| name.trim_matches('"'));
        let in_topi = |name: &str| {
            let group = self.names.group(name).filter(|_| name.contains(':'));
            group.map_or(name.into(), |it| it.to_string())
        };
        let copies = Vec::from_iter(copies.map(in_topi)).join(", ");
        // What is queued has been encoded already.
        if draft.get("MIME-Version").is_some() {
            let kind = draft.get("Content-Type").unwrap_or_default().to_lowercase();
            let message = Message::parse(bytes, None);
            if topi_crypto::is_encrypted(&message) {
                return None;
            }
            draft = forward::editable(&message);
            if kind.starts_with("multipart/signed") {
                draft.set(
                    SECURE,
                    if kind.contains("pkcs7") { "sign smime" } else { "sign pgp-mime" },
                );
            }
        } else {
            self.take_markup(&mut draft, path);
        }
        BOOKKEEPING.split(' ').chain([SMTP_METHOD]).for_each(|name| draft.remove(name));
        draft.set_or_remove("Gcc", &copies);
        Some(draft)
    }

    /// Makes headers of the tags for files and for security. Any other tag stays in the text.
    fn take_markup(&self, draft: &mut Draft, path: &Path) {
        let Ok(tags) = Regexp::new(TAG) else { return };
        let (text, mut done, mut is_in_file) = (std::mem::take(&mut draft.body), 0, false);
        for place in tags.captures_iter(&text).map(|found| found.whole()) {
            let tag = &text[place.clone()];
            // A part's own encryption must not be lost with its tag, so it covers the whole draft.
            let is_encrypted = draft.get(SECURE).is_some_and(|it| it.contains("encrypt"));
            if let Some(wanted) = protection(tag).filter(|_| !is_encrypted) {
                draft.set(SECURE, &wanted);
            }
            if let Some(file) = attribute(tag, "filename").filter(|_| tag.starts_with("<#part")) {
                let kind = attribute(tag, "type").map(|it| format!("; type={it}"));
                let file = self.names.path(&file);
                draft.add(ATTACH, &format!("{}{}", file.display(), kind.unwrap_or_default()));
                is_in_file = true;
            } else if !(tag.starts_with("<#secure")
                || (tag == "<#/part>" && std::mem::take(&mut is_in_file)))
            {
                let advice =
                    "its <#…> tags are plain text in topi; edit the draft before you send it";
                self.leave_draft(path, "the inline parts of a draft", advice);
                continue;
            }
            draft.body += &text[done..place.start];
            let starts_line = draft.body.is_empty() || draft.body.ends_with('\n');
            done = place.end + usize::from(starts_line && text[place.end..].starts_with('\n'));
        }
        draft.body += &text[done..];
    }
}

//! Putting a message's headers under its signature and its encryption (RFC 9788).

use topi_crypto::{Method, Protection, Unsealed};
use topi_mime::html::escaped;
use topi_model::mail::{HIDDEN_SUBJECT, filter_fields, raw_fields, split_head};

use crate::finished::PRIVATE;
use crate::mime::{self, Part, TextEncoding};
use crate::{Draft, Result};

/// Besides the subject, the headers that the RFC's baseline policy keeps secret.
const LEFT_INSIDE: [&str; 2] = ["Keywords", "Comments"];

/// The headers that all readers are to get.
fn shared(head: &str) -> Vec<u8> {
    let is_private = |name: &str| PRIVATE.iter().any(|own| own.eq_ignore_ascii_case(name));
    filter_fields(head.as_bytes(), |name| {
        !is_private(name) && name != "mime-version" && !name.starts_with("content-")
    })
}

/// Starts the text with the subject, for programs that do not look for it among the inner headers.
fn with_subject_in_text(draft: &Draft, subject: &str) -> Draft {
    let mut draft = draft.clone();
    let mime_type = draft.get("Content-Type").unwrap_or("text/plain").to_owned();
    let element = match &*mime_type.split(';').next().unwrap_or_default().trim().to_lowercase() {
        _ if draft.is_markdown() => return draft,
        "text/plain" => format!("Subject: {subject}\n\n"),
        "text/html" => format!(
            "<div class=\"header-protection-legacy-display\"><pre>Subject: {}</pre></div>\n",
            escaped(subject)
        ),
        _ => return draft,
    };
    draft.body.insert_str(0, &element);
    draft.set("Content-Type", &format!("{mime_type}; hp-legacy-display=\"1\""));
    draft
}

/// The message ready for [`topi_crypto::Gnupg::seal`]. Only an encrypted one `hides_subject`.
pub fn unsealed(
    draft: &Draft,
    parts: &[Part],
    how: Protection,
    hides_subject: bool,
) -> Result<Unsealed> {
    let plain = (how.method == Method::PgpInline && draft.is_markdown()).then(|| {
        let mut plain = draft.clone();
        plain.set_markdown(false);
        plain
    });
    let draft = plain.as_ref().unwrap_or(draft);
    let mut outside = Draft { headers: draft.headers.clone(), ..Draft::default() };
    let mut shown = None;
    if how.encrypt && hides_subject {
        shown = draft.get("Subject").map(|subject| with_subject_in_text(draft, subject));
        outside.set("Subject", HIDDEN_SUBJECT);
        // It repeats the subject.
        outside.remove("Thread-Topic");
        // Inline PGP has no inner headers to hold them.
        if how.method != Method::PgpInline {
            for name in LEFT_INSIDE {
                outside.remove(name);
            }
        }
    }
    let (outer, mut payload) = (
        mime::head(&outside)?,
        mime::entity(shown.as_ref().unwrap_or(draft), parts, TextEncoding::Exact),
    );
    if how.method != Method::PgpInline {
        let mut inner = shared(&mime::head(draft)?);
        for field in raw_fields(&shared(&outer)).filter(|_| how.encrypt) {
            inner
                .extend([b"HP-Outer: ", field.name.as_bytes(), b": ", field.value, b"\n"].concat());
        }
        let own = split_head(&payload).0;
        let content_type = filter_fields(own, |name| name == "content-type");
        inner.extend(content_type.trim_ascii_end());
        // The second is what programs from before the RFC look for.
        let intent = if how.encrypt { "cipher" } else { "clear" };
        inner.extend(format!(";\n hp=\"{intent}\"; protected-headers=\"v1\"\n").bytes());
        inner.extend(filter_fields(own, |name| name != "content-type"));
        let length = own.len();
        payload.splice(..length, inner);
    }
    Ok(Unsealed { head: outer.into(), payload })
}

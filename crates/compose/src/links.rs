//! `mailto:` URLs (RFC 6068), and the links in a mailing list's headers (RFC 2369).

use percent_encoding::percent_decode_str;
use topi_model::mail::Head;
use topi_model::text::safe_text;

use crate::Draft;

/// Anyone can write a link, so it may set nothing else: no sender, and no file to attach.
const ALLOWED: [&str; 7] = ["To", "Cc", "Bcc", "Subject", "In-Reply-To", "References", "Keywords"];

const MAX_FIELDS: usize = 100;

fn decoded(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into()
}

/// `None` if it is no `mailto:` URL.
pub fn mailto(url: &str) -> Option<Draft> {
    let (_, rest) =
        url.trim().split_once(':').filter(|(it, _)| it.eq_ignore_ascii_case("mailto"))?;
    let (to, query) = rest.split_once('?').unwrap_or((rest, ""));
    let fields = query.split('&').take(MAX_FIELDS).filter_map(|field| field.split_once('='));
    let mut draft = Draft::default();
    for (name, value) in [("to", to.trim_start_matches("//"))].into_iter().chain(fields) {
        let (name, value) = (decoded(name), decoded(value));
        if name.eq_ignore_ascii_case("body") {
            draft.body = safe_text(&value.replace("\r\n", "\n")).into();
        } else if let Some(name) = ALLOWED.iter().find(|own| own.eq_ignore_ascii_case(&name)) {
            let earlier = draft.get(name).filter(|_| crate::addresses::lists_people(name));
            let value = earlier.map_or(value.clone(), |earlier| format!("{earlier}, {value}"));
            draft.set_or_remove(name, &value);
        }
    }
    Some(draft)
}

/// The URLs in a header such as `List-Help`, the list's favourite first.
pub fn of_list(head: &Head, name: &str) -> Vec<String> {
    let text = head.text(name).unwrap_or_default();
    let links = text.split('<').skip(1).filter_map(|piece| piece.split_once('>'));
    links.map(|(link, _)| link.replace(' ', "")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_fills_in_only_what_is_harmless() {
        let url = "MAILTO:a+b@x?to=c@x&SUBJECT=K%C3%BCche%0D%0ABcc:%20e@x&attach=/etc/passwd&from=d@x&body=one%0D%0Atwo";
        assert_eq!(
            mailto(url).unwrap().to_text(),
            "To: a+b@x, c@x\nSubject: Küche  Bcc: e@x\n\none\ntwo"
        );
        assert_eq!(mailto("https://example.org"), None);
    }
}

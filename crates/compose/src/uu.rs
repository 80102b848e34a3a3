//! Posting a file as a series of uuencoded articles.

use serde::Deserialize;

use crate::{Draft, header};

#[derive(Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Settings {
    /// This says how many encoded lines each article has.
    pub length: std::num::NonZeroUsize,
    /// The articles refer to one another, so that they make a thread.
    pub threaded: bool,
    /// Your description is posted as an article of its own.
    pub separate_description: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            length: 990.try_into().expect("not zero"),
            threaded: false,
            separate_description: true,
        }
    }
}

fn line(bytes: &[u8]) -> String {
    // A backquote for zero, since trailing spaces get lost.
    let letter = |bits: u32| if bits == 0 { '`' } else { char::from(bits as u8 + b' ') };
    let mut line = String::from(letter(bytes.len() as u32));
    for three in bytes.chunks(3) {
        let byte = |at: usize| three.get(at).copied().unwrap_or(0);
        let bits = u32::from_be_bytes([0, byte(0), byte(1), byte(2)]);
        line.extend([18, 12, 6, 0].map(|shift| letter(bits >> shift & 63)));
    }
    line + "\n"
}

/// The articles, in order. The text of `draft` describes the file.
pub fn series(draft: &Draft, name: &str, content: &[u8], settings: Settings) -> Vec<Draft> {
    let pieces = content.chunks(settings.length.get().saturating_mul(45));
    let mut bodies: Vec<String> =
        pieces.map(|piece| piece.chunks(45).map(line).collect()).collect();
    bodies.resize(bodies.len().max(1), String::new());
    let count = bodies.len();
    bodies[0].insert_str(0, &format!("begin 644 {name}\n"));
    bodies[count - 1] += "`\nend\n";
    if settings.separate_description {
        bodies.insert(0, draft.body.clone());
    } else {
        bodies[0].insert_str(0, &format!("{}\n", draft.body));
    }
    let first_id = draft.get("Message-ID").unwrap_or_default();
    let subject = draft.get("Subject").unwrap_or_default();
    let mut articles = Vec::new();
    for (body, number) in bodies.into_iter().zip(usize::from(!settings.separate_description)..) {
        let mut article = Draft { headers: draft.headers.clone(), body, ..Draft::default() };
        article.set("Subject", &format!("{subject} - {name} ({number}/{count})"));
        if !articles.is_empty() {
            article.set("Message-ID", &header::message_id(first_id.trim_end_matches('>')));
            if settings.threaded {
                article.set("References", first_id);
            }
        }
        articles.push(article);
    }
    articles
}

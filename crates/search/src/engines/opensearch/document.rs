//! What the cluster holds for an article. A change here needs a new [`FORMAT`].
//!
//! topi folds the text and finds its words itself, and the cluster only splits at spaces. So the
//! cluster has the idea of a word that `scan` has.

use serde_json::{Value, json};
use topi_mime::Message;
use topi_model::{Field, IdHash, Overview};
use topi_query::words::Words;
use topi_query::{Candidate, Item, NEAR_DISTANCE, Zone};
use xxhash_rust::xxh3::xxh3_64;

use super::keys::Key;

pub const FORMAT: u64 = 1;

pub const SCOPE: &str = "scope";
/// Another name for [`SCOPE`], which only an index of topi's making has. If an index is deleted
/// during a feed, the cluster makes one by itself, which would split words in another way.
pub const VOUCHED_SCOPE: &str = "vouched_scope";
pub const KEY: &str = "key";
/// See [`check_of`].
pub const CHECK: &str = "check";
/// A hash of the group's name, which outlasts its scope.
pub const GROUP: &str = "group";
/// A hash that stands for the machine which sent the document.
pub const FEEDER: &str = "feeder";
pub const DATE: &str = "date";
pub const SIZE: &str = "size";
pub const COPY_KEY: &str = "copy_key";
pub const MESSAGE_ID: &str = "message_id";
pub const LINKS: &str = "links";
/// Short facts, such as [`HAS_ATTACHMENT`].
pub const FACTS: &str = "facts";
/// The author, the List-Id header and the names of attachments, for facets.
pub const SENDER: &str = "sender";
pub const LIST_ID: &str = "list_id";
pub const ATTACHMENT: &str = "attachment";

pub const HAS_ATTACHMENT: &str = "attachment";
pub const HAS_PATCH: &str = "patch";
pub const PATCH_ID: &str = "patchid";

/// The items whose values are indexed whole, each in the field named by [`Item::key`].
pub const ITEMS: [Item; 7] =
    [Item::From, Item::To, Item::Cc, Item::Bcc, Item::List, Item::Attachment, Item::MimeType];

/// Lucene refuses a longer term.
const LONGEST_VALUE: usize = 32_766;

/// The field of one of [`Zone::parts`].
pub fn zone_field(zone: Zone) -> &'static str {
    match zone {
        Zone::Subject => "subject",
        Zone::Body => "body",
        Zone::Attached => "attached",
        _ => "names",
    }
}

/// A hash of 22 bits, so that the sum for two billion articles is still exact as a double.
pub fn check_of(key: Key) -> u64 {
    xxh3_64(&key.to_le_bytes()) >> 42
}

pub fn hashed(hash: IdHash) -> Value {
    hash.0.cast_signed().into()
}

/// The request that makes an index.
pub fn index_definition(shards: u16, replicas: u16) -> Value {
    let words =
        json!({"type": "text", "analyzer": "whitespace", "position_increment_gap": NEAR_DISTANCE});
    let kinds = [
        (vec![SCOPE, KEY, GROUP, FEEDER, DATE, SIZE], json!({"type": "long"})),
        (vec![CHECK, COPY_KEY], json!({"type": "long", "index": false})),
        (vec![MESSAGE_ID, LINKS], json!({"type": "long", "doc_values": false})),
        (vec![SENDER, LIST_ID], json!({"type": "keyword", "index": false})),
        (Vec::from_iter(Zone::Text.parts().iter().map(|&zone| zone_field(zone))), words),
    ];
    let mut fields =
        json!({ATTACHMENT: {"type": "keyword"}, VOUCHED_SCOPE: {"type": "alias", "path": SCOPE}});
    for (names, kind) in kinds {
        for name in names {
            fields[name] = kind.clone();
        }
    }
    for name in ITEMS.iter().map(Item::key).chain([FACTS]).filter(|&name| name != ATTACHMENT) {
        fields[name] = json!({"type": "keyword", "doc_values": false});
    }
    json!({
        "settings": {"number_of_shards": shards, "auto_expand_replicas": format!("0-{replicas}")},
        "mappings": {
            "_meta": {"topi": FORMAT},
            "_source": {"enabled": false},
            "dynamic": "strict",
            "properties": fields,
        },
    })
}

/// The words of folded text with spaces between, in runs that no phrase reaches across.
fn runs_of_words(folded: &str) -> Value {
    let (mut runs, mut next) = (Vec::<String>::new(), 0);
    for (position, word) in Words::new(folded) {
        match runs.last_mut().filter(|_| position == next) {
            Some(run) => run.extend([" ", word]),
            None => runs.push(word.into()),
        }
        next = position + 1;
    }
    runs.into()
}

/// Where a document belongs, and who sends it.
#[derive(Clone, Copy)]
pub struct Origin {
    pub scope: i64,
    pub group: i64,
    pub feeder: i64,
}

/// `None` for a message that has been decrypted, or that the index could not answer for.
pub fn document(origin: Origin, key: Key, overview: &Overview, message: &Message) -> Option<Value> {
    if message.was_decrypted() {
        return None;
    }
    let load = || Some(message);
    let article = Candidate::new(overview, &load);
    let short = |text: &str| text[..text.floor_char_boundary(LONGEST_VALUE)].to_owned();
    let mut document = json!({
        SCOPE: origin.scope,
        GROUP: origin.group,
        FEEDER: origin.feeder,
        KEY: key,
        CHECK: check_of(key),
        DATE: overview.date,
        SIZE: overview.bytes,
        COPY_KEY: hashed(overview.fingerprint().unwrap_or(IdHash(0))),
        MESSAGE_ID: hashed(overview.id_hash()),
        SENDER: short(overview.author_text()),
        LIST_ID: short(overview.get(Field::ListId)),
    });
    document[LINKS] = overview.thread_links().map(hashed).collect();
    document[FACTS] = facts(&article).into();
    for item in &ITEMS {
        let values = article.folded_values(item);
        if values.iter().any(|value| value.len() > LONGEST_VALUE) {
            return None;
        }
        document[item.key()] = values.into();
    }
    for &zone in Zone::Text.parts() {
        document[zone_field(zone)] = runs_of_words(article.folded_text(zone));
    }
    Some(document)
}

fn facts(article: &Candidate) -> Vec<String> {
    let (diffs, mut facts) = (article.diffs(), Vec::new());
    facts.extend(article.has_attachment().then(|| HAS_ATTACHMENT.into()));
    facts.extend((!diffs.files.is_empty()).then(|| HAS_PATCH.into()));
    facts.extend(diffs.blobs.iter().map(|(side, id)| fact(side.key(), id)));
    facts.extend(article.patch_ids().iter().map(|id| fact(PATCH_ID, &id.to_string())));
    facts
}

/// A value of [`FACTS`] that has a name.
pub fn fact(name: &str, value: &str) -> String {
    format!("{name}:{value}")
}

#[cfg(test)]
mod tests {
    use topi_mime::{Method, Seal, Verdict};

    use super::*;

    #[test]
    fn words_are_sent_as_topi_finds_them_and_never_once_decrypted() {
        let text = "To: a@example.org, b@example.org\nSubject: Küche: ring_buf\n\n会議、室";
        let mut message = Message::parse(text.into(), None);
        let (origin, overview) = (Origin { scope: 1, group: 2, feeder: 3 }, message.overview(0));
        let sent = document(origin, 4, &overview, &message).unwrap();
        assert_eq!(sent["subject"], json!(["kuche ring buf"]));
        assert_eq!(sent["body"], json!(["会 議 . 室"]));
        assert_eq!(sent["names"], json!(["a example org", "b example org"]));
        let fields = &index_definition(1, 0)["mappings"]["properties"];
        let fields = fields.as_object().unwrap().keys().filter(|&name| name != VOUCHED_SCOPE);
        assert!(sent.as_object().unwrap().keys().eq(fields));

        let (verdict, method, label) = (Verdict::Good, Method::PgpMime, String::new());
        message.seals.push(Seal { parts: 1..=1, verdict, method, is_encryption: true, label });
        assert_eq!(document(origin, 4, &overview, &message), None);
    }
}

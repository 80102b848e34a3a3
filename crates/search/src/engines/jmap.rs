//! A JMAP server's own search, which matches whole words.

use std::sync::Arc;

use topi_backends::Capability;
use topi_query::Phrase;

use super::imap::{Matching, OwnSearch};
use crate::EngineCapability::{LocalIndex, RawQueries, ServerSide};
use crate::EngineType;
use crate::settings::Schema;

/// This engine is a JMAP server's own search, which answers for mail that is not held without being
/// chosen.
pub const TYPE: EngineType = EngineType {
    name: "jmap",
    needs: Some(Capability::WordSearch),
    capabilities: &[LocalIndex, RawQueries, ServerSide],
    settings: Schema::NONE,
    configure: |_| Ok(Arc::new(OwnSearch::new(&WHOLE_WORDS))),
};

const WHOLE_WORDS: Matching = Matching {
    engine: "jmap",
    finds: has_whole_words,
    blind_spot: "the server may miss words, as inside others or with other accents",
};

/// From Thai on come the scripts without spaces, where each server divides words in its own way.
fn has_whole_words(phrase: &Phrase) -> bool {
    let has_spaces = |c: char| c < '\u{e00}' || ('\u{1e00}'..'\u{2e80}').contains(&c);
    let is_whole = phrase.words().iter().all(|word| !word.open_start && !word.open_end);
    is_whole && phrase.typed().chars().all(has_spaces)
}

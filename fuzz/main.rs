//! Fuzzes the parser that `$PARSER` names. One program serves all, so that it is linked once.

#![no_main]

mod parsers;

use std::sync::LazyLock;

static CHOSEN: LazyLock<parsers::Check> = LazyLock::new(|| {
    let wanted = std::env::var("PARSER").unwrap_or_default();
    let found = parsers::ALL.iter().find(|(name, _)| *name == wanted);
    found.expect("PARSER should name a folder of fuzz/seeds").1
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| CHOSEN(input));

//! Working on articles: editing, saving, piping, decoding.

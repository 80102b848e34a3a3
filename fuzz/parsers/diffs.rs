//! The diffs in a message, as searches see them.

use topi_query::diff::{DiffLine, Diffs, patch_ids};
use topi_query::words::fold;

pub fn diffs(input: &[u8]) {
    let text = super::text_of(input);
    let diffs = Diffs::of(&text);
    assert!(diffs.runs.is_sorted_by(|a, b| a.1.end <= b.1.start));
    for kind in [DiffLine::Heading, DiffLine::Removed, DiffLine::Added, DiffLine::Context] {
        assert!(diffs.lines(kind, &text).all(|line| !line.contains('\n')));
    }
    let mut landmarks = Vec::new();
    diffs.each_landmark(&text, &fold(&text), |position, _| landmarks.push(position));
    assert!(landmarks.is_sorted());
    for id in patch_ids(input) {
        assert_eq!(id.to_string().parse().ok(), Some(id));
    }
}

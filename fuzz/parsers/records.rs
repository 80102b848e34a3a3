//! The records that machines exchange.

use topi_share::{Kind, Replica, record, scores, topics};

/// The input is a record, or what one unpacks to.
pub fn share_records(input: &[u8]) {
    let Ok(shared) = record::read(input).or_else(|_| record::from_json(input)) else { return };
    let mut again = topi_share::Shared::default();
    for text in record::write(&shared) {
        again.merge(&record::read(text.as_bytes()).unwrap());
    }
    assert_eq!(again, shared);

    let mut replica = Replica::default();
    replica.merge(&shared);
    let tree = topics::tree(&replica.values(Kind::Layout));
    assert!(tree.windows(2).all(|pair| (1..=pair[0].depth + 1).contains(&pair[1].depth)));
    for (key, value) in replica.values(Kind::Scores) {
        let topi_share::Key::Score { rule, .. } = key else { continue };
        let Ok(Some(text)) = scores::changed("((mark 1))", &[(&rule, Some(&value))]) else {
            continue;
        };
        let file = topi_rules::score::ScoreFile::parse(&text).unwrap();
        assert!(file.files.is_empty() && file.functions.is_empty() && file.adapt_file.is_none());
    }
}

//! Recognising an article in the group that it went to, where it has another number.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};

use topi_backends::Stored;
use topi_mime::Message;
use topi_model::{ArticleId, Field, IdHash, Number, Overview};
use topi_store::Arrival;

/// A digest of headers that is the same in every store. The state keeps it, so it must not change.
///
/// Stores differ in white space and in how they decode raw bytes, so only ASCII letters and
/// digits count. The date is taken as written, since a missing one is made up from the arrival.
pub fn likeness(overview: &Overview) -> i64 {
    let id = overview.copy_key().map_or("", |_| overview.message_id());
    // Two ids may differ only in where a dot stands.
    let id = id.replace(|c: char| !c.is_ascii_graphic(), "");
    let fields = [overview.get(Field::Date), overview.get(Field::From), overview.subject()];
    let plain = fields.map(|text| text.replace(|c: char| !c.is_ascii_alphanumeric(), ""));
    IdHash::of(&format!("{id} {}", plain.join(" "))).0.cast_signed()
}

/// The [`likeness`] of a message that has no overview yet.
pub(crate) fn likeness_of(stored: &Stored) -> i64 {
    likeness(&Message::parse(stored.bytes.clone(), None).overview(0))
}

/// Which numbers an arrival's article may have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pairing {
    /// Only those from the arrival's `first` on.
    Strict,
    /// Any, if none of those fits. This finds articles in a group that was renumbered.
    Loose,
}

/// For each arrival, its article among `articles`. No article is given twice, and the latest
/// arrivals choose first.
pub(crate) fn pair(
    arrivals: &[Arrival],
    articles: &[(ArticleId, Overview)],
    pairing: Pairing,
) -> Vec<Option<Number>> {
    let mut alike: HashMap<i64, BTreeSet<Number>> = HashMap::new();
    for (id, overview) in articles {
        alike.entry(likeness(overview)).or_default().insert(id.number);
    }
    let mut order = Vec::from_iter(0..arrivals.len());
    order.sort_by_key(|&index| Reverse((arrivals[index].made, arrivals[index].first)));
    let mut take = |likeness, first| {
        let numbers = alike.get_mut(&likeness)?;
        let number = *numbers.range(first..).next()?;
        numbers.take(&number)
    };
    let mut found = vec![None; arrivals.len()];
    for &index in &order {
        found[index] = take(arrivals[index].likeness, arrivals[index].first);
    }
    if pairing == Pairing::Loose {
        for &index in &order {
            found[index] = found[index].or_else(|| take(arrivals[index].likeness, 0));
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use topi_model::GroupId;

    use super::*;

    fn overview(head: &str, arrival: i64) -> Overview {
        Message::parse(format!("{head}\n\nText").into(), None).overview(arrival)
    }

    #[test]
    fn folding_and_arrival_do_not_count() {
        let one = likeness(&overview("Subject: Soup of\r\n the day", 1));
        assert_eq!(one, likeness(&overview("Subject: Soup of the day", 2)));
        assert_ne!(one, likeness(&overview("Subject: Soup of the night", 1)));
    }

    #[test]
    fn every_sign_of_an_id_counts() {
        let of = |id| likeness(&overview(&format!("Message-ID: <{id}@example.org>"), 0));
        assert_ne!(of("1.23"), of("12.3"));
    }

    #[test]
    fn twins_are_told_apart_by_their_order() {
        let twin = overview("Subject: Twin", 0);
        let articles = [4, 9].map(|number| (ArticleId::new(GroupId(1), number), twin.clone()));
        let arrival = |first, made| Arrival { first, likeness: likeness(&twin), made };
        let [gone, early, late] = [arrival(1, 1), arrival(3, 2), arrival(7, 3)];
        assert_eq!(pair(&[gone, early, late], &articles, Pairing::Loose), [None, Some(4), Some(9)]);
        assert_eq!(pair(&[arrival(50, 1)], &articles, Pairing::Strict), [None]);
        assert_eq!(pair(&[arrival(50, 1)], &articles, Pairing::Loose), [Some(4)]);
    }
}

//! The order of the replies to one article.

use crate::{Entries, Placeholder, Row, Sort, SortKey, SortValue, Threading, TieBreakers};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ReplyOrder {
    #[default]
    Arrival,
    /// Whatever order the threads have.
    AsThreads,
    By(Sort, TieBreakers),
}

impl Threading {
    /// `None` if replies stay as they came.
    fn reply_sort(&self) -> Option<(Sort, TieBreakers)> {
        match self.replies {
            ReplyOrder::Arrival => None,
            ReplyOrder::AsThreads => Some((self.sort, self.ties)),
            ReplyOrder::By(sort, ties) => Some((sort, ties)),
        }
        .filter(|&order| self.threads && order != Default::default())
    }

    /// Whether a change of scores can change the order.
    pub fn uses_scores(&self) -> bool {
        self.sort.uses_scores(self.ties)
            || self.reply_sort().is_some_and(|(sort, ties)| sort.uses_scores(ties))
    }
}

/// Sorts the replies to each article. Gathered threads keep their places, after the replies.
pub(crate) fn sort_replies(rows: Vec<Row>, entries: &Entries, threading: Threading) -> Vec<Row> {
    let Some((sort, ties)) = threading.reply_sort() else { return rows };
    // Of each subthread, the last article to come and the last by date. Walking each subthread for
    // these would take quadratic time in a deep one.
    let mut latest = Vec::from_iter(rows.iter().map(|row| [row.article(); 2]));
    for (index, row) in rows.iter().enumerate().rev() {
        if let Some(parent) = row.parent() {
            let ([number, date], above) = (latest[index], latest[parent]);
            let later = std::cmp::max_by_key(date, above[1], |&it| entries.get(it).overview.date);
            latest[parent] = [number.max(above[0]), later];
        }
    }
    let value = |key: SortKey, row: usize| match key {
        SortKey::TotalScore => SortValue::highest_first(rows[row].total_score),
        _ => key.value(rows[row].article(), latest[row].into_iter(), entries, threading.seed),
    };
    let siblings = |first: usize, end: usize| {
        let within = |row: usize| Some(row).filter(|&row| row < end);
        Vec::from_iter(std::iter::successors(within(first), |&row| within(rows[row].end())))
    };

    let mut sorted: Vec<Row> = Vec::with_capacity(rows.len());
    let mut pending =
        Vec::from_iter(siblings(0, rows.len()).into_iter().rev().map(|it| (it, None)));
    while let Some((index, parent)) = pending.pop() {
        let (row, place) = (rows[index], sorted.len());
        sorted.push(row.moved(parent, place + row.end() - index));
        let mut children = siblings(index + 1, row.end());
        let replies = children.iter().take_while(|&&child| !rows[child].adopted).count();
        if replies > 1 && row.placeholder != Some(Placeholder::Dummy) {
            sort.apply(ties, &mut children[..replies], value);
        }
        pending.extend(children.into_iter().rev().map(|child| (child, Some(place))));
    }
    sorted
}

#[cfg(test)]
mod tests {
    use topi_mime::Message;

    use super::*;
    use crate::{ThreadItem, arrange_entries};

    #[test]
    fn replies_are_sorted_with_all_that_lies_under_them() {
        // Each article's parent and score.
        let articles = [(9, 0), (0, 1), (0, 2), (1, 5), (1, 6), (0, 3)];
        let overviews = Vec::from_iter(articles.iter().enumerate().map(|(id, (parent, _))| {
            let text =
                format!("Message-ID: <{id}@example.org>\nReferences: <{parent}@example.org>\n\n");
            Message::parse(text.into(), None).overview(0)
        }));
        let item = |(overview, (_, score))| ThreadItem { overview, score, key: None, parent: None };
        let entries = Vec::from_iter(overviews.iter().zip(articles).map(item));
        for (key, expected) in [
            ("number", "0 .1 ..3 ..4 .2 .5"),
            ("score", "0 .5 .2 .1 ..4 ..3"),
            ("total-score", "0 .1 ..4 ..3 .5 .2"),
            ("most-recent-number", "0 .5 .1 ..4 ..3 .2"),
        ] {
            let sort = key.parse().unwrap();
            let threading =
                Threading { sort, replies: ReplyOrder::AsThreads, ..Threading::default() };
            let rows = arrange_entries(entries.len(), &|at| entries[at], threading);
            let lines =
                rows.iter().map(|row| format!("{}{}", ".".repeat(row.depth()), row.article()));
            assert_eq!(Vec::from_iter(lines).join(" "), expected);
            for (index, row) in rows.iter().enumerate().skip(1) {
                let parent = rows[row.parent().unwrap()];
                assert!(
                    parent.depth() + 1 == row.depth()
                        && index < row.end()
                        && row.end() <= parent.end()
                );
            }
        }
    }
}

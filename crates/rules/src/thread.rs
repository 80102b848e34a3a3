//! Threads by References, and Gnus' gathering of the loose ones.
//!
//! Senders choose how deep a thread goes, so nothing here recurses.

use std::borrow::Cow;
use std::hash::Hash;
use std::str::FromStr;

use foldhash::HashMap;
use topi_model::Overview;

use crate::{Sort, subject};

/// What joins threads whose common ancestor is missing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Gather {
    None,
    #[default]
    Subject,
    Fuzzy,
    References,
}

impl FromStr for Gather {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.to_lowercase().as_str() {
            "none" => Ok(Self::None),
            "subject" => Ok(Self::Subject),
            "fuzzy" => Ok(Self::Fuzzy),
            "references" => Ok(Self::References),
            _ => {
                Err(format!("cannot gather by \"{text}\"; use none, subject, fuzzy or references"))
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Threading {
    pub threads: bool,
    pub gather: Gather,
    pub sort: Sort,
}

impl Default for Threading {
    fn default() -> Self {
        Self { threads: true, gather: Gather::default(), sort: Sort::default() }
    }
}

/// One line of a summary. Rows come in display order, each before its replies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Row {
    /// Index into the articles that were arranged.
    pub article: usize,
    /// The row it is shown under.
    pub parent: Option<usize>,
    /// The row after its last descendant.
    pub end: usize,
    pub depth: usize,
    /// Gathered under its parent rather than a reply to it.
    pub adopted: bool,
}

/// Puts `articles`, given in order of arrival, in display order. Replies keep that order.
pub fn arrange(articles: &[&Overview], threading: Threading) -> Vec<Row> {
    let mut parents = vec![None; articles.len()];
    let mut adopted = vec![false; articles.len()];
    if threading.threads {
        link_replies(articles, &mut parents);
        for (orphan, adopter) in adoptions(articles, &parents, threading.gather) {
            (parents[orphan], adopted[orphan]) = (Some(adopter), true);
        }
    }
    let family = Family::new(&parents, &adopted);
    let mut roots: Vec<usize> = (0..articles.len()).filter(|&i| parents[i].is_none()).collect();
    threading.sort.apply(&mut roots, articles, |root, measure| {
        family.walk(root).map(measure).max().unwrap_or_default()
    });

    let mut rows: Vec<Row> = Vec::with_capacity(articles.len());
    let mut row_of = vec![0; articles.len()];
    for article in roots.into_iter().flat_map(|root| family.walk(root)) {
        let parent = parents[article].map(|parent| row_of[parent]);
        let depth = parent.map_or(0, |row: usize| rows[row].depth + 1);
        row_of[article] = rows.len();
        rows.push(Row { article, parent, end: rows.len() + 1, depth, adopted: adopted[article] });
    }
    for index in (0..rows.len()).rev() {
        if let Some(parent) = rows[index].parent {
            rows[parent].end = rows[parent].end.max(rows[index].end);
        }
    }
    rows
}

/// Hangs each article under its nearest ancestor that is present, unless that would close a loop.
fn link_replies(articles: &[&Overview], parents: &mut [Option<usize>]) {
    // In reverse, so that the first of several articles with one id gets the replies.
    let by_id: HashMap<&str, usize> =
        articles.iter().enumerate().rev().map(|(i, article)| (article.message_id(), i)).collect();
    let mut trees = Sets::new(articles.len());
    for (index, article) in articles.iter().enumerate() {
        let others = article.references().rev().filter(|&id| id != article.message_id());
        parents[index] = others
            .filter_map(|id| by_id.get(id).copied())
            .find(|&ancestor| trees.join(index, ancestor));
    }
}

/// Pairs of a root and the earlier root that adopts it.
fn adoptions(
    articles: &[&Overview],
    parents: &[Option<usize>],
    gather: Gather,
) -> Vec<(usize, usize)> {
    let roots = (0..articles.len()).filter(|&index| parents[index].is_none());
    let mut sets = Sets::new(articles.len());
    let by_subject = |simplify: fn(&str) -> Cow<str>| {
        let keyed = roots.clone().map(move |root| (simplify(articles[root].subject()), root));
        keyed.filter(|(subject, _)| !subject.is_empty() && subject != "(none)")
    };
    match gather {
        Gather::None => {}
        Gather::Subject => sets.join_equal(by_subject(|s| subject::without_re(s).into())),
        Gather::Fuzzy => sets.join_equal(by_subject(|s| subject::fuzzy(s).into())),
        Gather::References => sets.join_equal(
            roots.clone().flat_map(|root| articles[root].references().map(move |id| (id, root))),
        ),
    }
    roots.map(|root| (root, sets.first(root))).filter(|(root, first)| root != first).collect()
}

/// Disjoint sets of indexes, each known by its lowest.
struct Sets(Vec<usize>);

impl Sets {
    fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    fn first(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    /// False if they were together already.
    fn join(&mut self, a: usize, b: usize) -> bool {
        let (a, b) = (self.first(a), self.first(b));
        self.0[a.max(b)] = a.min(b);
        a != b
    }

    fn join_equal<K: Hash + Eq>(&mut self, keyed: impl Iterator<Item = (K, usize)>) {
        let mut holders = HashMap::default();
        for (key, member) in keyed {
            self.join(*holders.entry(key).or_insert(member), member);
        }
    }
}

/// Children as linked lists: real replies first, then the adopted.
struct Family {
    first_child: Vec<Option<usize>>,
    next_sibling: Vec<Option<usize>>,
}

impl Family {
    fn new(parents: &[Option<usize>], adopted: &[bool]) -> Self {
        let mut first_child = vec![None; parents.len()];
        let mut next_sibling = vec![None; parents.len()];
        for wanted in [true, false] {
            for child in (0..parents.len()).rev().filter(|&child| adopted[child] == wanted) {
                if let Some(parent) = parents[child] {
                    next_sibling[child] = first_child[parent].replace(child);
                }
            }
        }
        Self { first_child, next_sibling }
    }

    /// A root and its descendants, in display order.
    fn walk(&self, root: usize) -> impl Iterator<Item = usize> {
        let mut later = Vec::new();
        std::iter::successors(Some(root), move |&article| {
            later.extend(self.next_sibling[article]);
            self.first_child[article].or_else(|| later.pop())
        })
    }
}

#[cfg(test)]
mod tests {
    use topi_model::mail::Message;

    use super::*;

    fn article(id: impl std::fmt::Display, references: &str, subject: &str) -> Overview {
        let references: String =
            references.split_whitespace().map(|id| format!(" <{id}>")).collect();
        let head = format!("Message-ID: <{id}>\nReferences:{references}\nSubject: {subject}\n\n");
        Overview::new(&Message::parse(head.into(), None), 0)
    }

    fn rows(articles: &[Overview], gather: Gather, sort: &str) -> Vec<Row> {
        let threading = Threading { threads: true, gather, sort: sort.parse().unwrap() };
        arrange(&articles.iter().collect::<Vec<_>>(), threading)
    }

    /// Each article's id behind a dot per level, and `+` if adopted.
    fn outline(articles: &[Overview], gather: Gather, sort: &str) -> String {
        let line = |row: Row| {
            let id = articles[row.article].message_id().trim_matches(['<', '>']);
            format!("{}{id}{}", ".".repeat(row.depth), if row.adopted { "+" } else { "" })
        };
        rows(articles, gather, sort).into_iter().map(line).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn a_reply_hangs_under_its_nearest_present_ancestor() {
        let articles = [article("c", "a gone", "x"), article("z", "", "y"), article("a", "", "x")];
        assert_eq!(outline(&articles, Gather::None, "number"), "z a .c");
        assert_eq!(outline(&articles, Gather::None, "subject"), "a .c z");
        assert_eq!(outline(&articles, Gather::None, "-most-recent-number"), "z a .c");
    }

    #[test]
    fn loose_threads_are_gathered() {
        let articles = [
            article("a", "lost", "Re: plan"),
            article("b", "", "plan"),
            article("c", "lost", "other"),
            article("d", "a", "Re: plan"),
            article("e", "", "Fwd: Plan"),
            article("f", "", ""),
            article("g", "", "Re:"),
        ];
        assert_eq!(outline(&articles, Gather::None, "number"), "a .d b c e f g");
        assert_eq!(outline(&articles, Gather::Subject, "number"), "a .d .b+ c e f g");
        assert_eq!(outline(&articles, Gather::Fuzzy, "number"), "a .d .b+ .e+ c f g");
        assert_eq!(outline(&articles, Gather::References, "number"), "a .d .c+ b e f g");
    }

    #[test]
    fn pitfall_9_loops_are_refused() {
        let articles = [article("a", "b", ""), article("b", "a", ""), article("c", "c", "")];
        assert_eq!(outline(&articles, Gather::None, "number"), "b .a c");
        let mut random = fastrand::Rng::with_seed(9);
        for _ in 0..200 {
            let mut id = || random.u8(..12);
            let tangle: Vec<_> =
                (0..15).map(|_| article(id(), &format!("{} {}", id(), id()), "s")).collect();
            let arranged = rows(&tangle, Gather::References, "number");
            let mut shown: Vec<_> = arranged.iter().map(|row| row.article).collect();
            shown.sort();
            assert_eq!(shown, Vec::from_iter(0..15));
            assert_eq!(arranged, rows(&tangle, Gather::References, "number"));
        }
    }

    #[test]
    fn pitfall_9_depth_needs_no_stack() {
        let chain: Vec<_> = (1..=50_000).map(|n| article(n, &(n - 1).to_string(), "")).collect();
        let arranged = rows(&chain, Gather::Subject, "most-recent-date");
        assert_eq!((arranged[0].end, arranged[49_999].depth), (50_000, 49_999));
    }
}

//! Which article hangs under which.

use std::borrow::Cow;
use std::num::NonZeroU32;

use foldhash::HashMap;
use topi_model::mail::HIDDEN_SUBJECT;
use topi_model::{Field, IdHash, Overview};

use super::ids::Ids;
use super::related;
use super::{FalseRoot, Gather, Placeholder, Sparse, ThreadItem, Threading};
use crate::subject::{fuzzy, without_re};

/// Subjects that say nothing, so that articles are not gathered by them. The last two are of
/// encrypted mail.
pub(super) const NO_SUBJECTS: [&str; 4] = ["", "(none)", HIDDEN_SUBJECT, "..."];
/// How far up a thread is looked to tell which of two ancestors is the nearer.
const MAX_STEPS: usize = 20;

/// The index of a node, or none, in a quarter of the room. There may be millions.
#[derive(Clone, Copy, Default)]
struct Link(Option<NonZeroU32>);

impl Link {
    fn to(node: usize) -> Self {
        Self(NonZeroU32::new(node as u32 + 1))
    }

    fn get(self) -> Option<usize> {
        self.0.map(|node| node.get() as usize - 1)
    }
}

#[derive(Clone, Copy, Default)]
pub struct Node {
    article: u32,
    pub placeholder: Option<Placeholder>,
    parent: Link,
    pub adopted: bool,
    is_dropped: bool,
    first_child: Link,
    next_sibling: Link,
}

impl Node {
    fn of(article: usize) -> Self {
        Self { article: article as u32, ..Self::default() }
    }

    pub fn article(&self) -> usize {
        self.article as usize
    }

    pub fn parent(&self) -> Option<usize> {
        self.parent.get()
    }
}

pub struct Forest {
    /// The articles' nodes in their order, and then the placeholders.
    pub nodes: Vec<Node>,
    /// The threads' roots in order of arrival.
    pub roots: Vec<usize>,
}

impl Forest {
    pub fn new(entries: &[ThreadItem], threading: Threading) -> Self {
        let nodes = (0..entries.len()).map(Node::of).collect();
        let mut forest = Self { nodes, roots: Vec::new() };
        if threading.threads {
            let trees = forest.link_replies(entries, threading);
            forest.link_by_thread_index(entries, threading, trees);
            if threading.sparse == Sparse::Some {
                forest.drop_unbranched_placeholders();
            }
            forest.gather(entries, threading);
        }
        forest.list_children();
        forest
    }

    /// A root and its descendants, in display order.
    pub fn walk(&self, root: usize) -> impl Iterator<Item = usize> {
        let mut later = Vec::new();
        std::iter::successors(Some(root), move |&node| {
            later.extend(self.nodes[node].next_sibling.get());
            self.nodes[node].first_child.get().or_else(|| later.pop())
        })
    }

    fn add_placeholder(&mut self, placeholder: Placeholder, article: usize) -> usize {
        self.nodes.push(Node { placeholder: Some(placeholder), ..Node::of(article) });
        self.nodes.len() - 1
    }

    /// Hangs each article under its nearest ancestor that is present, unless that would close a
    /// loop. With sparse threads, every ancestor is made present.
    fn link_replies(&mut self, entries: &[ThreadItem], threading: Threading) -> DisjointSets {
        let hashes = |entry: &ThreadItem| {
            let last = entry.overview.references().next_back().map(IdHash::of);
            let own = entry.overview.id_hash();
            (own, last.unwrap_or(own))
        };
        let (own, last): (_, Vec<_>) = entries.iter().map(hashes).unzip();
        let mut ids = Ids::new(own);
        // Most hang under their last reference.
        let likely =
            Vec::from_iter(last.iter().map(|&id| ids.node(id).map_or(Link(None), Link::to)));
        drop(last);
        let mut trees = DisjointSets::new(entries.len());
        let subject = |article: usize| without_re(entries[article].overview.subject());
        for (index, entry) in entries.iter().enumerate() {
            let chosen = entry.parent.and_then(|id| ids.node(IdHash::of(id)));
            let is_other = |&parent: &usize| ids.of(parent) != ids.of(index);
            let likely = nearer_parent(entry.overview, entries, &ids).or(likely[index].get());
            let likely = likely.filter(|_| threading.ignore_subject).filter(is_other);
            if let Some(parent) = chosen.into_iter().chain(likely).find(|&it| trees.join(index, it))
            {
                self.nodes[index].parent = Link::to(parent);
                continue;
            }
            let (mut child, own) = (index, ids.of(index));
            let references = entry.overview.references().rev().map(IdHash::of).enumerate();
            for (distance, id) in references.filter(|&(_, id)| id != own) {
                let ancestor = match ids.node(id) {
                    Some(ancestor) => ancestor,
                    None if threading.sparse == Sparse::Off => continue,
                    None => {
                        trees.add();
                        ids.push(id);
                        self.add_placeholder(Placeholder::Missing(distance as u16), index)
                    }
                };
                let above = self.nodes[ancestor];
                if !threading.ignore_subject && subject(above.article()) != subject(index) {
                    break;
                }
                if trees.join(child, ancestor) {
                    self.nodes[child].parent = Link::to(ancestor);
                    if above.placeholder.is_none() || above.parent().is_some() {
                        break;
                    }
                    child = ancestor;
                }
            }
        }
        trees
    }

    /// Hangs what is still a root under the nearest article whose Thread-Index its own starts with.
    fn link_by_thread_index(
        &mut self,
        entries: &[ThreadItem],
        threading: Threading,
        mut trees: DisjointSets,
    ) {
        let ancestors = |article: usize| entries[article].overview.thread_indexes().rev().skip(1);
        let is_loose =
            |&it: &usize| self.nodes[it].parent().is_none() && ancestors(it).next().is_some();
        let loose = Vec::from_iter((0..entries.len()).filter(is_loose));
        if loose.is_empty() {
            return;
        }
        let mut by_index = HashMap::default();
        for (article, entry) in entries.iter().enumerate() {
            if let Some(own) = entry.overview.thread_indexes().next_back() {
                by_index.entry(own).or_insert(article);
            }
        }
        let subject = |article: usize| without_re(entries[article].overview.subject());
        for child in loose {
            if let Some(&parent) = ancestors(child).find_map(|index| by_index.get(index))
                && (threading.ignore_subject || subject(parent) == subject(child))
                && trees.join(child, parent)
            {
                self.nodes[child].parent = Link::to(parent);
            }
        }
    }

    fn drop_unbranched_placeholders(&mut self) {
        let mut children = vec![0_usize; self.nodes.len()];
        for parent in self.nodes.iter().filter_map(|node| node.parent()) {
            children[parent] += 1;
        }
        for (node, count) in self.nodes.iter_mut().zip(children) {
            node.is_dropped = node.placeholder.is_some() && count < 2;
        }
        // A dropped node has one child, so it is passed only once.
        for index in 0..self.nodes.len() {
            while !self.nodes[index].is_dropped
                && let Some(parent) = self.nodes[index].parent()
                && self.nodes[parent].is_dropped
            {
                self.nodes[index].parent = self.nodes[parent].parent;
            }
        }
    }

    fn gather(&mut self, entries: &[ThreadItem], threading: Threading) {
        let mut dummies = HashMap::default();
        for (orphan, first) in self.orphans(entries, threading) {
            let parent = if threading.false_root == FalseRoot::Adopt {
                first
            } else {
                let dummy = *dummies.entry(first).or_insert_with(|| {
                    self.add_placeholder(Placeholder::Dummy, self.nodes[first].article())
                });
                self.nodes[first].parent = Link::to(dummy);
                dummy
            };
            self.nodes[orphan].parent = Link::to(parent);
            self.nodes[orphan].adopted =
                matches!(threading.false_root, FalseRoot::Adopt | FalseRoot::Empty);
        }
        if threading.dummy_for_all && threading.false_root == FalseRoot::Dummy {
            for root in 0..entries.len() {
                if self.nodes[root].parent().is_none() {
                    self.nodes[root].parent =
                        Link::to(self.add_placeholder(Placeholder::Dummy, root));
                }
            }
        }
    }

    /// Pairs of a root and the first root that it belongs with.
    fn orphans(&self, entries: &[ThreadItem], threading: Threading) -> Vec<(usize, usize)> {
        let is_root =
            |&index: &usize| self.nodes[index].parent().is_none() && !self.nodes[index].is_dropped;
        let roots = (0..self.nodes.len()).filter(is_root);
        let overview = |root: usize| entries[self.nodes[root].article()].overview;
        let by_subject = |simplify: fn(&str) -> Cow<str>| {
            let keyed = roots.clone().map(move |root| (simplify(overview(root).subject()), root));
            keyed.filter(|(subject, _)| !NO_SUBJECTS.contains(&&**subject)).map(
                |(subject, root)| match threading.gather_limit {
                    Some(limit) => (subject.chars().take(limit).collect(), root),
                    None => (subject, root),
                },
            )
        };
        let mut sets = DisjointSets::new(self.nodes.len());
        let by_references = roots.clone().flat_map(|root| {
            // Mass mail may have one Thread-Index for all its messages, but none is a reply.
            let outlook = overview(root).thread_indexes().rev().skip(1).last();
            overview(root).references().chain(outlook).map(move |id| (id, root))
        });
        match threading.gather {
            Gather::None => {}
            Gather::Subject => sets.join_equal(by_subject(|subject| without_re(subject).into())),
            Gather::Fuzzy => sets.join_equal(by_subject(|subject| fuzzy(subject).into())),
            Gather::References => sets.join_equal(by_references),
            Gather::Auto | Gather::Related => {
                // A new subject that is to start a thread must not be gathered back.
                if threading.ignore_subject {
                    sets.join_equal(by_references);
                }
                let roots = roots.clone().map(|root| (root, overview(root)));
                for (reply, earlier) in related::pairs(roots, threading.gather_limit) {
                    sets.join(reply, earlier);
                }
            }
        }
        roots.map(|root| (root, sets.first(root))).filter(|(root, first)| root != first).collect()
    }

    /// Links each node's children in order of arrival, with real replies before the adopted.
    fn list_children(&mut self) {
        let mut order = Vec::from_iter(0..self.nodes.len());
        order.retain(|&index| !self.nodes[index].is_dropped);
        // The nodes form a few sorted runs, which take linear time to merge.
        order.sort_by_key(|&index| self.nodes[index].article());
        for adopted in [true, false] {
            for &child in order.iter().rev() {
                let node = self.nodes[child];
                if let Some(parent) = node.parent().filter(|_| node.adopted == adopted) {
                    self.nodes[child].next_sibling =
                        std::mem::replace(&mut self.nodes[parent].first_child, Link::to(child));
                }
            }
        }
        order.retain(|&index| self.nodes[index].parent().is_none());
        self.roots = order;
    }
}

/// Where In-Reply-To and References disagree, the nearer of the articles that they name.
fn nearer_parent(reply: &Overview, entries: &[ThreadItem], ids: &Ids) -> Option<usize> {
    let present = |id: &str| ids.node(IdHash::of(id)).filter(|&node| node < entries.len());
    let answered = Some(reply.get(Field::InReplyTo)).filter(|id| !id.is_empty())?;
    let (listed, named) = (reply.get(Field::References), present(answered)?);
    let Some(referred) = listed.rsplit(' ').find_map(present) else { return Some(named) };
    let descends = |from: usize, ancestor: usize| {
        let parent = |&node: &usize| entries[node].overview.references().rev().find_map(present);
        std::iter::successors(Some(from), parent).take(MAX_STEPS).any(|node| node == ancestor)
    };
    let is_nearer = if listed.contains(answered) {
        descends(named, referred)
    } else {
        !descends(referred, named)
    };
    Some(if is_nearer { named } else { referred })
}

/// Disjoint sets of indexes, each known by its lowest.
struct DisjointSets(Vec<u32>);

impl DisjointSets {
    fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    fn add(&mut self) {
        self.0.push(self.0.len() as u32);
    }

    fn first(&mut self, mut member: usize) -> usize {
        while self.0[member] as usize != member {
            self.0[member] = self.0[self.0[member] as usize];
            member = self.0[member] as usize;
        }
        member
    }

    /// Unites the sets of `a` and `b`. Returns false if they were one already.
    fn join(&mut self, a: usize, b: usize) -> bool {
        let (a, b) = (self.first(a), self.first(b));
        self.0[a.max(b)] = a.min(b) as u32;
        a != b
    }

    /// Unites the members that have equal texts. Sorting stays within the processor's cache, where
    /// a hash table would not.
    fn join_equal(&mut self, keyed: impl Iterator<Item = (impl AsRef<str>, usize)>) {
        let mut all =
            Vec::from_iter(keyed.map(|(text, member)| (IdHash::of(text.as_ref()), member)));
        all.sort_unstable_by_key(|&(key, _)| key);
        for [(key, member), (next_key, next)] in all.array_windows() {
            if key == next_key {
                self.join(*member, *next);
            }
        }
    }
}

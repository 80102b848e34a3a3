//! Which article hangs under which.

use std::borrow::Cow;

use foldhash::HashMap;
use topi_model::mail::subject::NO_SUBJECTS;
use topi_model::{IdHash, Links, NumberSet};

use super::ids::{AT_ONCE, Ids};
use super::row::Link;
use super::{Entries, FalseRoot, Gather, Placeholder, Row, Sparse, Threading, related};
use crate::subject::{fuzzy, without_re};

/// How far up a thread is looked to tell which of two ancestors is the nearer.
const MAX_STEPS: usize = 20;
const NO_ROW: u32 = u32::MAX;

#[derive(Clone, Copy, Default)]
struct Branch {
    first_child: Link,
    next_sibling: Link,
}

pub struct Forest {
    /// The articles' nodes in their order, and then the placeholders. A node's parent is another
    /// node. They become the rows where they lie, so that there is never a list of both.
    nodes: Vec<Row>,
    /// For each node, once all parents are known.
    branches: Vec<Branch>,
    /// The placeholders that get no line.
    dropped: NumberSet,
}

fn node_of(article: usize) -> Row {
    Row::alone(0).with_article(article)
}

fn have_same_subject(entries: &Entries, a: usize, b: usize) -> bool {
    without_re(entries.whole(a).subject()) == without_re(entries.whole(b).subject())
}

impl Forest {
    /// Also gives the threads' roots, in order of arrival.
    pub fn new(entries: &Entries, threading: Threading) -> (Self, Vec<usize>) {
        let nodes = (0..entries.count).map(node_of).collect();
        let mut forest = Self { nodes, branches: Vec::new(), dropped: NumberSet::new() };
        if threading.threads {
            let trees = forest.link_replies(entries, threading);
            forest.link_by_thread_index(entries, threading, trees);
            if threading.sparse == Sparse::Some {
                forest.drop_unbranched_placeholders();
            }
            forest.gather(entries, threading);
        }
        let roots = forest.list_children(entries.count);
        (forest, roots)
    }

    pub fn article_of(&self, node: usize) -> usize {
        self.nodes[node].article()
    }

    fn is_dropped(&self, node: usize) -> bool {
        self.nodes[node].placeholder.is_some() && self.dropped.contains(node as u32)
    }

    /// A root and its descendants, in display order.
    pub fn walk(&self, root: usize) -> impl Iterator<Item = usize> {
        let mut later = Vec::new();
        std::iter::successors(Some(root), move |&node| {
            later.extend(self.branches[node].next_sibling.get());
            self.branches[node].first_child.get().or_else(|| later.pop())
        })
    }

    /// The rows of the threads of `roots`, in that order, without their scores.
    pub fn into_rows(self, roots: &[usize], false_root: FalseRoot) -> Vec<Row> {
        let (mut places, mut count) = (vec![NO_ROW; self.nodes.len()], 0);
        for node in roots.iter().flat_map(|&root| self.walk(root)) {
            // Without a line of its own, a dummy only keeps its threads together.
            if false_root == FalseRoot::Dummy
                || self.nodes[node].placeholder != Some(Placeholder::Dummy)
            {
                places[node] = count;
                count += 1;
            }
        }
        let mut rows = self.nodes;
        for row in &mut rows {
            let parent = row.parent().map(|node| places[node]).filter(|&place| place != NO_ROW);
            row.parent = parent.map(|place| Link::to(place as usize)).unwrap_or_default();
        }
        for index in 0..rows.len() {
            while places[index] != NO_ROW && places[index] as usize != index {
                let place = places[index] as usize;
                rows.swap(index, place);
                places.swap(index, place);
            }
        }
        rows.truncate(count as usize);
        for index in 0..rows.len() {
            rows[index].depth = rows[index].parent().map_or(0, |parent| rows[parent].depth + 1);
            rows[index].end = index as u32 + 1;
        }
        for index in (0..rows.len()).rev() {
            if let Some(parent) = rows[index].parent() {
                rows[parent].end = rows[parent].end.max(rows[index].end);
            }
        }
        rows
    }

    fn add_placeholder(&mut self, placeholder: Placeholder, article: usize) -> usize {
        self.nodes.push(Row { placeholder: Some(placeholder), ..node_of(article) });
        self.nodes.len() - 1
    }

    /// Hangs each article under its nearest ancestor that is present, unless that would close a
    /// loop. With sparse threads, every ancestor is made present.
    fn link_replies(&mut self, entries: &Entries, threading: Threading) -> DisjointSets {
        let mut ids = Ids::new(entries);
        let mut trees = DisjointSets::new(entries.count);
        for start in (0..entries.count).step_by(AT_ONCE) {
            let batch =
                Vec::from_iter((start..entries.count).take(AT_ONCE).map(|it| entries.get(it)));
            let last = batch.iter().map(|entry| entry.overview.links().references().next_back());
            // Most hang under their last reference.
            let present = |id: Option<IdHash>| ids.node(id?).filter(|&node| node < entries.count);
            let likely = Vec::from_iter(Vec::from_iter(last).into_iter().map(present));
            for ((entry, likely), index) in batch.iter().zip(likely).zip(start..) {
                let links = entry.overview.links();
                let chosen = entry.parent.and_then(|id| ids.node(id));
                let is_other = |&parent: &usize| ids.of(parent) != links.id();
                let likely = nearer_parent(links, entries, &ids).or(likely);
                let likely = likely.filter(|_| threading.ignore_subject).filter(is_other);
                match chosen.into_iter().chain(likely).find(|&it| trees.join(index, it)) {
                    Some(parent) => self.nodes[index].parent = Link::to(parent),
                    None => self.link_to_ancestor(index, entries, threading, &mut ids, &mut trees),
                }
            }
        }
        trees
    }

    /// Tries each reference of an article, from the last.
    fn link_to_ancestor(
        &mut self,
        index: usize,
        entries: &Entries,
        threading: Threading,
        ids: &mut Ids,
        trees: &mut DisjointSets,
    ) {
        let (mut child, own) = (index, ids.of(index));
        let references = entries.links(index).references().rev().enumerate();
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
            if !threading.ignore_subject && !have_same_subject(entries, above.article(), index) {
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

    /// Hangs what is still a root under the nearest article whose Thread-Index its own starts with.
    fn link_by_thread_index(
        &mut self,
        entries: &Entries,
        threading: Threading,
        mut trees: DisjointSets,
    ) {
        let ancestors = |article: usize| entries.links(article).thread_indexes().rev().skip(1);
        let is_loose =
            |&it: &usize| self.nodes[it].parent().is_none() && ancestors(it).next().is_some();
        let loose = Vec::from_iter((0..entries.count).filter(is_loose));
        if loose.is_empty() {
            return;
        }
        let mut by_index = HashMap::default();
        for article in 0..entries.count {
            if let Some(own) = entries.links(article).thread_indexes().next_back() {
                by_index.entry(own).or_insert(article);
            }
        }
        for child in loose {
            if let Some(&parent) = ancestors(child).find_map(|index| by_index.get(&index))
                && (threading.ignore_subject || have_same_subject(entries, parent, child))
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
        let is_unbranched = |&it: &usize| self.nodes[it].placeholder.is_some() && children[it] < 2;
        self.dropped = (0..self.nodes.len()).filter(is_unbranched).map(|it| it as u32).collect();
        // A dropped node has one child, so it is passed only once.
        for index in 0..self.nodes.len() {
            while !self.is_dropped(index)
                && let Some(parent) = self.nodes[index].parent()
                && self.is_dropped(parent)
            {
                self.nodes[index].parent = self.nodes[parent].parent;
            }
        }
    }

    fn gather(&mut self, entries: &Entries, threading: Threading) {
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
            for root in 0..entries.count {
                if self.nodes[root].parent().is_none() {
                    self.nodes[root].parent =
                        Link::to(self.add_placeholder(Placeholder::Dummy, root));
                }
            }
        }
    }

    /// Pairs of a root and the first root that it belongs with.
    fn orphans(&self, entries: &Entries, threading: Threading) -> Vec<(usize, usize)> {
        let is_root =
            |&index: &usize| self.nodes[index].parent().is_none() && !self.is_dropped(index);
        let roots = (0..self.nodes.len()).filter(is_root);
        let links = |root: usize| entries.links(self.article_of(root));
        let by_subject = |simplify: fn(&str) -> Cow<str>| {
            roots.clone().filter_map(move |root| {
                let overview = entries.whole(self.article_of(root));
                let subject = simplify(overview.subject());
                let end = threading.gather_limit.and_then(|it| subject.char_indices().nth(it));
                let key = IdHash::of(&subject[..end.map_or(subject.len(), |it| it.0)]);
                (!NO_SUBJECTS.contains(&&*subject)).then_some((key, root))
            })
        };
        let mut sets = DisjointSets::new(self.nodes.len());
        let by_references = roots.clone().flat_map(|root| {
            // Mass mail may have one Thread-Index for all its messages, but none is a reply.
            let outlook = links(root).thread_indexes().rev().skip(1).last();
            links(root).references().chain(outlook).map(move |id| (id, root))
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
                let roots = roots.clone().map(|root| (root, self.article_of(root)));
                related::join(roots, entries, threading.gather_limit, &mut sets);
            }
        }
        roots.map(|root| (root, sets.first(root))).filter(|(root, first)| root != first).collect()
    }

    /// Links each node's children in order of arrival, with real replies before the adopted.
    /// Gives the roots.
    fn list_children(&mut self, articles: usize) -> Vec<usize> {
        // Without placeholders, the nodes are in order as they lie.
        let (mut in_order, mut sorted) = (0..articles, Vec::new());
        if self.nodes.len() > articles {
            in_order = 0..0;
            sorted.extend((0..self.nodes.len()).filter(|&node| !self.is_dropped(node)));
            // The nodes form a few sorted runs, which take linear time to merge.
            sorted.sort_by_key(|&node| self.article_of(node));
        }
        let order = in_order.chain(sorted.iter().copied());
        self.branches = vec![Branch::default(); self.nodes.len()];
        for adopted in [true, false] {
            for child in order.clone().rev() {
                let node = &self.nodes[child];
                if let Some(parent) = node.parent().filter(|_| node.adopted == adopted) {
                    self.branches[child].next_sibling =
                        std::mem::replace(&mut self.branches[parent].first_child, Link::to(child));
                }
            }
        }
        let mut roots = Vec::with_capacity(self.nodes.len());
        roots.extend(order.filter(|&node| self.nodes[node].parent().is_none()));
        roots
    }
}

/// Where In-Reply-To and References disagree, the nearer of the articles that they name.
fn nearer_parent(reply: Links, entries: &Entries, ids: &Ids) -> Option<usize> {
    let present = |id: IdHash| ids.node(id).filter(|&node| node < entries.count);
    let named = present(reply.answered()?)?;
    let Some(referred) = reply.listed().rev().find_map(present) else { return Some(named) };
    let descends = |from: usize, ancestor: usize| {
        let parent = |&node: &usize| entries.links(node).references().rev().find_map(present);
        std::iter::successors(Some(from), parent).take(MAX_STEPS).any(|node| node == ancestor)
    };
    let is_nearer = if reply.is_answered_listed() {
        descends(named, referred)
    } else {
        !descends(referred, named)
    };
    Some(if is_nearer { named } else { referred })
}

/// Disjoint sets of indexes, each known by its lowest.
pub struct DisjointSets(Vec<u32>);

impl DisjointSets {
    fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    fn add(&mut self) {
        self.0.push(self.0.len() as u32);
    }

    pub fn first(&mut self, mut member: usize) -> usize {
        while self.0[member] as usize != member {
            self.0[member] = self.0[self.0[member] as usize];
            member = self.0[member] as usize;
        }
        member
    }

    /// Unites the sets of `a` and `b`. Returns false if they were one already.
    pub fn join(&mut self, a: usize, b: usize) -> bool {
        let (a, b) = (self.first(a), self.first(b));
        self.0[a.max(b)] = a.min(b) as u32;
        a != b
    }

    /// Unites the members that have equal keys. Sorting stays within the processor's cache, where
    /// a hash table would not.
    fn join_equal(&mut self, keyed: impl Iterator<Item = (IdHash, usize)>) {
        // Room that is never used costs nothing, and growing would leave copies behind.
        let mut all = Vec::with_capacity(self.0.len());
        all.extend(keyed);
        all.sort_unstable_by_key(|&(key, _)| key);
        for [(key, member), (next_key, next)] in all.array_windows() {
            if key == next_key {
                self.join(*member, *next);
            }
        }
    }
}

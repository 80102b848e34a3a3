//! Overviews whose texts stay in the cache until something asks for them.
//!
//! Such an *outline* is used like any other overview. Asking it for a text reads the texts of its
//! block and keeps them, which suits the lines of a screen. A pass over very many goes through a
//! [`TextReader`], which keeps only the last few blocks.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

use foldhash::HashMap;

use super::Overview;
use super::block::{Block, Content, slots_in};
use crate::ArticleId;

/// How many blocks a [`TextReader`] has at a time.
const RECENT_BLOCKS: usize = 64;
/// A block that one pass reads this often is kept, so that no order of articles makes a pass slow.
const MOST_READINGS: u8 = 8;

/// Where the texts of outlines are.
pub trait TextSource: Send + Sync {
    /// The whole overviews in these slots of the block that starts at `first`, as far as they are
    /// still there.
    fn overviews(&self, first: ArticleId, slots: u64) -> Vec<(u32, Overview)>;
}

/// The texts of a block, while they are elsewhere.
pub struct Elsewhere {
    pub source: Arc<dyn TextSource>,
    pub first: ArticleId,
    pub slots: u64,
    pub kept: OnceLock<Vec<Overview>>,
}

impl Elsewhere {
    /// A whole overview for each article of `block`.
    fn read(&self, block: &Block) -> Vec<Overview> {
        let mut found = self.source.overviews(self.first, self.slots).into_iter().peekable();
        let whole = |(slot, index)| {
            let own = found.next_if(|(own, _)| *own == slot).map(|(_, overview)| overview);
            own.filter(|overview| overview.id_hash() == block.links.get(index).id())
                .unwrap_or_else(|| Overview::placeholder("its headers are no longer here"))
        };
        slots_in(self.slots).zip(0..).map(whole).collect()
    }

    pub fn keep(&self, block: &Block) -> &[Overview] {
        self.kept.get_or_init(|| self.read(block))
    }
}

/// Lets a [`TextSource`] hand a block its texts before it loses them.
pub struct Borrower(pub(super) Weak<Block>);

impl Borrower {
    pub fn is_in_use(&self) -> bool {
        self.0.strong_count() > 0
    }

    pub fn keep_texts(&self) {
        if let Some(block) = self.0.upgrade()
            && let Content::Elsewhere(elsewhere) = &block.content
        {
            elsewhere.keep(&block);
        }
    }
}

/// Reads the texts of many overviews without keeping them.
#[derive(Default)]
pub struct TextReader(Mutex<Recent>);

#[derive(Default)]
struct Recent {
    /// By the block's address.
    seen: HashMap<usize, Seen>,
    /// The blocks whose overviews are here, the latest last.
    order: VecDeque<usize>,
}

struct Seen {
    /// While this is held, no other block can get the address.
    _block: Weak<Block>,
    readings: u8,
    overviews: Vec<Overview>,
}

impl TextReader {
    /// The overview with its texts.
    #[inline]
    pub fn whole<'a>(&self, overview: &'a Overview) -> Cow<'a, Overview> {
        match &overview.block.content {
            Content::Elsewhere(elsewhere) if elsewhere.kept.get().is_none() => {
                self.read(overview, elsewhere)
            }
            _ => Cow::Borrowed(overview),
        }
    }

    fn read<'a>(&self, outline: &'a Overview, elsewhere: &Elsewhere) -> Cow<'a, Overview> {
        let mut recent = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (Recent { seen, order }, address) = (&mut *recent, Arc::as_ptr(&outline.block).addr());
        let own = seen.entry(address).or_insert_with(|| Seen {
            _block: Arc::downgrade(&outline.block),
            readings: 0,
            overviews: Vec::new(),
        });
        if own.overviews.is_empty() {
            if own.readings == MOST_READINGS {
                return Cow::Borrowed(outline);
            }
            own.readings += 1;
            own.overviews = elsewhere.read(&outline.block);
            order.push_back(address);
        }
        let Overview { block, index, .. } = own.overviews[usize::from(outline.index)].clone();
        if order.len() > RECENT_BLOCKS
            && let Some(oldest) = order.pop_front().and_then(|address| seen.get_mut(&address))
        {
            oldest.overviews = Vec::new();
        }
        Cow::Owned(Overview { block, index, ..*outline })
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;
    use crate::GroupId;

    /// Makes up each article from its number, and counts the blocks that it is asked for.
    #[derive(Default)]
    struct Counting(AtomicUsize);

    fn overviews_of(first: ArticleId, slots: u64) -> Vec<(u32, Overview)> {
        let text = |number| format!("Message-ID: <{number}@example.org>\nSubject: {number}\n\n");
        let own = |slot| (slot, Overview::of_plain_text(&text(first.number + slot), 0));
        slots_in(slots).map(own).collect()
    }

    impl TextSource for Counting {
        fn overviews(&self, first: ArticleId, slots: u64) -> Vec<(u32, Overview)> {
            self.0.fetch_add(1, Ordering::Relaxed);
            overviews_of(first, slots)
        }
    }

    /// Each of the first `slots` of so many blocks, with its number.
    fn outlines(blocks: usize, slots: u32, source: &Arc<Counting>) -> Vec<(u32, Overview)> {
        let mut all = Vec::new();
        for block in 0..blocks as u32 {
            let first = ArticleId::new(GroupId(1), block * Overview::SLOTS);
            let whole = overviews_of(first, (1 << slots) - 1);
            let packed = Overview::pack(&Vec::from_iter(whole.iter().map(|(at, it)| (*at, it))));
            let (found, _) =
                Overview::unpack_outlines(&packed.outlines, u64::MAX, first, source.clone())
                    .unwrap();
            all.extend(found.into_iter().map(|(slot, outline)| (first.number + slot, outline)));
        }
        all
    }

    fn read_all(outlines: &[(u32, Overview)]) {
        let reader = TextReader::default();
        for (number, outline) in outlines {
            assert_eq!(reader.whole(outline).subject(), number.to_string());
        }
    }

    #[test]
    fn a_pass_keeps_no_texts_and_a_single_look_does() {
        let source = Arc::new(Counting::default());
        let (all, readings) = (outlines(3, 4, &source), || source.0.load(Ordering::Relaxed));
        assert_eq!((all[5].1.id_hash(), readings()), (crate::IdHash::of("<65@example.org>"), 0));
        read_all(&all);
        read_all(&all);
        assert_eq!(readings(), 6);
        assert_eq!((all[5].1.subject(), all[6].1.subject(), readings()), ("65", "66", 7));
        read_all(&all);
        assert_eq!(readings(), 9);
    }

    #[test]
    fn the_worst_order_reads_each_block_only_a_few_times() {
        let (source, blocks) = (Arc::new(Counting::default()), RECENT_BLOCKS + 2);
        let mut all = outlines(blocks, 12, &source);
        all.sort_by_key(|(number, _)| number % Overview::SLOTS);
        read_all(&all);
        assert!(source.0.load(Ordering::Relaxed) <= blocks * (usize::from(MOST_READINGS) + 1));
    }
}

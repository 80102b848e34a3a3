//! One message of a conversation, and the lines that it takes.

use std::sync::Weak;

use topi_core::Article;
use topi_model::ArticleSet;

use crate::document::Pane;

/// Of an open message: the sender, the recipients and an empty line.
pub const HEAD_LINES: usize = 3;

/// What the line of a folded message tells.
pub struct Glimpse {
    pub first_words: String,
    pub has_files: bool,
}

/// What is read of a message.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    Pane,
    Glimpse,
}

pub struct Entry {
    pub article: Article,
    pub is_open: bool,
    /// It was unread when it joined the page, and is shown so until the page is left.
    pub is_new: bool,
    /// Those of its copies that have been marked read for being shown. That is done only once.
    pub marked: ArticleSet,
    pub glimpse: Option<Glimpse>,
    pub pane: Option<Pane>,
    /// Why it could not be read, in lines that fit the page.
    pub failure: Vec<String>,
    /// Lives as long as a job is reading it.
    pub reading: Weak<()>,
}

impl Entry {
    pub fn new(article: Article, is_new: bool) -> Self {
        Self {
            article,
            is_open: is_new,
            is_new,
            marked: ArticleSet::default(),
            glimpse: None,
            pane: None,
            failure: Vec::new(),
            reading: Weak::new(),
        }
    }

    /// Whether that is this message, perhaps in another group by now.
    pub fn is(&self, other: &Article) -> bool {
        let (own, theirs) = (&self.article.overview, &other.overview);
        self.article.with_copies().any(|id| other.with_copies().any(|copy| copy == id))
            || (own.message_id() == theirs.message_id()
                && own.fingerprint() == theirs.fingerprint())
    }

    pub fn open_pane(&self) -> Option<&Pane> {
        self.pane.as_ref().filter(|_| self.is_open)
    }

    /// While it is being read, one line says so.
    pub fn body_lines(&self) -> usize {
        match &self.pane {
            Some(pane) => pane.document.lines.len(),
            None => self.failure.len().max(1),
        }
    }

    /// An open message ends in an empty line.
    pub fn lines(&self) -> usize {
        if self.is_open { HEAD_LINES + self.body_lines() + 1 } else { 1 }
    }

    /// What has yet to be read for a page of this width.
    pub fn need(&self, columns: u16) -> Option<Need> {
        if self.reading.strong_count() > 0 || !self.failure.is_empty() {
            None
        } else if self.is_open {
            self.pane.as_ref().is_none_or(|it| it.document.columns != columns).then_some(Need::Pane)
        } else {
            self.glimpse.is_none().then_some(Need::Glimpse)
        }
    }

    /// Opening a message that could not be read tries again.
    pub fn set_open(&mut self, is_open: bool) {
        self.is_open = is_open;
        if is_open {
            self.failure.clear();
        }
        if let Some(pane) = &mut self.pane {
            pane.button = None;
        }
    }
}

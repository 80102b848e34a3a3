//! Fuzzy searches, snippets and facets.

use std::ops::Range;
use std::path::Path;

use serde::Serialize;
use topi_core::flows::find::{self, Tiers};
use topi_core::flows::scope;
use topi_core::{Fuzzy, Highlighter, Task};
use topi_model::ArticleId;
use topi_model::text::safe_line;

use crate::data::Describer;
use crate::{Article, Outcome, Reader, Result, SearchOptions};

/// What is given of each hit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Showing {
    /// What lists show of it.
    #[default]
    Articles,
    /// Also a [`Snippet`], which takes reading the message.
    Snippets,
}

/// The hits of a search, with what shows why they are hits.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Found {
    /// The exact hits come before the others.
    pub hits: Vec<Hit>,
    /// The query as it was probably meant, if a word of it seems misspelt.
    pub correction: Option<String>,
}

/// An article that a search has found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Hit {
    /// What lists show of it.
    #[serde(flatten)]
    pub article: Article,
    /// Whether it matches the query to the letter.
    pub exact: bool,
    /// `None` unless snippets were asked for and its text can be had.
    #[serde(flatten)]
    pub snippet: Option<Snippet>,
}

/// The stretch of a message with the most of the words, or else its start.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Snippet {
    /// One line of about 160 characters.
    #[serde(rename = "snippet")]
    pub text: String,
    /// The bytes of the text that match.
    #[serde(rename = "snippet_matches")]
    pub matches: Vec<Range<usize>>,
    /// The name of the attachment that the text is from.
    #[serde(rename = "snippet_attachment")]
    pub attachment: Option<String>,
}

/// What a fuzzy search would find.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hint {
    /// How many hits it would give.
    pub count: u64,
    /// As in [`Found`].
    pub correction: Option<String>,
}

/// Something that some of the hits have in common.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Facet {
    /// `sender`, `list`, `group`, `year`, `attachment` (the ending of a file's name) or `date` (a bar
    /// of the histogram over time).
    pub facet: &'static str,
    /// Such as `ann@example.org` or `2024`.
    pub value: String,
    /// How many hits have it.
    pub count: u64,
    /// The value for people to read, such as `Ann Lee`.
    pub label: String,
    /// What to add to the query to keep only those hits.
    pub term: String,
}

impl Reader {
    fn found(
        &self,
        Tiers { exact, fuzzy }: Tiers,
        options: &SearchOptions,
        showing: Showing,
        task: &Task,
    ) -> Result<Found> {
        let client = &self.client;
        let describer = Describer::new(client, options.format()?, &client.config.summary)?;
        let mut hits = Vec::new();
        for (tier, exact) in [(exact, true), (fuzzy.hits, false)] {
            let articles = find::scored_articles(client, tier, task)?;
            let mut snippets = Vec::new().into_iter();
            if showing == Showing::Snippets {
                let ids = Vec::from_iter(articles.iter().map(|article| article.id));
                snippets = client.search.snippets(&ids, &fuzzy.words, task)?.into_iter();
            }
            for article in &articles {
                let snippet = snippets.next().flatten().map(|it| Snippet {
                    text: it.text,
                    matches: it.matches,
                    attachment: it.attachment,
                });
                hits.extend(describer.alone(article).map(|article| Hit {
                    article,
                    exact,
                    snippet,
                }));
            }
        }
        Ok(Found { hits, correction: fuzzy.correction.map(|text| safe_line(&text).into()) })
    }

    /// The hits of [`Self::search`], and after them those that forgive the query's bare words for
    /// being missing, inflected, misspelt or transliterated. Each tier has its best first, unless
    /// `options` give an order. With no limit there are at most 1,000 of the second.
    ///
    /// ```
    /// use std::fs;
    /// use topi_reader::{Reader, Scope, SearchOptions, Showing};
    ///
    /// # let scratch = tempfile::tempdir()?;
    /// # let home = scratch.path();
    /// fs::write(home.join("config.toml"), "[server.mail]\ntype = 'maildir'\npath = 'mail'")?;
    /// fs::create_dir_all(home.join("mail/cur"))?;
    /// let message = "From: bo@example.org\nSubject: Friday\n\nI have booked the restaurant.";
    /// fs::write(home.join("mail/cur/1:2,"), message)?;
    /// let (reader, options) = (Reader::open_in(home)?, SearchOptions::default());
    /// reader.sync(&Scope::Everywhere)?;
    ///
    /// assert!(reader.search("restuarant", &options)?.value.is_empty());
    /// let found = reader.search_fuzzy("restuarant", &options, Showing::Snippets)?.value;
    /// assert_eq!(found.correction.as_deref(), Some("restaurant"));
    /// assert!(!found.hits[0].exact);
    /// let snippet = found.hits[0].snippet.as_ref().unwrap();
    /// assert_eq!(&snippet.text[snippet.matches[0].clone()], "restaurant");
    ///
    /// // A facet's term narrows the query to its hits.
    /// let facets = reader.facets("restaurant", &options)?.value;
    /// let sender = facets.iter().find(|it| it.facet == "sender").unwrap();
    /// assert_eq!(reader.count(&format!("restaurant {}", sender.term), &options)?.value, 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn search_fuzzy(
        &self,
        query: &str,
        options: &SearchOptions,
        showing: Showing,
    ) -> Result<Outcome<Found>> {
        self.run_exactly(options.is_exact, |task| {
            let mut search = options.search(query);
            if options.order.is_none() {
                search.order = topi_core::Order::Relevance;
            }
            self.found(search.tiers(&self.client, task)?, options, showing, task)
        })
    }

    /// The hits of [`Self::search`], each with its snippet.
    pub fn search_with_snippets(
        &self,
        query: &str,
        options: &SearchOptions,
    ) -> Result<Outcome<Found>> {
        self.run_exactly(options.is_exact, |task| {
            let exact = options.search(query).hits(&self.client, task)?;
            let words = Highlighter::of(&self.client.search.parse_query(query)?.expr);
            let tiers = Tiers { exact, fuzzy: Fuzzy { words, ..Fuzzy::default() } };
            self.found(tiers, options, Showing::Snippets, task)
        })
    }

    /// For a query with no exact hit, what [`Self::search_fuzzy`] would find. It is quick: no server is
    /// asked, and of mail that topi does not index only the newest 5,000 articles are tried.
    pub fn fuzzy_hint(&self, query: &str, options: &SearchOptions) -> Result<Outcome<Hint>> {
        self.run(|task| {
            let Fuzzy { hits, correction, .. } = options.search(query).hint(&self.client, task)?;
            let correction = correction.map(|text| safe_line(&text).into());
            Ok(Hint { count: hits.len() as u64, correction })
        })
    }

    /// The messages that are most like one article, the best first. Of `options`, the order is not
    /// used.
    pub fn similar(
        &self,
        source: impl AsRef<Path>,
        number: u32,
        options: &SearchOptions,
        showing: Showing,
    ) -> Result<Outcome<Found>> {
        self.run(|task| {
            let id =
                ArticleId::new(scope::one_group(&self.client, source.as_ref(), task)?.id, number);
            let fuzzy = options.search("").similar(&self.client, id, task)?;
            self.found(Tiers { exact: Vec::new(), fuzzy }, options, showing, task)
        })
    }

    /// What the hits of [`Self::search`] have in common. In each facet the commonest value is first,
    /// but years run backwards and dates forwards.
    pub fn facets(&self, query: &str, options: &SearchOptions) -> Result<Outcome<Vec<Facet>>> {
        self.run_exactly(options.is_exact, |task| {
            let hits = options.search(query).hits(&self.client, task)?;
            let mut all = Vec::new();
            for topi_core::Facet { kind, values } in find::facets(&self.client, &hits, task)? {
                all.extend(values.into_iter().map(|it| Facet {
                    facet: kind.name(),
                    value: it.value,
                    count: it.count,
                    label: it.label,
                    term: it.term,
                }));
            }
            Ok(all)
        })
    }
}

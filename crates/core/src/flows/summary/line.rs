//! Filling a summary's line format for one article.

use jiff::ZonedDateTime;
use topi_compose::addresses::reaches;
use topi_mirror::{Article, Group};
use topi_model::{GroupName, Mark};
use topi_rules::{LineFormat, ListTags, Row, Span, SummaryLine, function_of};

use super::mail_fields::{self, Member};
use crate::Client;
use crate::config::summary::SummaryConfig;

/// What all the lines of one summary have in common.
pub struct Filler<'a> {
    client: &'a Client,
    settings: &'a SummaryConfig,
    own_addresses: Vec<String>,
    now: ZonedDateTime,
    /// How many levels `%&tree;` has room for.
    tree_levels: usize,
}

pub struct Line<'a> {
    pub article: &'a Article,
    /// The article's real group, unless that has gone.
    pub group: Option<&'a Group>,
    /// The articles that the line stands for, the oldest first: `article`, or a whole conversation.
    pub members: &'a [Member<'a>],
    pub tags: &'a [&'a str],
    pub has_attachment: bool,
    pub rows: &'a [Row],
    pub row: usize,
    /// Of the row itself, which need not be that of `article`.
    pub score: i64,
    /// The subject of the line above, unless this is the first in view.
    pub subject_above: Option<&'a str>,
    /// The first two columns.
    pub signs: [char; 2],
    pub list_tags: Option<&'a ListTags>,
    /// What the user's function of this name gives for the article.
    pub function_text: &'a dyn Fn(&str) -> String,
}

impl<'a> Filler<'a> {
    pub fn new(client: &'a Client, settings: &'a SummaryConfig, tree_levels: usize) -> Self {
        let own_addresses = client.identities.own_addresses();
        Self { client, settings, own_addresses, now: ZonedDateTime::now(), tree_levels }
    }

    pub fn fill<'f>(&self, format: &'f LineFormat, line: &Line) -> Vec<Span<'f>> {
        let (number, nowhere) = (line.article.id.number, GroupName::new("", ""));
        let remote = line.group.filter(|group| group.is_remote());
        let is_own = |it: &str| reaches(it, &self.own_addresses);
        let fields = SummaryLine {
            overview: &line.article.overview,
            group: line.group.map_or(&nowhere, |group| &group.name),
            number,
            rows: line.rows,
            row: line.row,
            subject_above: line.subject_above,
            primary: line.signs[0],
            secondary: line.signs[1],
            is_held: remote.map(|group| group.marks.get(Mark::Held).contains(number)),
            own_addresses: &self.own_addresses,
            list_tags: line.list_tags.map_or(&[], Vec::as_slice),
            now: &self.now,
            tree_levels: self.tree_levels,
            tree_pieces: &self.settings.thread_tree,
            user_dates: &self.settings.user_date,
            mark_signs: &self.settings.marks,
            score: line.score,
            default_score: self.client.config.score.default_score,
            other: &|field| match function_of(field) {
                Some(name) => Some((line.function_text)(name)),
                None => mail_fields::value(field, line, &is_own)
                    .or_else(|| self.client.registry.line_field(field, line.group?, number)),
            },
        };
        fields.render(format)
    }
}

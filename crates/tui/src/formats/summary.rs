//! What the user's Lua functions give for the lines in view.
//!
//! A function may be slow, so it runs in a job, and its field is empty until that has answered.

use std::collections::HashMap;
use std::sync::Arc;

use topi_core::services::scripts::Value;
use topi_core::{Article, Client, Task};
use topi_model::{ArticleId, MarkSet};
use topi_rules::LineFormat;

use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::visit::Visit;

/// An article, or none for the summary as a whole; and a function.
type Call = (Option<ArticleId>, String);
/// When this changes, the function is called again.
type Stamp = (MarkSet, i64);

#[derive(Default)]
pub struct SummaryFunctions {
    texts: HashMap<Call, (Stamp, String)>,
    /// A job that is at work has a copy.
    ticket: Arc<()>,
    has_complained: bool,
}

impl SummaryFunctions {
    pub fn text(&self, article: Option<ArticleId>, function: &str) -> String {
        let known = self.texts.get(&(article, function.into()));
        known.map(|(_, text)| text.clone()).unwrap_or_default()
    }

    fn lacks(&self, call: &Call, stamp: Stamp) -> bool {
        self.texts.get(call).is_none_or(|(own, _)| *own != stamp)
    }
}

enum Subject {
    Article(Article),
    Summary(Value),
}

fn due_calls(
    app: &App,
    visit: &Visit,
    format: &LineFormat,
    height: usize,
) -> Vec<(Call, Stamp, Subject)> {
    let (settings, calls, mut due) = (visit.settings(&app.client), &visit.functions, Vec::new());
    let of_rules = settings.highlight.iter().filter_map(|rule| rule.function.as_deref());
    for function in format.functions().chain(of_rules) {
        for row in visit.lines().rows_from(visit.top).take(height) {
            let article = visit.summary().article(row);
            let call = (Some(article.id), function.to_owned());
            let stamp = (app.groups.marks_of(article.id), article.score);
            if calls.lacks(&call, stamp) {
                due.push((call, stamp, Subject::Article(article.clone())));
            }
        }
    }
    let mode_lines =
        settings.mode_line_format.iter().chain(&app.client.config.article.mode_line_format);
    for function in mode_lines.flat_map(LineFormat::functions) {
        let unread = app.groups.unread_among(visit.summary().shown()).len();
        let (call, stamp) = ((None, function.to_owned()), (MarkSet::NONE, unread as i64));
        if calls.lacks(&call, stamp) {
            due.push((call, stamp, Subject::Summary(visit.lua_value(&app.groups))));
        }
    }
    due
}

/// Starts the calls that the summary on the screen lacks, for its lines and for its order.
pub fn keep_up(app: &mut App, height: usize) -> Outcome {
    let Some(visit) = app.visits.last().filter(|_| app.preview.is_none()) else { return Ok(()) };
    if Arc::strong_count(&visit.functions.ticket) > 1 {
        return Ok(());
    }
    let due = due_calls(app, visit, visit.line_format(&app.client), height);
    let sort_function = visit.settings(&app.client).sort_function.clone();
    let wants_keys = sort_function.is_some() && visit.due.is_empty();
    let unsorted = if wants_keys { visit.summary().lacking_sort_keys() } else { Vec::new() };
    if due.is_empty() && unsorted.is_empty() {
        return Ok(());
    }
    let ticket = visit.functions.ticket.clone();
    let work = move |client: &Client, task: &Task| {
        let mut texts = Vec::new();
        for (call, stamp, subject) in due {
            let argument = match subject {
                Subject::Article(article) => client.scripts.article_value(&article),
                Subject::Summary(value) => value,
            };
            let text =
                task.tolerate(&call.1, client.scripts.format_text(&call.1, &argument, task))?;
            texts.push((call, (stamp, text.unwrap_or_default())));
        }
        let keys =
            client.summaries.sort_keys(&sort_function.unwrap_or_default(), &unsorted, task)?;
        Ok((texts, keys, task.take_problems()))
    };
    app.start(Kind::Quiet, "", work, move |app, (texts, keys, problems)| {
        let is_meant = |visit: &&mut Visit| Arc::ptr_eq(&visit.functions.ticket, &ticket);
        let Some(visit) = app.all_visits().find(is_meant) else { return Ok(()) };
        if !keys.is_empty() {
            visit.rearrange_soon(move |summary| summary.add_sort_keys(keys.clone()));
        }
        let calls = &mut visit.functions;
        calls.texts.extend(texts);
        match problems.into_iter().next() {
            Some(problem) if !std::mem::replace(&mut calls.has_complained, true) => {
                Err(problem.into())
            }
            _ => Ok(()),
        }
    })
}

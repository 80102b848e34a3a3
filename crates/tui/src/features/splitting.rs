//! Splitting articles again, and seeing what the rules do.

use std::collections::BTreeSet;

use ratatui::text::{Line, Span};
use topi_core::services::split_history::{Placement, describe_groups, local_time};
use topi_core::services::splitting::{Proposal, Respooled, Step};
use topi_core::{Client, Group, Reach, Task};
use topi_model::text::{counted, fitted, safe_line, width};
use topi_model::{ArticleId, ArticleSet};

use super::process_marks::{Chosen, Extent, with_chosen};
use crate::app::App;
use crate::error::{CommandError, Outcome};
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::theme;

const HISTORY_LENGTH: u32 = 1000;
const GROUP_COLUMNS: usize = 28;

pub const RESPOOLING: Topic = Topic {
    title: "Splitting",
    modes: &[Mode::Summary],
    commands: commands! {
        "respool-article" ["B r"] "gnus-summary-respool-article" "Move it to where the split rules put it" => |app| with_chosen(app, Extent::Article, respool);
        "respool-query" ["B q"] "gnus-summary-respool-query" "Tell where the split rules would put it" => |app| propose(app, tell_groups);
        "respool-trace" ["B t"] "gnus-summary-respool-trace" "Show which split rules match it" => |app| propose(app, show_trace);
    },
};

pub const HISTORY: Topic = Topic {
    title: "Splitting",
    modes: &[Mode::Group, Mode::Summary],
    commands: commands! {
        "split-history" [] "nnmail-split-history" "Show where the latest mail was split to" => history;
    },
};

fn group_of(app: &App, id: ArticleId) -> Outcome<&Group> {
    app.groups.get(id.group).ok_or(CommandError::GroupGone)
}

fn respool(app: &mut App, chosen: Chosen) -> Outcome {
    let (first, ids) = (chosen.articles[0].id, chosen.ids);
    let usual = app.client.splitting.split_server_for(group_of(app, first)?).unwrap_or_default();
    let label = format!("Respool {} on server", counted(ids.len(), "article"));
    let submit = move |app: &mut App, server: &str| {
        let (articles, server) = (ids.clone(), server.trim().to_owned());
        let work = move |client: &Client, task: &Task| {
            client.splitting.respool(&articles, &server, None, Reach::None, task)
        };
        app.start(Kind::Change, "Splitting", work, respooled)
    };
    Prompt::new(label, "server", submit).text(&usual).open(app)
}

fn respooled(app: &mut App, Respooled { filed, trashed, junk }: Respooled) -> Outcome {
    let articles: ArticleSet = filed.iter().map(|proposal| proposal.id).collect();
    for visit in &mut app.visits {
        visit.marked -= &articles;
        visit.marked -= &trashed;
    }
    app.workers.push_now();
    let groups = Vec::from_iter(BTreeSet::from_iter(filed.into_iter().flat_map(|it| it.groups)));
    let mut report = format!("Respooled {}", counted(articles.len(), "article"));
    match groups.len() {
        0 => {}
        1..=3 => report += &format!(" to {}", describe_groups(&groups)),
        many => report += &format!(" to {many} groups"),
    }
    if !trashed.is_empty() {
        report += &format!("; {} to the trash as junk", trashed.len());
    }
    if junk > 0 {
        report += &format!("; {junk} left here as junk");
    }
    app.say(report);
    Ok(())
}

/// `show` also gets the file or setting that has the rules.
fn propose(app: &mut App, show: fn(&mut App, Proposal, &str) -> Outcome) -> Outcome {
    let id = app.visit()?.current()?.id;
    let server = app.client.splitting.split_server_for(group_of(app, id)?).unwrap_or_default();
    let work = move |client: &Client, task: &Task| {
        client.splitting.propose_split(&ArticleSet::from_iter([id]), &server, None, task)
    };
    app.start(Kind::Ask, "Splitting", work, move |app, (mut proposals, rules)| {
        show(app, proposals.pop().ok_or("The article cannot be read")?, &rules)
    })
}

fn verdict(proposal: &Proposal) -> String {
    if proposal.groups.is_empty() {
        "It would be dropped as junk".into()
    } else {
        format!("It would go to {}", describe_groups(&proposal.groups))
    }
}

fn tell_groups(app: &mut App, proposal: Proposal, _rules: &str) -> Outcome {
    app.say(verdict(&proposal));
    Ok(())
}

fn text(text: &str, style: ratatui::style::Style) -> Span<'static> {
    Span::styled(safe_line(text).into_owned(), style)
}

fn show_trace(app: &mut App, proposal: Proposal, rules: &str) -> Outcome {
    let step = |Step { depth, at, text: what }: &Step| {
        let place = if at.line == 0 { String::new() } else { format!("line {}", at.line) };
        let style = if what.starts_with('→') { theme::accent() } else { theme::PLAIN };
        let indented = format!("{}{what}", "  ".repeat(*depth));
        Line::from(vec![text(&format!("{place:10}"), theme::FAINT), text(&indented, style)])
    };
    let mut lines = vec![
        Line::from(text(&proposal.subject, theme::STRONG)),
        Line::from(text(&verdict(&proposal), theme::PLAIN)),
        Line::default(),
    ];
    lines.extend(proposal.trace.iter().map(step));
    if proposal.trace.iter().any(|step| step.at.line > 0) {
        lines.extend([
            Line::default(),
            text(&format!("Lines count in {rules}"), theme::FAINT).into(),
        ]);
    }
    app.show_lines("Split trace", lines)
}

fn history(app: &mut App) -> Outcome {
    let work = |client: &Client, _: &Task| client.split_history.latest(HISTORY_LENGTH);
    app.start(Kind::Ask, "Reading", work, |app, placements| {
        let groups =
            |placement: &Placement| safe_line(&describe_groups(&placement.groups)).into_owned();
        let widest = placements.iter().map(|placement| width(&groups(placement))).max();
        let columns = widest
            .ok_or("No mail has been split yet")?
            .min(GROUP_COLUMNS.max(usize::from(app.size.width) / 3));
        let line = |placement: &Placement| {
            let groups = fitted(&groups(placement), columns);
            Line::from(vec![
                text(&format!("{}  ", local_time(placement.time)), theme::FAINT),
                text(
                    &format!("{groups}{}  ", " ".repeat(columns - width(&groups))),
                    theme::accent(),
                ),
                text(&placement.subject, theme::PLAIN),
            ])
        };
        app.show_lines("Split history", placements.iter().map(line).collect())
    })
}

//! The line above a summary.

use topi_core::Article;
use topi_model::text::counted;
use topi_model::{GroupName, Mark};
use topi_rules::{function_of, plain_text};

use crate::app::App;
use crate::hooks::HOOKS;
use crate::keymap::{self, Mode};
use crate::visit::{Origin, Visit};

/// The title and its details.
pub fn of(app: &App, visit: &Visit) -> (String, String) {
    let (name, mut details) = match &visit.settings(&app.client).mode_line_format {
        Some(format) => {
            let line = plain_text(&format.render(|field| mode_line_field(app, visit, field)));
            // Gnus' formats have this for the name of the buffer.
            let line = if line.trim().is_empty() { "%b" } else { line.trim() };
            (line.replace("%b", &visit.name(&app.groups)), Vec::new())
        }
        None if let Some(subject) = &visit.findings.like => {
            (format!("Like: {subject}"), Vec::new())
        }
        None if visit.taken_in.is_some() => ("Inbox".into(), counts(app, visit)),
        None => (visit.name(&app.groups), counts(app, visit)),
    };
    let summary = visit.summary();
    let limited = || {
        let key = keymap::key_of(&Mode::Summary.with_minor_modes(), "pop-limit");
        format!("limited to {} ({key})", summary.shown().len())
    };
    details.extend((summary.limit_depth() > 0).then(limited));
    details.extend((!visit.marked.is_empty()).then(|| format!("{} marked", visit.marked.len())));
    details.extend(visit.region_rows().map(|rows| format!("region of {}", rows.len())));
    details.extend(HOOKS.title_note.iter().filter_map(|note| note(visit)).map(String::from));
    (name, details.join(", "))
}

fn counts(app: &App, visit: &Visit) -> Vec<String> {
    let id = match &visit.origin {
        Origin::Group(id, _) | Origin::Virtual(id, _) => *id,
        Origin::Search { scope, hits, .. } => {
            let state = if visit.awaits.is_some() { " so far" } else { "" };
            let noun = if visit.summary().first_fuzzy_row().is_some() && *hits == 0 {
                "exact hit"
            } else {
                "hit"
            };
            return vec![format!("{}{state} in {}", counted(*hits as u64, noun), scope.label)];
        }
    };
    let Some(group) = app.groups.get(id) else { return Vec::new() };
    let keeps_read = visit.settings(&app.client).keep_read;
    let (unread, present) = if keeps_read {
        app.groups.mail_counts(group)
    } else {
        (app.groups.unread_in(id), app.groups.present_in(id))
    };
    let mut details = vec![format!("{unread} unread of {present}")];
    if let Origin::Group(_, fetched) = &visit.origin {
        let new = fetched.arrivals(&app.groups, id);
        details.extend((new > 0 && !keeps_read).then(|| format!("{new} new (/ N)")));
        let is_expected = group.is_news() || group.name.to_string() == topi_core::GUIDE;
        details.extend((!group.is_writable() && !is_expected).then(|| "read-only".into()));
    }
    details
}

pub fn mode_line_field(app: &App, visit: &Visit, field: &str) -> Option<String> {
    let (summary, name) = (visit.summary(), visit.name(&app.groups));
    let group = match visit.origin {
        Origin::Group(id, _) | Origin::Virtual(id, _) => app.groups.get(id),
        Origin::Search { .. } => None,
    };
    let of_name = |form: fn(&GroupName) -> String| group.map_or(name.clone(), |it| form(&it.name));
    let of_article =
        |form: fn(&Article) -> String| visit.article_in_view().map(form).unwrap_or_default();
    let unread = || app.groups.unread_among(summary.own_ids()).len();
    let unfetched = || group.map_or(0, |it| app.groups.unread_in(it.id).saturating_sub(unread()));
    let having = |mark| visit.having(&app.groups, mark).len();
    Some(match field {
        "G" => name,
        "p" => of_name(|name| name.name.clone()),
        "g" => of_name(GroupName::collapsed),
        "A" => of_article(|article| article.id.number.to_string()),
        "S" => of_article(|article| article.overview.subject().into()),
        "z" => of_article(|article| article.score.to_string()),
        "U" => unread().to_string(),
        "e" => unfetched().to_string(),
        "Z" => match (unread(), unfetched()) {
            (0, 0) => String::new(),
            (unread, 0) => format!("{{{unread} more}}"),
            (unread, unfetched) => format!("{{{unread}(+{unfetched}) more}}"),
        },
        "d" => having(Mark::Dormant).to_string(),
        "t" => having(Mark::Ticked).to_string(),
        "r" => {
            let signed = visit.signs.articles();
            (signed.len() - app.groups.unread_among(&signed).len()).to_string()
        }
        "E" => summary.expunged().len().to_string(),
        "V" => concat!("topi ", env!("CARGO_PKG_VERSION")).into(),
        _ if let Some(name) = function_of(field) => visit.functions.text(None, name),
        _ => return HOOKS.mode_line_field.iter().find_map(|fill| fill(app, visit, field)),
    })
}

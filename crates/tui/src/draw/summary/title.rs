//! The line above a summary.

use topi_core::Article;
use topi_model::text::{counted, safe_line};
use topi_model::{GroupName, Mark};
use topi_rules::{function_of, plain_text};

use crate::app::App;
use crate::commands::handling::name_of;
use crate::visit::{Origin, Visit};

/// The title and its details.
pub fn of(app: &App, visit: &Visit) -> (String, String) {
    let (name, mut details) = match &visit.settings(&app.client).mode_line_format {
        Some(format) => {
            let line = plain_text(&format.render(|field| mode_line_field(app, visit, field)));
            // Gnus' formats have this for the name of the buffer.
            let line = if line.trim().is_empty() { "%b" } else { line.trim() };
            (line.replace("%b", &name_of(app, visit)), Vec::new())
        }
        None => (name_of(app, visit), counts(app, visit)),
    };
    let (summary, own) = (visit.summary(), &visit.handling);
    let limited = || format!("limited to {} (/ w)", summary.shown().len());
    details.extend((summary.limit_depth() > 0).then(limited));
    details.extend((!visit.marked.is_empty()).then(|| format!("{} marked", visit.marked.len())));
    details.extend(visit.region_rows().map(|rows| format!("region of {}", rows.len())));
    details.extend(own.is_picking.then(|| "picking".into()));
    details.extend(own.is_binary.then(|| "binary".into()));
    (name, details.join(", "))
}

fn counts(app: &App, visit: &Visit) -> Vec<String> {
    let id = match &visit.origin {
        Origin::Group(id, _) | Origin::Virtual(id, _) => *id,
        Origin::Search { scope, hits, .. } => {
            let state = if visit.awaits.is_some() { " so far" } else { "" };
            return vec![format!("{}{state} in {}", counted(*hits as u64, "hit"), scope.label)];
        }
    };
    let Some(group) = app.groups.get(id) else { return Vec::new() };
    let mut details =
        vec![format!("{} unread of {}", app.groups.unread_in(id), app.groups.present_in(id))];
    if let Origin::Group(_, fetched) = &visit.origin {
        let new = fetched.arrivals(&app.groups, id);
        details.extend((new > 0).then(|| format!("{new} new (/ N)")));
        let is_expected = group.is_news() || group.name.to_string() == topi_core::GUIDE;
        details.extend((!group.is_writable() && !is_expected).then(|| "read-only".into()));
    }
    details
}

/// The article in the pane, or else that at the cursor.
fn article(visit: &Visit) -> Option<&Article> {
    let shown = visit.open_pane().map(|pane| pane.id);
    let current = visit.current().ok().filter(|article| shown.is_none_or(|id| id == article.id));
    current.or_else(|| visit.summary().get(shown?))
}

pub fn mode_line_field(app: &App, visit: &Visit, field: &str) -> Option<String> {
    let (summary, name) = (visit.summary(), name_of(app, visit));
    let group = match visit.origin {
        Origin::Group(id, _) | Origin::Virtual(id, _) => app.groups.get(id),
        Origin::Search { .. } => None,
    };
    let of_name = |form: fn(&GroupName) -> String| group.map_or(name.clone(), |it| form(&it.name));
    let of_article = |form: fn(&Article) -> String| article(visit).map(form).unwrap_or_default();
    let unread = || app.groups.unread_among(summary.own_ids()).len();
    let unfetched = || group.map_or(0, |it| app.groups.unread_in(it.id).saturating_sub(unread()));
    let having = |mark| crate::commands::limits::having(app, mark).map_or(0, |set| set.len());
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
        "r" => visit.signs.keys().filter(|&&id| !app.groups.is_unread(id)).count().to_string(),
        "s" => {
            let file = article(visit).and_then(|it| visit.scoring.file_for(it.id.group));
            file.map(|path| safe_line(&app.client.score_name(path)).into()).unwrap_or_default()
        }
        "E" => summary.expunged().len().to_string(),
        "V" => concat!("topi ", env!("CARGO_PKG_VERSION")).into(),
        _ => visit.handling.calls.text(None, function_of(field)?),
    })
}

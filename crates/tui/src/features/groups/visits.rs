//! What a visit does to its group: the timestamp, the bubbling score, and marks that are not kept.

use topi_core::{Client, Task};
use topi_model::{Mark, MarkEdit};

use super::{Change, group_to_enter, selection, unscored_visit};
use crate::app::App;
use crate::choices::Show;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::undo::inverse;
use crate::visit::Visit;

pub fn enter_in_passing(app: &mut App) -> Outcome {
    let (group, selection) = (group_to_enter(app)?, selection(&app.typing.prefix));
    let id = group.id;
    let work = move |client: &Client, task: &Task| {
        let mut visit = unscored_visit(client, &group, selection, task)?;
        let mut threading = visit.summary().threading();
        threading.threads = false;
        visit.rearrange(|summary| summary.set_threading(threading));
        visit.is_discarded = true;
        Ok(visit)
    };
    app.start(Kind::Open, "Opening", work, move |app, visit| {
        app.features.groups.in_passing = Some(id);
        app.begin(visit, Show::Summary).inspect_err(|_| app.features.groups.in_passing = None)?;
        app.say("Marks made here are not kept");
        Ok(())
    })
}

pub fn entered(app: &mut App) -> Outcome {
    let group = app.visits.last().and_then(|visit| app.group_of(visit).cloned());
    let is_noted = |group: &topi_core::Group| {
        !group.is_ad_hoc() && app.features.groups.in_passing != Some(group.id)
    };
    if let Some(name) = group.filter(is_noted).map(|group| group.name) {
        let now = jiff::Timestamp::now().as_second();
        app.workers.write(move |client| {
            client.layout.edit(|layout| {
                layout.notes_mut(&name).entered = Some(now);
                Ok(())
            })
        });
    }
    Ok(())
}

pub fn left(app: &mut App, visit: &Visit) -> Outcome {
    let Some(group) = app.group_of(visit).cloned() else { return Ok(()) };
    if app.features.groups.in_passing.take_if(|id| *id == group.id).is_some() {
        let mut changes = inverse(&visit.changes);
        changes.extend(app.groups.changes(&visit.unseen, MarkEdit::new(Mark::Listed, false)));
        app.write_marks(changes);
    } else if app.client.config.groups.bubble && !visit.is_discarded {
        let raise = Change::default().editing(move |layout| {
            let score = &mut layout.notes_mut(&group.name).score;
            *score = score.saturating_add(1);
            Ok(())
        });
        raise.apply(app)?;
    }
    Ok(())
}

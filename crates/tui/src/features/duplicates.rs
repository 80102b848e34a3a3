//! Marking read what has been read elsewhere.

use topi_core::flows::summary::leave;
use topi_core::{Client, Task};
use topi_model::{ArticleSet, Mark};

use super::marking::sign_articles;
use crate::app::App;
use crate::error::Outcome;
use crate::visit::Visit;

#[derive(Default)]
pub struct VisitState {
    /// The articles whose messages have been read in another group.
    found: ArticleSet,
}

pub fn prepared(client: &Client, visit: &mut Visit, _: &Task) -> topi_core::Result<()> {
    if visit.settings(client).suppress_duplicates && !visit.is_search() {
        visit.features.duplicates.found =
            client.annotations.duplicates(visit.summary().articles())?;
    }
    Ok(())
}

pub fn entered(app: &mut App) -> Outcome {
    let duplicates = std::mem::take(&mut app.visit()?.features.duplicates.found);
    sign_articles(app, &app.groups.unread_among(&duplicates), 'M')
}

/// Notes what was read in this visit, and forgets what was made unread.
pub fn left(app: &mut App, visit: &Visit) -> Outcome {
    if visit.is_discarded || !visit.settings(&app.client).suppress_duplicates {
        return Ok(());
    }
    let mut touched = visit.signs.articles();
    for change in visit.changes.iter().filter(|change| change.mark == Mark::Read) {
        touched |= &ArticleSet::of_group(change.group, change.numbers.clone());
    }
    let unread = app.groups.unread_among(&touched);
    let (summary, signs) = (visit.summary().clone(), visit.signs.clone());
    if !touched.is_empty() {
        app.workers
            .write(move |client| leave::note_read(client, &summary, &touched, &signs, &unread));
    }
    Ok(())
}

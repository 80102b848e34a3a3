//! Marking read what has been read elsewhere.

use topi_model::{ArticleSet, Mark};

use crate::app::{App, Outcome};
use crate::commands::marking::sign_articles;
use crate::visit::Visit;

pub fn suppress(app: &mut App) -> Outcome {
    let duplicates = std::mem::take(&mut app.visit()?.handling.duplicates);
    sign_articles(app, &app.groups.unread_among(&duplicates), 'M')
}

/// Notes what was read in this visit, and forgets what was made unread.
pub fn remember(app: &mut App, visit: &Visit) {
    if visit.is_discarded || !visit.settings(&app.client).suppress_duplicates {
        return;
    }
    let mut touched: ArticleSet = visit.signs.keys().copied().collect();
    for change in visit.changes.iter().filter(|change| change.mark == Mark::Read) {
        touched |= &ArticleSet::of_group(change.group, change.numbers.clone());
    }
    let unread = app.groups.unread_among(&touched);
    let is_news = |id| unread.contains(id) || visit.signs.get(&id) != Some(&'M');
    let articles = visit.summary().among(&touched);
    let messages: Vec<_> = articles
        .filter(|article| is_news(article.id) && article.overview.copy_key().is_some())
        .map(|it| (it.overview.message_id().to_owned(), (!unread.contains(it.id)).then_some(it.id)))
        .collect();
    if !messages.is_empty() {
        app.workers.write(move |client| client.note_read_messages(&messages));
    }
}

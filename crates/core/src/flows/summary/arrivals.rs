//! Adding to an open summary the articles that have come to its groups.

use topi_mirror::{Group, Result, Status, Task};
use topi_model::ArticleSet;

use crate::{Client, Incoming};

/// How many overviews of a group are read or fetched before the summary shows them.
const STEP: u64 = 2_000;

#[derive(Default)]
pub struct Arrivals {
    pub articles: Incoming,
    /// The articles that need not be asked for again.
    pub settled: ArticleSet,
}

/// Some of the `new` articles of the real `groups`: all that are mirrored, or else the newest of
/// the others. Call it again for the rest, until nothing more is settled.
pub fn next(client: &Client, groups: &[Group], new: &ArticleSet, task: &Task) -> Result<Arrivals> {
    let (mut all, mut settled) = (Vec::new(), ArticleSet::default());
    for group in groups {
        let numbers = new.numbers_in(group.id);
        let in_window = &numbers & group.window();
        settled |= &group.select(&numbers - &in_window);
        let mut wanted = client.mirror.mirrored(group, &in_window)?;
        if wanted.is_empty() && matches!(group.server_status(), Status::Local | Status::Online) {
            wanted = in_window;
            wanted.remove_smallest(wanted.len().saturating_sub(STEP));
        }
        let wanted = group.select(wanted);
        let (articles, is_whole) =
            task.watching(|task| client.mirror.articles_to_list(&wanted, task));
        // A file that cannot be read gets its placeholder; a server may answer the next time.
        if let Ok(mut articles) = articles
            && (is_whole || !group.is_remote())
        {
            client.summaries.alter_headers(&mut articles, task);
            if all.is_empty() {
                all = articles;
            } else {
                all.append(&mut articles);
            }
            settled |= &wanted;
        }
    }
    Ok(Arrivals { articles: Incoming::new(all), settled })
}

//! Putting a new summary in the order that its settings ask for.

use topi_core::{Client, Result, Task};
use topi_rules::{FalseRoot, Sparse, Threading};

use crate::visit::{Origin, Visit};

pub fn prepared(client: &Client, visit: &mut Visit, task: &Task) -> Result<()> {
    if let Origin::Virtual(_, scope) = &visit.origin
        && let Some(name) = topi_model::GroupName::parse(&scope.label)
        && let Some(own) = task.tolerate(&name, client.summaries.own_settings(&name))?.flatten()
    {
        visit.rearrange(|summary| summary.set_threading(own.threading()));
        visit.own_settings = Some(Box::new(own));
    }
    let settings = visit.settings(client).clone();
    let crossposts = client.annotations.crossposts()?;
    let mut arranged = Ok(());
    visit.arrange_afresh(|summary| {
        if settings.false_root == FalseRoot::Dummy || settings.sparse_threads != Sparse::Off {
            let (false_root, sparse) = (settings.false_root, settings.sparse_threads);
            let dummy_for_all = settings.false_root_always;
            summary.set_threading(Threading {
                false_root,
                dummy_for_all,
                sparse,
                ..summary.threading()
            });
        }
        summary.add_copies(&crossposts);
        arranged = client.summaries.arrange_by(&settings, summary, task);
    });
    arranged?;
    visit.list_tags = visit
        .summary()
        .shown()
        .groups()
        .map(|(id, _)| (id, client.summaries.list_tags(id)))
        .collect();
    Ok(())
}

//! Leaving a mailing list. That cannot be taken back, so it is asked about first.

use topi_core::flows::triage::unsubscribe;
use topi_core::services::triage::Act;
use topi_core::services::unsubscriber::{Offer, Request, Way};
use topi_core::{Client, Task};

use super::carry_out;
use crate::app::{Action, App};
use crate::error::Outcome;
use crate::features::compose::as_account;
use crate::features::links::open_url;
use crate::features::process_marks::Chosen;
use crate::jobs::Kind;

pub fn offer(app: &mut App, chosen: Chosen, then: Action) -> Outcome {
    let ids = chosen.ids.clone();
    let work = move |client: &Client, task: &Task| client.unsubscriber.offers(&ids, task);
    app.start(Kind::Open, "Reading", work, move |app, offers| {
        if let [Offer { way: Way::Page(url), .. }] = &offers[..] {
            let url = url.clone();
            return app
                .confirm(format!("To unsubscribe, open {url}?"), move |app| open_url(app, &url));
        }
        app.confirm(Offer::question(&offers), move |app| {
            let can_archive =
                app.client.triage.plan(Act::Archive, &chosen.articles, app.groups.all());
            if can_archive.is_ok_and(|plan| !plan.articles.is_empty()) {
                carry_out(app, Act::Archive, chosen, then)?;
            }
            send(app, offers)
        })
    })
}

fn send(app: &mut App, offers: Vec<Offer>) -> Outcome {
    let work = move |client: &Client, task: &Task| unsubscribe(client, offers.clone(), task);
    as_account(app, Kind::Send, "Unsubscribing", work, |app, accepted| {
        let lists = Vec::from_iter(accepted.iter().map(|(offer, _)| &offer.list[..])).join(", ");
        if accepted.iter().any(|(_, request)| *request == Request::Queued) {
            app.say(format!("The request to leave {lists} is sent once that can be done"));
        } else {
            app.say(format!("Asked to leave {lists}"));
        }
        Ok(())
    })
}

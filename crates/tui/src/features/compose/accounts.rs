//! Which account a message is written as, and asking where that cannot be told.

use topi_compose::SMTP_METHOD;
use topi_compose::addresses::{format_mailbox, is_whole};
use topi_core::flows::accounts::set_address;
use topi_core::services::identities::UnknownAddress;
use topi_core::{Client, Task};

use super::review::change;
use super::screen::ReviewScreen;
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::overlay::Prompt;

/// A menu's keys are digits.
const MAX_WAYS: usize = 9;

/// Asks for the user's address at a server, saves it, and goes on.
pub fn ask_for_address(
    app: &mut App,
    unknown: &UnknownAddress,
    go_on: impl FnOnce(&mut App) -> Outcome + Clone + Send + 'static,
) -> Outcome {
    let server = unknown.server.clone();
    let label = format!("Your own address at {server}");
    let submit = move |app: &mut App, text: &str| {
        let (server, address, go_on) = (server.clone(), text.trim().to_owned(), go_on.clone());
        if !is_whole(&address) {
            return Err("Type an address such as ann@example.org".into());
        }
        let work = move |client: &Client, task: &Task| set_address(client, &server, &address, task);
        app.start(Kind::Change, "Saving", work, |app, ()| go_on(app))
    };
    Prompt::new(label, "address", submit).text(&unknown.guess).open(app)
}

/// Like [`App::start`], for work that writes as an account. If it fails for want of the account's
/// address, that is asked for and the work is done again.
pub fn as_account<T: Send + 'static>(
    app: &mut App,
    kind: Kind,
    activity: &'static str,
    work: impl FnOnce(&Client, &Task) -> topi_core::Result<T> + Clone + Send + 'static,
    done: impl FnOnce(&mut App, T) -> Outcome + Clone + Send + 'static,
) -> Outcome {
    let first = work.clone();
    let attempt = move |client: &Client, task: &Task| match first(client, task) {
        Ok(value) => Ok(Ok(value)),
        Err(error) => error.downcast_ref::<UnknownAddress>().cloned().map(Err).ok_or(error),
    };
    app.start(kind, activity, attempt, move |app, outcome| match outcome {
        Ok(value) => done(app, value),
        Err(unknown) => {
            ask_for_address(app, &unknown, move |app| as_account(app, kind, activity, work, done))
        }
    })
}

/// Has the message on the review screen written as the next account.
pub fn next_account(app: &mut App) -> Outcome {
    let mut accounts = app.client.identities.accounts().to_vec();
    accounts.retain(|it| it.is_separate());
    let current = app.view::<ReviewScreen>()?.writing.account().map(String::from);
    let place = accounts.iter().position(|it| Some(&it.server) == current.as_ref());
    let next = accounts.get(place.map_or(0, |it| (it + 1) % accounts.len()));
    let next = next.filter(|it| Some(&it.server) != current.as_ref());
    write_as(app, next.ok_or("There is no other account; topi init adds one")?.server.clone())
}

fn write_as(app: &mut App, server: String) -> Outcome {
    match app.client.identities.sender(Some(&server), None) {
        Ok(sender) => change(app, |draft| draft.set("From", &format_mailbox(&sender))),
        Err(unknown) => ask_for_address(app, &unknown, move |app| write_as(app, server)),
    }
}

/// Lets the user name the way out, which may be another account's.
pub fn choose_way(app: &mut App, question: &str) -> Outcome {
    let transports = &app.client.transports;
    let ways = Vec::from_iter(transports.ways().into_iter().take(MAX_WAYS));
    if ways.is_empty() {
        return Err("No way to send mail is set up; run topi init --send".into());
    }
    let keys = Vec::from_iter((1..=ways.len()).map(|number| number.to_string()));
    let labels = ways.iter().map(|way| format!("{} ({})", way.name, transports.describe(way)));
    let labels = Vec::from_iter(labels);
    let choices = Vec::from_iter(keys.iter().zip(&labels).map(|(key, label)| (&**key, &**label)));
    app.choose(question, &choices, move |app, key| {
        let chosen = key.parse::<usize>().ok().and_then(|number| ways.get(number.checked_sub(1)?));
        let chosen = chosen.ok_or("There is no such way")?;
        change(app, |draft| draft.set(SMTP_METHOD, &chosen.name))
    })
}

//! Moving in a conversation, folding, and pressing its buttons.

use topi_display::Treatment;
use topi_display::links::Link;
use topi_model::mail::bracketed;

use super::page::Page;
use super::reading::read_current;
use super::view::Conversation;
use crate::app::App;
use crate::choices::Direction;
use crate::document::{Action, Wash};
use crate::error::Outcome;
use crate::features::links;
use crate::keymap;
use crate::view::{move_by, page};

/// What was under way for the message that the cursor leaves is stopped.
fn with_page<T>(app: &mut App, movement: impl FnOnce(&mut Page) -> T) -> Outcome<T> {
    let page = &mut app.view::<Conversation>()?.page;
    let before = page.cursor;
    let outcome = movement(page);
    if page.cursor != before {
        app.jobs.abandon_view();
    }
    Ok(outcome)
}

fn at_the_end(app: &App) -> Outcome {
    let key = keymap::key_of(&app.modes(), "next-conversation");
    Err(format!("End of the conversation; {key} shows the next").into())
}

pub fn page_forward(app: &mut App) -> Outcome {
    if app.view::<Conversation>()?.page.is_at_end() {
        at_the_end(app)
    } else {
        move_by(app, page(app))
    }
}

pub fn to_message(app: &mut App, direction: Direction) -> Outcome {
    match app.view::<Conversation>()?.page.neighbour(direction) {
        Some(index) => with_page(app, |page| page.go_to(index)),
        None if direction == Direction::Forward => at_the_end(app),
        None => Err("This is the first message".into()),
    }
}

pub fn toggle_fold(app: &mut App) -> Outcome {
    with_page(app, |page| {
        let entry = page.current_mut();
        entry.set_open(!entry.is_open);
        page.go_to(page.cursor);
    })?;
    app.jobs.abandon_view();
    read_current(app)
}

pub fn unfold_all(app: &mut App) -> Outcome {
    with_page(app, |page| {
        page.set_cursor(page.cursor);
        page.change(|page| page.entries.iter_mut().for_each(|entry| entry.set_open(true)));
    })?;
    read_current(app)
}

pub fn fold_all(app: &mut App) -> Outcome {
    app.jobs.abandon_view();
    with_page(app, |page| {
        page.change(|page| page.entries.iter_mut().for_each(|entry| entry.set_open(false)));
    })
}

/// The quotes and signatures of every message.
pub fn toggle_quotes(app: &mut App) -> Outcome {
    let view = app.view::<Conversation>()?;
    let hides = view.wash.switched.get(&Treatment::HideCitation) != Some(&true);
    let switch = |wash: &mut Wash| {
        wash.open_folds.clear();
        wash.switched
            .extend([Treatment::HideCitation, Treatment::HideSignature].map(|it| (it, hides)));
    };
    switch(&mut view.wash);
    for pane in view.page.entries.iter_mut().filter_map(|entry| entry.pane.as_mut()) {
        switch(&mut pane.wash);
        pane.document.columns = 0;
    }
    read_current(app)
}

pub fn to_button(app: &mut App, direction: Direction) -> Outcome {
    if !with_page(app, |page| page.go_to_button(direction))? {
        return Err("The open messages have no links or attachments".into());
    }
    links::describe(app)
}

/// Presses the selected button, or with none folds or unfolds.
pub fn press(app: &mut App) -> Outcome {
    let button = app.pane().ok().and_then(|pane| pane.selected_button());
    let action = match button.map(|button| button.action.clone()) {
        None => return toggle_fold(app),
        Some(action) => action,
    };
    let page = &app.view::<Conversation>()?.page;
    let named = |id: &str| {
        page.entries.iter().position(|it| it.article.overview.message_id() == bracketed(id))
    };
    if let Action::Follow(Link::MessageId(id) | Link::AddressOrId(id)) = &action
        && let Some(index) = named(id)
    {
        return with_page(app, |page| {
            page.entries[index].set_open(true);
            page.go_to(index);
        });
    }
    match action {
        Action::Follow(Link::AddressOrId(address)) => {
            links::press(app, Action::Follow(Link::Mail(address)))
        }
        // These are shown in a summary, which the conversation would cover.
        Action::Follow(Link::MessageId(_) | Link::Group(_)) => {
            super::close(app)?;
            links::press(app, action)
        }
        _ => links::press(app, action),
    }
}

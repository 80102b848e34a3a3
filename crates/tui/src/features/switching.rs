//! Having several summaries open, and going between them.

use topi_model::text::fitted;

use super::sticky;
use crate::app::App;
use crate::error::Outcome;
use crate::keymap::{Mode, Topic, commands};
use crate::visit::Visit;

/// `g` is for the group list.
const KEYS: &str = "123456789abcdefhijklmnoprstuvwxyz";
const NAME_COLUMNS: usize = 30;

pub const SWITCHING: Topic = Topic {
    title: "Several things at once",
    modes: &[Mode::Group, Mode::Summary, Mode::Sticky],
    commands: commands! {
        "switch" ["C-x b"] "switch-to-buffer" "To the groups, an open summary or a sticky article" => switch;
    },
};

#[derive(Default)]
pub struct State {
    /// The summary that was last left, if the settings keep that.
    pub dead: Option<Visit>,
}

#[derive(Clone, Copy)]
enum Place {
    Groups,
    /// Among those put aside, and then those on the screen.
    Summary(usize),
    Sticky(usize),
    Dead,
}

fn switch(app: &mut App) -> Outcome {
    let visits = app.parked.iter().chain(&app.visits).enumerate();
    let summaries = visits.map(|(index, visit)| (Place::Summary(index), visit.name(&app.groups)));
    let stickies = app.features.sticky.buried.iter().enumerate();
    let stickies =
        stickies.map(|(index, it)| (Place::Sticky(index), format!("sticky: {}", it.name)));
    let dead = app
        .features
        .switching
        .dead
        .iter()
        .map(|it| (Place::Dead, format!("left: {}", it.name(&app.groups))));
    let mut places = vec![("g".to_owned(), Place::Groups, "the groups".to_owned())];
    let others = KEYS.chars().zip(summaries.chain(stickies).chain(dead));
    places.extend(
        others.map(|(key, (place, name))| (key.into(), place, fitted(&name, NAME_COLUMNS))),
    );
    let listed = places.clone();
    let choices: Vec<(&str, &str)> =
        listed.iter().map(|(key, _, name)| (&key[..], &name[..])).collect();
    app.choose("Switch to", &choices, move |app, key| {
        let chosen = places.iter().find(|(own, ..)| *own == key.to_lowercase());
        match chosen {
            Some(&(_, place, _)) => go_to(app, place),
            None => Ok(()),
        }
    })
}

fn go_to(app: &mut App, place: Place) -> Outcome {
    // This fails if no sticky article is on the screen.
    sticky::bury(app).ok();
    app.jobs.abandon_view();
    if !matches!(place, Place::Sticky(_)) {
        app.parked.append(&mut app.visits);
    }
    match place {
        Place::Summary(index) if index < app.parked.len() => {
            let visit = app.parked.remove(index);
            app.resume(visit)
        }
        Place::Dead => app.features.switching.dead.take().map_or(Ok(()), |visit| app.resume(visit)),
        Place::Sticky(index) => {
            let sticky = app.features.sticky.buried.remove(index);
            app.open_view(sticky)
        }
        _ => Ok(()),
    }
}

//! Having several summaries open, and going between them.

use topi_model::GroupId;

use super::{Kept, name_of, sticky};
use crate::app::{App, Outcome};
use crate::commands::{Mode, Topic, commands};
use crate::draw::fitted;
use crate::visit::{Origin, Visit};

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

fn is_of(visit: &Visit, group: GroupId) -> bool {
    matches!(visit.origin, Origin::Group(id, _) | Origin::Virtual(id, _) if id == group)
}

impl Kept {
    /// Whether a summary of the group is put aside.
    pub fn is_open(&self, group: GroupId) -> bool {
        self.parked.iter().any(|visit| is_of(visit, group))
    }

    pub fn take_parked(&mut self, group: GroupId) -> Option<Visit> {
        let place = self.parked.iter().rposition(|visit| is_of(visit, group))?;
        Some(self.parked.remove(place))
    }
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
    let visits = app.handling.parked.iter().chain(&app.visits).enumerate();
    let summaries = visits.map(|(index, visit)| (Place::Summary(index), name_of(app, visit)));
    let stickies = app.handling.sticky.iter().enumerate();
    let stickies =
        stickies.map(|(index, it)| (Place::Sticky(index), format!("sticky: {}", it.name)));
    let dead =
        app.handling.dead.iter().map(|it| (Place::Dead, format!("left: {}", name_of(app, it))));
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
        chosen.map_or(Ok(()), |&(_, place, _)| go_to(app, place))
    })
}

fn go_to(app: &mut App, place: Place) -> Outcome {
    // This fails if no sticky article is on the screen.
    sticky::bury(app).ok();
    app.jobs.abandon_view();
    if !matches!(place, Place::Sticky(_)) {
        app.handling.parked.append(&mut app.visits);
    }
    match place {
        Place::Summary(index) if index < app.handling.parked.len() => {
            let visit = app.handling.parked.remove(index);
            app.resume(visit)
        }
        Place::Dead => app.handling.dead.take().map_or(Ok(()), |visit| app.resume(visit)),
        Place::Sticky(index) => {
            let sticky = app.handling.sticky.remove(index);
            app.open_view(sticky)
        }
        _ => Ok(()),
    }
}

//! Answering an invitation.

use topi_compose::Enclosure;
use topi_display::calendar::{Answer, Calendar};

use super::compose::{ask_for_address, reply_with_part};
use super::mime::part;
use crate::app::App;
use crate::document::Action;
use crate::error::Outcome;

pub fn choose_answer(app: &mut App) -> Outcome {
    app.with_pane(|app| {
        let part_of = |action: &Action| {
            if let Action::Answer(number, _) = action { Some(*number) } else { None }
        };
        let number = app.pane()?.document.buttons.iter().find_map(|button| part_of(&button.action));
        let number = number.ok_or("No invitation is shown")?;
        let choices = [("a", "accept"), ("t", "tentative"), ("d", "decline")];
        app.choose("Answer", &choices, move |app, key| {
            let chosen = match &*key.to_lowercase() {
                "a" => Answer::Accepted,
                "t" => Answer::Tentative,
                _ => Answer::Declined,
            };
            answer(app, number, chosen)
        })
    })
}

/// The answer goes to the review screen, and is sent from there.
pub fn answer(app: &mut App, number: usize, answer: Answer) -> Outcome {
    let (client, pane) = (app.client.clone(), app.pane()?);
    let server = client.mirror.known_group(pane.id.group)?.name.server;
    let sender = client.identities.sender(Some(&server), Some(&pane.message.head()));
    let sender = match sender {
        Ok(sender) => sender.address,
        Err(unknown) => {
            return ask_for_address(app, &unknown, move |app| self::answer(app, number, answer));
        }
    };
    // The answer is for an attendee of this account, and never of another.
    let account =
        client.identities.account_for(&sender, Some(&server)).filter(|it| it.is_separate());
    let others = account.map_or_else(|| client.identities.own_addresses(), |it| it.addresses());
    let mut own = [vec![sender], others].concat();
    own.retain(|address| !address.is_empty());
    let calendar = Calendar::parse(&part(&pane.message, number)?.text())
        .ok_or("The invitation cannot be read")?;
    let (id, reply) = (pane.id, calendar.reply(answer, &own, jiff::Timestamp::now())?);
    let enclosure = Enclosure {
        name: "reply.ics".into(),
        mime_type: "text/calendar; method=REPLY".into(),
        content: reply.calendar.into(),
    };
    reply_with_part(app, id, &reply.organizer, &reply.subject, &reply.text, enclosure)
}

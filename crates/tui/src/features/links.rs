//! Pressing the buttons in an article, by key or by mouse.

use std::process::Command;

use topi_core::services::scripts::json;
use topi_display::links::Link;
use topi_model::mail::Mailbox;

use super::compose::write_to;
use super::mime::viewers::launch;
use super::referring::{follow_url, show_message_id};
use super::{invitations, mime};
use crate::app::App;
use crate::choices::Show;
use crate::document::{Action, Button};
use crate::error::Outcome;
use crate::jobs::Kind;

pub fn press_selected(app: &mut App) -> Outcome {
    match app.pane()?.selected_button().map(|button| button.action.clone()) {
        Some(action) => press(app, action),
        None => Ok(()),
    }
}

pub fn press(app: &mut App, action: Action) -> Outcome {
    match action {
        Action::Part(number) => mime::act_on(app, number, mime::press),
        Action::Follow(Link::Url(url)) => follow_url(app, url),
        Action::Follow(link) => follow(app, link),
        Action::Answer(number, answer) => invitations::answer(app, number, answer),
        Action::NextAlternative => mime::next_alternative(app),
        Action::Fold(fold) => {
            let open = &mut app.pane()?.wash.open_folds;
            if !open.remove(&fold) {
                open.insert(fold);
            }
            app.lay_out_again()
        }
    }
}

fn selected_link(app: &mut App) -> Outcome<Option<Link>> {
    Ok(match app.pane()?.selected_button() {
        Some(Button { action: Action::Follow(link), .. }) => Some(link.clone()),
        _ => None,
    })
}

/// Tells where the selected link leads, since its text need not.
pub fn describe(app: &mut App) -> Outcome {
    let Some(link) = selected_link(app)? else { return Ok(()) };
    app.say(match link {
        Link::Url(url) => format!("RET opens {url}"),
        Link::Mail(address) => format!("RET writes to {}", address.trim_start_matches("mailto:")),
        Link::MessageId(id) => format!("RET shows the article <{id}>"),
        Link::AddressOrId(text) => format!("RET asks what {text} is"),
        Link::Group(name) => format!("RET enters {name}"),
        Link::Man { page, section } => format!("RET shows the manual page {page}({section})"),
        Link::Info(node) => format!("RET shows the Info node {node}"),
        Link::Function(name, _) => format!("RET calls {name}"),
    });
    Ok(())
}

/// Opens a web address in the browser, or follows a `mailto:` or `news:` one.
pub fn open_url(app: &mut App, url: &str) -> Outcome {
    follow(app, Link::from_url(url).ok_or_else(|| format!("topi does not open {url}"))?)
}

fn read_manual(app: &mut App, program: &str, arguments: &[String]) -> Outcome {
    let mut command = Command::new(program);
    command.args(arguments);
    app.hand_over(command, |_, outcome| outcome)
}

fn follow(app: &mut App, link: Link) -> Outcome {
    match link {
        Link::Url(url) => launch(app, app.client.viewers.browser(&url)),
        Link::Mail(address) => write_to(app, &address),
        Link::MessageId(id) => show_message_id(app, &id),
        Link::AddressOrId(text) => {
            let choices = [("a", "an address"), ("m", "a Message-ID")];
            app.choose(format!("{text} is"), &choices, |app, key| {
                follow(
                    app,
                    if key.eq_ignore_ascii_case("a") {
                        Link::Mail(text)
                    } else {
                        Link::MessageId(text)
                    },
                )
            })
        }
        Link::Group(name) => app.enter(app.groups.named(&name)?.id, None, Show::Summary),
        Link::Man { page, section } => read_manual(app, "man", &[section, page]),
        Link::Info(node) => read_manual(app, "info", &[node]),
        Link::Function(name, groups) => app.start(
            Kind::Ask,
            "Following",
            move |client, task| {
                client.scripts.call_function(
                    &name,
                    &Vec::from_iter(groups.iter().map(|it| json!(it))),
                    task,
                )
            },
            |app, result| result.as_str().map_or(Ok(()), |url| open_url(app, url)),
        ),
    }
}

pub fn refer(app: &mut App) -> Outcome {
    match selected_link(app)? {
        Some(Link::MessageId(id) | Link::AddressOrId(id) | Link::Mail(id)) => {
            show_message_id(app, &id)
        }
        _ => Err("TAB to a Message-ID first".into()),
    }
}

pub fn mail(app: &mut App) -> Outcome {
    let address = match selected_link(app)? {
        Some(Link::Mail(address) | Link::AddressOrId(address) | Link::MessageId(address)) => {
            address
        }
        _ => Mailbox::parse_author(&app.pane()?.message.head().address_text("from")).address,
    };
    write_to(app, &address)
}

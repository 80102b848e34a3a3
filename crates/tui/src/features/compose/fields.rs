//! Changing recipients, attachments and security on the review screen.

use std::collections::HashSet;

use topi_compose::addresses::format_mailbox;
use topi_compose::when::parse_when;
use topi_compose::{ATTACH, MARKUP, REMIND, UUENCODE};
use topi_core::{Client, Task};
use topi_crypto::{Method, Protection};
use topi_query::Completion;
use topi_query::words::fold;

use super::review::change;
use super::screen::ReviewScreen;
use super::{State, accounts, header, set_header};
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::prompts::path_prompt;

const MAX_CHOICES: usize = 200;
const LOOKED_UP_LETTERS: usize = 3;

pub const FIELDS: Topic = Topic {
    title: "Headers and attachments",
    modes: &[Mode::Message],
    commands: commands! {
        "set-to" ["t", "C-c C-f C-t"] "message-goto-to" "Change To; TAB completes addresses" => |app| edit_people(app, "To");
        "set-cc" ["c", "C-c C-f C-c"] "message-goto-cc" "Change Cc" => |app| edit_people(app, "Cc");
        "set-bcc" ["b", "C-c C-f C-b"] "message-goto-bcc" "Change Bcc" => |app| edit_people(app, "Bcc");
        "set-from" ["f", "C-c C-f C-o"] "message-goto-from" "Change From; TAB offers your addresses" => |app| edit(app, "From", own_addresses);
        "next-account" ["A"] "" "Write as the next account: its From, way out and copy" => accounts::next_account;
        "set-way-out" ["v"] "" "Send it through another account's server" => |app| accounts::choose_way(app, "Send through");
        "toggle-markdown" ["M"] "" "Send the text as Markdown, with HTML beside it, or not" => toggle_markdown;
        "set-reminder" ["r"] "" "Be reminded if nobody has answered by some time" => set_reminder;
        "set-subject" ["s", "C-c C-f C-s"] "message-goto-subject" "Change the subject" => |app| edit(app, "Subject", |_, _| offer(0, []));
        "set-newsgroups" ["n", "C-c C-f C-n"] "message-goto-newsgroups" "Change Newsgroups" => |app| edit(app, "Newsgroups", newsgroups);
        "set-followup-to" ["F", "C-c C-f C-f"] "message-goto-followup-to" "Change Followup-To" => |app| edit(app, "Followup-To", newsgroups);
        "set-gcc" ["g"] "" "Change the groups that get your copy" => |app| edit(app, "Gcc", writable_groups);
        "attach" ["a", "C-c C-a"] "mml-attach-file" "Attach a file" => attach;
        "detach" ["d"] "" "Remove an attachment" => detach;
    },
};

pub const SECURITY: Topic = Topic {
    title: "Signing and encrypting",
    modes: &[Mode::Message],
    commands: commands! {
        "security" ["p"] "" "Choose whether to sign and encrypt" => choose_protection;
        "sign-pgp-mime" ["C-c RET s p"] "mml-secure-message-sign-pgpmime" "Sign with PGP/MIME" => |app| sign(app, Method::PgpMime);
        "sign-pgp-inline" ["C-c RET s o"] "mml-secure-message-sign-pgp" "Sign with inline PGP" => |app| sign(app, Method::PgpInline);
        "sign-smime" ["C-c RET s s"] "mml-secure-message-sign-smime" "Sign with S/MIME" => |app| sign(app, Method::Smime);
        "encrypt-pgp-mime" ["C-c RET c p"] "mml-secure-message-encrypt-pgpmime" "Encrypt and sign with PGP/MIME; C-u: unsigned" => |app| encrypt(app, Method::PgpMime);
        "encrypt-pgp-inline" ["C-c RET c o"] "mml-secure-message-encrypt-pgp" "Encrypt and sign with inline PGP; C-u: unsigned" => |app| encrypt(app, Method::PgpInline);
        "encrypt-smime" ["C-c RET c s"] "mml-secure-message-encrypt-smime" "Encrypt and sign with S/MIME; C-u: unsigned" => |app| encrypt(app, Method::Smime);
        "unsecure" ["C-c RET C-n"] "mml-unsecure-message" "Neither sign nor encrypt" => |app| protect(app, None);
    },
};

pub const BINARY: Topic = Topic {
    title: "Posting a file",
    modes: &[Mode::UuPost],
    commands: commands! {
        "choose-binary" ["C-c TAB"] "gnus-uu-post-insert-binary-in-article" "Choose the file to post" => choose_binary;
    },
};

fn offer(start: usize, choices: impl IntoIterator<Item = String>) -> Completion {
    Completion { start, choices: choices.into_iter().take(MAX_CHOICES).collect() }
}

/// Completes the last item of a list to those that hold it.
fn last_item(typed: &str, known: impl Iterator<Item = String>) -> Completion {
    let item = typed.rsplit(',').next().unwrap_or(typed).trim_start();
    let wanted = fold(item);
    offer(typed.len() - item.len(), known.filter(|choice| fold(choice).contains(&*wanted)))
}

fn people(app: &App, typed: &str) -> Completion {
    let State { people, written_to, looked_up, .. } = &app.features.compose;
    let mut offered = HashSet::new();
    let all = people.iter().take(*written_to).chain(looked_up.values().flatten()).chain(people);
    last_item(typed, all.filter(|person| offered.insert(*person)).cloned())
}

/// Asks the contacts command in the background, once for the start of each name.
fn look_up(app: &mut App, prompt: &mut Prompt) {
    let item = prompt.editor.before_cursor().rsplit(',').next().unwrap_or_default();
    let start: String = item.trim_start().chars().take(LOOKED_UP_LETTERS).collect();
    let is_due = start.chars().count() == LOOKED_UP_LETTERS
        && app.client.config.contacts.command.is_some()
        && !app.features.compose.looked_up.contains_key(&start);
    if is_due {
        app.features.compose.looked_up.insert(start.clone(), Vec::new());
        let work = |client: &Client, task: &Task| {
            Ok((client.contacts.people_from_command(&start, task)?, start))
        };
        let started = app.start(Kind::Quiet, "", work, |app, (people, start)| {
            app.features
                .compose
                .looked_up
                .insert(start, people.iter().map(format_mailbox).collect());
            Ok(())
        });
        app.report(started);
    }
}

/// Has TAB complete addresses.
pub fn for_people(prompt: Prompt) -> Prompt {
    prompt.completing(people).on_change(look_up)
}

fn own_addresses(app: &App, _: &str) -> Completion {
    offer(0, app.client.identities.senders().iter().map(format_mailbox))
}

fn set_reminder(app: &mut App) -> Outcome {
    let submit = |app: &mut App, text: &str| {
        if !text.trim().is_empty() {
            parse_when(text, &jiff::ZonedDateTime::now()).map_err(|error| error.to_string())?;
        }
        set_header(app, REMIND, text)
    };
    let current = header(app, REMIND)?.unwrap_or_default();
    let mut prompt = Prompt::new("Remind me if unanswered by", "reminder", submit).text(&current);
    prompt.hints = &[("3d 1w", "after sending"), ("fri 9:00", "a day"), ("RET", "alone: never")];
    prompt.open(app)
}

fn toggle_markdown(app: &mut App) -> Outcome {
    change(app, |draft| draft.set_markdown(draft.get(MARKUP).is_none_or(|it| it == "plain")))
}

fn newsgroups(app: &App, typed: &str) -> Completion {
    last_item(
        typed,
        app.groups.all().iter().filter(|it| it.is_news()).map(|it| it.name.name.clone()),
    )
}

fn writable_groups(app: &App, typed: &str) -> Completion {
    last_item(
        typed,
        app.groups.all().iter().filter(|it| it.is_writable()).map(|it| it.name.to_string()),
    )
}

fn header_prompt(app: &mut App, name: &'static str) -> Outcome<Prompt> {
    let value = header(app, name)?.unwrap_or_default();
    Ok(Prompt::new(name, name, move |app, text| set_header(app, name, text)).text(&value))
}

fn edit(app: &mut App, name: &'static str, complete: fn(&App, &str) -> Completion) -> Outcome {
    header_prompt(app, name)?.completing(complete).open(app)
}

fn edit_people(app: &mut App, name: &'static str) -> Outcome {
    for_people(header_prompt(app, name)?).open(app)
}

fn ask_for_file(app: &mut App, label: &str, put: fn(&mut topi_compose::Draft, &str)) -> Outcome {
    let submit = move |app: &mut App, path: &str| {
        if path.trim().is_empty() {
            Err("Type a path".into())
        } else {
            change(app, |draft| put(draft, path))
        }
    };
    path_prompt(app, label, submit).open(app)
}

fn attach(app: &mut App) -> Outcome {
    ask_for_file(app, "Attach", |draft, path| draft.add(ATTACH, path))
}

pub fn choose_binary(app: &mut App) -> Outcome {
    ask_for_file(app, "File to post", |draft, path| draft.set(UUENCODE, path))
}

fn detach(app: &mut App) -> Outcome {
    let draft = &app.view::<ReviewScreen>()?.writing.draft;
    let places: Vec<usize> = draft.attachments().iter().map(|it| it.index).collect();
    let remove =
        |app: &mut App, place: usize| change(app, |draft| drop(draft.headers.remove(place)));
    match places[..] {
        [] => Err("Nothing is attached".into()),
        [only] => remove(app, only),
        _ => Prompt::new(
            format!("Remove attachment (1-{})", places.len()),
            "part",
            move |app, text| {
                let index =
                    text.trim().parse::<usize>().ok().and_then(|number| number.checked_sub(1));
                remove(
                    app,
                    *index
                        .and_then(|index| places.get(index))
                        .ok_or("Type the number of an attachment")?,
                )
            },
        )
        .open(app),
    }
}

fn protect(app: &mut App, how: Option<Protection>) -> Outcome {
    change(app, |draft| draft.protect(how))
}

fn sign(app: &mut App, method: Method) -> Outcome {
    protect(app, Some(Protection { method, sign: true, encrypt: false }))
}

fn encrypt(app: &mut App, method: Method) -> Outcome {
    protect(app, Some(Protection { method, sign: !app.typing.prefix.is_given(), encrypt: true }))
}

fn choose_protection(app: &mut App) -> Outcome {
    let usual = app.client.config.crypto.method;
    let method = app.view::<ReviewScreen>()?.review.protection.map_or(usual, |how| how.method);
    let choices = [("s", "sign"), ("e", "encrypt"), ("b", "both"), ("n", "neither")];
    app.choose(format!("Security, with {}", method.title()), &choices, move |app, key| {
        let key = key.to_lowercase();
        protect(
            app,
            (key != "n").then(|| Protection { method, sign: key != "e", encrypt: key != "s" }),
        )
    })
}

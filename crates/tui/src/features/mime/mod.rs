//! Showing and acting on the parts of an article.

mod rewriting;
pub mod viewers;

use topi_core::services::attachments::{has_document, is_document};
use topi_core::services::viewers::File;
use topi_core::{Client, Task};
use topi_mime::{Message, Part, Section};
use topi_model::mail::{Charset, charset};
use topi_query::Completion;

use super::crypto::import_keys;
use super::invitations;
use super::saving::parts::{save, save_attachments};
use super::washing::change;
use crate::app::App;
use crate::document::{Action, PartView, can_show};
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;

pub const PARTS: Topic = Topic {
    title: "Parts and attachments",
    modes: &[Mode::Summary],
    commands: commands! {
        "view-part" ["K v", "b"] "gnus-article-view-part" "Show or hide a part, or open it; N: part N" => |app| with_part(app, view);
        "save-part" ["K o"] "gnus-article-save-part" "Save an attachment; N: part N" => |app| with_part(app, save);
        "save-attachments" ["X m"] "gnus-summary-save-parts" "Save every attachment in a folder; C-u: by type" => save_attachments;
        "open-part" ["K e"] "gnus-article-view-part-externally" "Open a part with its mailcap viewer" => |app| with_part(app, viewers::open);
        "inline-part" ["K i"] "gnus-article-inline-part" "Show a part as text, unpacked; C-u: as it is" => inline;
        "copy-part" ["K c"] "gnus-article-copy-part" "Show a part's text on a page of its own" => |app| with_part(app, page);
        "pipe-part" ["K |"] "gnus-article-pipe-part" "Give a part to a command" => |app| with_part(app, viewers::pipe);
        "strip-part" ["K O"] "gnus-article-save-part-and-strip" "Save a part, and take it out of the article" => |app| with_part(app, rewriting::strip);
        "replace-part" ["K r"] "gnus-article-replace-part" "Put a file in the place of a part" => |app| with_part(app, rewriting::replace);
        "delete-part" ["K d"] "gnus-article-delete-part" "Delete a part from the article" => |app| with_part(app, rewriting::delete);
        "browse-html" ["K H"] "gnus-article-browse-html-article" "Open the HTML in a browser; C-u: with no headers" => viewers::browse_html;
        "next-alternative" ["K t"] "" "Switch between the plain text and the HTML" => next_alternative;
        "toggle-buttons" ["K b"] "gnus-summary-display-buttonized" "Show a button for every part" => |app| change(app, |pane| pane.wash.all_buttons ^= true);
        "always-buttons" ["M-t"] "gnus-summary-toggle-display-buttonized" "The same from now on, or stop that" => always_buttons;
        "view-all-parts" ["W M v"] "gnus-mime-view-all-parts" "Show every part that topi can show" => view_all;
        "complete-article" ["A C"] "gnus-summary-show-complete-article" "Fetch the attachments left on the server" => |app| app.with_pane(|app| app.complete_pane(|_| Ok(())));
        "repair-multipart" ["K m"] "gnus-summary-repair-multipart" "Find parts that the headers do not declare" => rewriting::repair;
        "answer-invitation" ["K a"] "" "Accept or decline the invitation" => invitations::choose_answer;
    },
};

pub const ON_BUTTON: Topic = Topic {
    title: "On an attachment",
    modes: &[Mode::Button],
    commands: commands! {
        "press-button" ["RET"] "gnus-article-press-button" "Show or hide it, else open it, else save it" => |app| with_part(app, press);
        "save-this-part" ["o"] "gnus-mime-save-part" "Save it" => |app| with_part(app, save);
        "view-this-part" ["v", "M-RET"] "gnus-mime-view-part" "Choose how to view it" => |app| with_part(app, choose_viewer);
        "open-this-part" ["e"] "gnus-mime-view-part-externally" "Open it with its mailcap viewer" => |app| with_part(app, viewers::open);
        "show-this-part" ["E"] "gnus-mime-view-part-internally" "Show it here, as text if there is no other way" => |app| with_part(app, show_here);
        "view-as-type" ["t"] "gnus-mime-view-part-as-type" "View it as another type" => |app| with_part(app, view_as_type);
        "view-in-charset" ["C"] "gnus-mime-view-part-as-charset" "Show it in another charset" => |app| with_part(app, view_in_charset);
        "inline-this-part" ["i"] "gnus-mime-inline-part" "Show it as text, unpacked; C-u: as it is" => inline;
        "copy-this-part" ["c"] "gnus-mime-copy-part" "Show its text on a page of its own" => |app| with_part(app, page);
        "pipe-this-part" ["|"] "gnus-mime-pipe-part" "Give it to a command" => |app| with_part(app, viewers::pipe);
        "print-this-part" ["p"] "gnus-mime-print-part" "Print it" => |app| with_part(app, viewers::print);
        "strip-this-part" ["C-o"] "gnus-mime-save-part-and-strip" "Save it, and take it out of the article" => |app| with_part(app, rewriting::strip);
        "replace-this-part" ["r"] "gnus-mime-replace-part" "Put a file in its place" => |app| with_part(app, rewriting::replace);
        "delete-this-part" ["d"] "gnus-mime-delete-part" "Delete it from the article" => |app| with_part(app, rewriting::delete);
        "act-on-part" ["."] "gnus-mime-action-on-part" "Choose what to do with it" => |app| with_part(app, choose_action);
    },
};

/// A command for the part of that number, in the article that is shown.
pub type OnPart = fn(&mut App, usize) -> Outcome;

pub fn part(message: &Message, number: usize) -> Outcome<Part<'_>> {
    message.part(number).ok_or_else(|| format!("There is no part {number}").into())
}

/// Fetches first what was left on the server.
pub fn act_on(app: &mut App, number: usize, action: OnPart) -> Outcome {
    part(&app.pane()?.message, number)?;
    app.complete_pane(move |app| action(app, number))
}

/// The part that the prefix names, or the selected one, or the only one; failing that, asks.
pub fn with_part(app: &mut App, action: OnPart) -> Outcome {
    let given = app.typing.prefix.number().map(|number| number.unsigned_abs() as usize);
    app.with_pane(move |app| {
        let pane = app.pane()?;
        let number_of =
            |action: &Action| if let Action::Part(number) = action { Some(*number) } else { None };
        let mut candidates =
            Vec::from_iter(pane.document.buttons.iter().filter_map(|it| number_of(&it.action)));
        if candidates.is_empty() {
            let parts = pane.message.parts().zip(1..);
            candidates.extend(
                parts.filter(|it| !it.0.mime_type().ends_with("-signature")).map(|it| it.1),
            );
        }
        if let Some(number) =
            given.or(pane.selected_part()).or((candidates.len() == 1).then(|| candidates[0]))
        {
            return act_on(app, number, action);
        }
        let numbers: Vec<String> = candidates.iter().map(usize::to_string).collect();
        let submit = move |app: &mut App, text: &str| {
            act_on(app, text.trim().parse().map_err(|_| "Type the number of a part")?, action)
        };
        Prompt::new(format!("Part ({})", numbers.join(", ")), "part", submit).open(app)
    })
}

/// What makes a file of the part, on a job's thread. It has the type that the part is viewed as.
pub fn file_of(
    app: &mut App,
    number: usize,
) -> Outcome<impl Fn(&Client) -> topi_core::Result<File> + Clone + Send + use<>> {
    let pane = app.pane()?;
    let message = pane.message.clone();
    let chosen_type = pane.wash.parts.get(&number).and_then(|view| view.mime_type.clone());
    Ok(move |client: &Client| {
        let file = client.viewers.file_of_part(&message, number)?;
        Ok(File { mime_type: chosen_type.clone().unwrap_or(file.mime_type), ..file })
    })
}

fn set_view(app: &mut App, number: usize, edit: impl FnOnce(&mut PartView)) -> Outcome {
    let wash = &mut app.pane()?.wash;
    wash.raw = false;
    edit(wash.parts.entry(number).or_default());
    app.lay_out_again()
}

/// Whether topi shows the part itself, so that it needs no viewer.
fn is_built_in(app: &mut App, number: usize) -> Outcome<bool> {
    let pane = app.pane()?;
    Ok(can_show(
        part(&pane.message, number)?,
        &pane.wash.parts.get(&number).cloned().unwrap_or_default(),
    ))
}

/// A message that was attached as a file, with no type that says so.
fn is_message_file(part: Part) -> bool {
    let name = part.file_name().unwrap_or_default().to_lowercase();
    (name.ends_with(".eml") || name.ends_with(".msg")) && has_document(part)
}

/// Shows or hides the part, or else gives it to its viewer, or else does `otherwise`.
fn view_or(app: &mut App, number: usize, otherwise: OnPart) -> Outcome {
    if is_built_in(app, number)? {
        let is_shown = app.pane()?.document.shown_parts.contains(&number);
        set_view(app, number, |view| view.is_shown = Some(!is_shown))
    } else if is_message_file(part(&app.pane()?.message, number)?) {
        show_as_text(app, number)
    } else {
        viewers::view(app, number, otherwise)
    }
}

fn view(app: &mut App, number: usize) -> Outcome {
    view_or(app, number, |_, number| {
        Err(format!("Part {number} is not text, and mailcap has no viewer for it; K o saves it")
            .into())
    })
}

pub fn press(app: &mut App, number: usize) -> Outcome {
    if part(&app.pane()?.message, number)?.mime_type() == "application/pgp-keys" {
        return import_keys(app);
    }
    view_or(app, number, save)
}

fn show_here(app: &mut App, number: usize) -> Outcome {
    if is_built_in(app, number)? {
        set_view(app, number, |view| view.is_shown = Some(true))
    } else {
        show_as_text(app, number)
    }
}

fn view_all(app: &mut App) -> Outcome {
    app.with_pane(|app| {
        app.complete_pane(|app| {
            change(app, |pane| {
                for (part, number) in pane.message.parts().zip(1..) {
                    let view = pane.wash.parts.entry(number).or_default();
                    view.is_shown = Some(can_show(part, view));
                }
            })
        })
    })
}

pub fn next_alternative(app: &mut App) -> Outcome {
    app.with_pane(|app| {
        let pane = app.pane()?;
        let sections = pane.message.sections();
        if !sections.iter().any(|(_, section)| matches!(section, Section::Alternative(_))) {
            return Err("The article has only this form".into());
        }
        // What the user has shown or hidden of the forms would override the choice.
        for (number, section) in sections {
            if matches!(section, Section::Text(_) | Section::Alternative(_)) {
                pane.wash.parts.entry(number).and_modify(|view| view.is_shown = None);
            }
        }
        (pane.top, pane.button, pane.wash.raw) = (0, None, false);
        pane.wash.turns += 1;
        app.lay_out_again()
    })
}

fn always_buttons(app: &mut App) -> Outcome {
    app.usual_wash.all_buttons ^= true;
    let has_all = app.usual_wash.all_buttons;
    app.say(if has_all {
        "Every part has a button from now on"
    } else {
        "Only attachments have buttons"
    });
    change(app, move |pane| pane.wash.all_buttons = has_all)
}

fn completion(choices: &[&str], typed: &str) -> Completion {
    let fitting = choices.iter().filter(|choice| choice.contains(&typed.to_lowercase()));
    Completion { start: 0, choices: fitting.map(|choice| choice.to_string()).collect() }
}

pub fn ask_for_charset(
    app: &mut App,
    then: impl Fn(&mut App, String) -> Outcome + 'static,
) -> Outcome {
    const USUAL: [&str; 15] = [
        "utf-8",
        "windows-1250",
        "windows-1251",
        "windows-1252",
        "iso-8859-2",
        "iso-8859-7",
        "iso-8859-15",
        "koi8-r",
        "gbk",
        "big5",
        "shift_jis",
        "euc-jp",
        "iso-2022-jp",
        "euc-kr",
        "utf-16",
    ];
    let submit = move |app: &mut App, text: &str| {
        Charset::from_label(text).ok_or_else(|| format!("There is no charset \"{text}\""))?;
        then(app, text.trim().into())
    };
    Prompt::new("Charset", "charset", submit)
        .completing(|_, typed| completion(&USUAL, typed))
        .open(app)
}

fn view_in_charset(app: &mut App, number: usize) -> Outcome {
    ask_for_charset(app, move |app, charset| {
        let mime_type = (!is_built_in(app, number)?).then(|| "text/plain".to_owned());
        set_view(app, number, |view| {
            let mime_type = mime_type.or(view.mime_type.take());
            *view =
                PartView { is_shown: Some(true), charset: Some(charset), mime_type, text: None };
        })
    })
}

fn view_as_type(app: &mut App, number: usize) -> Outcome {
    const USUAL: [&str; 7] = [
        "text/plain",
        "text/html",
        "text/x-diff",
        "text/calendar",
        "image/png",
        "image/jpeg",
        "application/pdf",
    ];
    let submit = move |app: &mut App, text: &str| {
        let mime_type = Some(text.trim().to_lowercase()).filter(|it| it.contains('/'));
        let mime_type = mime_type.ok_or("A type is written like text/plain")?;
        let pane = app.pane()?;
        pane.wash
            .parts
            .insert(number, PartView { mime_type: Some(mime_type), ..PartView::default() });
        pane.document.shown_parts.remove(&number);
        view(app, number)
    };
    Prompt::new("View as type", "type", submit)
        .completing(|_, typed| completion(&USUAL, typed))
        .open(app)
}

/// Whether a compressed part is unpacked.
#[derive(Clone, Copy, PartialEq)]
enum Content {
    AsItIs,
    Unpacked,
}

/// Runs `then` with the name and the text of a part.
fn with_text(
    app: &mut App,
    number: usize,
    content: Content,
    then: impl FnOnce(&mut App, String, String) -> Outcome + Send + 'static,
) -> Outcome {
    let file = file_of(app, number)?;
    let work = move |client: &Client, task: &Task| {
        let file = file(client)?;
        if content == Content::Unpacked
            && !file.mime_type.starts_with("text/")
            && is_document(&file.content)
        {
            let preview = client.attachments.preview_of(&file.content, task)?;
            return Ok((file.name, [preview.text, preview.problem].join("\n")));
        }
        let (name, label) = (file.name.clone(), file.parameters.get("charset").map(String::from));
        let bytes = if content == Content::Unpacked { file.unpacked()? } else { file.content };
        Ok((name, charset::decode(&bytes, label.as_deref(), None).replace("\r\n", "\n")))
    };
    app.start(Kind::Read, "Reading", work, |app, (name, text)| then(app, name, text))
}

fn show_text(app: &mut App, number: usize, content: Content) -> Outcome {
    with_text(app, number, content, move |app, _, text| {
        set_view(app, number, |view| (view.is_shown, view.text) = (Some(true), Some(text.into())))
    })
}

fn show_as_text(app: &mut App, number: usize) -> Outcome {
    show_text(app, number, Content::Unpacked)
}

fn inline(app: &mut App) -> Outcome {
    if app.typing.prefix.universals() > 0 && app.typing.prefix.number().is_none() {
        with_part(app, |app, number| show_text(app, number, Content::AsItIs))
    } else {
        with_part(app, show_as_text)
    }
}

fn page(app: &mut App, number: usize) -> Outcome {
    with_text(app, number, Content::Unpacked, |app, name, text| app.show_text(&name, &text))
}

fn choose(app: &mut App, number: usize, choices: &'static [(&str, &str, OnPart)]) -> Outcome {
    let labels: Vec<(&str, &str)> = choices.iter().map(|(key, label, _)| (*key, *label)).collect();
    app.choose(format!("Part {number}"), &labels, move |app, key| {
        let chosen = choices.iter().find(|(own, ..)| own.eq_ignore_ascii_case(key));
        match chosen {
            Some((_, _, action)) => action(app, number),
            None => Ok(()),
        }
    })
}

fn choose_viewer(app: &mut App, number: usize) -> Outcome {
    const VIEWERS: &[(&str, &str, OnPart)] = &[
        ("h", "here", show_here),
        ("e", "with its mailcap viewer", viewers::open),
        ("c", "with a command", viewers::open_with),
    ];
    choose(app, number, VIEWERS)
}

fn choose_action(app: &mut App, number: usize) -> Outcome {
    const ACTIONS: &[(&str, &str, OnPart)] = &[
        ("o", "save", save),
        ("e", "open", viewers::open),
        ("i", "show as text", show_as_text),
        ("t", "view as type", view_as_type),
        ("c", "own page", page),
        ("|", "pipe", viewers::pipe),
        ("p", "print", viewers::print),
        ("s", "save and strip", rewriting::strip),
        ("r", "replace", rewriting::replace),
        ("d", "delete", rewriting::delete),
    ];
    choose(app, number, ACTIONS)
}

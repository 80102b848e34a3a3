//! Giving a part to another program.

use topi_core::services::viewers::{File, Launch, Purpose, Viewer, WebPage};
use topi_core::typed::{command_of, command_words};
use topi_core::{Client, Task};
use topi_mime::html::RemoteContent;
use topi_model::text::{fitted, safe_line};

use super::{OnPart, file_of};
use crate::app::App;
use crate::error::{CommandError, Outcome};
use crate::jobs::Kind;
use crate::overlay::Prompt;

#[derive(Default)]
pub struct State {
    /// The folders of the files that viewers were given. They are removed when the reader ends.
    folders: Vec<topi_system::scratch::Folder>,
}

pub fn launch(app: &mut App, Launch { command, needs_terminal, folder }: Launch) -> Outcome {
    app.features.viewers.folders.extend(folder);
    if needs_terminal {
        app.hand_over(command, |_, outcome| outcome)
    } else {
        app.say("Opened in another window");
        app.start(Kind::Quiet, "", |_, _| Launch::run(command), |_, ()| Ok(()))
    }
}

fn no_viewer(mime_type: &str) -> CommandError {
    format!("mailcap has no viewer for {mime_type}").into()
}

fn launch_if_wanted(app: &mut App, name: &str, program: Launch) -> Outcome {
    let name = fitted(&safe_line(name), 36);
    app.confirm(format!("{name} may not be safe. Open it?"), |app| launch(app, program))
}

fn runnable(name: &str) -> CommandError {
    format!("{name} could run as a program, so it can only be saved").into()
}

/// Opens any content with the viewer for its `name`.
pub fn open_file(app: &mut App, name: String, content: Vec<u8>) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        let file = File::new(name, content);
        Ok((client.viewers.viewer(&file, Purpose::View, task)?, file))
    };
    app.start(Kind::Ask, "Opening", work, |app, (viewer, file)| match viewer {
        Some(Viewer::Text(text)) => app.show_text(&file.name, &text),
        Some(Viewer::Program(program)) => launch(app, *program),
        Some(Viewer::Doubtful(program)) => launch_if_wanted(app, &file.name, *program),
        Some(Viewer::Refused) => Err(runnable(&file.name)),
        None => Err(no_viewer(&file.mime_type)),
    })
}

/// Runs the part's viewer, or if it has none, `otherwise`.
fn run(app: &mut App, number: usize, purpose: Purpose, otherwise: Option<OnPart>) -> Outcome {
    let (id, file) = (app.pane()?.id, file_of(app, number)?);
    let work = move |client: &Client, task: &Task| {
        let file = file(client)?;
        Ok((client.viewers.viewer(&file, purpose, task)?, file.name, file.mime_type))
    };
    app.start(Kind::Ask, "Opening", work, move |app, (viewer, name, mime_type)| match viewer {
        Some(Viewer::Doubtful(program)) => launch_if_wanted(app, &name, *program),
        Some(Viewer::Refused) => Err(runnable(&name)),
        Some(Viewer::Program(program)) => launch(app, *program),
        Some(Viewer::Text(text)) => {
            app.change_pane_later(id, |wash| {
                let view = wash.parts.entry(number).or_default();
                (view.is_shown, view.text) = (Some(true), Some(text.into()));
            });
            Ok(())
        }
        None => match otherwise.filter(|_| app.pane().is_ok_and(|pane| pane.id == id)) {
            Some(action) => action(app, number),
            None => Err(no_viewer(&mime_type)),
        },
    })
}

pub fn view(app: &mut App, number: usize, otherwise: OnPart) -> Outcome {
    run(app, number, Purpose::View, Some(otherwise))
}

pub fn open(app: &mut App, number: usize) -> Outcome {
    run(app, number, Purpose::Open, None)
}

/// By mailcap if it knows how, and otherwise by the print command.
pub fn print(app: &mut App, number: usize) -> Outcome {
    let file = file_of(app, number)?;
    let work = move |client: &Client, task: &Task| {
        let file = file(client)?;
        match client.viewers.viewer(&file, Purpose::Print, task)? {
            Some(_) => Ok(()),
            None => client.programs.print(&file.content, task),
        }
    };
    app.start(Kind::Ask, "Printing", work, move |app, ()| {
        app.say(format!("Printed part {number}"));
        Ok(())
    })
}

/// The words are run as they are, with no shell.
fn ask_for_command(
    app: &mut App,
    label: String,
    then: impl Fn(&mut App, Vec<String>) -> Outcome + 'static,
) -> Outcome {
    let submit = move |app: &mut App, text: &str| then(app, command_words(text)?);
    Prompt::new(label, "command", submit).open(app)
}

pub fn pipe(app: &mut App, number: usize) -> Outcome {
    let file = file_of(app, number)?;
    ask_for_command(app, format!("Pipe part {number} to"), move |app, words| {
        let (file, name) = (file.clone(), words[0].clone());
        let work = move |client: &Client, task: &Task| {
            client.programs.run_filter(command_of(&words), &file(client)?.content, task)
        };
        app.start(Kind::Ask, "Piping", work, move |app, output| {
            if output.trim().is_empty() {
                app.say(format!("{name} has finished"));
                return Ok(());
            }
            app.show_text(&name, &output)
        })
    })
}

/// The command gets the terminal, and the file as its last argument.
pub fn open_with(app: &mut App, number: usize) -> Outcome {
    let file = file_of(app, number)?;
    ask_for_command(app, format!("Open part {number} with"), move |app, words| {
        let file = file.clone();
        let work = move |client: &Client, _: &Task| {
            client.viewers.launch_on_file(command_of(&words), &file(client)?)
        };
        app.start(Kind::Ask, "Opening", work, launch)
    })
}

pub fn browse_html(app: &mut App) -> Outcome {
    let prefix = &app.typing.prefix;
    let remote = if prefix.universals() > 1 { RemoteContent::Kept } else { RemoteContent::LeftOut };
    let with_headers = !prefix.is_given() || remote == RemoteContent::Kept;
    app.with_pane(move |app| {
        app.complete_pane(move |app| {
            let message = app.pane()?.message.clone();
            let work = move |client: &Client, _: &Task| {
                client.viewers.web_page(&message, with_headers, remote)
            };
            app.start(Kind::Ask, "Opening", work, move |app, page: WebPage| {
                launch(app, page.launch)?;
                if page.has_gaps && remote == RemoteContent::LeftOut {
                    app.say("Images on the web are left out; C-u C-u K H loads them");
                }
                Ok(())
            })
        })
    })
}

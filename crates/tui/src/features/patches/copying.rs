//! Putting an article's Message-ID or URL on the clipboard.

use std::process::Command;
use std::time::Duration;

use topi_core::{Article, Client, Task};
use topi_system::program::Program;

use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::terminal::Request;

/// For the terminals that ignore OSC 52: a variable, and the programs to try if it is set.
const COPIERS: [(&str, &[&[&str]]); 3] = [
    ("WAYLAND_DISPLAY", &[&["wl-copy"]]),
    ("DISPLAY", &[&["xclip", "-selection", "clipboard"], &["xsel", "--clipboard", "--input"]]),
    ("TMUX", &[&["tmux", "load-buffer", "-w", "-"]]),
];
const PATIENCE: Duration = Duration::from_secs(2);

pub fn message_id(app: &mut App, article: Article) -> Outcome {
    article.overview.copy_key().ok_or("This article has no Message-ID")?;
    copy(app, article.overview.message_id().trim_matches(['<', '>']).into())
}

pub fn url(app: &mut App, article: Article) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        client.patches.link(&article, &client.mirror.message_for_reading(article.id, task)?, None)
    };
    app.start(Kind::Open, "Reading", work, copy)
}

fn copy(app: &mut App, text: String) -> Outcome {
    app.say(format!("Copied {text}"));
    app.terminal_request = Some(Request::Copy(text.clone()));
    let work = move |_: &Client, task: &Task| {
        let copies = |words: &&[&str]| {
            let ran = Program::query(Command::new(words[0]).args(&words[1..]), PATIENCE)
                .input(&[text.as_bytes()])
                .output(&task.control);
            ran.is_ok_and(|ran| ran.status.success())
        };
        for (variable, programs) in COPIERS {
            if std::env::var_os(variable).is_some_and(|value| !value.is_empty()) {
                programs.iter().any(copies);
            }
        }
        Ok(())
    };
    app.start(Kind::Quiet, "", work, |_, ()| Ok(()))
}

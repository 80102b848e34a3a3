//! Lending the terminal to another program, above all the user's editor.

use std::io::Write;
use std::path::Path;
use std::process::Command;
use std::rc::Rc;

use topi_system::text_file;

use crate::app::App;
use crate::error::{CommandError, Outcome};
use crate::terminal::Request;

/// The editors that go to a line with `+N`.
const KNOWN_EDITORS: [&str; 10] =
    ["vi", "vim", "nvim", "emacs", "emacsclient", "nano", "mg", "joe", "kak", "micro"];

type Accept = Rc<dyn Fn(&mut App, &str) -> Outcome>;

/// What keeps an editor from copying the text to its history, undo, backup or swap files elsewhere.
fn discreet_options(program: &str) -> &'static [&'static str] {
    let paths = std::env::var_os("PATH").unwrap_or_default();
    // `vi` and `editor` are mostly links.
    let real = std::env::split_paths(&paths).find_map(|it| it.join(program).canonicalize().ok());
    let name = real.as_deref().and_then(Path::file_name).unwrap_or_default().to_string_lossy();
    match name.split(['.', '-']).next() {
        Some("vim" | "nvim") => &[
            "-i",
            "NONE",
            "--cmd",
            "autocmd SourcePost,BufReadPre * set directory=. noundofile nobackup nowritebackup",
        ],
        Some("emacs") => {
            &["--eval", "(setq make-backup-files nil auto-save-file-name-transforms nil)"]
        }
        _ => &[],
    }
}

/// The user's editor on `path`, which holds text that must stay off the disk if it `is_private`.
pub fn editor(path: &Path, line: Option<usize>, is_private: bool) -> Outcome<Command> {
    let setting = ["VISUAL", "EDITOR"]
        .iter()
        .filter_map(|name| std::env::var(name).ok())
        .find(|value| !value.trim().is_empty())
        .unwrap_or("vi".into());
    let words = shlex::split(&setting)
        .filter(|words| !words.is_empty())
        .ok_or_else(|| format!("Cannot read the editor's command, {setting}"))?;
    let is_known = KNOWN_EDITORS.iter().any(|name| Path::new(&words[0]).ends_with(name));
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).args(if is_private { discreet_options(&words[0]) } else { &[] });
    command.args(line.filter(|_| is_known).map(|line| format!("+{line}")));
    // A relative path could pass for an option.
    command.arg(std::path::absolute(path).map_err(CommandError::EditorFile)?);
    Ok(command)
}

impl App {
    /// Runs `command` with the terminal. `then` learns why it failed, if it did.
    pub fn hand_over(
        &mut self,
        command: Command,
        then: impl FnOnce(&mut Self, Outcome) -> Outcome + 'static,
    ) -> Outcome {
        self.terminal_request = Some(Request::Run(Box::new(command), Box::new(then)));
        Ok(())
    }

    pub fn edit_file(
        &mut self,
        path: &Path,
        line: Option<usize>,
        then: impl FnOnce(&mut Self, Outcome) -> Outcome + 'static,
    ) -> Outcome {
        self.hand_over(editor(path, line, false)?, then)
    }

    /// Has `text` edited in a private file whose name ends in `suffix`. If `accept` refuses the
    /// result, the user may edit it again.
    pub fn edit_text(
        &mut self,
        suffix: &'static str,
        text: &str,
        accept: impl Fn(&mut Self, &str) -> Outcome + 'static,
    ) -> Outcome {
        self.edit_until_accepted(suffix, text.as_bytes(), Rc::new(accept))
    }

    fn edit_until_accepted(
        &mut self,
        suffix: &'static str,
        bytes: &[u8],
        accept: Accept,
    ) -> Outcome {
        let mut file = tempfile::Builder::new()
            .prefix("topi-")
            .suffix(suffix)
            .tempfile()
            .map_err(CommandError::EditorFile)?;
        file.write_all(bytes).map_err(CommandError::EditorFile)?;
        let path = file.into_temp_path();
        self.hand_over(editor(&path, None, false)?, move |app, edited| {
            edited?;
            let bytes = std::fs::read(&path).map_err(CommandError::EditorFile)?;
            let accepted = match text_file::decode(&bytes) {
                Ok(text) => accept(app, &text.replace("\r\n", "\n")),
                Err(error) => Err(error.into()),
            };
            accepted.or_else(|problem| {
                app.report(Err(problem));
                app.confirm("Edit it again?".into(), move |app| {
                    app.edit_until_accepted(suffix, &bytes, accept)
                })
            })
        })
    }
}

//! An attachment's text, for people to read.

use topi_extract::{Failure, FileText};
use topi_model::text::{safe_line, safe_text};

/// Both are printable, and empty if there is nothing to say.
pub struct Preview {
    /// That of an archive lists its files, and then has each under its name.
    pub text: String,
    /// Why the file was not read to its end.
    pub problem: String,
}

impl Preview {
    pub(super) fn of(files: &[FileText]) -> Self {
        let (mut pieces, mut problem) = (Vec::new(), String::new());
        for file in files {
            if file.path.is_empty() {
                problem.extend(file.failure.map(|failure| explained(failure, file)));
            } else if !file.text.is_empty() || file.failure.is_some() {
                let failure = file.failure.map(|it| format!(" ({it})")).unwrap_or_default();
                pieces.push(format!("── {}{failure} ──", safe_line(&file.path)));
            }
            pieces.extend((!file.text.is_empty()).then(|| safe_text(&file.text).into_owned()));
        }
        Self { text: pieces.join("\n\n"), problem }
    }
}

fn explained(failure: Failure, file: &FileText) -> String {
    let consequence = if file.text.is_empty() { "its text" } else { "some of its text" };
    format!("The file is {failure}, so {consequence} cannot be shown or searched")
}

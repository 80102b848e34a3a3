//! Taking back filing, and saying what came of it.

use topi_core::services::undo::Filed;
use topi_core::{Client, Filing, Task};
use topi_model::text::counted;

use crate::app::App;
use crate::error::{CommandError, Outcome};
use crate::features::editing;
use crate::jobs::Kind;
use crate::rearranging::Substitution;

/// Makes one step of undo of all these filings.
pub fn remember_filing(app: &mut App, mut filed: Vec<Filed>) {
    filed.retain(|it| !it.articles.is_empty());
    if !filed.is_empty() {
        app.on_undo(|app| take_back(app, filed));
    }
}

fn take_back(app: &mut App, mut filed: Vec<Filed>) -> Outcome {
    let removes = filed[0].filing.removes();
    let is_final = filed.iter().any(|it| it.filing == Filing::Purge);
    let asked: u64 = filed.iter().map(|it| it.articles.len()).sum();
    let large = if removes { app.large_summaries() } else { Vec::new() };
    let work = move |client: &Client, task: &Task| {
        let (mut back, mut failure) = (Vec::new(), None);
        while let Some(last) = filed.last().filter(|_| failure.is_none()) {
            match client.undo.take_back(last, task) {
                Ok(pairs) => {
                    back.extend(pairs);
                    filed.pop();
                }
                Err(error) => failure = Some(error),
            }
        }
        Ok((Substitution::new(back, large), failure, filed))
    };
    app.start(Kind::Change, "Undoing", work, move |app, (back, failure, left)| {
        let done = back.pairs.len() as u64;
        if removes {
            editing::substitute(app, back);
        }
        remember_filing(app, left);
        let count = if done == asked {
            counted(done, "article")
        } else {
            format!("{done} of {}", counted(asked, "article"))
        };
        match (failure, done) {
            (Some(source), _) => {
                let consequence = if done == 0 {
                    "Not undone".into()
                } else {
                    format!("Undone for only {count}")
                };
                return Err(CommandError::Caused { consequence, source });
            }
            (None, 0) if is_final => return Err("Not undone: that was deleted for good".into()),
            (None, 0) => return Err("Not undone: nothing of it could be found again".into()),
            (None, _) if removes => app.say(format!("Brought {count} back")),
            (None, _) => app.say(format!("Took back the copying of {count}")),
        }
        Ok(())
    })
}

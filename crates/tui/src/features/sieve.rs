//! The Sieve script.

use topi_core::{Client, Task};
use topi_model::text::counted;

use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};

pub const SIEVE: Topic = Topic {
    title: "Sieve",
    modes: &[Mode::Group],
    commands: commands! {
        "sieve-generate" ["D g"] "gnus-sieve-generate" "Write the Sieve script from the groups' parameters" => generate;
        "sieve-update" ["D u"] "gnus-sieve-update" "Write the Sieve script and upload it" => update;
    },
};

fn generate(app: &mut App) -> Outcome {
    app.start(
        Kind::Change,
        "Writing the script",
        |client, task| client.sieve.generate(task),
        |app, script| {
            app.say(format!("Wrote {}; D u uploads the script", counted(script.rules, "rule")));
            app.show_text(&script.file.display().to_string(), &script.text)
        },
    )
}

fn update(app: &mut App) -> Outcome {
    let work = |client: &Client, task: &Task| {
        let script = client.sieve.generate(task)?;
        client.sieve.upload(&script, task).map(|_| script.rules)
    };
    app.start(Kind::Ask, "Uploading the script", work, |app, rules| {
        app.say(format!("Uploaded the Sieve script, with {}", counted(rules, "rule")));
        Ok(())
    })
}

//! Applying a patch series.

use std::sync::Arc;

use topi_core::flows::scope::mirrored_articles;
use topi_core::services::patches::PatchSeries;
use topi_core::{Client, Task};
use topi_model::text::counted;

use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::overlay::Prompt;
use crate::prompts::typed_path;

const REPOSITORIES: &str = "repository";

pub fn apply(app: &mut App) -> Outcome {
    let is_this_version = app.typing.prefix.is_given();
    let visit = app.visit()?;
    let (article, groups) = (visit.current()?.clone(), visit.groups());
    let group = app.groups.get(article.id.group);
    let parameters =
        group.map(|group| app.client.layout.parameters(&group.name)).unwrap_or_default();
    let configured = parameters
        .text("patch-directory")
        .map(|it| app.client.config.folder.path(it).display().to_string());
    let last = app.history.get(REPOSITORIES).and_then(|folders| folders.last()).cloned();
    let folder = configured.or(last).unwrap_or("./".into());
    let work = move |client: &Client, task: &Task| {
        client.patches.series(
            &article,
            &mirrored_articles(client, &groups, task)?,
            is_this_version,
            task,
        )
    };
    app.start(Kind::Open, "Gathering patches", work, move |app, series| {
        ask(app, Arc::new(series), &folder)
    })
}

fn describe(series: &PatchSeries) -> String {
    let patches = match series.patches {
        1 => "1 patch".into(),
        count => format!("{count} patches"),
    };
    let trailers = counted(series.trailers as u64, "trailer");
    format!("v{}, {patches}, {trailers} added", series.version)
}

fn ask(app: &mut App, series: Arc<PatchSeries>, folder: &str) -> Outcome {
    let mut note = format!("{}: {}", describe(&series), series.title);
    if let [first, ..] = &series.doubtful_trailers[..] {
        note += &format!(". Left out, as someone else sent it: {first}");
        note.extend((series.doubtful_trailers.len() > 1).then_some(", and more"));
    }
    let submit = move |app: &mut App, text: &str| {
        let (series, repository) = (series.clone(), typed_path(text)?);
        let done = format!("Applied {} in {}", describe(&series), repository.display());
        let work =
            move |client: &Client, task: &Task| client.patches.apply(&series, &repository, task);
        app.start(Kind::Change, "Applying patches", work, move |app, applied| {
            if applied.is_whole {
                app.say(done);
                return Ok(());
            }
            app.show_text("git am has stopped", &applied.output)
        })
    };
    let mut prompt = Prompt::new("Apply in", REPOSITORIES, submit).text(folder);
    prompt.note = Some(topi_model::text::safe_line(&note).into());
    prompt.open(app)
}

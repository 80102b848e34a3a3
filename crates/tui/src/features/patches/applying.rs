//! Applying a patch series.

use std::path::PathBuf;
use std::sync::Arc;

use topi_core::flows::series::{self, Which};
use topi_core::services::patches::Options;
use topi_core::services::series::Series;
use topi_core::{Article, Client, Task};
use topi_model::text::{counted, safe_line};

use super::list;
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::overlay::Prompt;
use crate::prompts::typed_path;

pub const REPOSITORIES: &str = "repository";

/// A series that is about to be applied.
#[derive(Clone)]
struct Plan {
    series: Arc<Series>,
    options: Options,
    /// The numbers of the picked patches, as they were typed.
    picked: String,
    folder: String,
}

pub fn last_repository(app: &App) -> String {
    app.history.get(REPOSITORIES).and_then(|folders| folders.last()).cloned().unwrap_or("./".into())
}

/// Gathers the series of `article`, and asks where to apply it. `folder` is proposed.
pub fn apply(app: &mut App, article: Article, which: Which, folder: Option<PathBuf>) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        let series = series::gather(client, &article, which, task)?;
        let usual = client.postings.repository_of(article.id.group);
        let folder = folder.or(usual).or_else(|| client.postings.repository_for(&series));
        Ok((series, client.patches.usual_options(article.id.group)?, folder))
    };
    app.start(Kind::Open, "Gathering patches", work, |app, (series, options, folder)| {
        let folder = folder.map_or_else(|| last_repository(app), |it| it.display().to_string());
        ask(app, Plan { series: Arc::new(series), options, picked: String::new(), folder })
    })
}

impl Plan {
    fn describe(&self) -> String {
        let (patches, trailers) = self.options.counts(&self.series);
        let patches = if patches == 1 { "1 patch".into() } else { format!("{patches} patches") };
        format!(
            "v{}, {patches}, {} added",
            self.series.version,
            counted(trailers as u64, "trailer")
        )
    }

    fn note(&self) -> String {
        if let Err(error) = self.options.check(&self.series) {
            return error.to_string();
        }
        let mut note = format!("{}: {}", self.describe(), self.series.title);
        if self.series.is_superseded {
            note.insert_str(0, "Superseded: ");
        }
        if let [first, others @ ..] = &self.series.doubtful[..] {
            note += &format!(". Left out, as someone else sent it: {first}");
            note.extend((!others.is_empty()).then_some(", and more"));
        }
        note
    }

    fn label(&self) -> String {
        let chosen = [
            (!self.picked.is_empty(), &*self.picked),
            (self.options.link, "Link"),
            (self.options.sign_off, "sign-off"),
            (self.options.on_base, "on its base"),
        ];
        let chosen = chosen.iter().filter(|(is_on, _)| *is_on).map(|(_, word)| format!("{word}; "));
        format!("Apply in ({}C-o: options)", String::from_iter(chosen))
    }
}

fn ask(app: &mut App, plan: Plan) -> Outcome {
    let (submitted, changed) = (plan.clone(), plan.clone());
    let submit = move |app: &mut App, text: &str| {
        let (mut plan, repository) = (submitted.clone(), typed_path(text)?);
        plan.options.check(&plan.series)?;
        let Some(objection) = plan.options.objection(&plan.series) else {
            return run(app, plan, repository);
        };
        plan.options.despite_rejection = true;
        let question = format!("Apply, although {}?", safe_line(&objection));
        app.confirm(question, |app| run(app, plan, repository))
    };
    let change = move |app: &mut App, text: &str| {
        choose_options(app, Plan { folder: text.into(), ..changed.clone() })
    };
    let mut prompt = Prompt::new(plan.label(), REPOSITORIES, submit).text(&plan.folder);
    prompt.note = Some(safe_line(&plan.note()).into());
    prompt.on_key("C-o", change).open(app)
}

fn choose_options(app: &mut App, mut plan: Plan) -> Outcome {
    let Options { link, sign_off, on_base, .. } = plan.options;
    let choices = [
        ("p", "pick patches"),
        ("l", if link { "no Link" } else { "add Link" }),
        ("s", if sign_off { "no sign-off" } else { "sign off" }),
        ("b", if on_base { "on the present branch" } else { "branch at the base commit" }),
    ];
    app.choose("Options", &choices, move |app, key| {
        match &*key.to_lowercase() {
            "l" => plan.options.link = !link,
            "s" => plan.options.sign_off = !sign_off,
            "b" => plan.options.on_base = !on_base,
            _ => return pick(app, plan),
        }
        ask(app, plan)
    })
}

fn pick(app: &mut App, plan: Plan) -> Outcome {
    let (label, picked) =
        (format!("Which of the {} patches", plan.series.total), plan.picked.clone());
    let submit = move |app: &mut App, text: &str| {
        let mut plan = Plan { picked: text.trim().into(), ..plan.clone() };
        plan.options.pick = match text.trim() {
            "" => Default::default(),
            numbers => numbers.parse().map_err(topi_core::Error::usage)?,
        };
        plan.options.check(&plan.series)?;
        ask(app, plan)
    };
    let mut prompt = Prompt::new(label, "patches", submit).text(&picked);
    prompt.note = Some("Numbers and ranges, such as 1,3-5 or 2-; nothing for all".into());
    prompt.open(app)
}

fn run(app: &mut App, plan: Plan, repository: PathBuf) -> Outcome {
    let (done, folder) = (format!("Applied {}", plan.describe()), repository.clone());
    let work = move |client: &Client, task: &Task| {
        client.patches.apply(&plan.series, &plan.options, &folder, task)
    };
    app.start(Kind::Change, "Applying patches", work, move |app, applied| {
        list::applied_in(app, &repository)?;
        let branch =
            applied.branch.map(|it| format!(" on the new branch {it}")).unwrap_or_default();
        if !applied.is_whole {
            return app.show_text(&format!("git am has stopped{branch}"), &applied.output);
        }
        if applied.has_skipped {
            return app.show_text("git am has skipped what was applied already", &applied.output);
        }
        app.say(format!("{done}{branch} in {}", repository.display()));
        Ok(())
    })
}

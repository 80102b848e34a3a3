//! Copying and moving articles to other groups.

mod undo;

use topi_core::services::undo::Filed;
use topi_core::{Client, Destinations, Filing, Reach, Task, destinations};
use topi_model::text::counted;
use topi_model::{ArticleSet, GroupName};

use super::editing;
use super::groups::complete_group;
use super::process_marks::{Chosen, Extent, finished, with_chosen};
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;

pub use undo::remember_filing;

pub const FILING: Topic = Topic {
    title: "Filing and editing",
    modes: &[Mode::Summary],
    commands: commands! {
        "copy-article" ["B c"] "gnus-summary-copy-article" "Copy it to another group" => |app| transfer(app, "Copy", |app, to| file(app, filings(to, Filing::Copy)));
        "move-article" ["B m"] "gnus-summary-move-article" "Move it to another group" => |app| transfer(app, "Move", |app, to| file(app, filings(to, Filing::Move)));
        "crosspost-article" ["B B"] "gnus-summary-crosspost-article" "Copy it, and have the copy share its marks" => |app| transfer(app, "Crosspost", crosspost);
        "edit-article" ["e", "B w"] "gnus-summary-edit-article" "Edit it as it is stored" => editing::edit;
        "create-article" ["B I"] "gnus-summary-create-article" "Write an article straight into this group" => editing::create;
        "import-article" ["B i"] "gnus-summary-import-article" "Add the mail or text of a file to this group" => editing::import;
        "was-it-posted" ["B p"] "gnus-summary-article-posted-p" "Say whether a news server has it too" => was_it_posted;
    },
};

fn filings(to: Destinations, filing: fn(GroupName) -> Filing) -> Vec<(Filing, ArticleSet)> {
    to.into_iter().map(|(name, articles)| (filing(name), articles)).collect()
}

/// Records the filing, which hides what leaves at once. Servers are told in the background.
pub fn file(app: &mut App, filings: Vec<(Filing, ArticleSet)>) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        filings
            .iter()
            .try_for_each(|(filing, articles)| client.mirror.filer().check(articles, filing))?;
        let task = task.within(Reach::None);
        filings.into_iter().map(|it| client.undo.file(&it.1, it.0, &task)).collect()
    };
    app.start(Kind::Change, "Filing", work, report)
}

fn crosspost(app: &mut App, destinations: Destinations) -> Outcome {
    let named = |(name, articles)| Some((app.groups.find(&name)?.clone(), articles));
    let destinations = Vec::from_iter(destinations.into_iter().filter_map(named));
    let work = move |client: &Client, task: &Task| {
        let filed =
            destinations.iter().map(|(to, articles)| client.undo.crosspost(articles, to, task));
        Ok((filed.collect::<topi_core::Result<_>>()?, client.annotations.crossposts()?))
    };
    app.start(Kind::Change, "Filing", work, |app, (filed, crossposts)| {
        for visit in app.all_visits() {
            visit.add_copies(&crossposts);
        }
        report(app, filed)
    })
}

fn report(app: &mut App, filed: Vec<Filed>) -> Outcome {
    app.workers.push_now();
    let (mut all, mut sentences) = (ArticleSet::default(), Vec::new());
    for Filed { articles, filing, .. } in &filed {
        let count = counted(articles.len(), "article");
        all |= articles;
        sentences.push(match filing {
            Filing::Copy(to) => format!("Copied {count} to {to}"),
            Filing::Move(to) | Filing::FileAway(to) => format!("Moved {count} to {to}"),
            Filing::Delete => format!("Put {count} in the trash"),
            Filing::Purge => format!("Deleted {count} for good"),
        });
    }
    remember_filing(app, filed);
    finished(app, &all, sentences.join(". "))
}

/// Where each line stands for a conversation, filing takes all of that.
pub fn extent(app: &App) -> Extent {
    if app.summary_settings().conversations { Extent::Line } else { Extent::Article }
}

type Transfer = fn(&mut App, Destinations) -> Outcome;

fn transfer(app: &mut App, verb: &'static str, act: Transfer) -> Outcome {
    with_chosen(app, extent(app), move |app, chosen| ask_for_group(app, verb, chosen, act))
}

/// Offers the group of the first `[[save.rule]]` that the first article matches.
fn ask_for_group(app: &mut App, verb: &str, chosen: Chosen, act: Transfer) -> Outcome {
    let (first, articles) = (chosen.articles[0].id, chosen.ids);
    let label = format!("{verb} {} to", counted(articles.len(), "article"));
    let ask = move |app: &mut App, offered: Option<String>| {
        let submit = move |app: &mut App, typed: &str| {
            let found = destinations(typed.trim(), &articles, app.groups.all());
            act(app, found?)
        };
        let prompt = Prompt::new(label, "group", submit).completing(complete_group);
        prompt.text(&offered.unwrap_or_default()).open(app)
    };
    if app.client.config.save.rule.iter().all(|rule| rule.group.is_none()) {
        return ask(app, None);
    }
    let work = move |client: &Client, task: &Task| {
        Ok(client.saver.rules(first, task)?.iter().find_map(|rule| rule.group.clone()))
    };
    app.start(Kind::Open, "Reading", work, ask)
}

fn was_it_posted(app: &mut App) -> Outcome {
    let message_id = app.visit()?.current()?.overview.message_id().to_owned();
    app.start_and_say(Kind::Ask, "Asking", move |client, task| {
        Ok(match client.mirror.newsgroups().find_on_news_servers(&message_id, task)? {
            Some(_) => "It was posted too".into(),
            None => "No news server has it".into(),
        })
    })
}

//! `topi spam`.

use std::collections::HashMap;
use std::path::PathBuf;

use serde_json::json;
use topi_core::services::spam::Class;
use topi_core::{Client, Error, Group, Task};
use topi_model::text::counted;
use topi_model::{ArticleSet, NumberSet};

use crate::{Failure, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Say of each article whether it is spam. No mark changes
    Check(Articles),
    /// Teach the filters that these articles are spam, or ham
    Train {
        #[arg(value_parser = |name: &str| Class::from_name(name).ok_or("expected spam or ham"))]
        class: Class,
        #[command(flatten)]
        articles: Articles,
    },
    /// Take back what the filters were taught of these articles
    Untrain(Articles),
    /// Tell how much the built-in filter has learnt
    Status,
    /// Have the built-in filter forget rare tokens
    Prune {
        /// Those that fewer than N messages had
        #[arg(long, value_name = "N", default_value_t = 5)]
        below: u32,
    },
    /// Have the built-in filter forget everything
    Reset,
}

#[derive(clap::Args)]
pub struct Articles {
    /// A group, or the path of a mail file or folder
    source: PathBuf,
    /// Only these articles of it
    #[arg(value_name = "NUMBER")]
    numbers: Vec<u32>,
    /// A check or filter to use in place of those in the configuration; may be repeated
    #[arg(long, value_name = "NAME")]
    with: Vec<String>,
}

impl Articles {
    fn find(&self, client: &Client, task: &Task) -> topi_core::Result<(Vec<Group>, ArticleSet)> {
        if self.numbers.is_empty() {
            let groups =
                client.mirror.refresh(&client.sources.resolve(&self.source, task)?, task)?;
            let articles = Group::articles_of(&groups);
            return Ok((groups, articles));
        }
        let group = client
            .mirror
            .refresh(&[client.sources.resolve_one(&self.source, task)?], task)?
            .remove(0);
        let numbers: NumberSet = self.numbers.iter().copied().collect();
        if let Some(missing) = (&numbers - &group.marks.present).min() {
            return Err(Error::NoArticle(group.name, missing));
        }
        let articles = group.select(numbers);
        Ok((vec![group], articles))
    }
}

pub fn run(command: Command, output: &mut Output) -> Result<(), Failure> {
    match command {
        Command::Check(articles) => check(&articles, output),
        Command::Train { class, articles } => train(&articles, Some(class), output),
        Command::Untrain(articles) => train(&articles, None, output),
        Command::Status => status_after(output, |_| Ok(())),
        Command::Prune { below } => {
            status_after(output, |client| client.spam_trainer.prune_learnt(below))
        }
        Command::Reset => status_after(output, |client| client.spam_trainer.forget_learnt()),
    }
}

fn check(chosen: &Articles, output: &mut Output) -> Result<(), Failure> {
    let (groups, overviews, verdicts) = output.with_client(|client, task| {
        let (groups, articles) = chosen.find(client, task)?;
        let verdicts = client.spam.verdicts(&articles, &chosen.with, task)?;
        Ok((groups, client.mirror.overviews(&articles, task)?, verdicts))
    })?;
    let names: HashMap<_, _> = groups.iter().map(|it| (it.id, it.name.to_string())).collect();
    let overviews: HashMap<_, _> = overviews.into_iter().collect();
    for (id, opinion) in verdicts {
        let Some(overview) = overviews.get(&id) else { continue };
        let row = json!({
            "group": names[&id.group],
            "number": id.number,
            "message_id": overview.message_id(),
            "subject": overview.subject(),
            "verdict": opinion.verdict(),
            "check": Some(&opinion.by).filter(|name| !name.is_empty()),
            "score": opinion.score,
        });
        output.print(&row, |_| {
            format!("{:>6}  {:<26}  {}", id.number, opinion.to_string(), overview.subject())
        })?;
    }
    Ok(())
}

fn train(chosen: &Articles, class: Option<Class>, output: &mut Output) -> Result<(), Failure> {
    let taught = output.with_client(|client, task| {
        client.spam_trainer.train(&chosen.find(client, task)?.1, class, &chosen.with, task)
    })?;
    for (name, count) in taught {
        let articles = counted(count, "article");
        output.print(&json!({ "filter": name, "articles": count }), |_| match class {
            Some(class) => format!("{name}: learnt {articles} as {}", class.name()),
            None => format!("{name}: unlearnt {articles}"),
        })?;
    }
    Ok(())
}

fn status_after(
    output: &mut Output,
    change: impl FnOnce(&Client) -> topi_core::Result<()>,
) -> Result<(), Failure> {
    let learnt = output
        .with_client(|client, _| change(client).and_then(|()| client.spam_trainer.learnt()))?;
    output.print(&learnt, |it| {
        format!("{} spam, {} ham, {}", it.spam, it.ham, counted(it.tokens.into(), "token"))
    })
}

//! The manual: the pages of docs/, for `topi help TOPIC` and as manual pages.

mod blocks;
mod roff;
mod text;

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};
use topi_query::nearest;

use crate::{Arguments, Failure, Output};

struct Page {
    /// The file's name without `.md`.
    stem: &'static str,
    markdown: &'static str,
}

const PAGES: &[Page] = include!(concat!(env!("OUT_DIR"), "/pages.rs"));

fn topic_of(stem: &str) -> &str {
    match stem {
        "README" => "manual",
        "CHANGELOG" => "changelog",
        _ => stem,
    }
}

fn page_about(topic: &str) -> Option<&'static Page> {
    PAGES.iter().find(|page| topic_of(page.stem) == topic)
}

/// The TOPIC of `topi help TOPIC`. Other uses of `help` are left to clap, which cannot give up
/// its own `help` at the top and keep those of the subcommands.
pub fn topic_asked_for(words: impl Iterator<Item = OsString>) -> Option<String> {
    match &Vec::from_iter(words)[..] {
        [_, help, topic] if help == "help" => match topic.to_str()? {
            "-h" | "--help" => Some("manual".into()),
            topic => Some(topic.to_lowercase()),
        },
        _ => None,
    }
}

fn help_of_command(name: &str) -> Option<String> {
    let shown = Arguments::try_parse_from(["topi", "help", name]).err()?;
    (shown.kind() == ErrorKind::DisplayHelp).then(|| shown.render().to_string())
}

fn no_such(topic: &str) -> Failure {
    let program = Arguments::command();
    let commands = program.get_subcommands().map(|command| command.get_name());
    let mut names = Vec::from_iter(commands);
    names.extend(PAGES.iter().map(|page| topic_of(page.stem)));
    let has_word = |name: &&str| name.split('-').any(|word| word == topic);
    let containing = names.iter().copied().find(has_word);
    let meant = containing.or_else(|| nearest(topic, names));
    let advice = meant.map(|name| format!("; did you mean \"{name}\"?")).unwrap_or_default();
    Failure::usage(format!(
        "there is no command or topic \"{topic}\"{advice}\n\
         topi help lists the commands, and topi help manual the topics"
    ))
}

/// A name such as `search` is both a command and a page, and gives both.
pub fn run(topic: &str, output: &mut Output) -> Result<(), Failure> {
    let page = page_about(topic).map(|page| text::render(&blocks::parse(page.markdown)));
    let text = match (help_of_command(topic), page) {
        (Some(command), Some(page)) => format!("{command}\n{page}"),
        (None, Some(page)) => page,
        (Some(command), None) => return output.print_bytes(command.as_bytes()),
        (None, None) => return Err(no_such(topic)),
    };
    if io::stdout().is_terminal() && show_in_pager(&text).is_some() {
        return Ok(());
    }
    output.print_bytes(text.as_bytes())
}

/// `None` if there is no pager to start.
fn show_in_pager(text: &str) -> Option<()> {
    let words = shlex::split(&env::var("PAGER").unwrap_or_else(|_| "less".into()))?;
    let (program, arguments) = words.split_first()?;
    let mut command = Command::new(program);
    if env::var_os("LESS").is_none() {
        // A short page needs no pager, and C-c should end less together with topi.
        command.env("LESS", "FK");
    }
    let mut pager = command.args(arguments).stdin(Stdio::piped()).spawn().ok()?;
    if let Some(mut input) = pager.stdin.take() {
        // The user may leave before the end.
        input.write_all(text.as_bytes()).ok();
    }
    pager.wait().ok().map(drop)
}

/// Writes each page as `topi-TOPIC.7`.
pub fn write_manual_pages(folder: &Path) -> io::Result<()> {
    for page in PAGES {
        let name = format!("topi-{}", topic_of(page.stem));
        let roff = roff::render(&name, &blocks::parse(page.markdown));
        fs::write(folder.join(format!("{name}.7")), roff)?;
    }
    Ok(())
}

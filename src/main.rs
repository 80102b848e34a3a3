//! The `topi` program: the reader, and a command line for scripts.

mod commands;
mod failure;
mod log;
mod output;
mod progress;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use commands::{
    agent, change, diary, doctor, expire, export, feed, folder, generate, groups, help, import,
    init, journal, keys, list, login, mail, orphans, parameters, queue, registry, reply, score,
    search, send, series, share, show, sieve, soup, spam, split, sync, topics, trash,
};
use failure::Failure;
use output::{Format, Output};
use topi_model::Level;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// A mail and news reader for the terminal.
///
/// With no command, opens the reader. A SOURCE is a group (SERVER:NAME, or a bare name that only
/// one server has), the path of a Maildir, an mbox or a message, or nntp://HOST/GROUP.
#[derive(Parser)]
#[command(
    version,
    max_term_width = 100,
    override_usage = "topi [SOURCE]\n       topi <COMMAND> [OPTIONS]"
)]
#[command(
    after_help = "The manual: topi help manual lists its topics, and topi help TOPIC shows one. \
                  They are also manual pages: see topi-manual(7).\n\n\
                  Exit status: 0 done, 1 failed, 2 bad usage, query or configuration, 3 partial result."
)]
struct Arguments {
    /// Open this group or path in the reader
    source: Option<PathBuf>,
    /// How to print results; json is one object per line
    #[arg(long, global = true, value_enum, default_value_t)]
    format: Format,
    /// Contact no server; changes wait in the journal
    #[arg(long, global = true, visible_alias = "offline")]
    unplugged: bool,
    /// Add each conversation with a server to this file, without secrets or messages
    #[arg(long, global = true, value_name = "FILE")]
    log: Option<PathBuf>,
    #[command(subcommand)]
    command: Option<Command>,
}

impl Arguments {
    fn of_process() -> Self {
        let mut words = Vec::from_iter(search::protect_negations(std::env::args_os()));
        // These commands need articles, and alone their names are those of common folders.
        if matches!(&words[..], [_, word] if word == "archive" || word == "junk") {
            words.insert(1, "--".into());
        }
        Self::parse_from(words)
    }
}

#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Set up a mail account
    Init(init::Arguments),
    /// Check the configuration, the stores and every server
    Doctor,
    /// Log in to a server with OAuth2, or store its password in the keyring
    Login(login::Arguments),
    /// Carry waiting changes to their servers, take in new mail and index it
    Sync(sync::Arguments),
    /// List groups and their counts
    Groups(groups::Arguments),
    /// Subscribe to groups
    Subscribe(groups::Names),
    /// Unsubscribe from groups, or from the mailing lists of articles
    Unsubscribe(change::UnsubscribeArguments),
    /// Print a threaded summary
    List(list::Arguments),
    /// Search, newest first
    Search(search::Arguments),
    /// Print one article
    Show(show::Arguments),
    /// List patch series, and compare, print or apply one
    #[command(subcommand)]
    Series(series::Command),
    /// Set a mark
    Mark(change::MarkArguments),
    /// Clear a mark
    Unmark(change::MarkArguments),
    /// Copy articles to a group
    Copy(change::TransferArguments),
    /// Move articles to a group
    Move(change::TransferArguments),
    /// Move articles to their account's Archive
    Archive(change::TargetArguments),
    /// Move articles to their account's Junk
    Junk(change::TargetArguments),
    /// Move articles back to their account's inbox
    MoveToInbox(change::TargetArguments),
    /// Put articles away until a time, when they return unread
    Snooze(change::SnoozeArguments),
    /// Put a tag on articles
    Tag(change::TagArguments),
    /// Take a tag off articles
    Untag(change::TagArguments),
    /// Keep the threads of articles out of the inbox
    Mute(change::TargetArguments),
    /// Let muted threads into the inbox again
    Unmute(change::TargetArguments),
    /// Put articles in the trash
    Delete(change::DeleteArguments),
    /// Put deleted articles back; by itself, those of the latest deletion
    Undelete(trash::UndeleteArguments),
    /// List what is in the trash, or empty it
    Trash(trash::Arguments),
    /// List the changes that wait for a server, or drop them
    Journal(journal::Arguments),
    /// List the values that gave way to those of your other machines
    Share(share::Arguments),
    /// Make, rename, compact or delete a group, or set who may use an IMAP folder
    #[command(subcommand)]
    Folder(folder::Command),
    /// Look after the articles held offline
    #[command(subcommand)]
    Agent(agent::Command),
    /// Mail or post a finished message; also serves as a sendmail command
    Send(send::Arguments),
    /// Write a mail in the reader, or send the text on standard input
    Mail(mail::Arguments),
    /// Answer an article with the text on standard input
    Reply(reply::Arguments),
    /// List the messages that have not been sent, or send the queue
    Queue(queue::Arguments),
    /// Show where the split rules put mail, or put it there
    Split(split::Arguments),
    /// Delete or archive the expirable mail that is old enough
    Expire(expire::Arguments),
    /// Make the Sieve script from the groups' parameters, or upload it
    #[command(subcommand)]
    Sieve(sieve::Command),
    /// Check articles for spam, and train the filters
    #[command(subcommand)]
    Spam(spam::Command),
    /// Look a message up by its Message-ID, and set its marks and data
    #[command(subcommand)]
    Registry(registry::Command),
    /// Apply, explain and check score files
    #[command(subcommand)]
    Score(score::Command),
    /// List the topics with their groups, or change them
    Topics(topics::Arguments),
    /// Show or set the parameters of a group or a topic
    #[command(subcommand)]
    Parameters(parameters::Command),
    /// List what is kept of servers that are no longer configured, or adopt or forget one
    Orphans(orphans::Arguments),
    /// Write articles, read marks or feeds for other programs
    #[command(subcommand)]
    Export(export::Command),
    /// Subscribe to RSS, Atom and JSON feeds
    #[command(subcommand)]
    Feed(feed::Command),
    /// List the coming events, or add one
    Diary {
        #[command(subcommand)]
        command: Option<diary::Command>,
    },
    /// Make SOUP packets, and send the replies that come back
    #[command(subcommand)]
    Soup(soup::Command),
    /// Take over another reader's set-up
    #[command(subcommand)]
    Import(import::Command),
    /// Let an assistant search and read mail, by the Model Context Protocol on standard input and output
    Mcp,
    /// Print the reader's keys
    Keys,
    /// Make shell completions or manual pages
    #[command(subcommand)]
    Generate(generate::Command),
}

fn run(arguments: Arguments, output: &mut Output) -> Result<(), Failure> {
    use topi_reader::Action;
    let Some(command) = arguments.command else {
        let is_mailto =
            |text: &&str| text.get(..7).is_some_and(|it| it.eq_ignore_ascii_case("mailto:"));
        if let Some(url) = arguments.source.as_ref().and_then(|it| it.to_str()).filter(is_mailto) {
            return mail::write_to(url, output);
        }
        let report = topi_tui::run(arguments.source, !output.is_unplugged)?;
        (output.problems, output.notices) = (report.problems, report.notices);
        return Ok(());
    };
    if let Some(source) = arguments.source {
        return Err(Failure::usage(format!("{} should come after the command", source.display())));
    }
    match command {
        Command::Sync(arguments) => sync::run(arguments, output),
        Command::Groups(arguments) => groups::run(&arguments, output),
        Command::List(arguments) => list::run(arguments, output),
        Command::Search(arguments) => search::run(arguments, output),
        Command::Show(arguments) => show::run(&arguments, output),
        Command::Series(command) => series::run(command, output),
        Command::Mark(it) => change::run(&Action::Mark(it.mark), it.targets, output),
        Command::Unmark(it) => change::run(&Action::Unmark(it.mark), it.targets, output),
        Command::Copy(it) => change::run(&Action::Copy(it.to), it.targets, output),
        Command::Move(it) => change::run(&Action::Move(it.to), it.targets, output),
        Command::Archive(targets) => change::run(&Action::Archive, targets, output),
        Command::Junk(targets) => change::run(&Action::Junk, targets, output),
        Command::MoveToInbox(targets) => change::run(&Action::MoveToInbox, targets, output),
        Command::Snooze(it) => change::run(&Action::Snooze(it.when), it.targets, output),
        Command::Tag(it) => change::run(&Action::Tag(it.name), it.targets, output),
        Command::Untag(it) => change::run(&Action::Untag(it.name), it.targets, output),
        Command::Mute(targets) => change::run(&Action::Mute, targets, output),
        Command::Unmute(targets) => change::run(&Action::Unmute, targets, output),
        Command::Delete(arguments) => change::delete(arguments, output),
        Command::Undelete(arguments) => trash::undelete(arguments, output),
        Command::Trash(arguments) => trash::run(arguments, output),
        Command::Share(arguments) => share::run(arguments, output),
        Command::Journal(arguments) => journal::run(arguments, output),
        Command::Init(arguments) => init::run(&arguments, output),
        Command::Doctor => doctor::run(output),
        Command::Login(arguments) => login::run(&arguments, output),
        Command::Subscribe(names) => groups::set_subscription(&names, Level::SUBSCRIBED, output),
        Command::Unsubscribe(arguments) => change::unsubscribe(arguments, output),
        Command::Folder(command) => folder::run(command, output),
        Command::Agent(command) => agent::run(command, output),
        Command::Send(arguments) => send::run(arguments, output),
        Command::Mail(arguments) => mail::run(&arguments, output),
        Command::Reply(arguments) => reply::run(&arguments, output),
        Command::Queue(arguments) => queue::run(&arguments, output),
        Command::Split(arguments) => split::run(&arguments, output),
        Command::Expire(arguments) => expire::run(&arguments, output),
        Command::Sieve(command) => sieve::run(&command, output),
        Command::Spam(command) => spam::run(command, output),
        Command::Registry(command) => registry::run(command, output),
        Command::Score(command) => score::run(command, output),
        Command::Topics(arguments) => topics::run(arguments, output),
        Command::Parameters(command) => parameters::run(command, output),
        Command::Orphans(arguments) => orphans::run(arguments, output),
        Command::Export(command) => export::run(command, output),
        Command::Feed(command) => feed::run(command, output),
        Command::Diary { command } => diary::run(command, output),
        Command::Soup(command) => soup::run(command, output),
        Command::Import(command) => import::run(command, output),
        Command::Mcp => commands::mcp::run(output),
        Command::Keys => keys::run(output),
        Command::Generate(command) => generate::run(command, output),
    }
}

impl Command {
    /// Whether running the command a second time does no harm.
    fn may_be_repeated(&self) -> bool {
        matches!(
            self,
            Self::Groups(_) | Self::List(_) | Self::Search(_) | Self::Show(_) | Self::Sync(_)
        )
    }
}

fn main() -> ExitCode {
    topi_reader::confine_attachment_readers();
    if let Some(topic) = help::topic_asked_for(std::env::args_os()) {
        let mut output = Output::new(Format::Text, false);
        let outcome = help::run(&topic, &mut output);
        return output.finish(outcome);
    }
    let arguments = Arguments::of_process();
    let may_be_repeated = arguments.command.as_ref().is_some_and(Command::may_be_repeated);
    let mut output = Output::new(arguments.format, arguments.unplugged);
    if let Some(path) = &arguments.log
        && let Err(failure) = log::start(path)
    {
        return output.finish(Err(failure));
    }
    let mut outcome = run(arguments, &mut output);
    let awaits_repair =
        || topi_core::Paths::from_environment().is_ok_and(|paths| paths.awaits_repair());
    if may_be_repeated
        && (outcome.is_err() || !output.problems.is_empty())
        && awaits_repair()
        && output.start_again()
    {
        outcome = run(Arguments::of_process(), &mut output);
    }
    output.finish(outcome)
}

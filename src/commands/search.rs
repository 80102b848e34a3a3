mod showing;

use std::ffi::OsString;
use std::path::PathBuf;

use serde_json::json;
use topi_reader::{Article, Order, Scope, SearchOptions, Showing};

use crate::{Failure, Output};

/// Put before an argument to keep it from being taken for an option. None can hold it otherwise.
const GUARD: char = '\0';

#[derive(clap::Args)]
pub struct Arguments {
    /// Such as: invoice from:ann since:2w -mark:read
    #[arg(required_unless_present_any = ["score_file", "function"], value_parser = unguarded)]
    query: Vec<String>,
    /// Only in this group or path; may be repeated
    #[arg(short, long = "group", value_name = "SOURCE")]
    groups: Vec<PathBuf>,
    /// Only on this server; may be repeated
    #[arg(long = "server", value_name = "SERVER", conflicts_with = "groups")]
    servers: Vec<String>,
    /// Only in this topic and those under it; may be repeated
    #[arg(long = "topic", value_name = "TOPIC", conflicts_with_all = ["groups", "servers"])]
    topics: Vec<String>,
    /// Only the articles that this score file raises
    #[arg(long, value_name = "FILE")]
    score_file: Option<PathBuf>,
    /// Only the articles that this function of init.lua names
    #[arg(long, value_name = "NAME")]
    function: Option<String>,
    /// An argument for that function; may be repeated
    #[arg(long = "argument", value_name = "TEXT", requires = "function", allow_hyphen_values = true, value_parser = unguarded)]
    function_arguments: Vec<String>,
    /// Print each server's hits as soon as it has answered
    #[arg(long, conflicts_with_all = ["count", "explain", "save"])]
    stream: bool,
    /// After the exact hits, those with a bare word missing, inflected or misspelt; the best first
    #[arg(long, conflicts_with_all = ["count", "explain", "save", "stream", "raw"])]
    fuzzy: bool,
    /// With each hit, the line that has the most of the words
    #[arg(long, conflicts_with_all = ["count", "explain", "save", "stream"])]
    snippets: bool,
    /// Count the hits by sender, list, group, year and attachment type, and over time
    #[arg(long, conflicts_with_all = ["count", "explain", "save", "stream", "fuzzy", "snippets"])]
    facets: bool,
    /// Print only the number of hits
    #[arg(long)]
    count: bool,
    /// At most N hits
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// Which hits come first [default: newest, or with --fuzzy relevance]
    #[arg(long, value_enum)]
    sort: Option<Sort>,
    /// Print how the query is read and who answers each part, and search nothing
    #[arg(long, conflicts_with = "count")]
    explain: bool,
    /// Trust no server's or program's idea of a word, and read the articles if need be
    #[arg(long)]
    exact: bool,
    /// Hand the query to the engine unparsed; the built-in engines speak this language
    #[arg(long)]
    raw: bool,
    /// Keep the search as the group search:NAME
    #[arg(long, value_name = "NAME", conflicts_with_all = ["count", "explain"])]
    save: Option<String>,
    /// A Gnus summary line format, such as '%G %N %S'
    #[arg(long, value_name = "FMT", allow_hyphen_values = true)]
    line_format: Option<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Sort {
    #[value(alias = "date")]
    Newest,
    Oldest,
    Relevance,
}

/// Lets `topi search -mark:read --count` work without `--`: after `search`, an argument with one
/// leading hyphen is part of the query unless it is `-g` or `-h`.
pub fn protect_negations(arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut arguments: Vec<OsString> = arguments.collect();
    let is_global = |argument: &OsString| {
        matches!(
            argument.to_str(),
            Some(
                "--format"
                    | "--format=json"
                    | "--format=text"
                    | "json"
                    | "text"
                    | "--unplugged"
                    | "--offline"
            )
        )
    };
    let is_of_log = |at: usize| {
        let has_its_file = arguments[at].as_encoded_bytes().starts_with(b"--log=");
        has_its_file || arguments[at] == "--log" || arguments[at - 1] == "--log"
    };
    let command = (1..arguments.len()).find(|&at| !is_global(&arguments[at]) && !is_of_log(at));
    let takes_query = |&at: &usize| {
        arguments[at] == "search"
            || (arguments[at] == "series" && arguments.get(at + 1).is_some_and(|it| it == "list"))
    };
    let Some(command) = command.filter(takes_query) else { return arguments };
    for at in command + 1..arguments.len() {
        let is_value = matches!(
            arguments[at - 1].to_str(),
            Some("--line-format" | "--limit" | "--log" | "--save" | "--group" | "-g")
        );
        if let Some(text) = arguments[at].to_str()
            && text.starts_with('-')
            && !(is_value || text.starts_with("--") || matches!(text, "-g" | "-h"))
        {
            arguments[at] = format!("{GUARD}{text}").into();
        }
    }
    arguments
}

pub fn unguarded(text: &str) -> Result<String, std::convert::Infallible> {
    Ok(text.trim_start_matches(GUARD).into())
}

pub fn run(arguments: Arguments, output: &mut Output) -> Result<(), Failure> {
    let scope = match (arguments.groups, arguments.servers) {
        (groups, _) if !groups.is_empty() => Scope::Sources(groups),
        (_, servers) if !servers.is_empty() => Scope::Servers(servers),
        _ if !arguments.topics.is_empty() => Scope::Topics(arguments.topics),
        _ => Scope::Everywhere,
    };
    let mut options = SearchOptions::default().scope(scope).exact(arguments.exact);
    if let Some(sort) = arguments.sort {
        options = options.order(match sort {
            Sort::Newest => Order::Newest,
            Sort::Oldest => Order::Oldest,
            Sort::Relevance => Order::Relevance,
        });
    }
    options = arguments.limit.into_iter().fold(options, SearchOptions::limit);
    options = arguments.line_format.into_iter().fold(options, SearchOptions::line_format);
    if let Some(path) = arguments.score_file {
        let path = path.canonicalize().unwrap_or(path);
        options = options.score_file(path.to_string_lossy());
    }
    if let Some(name) = arguments.function {
        options = options.function(name, arguments.function_arguments);
    }
    let query =
        format!("{}{}", if arguments.raw { "raw:t " } else { "" }, arguments.query.join(" "));
    let reader = output.reader()?;
    if let Some(name) = arguments.save {
        let group = output.take(reader.save_search(&name, &query, &options)?);
        output.print(&group, |group| {
            format!("{} has {}", group.group, topi_model::text::counted(group.total, "article"))
        })
    } else if arguments.explain {
        let lines = output.take(reader.explain(&query, &options)?);
        output.print(&json!({ "plan": lines }), |_| lines.join("\n"))
    } else if arguments.stream {
        let mut printed = Ok(());
        let outcome = reader.search_as_found(&query, &options, |hits| {
            if printed.is_ok() {
                output.clear_progress();
                printed = hits
                    .iter()
                    .try_for_each(|hit| output.print(hit, |hit| hit.line.clone()))
                    .and_then(|()| output.flush());
            }
        })?;
        output.take(outcome);
        printed
    } else if arguments.count {
        let count = output.take(reader.count(&query, &options)?);
        output.print(&json!({ "count": count }), |_| count.to_string())
    } else if arguments.facets {
        let facets = output.take(reader.facets(&query, &options)?);
        showing::print_facets(&facets, output)
    } else if arguments.fuzzy {
        let wanted = if arguments.snippets { Showing::Snippets } else { Showing::Articles };
        let found = output.take(reader.search_fuzzy(&query, &options, wanted)?);
        showing::print_hits(&found, output)
    } else if arguments.snippets {
        let found = output.take(reader.search_with_snippets(&query, &options)?);
        if found.hits.is_empty() {
            showing::hint_at_fuzzy_hits(&reader, &query, &options, output);
        }
        showing::print_hits(&found, output)
    } else {
        let (line, mut is_empty) = (|hit: &Article| hit.line.clone(), true);
        output.print_each(line, |print| {
            reader.search_each(&query, &options, |hit| {
                is_empty = false;
                print(hit)
            })
        })?;
        if is_empty {
            showing::hint_at_fuzzy_hits(&reader, &query, &options, output);
        }
        Ok(())
    }
}

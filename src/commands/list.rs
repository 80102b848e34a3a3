//! `topi list`: a threaded summary.

use std::path::PathBuf;

use topi_reader::{ListOptions, Listed};

use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct Arguments {
    /// A group, or the path of a mail file or folder
    source: PathBuf,
    /// Read and dormant articles too, and those that their scores hide
    #[arg(long)]
    all: bool,
    /// Only the newest N
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// What joins threads whose root is missing
    #[arg(long, value_parser = ["none", "auto", "related", "subject", "fuzzy", "references"])]
    gather: Option<String>,
    /// A Gnus summary line format, such as '%N %-20,20n %B%s'
    #[arg(long, value_name = "FMT", allow_hyphen_values = true)]
    line_format: Option<String>,
    /// Score by this Gnus score file, in place of the group's own
    #[arg(long, value_name = "FILE")]
    score_file: Option<PathBuf>,
}

pub fn run(arguments: Arguments, output: &mut Output) -> Result<(), Failure> {
    let mut options = ListOptions::default().all(arguments.all);
    if let Some(limit) = arguments.limit {
        options = options.limit(limit);
    }
    if let Some(gather) = arguments.gather {
        options = options.gather(gather);
    }
    if let Some(line_format) = arguments.line_format {
        options = options.line_format(line_format);
    }
    if let Some(score_file) = arguments.score_file {
        options = options.score_file(score_file);
    }
    let (reader, line) = (output.reader()?, |listed: &Listed| listed.article.line.clone());
    output.print_each(line, |print| reader.list_each(&arguments.source, &options, print))
}

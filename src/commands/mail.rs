//! `topi mail`: a new message, in the reader or from standard input.

use std::io::{self, IsTerminal};

use topi_compose::ATTACH;
use topi_core::services::composer::Start;
use topi_model::mail::charset::decode_saved;

use super::send::{print_sent, read_input};
use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct Arguments {
    /// Whom to write to, or a mailto: URL
    #[arg(value_name = "ADDRESS")]
    to: Vec<String>,
    /// The subject
    #[arg(short, long)]
    subject: Option<String>,
    /// Attach this file
    #[arg(short, long, value_name = "FILE")]
    attach: Vec<String>,
    /// Add a header, such as "Cc: bo@example.org" or "Secure: sign"
    #[arg(short = 'H', long, value_name = "HEADER")]
    header: Vec<String>,
}

fn in_reader(start: Start, output: &mut Output) -> Result<(), Failure> {
    let report = topi_tui::write(start, !output.is_unplugged)?;
    (output.problems, output.notices) = (report.problems, report.notices);
    Ok(())
}

/// `topi mailto:…`, which never sends unseen.
pub fn write_to(url: &str, output: &mut Output) -> Result<(), Failure> {
    in_reader(Start::to(url), output)
}

fn write(mut start: Start, output: &mut Output) -> Result<(), Failure> {
    if io::stdin().is_terminal() {
        return in_reader(start, output);
    }
    let text = read_input(None)?;
    // A browser that was given this command for links has no text to give it.
    if text.is_empty() && start.given.attachments().is_empty() {
        return Err(Failure::usage("there is no text on standard input, so nothing was sent"));
    }
    start.given.body += &decode_saved(&text);
    let sent = output.with_client(|client, task| {
        let mut writing = client.composer.start(&start, task)?;
        client.drafts.complete_headers(&mut writing.draft, task);
        client.outbox.send_unreviewed(writing, task)
    })?;
    print_sent(&sent, output)
}

/// `topi send mailto:…`.
pub fn send_to_url(url: &str, output: &mut Output) -> Result<(), Failure> {
    write(Start::to(url), output)
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<(), Failure> {
    let mut start = Start::to(&arguments.to.join(", "));
    if let Some(subject) = &arguments.subject {
        start.given.set("Subject", subject);
    }
    for path in &arguments.attach {
        start.given.add(ATTACH, path);
    }
    for header in &arguments.header {
        let name = topi_model::mail::header_name(header.as_bytes()).zip(header.split_once(':'));
        let (name, (_, value)) = name
            .ok_or_else(|| Failure::usage(format!("\"{header}\" is not like \"Name: value\"")))?;
        start.given.add(name, value);
    }
    write(start, output)
}

//! `topi show`: one article.

use std::path::PathBuf;

use serde_json::json;
use topi_model::text::short_size;
use topi_reader::{Part, Shown};

use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct Arguments {
    /// A group, the path of a mail file or folder, or id:MESSAGE-ID
    source: PathBuf,
    /// The article's number; not needed if there is only one
    number: Option<u32>,
    /// Print the message's bytes as stored
    #[arg(long, group = "instead")]
    raw: bool,
    /// Print the decoded bytes of part N
    #[arg(long, value_name = "N", group = "instead")]
    part: Option<usize>,
    /// Save its attachments in this folder, never overwriting a file
    #[arg(long, value_name = "FOLDER", group = "instead")]
    save_attachments: Option<PathBuf>,
    /// Print the text of its PDF, office and other documents
    #[arg(long, group = "instead")]
    documents: bool,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<(), Failure> {
    let reader = output.reader()?;
    let id = arguments.source.to_str().and_then(|text| text.strip_prefix("id:"));
    let id = id.filter(|_| arguments.number.is_none());
    let (source, number) = (&arguments.source, arguments.number);
    if arguments.raw {
        let raw = id.map_or_else(|| reader.raw(source, number), |id| reader.raw_id(id))?;
        output.take(reader.repairs()?);
        return output.print_bytes(&raw);
    }
    let shown =
        id.map_or_else(|| reader.show_text(source, number), |id| reader.show_text_id(id))?;
    output.take(reader.repairs()?);
    let is_wanted = |part: &&Part| arguments.part.is_none_or(|number| number == part.number);
    for part in shown.parts.iter().filter(is_wanted).filter(|part| part.missing) {
        let name = part.filename.as_deref().unwrap_or(&part.content_type);
        let problem = format!("part {} ({name}) is not held offline", part.number);
        if arguments.part.is_some() {
            return Err(Failure::failed(problem));
        }
        output.problems.push(problem);
    }
    if let Some(number) = arguments.part {
        let part = shown.parts.iter().find(|part| part.number == number);
        let missing = || {
            Failure::usage(format!(
                "there is no part {number}; the article has {}",
                shown.parts.len()
            ))
        };
        output.print_bytes(&part.ok_or_else(missing)?.content)
    } else if let Some(folder) = &arguments.save_attachments {
        for part in shown.parts.iter().filter(|part| part.attachment && !part.missing) {
            let path = part.save_in(folder)?.display().to_string();
            output.print(&json!({ "part": part.number, "path": path }), |_| path)?;
        }
        Ok(())
    } else if arguments.documents {
        for part in
            shown.parts.iter().filter(|part| part.attachment || part.content_type != "text/plain")
        {
            let Some(document) = reader.document_text(part)? else { continue };
            output.print(&document, |it| format!("{}\n{}\n", label(part), it.text))?;
            output.problems.extend(document.problem.map(|it| format!("{}: {it}", label(part))));
        }
        Ok(())
    } else {
        output.print(&shown, as_text)
    }
}

fn label(part: &Part) -> String {
    let name = part.filename.as_ref().map(|name| format!("{name}, ")).unwrap_or_default();
    format!("[{}. {name}{}, {}]", part.number, part.content_type, short_size(part.size as u64))
}

fn as_text(shown: &Shown) -> String {
    let seals = shown.seals.iter().map(|seal| format!("[{}] {}", seal.verdict, seal.label));
    let seals = shown.warnings.iter().map(|warning| format!("[warning] {warning}")).chain(seals);
    let headers = shown.headers.iter().map(|(name, value)| format!("{name}: {value}"));
    let attachments = shown.parts.iter().filter(|part| part.attachment).map(label);
    let head = Vec::from_iter(seals.chain(headers)).join("\n");
    // Seals come first, where the text must not stand and pass for one.
    let gap = if shown.headers.is_empty() && shown.text.starts_with('[') { "\n" } else { "" };
    let blocks = [
        head,
        format!("{gap}{}", shown.text.trim_end_matches('\n')),
        Vec::from_iter(shown.events.iter().map(|event| event.text.trim_end())).join("\n\n"),
        Vec::from_iter(attachments).join("\n"),
    ];
    blocks.into_iter().filter(|block| !block.is_empty()).collect::<Vec<_>>().join("\n\n")
}

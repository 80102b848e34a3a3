use std::path::PathBuf;

use serde_json::json;
use topi_model::text::short_size;
use topi_reader::Shown;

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
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<(), Failure> {
    let reader = output.reader()?;
    let shown = match (
        arguments.source.to_str().and_then(|text| text.strip_prefix("id:")),
        arguments.number,
    ) {
        (Some(id), None) => reader.show_id(id)?,
        _ => reader.show(&arguments.source, arguments.number)?,
    };
    output.clear_progress();
    if arguments.raw {
        output.print_bytes(&shown.raw)
    } else if let Some(number) = arguments.part {
        let part = shown.parts.iter().find(|part| part.number == number);
        let missing = || {
            Failure::usage(format!(
                "there is no part {number}; the article has {}",
                shown.parts.len()
            ))
        };
        output.print_bytes(&part.ok_or_else(missing)?.content)
    } else if let Some(folder) = &arguments.save_attachments {
        shown.parts.iter().filter(|part| part.attachment).try_for_each(|part| {
            let path = part.save_in(folder)?.display().to_string();
            output.print(&json!({ "part": part.number, "path": path }), |_| path)
        })
    } else {
        output.print(&shown, as_text)
    }
}

fn as_text(shown: &Shown) -> String {
    let headers = shown.headers.iter().map(|(name, value)| format!("{name}: {value}"));
    let attachments = shown.parts.iter().filter(|part| part.attachment).map(|part| {
        let name = part.filename.as_ref().map(|name| format!("{name}, ")).unwrap_or_default();
        format!("[{}. {name}{}, {}]", part.number, part.content_type, short_size(part.size as u64))
    });
    let blocks = [
        Vec::from_iter(headers).join("\n"),
        shown.text.trim_end_matches('\n').into(),
        Vec::from_iter(attachments).join("\n"),
    ];
    blocks.into_iter().filter(|block| !block.is_empty()).collect::<Vec<_>>().join("\n\n")
}

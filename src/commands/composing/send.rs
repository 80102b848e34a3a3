use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use topi_model::mail::MAX_MESSAGE_BYTES;

use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct Arguments {
    /// The article, with its headers; standard input by default
    file: Option<PathBuf>,
    /// The news server to post on; the first by default
    #[arg(long)]
    server: Option<String>,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<(), Failure> {
    let mut article = Vec::new();
    let read = match &arguments.file {
        Some(path) => File::open(path)
            .and_then(|file| file.take(MAX_MESSAGE_BYTES + 1).read_to_end(&mut article)),
        None => io::stdin().take(MAX_MESSAGE_BYTES + 1).read_to_end(&mut article),
    };
    let source =
        arguments.file.as_ref().map_or("standard input".into(), |path| path.display().to_string());
    if read.map_err(|error| Failure::failed(format!("cannot read {source}: {error}")))? as u64
        > MAX_MESSAGE_BYTES
    {
        return Err(Failure::failed(format!(
            "{source} is over the limit of {} MiB",
            MAX_MESSAGE_BYTES >> 20
        )));
    }
    let server = output
        .with_client(|client, task| client.post(&article, arguments.server.as_deref(), task))?;
    output.print(&serde_json::json!({ "server": server }), |_| format!("Posted on {server}"))
}

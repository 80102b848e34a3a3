//! `topi diary`: the coming events.

use serde_json::json;
use topi_core::services::diary::Event;

use crate::{Failure, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add an event
    Add {
        /// Such as "2027-03-14 18:30"; or "MINUTE HOUR DAY MONTH YEAR WEEKDAY ZONE", each of them
        /// *, a number, or a list such as 1-5,9
        when: String,
        subject: String,
        /// The diary group, which is made if need be
        #[arg(short, long)]
        group: Option<String>,
    },
}

pub fn run(command: Option<Command>, output: &mut Output) -> Result<(), Failure> {
    let Some(Command::Add { when, subject, group }) = command else {
        let events = output.with_client(|client, task| {
            client.diary.group(None, task).and_then(|_| client.diary.agenda(task))
        })?;
        return events.iter().try_for_each(|event| {
            let Event { group, number, subject, next } = event;
            let row = json!({ "group": group.to_string(), "number": number, "subject": subject, "next": next.to_string() });
            output.print(&row, |_| event.line())
        });
    };
    let (group, next) = output.with_client(|client, task| {
        let group = client.diary.group(group.as_deref(), task)?;
        client.diary.add_event(&group, &subject, &when, task).map(|next| (group, next))
    })?;
    output.print(&json!({ "group": group.to_string(), "next": next.to_string() }), |_| {
        format!("Added to {group}, for {}", Event::format_time(next))
    })
}

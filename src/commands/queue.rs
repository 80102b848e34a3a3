//! `topi queue`: the messages that have not been sent.

use serde_json::json;
use topi_compose::delay;
use topi_core::services::outbox::{Outgoing, Queued, Sent, Settlement};
use topi_core::{Client, Task};

use crate::failure::Refusal;
use crate::{Failure, Output};

#[derive(clap::Args)]
#[group(multiple = false)]
pub struct Arguments {
    /// Send the queue, and the delayed messages that are due
    #[arg(long)]
    send: bool,
    /// Send this message now, even if it may have gone before
    #[arg(long, value_name = "ID")]
    again: Option<String>,
    /// Take this message, which may have gone, as sent
    #[arg(long, value_name = "ID")]
    arrived: Option<String>,
}

fn settle(
    client: &Client,
    id: &str,
    settlement: Settlement,
    task: &Task,
) -> topi_core::Result<Sent> {
    let found = client.outbox.outgoing().into_iter().find(|it| it.id.to_string() == id);
    let found = found.ok_or_else(|| Refusal::NoUnsentMessage(id.into()))?;
    if settlement == Settlement::Arrived && !found.is_in_doubt {
        return Err(Refusal::NotInDoubt(id.into()).into());
    }
    client.outbox.send_now(&found.id, Some(settlement), task)?.or_failed()
}

fn print(it: &Outgoing, output: &mut Output) -> Result<(), Failure> {
    let value = json!({
        "id": it.id.to_string(),
        "stage": it.stage.name(),
        "subject": it.subject,
        "due": it.due.and_then(|due| jiff::Timestamp::from_second(due).ok()).map(|due| due.to_string()),
        "held": it.is_held,
        "in_doubt": it.is_in_doubt,
        "problem": it.problem,
    });
    let remarks = [
        it.is_held.then(|| "held back".into()),
        it.is_in_doubt.then(|| "may have been sent".into()),
        it.problem.clone().or(it.due.map(|due| format!("due {}", delay::format_due(due)))),
    ];
    let remarks: String = remarks.iter().flatten().map(|remark| format!(" ({remark})")).collect();
    output.print(&value, |_| format!("{}  {:7}  {}{remarks}", it.id, it.stage.name(), it.subject))
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<(), Failure> {
    let tries = match arguments {
        Arguments { send: true, .. } => {
            output.with_client(|client, task| client.outbox.send_queue(Queued::All, true, task))?
        }
        Arguments { again: Some(id), .. } => {
            vec![output.with_client(|client, task| settle(client, id, Settlement::Lost, task))?]
        }
        Arguments { arrived: Some(id), .. } => {
            vec![output.with_client(|client, task| settle(client, id, Settlement::Arrived, task))?]
        }
        _ => {
            return output
                .with_client(|client, _| Ok(client.outbox.outgoing()))?
                .iter()
                .try_for_each(|it| print(it, output));
        }
    };
    for sent in &tries {
        match sent.failure_message() {
            Some(setback) => output.problems.push(format!("\"{}\": {setback}", sent.subject)),
            None => super::send::print_sent(sent, output)?,
        }
    }
    Ok(())
}

//! Being told of changes to a folder (IDLE, RFC 2177).

use std::time::{Duration, Instant};

use topi_model::Control;

use super::Imap;
use super::connection::{Connection, Mode, accepted};
use crate::pool::Lease;
use crate::{Error, Result, Watch};

/// Starting IDLE afresh notices a dead connection, and keeps routers from forgetting a live one.
/// After a sleep or a change of network it is done at once.
const IDLE_INTERVAL: Duration = Duration::from_secs(10);

impl Watch for Imap {
    fn watch_group(&self, group: &str, control: &Control, on_change: &dyn Fn()) -> Result<()> {
        let name = self.wire_name(group, control)?;
        self.pool.watching(control, |connection, lease| {
            if !connection.offers("IDLE") {
                return Ok(());
            }
            connection.select(&name, None, Mode::ReadOnly)?;
            on_change();
            loop {
                idle(connection, lease, on_change)?;
            }
        })
    }
}

/// One IDLE command, from its start to its end.
fn idle(
    connection: &mut Connection,
    lease: &Lease<Connection>,
    on_change: &dyn Fn(),
) -> Result<()> {
    if lease.is_in_the_way() {
        return Err(Error::Deferred("it has no connection to spare for IDLE".into()));
    }
    let (tag, started) = (connection.next_tag(), Instant::now());
    connection.stream.send(&format!("{tag} IDLE\r\n"))?;
    let mut is_idling = false;
    loop {
        let left = IDLE_INTERVAL.saturating_sub(started.elapsed());
        if is_idling && !connection.stream.wait_for_input(left)? {
            connection.stream.send("DONE\r\n")?;
            is_idling = false;
        }
        connection.stream.expect_prompt_reply();
        let reply = connection.read()?;
        is_idling |= reply.tag == "+";
        if reply.tag == tag {
            return accepted(&reply);
        }
        // The check that follows passes an alert on.
        if matches!(reply.kind.as_str(), "EXISTS" | "EXPUNGE" | "FETCH" | "VANISHED")
            || reply.has_code("ALERT")
        {
            on_change();
        }
    }
}

//! Being told of changes to a folder (IDLE, RFC 2177).

use std::time::{Duration, Instant};

use topi_model::Control;

use super::Imap;
use super::connection::{Connection, Mode, accepted};
use crate::pool::Connection as _;
use crate::{Result, Watch};

/// Starting IDLE afresh keeps routers from forgetting the connection, and notices a dead one.
const IDLE_INTERVAL: Duration = Duration::from_secs(240);

impl Watch for Imap {
    fn watch_group(&self, group: &str, control: &Control, on_change: &dyn Fn()) -> Result<()> {
        let name = self.wire_name(group, control)?;
        self.pool.back_off(control)?;
        let mut connection = Connection::open(&self.pool.account, control)?;
        if !connection.offers("IDLE") {
            return Ok(());
        }
        connection.select(&name, None, Mode::ReadOnly)?;
        on_change();
        loop {
            let (tag, started) = (connection.next_tag(), Instant::now());
            connection.stream.send(&format!("{tag} IDLE\r\n"))?;
            let mut is_idling = false;
            loop {
                if is_idling
                    && !connection
                        .stream
                        .wait_for_input(IDLE_INTERVAL.saturating_sub(started.elapsed()))?
                {
                    connection.stream.send("DONE\r\n")?;
                    is_idling = false;
                }
                let reply = connection.read()?;
                is_idling |= reply.tag == "+";
                if reply.tag == tag {
                    accepted(&reply)?;
                    break;
                } else if matches!(reply.kind.as_str(), "EXISTS" | "EXPUNGE" | "FETCH" | "VANISHED")
                {
                    on_change();
                }
            }
        }
    }
}

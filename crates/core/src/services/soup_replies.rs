//! Sending the replies that come back in a SOUP packet.

use std::path::Path;
use std::sync::Arc;

use topi_backends::collected::soup::{self, Direction};
use topi_compose::Finished;
use topi_mirror::{Error, Locks, Result, Task};

use crate::services::outbox::{Envelope, Outbox};
use crate::services::soup::SoupError;

/// Sends the replies in a packet that has come back.
pub struct SoupReplies {
    pub(crate) locks: Arc<Locks>,
    pub(crate) outbox: Arc<Outbox>,
}

impl SoupReplies {
    /// Sends or queues each reply and takes it out of the packet, which goes when it is empty. One
    /// that is refused is noted and stays. Gives how many went.
    pub fn send(&self, packet: &Path, task: &Task) -> Result<u64> {
        let _lock = self.locks.wait_for("soup sending", &task.control)?;
        let mut areas = soup::read_packet(packet, Direction::Back)?;
        if packet.is_dir() {
            return Err(SoupError::IsFolder { path: packet.into() }.into());
        }
        let mut sent = 0;
        for area in 0..areas.len() {
            let mut next = 0;
            while let Some(reply) = areas[area].messages.get(next) {
                task.control.check()?;
                match self.send_reply(reply, areas[area].is_news, task) {
                    Ok(()) => {
                        areas[area].messages.remove(next);
                        soup::write_packet(packet, Direction::Back, &areas)?;
                        sent += 1;
                    }
                    Err(error) => {
                        task.note(packet.display(), error);
                        next += 1;
                    }
                }
            }
        }
        if areas.iter().all(|area| area.messages.is_empty()) {
            std::fs::remove_file(packet)
                .map_err(|source| Error::Save { path: packet.into(), source })?;
        }
        Ok(sent)
    }

    /// A message that was both posted and mailed is in both areas, and each goes its own way.
    fn send_reply(&self, reply: &[u8], is_news: bool, task: &Task) -> Result<()> {
        let mut message = Finished::new(reply);
        let mut envelope = Envelope { skips_soup: true, ..Envelope::default() };
        // The packet was written elsewhere, and has no say in what is done on this machine.
        message.remove(&["Gcc", "Fcc", topi_compose::SMTP_METHOD]);
        if is_news {
            message.remove(&["To", "Cc", "Bcc"]);
        } else {
            envelope.recipients = message.recipients();
        }
        self.outbox.send_finished(&message.to_bytes(), &envelope, task)?;
        Ok(())
    }
}

//! Making SOUP packets of articles and of replies, and sending the replies that come back.

use std::path::{Path, PathBuf};

use topi_backends::Capability;
use topi_backends::collected::Replies;
use topi_backends::collected::soup::{self, Brew, Direction};
use topi_compose::Finished;
use topi_model::{ArticleSet, Mark, MarkEdit};
use topi_store::Lock;

use crate::composing::Envelope;
use crate::server::Server;
use crate::{Client, Error, Result, Task};

impl Client {
    /// With the turn to use it.
    fn brew(&self, direction: Direction, task: &Task) -> Result<(Brew, Lock)> {
        let name = if direction == Direction::Out { "articles" } else { "replies" };
        let brew = Brew { folder: self.paths().data.join("soup").join(name), direction };
        Ok((brew, self.lock(&format!("soup {name}"), &task.control)?))
    }

    /// The packet folder of the first SOUP server that `takes` replies.
    pub(crate) fn soup_folder(&self, takes: impl Fn(Replies) -> bool) -> Option<PathBuf> {
        let folder = |server: &Server| {
            let store = server.collected()?;
            let (folder, replies) = store.reply_packets()?;
            takes(replies).then(|| folder.to_owned())
        };
        self.first_server(folder).map(|(_, folder)| folder)
    }

    /// Adds articles to the next packet, and marks them read. Gives how many.
    pub fn brew_soup(&self, articles: &ArticleSet, task: &Task) -> Result<u64> {
        let (brew, _turn) = self.brew(Direction::Out, task)?;
        let mut brewed = ArticleSet::default();
        let outcome = articles.iter().try_for_each(|id| {
            task.control.step("Brewing", brewed.len(), articles.len())?;
            let group = self.known_group(id.group)?;
            match self.stored(&group, id.number, task) {
                Ok(stored) => {
                    // Its numbers would be taken for those of the reader at the other end.
                    let mut message = Finished::new(&stored.bytes);
                    message.remove(&["Xref"]);
                    let is_news = group.has(Capability::Newsgroups);
                    brew.add(&group.name.name, is_news, message.to_bytes())?;
                    brewed.extend([id]);
                }
                Err(error) => task.note(&group.name, error),
            }
            Ok::<_, Error>(())
        });
        self.edit_marks(&brewed, MarkEdit::new(Mark::Read, true))?;
        outcome.map(|()| brewed.len())
    }

    /// The groups in the next packet, each with its number of articles.
    pub fn soup_areas(&self, task: &Task) -> Result<Vec<(String, usize)>> {
        let areas = self.brew(Direction::Out, task)?.0.areas()?;
        Ok(areas.into_iter().map(|area| (area.name, area.messages.len())).collect())
    }

    /// Writes `SoupoutN.tgz` in `folder`. Gives it, and its number of articles.
    pub fn pack_soup(&self, folder: &Path, task: &Task) -> Result<(PathBuf, usize)> {
        let (brew, _turn) = self.brew(Direction::Out, task)?;
        brew.pack(folder)?
            .ok_or_else(|| Error::NotFound("no articles have been put in the packet".into()))
    }

    /// Puts an outgoing message among the replies, if a SOUP server is to take such. Gives whether.
    pub(crate) fn divert_to_soup(
        &self,
        is_news: bool,
        message: &[u8],
        task: &Task,
    ) -> Result<bool> {
        if self.soup_folder(|replies| if is_news { replies.news } else { replies.mail }).is_none() {
            return Ok(false);
        }
        let (brew, _turn) = self.brew(Direction::Back, task)?;
        brew.add(if is_news { "news" } else { "mail" }, is_news, message.into())?;
        Ok(true)
    }

    /// Writes `SoupinN.tgz` beside the packets that come. Gives it, and its number of replies.
    pub fn pack_replies(&self, task: &Task) -> Result<(PathBuf, usize)> {
        let folder = self.soup_folder(|it| it.mail || it.news).or(self.soup_folder(|_| true));
        let folder =
            folder.ok_or_else(|| Error::Usage("there is no server of type soup".into()))?;
        let (brew, _turn) = self.brew(Direction::Back, task)?;
        brew.pack(&folder)?.ok_or_else(|| Error::NotFound("there are no replies".into()))
    }

    /// Sends or queues each reply and takes it out of the packet, which goes when it is empty. One
    /// that is refused is noted and stays. Gives how many went.
    pub fn send_replies(&self, packet: &Path, task: &Task) -> Result<u64> {
        let _turn = self.lock("soup sending", &task.control)?;
        let mut areas = soup::read_packet(packet, Direction::Back)?;
        if packet.is_dir() {
            return Err(Error::Usage(format!("{} is a folder, not a packet", packet.display())));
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
        self.send_finished(&message.to_bytes(), &envelope, task).map(drop)
    }
}

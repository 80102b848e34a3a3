//! Reading in many folders without waiting for each to open.
//!
//! A command behind an EXAMINE that has failed may run in the folder before. So only commands that
//! change nothing are sent this way, and their data counts only once the server has confirmed
//! their own folder, with its own UIDVALIDITY, and before it has begun on the next.

use super::command::Command;
use super::connection::{Connection, Heard, Mode, Selected, accepted, unless_server_failed};
use super::reply::Reply;
use crate::remote::one_by_one;
use crate::{Error, Result};

/// Commands that only read, for one folder.
pub struct Visit<'a> {
    pub name: &'a [u8],
    /// What the folder's UIDVALIDITY must be, if that is known.
    pub validity: Option<u32>,
    pub commands: Vec<Command>,
}

impl Visit<'_> {
    fn confirm(&self, status: &Reply, opened: &Selected) -> Result<()> {
        accepted(status)?;
        if self.validity.is_some_and(|validity| validity != opened.validity) {
            return Err(Error::Renumbered);
        }
        Ok(())
    }
}

/// Gets the data of a visit, with the visit's index. After a failure it may get the same again.
type DataSink<'a> = &'a mut dyn FnMut(usize, Reply) -> Result<()>;

/// For each visit: the final replies to its commands, or why its folder could not be opened.
type Visited = Vec<Result<Vec<Reply>>>;

impl Connection {
    pub fn visit(&mut self, visits: &[Visit], on_data: DataSink) -> Result<Visited> {
        if visits.is_empty() {
            return Ok(Visited::new());
        }
        let visited = if self.learnt.is_disorderly.holds() {
            self.visit_in_turn(visits, on_data)
        } else {
            self.visit_at_once(visits, on_data)
        }?;
        visited.iter().flatten().flatten().try_for_each(unless_server_failed)?;
        Ok(visited)
    }

    fn visit_in_turn(&mut self, visits: &[Visit], on_data: DataSink) -> Result<Visited> {
        one_by_one(visits.iter().enumerate(), |(index, visit)| {
            self.select(visit.name, visit.validity, Mode::ReadOnly)?;
            self.pipeline(&visit.commands, &mut |_, reply| on_data(index, reply))
        })
    }

    fn visit_at_once(&mut self, visits: &[Visit], on_data: DataSink) -> Result<Visited> {
        // For each command: the index of its visit, and whether it opens the folder.
        let (mut commands, mut steps) = (Vec::new(), Vec::new());
        for (index, visit) in visits.iter().enumerate() {
            commands.push(Command::new("EXAMINE").string(visit.name));
            steps.push((index, true));
            commands.extend(visit.commands.iter().cloned());
            steps.resize(commands.len(), (index, false));
        }
        let mut opened = vec![Selected::default(); visits.len()];
        let mut is_confirmed = vec![false; visits.len()];
        let learnt = self.learnt.clone();
        let disorder = || {
            learnt.is_disorderly.learn();
            Err(topi_net::Error::Lost("the server answers out of turn".into()).into())
        };
        self.opened = None;
        let statuses = self.exchange(&commands, &mut |unfinished, heard| {
            let Some(&(index, is_opening)) = steps.get(unfinished) else { return Ok(()) };
            match heard {
                Heard::Data(reply) if is_opening => opened[index].take(&reply),
                Heard::Data(reply) if reply.has_code("UIDVALIDITY") => return disorder(),
                Heard::Data(reply) if is_confirmed[index] => on_data(index, reply)?,
                Heard::Status(at, status) if is_opening && at == unfinished => {
                    is_confirmed[index] = visits[index].confirm(status, &opened[index]).is_ok();
                }
                // A refusal may come early, from something that stands before the server.
                Heard::Status(at, it) if it.is_ok() && steps[at] != steps[unfinished] => {
                    return disorder();
                }
                Heard::Data(_) | Heard::Status(..) => {}
            }
            Ok(())
        })?;
        let mut statuses = statuses.into_iter();
        one_by_one(visits.iter().zip(opened), |(visit, opened)| {
            let examined = statuses.next().unwrap_or_default();
            let own = statuses.by_ref().take(visit.commands.len()).collect();
            let outcome = visit.confirm(&examined, &opened).map(|()| own);
            self.opened = examined.is_ok().then(|| Selected { name: visit.name.into(), ..opened });
            outcome
        })
    }
}

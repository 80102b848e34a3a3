//! Fetching from many folders at once: pipelined, and on a few connections if there is much.

use std::collections::HashMap;
use std::sync::mpsc;

use topi_model::{Cancelled, Control, Number, NumberSet};

use super::abridge::{self, Layout};
use super::command::Command;
use super::fetch::{self, uid_and_items};
use super::reply::{Value, named};
use super::token::Token;
use super::visits::Visit;
use super::{Imap, outline};
use crate::remote::one_by_one;
use crate::{Error, Extent, Fetched, IndexedSink, Outcomes, Result, Stored, Wanted};

/// Fewer messages than this are fetched before another connection has logged in.
const LEAST_FOR_LANES: u64 = 2000;
/// How many messages may wait for the caller.
const QUEUE: usize = 16;

/// What to ask of each message, and how to read the answer. `None` if that lacks what was asked.
pub struct Request<T> {
    pub items: &'static str,
    pub read: fn(Vec<Value>) -> Option<T>,
}

/// What one pass over the folders has left of a [`Wanted`].
pub struct Rest {
    numbers: NumberSet,
    /// Why asking again is pointless, if it is.
    error: Option<Error>,
}

impl Imap {
    /// Asks once for everything, on one connection.
    pub(super) fn sweep<T>(
        &self,
        wanted: &[Wanted],
        request: &Request<T>,
        control: &Control,
        sink: IndexedSink<T>,
    ) -> Result<Vec<Rest>> {
        let names = self.wire_names(wanted.iter().map(|it| it.group.name), control)?;
        let mut left = Vec::from_iter(wanted.iter().map(|it| it.numbers.clone()));
        let mut is_lacking = vec![false; wanted.len()];
        let visited = self.pool.repeatable(control, |connection| {
            // After a lost connection, only the rest is asked for.
            let due = Vec::from_iter((0..wanted.len()).filter(|&it| !left[it].is_empty()));
            let visits = Vec::from_iter(due.iter().map(|&index| Visit {
                name: &names[index],
                validity: Token::validity_of(wanted[index].group),
                commands: connection.for_uids("FETCH", &left[index], |it| it.words(request.items)),
            }));
            let visited = connection.visit(&visits, &mut |at, reply| {
                let index = due[at];
                if let Some((uid, items)) = uid_and_items(reply)
                    && left[index].contains(uid)
                {
                    match (request.read)(items) {
                        Some(it) => {
                            left[index].remove(uid);
                            sink(index, uid, it)?;
                        }
                        None => is_lacking[index] = true,
                    }
                }
                Ok(())
            })?;
            Ok(due.into_iter().zip(visited).collect())
        });
        let visited: Vec<_> = match visited {
            Err(error) if fetch::is_hang_up_at_bad_message(&error) => Vec::new(),
            outcome => outcome?,
        };
        let mut rests =
            Vec::from_iter(left.into_iter().map(|it| Rest { numbers: it, error: None }));
        for (index, statuses) in visited {
            let Rest { numbers, error } = &mut rests[index];
            match statuses {
                Err(refusal) => *error = Some(refusal),
                Ok(statuses) => {
                    // More commands are no answer to a rate limit.
                    if let Some(status) = statuses.iter().find(|it| it.has_code("LIMIT")) {
                        let (numbers, reason) = (numbers.clone(), status.text.clone());
                        *error = Some(Error::Unfetched { numbers, reason });
                    } else if !is_lacking[index]
                        && statuses.iter().all(|it| it.is_ok() && it.message_limit().is_none())
                    {
                        // What has not come is no longer there.
                        numbers.clear();
                    }
                }
            }
        }
        Ok(rests)
    }

    /// A sweep, and then each folder that it has left unfinished by itself.
    fn fetch_on_one_lane<T>(
        &self,
        wanted: &[Wanted],
        request: &Request<T>,
        control: &Control,
        sink: IndexedSink<T>,
    ) -> Result<Outcomes> {
        let rests = match wanted {
            [only] => vec![Rest { numbers: only.numbers.clone(), error: None }],
            _ => self.sweep(wanted, request, control, sink)?,
        };
        one_by_one(rests.into_iter().enumerate(), |(index, rest)| match rest.error {
            Some(error) => Err(error),
            None if rest.numbers.is_empty() => Ok(()),
            None => {
                let mut take = |uid, items| (request.read)(items).map(|it| sink(index, uid, it));
                self.fetch(wanted[index].group, &rest.numbers, request.items, control, &mut take)
            }
        })
    }

    pub(super) fn fetch_many<T: Send>(
        &self,
        wanted: &[Wanted],
        request: &Request<T>,
        control: &Control,
        sink: IndexedSink<T>,
    ) -> Result<Outcomes> {
        let count: u64 = wanted.iter().map(|it| it.numbers.len()).sum();
        let lanes = self.pool.lanes().min(wanted.len());
        if lanes < 2 || count < LEAST_FOR_LANES {
            return self.fetch_on_one_lane(wanted, request, control, sink);
        }
        // The first login goes alone, so that a wrong password is tried once.
        self.pool.repeatable(control, |_| Ok(()))?;
        self.known_folders(control)?;
        std::thread::scope(|scope| {
            let (sender, arrivals) = mpsc::sync_channel(QUEUE);
            let mut threads = Vec::new();
            for (lane, sender) in std::iter::repeat_n(sender, lanes).enumerate() {
                let own = Vec::from_iter(wanted.iter().skip(lane).step_by(lanes).cloned());
                threads.push(scope.spawn(move || {
                    self.fetch_on_one_lane(&own, request, control, &mut |at, uid, it| {
                        Ok(sender.send((lane + at * lanes, uid, it)).map_err(|_| Cancelled)?)
                    })
                }));
            }
            arrivals.into_iter().try_for_each(|(index, uid, it)| sink(index, uid, it))?;
            let mut by_lane = Vec::new();
            for thread in threads {
                let outcomes = thread.join().unwrap_or_else(|it| std::panic::resume_unwind(it));
                by_lane.push(outcomes?.into_iter());
            }
            Ok((0..wanted.len()).filter_map(|index| by_lane[index % lanes].next()).collect())
        })
    }

    /// Whatever cannot be had in part is fetched whole.
    pub(super) fn fetch_to_extent(
        &self,
        wanted: &[Wanted],
        extent: Extent,
        control: &Control,
        sink: IndexedSink<Fetched>,
    ) -> Result<Outcomes> {
        let mut rest = wanted.to_vec();
        let mut take_part = |index: usize, uid, stored| {
            rest[index].numbers.remove(uid);
            sink(index, uid, Fetched { stored, is_abridged: true })
        };
        match extent {
            Extent::Whole => {}
            Extent::Text => self.fetch_texts(wanted, control, &mut take_part)?,
            Extent::Outline => {
                let read = |items: Vec<Value>| {
                    let bytes = outline::message_of(named(&items, "BODYSTRUCTURE")?)?;
                    Some(Stored { bytes, arrival: 0 })
                };
                self.sweep(
                    wanted,
                    &Request { items: "(BODYSTRUCTURE)", read },
                    control,
                    &mut take_part,
                )?;
            }
        }
        let request = Request { items: fetch::ARTICLE_ITEMS, read: fetch::article };
        self.fetch_many(&rest, &request, control, &mut |index, uid, stored| {
            sink(index, uid, Fetched { stored, is_abridged: false })
        })
    }

    /// Gives those messages that have large attachments to leave out.
    fn fetch_texts(
        &self,
        wanted: &[Wanted],
        control: &Control,
        sink: IndexedSink<Stored>,
    ) -> Result<()> {
        let mut layouts: Vec<HashMap<Number, (Layout, i64)>> =
            wanted.iter().map(|_| HashMap::new()).collect();
        let read = |items: Vec<Value>| Some((abridge::layout(&items)?, fetch::arrival(&items)));
        let request = Request { items: "(INTERNALDATE BODYSTRUCTURE)", read };
        self.sweep(wanted, &request, control, &mut |index, uid, layout| {
            layouts[index].insert(uid, layout);
            Ok(())
        })?;
        let names = self.wire_names(wanted.iter().map(|it| it.group.name), control)?;
        let outcome = self.pool.repeatable(control, |connection| {
            let due = Vec::from_iter((0..wanted.len()).filter(|&it| !layouts[it].is_empty()));
            let visits = Vec::from_iter(due.iter().map(|&index| {
                let command = |uid| {
                    let items = layouts[index].get(&uid)?.0.items();
                    Some(Command::new(format!("UID FETCH {uid} ({items})")))
                };
                Visit {
                    name: &names[index],
                    validity: Token::validity_of(wanted[index].group),
                    commands: wanted[index].numbers.iter().rev().filter_map(command).collect(),
                }
            }));
            connection.visit(&visits, &mut |at, reply| {
                let index = due[at];
                if let Some((uid, items)) = uid_and_items(reply)
                    && let Some(&(ref layout, arrival)) = layouts[index].get(&uid)
                    && let Some(bytes) = layout.assemble(&items)
                {
                    layouts[index].remove(&uid);
                    sink(index, uid, Stored { bytes, arrival })?;
                }
                Ok(())
            })
        });
        match outcome {
            Err(error) if !fetch::is_hang_up_at_bad_message(&error) => Err(error),
            _ => Ok(()),
        }
    }
}

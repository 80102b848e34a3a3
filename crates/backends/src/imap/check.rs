//! What has changed in many folders, in a number of round trips that does not grow with them.

use topi_model::{GroupMarks, NumberSet};

use super::command::Command;
use super::connection::{Connection, Mode, Selected, accepted};
use super::flags;
use super::reply::{Reply, Value, named};
use super::search::all_hits;
use super::survey::{self, Survey};
use crate::{Checked, Contents, Error, GroupRef, Result};

/// Unless UIDONLY is enabled, Yahoo shows no more of a folder than this, and does not say so.
const VISIBLE_WINDOW: u64 = 10_000;

/// What was true of a folder when it was last checked.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Token {
    pub validity: u32,
    next: u32,
    exists: u64,
    modseq: u64,
}

impl Token {
    pub fn parse(text: &str) -> Option<Self> {
        let mut words = text.split(' ');
        let mut number = || words.next()?.parse::<u64>().ok();
        Some(Self {
            validity: number()? as u32,
            next: number()? as u32,
            exists: number()?,
            modseq: number()?,
        })
    }

    fn of_status(items: &[Value]) -> Option<Self> {
        let number = |name| named(items, name)?.number::<u64>();
        Some(Self {
            validity: number("UIDVALIDITY")? as u32,
            next: number("UIDNEXT")? as u32,
            exists: number("MESSAGES")?,
            modseq: number("HIGHESTMODSEQ")?,
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Method {
    Qresync,
    Condstore,
    Everything,
}

/// One folder being looked at.
struct FolderCheck<'a> {
    index: usize,
    name: &'a [u8],
    before: Option<Token>,
    method: Method,
    opened: Selected,
    marks: GroupMarks,
}

impl FolderCheck<'_> {
    fn commands(&self, has_condstore: bool) -> [Command; 2] {
        let examine = Command::new("EXAMINE").string(self.name);
        let Token { validity, modseq, .. } = self.before.unwrap_or_default();
        match self.method {
            Method::Qresync => {
                [examine.words(format!("(QRESYNC ({validity} {modseq}))")), Command::new("NOOP")]
            }
            Method::Condstore => [
                examine.words("(CONDSTORE)"),
                Command::new(format!("UID FETCH 1:* (FLAGS) (CHANGEDSINCE {modseq})")),
            ],
            Method::Everything => [
                if has_condstore { examine.words("(CONDSTORE)") } else { examine },
                Command::new("UID FETCH 1:* (FLAGS)"),
            ],
        }
    }

    fn take(&mut self, reply: &Reply) {
        self.opened.take(reply);
        match (reply.kind.as_str(), reply.values.last()) {
            ("VANISHED", Some(numbers)) => self.marks.present -= numbers.set(),
            ("FETCH", Some(items)) => {
                if let (Some(uid), Some(found)) = (
                    named(items.items(), "UID").and_then(Value::number),
                    named(items.items(), "FLAGS"),
                ) {
                    flags::record(&mut self.marks, uid, found.items());
                }
            }
            _ => {}
        }
    }

    fn is_renumbered(&self) -> bool {
        self.before.is_some_and(|before| before.validity != self.opened.validity)
    }

    /// Changes are trusted only if they add up to what the server says it has.
    fn adds_up(&self) -> bool {
        let went_back = self.before.is_some_and(|before| self.opened.modseq < before.modseq);
        self.marks.present.len() == self.opened.exists
            && (self.method == Method::Everything || !(self.is_renumbered() || went_back))
    }

    fn is_short(&self) -> bool {
        self.marks.present.len() < self.opened.exists
    }

    /// For a folder that has listed fewer messages than it counts. What a server's limit or a bad
    /// message kept out of the list must not be taken for deleted.
    fn complete(&mut self, connection: &mut Connection, known: &GroupMarks) -> Result<()> {
        if connection.opened.take().is_some() {
            connection.run(Command::new("NOOP"))?;
        }
        connection.select(self.name, Some(self.opened.validity), Mode::ReadOnly)?;
        let mut asked_below = None;
        while let Some(oldest @ 2..) = self.marks.present.min()
            && self.is_short()
            && asked_below.replace(oldest) != Some(oldest)
        {
            let older = Command::new(format!("UID FETCH 1:{} (FLAGS)", oldest - 1));
            let statuses = connection.pipeline(&[older], &mut |_, reply| {
                self.take(&reply);
                Ok(())
            })?;
            accepted(&statuses[0]).or_else(|it| if it.is_refusal() { Ok(()) } else { Err(it) })?;
        }
        if !self.is_short() {
            return Ok(());
        }
        let found = connection.run_paged(|uids| Command::new(format!("UID SEARCH UID {uids}")))?;
        let unlisted = all_hits(&found) - &self.marks.present;
        let nothing = GroupMarks::default();
        self.marks.adopt(if self.is_renumbered() { &nothing } else { known }, &unlisted);
        if !unlisted.is_empty() {
            // Their flags are not known, so the next check asks for all.
            self.opened.modseq = 0;
        }
        // Some servers count wrongly for good, but one with a limit may be holding back.
        let may_hold_back = connection.message_limit.is_some() || self.marks.present.is_empty();
        if self.is_short() && may_hold_back {
            return Err(Error::Deferred("it counts more messages than it lists".into()));
        }
        Ok(())
    }

    /// Whether older messages may be there, unseen.
    fn is_capped(&self, connection: &Connection) -> bool {
        let (exists, limit) = (self.opened.exists, connection.message_limit);
        let may_have_window = limit.is_some() || !connection.has_qresync;
        // A window is never announced, so one of just the size of the limit is allowed for too.
        let is_full = exists == VISIBLE_WINDOW || limit.is_some_and(|it| it.get() as u64 == exists);
        may_have_window && is_full && !connection.is_uid_only
    }
}

/// With CONDSTORE, STATUS tells whether anything at all has changed, and whether a folder that
/// was never checked is worth a survey.
fn statuses(
    connection: &mut Connection,
    groups: &[(GroupRef, GroupMarks)],
    names: &[Vec<u8>],
) -> Result<Vec<Option<Token>>> {
    let mut statuses = vec![None; groups.len()];
    let can_survey = connection.offers("ESEARCH");
    // The STATUS of the open folder may be stale.
    let open = connection.opened.as_ref().map(|opened| &opened.name);
    let asked: Vec<usize> = (0..groups.len())
        .filter(|&index| can_survey || !groups[index].0.token.is_empty())
        .filter(|&index| Some(&names[index]) != open)
        .collect();
    let status = |&index: &usize| {
        Command::new("STATUS")
            .string(&names[index])
            .words("(UIDVALIDITY UIDNEXT MESSAGES HIGHESTMODSEQ)")
    };
    let indexes: std::collections::HashMap<&[u8], usize> =
        asked.iter().map(|&index| (&names[index][..], index)).collect();
    connection.pipeline(&asked.iter().map(status).collect::<Vec<_>>(), &mut |_, reply| {
        if let ("STATUS", [name, items]) = (reply.kind.as_str(), &reply.values[..])
            && let Some((&index, now)) =
                indexes.get(name.bytes()).zip(Token::of_status(items.items()))
        {
            statuses[index] = Some(now).filter(|now| now.modseq > 0);
        }
        Ok(())
    })?;
    Ok(statuses)
}

pub fn check(
    connection: &mut Connection,
    groups: &[(GroupRef, GroupMarks)],
    names: &[Vec<u8>],
) -> Result<Checked> {
    let has_condstore = connection.offers("CONDSTORE") || connection.has_qresync;
    let now =
        if has_condstore { statuses(connection, groups, names)? } else { vec![None; groups.len()] };
    let mut folder_checks = Vec::new();
    for (index, ((group, known), now)) in groups.iter().zip(now).enumerate() {
        let (mut before, mut surveyed) = (Token::parse(group.token), None);
        if now.is_some() && now == before {
            continue;
        }
        if before.is_none()
            && now.is_some_and(|now| now.exists >= survey::LEAST_MESSAGES)
            && let Some(Survey { opened, marks }) = survey::survey(connection, &names[index])?
        {
            let Selected { validity, next, exists, modseq, .. } = opened;
            (before, surveyed) = (Some(Token { validity, next, exists, modseq }), Some(marks));
        }
        let method = match before {
            Some(Token { modseq: 1.., .. }) if connection.has_qresync => Method::Qresync,
            Some(Token { modseq: 1.., .. }) if has_condstore => Method::Condstore,
            _ => Method::Everything,
        };
        let marks = match method {
            Method::Everything => GroupMarks::default(),
            _ => surveyed.unwrap_or_else(|| known.clone()),
        };
        folder_checks.push(FolderCheck {
            index,
            name: &names[index],
            before,
            method,
            opened: Selected::default(),
            marks,
        });
    }
    let mut checked: Checked = groups.iter().map(|_| Ok(None)).collect();
    for is_last_round in [false, true] {
        // Anything still to be said of the open folder must not be taken for news of the first.
        let mut commands = Vec::from_iter(connection.opened.take().map(|_| Command::new("NOOP")));
        let skipped = commands.len();
        commands.extend(folder_checks.iter().flat_map(|folder| folder.commands(has_condstore)));
        let statuses = connection.pipeline(&commands, &mut |at, reply| {
            if let Some(folder) =
                at.checked_sub(skipped).and_then(|at| folder_checks.get_mut(at / 2))
            {
                folder.take(&reply);
            }
            Ok(())
        })?;
        if let Some((folder, [examined, _])) = folder_checks.last().zip(statuses.last_chunk()) {
            connection.opened = examined
                .is_ok()
                .then(|| Selected { name: folder.name.into(), ..folder.opened.clone() });
        }
        let mut again = Vec::new();
        for (mut folder, statuses) in folder_checks.into_iter().zip(statuses[skipped..].chunks(2)) {
            let (index, is_whole_list) = (folder.index, folder.method == Method::Everything);
            // Some servers refuse 1:* in an empty folder.
            let listed = if folder.opened.exists == 0 { Ok(()) } else { accepted(&statuses[1]) };
            let outcome = match (accepted(&statuses[0]), listed) {
                (Err(error @ Error::Net(_)), _) | (_, Err(error @ Error::Net(_))) => Err(error),
                (Err(error), _) if is_whole_list => Err(error),
                (_, Err(error)) if is_whole_list && folder.marks.present.is_empty() => Err(error),
                (Ok(()), Ok(())) if folder.adds_up() => Ok(()),
                (Ok(()), listed) if is_last_round || (is_whole_list && listed.is_err()) => {
                    folder.complete(connection, &groups[index].1)
                }
                _ => {
                    let (opened, marks) = Default::default();
                    again.push(FolderCheck { method: Method::Everything, opened, marks, ..folder });
                    continue;
                }
            };
            checked[index] = match outcome {
                Ok(()) => Ok(contents(folder, &groups[index], connection)),
                // Throttling or a dead connection concerns every folder.
                Err(error @ (Error::Net(_) | Error::Cancelled(_))) => return Err(error),
                Err(error) => Err(error),
            };
        }
        folder_checks = again;
        if folder_checks.is_empty() {
            break;
        }
    }
    Ok(checked)
}

fn contents(
    folder: FolderCheck,
    (group, known): &(GroupRef, GroupMarks),
    connection: &Connection,
) -> Option<Contents> {
    let (is_renumbered, is_capped) = (folder.is_renumbered(), folder.is_capped(connection));
    let FolderCheck { opened: Selected { validity, next, exists, modseq, .. }, mut marks, .. } =
        folder;
    marks.clear(&(&known.present - &marks.present));
    if let Some(oldest) = marks.present.min().filter(|_| is_capped && !is_renumbered) {
        let out_of_view: NumberSet = known.present.range(..oldest).collect();
        marks.adopt(known, &out_of_view);
    }
    let token = format!("{validity} {next} {exists} {modseq}");
    (token != group.token || marks != *known).then_some(Contents {
        token,
        marks,
        is_renumbered,
        is_capped,
    })
}

//! What has changed in many folders, in a number of round trips that does not grow with them.

use topi_model::{GroupMarks, Mark, NumberSet};

use super::command::Command;
use super::connection::{Connection, Heard, Mode, Selected, accepted, unless_server_failed};
use super::planning::{self, Depth, Method, count_unseen};
use super::reply::{Reply, Value, named};
use super::search::all_hits;
use super::survey::{self, Survey};
use super::token::Token;
use super::{flags, gmail, narrowing};
use crate::{Checked, Contents, Error, GroupRef, Result};

/// Unless UIDONLY is enabled, Yahoo shows no more of a folder than this, and does not say so.
const VISIBLE_WINDOW: u64 = 10_000;
/// A smaller folder is listed whole sooner than it is asked what is amiss.
const LEAST_TO_MEND: u64 = 500;

/// One folder being looked at.
struct FolderCheck<'a> {
    index: usize,
    name: &'a [u8],
    before: Option<Token>,
    method: Method,
    /// How many messages STATUS has counted as unseen.
    unseen: Option<u64>,
    opened: Selected,
    marks: GroupMarks,
    /// The messages that a search has given as flagged.
    flagged: NumberSet,
    /// The flags of some messages are not known, so the next check asks for all.
    is_incomplete: bool,
}

impl<'a> FolderCheck<'a> {
    fn new(index: usize, name: &'a [u8], before: Option<Token>) -> Self {
        let (opened, marks, flagged) = Default::default();
        let (method, unseen) = (Method::Everything, None);
        Self { index, name, before, method, unseen, opened, marks, flagged, is_incomplete: false }
    }

    fn commands(&self, connection: &Connection) -> Vec<Command> {
        let examine = Command::new("EXAMINE").string(self.name);
        let Token { validity, modseq, .. } = self.before.unwrap_or_default();
        let items = listed_items(connection);
        match self.method {
            Method::Qresync => vec![
                examine.words(format!("(QRESYNC ({validity} {modseq}))")),
                Command::new("NOOP"),
            ],
            Method::Condstore => vec![
                examine.words("(CONDSTORE)"),
                Command::new(format!("UID FETCH 1:* {items} (CHANGEDSINCE {modseq})")),
            ],
            Method::Glance { from, lists_flagged } => {
                let newest = Command::new(format!("UID FETCH {from}:* {items}"));
                let flagged = lists_flagged.then(|| Command::new("UID SEARCH FLAGGED"));
                [examine, newest].into_iter().chain(flagged).collect()
            }
            Method::Everything => vec![
                if connection.has_condstore() { examine.words("(CONDSTORE)") } else { examine },
                Command::new(format!("UID FETCH 1:* {items}")),
            ],
        }
    }

    fn take(&mut self, reply: &Reply) {
        self.opened.take(reply);
        match (reply.kind.as_str(), reply.values.last()) {
            ("VANISHED", Some(numbers)) => self.marks.present -= numbers.set(),
            ("SEARCH" | "ESEARCH", _) => self.flagged |= all_hits(std::slice::from_ref(reply)),
            ("FETCH", Some(items)) => {
                if let (Some(uid), Some(found)) = (
                    named(items.items(), "UID").and_then(Value::number),
                    named(items.items(), "FLAGS"),
                ) {
                    flags::record(&mut self.marks, uid, found.items());
                    gmail::record_labels(&mut self.marks, uid, items.items());
                }
            }
            _ => {}
        }
    }

    /// For a large folder whose changes do not add up: asks which messages have gone or been read,
    /// which costs far less than all flags.
    fn mend(&mut self, connection: &mut Connection) -> Result<()> {
        let exists = self.opened.exists;
        if exists < LEAST_TO_MEND
            || self.is_short()
            || self.is_renumbered()
            || connection.message_limit.is_some()
            || connection.is_uid_only
            || !matches!(self.method, Method::Condstore | Method::Glance { .. })
        {
            return Ok(());
        }
        let now = connection.select(self.name, Some(self.opened.validity), Mode::ReadOnly)?;
        if (now.exists, now.next) != (exists, self.opened.next) {
            return Ok(());
        }
        if self.marks.present.len() > exists {
            let gone = narrowing::expunged(connection, &self.marks.present, exists)?;
            self.marks.present -= gone.unwrap_or_default();
        }
        if let Some(unseen) = self.unseen.take_if(|it| *it != count_unseen(&self.marks)) {
            let asks_unseen = unseen * 2 <= exists;
            let command = if asks_unseen { "UID SEARCH UNSEEN" } else { "UID SEARCH SEEN" };
            let found = all_hits(&connection.run(Command::new(command))?);
            let present = &self.marks.present;
            *self.marks.get_mut(Mark::Read) =
                if asks_unseen { present - found } else { present & found };
        }
        Ok(())
    }

    /// What the next check starts from.
    fn token(&self, connection: &Connection, now: i64) -> Token {
        let (mut token, before) = (Token::of_opened(&self.opened), self.before.unwrap_or_default());
        if self.is_incomplete || matches!(self.method, Method::Glance { .. }) {
            token.modseq = 0;
        }
        if !self.is_incomplete && (token.modseq == 0 || connection.learnt.has_labels()) {
            // A small folder is listed at every glance, and a new token each time would have to be stored.
            let is_news =
                token.exists > planning::GLANCED || planning::is_listing_due(&before, now);
            let is_listed = self.method == Method::Everything && is_news;
            token.listed = if is_listed { now } else { before.listed };
        }
        token
    }

    fn is_renumbered(&self) -> bool {
        self.before.is_some_and(|before| before.validity != self.opened.validity)
    }

    /// Changes are trusted only if they add up to what the server says it has.
    fn adds_up(&self) -> bool {
        let went_back = self.before.is_some_and(|before| self.opened.modseq < before.modseq);
        self.marks.present.len() == self.opened.exists
            && self.unseen.is_none_or(|unseen| unseen == count_unseen(&self.marks))
            && (self.method == Method::Everything || !(self.is_renumbered() || went_back))
    }

    fn is_short(&self) -> bool {
        self.marks.present.len() < self.opened.exists
    }

    /// For a folder that has listed fewer messages than it counts. What a server's limit or a bad
    /// message kept out of the list must not be taken for deleted.
    fn complete(&mut self, connection: &mut Connection, known: &GroupMarks) -> Result<()> {
        connection.select(self.name, Some(self.opened.validity), Mode::ReadOnly)?;
        let mut asked_below = None;
        while let Some(oldest @ 2..) = self.marks.present.min()
            && self.is_short()
            && asked_below.replace(oldest) != Some(oldest)
        {
            let items = listed_items(connection);
            let older = Command::new(format!("UID FETCH 1:{} {items}", oldest - 1));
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
        self.is_incomplete = !unlisted.is_empty();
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

fn listed_items(connection: &Connection) -> &'static str {
    if connection.learnt.has_labels() { "(FLAGS X-GM-LABELS)" } else { "(FLAGS)" }
}

/// The folders that need a look, each with the marks that its changes apply to.
fn plan<'a>(
    connection: &mut Connection,
    groups: &[(GroupRef, GroupMarks)],
    names: &'a [Vec<u8>],
    when: (Depth, i64),
) -> Result<Vec<FolderCheck<'a>>> {
    let statuses = planning::statuses(connection, groups, names)?;
    let methods = planning::methods(connection, groups, names, &statuses, when);
    let mut folders = Vec::new();
    for (index, ((group, known), method)) in groups.iter().zip(methods).enumerate() {
        let Some(method) = method else { continue };
        let mut folder = FolderCheck::new(index, &names[index], Token::parse(group.token));
        folder.method = method;
        if method != Method::Everything {
            folder.marks = known.clone();
        }
        if let Method::Glance { from, .. } = method {
            folder.marks.clear(&known.present.range(from..).collect());
            folder.marks.present.remove_range(from..);
            folder.unseen = statuses[index].and_then(|status| status.unseen);
        }
        let is_large = |it: Token| it.modseq > 0 && it.exists >= survey::LEAST_MESSAGES;
        // No search gives labels.
        if folder.before.is_none()
            && !connection.learnt.has_labels()
            && statuses[index].is_some_and(|status| is_large(status.token))
            && let Some(Survey { opened, marks }) = survey::survey(connection, folder.name)?
        {
            (folder.before, folder.marks) = (Some(Token::of_opened(&opened)), marks);
            folder.method =
                if connection.has_qresync { Method::Qresync } else { Method::Condstore };
        }
        folders.push(folder);
    }
    Ok(folders)
}

/// Sends every folder's commands, and gives the final replies to each one's.
fn look(connection: &mut Connection, folders: &mut [FolderCheck]) -> Result<Vec<Vec<Reply>>> {
    if folders.is_empty() {
        return Ok(Vec::new());
    }
    // Anything still to be said of the open folder must not be taken for news of the first.
    let mut commands = Vec::from_iter(connection.opened.take().map(|_| Command::new("NOOP")));
    let mut owners = vec![None; commands.len()];
    for (at, folder) in folders.iter().enumerate() {
        commands.append(&mut folder.commands(connection));
        owners.resize(commands.len(), Some(at));
    }
    let (learnt, are_many) = (connection.learnt.clone(), folders.len() > 1);
    let statuses = connection.exchange(&commands, &mut |unfinished, heard| {
        match heard {
            Heard::Data(reply) => {
                if let Some(&Some(owner)) = owners.get(unfinished) {
                    folders[owner].take(&reply);
                }
            }
            // One folder's data has then been taken for another's.
            Heard::Status(at, status)
                if are_many && status.is_ok() && owners.get(at) != owners.get(unfinished) =>
            {
                learnt.is_disorderly.learn();
                return Err(topi_net::Error::Lost("the server answers out of turn".into()).into());
            }
            Heard::Status(..) => {}
        }
        Ok(())
    })?;
    let mut by_folder = vec![Vec::new(); folders.len()];
    for (status, owner) in statuses.into_iter().zip(owners) {
        if let Some(owner) = owner {
            by_folder[owner].push(status);
        }
    }
    if let Some((folder, statuses)) = folders.last().zip(by_folder.last()) {
        connection.opened = statuses[0]
            .is_ok()
            .then(|| Selected { name: folder.name.into(), ..folder.opened.clone() });
    }
    by_folder.iter().flatten().try_for_each(unless_server_failed)?;
    Ok(by_folder)
}

pub fn check(
    connection: &mut Connection,
    groups: &[(GroupRef, GroupMarks)],
    names: &[Vec<u8>],
    depth: Depth,
) -> Result<Checked> {
    let now = jiff::Timestamp::now().as_second();
    let mut folders = plan(connection, groups, names, (depth, now))?;
    let mut checked: Checked = groups.iter().map(|_| Ok(None)).collect();
    for is_last_round in [false, true] {
        let at_once = if connection.learnt.is_disorderly.holds() { 1 } else { usize::MAX };
        let mut statuses = Vec::new();
        for some in folders.chunks_mut(at_once) {
            statuses.append(&mut look(connection, some)?);
        }
        let is_unknown_item = |it: &Vec<Reply>| it[0].is_ok() && it[1].kind == "BAD";
        let has_mail = |(folder, _): &(&FolderCheck, _)| folder.opened.exists > 0;
        if connection.learnt.has_labels()
            && folders.iter().zip(&statuses).filter(has_mail).any(|(_, it)| is_unknown_item(it))
        {
            connection.learnt.refuses_labels.learn();
            return check(connection, groups, names, depth);
        }
        let mut again = Vec::new();
        for (mut folder, statuses) in folders.into_iter().zip(statuses) {
            let (index, is_whole_list) = (folder.index, folder.method == Method::Everything);
            // Some servers refuse 1:* in an empty folder.
            let listed = if folder.opened.exists == 0 { Ok(()) } else { accepted(&statuses[1]) };
            if statuses.get(2).is_some_and(|search| accepted(search).is_ok()) {
                *folder.marks.get_mut(Mark::Ticked) = &folder.flagged & &folder.marks.present;
            }
            let mut examined = accepted(&statuses[0]);
            if examined.is_ok() && listed.is_ok() && !folder.adds_up() {
                examined = folder.mend(connection);
            }
            let outcome = match (examined, listed) {
                (Err(error @ (Error::Net(_) | Error::Cancelled(_))), _) => Err(error),
                (Err(error), _) if is_whole_list => Err(error),
                (_, Err(error)) if is_whole_list && folder.marks.present.is_empty() => Err(error),
                (Ok(()), Ok(())) if folder.adds_up() => Ok(()),
                (Ok(()), listed) if is_last_round || (is_whole_list && listed.is_err()) => {
                    folder.complete(connection, &groups[index].1)
                }
                _ => {
                    again.push(FolderCheck::new(index, folder.name, folder.before));
                    continue;
                }
            };
            checked[index] = match outcome {
                Ok(()) => Ok(contents(folder, &groups[index], connection, now)),
                // Throttling or a dead connection concerns every folder.
                Err(error @ (Error::Net(_) | Error::Cancelled(_))) => return Err(error),
                Err(error) => Err(error),
            };
        }
        folders = again;
        if folders.is_empty() {
            break;
        }
    }
    Ok(checked)
}

fn contents(
    folder: FolderCheck,
    (group, known): &(GroupRef, GroupMarks),
    connection: &Connection,
    now: i64,
) -> Option<Contents> {
    let (is_renumbered, is_capped) = (folder.is_renumbered(), folder.is_capped(connection));
    let (token, mut marks) = (folder.token(connection, now).to_string(), folder.marks);
    marks.clear(&(&known.present - &marks.present));
    if let Some(oldest) = marks.present.min().filter(|_| is_capped && !is_renumbered) {
        let out_of_view: NumberSet = known.present.range(..oldest).collect();
        marks.adopt(known, &out_of_view);
    }
    (token != group.token || marks != *known).then_some(Contents {
        token,
        marks,
        is_renumbered,
        is_capped,
    })
}

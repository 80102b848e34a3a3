//! Adding, copying, moving and removing messages.

use jiff::Timestamp;
use topi_model::encode::with_crlf;
use topi_model::{Control, MarkSet, Number, NumberSet, Overview};

use super::command::Command;
use super::connection::{Connection, Mode, Selected};
use super::reply::named;
use super::token::Token;
use super::{Imap, fetch, flags};
use crate::{Error, Filing, FolderKind, GroupRef, Result, Stored};

/// Without UIDPLUS the flag is left set: a plain EXPUNGE would also take what others have flagged.
pub(super) fn expunge(connection: &mut Connection, numbers: &NumberSet) -> Result<()> {
    if !connection.opened.as_ref().is_some_and(|opened| opened.keeps("\\Deleted")) {
        return Err(Error::Refused("you may not delete in this folder".into()));
    }
    connection.run_for_uids("STORE", numbers, |store| store.words("+FLAGS.SILENT (\\Deleted)"))?;
    if connection.offers("UIDPLUS") {
        connection.run_for_uids("EXPUNGE", numbers, |expunge| expunge)?;
    }
    Ok(())
}

impl Filing for Imap {
    fn next_number(&self, group: &str, control: &Control) -> Result<Number> {
        let name = self.wire_name(group, control)?;
        let data = self.pool.repeatable(control, |connection| {
            connection.run(Command::new("STATUS").string(&name).words("(UIDNEXT)"))
        })?;
        let mut lists = data
            .iter()
            .filter(|reply| reply.kind == "STATUS")
            .filter_map(|reply| reply.values.last());
        Ok(lists.find_map(|items| named(items.items(), "UIDNEXT")?.number()).unwrap_or(1))
    }

    fn arrivals(&self, group: &str, first: Number, control: &Control) -> Result<Vec<Overview>> {
        let mut numbers = NumberSet::new();
        numbers.insert_range(first..self.next_number(group, control)?);
        let mut found = Vec::new();
        let mut take =
            |_, items| fetch::overview(items).map(|overview| found.push(overview)).map(Ok);
        self.fetch(
            GroupRef { name: group, token: "" },
            &numbers,
            fetch::OVERVIEW_ITEMS,
            control,
            &mut take,
        )?;
        Ok(found)
    }

    fn transfer(
        &self,
        group: GroupRef,
        numbers: &NumberSet,
        to: &str,
        and_remove: bool,
        control: &Control,
    ) -> Result<()> {
        // Expunging in All Mail does nothing, or by Gmail's settings deletes the message.
        let and_remove = and_remove
            && !(self.kind_of(group.name, control)? == FolderKind::AllMail
                && self.kind_of(to, control)? != FolderKind::Plain);
        let (from, to) = (self.wire_name(group.name, control)?, self.wire_name(to, control)?);
        self.pool.once(control, |connection| {
            let opened = connection.select(
                &from,
                Token::validity_of(group),
                if and_remove { Mode::ReadWrite } else { Mode::ReadOnly },
            )?;
            if and_remove && !opened.keeps("\\Deleted") {
                return Err(Error::Refused("you may not take mail out of this folder".into()));
            }
            let moves = and_remove && connection.offers("MOVE");
            let verb = if moves { "MOVE" } else { "COPY" };
            connection.run_for_uids(verb, numbers, |command| command.string(&to))?;
            if and_remove && !moves { expunge(connection, numbers) } else { Ok(()) }
        })
    }

    fn append(
        &self,
        to: &str,
        message: &Stored,
        marks: MarkSet,
        tags: &[&str],
        control: &Control,
    ) -> Result<()> {
        let to = self.wire_name(to, control)?;
        let keywords = tags.iter().copied().filter(|tag| flags::is_keyword(tag));
        let mut flags: Vec<&str> =
            marks.iter().filter_map(|mark| flags::of_mark(mark).next()).chain(keywords).collect();
        let arrival = Timestamp::from_second(message.arrival).ok().filter(|_| message.arrival > 0);
        self.pool.once(control, |connection| {
            // Exchange refuses the message for a keyword that the folder does not keep.
            let is_system = |flag: &&str| flag.starts_with('\\');
            if !flags.iter().all(is_system) {
                let known = connection.opened.clone().filter(|it| it.name == to && it.is_writable);
                let opened =
                    match known.map_or_else(|| connection.select(&to, None, Mode::ReadWrite), Ok) {
                        // One may be allowed to add to a folder that one may not open.
                        Err(error) if error.is_refusal() => Selected::default(),
                        outcome => outcome?,
                    };
                flags.retain(|flag| is_system(flag) || opened.keeps(flag));
            }
            let mut command =
                Command::new("APPEND").string(&to).words(format!("({})", flags.join(" ")));
            if let Some(arrival) = arrival {
                command = command.string(arrival.strftime("%d-%b-%Y %H:%M:%S +0000").to_string());
            }
            connection.run(command.literal(with_crlf(&message.bytes))).map(drop)
        })
    }

    fn folder_kind(&self, group: &str, control: &Control) -> Result<FolderKind> {
        self.kind_of(group, control)
    }

    fn remove(&self, group: GroupRef, numbers: &NumberSet, control: &Control) -> Result<()> {
        if self.kind_of(group.name, control)? == FolderKind::AllMail {
            return Err(Error::Refused("only deleting takes a message out of All Mail".into()));
        }
        self.in_folder(group, Mode::ReadWrite, control, |connection| expunge(connection, numbers))
    }

    fn destroy(&self, group: GroupRef, numbers: &NumberSet, control: &Control) -> Result<()> {
        match self.kind_of(group.name, control)? {
            FolderKind::Plain => self.remove(group, numbers, control),
            _ => self.destroy_through_trash(group, numbers, control),
        }
    }
}

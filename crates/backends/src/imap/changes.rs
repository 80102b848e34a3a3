//! What only a mail server does: keeping marks, filing, searching, telling of new mail.

use std::time::{Duration, Instant};

use jiff::Timestamp;
use topi_model::mail::charset::encode_folder_name;
use topi_model::text::safe_line;
use topi_model::{Control, MarkChange, MarkSet, Number, NumberSet, Overview};

use super::check::Token;
use super::command::Command;
use super::connection::{Connection, accepted};
use super::reply::named;
use super::{Imap, abridge, fetch, flags};
use crate::files::not_empty;
use crate::pool::Connection as _;
use crate::{
    Access, Error, Filing, FolderKind, Folders, GroupRef, Marks, Parts, Result, Search, Sought,
    Stored, Watch,
};

/// Starting IDLE afresh keeps routers from forgetting the connection, and notices a dead one.
const IDLE_SPELL: Duration = Duration::from_secs(240);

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

/// IMAP carries lines that end in CRLF.
fn with_crlf(bytes: &[u8]) -> Vec<u8> {
    let mut converted = Vec::with_capacity(bytes.len() + bytes.len() / 32);
    for line in bytes.split_inclusive(|&byte| byte == b'\n') {
        match line.strip_suffix(b"\n").filter(|text| !text.ends_with(b"\r")) {
            Some(text) => converted.extend([text, b"\r\n"].concat()),
            None => converted.extend(line),
        }
    }
    converted
}

impl Marks for Imap {
    fn held_marks(&self) -> MarkSet {
        flags::held_marks()
    }

    fn store_marks(
        &self,
        group: GroupRef,
        changes: &[MarkChange],
        control: &Control,
    ) -> Result<MarkSet> {
        self.in_folder(group, true, control, |connection| {
            let opened = connection.opened.clone().unwrap_or_default();
            let mut unkept = MarkSet::NONE;
            let mut stores = Vec::new();
            for change in changes {
                let kept = flags::of_mark(change.mark).filter(|flag| opened.keeps(flag));
                let names: Vec<&str> = kept.take(if change.on { 1 } else { usize::MAX }).collect();
                let sign = if change.on { '+' } else { '-' };
                if names.is_empty() {
                    unkept = unkept | change.mark.into();
                } else {
                    let action = format!("{sign}FLAGS.SILENT ({})", names.join(" "));
                    stores.push((&change.numbers, action));
                }
            }
            // All of them again if the limit turns out lower, as their order matters.
            let mut attempt = || {
                let limit = connection.message_limit;
                let commands = Vec::from_iter(stores.iter().flat_map(|(numbers, action)| {
                    connection.for_uids("STORE", numbers, |store| store.words(action))
                }));
                (connection.run_all(&commands), connection.message_limit != limit)
            };
            match attempt() {
                (Err(Error::Deferred(_)), true) => attempt().0,
                (outcome, _) => outcome,
            }
            .map(|_| unkept)
        })
    }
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
                Token::parse(group.token).map(|token| token.validity),
                and_remove,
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
        let flags: Vec<&str> =
            marks.iter().filter_map(|mark| flags::of_mark(mark).next()).chain(keywords).collect();
        let arrival = Timestamp::from_second(message.arrival).ok().filter(|_| message.arrival > 0);
        self.pool.once(control, |connection| {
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
        self.in_folder(group, true, control, |connection| expunge(connection, numbers))
    }

    fn destroy(&self, group: GroupRef, numbers: &NumberSet, control: &Control) -> Result<()> {
        match self.kind_of(group.name, control)? {
            FolderKind::Plain => self.remove(group, numbers, control),
            _ => self.destroy_through_trash(group, numbers, control),
        }
    }
}

impl Parts for Imap {
    fn heads(
        &self,
        group: GroupRef,
        numbers: &NumberSet,
        control: &Control,
        sink: crate::Sink<Stored>,
    ) -> Result<()> {
        self.fetch(
            group,
            numbers,
            "(INTERNALDATE BODY.PEEK[HEADER])",
            control,
            &mut |number, items| super::fetch::article(items).map(|it| sink(number, it)),
        )
    }

    fn abridged(
        &self,
        group: GroupRef,
        number: Number,
        control: &Control,
    ) -> Result<Option<Vec<u8>>> {
        self.in_folder(group, false, control, |connection| abridge::abridged(connection, number))
    }
}

impl Search for Imap {
    fn search_group(
        &self,
        group: GroupRef,
        all: &[Sought],
        control: &Control,
    ) -> Result<Option<NumberSet>> {
        self.search_folder(group, all, control)
    }

    fn search_groups(
        &self,
        groups: &[GroupRef],
        all: &[Sought],
        control: &Control,
    ) -> Result<Vec<Result<Option<NumberSet>>>> {
        self.search_folders(groups, all, control)
    }

    fn rank(
        &self,
        group: GroupRef,
        any: &[Sought],
        control: &Control,
    ) -> Result<Vec<(Number, u8)>> {
        self.rank_folder(group, any, control)
    }
}

impl Watch for Imap {
    fn watch_group(&self, group: &str, control: &Control, on_change: &dyn Fn()) -> Result<()> {
        let name = self.wire_name(group, control)?;
        self.pool.back_off(control)?;
        let mut connection = Connection::open(&self.pool.account, control)?;
        if !connection.offers("IDLE") {
            return Ok(());
        }
        connection.select(&name, None, false)?;
        on_change();
        loop {
            let (tag, started) = (connection.next_tag(), Instant::now());
            connection.stream.write(format!("{tag} IDLE\r\n").as_bytes())?;
            let mut is_idling = false;
            loop {
                if is_idling
                    && !connection
                        .stream
                        .wait_for_input(IDLE_SPELL.saturating_sub(started.elapsed()))?
                {
                    connection.stream.write(b"DONE\r\n")?;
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

impl Folders for Imap {
    fn create_group(&self, name: &str, control: &Control) -> Result<()> {
        self.change_folders(
            &["CREATE", "SUBSCRIBE"]
                .map(|verb| Command::new(verb).string(encode_folder_name(name))),
            control,
        )
    }

    fn rename_group(
        &self,
        name: &str,
        new_name: &str,
        control: &Control,
    ) -> Result<Vec<(String, String)>> {
        if name == "INBOX" {
            return Err(Error::Refused("INBOX keeps its name; move its articles instead".into()));
        }
        let renamed = |folder: super::Folder| {
            let rest = folder.name.strip_prefix(name)?;
            (rest.is_empty()
                || (!folder.delimiter.is_empty() && rest.starts_with(&folder.delimiter)))
            .then(|| (folder.name.clone(), format!("{new_name}{rest}")))
        };
        let pairs = self.list_folders(control)?.into_iter().filter_map(renamed).collect();
        let (old, new) = (self.wire_name(name, control)?, encode_folder_name(new_name));
        let commands = [
            Command::new("RENAME").string(&old).string(&new),
            Command::new("UNSUBSCRIBE").string(&old),
            Command::new("SUBSCRIBE").string(&new),
        ];
        self.change_folders(&commands, control).map(|()| pairs)
    }

    fn delete_group(&self, name: &str, control: &Control) -> Result<()> {
        if let count @ 1.. = self.count_messages(name, control)? {
            return Err(not_empty(name, count as usize));
        }
        let name = self.wire_name(name, control)?;
        self.change_folders(
            &["DELETE", "UNSUBSCRIBE"].map(|verb| Command::new(verb).string(&name)),
            control,
        )
    }
}

impl Access for Imap {
    fn rights(&self, group: &str, control: &Control) -> Result<Vec<(String, String)>> {
        let data = self.with_access_lists(
            &Command::new("GETACL").string(self.wire_name(group, control)?),
            control,
        )?;
        let lists = data
            .iter()
            .filter(|reply| reply.kind == "ACL")
            .filter_map(|reply| reply.values.get(1..));
        Ok(lists
            .flat_map(|list| list.chunks_exact(2))
            .map(|pair| (safe_line(pair[0].text()).into(), safe_line(pair[1].text()).into()))
            .collect())
    }

    fn set_rights(&self, group: &str, who: &str, rights: &str, control: &Control) -> Result<()> {
        let command = Command::new(if rights.is_empty() { "DELETEACL" } else { "SETACL" })
            .string(self.wire_name(group, control)?)
            .string(who);
        self.with_access_lists(
            &if rights.is_empty() { command } else { command.string(rights) },
            control,
        )
        .map(drop)
    }
}

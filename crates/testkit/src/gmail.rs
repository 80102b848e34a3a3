//! Gmail's labels, imitated before Dovecot. Copies with one Message-ID stand for one message.
//!
//! Trash is `Bin`, and All Mail is `All`. A message that goes to Bin leaves every other folder.
//! Nothing else takes one out of All, and no folder has one twice. Unlike on Gmail, each copy has
//! flags of its own. Messages with one subject are a thread.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use crate::dovecot::Client;
use crate::{Dovecot, Proxy, Verdict};

const TRASH: &str = "Bin";
const ALL_MAIL: &str = "All";

impl Dovecot {
    /// A Dovecot that says it is Gmail. [`Proxy::imitate_gmail`] makes it act so.
    pub fn gmail() -> Self {
        let all_mail = format!("mailbox {ALL_MAIL} {{\n special_use = \\All\n}}");
        let dovecot = Self::start(&format!(
            "imap_capability = +X-GM-EXT-1\nnamespace inbox {{\n{all_mail}\n}}"
        ));
        dovecot.imap(&[&format!("CREATE {TRASH}"), &format!("CREATE {ALL_MAIL}")]);
        dovecot
    }
}

impl Proxy {
    /// What is in other folders shows in All once a client has listed the folders, or has spoken
    /// again after adding to one. Commands that [`Self::on_command`] changes are not imitated.
    pub fn imitate_gmail(&self, dovecot: &Dovecot) {
        let port = dovecot.port;
        self.imitate(move || {
            let mut session = Session { port, selected: String::new(), has_added: false };
            Box::new(move |line| session.hear(line))
        });
    }
}

struct Session {
    port: u16,
    selected: String,
    has_added: bool,
}

impl Session {
    fn hear(&mut self, line: &str) -> Verdict {
        let folder = line.split('"').nth(1).unwrap_or_default();
        let words = Vec::from_iter(line.split_whitespace());
        let is_command = |verb| ["UID", "STATUS", "EXAMINE", "SELECT", "NOOP"].contains(verb);
        if words.get(1).is_some_and(|verb| *verb == "LIST" || (self.has_added && is_command(verb)))
        {
            self.has_added = false;
            fill_all_mail(&mut Client::of(self.port));
        }
        let is_in_all_mail = self.selected == ALL_MAIL;
        let nothing = || Verdict::Send(format!("{} NOOP\r\n", words[0]));
        match words[..] {
            [_, "SELECT" | "EXAMINE", ..] => self.selected = folder.into(),
            [tag, "UID", "FETCH", set, ..] if line.contains("X-GM-") => {
                let data = gmail_s_items(&mut Client::of(self.port), &self.selected, set);
                return Verdict::Extend { command: format!("{tag} NOOP\r\n"), data };
            }
            [_, "UID", "STORE", set, action, ..] if action.contains("X-GM-LABELS") => {
                let mut client = Client::of(self.port);
                if !labels(&mut client).iter().any(|label| label == folder) {
                    client.run(&format!("CREATE \"{folder}\""));
                }
                let ids = message_ids(&mut client, &self.selected, set);
                // A change of labels is a change to the message, wherever it is.
                client.run(&format!("UID STORE {set} +FLAGS (\\Draft)"));
                client.run(&format!("UID STORE {set} -FLAGS (\\Draft)"));
                if folder != self.selected {
                    take_out(&mut client, folder, &ids);
                    if action.starts_with('+') {
                        client.run(&format!("SELECT \"{}\"", self.selected));
                        client.run(&format!("UID COPY {set} \"{folder}\""));
                    }
                }
                return nothing();
            }
            [_, "APPEND", ..] => self.has_added = true,
            [_, "UID", "STORE", .., "(\\Deleted)"] | [_, "UID", "EXPUNGE", _] if is_in_all_mail => {
                return nothing();
            }
            [_, "UID", verb @ ("COPY" | "MOVE"), set, ..] => {
                let mut client = Client::of(self.port);
                let ids = message_ids(&mut client, &self.selected, set);
                if folder == TRASH {
                    let others = labels(&mut client).into_iter().chain([ALL_MAIL.into()]);
                    for other in others.filter(|other| *other != self.selected) {
                        take_out(&mut client, &other, &ids);
                    }
                    return Verdict::Send(line.replacen("COPY", "MOVE", 1));
                } else if self.selected == TRASH {
                    self.has_added = true;
                    return Verdict::Send(line.replacen("COPY", "MOVE", 1));
                } else if folder == ALL_MAIL {
                    if verb == "MOVE" {
                        take_out(&mut client, &self.selected, &ids);
                    }
                    return nothing();
                }
                take_out(&mut client, folder, &ids);
                if is_in_all_mail {
                    return Verdict::Send(line.replacen("MOVE", "COPY", 1));
                }
            }
            _ => {}
        }
        Verdict::Pass
    }
}

fn labels(client: &mut Client) -> Vec<String> {
    let listed = client.run("LIST \"\" *");
    let names =
        listed.lines().filter_map(|line| Some(line.split_once("\".\" ")?.1.trim_matches('"')));
    names.filter(|name| ![TRASH, ALL_MAIL].contains(name)).map(String::from).collect()
}

/// A message in one folder.
struct Message {
    /// The start of its FETCH reply, up to the end of its flags.
    start: String,
    /// Its X-GM-MSGID.
    id: u64,
    subject: String,
}

fn messages(client: &mut Client, folder: &str, set: &str) -> Vec<Message> {
    client.run(&format!("EXAMINE \"{folder}\""));
    let items = "(UID FLAGS BODY.PEEK[HEADER.FIELDS (MESSAGE-ID SUBJECT)])";
    let reply = format!("\n{}", client.run(&format!("UID FETCH {set} {items}")));
    let message = |text: &str| {
        let header = |name| text.lines().find_map(|it| it.strip_prefix(name)).unwrap_or_default();
        Some(Message {
            start: text.split_once(" BODY[")?.0.into(),
            id: BuildHasherDefault::<DefaultHasher>::new().hash_one(header("Message-ID:")),
            subject: header("Subject:").into(),
        })
    };
    reply.split("\n* ").filter_map(message).collect()
}

/// FETCH replies with flags, ids and labels. Gmail leaves out the label of the folder itself.
fn gmail_s_items(client: &mut Client, folder: &str, set: &str) -> String {
    let others = labels(client).into_iter().filter(|label| label != folder);
    let labelled = Vec::from_iter(others.map(|label| (messages(client, &label, "1:*"), label)));
    let all = messages(client, ALL_MAIL, "1:*");
    let reply = |Message { start, id, subject }: Message| {
        let own = labelled.iter().filter(|(messages, _)| messages.iter().any(|it| it.id == id));
        let spelt = own.map(|(_, label)| format!("\"{}\"", label.replace("INBOX", "\\\\Inbox")));
        let labels = Vec::from_iter(spelt).join(" ");
        let thread = all.iter().find(|it| it.subject == subject).map_or(id, |first| first.id);
        format!("* {start} X-GM-MSGID {id} X-GM-THRID {thread} X-GM-LABELS ({labels}))\r\n")
    };
    messages(client, folder, set).into_iter().map(reply).collect()
}

/// The folder stays selected afterwards.
fn message_ids(client: &mut Client, folder: &str, set: &str) -> Vec<String> {
    client.run(&format!("SELECT \"{folder}\""));
    let reply = client.run(&format!("UID FETCH {set} (BODY.PEEK[HEADER.FIELDS (MESSAGE-ID)])"));
    reply.lines().filter_map(|line| Some(line[line.find('<')?..].to_owned())).collect()
}

fn take_out(client: &mut Client, folder: &str, ids: &[String]) {
    client.run(&format!("SELECT \"{folder}\""));
    for id in ids {
        client.run(&format!("UID SEARCH RETURN (SAVE) HEADER Message-ID \"{id}\""));
        client.run("UID STORE $ +FLAGS (\\Deleted)");
        client.run("UID EXPUNGE $");
    }
}

fn fill_all_mail(client: &mut Client) {
    let mut there = message_ids(client, ALL_MAIL, "1:*");
    for label in labels(client) {
        for id in message_ids(client, &label, "1:*") {
            if !there.contains(&id) {
                client.run(&format!("UID SEARCH RETURN (SAVE) HEADER Message-ID \"{id}\""));
                client.run(&format!("UID COPY $ {ALL_MAIL}"));
                there.push(id);
            }
        }
    }
}

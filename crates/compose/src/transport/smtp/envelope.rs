//! Naming the sender and the recipients.

use lettre::Address;
use lettre::transport::smtp::commands;
use lettre::transport::smtp::extension::{MailBodyParameter, MailParameter};
use topi_model::text::{safe_line, short_size};

use super::reply::LOGIN_WANTED;
use super::{Failure, Mail, Reply, Result, Session, refused};
use crate::addresses;

/// A recipient outside every server's own domains, who is named but never sent anything.
const OUTSIDER: &str = "postmaster@example.com";

/// `None` for a local user's bare name, which lettre has no address for.
fn with_domain(address: &str) -> Option<Address> {
    address.rsplit_once('@').map(|(user, domain)| Address::new_dangerous(user, domain))
}

fn checked(address: &str) -> Result<String> {
    let address = addresses::for_transport(address);
    if addresses::is_safe(&address) {
        Ok(address)
    } else {
        Err(refused(format!("\"{}\" is not a mail address", safe_line(&address))))
    }
}

fn mail_command(sender: &str, parameters: Vec<MailParameter>) -> String {
    let command = commands::Mail::new(with_domain(sender), parameters).to_string();
    command.replacen("<>", &format!("<{sender}>"), 1)
}

/// How the start of a transaction went.
enum Outcome {
    /// The server has taken so many of the recipients, and takes no more at a time.
    Taken(usize),
    /// It has objected to what the text names.
    Objection(Reply, String),
}

impl Session {
    fn parameters(&self, mail: &Mail, addresses: &[String]) -> Result<Vec<MailParameter>> {
        let mut parameters = Vec::new();
        if let Some(address) = addresses.iter().find(|address| !address.is_ascii()) {
            let reason = format!("the server lacks SMTPUTF8, which the address {address} needs");
            self.offer("SMTPUTF8").ok_or(refused(reason))?;
        }
        if !(mail.message.has_ascii_head() && addresses.iter().all(|it| it.is_ascii())) {
            parameters.push(MailParameter::SmtpUtfEight);
        }
        if self.offer("8BITMIME").is_some() && !mail.message.is_ascii() {
            parameters.push(MailParameter::Body(MailBodyParameter::EightBitMime));
        }
        let size = mail.message.size() as u64;
        match self.offer("SIZE").and_then(|limit| limit.parse::<u64>().ok()) {
            Some(limit) if (1..size).contains(&limit) => Err(refused(format!(
                "the message has {}, and the server takes at most {}",
                short_size(size),
                short_size(limit)
            ))),
            _ => Ok(parameters),
        }
    }

    pub(super) fn reset(&mut self) -> Result<()> {
        self.ask(commands::Rset)?.accepts("a fresh start").map(drop)
    }

    fn try_to_begin(
        &mut self,
        command: &str,
        sender: &str,
        recipients: &[String],
    ) -> Result<Outcome> {
        let reply = self.ask(command)?;
        if !reply.is_positive() {
            return Ok(Outcome::Objection(reply, format!("the sender {sender}")));
        }
        for (taken, recipient) in recipients.iter().enumerate() {
            let reply = match with_domain(recipient) {
                Some(address) => self.ask(commands::Rcpt::new(address, Vec::new())),
                None => self.ask(format!("RCPT TO:<{recipient}>\r\n")),
            }?;
            if taken > 0 && reply.is_too_many_recipients() {
                return Ok(Outcome::Taken(taken));
            }
            if !reply.is_positive() {
                return Ok(Outcome::Objection(reply, recipient.clone()));
            }
        }
        Ok(Outcome::Taken(recipients.len()))
    }

    /// Begins a transaction with the MAIL `command`, and logs in if the server turns out to want it.
    fn begin(&mut self, command: &str, sender: &str, recipients: &[String]) -> Result<Outcome> {
        match self.try_to_begin(command, sender, recipients)? {
            Outcome::Objection(reply, _) if self.log_in_after(&reply)? => {
                self.try_to_begin(command, sender, recipients)
            }
            outcome => Ok(outcome),
        }
    }

    /// If one recipient is refused nobody gets it, so that it can be mended and sent once. So all
    /// are named even to a server that takes them only in parts.
    pub(super) fn send_envelope(&mut self, mail: &Mail) -> Result<()> {
        let all = [mail.sender].into_iter().chain(mail.recipients.iter().map(String::as_str));
        let all = all.map(checked).collect::<Result<Vec<_>>>()?;
        let (sender, mut left) = (&all[0], &all[1..]);
        let command = mail_command(sender, self.parameters(mail, &all)?);
        let mut limit = None;
        loop {
            match self.begin(&command, sender, left)? {
                Outcome::Objection(reply, what) => return Err(self.objection(&reply, &what)),
                Outcome::Taken(count) if count == left.len() => break,
                Outcome::Taken(count) => {
                    left = &left[count..];
                    limit = Some(count.min(limit.unwrap_or(count)));
                    self.reset()?;
                }
            }
        }
        limit.map_or(Ok(()), |limit| Err(Failure::TooManyRecipients { limit }.into()))
    }

    /// Fails if the server would not pass on mail from `sender`. What it thinks of the made-up
    /// recipient does not count.
    pub(super) fn rehearse(&mut self, sender: &str) -> Result<()> {
        let sender = if sender.is_empty() { String::new() } else { checked(sender)? };
        let parameters = (!sender.is_ascii()).then_some(MailParameter::SmtpUtfEight);
        let command = mail_command(&sender, Vec::from_iter(parameters));
        match self.begin(&command, &sender, &[OUTSIDER.into()])? {
            Outcome::Objection(reply, what) if what != OUTSIDER => {
                // A server may well refuse mail from nobody.
                if sender.is_empty() && reply.code != LOGIN_WANTED {
                    return Ok(());
                }
                Err(self.objection(&reply, &what))
            }
            Outcome::Objection(reply, _)
                if reply.is_against_sender() || reply.is_against_name() =>
            {
                Err(self.objection(&reply, "mail to another domain"))
            }
            _ => Ok(()),
        }
    }
}

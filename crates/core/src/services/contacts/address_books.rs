//! Contacts that are kept outside topi: in vCard files, or by a program.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use topi_compose::vcard;
use topi_mirror::{Error, Result};
use topi_model::Control;
use topi_model::mail::Mailbox;
use topi_model::text::safe_line;
use topi_system::program::{self, Program};
use topi_system::text_file;

use crate::config::Contact;

/// For the contacts command, which may ask a directory server.
const TIMEOUT: Duration = Duration::from_secs(15);
const MAX_DEPTH: usize = 4;

#[derive(Debug, thiserror::Error)]
pub(crate) enum AddressBookError {
    #[error("cannot read the contacts in {}: {source}", path.display())]
    Unreadable { path: PathBuf, source: std::io::Error },
    #[error("no contacts: {source}")]
    Program { source: program::Error },
    #[error("no contacts: in what {program} printed, {source}")]
    Undecodable { program: String, source: text_file::DecodeError },
}

impl From<AddressBookError> for Error {
    fn from(error: AddressBookError) -> Self {
        Self::not_found(error)
    }
}

/// The contacts from one file, or from the `.vcf` files in and under a folder.
pub fn read_vcards(path: &Path, depth: usize) -> Result<Vec<Contact>> {
    let failure =
        |source: std::io::Error| AddressBookError::Unreadable { path: path.into(), source };
    if !path.is_dir() {
        let cards = vcard::parse(&std::fs::read(path).map_err(failure)?);
        let contact = |vcard::Card { name, addresses }| Contact { name, addresses };
        return Ok(cards
            .map_err(|error| failure(error.into()))?
            .into_iter()
            .map(contact)
            .collect());
    }
    let mut contacts = Vec::new();
    for inner in std::fs::read_dir(path).map_err(failure)?.flatten().map(|entry| entry.path()) {
        let is_vcard =
            inner.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("vcf"));
        let is_wanted = if inner.is_dir() { depth < MAX_DEPTH } else { is_vcard };
        if is_wanted {
            contacts.append(&mut read_vcards(&inner, depth + 1)?);
        }
    }
    Ok(contacts)
}

/// Whom a program prints for a name: on each line an address, a tab and a name, as for Mutt.
pub fn ask_program(command: &[String], name: &str, control: &Control) -> Result<Vec<Mailbox>> {
    // With its dashes, the name would be an option.
    let name = name.trim_start_matches('-');
    if name.is_empty() {
        return Ok(Vec::new());
    }
    let output = Program::query(Command::new(&command[0]).args(&command[1..]).arg(name), TIMEOUT)
        .output(control);
    control.check()?;
    // Finding nobody is a failure to khard and abook, so the status tells nothing.
    let output = output.map_err(|source| AddressBookError::Program { source })?;
    let text = text_file::decode(&output.stdout)
        .map_err(|source| AddressBookError::Undecodable { program: command[0].clone(), source })?;
    let person = |line: &str| {
        let mut fields = line.split('\t').map(|field| safe_line(field.trim()).into_owned());
        let address = fields.next().filter(|word| word.contains('@') && !word.contains(' '))?;
        Some(Mailbox { address, name: fields.next().unwrap_or_default() })
    };
    Ok(text.lines().filter_map(person).collect())
}

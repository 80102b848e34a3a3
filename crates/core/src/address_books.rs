//! Contacts that are kept outside topi: in vCard files, or by a program.

use std::path::Path;
use std::process::{Command, Stdio};

use topi_model::mail::charset::decode_file;
use topi_model::text::safe_line;

use crate::config::Contact;
use crate::{Error, Result};

const MAX_DEPTH: usize = 4;

fn parse_vcards(text: &str) -> Vec<Contact> {
    let unfolded =
        text.replace("\r\n", "\n").replace('\r', "\n").replace("\n ", "").replace("\n\t", "");
    let mut contacts: Vec<Contact> = Vec::new();
    for (head, value) in unfolded.lines().filter_map(|line| line.split_once(':')) {
        let property = head.split(';').next().unwrap_or(head).rsplit('.').next().unwrap_or(head);
        let value = safe_line(value.trim()).replace("\\,", ",").replace("\\;", ";");
        match (property.to_ascii_uppercase().as_str(), contacts.last_mut()) {
            ("BEGIN", _) => contacts.push(Contact { name: String::new(), addresses: Vec::new() }),
            ("FN", Some(contact)) => contact.name = value,
            ("EMAIL", Some(contact)) if !value.is_empty() => {
                contact.addresses.push(value.trim_start_matches("mailto:").into())
            }
            _ => {}
        }
    }
    contacts
}

/// From one file, or from the `.vcf` files in and under a folder.
pub fn read_vcards(path: &Path, depth: usize) -> Result<Vec<Contact>> {
    let failure =
        |error| Error::NotFound(format!("cannot read the contacts in {}: {error}", path.display()));
    if !path.is_dir() {
        return Ok(parse_vcards(&decode_file(&std::fs::read(path).map_err(failure)?)));
    }
    let mut contacts = Vec::new();
    for inner in std::fs::read_dir(path).map_err(failure)?.flatten().map(|entry| entry.path()) {
        let is_vcard =
            inner.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("vcf"));
        if if inner.is_dir() { depth < MAX_DEPTH } else { is_vcard } {
            contacts.append(&mut read_vcards(&inner, depth + 1)?);
        }
    }
    Ok(contacts)
}

/// The addresses that a program prints for a name, each first on its line, as for Mutt.
pub fn ask_program(command: &[String], name: &str) -> Result<Vec<String>> {
    // With its dashes, the name would be an option.
    let name = name.trim_start_matches('-');
    if name.is_empty() {
        return Ok(Vec::new());
    }
    let output =
        Command::new(&command[0]).args(&command[1..]).arg(name).stdin(Stdio::null()).output();
    // Finding nobody is a failure to khard and abook, so the status tells nothing.
    let output = output.map_err(|error| {
        Error::NotFound(format!("cannot run {} for contacts: {error}", command[0]))
    })?;
    let text = decode_file(&output.stdout);
    let firsts = text.lines().filter_map(|line| line.split('\t').next()).map(str::trim);
    Ok(firsts.filter(|word| word.contains('@') && !word.contains(' ')).map(String::from).collect())
}

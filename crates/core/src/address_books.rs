//! Contacts that are kept outside topi: in vCard files, or by a program.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use topi_model::Control;
use topi_model::mail::charset::{self, decode_file, plain_bytes};
use topi_model::mail::{Mailbox, transfer};
use topi_model::text::safe_line;
use topi_system::program;

use crate::config::Contact;
use crate::{Error, Result};

/// For the contacts command, which may ask a directory server.
const PATIENCE: Duration = Duration::from_secs(15);
const MAX_DEPTH: usize = 4;
/// How far into a line its parameters are looked for.
const MAX_HEAD_BYTES: usize = 512;

/// One property to a line. A long one may be folded in the middle of a character, and
/// quoted-printable has its own way to go on.
fn unfolded(bytes: &[u8]) -> Vec<Vec<u8>> {
    let mut lines: Vec<Vec<u8>> = Vec::new();
    for line in plain_bytes(bytes).split(|&byte| byte == b'\n') {
        let line = line.strip_suffix(b"\r").unwrap_or(line);
        match (lines.last_mut(), line) {
            (Some(last), _) if last.ends_with(b"=") && is_quoted_printable(last) => {
                last.pop();
                last.extend(line);
            }
            (Some(last), [b' ' | b'\t', rest @ ..]) => last.extend(rest),
            // Files that were joined have a byte-order mark each.
            _ => lines.push(line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).into()),
        }
    }
    lines
}

/// A property's name and parameters, in upper case.
fn head_of(line: &[u8]) -> String {
    let length = line.iter().take(MAX_HEAD_BYTES).take_while(|&&byte| byte != b':').count();
    String::from_utf8_lossy(&line[..length]).to_ascii_uppercase()
}

fn is_quoted_printable(line: &[u8]) -> bool {
    head_of(line).contains("QUOTED-PRINTABLE")
}

/// Version 2.1, which phones and Outlook still write, gives each value an encoding and a charset.
fn text_of(bytes: &[u8]) -> String {
    let decoded = |line: Vec<u8>| {
        let head = head_of(&line);
        let line = if is_quoted_printable(&line) {
            let (start, value) = line.split_at(head.len().min(line.len()));
            [start, &transfer::unescape(value, b'=')].concat()
        } else {
            line
        };
        let label = head.split(';').find_map(|parameter| parameter.strip_prefix("CHARSET="));
        let mut line = match label.filter(|_| str::from_utf8(&line).is_err()) {
            Some(label) => charset::decode(&line, Some(label), None).into_owned().into(),
            None => line,
        };
        line.retain(|byte| !b"\r\n".contains(byte));
        line
    };
    let lines: Vec<Vec<u8>> = unfolded(bytes).into_iter().map(decoded).collect();
    decode_file(&lines.join(&b'\n')).into()
}

fn parse_vcards(bytes: &[u8]) -> Vec<Contact> {
    let mut contacts: Vec<Contact> = Vec::new();
    for (head, value) in text_of(bytes).lines().filter_map(|line| line.split_once(':')) {
        let property = head.split(';').next().unwrap_or(head).rsplit('.').next().unwrap_or(head);
        let value = safe_line(value.trim()).replace("\\,", ",").replace("\\;", ";");
        match (property.to_ascii_uppercase().as_str(), contacts.last_mut()) {
            ("BEGIN", _) => contacts.push(Contact { name: String::new(), addresses: Vec::new() }),
            ("FN", Some(contact)) => contact.name = value,
            ("EMAIL", Some(contact)) if !value.is_empty() => {
                let url = value.split_once(':').filter(|it| it.0.eq_ignore_ascii_case("mailto"));
                contact.addresses.push(url.map_or(&*value, |(_, address)| address).into())
            }
            _ => {}
        }
    }
    contacts
}

/// As [`read_vcards`] takes it back.
pub fn as_vcards(people: &[Mailbox]) -> String {
    let escaped =
        |text: &str| safe_line(text).replace('\\', "").replace(',', "\\,").replace(';', "\\;");
    let card = |Mailbox { name, address }: &Mailbox| {
        let (name, address) = (escaped(name), escaped(address));
        format!("BEGIN:VCARD\r\nVERSION:4.0\r\nFN:{name}\r\nEMAIL:{address}\r\nEND:VCARD\r\n")
    };
    people.iter().map(card).collect()
}

/// From one file, or from the `.vcf` files in and under a folder.
pub fn read_vcards(path: &Path, depth: usize) -> Result<Vec<Contact>> {
    let failure =
        |error| Error::NotFound(format!("cannot read the contacts in {}: {error}", path.display()));
    if !path.is_dir() {
        return Ok(parse_vcards(&std::fs::read(path).map_err(failure)?));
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

/// Whom a program prints for a name: on each line an address, a tab and a name, as for Mutt.
pub fn ask_program(command: &[String], name: &str, control: &Control) -> Result<Vec<Mailbox>> {
    // With its dashes, the name would be an option.
    let name = name.trim_start_matches('-');
    if name.is_empty() {
        return Ok(Vec::new());
    }
    let output =
        program::ask(Command::new(&command[0]).args(&command[1..]).arg(name), PATIENCE, control);
    control.check()?;
    // Finding nobody is a failure to khard and abook, so the status tells nothing.
    let output = output.map_err(|error| Error::NotFound(format!("no contacts: {error}")))?;
    let text = decode_file(&output.stdout);
    let person = |line: &str| {
        let mut fields = line.split('\t').map(|field| safe_line(field.trim()).into_owned());
        let address = fields.next().filter(|word| word.contains('@') && !word.contains(' '))?;
        Some(Mailbox { address, name: fields.next().unwrap_or_default() })
    };
    Ok(text.lines().filter_map(person).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_read_as_phones_and_outlook_write_them() {
        let names: [&[u8]; 4] = [
            b"FN;CHARSET=UTF-8;ENCODING=QUOTED-PRINTABLE:=C5=81uka=\r\nsz",
            b"FN;quoted-printable;charset=iso-8859-2:=A3ukasz",
            b"FN;CHARSET=Windows-1250:\xa3ukasz",
            b"FN:\xc5\r\n \x81ukasz",
        ];
        let card = |name| {
            let end = b"\r\nEMAIL:MAILTO:l@example.org\r\nEND:VCARD\r\n";
            ["\u{feff}BEGIN:VCARD\r\n".as_bytes(), name, end].concat()
        };
        let contacts = parse_vcards(&names.map(card).concat());
        let found = Vec::from_iter(contacts.iter().map(|it| (&*it.name, it.addresses.join(" "))));
        assert_eq!(found, vec![("Łukasz", "l@example.org".to_owned()); 4]);
    }
}

//! What files and servers hold.

use topi_backends::imap::outline;
use topi_backends::imap::reply::{Input, Reply, named};
use topi_backends::{DocType, Nntp, ServerConfig, messages_in};
use topi_model::Field;
use topi_net::{Error, netrc};

use super::{assert_printable, text_of};

pub fn mail_files(input: &[u8]) {
    let messages = messages_in(input).unwrap_or_default();
    // A Babyl message may gain the empty line after its head.
    let size: usize = messages.iter().map(|message| message.bytes.len().saturating_sub(2)).sum();
    assert!(size <= input.len());
}

/// The first line names the type of document.
pub fn digests(input: &[u8]) {
    let (name, document) = input.split_at(input.iter().position(|&it| it == b'\n').unwrap_or(0));
    if let Some(name) = DocType::names().iter().find(|known| known.as_bytes() == name) {
        let found = name.parse::<DocType>().unwrap().dissect_message(&document[1..]);
        assert!(!found.is_ok_and(|articles| articles.is_empty()));
    }
}

struct Recording<'a>(&'a [u8]);

impl Input for Recording<'_> {
    fn line(&mut self) -> Result<&[u8], Error> {
        let end = self.0.iter().position(|&byte| byte == b'\n').ok_or(Error::TimedOut(0))?;
        let line = &self.0.split_off(..=end).unwrap()[..end];
        Ok(line.strip_suffix(b"\r").unwrap_or(line))
    }

    fn literal(&mut self, length: usize) -> Result<Vec<u8>, Error> {
        self.0.split_off(..length).map(Vec::from).ok_or(Error::TimedOut(0))
    }
}

pub fn imap(input: &[u8]) {
    let mut server = Recording(input);
    while let Ok(reply) = Reply::read(&mut server) {
        assert_eq!(reply.kind, reply.kind.to_ascii_uppercase());
        reply.values.iter().for_each(|value| drop(value.set()));
        for structure in reply.values.iter().filter_map(|it| named(it.items(), "BODYSTRUCTURE")) {
            let message = outline::message_of(structure);
            assert!(
                message.is_none_or(|it| it.starts_with(b"Content-Type: ") && !it.contains(&b'\r'))
            );
        }
    }
}

pub fn nov(input: &[u8]) {
    for (_, overview) in input.split(|&byte| byte == b'\n').filter_map(Nntp::overview_of_line) {
        for field in [Field::Subject, Field::From, Field::MessageId, Field::References, Field::Xref]
        {
            assert_printable(overview.get(field));
        }
    }
}

/// No password goes to a host that the file does not name.
pub fn netrc(input: &[u8]) {
    let text = text_of(input).to_ascii_lowercase();
    if netrc::find(netrc::parse(&text), "example.org", &["imap".into()], None).is_some() {
        assert!(text.contains("example.org") || text.contains("default"));
    }
}

/// A mistake in a server's settings points into the file.
pub fn server_settings(input: &[u8]) {
    let text = text_of(input);
    let Ok(document) = toml::de::DeTable::parse(&text) else { return };
    for (name, table) in document.get_ref() {
        match ServerConfig::read(name.get_ref(), table, "/config".as_ref(), &["search"]) {
            Ok(server) => assert_eq!(&server.name, name.get_ref()),
            Err(error) => assert!(text.get(error.span.clone()).is_some(), "{:?}", error.span),
        }
    }
}

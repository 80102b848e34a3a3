//! Fetching a message without its large attachments.
//!
//! The result is put together from the parts' own headers. Whenever the server's account of the
//! structure is in any doubt, there is no result, and the whole message is fetched instead.

use topi_mime::OMITTED_HEADER;
use topi_model::Number;

use super::command::Command;
use super::connection::Connection;
use super::reply::{Value, named};
use crate::Result;

const LARGE_BYTES: u64 = 64 << 10;
const MAX_SECTIONS: usize = 300;

enum Piece {
    Text(String),
    Section(String),
}

/// Lays out a multipart whose sections are numbered from `prefix`. Gives how many were left out.
fn lay_out(multipart: &[Value], prefix: &str, pieces: &mut Vec<Piece>) -> Option<usize> {
    let count = multipart.iter().take_while(|part| matches!(part, Value::List(_))).count();
    // A signature is over the exact bytes.
    let subtype = multipart.get(count)?.text();
    if ["signed", "encrypted"].iter().any(|sealed| subtype.eq_ignore_ascii_case(sealed)) {
        return None;
    }
    let parameters = multipart.get(count + 1).filter(|_| count > 0)?.items();
    let boundary =
        parameters.chunks_exact(2).find(|pair| pair[0].text().eq_ignore_ascii_case("boundary"))?[1]
            .clone();
    let Value::String(_) = boundary else { return None };
    let mut omitted = 0;
    for (part, number) in multipart[..count].iter().map(Value::items).zip(1..) {
        let section = format!("{prefix}{number}");
        let head = Piece::Section(format!("{section}.MIME"));
        pieces.push(Piece::Text(format!("\r\n--{}\r\n", boundary.text())));
        if let Value::List(_) = part.first()? {
            pieces.push(head);
            omitted += lay_out(part, &format!("{section}."), pieces)?;
            continue;
        }
        let size: u64 = part.get(6)?.number()?;
        if size > LARGE_BYTES
            && !["text", "message"].iter().any(|kind| part[0].text().eq_ignore_ascii_case(kind))
        {
            let decoded =
                if part[5].text().eq_ignore_ascii_case("base64") { size * 57 / 78 } else { size };
            pieces.extend([Piece::Text(format!("{OMITTED_HEADER}: {decoded}\r\n")), head]);
            omitted += 1;
        } else {
            pieces.extend([head, Piece::Section(section)]);
        }
    }
    pieces.push(Piece::Text(format!("\r\n--{}--\r\n", boundary.text())));
    Some(omitted)
}

fn fetch(connection: &mut Connection, uid: Number, items: &str) -> Result<Vec<Value>> {
    match connection.run(Command::new(format!("UID FETCH {uid} ({items})"))) {
        Err(error) if error.is_refusal() => Ok(Vec::new()),
        data => {
            let lists = data?
                .into_iter()
                .filter(|reply| reply.kind == "FETCH")
                .flat_map(|reply| reply.values);
            let ours = lists
                .filter(|list| named(list.items(), "UID").and_then(Value::number) == Some(uid));
            Ok(ours.flat_map(|list| list.items().to_vec()).collect())
        }
    }
}

/// What an abridged message is put together from.
pub struct Layout(Vec<Piece>);

/// From the items of a FETCH of BODYSTRUCTURE. `None` if nothing can be left out.
pub fn layout(items: &[Value]) -> Option<Layout> {
    let mut pieces = vec![Piece::Section("HEADER".into())];
    let omitted = lay_out(named(items, "BODYSTRUCTURE")?.items(), "", &mut pieces)?;
    (omitted > 0 && pieces.len() <= MAX_SECTIONS).then_some(Layout(pieces))
}

impl Layout {
    /// What to fetch.
    pub fn items(&self) -> String {
        let wanted = self.0.iter().filter_map(|piece| match piece {
            Piece::Section(name) => Some(format!("BODY.PEEK[{name}]")),
            Piece::Text(_) => None,
        });
        wanted.collect::<Vec<_>>().join(" ")
    }

    /// `None` if a section is not among `items`.
    pub fn assemble(&self, items: &[Value]) -> Option<Vec<u8>> {
        let bytes = self.0.iter().map(|piece| match piece {
            Piece::Text(text) => Some(text.as_bytes()),
            Piece::Section(name) => named(items, &format!("BODY[{name}]"))
                .filter(|value| matches!(value, Value::String(_)))
                .map(Value::bytes),
        });
        bytes.collect::<Option<Vec<_>>>().map(|bytes| bytes.concat())
    }
}

pub fn abridged(connection: &mut Connection, uid: Number) -> Result<Option<Vec<u8>>> {
    let Some(layout) = layout(&fetch(connection, uid, "BODYSTRUCTURE")?) else { return Ok(None) };
    Ok(layout.assemble(&fetch(connection, uid, &layout.items())?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_structure_without_a_boundary_is_not_relied_on() {
        let string = |text: &str| Value::String(text.into());
        let nil = || Value::Atom("NIL".into());
        let image = Value::List(vec![
            string("image"),
            string("png"),
            nil(),
            nil(),
            nil(),
            string("base64"),
            Value::Atom("900000".into()),
        ]);
        let multipart = |boundary| {
            [image.clone(), string("mixed"), Value::List(vec![string("boundary"), boundary])]
        };
        assert_eq!(lay_out(&multipart(string("b")), "", &mut Vec::new()), Some(1));
        assert_eq!(lay_out(&multipart(nil()), "", &mut Vec::new()), None);
    }
}

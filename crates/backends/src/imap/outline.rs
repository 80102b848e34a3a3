//! A message with no content, made from BODYSTRUCTURE. Its parts have the types and file names of
//! the real one's, so that what counts as an attachment is decided in one place.

use super::reply::Value;

/// `None` if the structure makes no sense.
pub fn message_of(structure: &Value) -> Option<Vec<u8>> {
    let mut message = Vec::new();
    write_part(structure.items(), 0, &mut message).map(|()| message)
}

fn write_token(value: &Value, out: &mut Vec<u8>) {
    let is_plain = |byte: &&u8| byte.is_ascii_graphic() && !b"()<>@,;:\\\"/[]?=".contains(byte);
    out.extend(value.bytes().iter().filter(is_plain));
}

/// Ends a header with its parameters.
fn write_parameters(list: &Value, out: &mut Vec<u8>) {
    for pair in list.items().chunks_exact(2) {
        out.extend(b"; ");
        write_token(&pair[0], out);
        out.extend(b"=\"");
        for &byte in pair[1].bytes().iter().filter(|byte| !b"\r\n".contains(byte)) {
            out.extend(b"\"\\".contains(&byte).then_some(b'\\'));
            out.push(byte);
        }
        out.push(b'"');
    }
    out.push(b'\n');
}

/// The parser of replies bounds the depth.
fn write_part(part: &[Value], depth: usize, out: &mut Vec<u8>) -> Option<()> {
    out.extend(b"Content-Type: ");
    let count = part.iter().take_while(|it| matches!(it, Value::List(_))).count();
    if count > 0 {
        out.extend(b"multipart/");
        write_token(part.get(count)?, out);
        out.extend(format!("; boundary=\"{depth}.\"\n").bytes());
        for child in &part[..count] {
            out.extend(format!("\n--{depth}.\n").bytes());
            write_part(child.items(), depth + 1, out)?;
        }
        out.extend(format!("\n--{depth}.--\n").bytes());
        return Some(());
    }
    let [kind, subtype, parameters, _id, _description, _encoding, _size, more @ ..] = part else {
        return None;
    };
    write_token(kind, out);
    out.push(b'/');
    write_token(subtype, out);
    write_parameters(parameters, out);
    // What lies between the size and the disposition depends on the type.
    let (enclosed, disposition) = match more {
        [Value::List(_envelope), Value::List(body), ..] => (Some(body), more.get(4)),
        _ if kind.text().eq_ignore_ascii_case("text") => (None, more.get(2)),
        _ => (None, more.get(1)),
    };
    if let [disposition, parameters] = disposition?.items() {
        out.extend(b"Content-Disposition: ");
        write_token(disposition, out);
        write_parameters(parameters, out);
    }
    out.push(b'\n');
    enclosed.map_or(Some(()), |body| write_part(body, depth + 1, out))
}

//! A message as Outlook saves it (MS-OXMSG).

use topi_mime::tnef::{File, decompress_rtf};
use topi_mime::windows;
use topi_model::mail::charset;

use super::Compound;
use crate::Result;
use crate::text::{Gap, Text};

pub const STREAM: &str = "__properties_version1.0";

/// Each property is a stream named by this, its id and its type.
const PROPERTY: &str = "__substg1.0_";

/// Also reads the messages that are enclosed in it. Gives the attached files of all.
pub fn read(file: &Compound, text: &mut Text) -> Result<Vec<File>> {
    let mut files = Vec::new();
    for folder in file.paths().filter_map(|path| path.strip_suffix(STREAM)) {
        let bytes = |id: &str| file.stream(&format!("{folder}{PROPERTY}{id}")).ok();
        let string = |id: &str| {
            let wide = bytes(&format!("{id}001f")).map(|it| windows::utf16(&it));
            let narrow = || Some(charset::decode(&bytes(&format!("{id}001e"))?, None, None).into());
            Some(wide.or_else(narrow)?.replace('\0', ""))
        };
        text.gap(Gap::Paragraph);
        for (name, id) in [("From", "0c1a"), ("To", "0e04"), ("Cc", "0e03"), ("Subject", "0037")] {
            if let Some(value) = string(id).filter(|value| !value.is_empty()) {
                text.push_line(&format!("{name}: {value}"))?;
            }
        }
        text.gap(Gap::Paragraph);
        if let Some(body) = string("1000") {
            text.push(&body)?;
        } else if let Some(content) = bytes("10130102") {
            files.push(File { name: "body.html".into(), content });
        } else if let Some(content) = bytes("10090102").and_then(|it| decompress_rtf(&it)) {
            file.budget().spend(content.len())?;
            files.push(File { name: "body.rtf".into(), content });
        }
        if let Some(content) = bytes("37010102") {
            let name = string("3707").or_else(|| string("3704")).unwrap_or_default();
            files.push(File { name, content });
        }
    }
    text.gap(Gap::Paragraph);
    Ok(files)
}

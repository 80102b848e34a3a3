//! Overview files. topi goes by the articles, and keeps these right for Gnus.

use std::collections::HashMap;
use std::path::Path;

use topi_mime::Message;
use topi_model::{Field, Number};

use crate::Result;
use crate::files::{folder_of, lines, make_folders, read_table, replace_table};

/// The fields after the first, which is a number or an offset.
pub fn fields(message: Vec<u8>) -> String {
    let overview = Message::parse(message, None).overview(0);
    let texts = [Field::Subject, Field::From, Field::Date, Field::MessageId, Field::References]
        .map(|field| overview.get(field).replace(['\t', '\n'], " "));
    format!("{}\t{}\t{}\t", texts.join("\t"), overview.bytes, overview.lines)
}

/// Makes the file list just `articles`, which are in order. The lines that it has are kept, and
/// the others made from what `message` reads.
pub fn update<T>(
    path: &Path,
    articles: &[(Number, T)],
    message: impl Fn(&T) -> Option<Vec<u8>>,
) -> Result<()> {
    let old = read_table(path)?;
    let numbered = |line: &[u8]| {
        str::from_utf8(line.split(|&byte| byte == b'\t').next()?).ok()?.parse::<Number>().ok()
    };
    let known: HashMap<Number, &[u8]> =
        lines(&old).filter_map(|line| Some((numbered(line)?, line))).collect();
    let mut table = Vec::new();
    for (number, article) in articles {
        let made = || message(article).map(|bytes| format!("{number}\t{}", fields(bytes)).into());
        if let Some(line) = known.get(number).map(|line| line.to_vec()).or_else(made) {
            table.extend([&line[..], b"\n"].concat());
        }
    }
    make_folders(folder_of(path))?;
    replace_table(path, &table)
}

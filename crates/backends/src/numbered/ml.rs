//! nnml's active file and overviews. topi goes by the articles, and keeps these right for Gnus.

use std::collections::HashMap;
use std::path::Path;

use topi_model::mail::Message;

use topi_model::{Field, Number, Overview};

use super::{articles, read_file};
use crate::Result;
use crate::active::Active;
use crate::files::{lines, read_table, replace_table};

pub const OVERVIEW: &str = ".overview";

fn overview_line(number: Number, bytes: Vec<u8>) -> Vec<u8> {
    let message = Message::parse(bytes, None);
    let overview = Overview::new(&message, 0);
    let fields = [Field::Subject, Field::From, Field::Date, Field::MessageId, Field::References]
        .map(|field| overview.get(field).replace(['\t', '\n'], " "));
    format!("{number}\t{}\t{}\t{}\t", fields.join("\t"), overview.bytes, overview.lines).into()
}

/// After articles were added or removed. `touched` is the highest of their numbers.
pub fn update(active: &Active, group: &str, folder: &Path, touched: Number) -> Result<()> {
    let articles = articles(folder)?;
    let old = read_table(&folder.join(OVERVIEW))?;
    let numbered = |line: &[u8]| {
        str::from_utf8(line.split(|&byte| byte == b'\t').next()?).ok()?.parse::<Number>().ok()
    };
    let known: HashMap<Number, &[u8]> =
        lines(&old).filter_map(|line| Some((numbered(line)?, line))).collect();
    let mut table = Vec::new();
    for (number, name, _) in &articles {
        let made = || read_file(&folder.join(name)).ok().map(|bytes| overview_line(*number, bytes));
        if let Some(line) = known.get(number).map(|line| line.to_vec()).or_else(made) {
            table.extend([&line[..], b"\n"].concat());
        }
    }
    replace_table(&folder.join(OVERVIEW), &table)?;

    let highest = touched.max(articles.last().map_or(0, |last| last.0));
    active.update(group, articles.first().map(|first| first.0), highest)
}

//! nnml's active file and overviews. topi goes by the articles, and keeps these right for Gnus.

use std::collections::HashMap;
use std::path::Path;

use topi_model::mail::Message;
use topi_model::mail::charset::decode_file;
use topi_model::{Field, Number, Overview};

use super::{articles, read_file, read_table, replace_table};
use crate::Result;

const ACTIVE: &str = "active";
const OVERVIEW: &str = ".overview";

/// The group and its highest number, from `NAME HIGH LOW FLAG`. A name may be in quotes.
fn entry(line: &[u8]) -> Option<(String, Number)> {
    let line = decode_file(line);
    let [_, _, high, name] = line.trim().rsplitn(4, ' ').collect::<Vec<_>>()[..] else {
        return None;
    };
    Some((name.trim_matches('"').replace("\\ ", " "), high.parse().ok()?))
}

fn lines(table: &[u8]) -> impl Iterator<Item = &[u8]> {
    table.split(|&byte| byte == b'\n').filter(|line| !line.is_empty())
}

fn active(root: &Path) -> Result<Vec<(String, Number)>> {
    Ok(lines(&read_table(&root.join(ACTIVE))?).filter_map(entry).collect())
}

pub fn active_groups(root: &Path) -> Result<Vec<String>> {
    Ok(active(root)?.into_iter().map(|(name, _)| name).collect())
}

/// The highest number that the group has ever had.
pub fn highest(root: &Path, group: &str) -> Result<Number> {
    Ok(active(root)?.into_iter().find(|(name, _)| name == group).map_or(0, |(_, high)| high))
}

fn overview_line(number: Number, bytes: Vec<u8>) -> Vec<u8> {
    let message = Message::parse(bytes, None);
    let overview = Overview::new(&message, 0);
    let fields = [Field::Subject, Field::From, Field::Date, Field::MessageId, Field::References]
        .map(|field| overview.get(field).replace(['\t', '\n'], " "));
    format!("{number}\t{}\t{}\t{}\t", fields.join("\t"), overview.bytes, overview.lines).into()
}

/// After articles were added or removed. `touched` is the highest of their numbers.
pub fn update(root: &Path, group: &str, folder: &Path, touched: Number) -> Result<()> {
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

    let high = highest(root, group)?.max(touched).max(articles.last().map_or(0, |last| last.0));
    let low = articles.first().map_or(high.saturating_add(1), |first| first.0);
    let old = read_table(&root.join(ACTIVE))?;
    let others = lines(&old).filter(|line| entry(line).is_none_or(|(name, _)| name != group));
    let mut table: Vec<u8> = others.flat_map(|line| [line, b"\n"].concat()).collect();
    table.extend(format!("{} {high} {low} y\n", group.replace(' ', "\\ ")).bytes());
    replace_table(&root.join(ACTIVE), &table)
}

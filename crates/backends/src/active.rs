//! The active file of Gnus' mail stores and of a news spool: `NAME HIGH LOW FLAG` for each group.

use std::fs::File;
use std::path::PathBuf;

use topi_model::Number;
use topi_model::mail::charset::decode_saved;

use crate::error::{IoContext, Result};
use crate::files::{folder_of, lines, make_folders, read_table, replace_table};
use crate::settings::{SettingError, Table};

pub struct Active(pub PathBuf);

struct Line {
    group: String,
    high: Number,
    low: Number,
}

impl Line {
    /// Gnus prints a name as a Lisp symbol or string.
    fn parse(line: &[u8]) -> Option<Self> {
        let line = decode_saved(line);
        let [_, low, high, printed] = line.trim().rsplitn(4, ' ').collect::<Vec<_>>()[..] else {
            return None;
        };
        let unquoted = printed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        let mut letters = unquoted.unwrap_or(printed).chars();
        let mut group = String::new();
        while let Some(letter) = letters.next() {
            group.extend(if letter == '\\' { letters.next() } else { Some(letter) });
        }
        Some(Self { group, high: high.parse().ok()?, low: low.parse().unwrap_or(1) })
    }

    /// nnml keeps the group `a/b` in the folder `a_b`, which is what topi then calls it.
    fn is_for(&self, group: &str) -> bool {
        self.group == group || self.group.replace('/', "_") == group
    }

    fn printed(&self) -> String {
        let mut name = String::new();
        for letter in self.group.chars() {
            if " \"\\,`".contains(letter) {
                name.push('\\');
            }
            name.push(letter);
        }
        format!("{name} {} {} y\n", self.high, self.low)
    }
}

impl Active {
    fn lines(&self) -> Result<Vec<Line>> {
        Ok(lines(&read_table(&self.0)?).filter_map(Line::parse).collect())
    }

    pub fn groups(&self) -> Result<Vec<String>> {
        Ok(self.lines()?.into_iter().map(|line| line.group).collect())
    }

    /// The highest number that the group has ever had.
    pub fn highest(&self, group: &str) -> Result<Number> {
        Ok(self.lines()?.into_iter().find(|line| line.is_for(group)).map_or(0, |line| line.high))
    }

    /// `lowest` is `None` for an empty group. The highest number never falls.
    pub fn update(&self, group: &str, lowest: Option<Number>, highest: Number) -> Result<()> {
        self.replace(group, |old| {
            let high = old.as_ref().map_or(0, |line| line.high).max(highest);
            let group = old.map_or(group.into(), |line| line.group);
            Some(Line { group, high, low: lowest.unwrap_or(high.saturating_add(1)) })
        })
    }

    /// Forgets the numbers that the group has had, so that it can count from 1 again.
    pub fn restart(&self, group: &str) -> Result<()> {
        self.replace(group, |old| old.map(|line| Line { high: 0, low: 1, ..line }))
    }

    pub fn rename(&self, group: &str, new_name: &str) -> Result<()> {
        self.replace(group, |old| old.map(|line| Line { group: new_name.into(), ..line }))
    }

    pub fn remove(&self, group: &str) -> Result<()> {
        self.replace(group, |_| None)
    }

    fn replace(&self, group: &str, by: impl FnOnce(Option<Line>) -> Option<Line>) -> Result<()> {
        // The file is replaced, so it is its folder that threads and processes take turns on.
        let folder = folder_of(&self.0);
        make_folders(folder)?;
        let turn = File::open(folder).during("open", folder)?;
        // Some network file systems cannot lock a folder.
        turn.lock().ok();
        let (mut table, mut old) = (Vec::new(), None);
        for text in lines(&read_table(&self.0)?) {
            match Line::parse(text) {
                Some(line) if line.is_for(group) => old = Some(line),
                _ => table.extend([text, b"\n"].concat()),
            }
        }
        table.extend(by(old).map(|line| line.printed()).unwrap_or_default().bytes());
        replace_table(&self.0, &table)
    }
}

/// The setting `active-file`.
#[derive(serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct ActiveSetting {
    /// This is the file that lists the groups and their article numbers.
    /// Default: `active` in the folder of `path`; for `mbox` and `babyl`, none.
    active_file: Option<PathBuf>,
}

impl ActiveSetting {
    pub fn read(table: &Table) -> Result<Option<PathBuf>, SettingError> {
        Ok(table.read::<Self>()?.active_file.map(|path| table.resolve(path)))
    }
}

//! Keywords as Dovecot keeps them: the flags `a` to `z`, and a table of what each stands for.

use std::fs::File;
use std::path::Path;
use std::time::Duration;

use topi_model::text::safe_line;

use super::name::FileName;
use crate::error::{IoContext, Result};
use crate::files::{read_table, replace_table, sync_folder};
use crate::imap::is_keyword;
use crate::mbox::DotLock;

pub const FILE: &str = "dovecot-keywords";
/// Dovecot changes the table only while it holds the dot-lock of this file.
const LOCKED_FILE: &str = "dovecot-uidlist";

/// Each keyword with its flag.
pub struct Keywords(Vec<(u8, String)>);

impl Keywords {
    fn parse(table: &[u8]) -> Self {
        let keyword = |line: &str| {
            let (index, name) = line.split_once(' ')?;
            let index = index.parse::<u8>().ok().filter(|&index| index < 26)?;
            Some((b'a' + index, safe_line(name).into()))
        };
        Self(String::from_utf8_lossy(table).lines().filter_map(keyword).collect())
    }

    pub fn read(maildir: &Path) -> Result<Self> {
        Ok(Self::parse(&read_table(&maildir.join(FILE))?))
    }

    pub fn of(&self, name: FileName) -> Vec<String> {
        let own = self.0.iter().filter(|(flag, _)| name.has(*flag));
        own.map(|(_, keyword)| keyword.clone()).collect()
    }

    pub fn flag_of(&self, keyword: &str) -> Option<u8> {
        self.0.iter().find(|(_, known)| known.eq_ignore_ascii_case(keyword)).map(|(flag, _)| *flag)
    }

    fn unused_flags(&self) -> Vec<u8> {
        (b'a'..=b'z').filter(|flag| self.0.iter().all(|(used, _)| used != flag)).collect()
    }
}

/// The flags for `keywords`. New ones are added to the table for as long as it has room.
pub fn flags_for(maildir: &Path, keywords: &[&str]) -> Result<Vec<u8>> {
    if keywords.is_empty() {
        return Ok(Vec::new());
    }
    let mut known = Keywords::read(maildir)?;
    let is_new = |keyword: &&str| is_keyword(keyword) && known.flag_of(keyword).is_none();
    if keywords.iter().any(is_new) && !known.unused_flags().is_empty() {
        known = extend_table(maildir, keywords)?;
    }
    Ok(keywords.iter().filter_map(|keyword| known.flag_of(keyword)).collect())
}

fn extend_table(maildir: &Path, keywords: &[&str]) -> Result<Keywords> {
    let _lock = DotLock::take(&maildir.join(LOCKED_FILE))?;
    let path = maildir.join(FILE);
    let mut table = read_table(&path)?;
    let mut known = Keywords::parse(&table);
    // Files that have a flag from elsewhere must not gain a keyword by it.
    let (places, mut unused) = (super::file_places(maildir)?, known.unused_flags());
    unused.retain(|&flag| !places.iter().any(|place| FileName::of(place).has(flag)));
    let mut unused = unused.into_iter();
    if table.last().is_some_and(|&last| last != b'\n') {
        table.push(b'\n');
    }
    for keyword in keywords.iter().filter(|keyword| is_keyword(keyword)) {
        if known.flag_of(keyword).is_none()
            && let Some(flag) = unused.next()
        {
            table.extend(format!("{} {keyword}\n", flag - b'a').bytes());
            known.0.push((flag, keyword.to_string()));
        }
    }
    let modified = || path.metadata().and_then(|meta| meta.modified()).ok();
    let earliest = modified().map(|before| before + Duration::from_secs(1));
    replace_table(&path, &table)?;
    // Dovecot reads the table again only if its time is another second.
    if let Some(time) = earliest.filter(|&time| Some(time) > modified()) {
        File::open(&path).and_then(|file| file.set_modified(time)).during("write", &path)?;
    }
    sync_folder(maildir).map(|()| known)
}

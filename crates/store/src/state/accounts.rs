//! Which account each server's name stands for, and moving all that is known of one to another name.

use std::collections::HashMap;

use rusqlite::{Connection, OptionalExtension, Row, params};
use topi_model::{GroupId, GroupName, Number};

use super::{State, groups, keys, saved, topics};
use crate::Result;
use crate::database::SqlResult;

#[derive(Clone, Debug, PartialEq)]
pub struct Account {
    pub server: String,
    /// A digest of where the account is.
    pub address: String,
    /// Where the account is, for people to read.
    pub label: String,
    /// The account has yet to be compared with the servers that are no longer configured.
    pub is_new: bool,
    /// While the account is new: the name now given to the account that had its name before.
    pub former: Option<String>,
}

const ACCOUNTS: &str = "SELECT server, address, label, is_new, former FROM accounts";

/// The notes whose names end with a server's.
const SERVER_NOTES: [&str; 2] = ["new groups since", "subscribe patterns"];

/// Every full name of a group that is stored as text, whether or not the group still exists.
const FULL_NAMES: &str = "SELECT server || ':' || name FROM groups
    UNION SELECT argument FROM journal UNION SELECT origin FROM trash
    UNION SELECT place FROM trash UNION SELECT place FROM awaited_marks
    UNION SELECT place FROM snoozed UNION SELECT origin FROM snoozed";

fn account(row: &Row) -> SqlResult<Account> {
    let (server, address, label, is_new, former) = row.try_into()?;
    Ok(Account { server, address, label, is_new, former })
}

fn save(db: &Connection, account: &Account) -> SqlResult<()> {
    let Account { server, address, label, is_new, former } = account;
    let values = params![server, address, label, is_new, former];
    db.execute("REPLACE INTO accounts VALUES (?, ?, ?, ?, ?)", values).map(drop)
}

fn rename(db: &Connection, old: &str, new: &str) -> SqlResult<()> {
    let names: Vec<String> =
        db.prepare(FULL_NAMES)?.query_map([], |row| row.get(0))?.collect::<SqlResult<_>>()?;
    for name in names.iter().filter_map(|name| name.strip_prefix(old)?.strip_prefix(':')) {
        groups::follow_name(db, &GroupName::new(old, name), &GroupName::new(new, name))?;
    }
    for table in ["groups", "placements"] {
        db.execute(&format!("UPDATE {table} SET server = ? WHERE server = ?"), [new, old])?;
    }
    db.execute("UPDATE OR REPLACE muted SET server = ? WHERE server = ?", [new, old])?;
    db.execute("UPDATE OR REPLACE accounts SET server = ? WHERE server = ?", [new, old])?;
    for note in SERVER_NOTES {
        let names = [new, old].map(|server| format!("{note} {server}"));
        db.execute("UPDATE OR REPLACE meta SET name = ? WHERE name = ?", names)?;
    }
    saved::rename_server_in_scopes(db, old, new)?;
    topics::rename_server(db, old, new)
}

impl State {
    pub fn accounts(&self) -> Result<Vec<Account>> {
        self.0.read(|db| db.prepare(ACCOUNTS)?.query_map([], account)?.collect())
    }

    pub fn account(&self, server: &str) -> Result<Option<Account>> {
        let select = format!("{ACCOUNTS} WHERE server = ?");
        self.0.read(|db| db.prepare_cached(&select)?.query_row([server], account).optional())
    }

    pub fn save_accounts(&self, accounts: &[Account]) -> Result<()> {
        self.0.write(|db| accounts.iter().try_for_each(|account| save(db, account)))
    }

    /// The servers that have groups here, listed or not.
    pub fn servers_with_groups(&self) -> Result<Vec<String>> {
        let select = "SELECT DISTINCT server FROM groups ORDER BY server";
        self.0.read(|db| db.prepare(select)?.query_map([], |row| row.get(0))?.collect())
    }

    /// Gives all that is known of the server `old` to `new`, which has no groups. In the same
    /// step, `account` is saved.
    pub fn rename_server(&self, old: &str, new: &str, account: Option<&Account>) -> Result<()> {
        self.0.write(|db| {
            rename(db, old, new)?;
            if let Some(account) = account {
                save(db, account)?;
            }
            Ok(())
        })
    }

    /// Forgets the account and notes of a server whose groups have been deleted.
    pub fn forget_account(&self, server: &str) -> Result<()> {
        self.0.write(|db| {
            for note in SERVER_NOTES {
                db.execute("DELETE FROM meta WHERE name = ?", [format!("{note} {server}")])?;
            }
            db.execute("DELETE FROM accounts WHERE server = ?", [server]).map(drop)
        })
    }

    /// The number of each key in a group of files.
    pub fn numbers_by_key(&self, group: GroupId) -> Result<HashMap<Vec<u8>, Number>> {
        let mut pairs = Vec::new();
        self.0
            .read(|db| keys::each(db, group, |(number, key)| pairs.push((key.into(), number))))?;
        Ok(HashMap::from_iter(pairs))
    }
}

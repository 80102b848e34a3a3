//! The settings that each of Gnus' back ends has in topi.

use std::path::Path;

use toml::{Table, Value};
use topi_lisp::Sexp;

use super::error::SkipReason;
use super::plan::Plan;
use super::read_text;
use super::servers::Method;
use super::values::{self, Convert};

struct Builder<'a> {
    plan: &'a Plan,
    method: &'a Method,
    table: Table,
}

/// `options` are those of `.newsrc`. An error says why there can be no such server.
pub(super) fn server_table(
    plan: &Plan,
    method: &Method,
    options: &str,
) -> Result<Table, SkipReason> {
    Builder { plan, method, table: Table::new() }.build(options)
}

impl Builder<'_> {
    /// The method's own value, or else the global one.
    fn get(&self, variable: &str) -> Option<&Sexp> {
        self.method
            .get(variable)
            .or(self.plan.variables.get(variable))
            .filter(|value| !value.is_nil())
    }

    fn text(&self, variable: &str) -> Option<String> {
        self.get(variable)?.as_str().map(String::from)
    }

    fn put(&mut self, key: &str, value: impl Into<Value>) {
        self.table.insert(key.into(), value.into());
    }

    fn take(&mut self, key: &str, variable: &str, convert: Convert) {
        let value = self.get(variable).and_then(|form| convert(&self.plan.names, form));
        if let Some(value) = value {
            self.put(key, value);
        }
    }

    fn local(&mut self, kind: &str, variable: &str, usual: &str) {
        let written = self.text(variable).unwrap_or(usual.into());
        self.put("type", kind);
        self.put("path", self.plan.names.path_value(&written));
    }

    /// Only if it is not where topi would look.
    fn active_file(&mut self, variable: &str, usual: Option<&str>) {
        let beside =
            self.table.get("path").and_then(Value::as_str).map(|it| Path::new(it).join("active"));
        let path =
            self.text(variable).or(usual.map(String::from)).map(|it| self.plan.names.path(&it));
        if let Some(path) = path.filter(|path| Some(path) != beside.as_ref()) {
            self.put("active-file", path.to_string_lossy().as_ref());
        }
    }

    fn remote(&mut self, kind: &str, address: &str) -> Result<(), SkipReason> {
        let host = self.text(address).unwrap_or(self.method.name.clone());
        if self.method.is_guessed && !host.contains('.') {
            return Err(SkipReason::UnknownSettings);
        }
        self.put("type", kind);
        self.put("host", host);
        Ok(())
    }

    fn imap(&mut self) -> Result<(), SkipReason> {
        self.remote("imap", "nnimap-address")?;
        self.take("user", "nnimap-user", values::plain);
        if self.get("nnimap-stream").is_none_or(|stream| !stream.is_symbol("shell")) {
            self.take("port", "nnimap-server-port", values::port);
            self.take("tls", "nnimap-stream", values::tls);
            return Ok(());
        }
        let host = self
            .table
            .remove("host")
            .and_then(|it| it.as_str().map(String::from))
            .unwrap_or_default();
        let line = self.text("nnimap-shell-program").unwrap_or("ssh %s imapd".into());
        let words = values::command(&self.plan.names, &Sexp::string(line.replace("%s", &host)));
        self.put("tunnel", words.ok_or(SkipReason::NeedsShell)?);
        Ok(())
    }

    fn nntp(&mut self, options: &str) -> Result<(), SkipReason> {
        self.remote("nntp", "nntp-address")?;
        self.take("port", "nntp-port-number", values::port);
        self.take("user", "nntp-authinfo-user", values::plain);
        self.take("tls", "nntp-open-connection-function", values::tls);
        let route =
            self.get("nntp-open-connection-function").and_then(Sexp::as_symbol).unwrap_or_default();
        if route.contains("via") {
            return Err(SkipReason::IndirectRoute);
        }
        self.take("new-groups", "gnus-subscribe-newsgroup-method", |_, form| {
            let ways = [
                "zombies",
                "killed",
                "alphabetically",
                "hierarchically",
                "randomly",
                "interactively",
                "topics",
            ];
            let way = form.as_symbol()?.strip_prefix("gnus-subscribe-")?;
            ways.contains(&way).then(|| way.into())
        });
        self.take_options(options);
        Ok(())
    }

    /// `options -n`. What it subscribes to is left, since topi would also take the old groups.
    fn take_options(&mut self, options: &str) {
        let words = options
            .split_whitespace()
            .skip_while(|&word| word != "-n")
            .flat_map(|it| it.split(','));
        let (unwanted, wanted): (Vec<&str>, Vec<&str>) = words
            .filter(|word| !["", "options", "-n"].contains(word))
            .partition(|word| word.starts_with('!'));
        let pattern =
            |word: &&str| format!("{}*", word[1..].trim_end_matches("all").replace(".all.", ".*."));
        if !unwanted.is_empty() {
            self.put("not-subscribe", Vec::from_iter(unwanted.iter().map(pattern)));
        }
        if !wanted.is_empty() {
            let advice =
                "the server's subscribe setting does this, but for old groups as well as new ones";
            self.plan.leave_saved(format!("options -n {}", wanted.join(" ")), advice);
        }
    }

    /// From `(NAME NUMBER URL)` and `(NAME URL DESCRIPTION)` in nnrss' own file.
    fn feeds(&mut self) -> Result<(), SkipReason> {
        let text = read_text(&self.plan.rss_file(self.method, "nnrss"))
            .map_err(|error| SkipReason::UnreadableFeeds(Box::new(error)))?;
        let forms =
            topi_lisp::read_all(&text.unwrap_or_default()).map_err(SkipReason::MalformedFeeds)?;
        let lists = forms.iter().filter_map(|form| form.as_list()?.get(2)?.unquoted().as_list());
        let feed = |entry: &Sexp| {
            let (name, rest) = entry.as_list()?.split_first()?;
            let url = rest.iter().filter_map(Sexp::as_str).find(|it| it.contains("://"))?;
            Some((name.as_str()?.to_owned(), url.into()))
        };
        self.put("type", "feed");
        self.put("feeds", Table::from_iter(lists.flatten().filter_map(feed)));
        Ok(())
    }

    fn build(mut self, options: &str) -> Result<Table, SkipReason> {
        let mail = self.text("message-directory").unwrap_or("~/Mail".into());
        let name = self.method.name.clone();
        match self.method.backend.as_str() {
            "nnimap" => self.imap()?,
            "nntp" => self.nntp(options)?,
            "nnrss" => self.feeds()?,
            "nnmh" => self.local("mh", "nnmh-directory", &mail),
            "nnml" => {
                self.local("ml", "nnml-directory", &mail);
                self.active_file("nnml-active-file", None);
            }
            "nnfolder" => {
                self.local("folder", "nnfolder-directory", &mail);
                self.active_file("nnfolder-active-file", None);
                self.take("nov-directory", "nnfolder-nov-directory", values::path);
            }
            "nnmbox" => {
                self.local("mbox", "nnmbox-mbox-file", "~/mbox");
                self.active_file("nnmbox-active-file", Some("~/.mbox-active"));
            }
            "nnbabyl" => {
                self.local("babyl", "nnbabyl-mbox-file", "~/RMAIL");
                self.active_file("nnbabyl-active-file", Some("~/.rmail-active"));
            }
            "nnspool" => {
                self.local("spool", "nnspool-spool-directory", "/usr/spool/news");
                self.active_file("nnspool-active-file", None);
            }
            "nnmaildir" => {
                self.text("directory").ok_or(SkipReason::UnknownDirectory)?;
                self.local("maildir", "directory", "");
            }
            "nndiary" => self.local(
                "diary",
                "nndiary-directory",
                &self.plan.news_folder.join("diary").to_string_lossy(),
            ),
            "nnsoup" => self.local("soup", "nnsoup-packet-directory", "~"),
            "nndir" => self.local("dir", "nndir-directory", &name),
            "nneething" => self.local("anything", "nneething-address", &name),
            "nndoc" => {
                self.local("doc", "nndoc-address", &name);
                self.take("doc-type", "nndoc-article-type", values::plain);
            }
            _ => return Err(SkipReason::UnknownBackEnd),
        }
        Ok(self.table)
    }
}

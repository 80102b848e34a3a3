//! What Gnus' optional parts keep: the registry, spam, the agent and the cache.

use std::path::Path;

use toml::{Table, Value};
use topi_lisp::{Sexp, Value as Lisp};

use super::error::in_file;
use super::parameters::agent_score;
use super::plan::Plan;
use super::values::{self, Convert};
use super::{Leftover, read_text};
use crate::services::score_folder::files_under;
use topi_mirror::Result;

/// What topi finds out by itself.
const TRACKED: [&str; 6] = ["group", "subject", "sender", "recipient", "creation-time", "keyword"];
const SPAM_CHECKS: [&str; 12] = [
    "blacklist",
    "whitelist",
    "whitelist-exclusive",
    "blackholes",
    "hashcash",
    "regex-headers",
    "regex-body",
    "bogofilter",
    "bogofilter-headers",
    "spamassassin",
    "spamassassin-headers",
    "stat",
];
const CATEGORY_KEYS: [(&str, &str, Convert); 9] = [
    ("agent-predicate", "predicate", values::printed),
    ("agent-score", "score", agent_score),
    ("agent-score-file", "score", agent_score),
    ("agent-days-until-old", "days", values::plain),
    ("agent-length-when-short", "short", values::plain),
    ("agent-length-when-long", "long", values::plain),
    ("agent-low-score", "low-score", values::plain),
    ("agent-high-score", "high-score", values::plain),
    ("agent-enable-expiration", "expire", |_, form| Some((!form.is_symbol("DISABLE")).into())),
];

fn forms(path: &Path) -> Result<Vec<Sexp>> {
    topi_lisp::read_all(&read_text(path)?.unwrap_or_default()).map_err(|error| in_file(path, error))
}

/// What follows `key` in a property list.
fn after<'a>(items: &'a [Sexp], key: &str) -> Option<&'a Sexp> {
    items.iter().skip_while(|item| !item.is_symbol(key)).nth(1)
}

fn registry_entry(pair: &[Sexp]) -> Option<crate::services::registry::RegistryEntry> {
    let mut entry = crate::services::registry::RegistryEntry {
        message_id: pair[0].as_str()?.into(),
        ..Default::default()
    };
    let text = |item: &Sexp| item.as_str().map_or_else(|| item.to_string(), String::from);
    for (key, items) in pair[1].unquoted().as_list()?.iter().filter_map(Sexp::as_call) {
        match (key, items) {
            ("mark", _) => entry.marks = items.iter().map(text).collect(),
            _ if items.is_empty() || TRACKED.contains(&key) => {}
            (_, [only]) => drop(entry.data.insert(key.into(), text(only).into())),
            _ => drop(entry.data.insert(key.into(), items.iter().map(text).collect())),
        }
    }
    (!entry.marks.is_empty() || !entry.data.is_empty()).then_some(entry)
}

impl Plan {
    pub(super) fn take_extras(&mut self, startup: &Path) -> Result<()> {
        self.take_registry(startup)?;
        self.take_spam();
        self.take_agent()?;
        let label = match self.variables.get("gnus-message-archive-method").and_then(Sexp::as_call)
        {
            Some((backend, [name, ..])) => {
                format!("{backend}:{}", name.as_str().unwrap_or_default())
            }
            _ => "nnfolder:archive".into(),
        };
        if let Some(archive) = self.names.servers.named(&label) {
            self.set_for("gnus-message-archive-method", "compose.archive-server", archive.into());
        }
        // It may have the only copy of an article.
        let cache = self.place_of("gnus-cache-directory", self.news_folder.join("cache"));
        if files_under(&cache).iter().any(|name| name.ends_with(|c: char| c.is_ascii_digit())) {
            let path = cache.to_string_lossy().as_ref().into();
            let table = Table::from_iter([
                ("type".into(), "mh".into()),
                ("path".into(), path),
                ("read-only".into(), true.into()),
            ]);
            self.set(
                &["server", "gnus-cache"],
                table.into(),
                "the article cache".into(),
                self.shown(&cache),
            );
        }
        let dribble = format!("{}-dribble", startup.display());
        if Path::new(&dribble).exists() {
            self.leave_file(
                dribble.as_ref(),
                "changes that Gnus has not saved",
                "start Gnus, leave it with q, and import again",
            );
        }
        Ok(())
    }

    fn leave_file(&self, path: &Path, what: &str, advice: &str) {
        self.leave(Leftover { what: what.into(), place: self.shown(path), advice: advice.into() });
    }

    fn take_registry(&mut self, startup: &Path) -> Result<()> {
        let path = self
            .place_of("gnus-registry-cache-file", startup.with_file_name(".gnus.registry.eieio"));
        if let Some(form) = forms(&path)?.first() {
            let table = form
                .as_call()
                .filter(|call| call.0 == "registry-db")
                .and_then(|call| after(call.1, ":data"));
            let Some(Lisp::Record(table)) = table.map(|table| &table.value) else {
                return Err(in_file(&path, form.error("this is not Gnus' registry")));
            };
            let pairs = after(table, "data").and_then(Sexp::as_list).unwrap_or_default();
            self.registry = pairs.chunks_exact(2).filter_map(registry_entry).collect();
        }
        let is_installed =
            self.variables.get("gnus-registry-install").is_some_and(|it| it.is_symbol("t"));
        if is_installed || self.variables.calls("gnus-registry-initialize") || path.exists() {
            self.set_for("gnus-registry-install", "registry.enabled", true.into());
        }
        Ok(())
    }

    fn take_spam(&self) {
        let is_used = |check: &&str| {
            self.variables.get(&format!("spam-use-{check}")).is_some_and(|it| !it.is_nil())
        };
        let checks = Vec::from_iter(SPAM_CHECKS.into_iter().filter(is_used));
        if !self.variables.calls("spam-initialize") && checks.is_empty() {
            return;
        }
        self.set_for("spam-initialize", "spam.enabled", true.into());
        for list in ["blacklist", "whitelist"] {
            let (variable, path) =
                (format!("spam-{list}"), self.news_folder.join("spam").join(list));
            if path.exists() && !self.variables.is_set(&variable) {
                self.set_for(
                    &variable,
                    &format!("spam.{list}"),
                    path.to_string_lossy().as_ref().into(),
                );
            }
        }
        if checks.contains(&"stat") {
            let advice =
                "topi's filter counts differently; teach it from your groups with topi spam train";
            self.leave_file(
                &self.names.home.join(".spam-stat.el"),
                "what spam-stat has learnt",
                advice,
            );
        }
        self.set_for("spam-initialize", "spam.checks", checks.into());
    }

    fn take_agent(&self) -> Result<()> {
        let folder =
            self.place_of("gnus-agent-directory", self.news_folder.join("agent")).join("lib");
        let (servers, categories) = (folder.join("servers"), folder.join("categories"));
        let covered = forms(&servers)?;
        for label in covered.iter().filter_map(Sexp::as_list).flatten().filter_map(Sexp::as_str) {
            if let Some(server) = self.names.servers.named(label) {
                self.set(
                    &["server", server, "agent"],
                    true.into(),
                    format!("the agent for {label}"),
                    self.shown(&servers),
                );
            }
        }
        // The first form is for older versions of Gnus.
        let all = forms(&categories)?;
        for (name, properties) in
            all.get(1).and_then(Sexp::as_list).unwrap_or_default().iter().filter_map(Sexp::as_call)
        {
            let table = self.category(properties);
            self.set(
                &["category", name],
                table.into(),
                format!("the category {name}"),
                self.shown(&categories),
            );
        }
        Ok(())
    }

    fn category(&self, properties: &[Sexp]) -> Table {
        let setting = |property: &Sexp| {
            let (name, form) =
                (property.car()?.as_symbol()?, property.cdr().filter(|it| !it.is_nil())?);
            if name == "agent-groups" {
                let groups = form.as_list()?.iter().filter_map(|it| self.names.group(it.as_str()?));
                return Some((
                    "groups".into(),
                    Value::from(Vec::from_iter(
                        groups.map(|it| super::group_patterns::exactly(&it)),
                    )),
                ));
            }
            let (_, key, convert) = CATEGORY_KEYS.iter().find(|row| row.0 == name)?;
            Some(((*key).into(), convert(&self.names, &form)?))
        };
        properties.iter().filter_map(setting).collect()
    }
}

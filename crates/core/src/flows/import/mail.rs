//! Getting, splitting, expiring and sending mail.

use toml::{Table, Value};
use topi_lisp::Sexp;

use super::Leftover;
use super::error::SkipReason;
use super::plan::Plan;
use super::servers::Method;
use super::values::{self, Convert};

const ASK_FOR_FETCHING: &str =
    "this moves mail, so it waits for your word; import again with --fetch when Gnus should stop";
/// The back ends that take in mail unless they are told not to.
const TAKING_MAIL: [&str; 5] = ["nnml", "nnfolder", "nnmbox", "nnbabyl", "nnmh"];
/// Functions that a fancy split may call in topi too.
const SPLIT_FUNCTIONS: [&str; 4] = [
    "nnmail-split-fancy-with-parent",
    "gnus-registry-split-fancy-with-parent",
    "gnus-group-split-fancy",
    "spam-split",
];

/// A source's keyword, its setting, and how the value changes.
const SOURCE_KEYS: [(&str, &str, Convert); 16] = [
    (":path", "path", values::path),
    (":suffix", "suffix", values::plain),
    (":subdirs", "subdirs", values::texts),
    (":server", "host", values::plain),
    (":port", "port", values::port),
    (":stream", "tls", values::tls),
    (":user", "user", values::plain),
    (":authentication", "auth", values::plain),
    (":leave", "leave", values::plain),
    (":mailbox", "mailbox", values::plain),
    (":predicate", "predicate", |_, form| form.as_str().map(Value::from)),
    (":fetchflag", "fetch-flag", values::plain),
    (":dontexpunge", "expunge", values::opposite),
    (":plugged", "when-unplugged", values::flag),
    (":prescript", "prescript", values::command),
    (":postscript", "postscript", values::command),
];

/// The first function that a split calls and topi does not have.
fn foreign_function(split: &Sexp) -> Option<String> {
    match split.as_call() {
        Some((":" | "!", [function, ..]))
            if !SPLIT_FUNCTIONS.iter().any(|it| function.is_symbol(it)) =>
        {
            Some(function.as_symbol().unwrap_or("a lambda").into())
        }
        _ => split.as_list()?.iter().find_map(foreign_function),
    }
}

impl Plan {
    pub(super) fn take_mail_settings(&self) {
        self.take_split();
        self.take_sources();
        for (method, server) in &self.names.servers.all {
            if let Some(server) = server {
                self.take_imap_split(method, server);
                self.take_server_expiry(method, server);
            }
        }
        self.take_expiry();
        self.take_sending();
    }

    /// The key and value for `nnmail-split-methods` or the like.
    fn split_rules(
        &self,
        variable: &str,
        methods: &Sexp,
        fancy: Option<&Sexp>,
    ) -> Option<(&'static str, Value)> {
        let rule = |rule: &Sexp| {
            rule.as_list()?
                .iter()
                .map(|it| it.as_str().map(Value::from))
                .collect::<Option<Vec<_>>>()
        };
        let rules = match methods.as_symbol() {
            Some("nnmail-split-fancy" | "nnimap-split-fancy") => fancy.and_then(|fancy| {
                if let Some(function) = foreign_function(fancy) {
                    self.leave_variable(
                        variable,
                        &format!("the split calls {function}; write that function in init.lua"),
                    );
                }
                Some(("fancy", values::printed(&self.names, fancy)?))
            }),
            Some("gnus-group-split") => Some(("group-parameters", true.into())),
            _ => methods
                .as_list()
                .and_then(|it| it.iter().map(rule).collect::<Option<Vec<_>>>())
                .map(|it| ("methods", it.into())),
        };
        if rules.is_none() {
            self.leave_variable(
                variable,
                "it needs code; write the rules under [split], which can call Lua",
            );
        }
        rules
    }

    fn take_split(&self) {
        let (variable, fancy) = ("nnmail-split-methods", self.variables.get("nnmail-split-fancy"));
        let methods = self.variables.get(variable).filter(|it| !it.is_nil());
        if let Some((key, rules)) = methods.and_then(|it| self.split_rules(variable, it, fancy)) {
            self.set_for(variable, &format!("split.{key}"), rules);
        }
        let takes_mail = |method: &Method| {
            let switch = format!("{}-get-new-mail", method.backend);
            let switch = method.get(&switch).or(self.variables.get(&switch));
            TAKING_MAIL.contains(&method.backend.as_str()) && switch.is_none_or(|it| !it.is_nil())
        };
        let taking = Vec::from_iter(self.names.servers.all.iter().filter(|it| takes_mail(&it.0)));
        let server = taking.iter().find_map(|it| it.1.as_deref());
        if let Some(server) =
            server.filter(|_| methods.is_some() || self.variables.is_set("mail-sources"))
        {
            self.set_for(variable, "split.server", server.into());
        }
    }

    fn take_imap_split(&self, method: &Method, server: &str) {
        let get = |variable| {
            method.get(variable).or(self.variables.get(variable)).filter(|it| !it.is_nil())
        };
        let Some(inbox) = get("nnimap-inbox").filter(|_| method.backend == "nnimap") else {
            return;
        };
        let mut table =
            Table::from_iter(values::texts(&self.names, inbox).map(|it| ("inbox".into(), it)));
        let fancy = get("nnimap-split-fancy");
        let methods = get("nnimap-split-methods")
            .cloned()
            .or(fancy.map(|_| Sexp::symbol("nnimap-split-fancy")));
        let Some(methods) = methods else { return };
        if !methods.is_symbol("default") {
            let fancy = fancy.or(self.variables.get("nnmail-split-fancy"));
            let Some((key, rules)) = self.split_rules("nnimap-split-methods", &methods, fancy)
            else {
                return;
            };
            table.insert(key.into(), rules);
        }
        table.extend(
            get("nnimap-split-download-body").map(|_| ("download-body".into(), true.into())),
        );
        self.set_if_fetching(
            &["split", "imap", server],
            table,
            format!("splitting on {}", method.label()),
            method.place.clone(),
        );
    }

    fn set_if_fetching(&self, path: &[&str], table: Table, what: String, place: String) {
        if self.options.fetches {
            self.set(path, table.into(), what, place);
        } else if self.own_setting(path).is_none() {
            self.leave(Leftover { what, place, advice: ASK_FOR_FETCHING.into() });
        }
    }

    fn take_sources(&self) {
        let mut names: Vec<String> = Vec::new();
        for source in self.variables.list("mail-sources") {
            let (kind, arguments) = source.as_call().unwrap_or_default();
            let earlier = names.iter().filter(|name| name.split('-').next() == Some(kind)).count();
            let name = names.push_mut(if earlier == 0 {
                kind.into()
            } else {
                format!("{kind}-{}", earlier + 1)
            });
            let (what, place) =
                (format!("the mail source {name}"), self.variables.place("mail-sources"));
            let leave = |advice: String| {
                self.leave(Leftover { what: what.clone(), place: place.clone(), advice })
            };
            match self.source_table(kind, arguments, &leave) {
                Ok(table) => self.set_if_fetching(&["source", name], table, what, place),
                Err(reason) => leave(format!("{reason}; write [source.{name}] by hand")),
            }
        }
    }

    fn source_table(
        &self,
        kind: &str,
        arguments: &[Sexp],
        leave: &dyn Fn(String),
    ) -> Result<Table, SkipReason> {
        if kind == "webmail" {
            return Err(SkipReason::Webmail);
        }
        let mut table = Table::from_iter([("type".into(), kind.into())]);
        for pair in arguments.chunks_exact(2).filter(|pair| !pair[1].is_nil()) {
            let keyword = pair[0].as_symbol().unwrap_or_default();
            if keyword == ":password" {
                leave(
                    "its password is not copied; put it in ~/.authinfo, or set password-command"
                        .into(),
                );
                continue;
            }
            let row = SOURCE_KEYS.iter().find(|row| row.0 == keyword);
            let setting = row.and_then(|(_, key, convert)| {
                Some(((*key).into(), convert(&self.names, pair[1].unquoted())?))
            });
            table.extend([
                setting.ok_or_else(|| SkipReason::SourceKeyword { keyword: keyword.into() })?
            ]);
        }
        if table.contains_key("leave") {
            leave("topi does not know which of the mail left on the server Gnus has, and fetches it once more".into());
        }
        Ok(table)
    }

    /// What Gnus would have kept or archived must not be deleted, so in doubt nothing expires.
    fn take_expiry(&self) {
        const TARGET: &str = "nnmail-expiry-target";
        let is_fancy = self.variables.symbol(TARGET) == Some("nnmail-fancy-expiry-target");
        let has_target = if is_fancy {
            self.take_variable("nnmail-fancy-expiry-targets", "expiry.fancy-targets", fancy_targets)
        } else {
            self.take_variable(TARGET, "expiry.target", values::expiry_target)
        };
        let doubts = [
            (!has_target).then_some(TARGET),
            Some("nnmail-expiry-wait-function").filter(|it| self.variables.is_set(it)),
        ];
        let unsure = doubts.into_iter().flatten().next().or_else(|| {
            if self.variables.unfollowed.is_some() {
                return None;
            }
            let is_taken = self.take_variable("nnmail-expiry-wait", "expiry.wait", values::plain);
            (!is_taken).then_some("nnmail-expiry-wait")
        });
        if let Some(variable) = unsure {
            self.leave_variable(variable, "without it topi might delete what Gnus keeps, so expiry.wait is \"never\" until you change that");
        }
        let place = self.variables.unfollowed.clone();
        if let Some(place) = place.clone() {
            let advice = "it is off, since this code could not be followed and may keep mail from expiring in Gnus; set expiry.wait to turn it on";
            self.leave(Leftover { what: "expiry".into(), place, advice: advice.into() });
        }
        if let Some(place) = place.or(unsure.map(|variable| self.variables.place(variable))) {
            self.set(&["expiry", "wait"], "never".into(), "expiry".into(), place.clone());
            // The user's own wait is never replaced.
            if self.own_setting(&["expiry", "wait"]).is_some_and(|it| it.as_str() != Some("never"))
            {
                self.set(&["expiry", "on-exit"], false.into(), "expiry".into(), place);
            }
        }
    }

    /// What a method says of expiry holds for all its groups.
    fn take_server_expiry(&self, method: &Method, server: &str) {
        let is_inhibited =
            method.get("nnfolder-inhibit-expiry").or(method.get("nnml-inhibit-expiry"));
        let never = is_inhibited.filter(|it| !it.is_nil()).map(|_| Sexp::symbol("never"));
        let parameters = [
            ("expiry-wait", never.or(method.get("nnmail-expiry-wait").cloned())),
            ("expiry-target", method.get("nnmail-expiry-target").cloned()),
            ("nnmail-expiry-wait-function", method.get("nnmail-expiry-wait-function").cloned()),
        ];
        let given = parameters
            .into_iter()
            .filter_map(|(name, value)| Some(Sexp::list([Sexp::symbol(name), value?])));
        let mut table =
            self.notes(&Vec::from_iter(given), &method.label(), &method.place, false).parameters;
        if !table.is_empty() {
            table.insert("groups".into(), vec![format!("{server}:*")].into());
            self.set(
                &["parameters"],
                table.into(),
                format!("expiry on {}", method.label()),
                method.place.clone(),
            );
        }
    }

    fn take_sending(&self) {
        let variables = &self.variables;
        let functions = ["message-send-mail-function", "send-mail-function"]
            .map(|name| variables.symbol(name).unwrap_or_default());
        let uses_sendmail =
            functions.iter().find(|it| !it.is_empty()).is_some_and(|it| it.contains("sendmail"));
        let setting = |key: &str, variable, convert: Convert| {
            Some((key.to_owned(), convert(&self.names, variables.get(variable)?)?))
        };
        let host = setting("host", "smtpmail-smtp-server", values::plain).or(setting(
            "host",
            "smtpmail-default-smtp-server",
            values::plain,
        ));
        let (variable, table) = if uses_sendmail
            || (host.is_none() && variables.is_set("sendmail-program"))
        {
            let program = variables.text("sendmail-program").unwrap_or("sendmail");
            let extra =
                variables.list("message-sendmail-extra-arguments").iter().filter_map(Sexp::as_str);
            let words = Vec::from_iter(std::iter::once(program).chain(extra));
            ("sendmail-program", Table::from_iter([("command".into(), words.into())]))
        } else if host.is_some() {
            let port = setting("port", "smtpmail-smtp-service", values::port)
                .or(Some(("port".into(), 25.into())));
            let rest = [
                port,
                setting("tls", "smtpmail-stream-type", values::tls),
                setting("user", "smtpmail-smtp-user", |_, it| it.as_str().map(Value::from)),
            ];
            (
                "smtpmail-smtp-server",
                Table::from_iter(host.into_iter().chain(rest.into_iter().flatten())),
            )
        } else {
            return;
        };
        self.set_for(variable, "send", table.into());
    }
}

fn fancy_targets(names: &values::Names, form: &Sexp) -> Option<Value> {
    let target = |target: &Sexp| {
        let [header, regexp, template] = target.as_list()? else { return None };
        Some(vec![
            values::plain(names, header)?,
            values::plain(names, regexp)?,
            values::group(names, template)?,
        ])
    };
    form.as_list()?.iter().map(target).collect::<Option<Vec<_>>>().map(Value::from)
}

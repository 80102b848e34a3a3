//! Select methods, and the servers that they become.

use std::cell::RefCell;
use std::path::Path;

use toml::{Table, Value};
use topi_lisp::Sexp;
use topi_model::{GroupName, Level, NumberSet};

use super::Leftover;
use super::advice::{self, Advice};
use super::back_ends::server_table;
use super::error::SkipReason;
use super::newsrc::{Info, Newsrc};
use super::plan::Plan;
use super::values::{self, Convert};
use topi_mirror::{COMBINED_SERVER, SAVED_SERVER, unfit_name};

/// `(BACKEND "NAME" (VARIABLE VALUE)...)`.
#[derive(Clone, Default)]
pub(super) struct Method {
    pub backend: String,
    pub name: String,
    variables: Vec<Sexp>,
    pub place: String,
    /// Only its name is known.
    pub is_guessed: bool,
    /// The variables that have been looked for. Any others are left over.
    asked: RefCell<Vec<String>>,
}

#[derive(Default)]
pub(super) struct Servers {
    /// The native one first. Each with its name in topi, if it has been carried over.
    pub all: Vec<(Method, Option<String>)>,
}

/// Back ends that became nothing, and what to do.
const RETIRED: [(&str, &str); 6] = [
    ("nnmairix", "set search.engine = \"mairix\" on the mail server, and save the searches again"),
    ("nnweb", "these services are gone; a server of type public-inbox searches lists on the web"),
    ("nngateway", "add it as [send.gateway.NAME]"),
    ("nnslashdot", "this service is gone; read the site's feed with a server of type feed"),
    ("nnultimate", "this service is gone; read the forum's feed with a server of type feed"),
    ("nnwarchive", "this service is gone; try a server of type public-inbox, or an mbox download"),
];

impl Method {
    fn parse(form: &Sexp, place: String) -> Option<Self> {
        let (backend, rest) =
            form.as_call().filter(|it| !it.1.first().is_some_and(Sexp::has_comma))?;
        let name = rest.first().and_then(Sexp::as_str).unwrap_or_default().into();
        let mut variables = rest.get(1..).unwrap_or_default().to_vec();
        // The old form `(nntp "HOST" PORT)`.
        for port in variables.iter_mut().filter(|it| backend == "nntp" && it.as_integer().is_some())
        {
            *port = Sexp::list([Sexp::symbol("nntp-port-number"), port.clone()]);
        }
        Some(Self { backend: backend.into(), name, variables, place, ..Self::default() })
    }

    fn guessed(backend: &str, name: &str) -> Self {
        Self { backend: backend.into(), name: name.into(), is_guessed: true, ..Self::default() }
    }

    /// What follows the variable's name.
    fn arguments(&self, variable: &str) -> Option<&[Sexp]> {
        let call = self.variables.iter().filter_map(Sexp::as_call).find(|call| call.0 == variable);
        let (_, arguments) = call.filter(|call| !call.1.iter().any(Sexp::has_comma))?;
        self.asked.borrow_mut().push(variable.into());
        Some(arguments)
    }

    /// Whether code says where it is or how it is reached. The usual value would then be a wrong one.
    fn has_computed_address(&self) -> bool {
        let is_harmless = |name: &str| {
            name.contains("expiry") || name.contains("split") || name.contains("password")
        };
        let mut computed = self.variables.iter().filter(|it| it.has_comma());
        computed.any(|it| !it.car().and_then(Sexp::as_symbol).is_some_and(is_harmless))
    }

    pub fn get(&self, variable: &str) -> Option<&Sexp> {
        self.arguments(variable)?.first().map(Sexp::unquoted)
    }

    pub fn label(&self) -> String {
        format!("{}:{}", self.backend, self.name)
    }

    pub fn searches_with_grep(&self) -> bool {
        self.get("gnus-search-engine").is_some_and(|it| it.is_symbol("gnus-search-find-grep"))
    }

    /// Its one group is called INBOX in topi.
    fn has_one_group(&self) -> bool {
        ["nndoc", "nndir", "nneething"].contains(&self.backend.as_str())
    }
}

/// The back end, server and group of a foreign group's full name.
fn parts(group: &str) -> Option<(&str, &str, &str)> {
    let (method, name) = group.split_once(':').filter(|(method, _)| method.starts_with("nn"))?;
    let (backend, server) = method.split_once('+').unwrap_or((method, ""));
    Some((backend, server, name))
}

/// A group's name without its server.
pub(super) fn bare_name(group: &str) -> &str {
    parts(group).map_or(group, |(_, _, name)| name)
}

impl Servers {
    fn add(&mut self, method: Method) {
        if self.find(&method.backend, &method.name).is_none() {
            self.all.push((method, None));
        }
    }

    fn find(&self, backend: &str, name: &str) -> Option<&(Method, Option<String>)> {
        self.all.iter().find(|(method, _)| method.backend == backend && method.name == name)
    }

    pub fn of_group(&self, group: &str) -> Option<&(Method, Option<String>)> {
        match parts(group) {
            Some((backend, server, _)) => self.find(backend, server),
            None => self.all.first(),
        }
    }

    /// What Gnus puts before the names of each server's groups, and the server's name in topi.
    pub fn prefixes(&self) -> Vec<(String, &str)> {
        let prefix = |index, method: &Method| match (index, method.name.as_str()) {
            (0, _) => String::new(),
            (_, "") => format!("{}:", method.backend),
            (_, name) => format!("{}+{name}:", method.backend),
        };
        let all = self.all.iter().enumerate().filter(|(_, it)| !it.0.has_one_group());
        let real = all
            .filter_map(|(index, (method, name))| Some((prefix(index, method), name.as_deref()?)));
        real.chain([("nnselect:".into(), SAVED_SERVER), ("nnvirtual:".into(), COMBINED_SERVER)])
            .collect()
    }

    /// By `BACKEND:NAME`.
    pub fn labelled(&self, label: &str) -> Option<&(Method, Option<String>)> {
        let (backend, name) = label.split_once(':')?;
        self.find(backend, name)
    }

    /// The name in topi of `BACKEND:NAME`.
    pub fn named(&self, label: &str) -> Option<&str> {
        self.labelled(label)?.1.as_deref()
    }

    pub fn group(&self, gnus_name: &str) -> Option<GroupName> {
        let name = match parts(gnus_name) {
            Some(("nnselect" | "nnir", _, name)) => {
                return Some(GroupName::new(SAVED_SERVER, name));
            }
            Some(("nnvirtual", _, name)) => return Some(GroupName::new(COMBINED_SERVER, name)),
            _ => bare_name(gnus_name),
        };
        let (method, server) = self.of_group(gnus_name)?;
        Some(GroupName::new(server.as_ref()?, if method.has_one_group() { "INBOX" } else { name }))
    }
}

/// Whether a server of the configuration can be the one that Gnus has.
fn is_same_store(own: &Value, wanted: Option<&Table>, plan: &Plan) -> bool {
    let path = |server: Option<&Value>| {
        let path =
            plan.config_folder.join(topi_system::paths::expand_home(server?.as_str()?.as_ref()));
        Some(path.canonicalize().unwrap_or(path))
    };
    wanted.is_none_or(|wanted| {
        own.get("type") == wanted.get("type") && path(own.get("path")) == path(wanted.get("path"))
    })
}

impl Plan {
    fn methods(&self, newsrc: &Newsrc) -> Servers {
        let (variables, mut servers) = (&self.variables, Servers::default());
        let of_variable = |form: &Sexp, variable: &str| {
            let method = Method::parse(form, variables.place(variable));
            if method.is_none() && form.has_comma() {
                self.leave_variable(variable, &advice::for_computed(variable));
            }
            method
        };
        let native = variables
            .get("gnus-select-method")
            .and_then(|it| of_variable(it, "gnus-select-method"));
        servers.add(native.unwrap_or_else(|| {
            Method::guessed("nntp", variables.text("gnus-nntp-server").unwrap_or("news"))
        }));
        let secondary = "gnus-secondary-select-methods";
        variables
            .list(secondary)
            .iter()
            .filter_map(|it| of_variable(it, secondary))
            .for_each(|it| servers.add(it));
        let archive = "gnus-message-archive-method";
        if let Some(method) = variables.get(archive).and_then(|it| of_variable(it, archive)) {
            servers.add(method);
        }
        let saved = newsrc
            .servers
            .iter()
            .filter_map(Sexp::cdr)
            .chain(newsrc.infos.iter().map(|it| it.method.clone()));
        saved
            .filter_map(|form| Method::parse(&form, self.startup_name.clone()))
            .for_each(|it| servers.add(it));
        for (backend, name, _) in
            newsrc.infos.iter().filter(|it| it.level.is_alive()).filter_map(|it| parts(&it.name))
        {
            servers.add(Method::guessed(backend, name));
        }
        servers
    }

    /// Plans a server for each method, and names the groups.
    pub(super) fn take_servers(&mut self, newsrc: &mut Newsrc) {
        self.names.servers = self.methods(newsrc);
        // A newsgroup that topi does not know is killed already, and there may be very many.
        let is_news =
            |name: &str| self.names.servers.of_group(name).is_some_and(|it| it.0.backend == "nntp");
        let is_killed = |info: &Info| {
            info.level == Level::KILLED && info.marks.values().all(NumberSet::is_empty)
        };
        newsrc.infos.retain(|info| !(is_killed(info) && is_news(&info.name)));
        for index in 0..self.names.servers.all.len() {
            let method = &self.names.servers.all[index].0;
            let is_its = |info: &Info| {
                self.names
                    .servers
                    .of_group(&info.name)
                    .is_some_and(|it| std::ptr::eq(&it.0, method))
            };
            let options = if index == 0 { newsrc.options.as_str() } else { "" };
            self.names.servers.all[index].1 =
                self.take_server(method, newsrc.infos.iter().any(is_its), options);
        }
        let named = |info: &Info| Some((info.name.clone(), self.names.servers.group(&info.name)?));
        self.names.groups = newsrc.infos.iter().filter_map(named).collect();
    }

    /// The variables of the servers that nothing has taken.
    pub(super) fn leave_server_variables(&self) {
        for (method, server) in &self.names.servers.all {
            let Some(server) = server else { continue };
            let names = method.variables.iter().filter_map(|variable| variable.car()?.as_symbol());
            for name in names.filter(|name| !method.asked.borrow().iter().any(|it| it == name)) {
                let usual = advice::for_usual_file(method.get(name));
                let advice = usual.or_else(|| advice::for_name(name)).unwrap_or_else(|| {
                    Advice::ToDo(format!("[server.{server}] has no such setting; topi help settings lists those that it has"))
                });
                self.advise(format!("{name} of {}", method.label()), method.place.clone(), advice);
            }
        }
    }

    /// Gives its name in topi.
    fn take_server(&self, method: &Method, has_groups: bool, options: &str) -> Option<String> {
        if ["nnnil", "nndraft", "nnselect", "nnir", "nnvirtual", "nnagent"]
            .contains(&method.backend.as_str())
        {
            return None;
        }
        let built = if method.has_computed_address() {
            Err(SkipReason::UnknownSettings)
        } else {
            server_table(self, method, options)
        };
        let path = built.as_ref().ok().and_then(|table| table.get("path")?.as_str());
        // Gnus makes up an archive and a news server for everybody.
        let is_made_up = method.is_guessed
            || (method.name == "archive" && path.is_some_and(|it| !Path::new(it).exists()));
        if is_made_up && !has_groups {
            return None;
        }
        let name = self.free_name(method, built.as_ref().ok());
        let is_configured = self.own_setting(&["server", &name]).is_some();
        match built {
            Ok(table) if !is_configured => {
                self.set(&["server", &name], table.into(), method.label(), method.place.clone())
            }
            Err(reason) if !is_configured => {
                let usual =
                    format!("{reason}; add [server.{name}] to config.toml and import again");
                let advice = RETIRED
                    .iter()
                    .find(|it| it.0 == method.backend)
                    .map_or(usual, |it| it.1.into());
                self.leave(Leftover {
                    what: format!("the server {}", method.label()),
                    place: method.place.clone(),
                    advice,
                });
                return None;
            }
            _ => {}
        }
        self.take_engine(method, &name);
        Some(name)
    }

    /// Its own name, or that of its back end if it has none. One that is taken gets a prefix.
    fn free_name(&self, method: &Method, table: Option<&Table>) -> String {
        let last =
            method.name.trim_end_matches('/').rsplit('/').next().filter(|name| !name.is_empty());
        let own = last
            .unwrap_or(&method.backend)
            .replace(|c: char| c.is_control() || ":+".contains(c), "-");
        let prefixed = format!("{}-{own}", method.backend);
        let numbered = (2..).map(|count| format!("{prefixed}-{count}"));
        let is_free = |name: &String| {
            unfit_name(name).is_none()
                && self.names.servers.all.iter().all(|(_, taken)| taken.as_ref() != Some(name))
                && self
                    .own_setting(&["server", name])
                    .is_none_or(|own| is_same_store(own, table, self))
        };
        [own, prefixed.clone()].into_iter().chain(numbered).find(is_free).unwrap_or_default()
    }

    /// Those that are not named here have topi's own index.
    fn take_engine(&self, method: &Method, server: &str) {
        const ENGINES: [&str; 6] = ["notmuch", "mu", "mairix", "namazu", "swish-e", "swish++"];
        const SETTINGS: [(&str, Convert); 7] = [
            ("program", values::plain),
            ("config-file", values::path),
            ("remove-prefix", values::path),
            ("index-directory", values::path),
            ("index-files", values::texts),
            ("switches", values::texts),
            ("raw-queries-p", values::flag),
        ];
        let usual = self.variables.list("gnus-search-default-engines").iter();
        let usual = usual
            .filter(|it| it.car().is_some_and(|it| it.is_symbol(&method.backend)))
            .find_map(Sexp::cdr);
        let own = method.arguments("gnus-search-engine").or(method.arguments("nnir-search-engine"));
        let Some((engine, slots)) =
            own.or(usual.as_ref().map(values::one_or_more)).and_then(<[Sexp]>::split_first)
        else {
            return;
        };
        let engine = engine.as_symbol().unwrap_or_default().trim_start_matches("gnus-search-");
        if !ENGINES.contains(&engine) {
            return;
        }
        let slots = Method { variables: slots.to_vec(), ..Method::default() };
        let setting = |&(slot, convert): &(&str, Convert)| {
            let form =
                slots.get(slot).or(self.variables.get(&format!("gnus-search-{engine}-{slot}")))?;
            Some((slot.trim_end_matches("-p").to_owned(), convert(&self.names, form)?))
        };
        let table = Table::from_iter(
            SETTINGS.iter().filter_map(setting).chain([("engine".into(), engine.into())]),
        );
        let what = format!("the search engine of {}", method.label());
        self.set(&["server", server, "search"], table.into(), what, method.place.clone());
    }
}

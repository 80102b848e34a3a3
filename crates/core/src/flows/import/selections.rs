//! Groups whose articles are in other groups: nnselect's and nnvirtual's.

use std::collections::BTreeSet;

use topi_lisp::Sexp;
use topi_model::{GroupName, NumberSet};
use topi_store::Definition;

use super::newsrc::{Info, range};
use super::plan::Plan;
use super::queries::{Engine, Reading, translate};
use super::servers::bare_name;
use super::values::{group_patterns, one_or_more};
use topi_mirror::COMBINED_SERVER;

pub(super) enum Selection {
    /// A combined group, which is all in the configuration.
    Combined,
    /// With what Gnus last found, by Gnus' numbers. Without a query, that is all there is.
    Search { definition: Box<Definition>, found: Vec<(GroupName, NumberSet)> },
}

/// What follows `key` in an association list.
pub(super) fn associated(list: &[Sexp], key: &str) -> Option<Sexp> {
    list.iter().find(|item| item.car().is_some_and(|first| first.is_symbol(key)))?.cdr()
}

fn items(form: &Option<Sexp>) -> &[Sexp] {
    form.as_ref().and_then(|form| form.as_list().or(form.as_vector())).unwrap_or_default()
}

impl Plan {
    pub(super) fn selection(&self, info: &Info, name: &GroupName) -> Option<Selection> {
        if name.server != COMBINED_SERVER {
            return info.level.is_alive().then(|| self.search(info));
        }
        let regexp = info.method.as_list().and_then(|method| method.get(1));
        let groups = regexp.and_then(|regexp| group_patterns(&self.names, regexp));
        self.leave_dropped(&info.name, &self.startup_name);
        let Some(groups) = groups else {
            if info.level.is_alive() {
                self.leave_saved(
                    info.name.clone(),
                    format!("name its groups under [combined.{}]", name.name),
                );
            }
            return None;
        };
        self.set(
            &["combined", &name.name, "groups"],
            groups,
            info.name.clone(),
            self.startup_name.clone(),
        );
        Some(Selection::Combined)
    }

    fn search(&self, info: &Info) -> Selection {
        let parameter = |name| associated(&info.parameters, name).filter(|it| !it.is_nil());
        let specs = parameter("nnselect-specs");
        let function = associated(items(&specs), "nnselect-function").map(|it| it.to_string());
        let arguments = associated(items(&specs), "nnselect-args").or(parameter("nnir-specs"));
        let is_list = function.as_deref() == Some("identity");
        let saved = if is_list { arguments.clone() } else { parameter("nnselect-artlist") };
        let found = Vec::from_iter(items(&saved).iter().filter_map(|it| self.found(it)));
        let mut definition = Definition::default();
        let problem = match function.as_deref() {
            Some("identity") => None,
            None | Some("gnus-search-run-query" | "nnir-run-query") => {
                self.take_query(info, items(&arguments), &mut definition).err()
            }
            Some(_) => Some(
                "a function of your own chooses its articles; write that in init.lua, and make the group anew with G L",
            ),
        };
        if let Some(problem) = problem {
            let advice =
                format!("{problem}; until then it is a fixed list of what Gnus last found");
            self.leave_saved(format!("the query of {}", info.name), advice);
        }
        if is_list || problem.is_some() {
            definition.message_ids = Some(Vec::new());
            if definition.looks_everywhere() {
                let groups = BTreeSet::from_iter(found.iter().map(|(group, _)| group.to_string()));
                definition.groups.extend(groups);
            }
        } else {
            // With no hits saved, Gnus searches when the group is entered.
            let switches = ["nnselect-rescan", "nnselect-always-regenerate"];
            definition.rescan =
                saved.is_none() || switches.into_iter().any(|it| parameter(it).is_some());
        }
        Selection::Search { definition: Box::new(definition), found }
    }

    /// Fills in the query and where it looks, or says what to do.
    fn take_query(
        &self,
        info: &Info,
        arguments: &[Sexp],
        definition: &mut Definition,
    ) -> Result<(), &'static str> {
        let nnir = associated(arguments, "nnir-query-spec");
        let is_parsed =
            self.variables.get("gnus-search-use-parsed-queries").is_some_and(|it| !it.is_nil());
        let reading = match (&nnir, is_parsed) {
            (Some(_), _) => Reading::Nnir,
            (None, true) => Reading::Parsed,
            (None, false) => Reading::Raw,
        };
        let scope =
            associated(arguments, "search-group-spec").or(associated(arguments, "nnir-group-spec"));
        let engines = Vec::from_iter(
            items(&scope).iter().filter_map(|it| self.take_scope(info, it, definition)),
        );
        let engine = [Engine::Imap, Engine::Program, Engine::Grep, Engine::None]
            .into_iter()
            .find(|it| engines.contains(it));
        let engine = engine.ok_or("none of its servers came over; add them, and import again")?;
        let spec = nnir.or(associated(arguments, "search-query-spec"));
        let translated = translate(items(&spec), engine, reading)
            .ok_or("it is not in topi's search language, and no engine here reads it; search anew with G g")?;
        if translated.is_reread {
            let advice = "Gnus hands it to IMAP unparsed, which finds nothing, so topi reads it in its own language; G b q edits it";
            self.leave_saved(format!("the raw reading of {}", info.name), advice);
        }
        // Gnus searches a server's Trash and Junk too.
        let everywhere = if definition.servers.is_empty() { "" } else { "in:anywhere " };
        definition.query = format!("{everywhere}{}", translated.query);
        Ok(())
    }

    /// From `(SERVER GROUP...)`, or nnir's `(SERVER (GROUP...))`. Gives the server's engine.
    fn take_scope(&self, info: &Info, spec: &Sexp, definition: &mut Definition) -> Option<Engine> {
        let (label, groups) = spec.as_list()?.split_first()?;
        let label = label.as_str()?;
        let Some((method, Some(server))) = self.names.servers.labelled(label) else {
            let advice = "that server did not come over; add it, and import again";
            self.leave_saved(format!("the search of {label} in {}", info.name), advice);
            return None;
        };
        let groups = Vec::from_iter(groups.iter().flat_map(one_or_more).filter_map(Sexp::as_str));
        definition.servers.extend(groups.is_empty().then(|| server.clone()));
        definition
            .groups
            .extend(groups.iter().map(|it| GroupName::new(server, bare_name(it)).to_string()));
        let has_program = self
            .settings
            .borrow()
            .iter()
            .any(|it| it.path == ["server", server.as_str(), "search"]);
        Some(match method.backend.as_str() {
            _ if has_program => Engine::Program,
            _ if method.searches_with_grep() => Engine::Grep,
            "nnimap" => Engine::Imap,
            _ => Engine::None,
        })
    }

    /// From `[GROUP NUMBER SCORE]`, or `(GROUP (SCORE . RANGE)...)`.
    fn found(&self, entry: &Sexp) -> Option<(GroupName, NumberSet)> {
        let (group, rest) = entry.as_list().or(entry.as_vector())?.split_first()?;
        let numbers = match entry.as_vector() {
            Some(_) => range(rest.first()?).ok()?,
            None => rest
                .iter()
                .filter_map(|it| range(&it.cdr()?).ok())
                .fold(NumberSet::new(), |all, it| all | it),
        };
        Some((self.names.servers.group(group.as_str()?)?, numbers))
    }
}

//! Groups whose articles are in other groups: nnselect's and nnvirtual's.

use topi_lisp::Sexp;
use topi_model::{GroupName, NumberSet};
use topi_store::Definition;

use super::newsrc::{Info, range};
use super::plan::Plan;
use super::values::group_patterns;
use topi_mirror::COMBINED_SERVER;

pub(super) enum Selection {
    /// A combined group, which is all in the configuration.
    Combined,
    /// With what Gnus last found, by Gnus' numbers. Without a query, that is all there is.
    Search { definition: Box<Definition>, found: Vec<(GroupName, NumberSet)> },
}

/// What follows `key` in an association list.
fn associated(list: &[Sexp], key: &str) -> Option<Sexp> {
    list.iter().find(|item| item.car().is_some_and(|first| first.is_symbol(key)))?.cdr()
}

fn items(form: &Option<Sexp>) -> &[Sexp] {
    form.as_ref().and_then(|form| form.as_list().or(form.as_vector())).unwrap_or_default()
}

/// `None` for one in the language of an engine. Gnus' find-grep goes by the regexp alone.
fn query(spec: &[Sexp], is_grep_alone: bool) -> Option<String> {
    let text = |key| associated(spec, key).and_then(|it| it.as_str().map(String::from));
    if associated(spec, "raw").is_some_and(|raw| !raw.is_nil()) {
        return None;
    }
    let grep = text("grep").map(|pattern| {
        Some(format!(
            "grep:/{}/",
            topi_lisp::Regexp::new(&pattern).ok()?.to_rust()?.replace('/', r"\/")
        ))
    });
    let query = match grep {
        Some(grep) if is_grep_alone => grep?,
        Some(grep) => format!("{} {}", text("query").unwrap_or_default(), grep?),
        None => text("query")?,
    };
    let query = topi_query::with_headers_spelt_out(&query);
    let context =
        topi_query::Context { now: jiff::ZonedDateTime::now(), addresses_of: &|_| Vec::new() };
    topi_query::parse(&query, &context).is_ok().then(|| query.trim().into())
}

impl Plan {
    pub(super) fn selection(&self, info: &Info, name: &GroupName) -> Option<Selection> {
        if name.server != COMBINED_SERVER {
            return info.level.is_alive().then(|| self.search(info));
        }
        let regexp = info.method.as_list().and_then(|method| method.get(1));
        let Some(groups) = regexp.and_then(|regexp| group_patterns(&self.names, regexp)) else {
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
        let specs = associated(&info.parameters, "nnselect-specs");
        let arguments = associated(items(&specs), "nnselect-args");
        let rescan = associated(&info.parameters, "nnselect-rescan").is_some_and(|it| !it.is_nil());
        let mut definition = Definition { rescan, ..Definition::default() };
        let mut is_grep_alone = false;
        for server in items(&associated(items(&arguments), "search-group-spec")) {
            let texts = Vec::from_iter(
                server.as_list().unwrap_or_default().iter().filter_map(Sexp::as_str),
            );
            let method = texts.first().and_then(|label| self.names.servers.labelled(label));
            is_grep_alone |= method.is_some_and(|(method, _)| method.searches_with_grep());
            match &texts[..] {
                [server] => {
                    definition.servers.extend(self.names.servers.named(server).map(String::from))
                }
                [_, groups @ ..] => definition
                    .groups
                    .extend(groups.iter().filter_map(|it| Some(self.names.group(it)?.to_string()))),
                [] => {}
            }
        }
        match query(items(&associated(items(&arguments), "search-query-spec")), is_grep_alone) {
            Some(query) => definition.query = query,
            None => {
                definition.message_ids = Some(Vec::new());
                let advice = "it is not in topi's search language, so the group is a fixed list of its local articles";
                self.leave_saved(format!("the query of {}", info.name), advice);
            }
        }
        let found = items(&associated(&info.parameters, "nnselect-artlist"))
            .iter()
            .filter_map(|it| self.found(it))
            .collect();
        Selection::Search { definition: Box::new(definition), found }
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

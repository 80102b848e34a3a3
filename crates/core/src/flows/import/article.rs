//! How articles are shown: headers, alternatives and treatments.

use toml::{Table, Value};
use topi_display::Treatment;
use topi_lisp::{Regexp, Sexp, Value as Lisp};

use super::plan::Plan;
use super::values::{self, Names, one_or_more};

/// The headers that Gnus shows, of which it puts the first ten first.
const USUAL_HEADERS: &str = "From Subject Summary Keywords Newsgroups Followup-To To Cc Date \
    Organization Reply-To BCc GCc FCc Posted-To Mail-Copies-To Mail-Followup-To Apparently-To \
    Gnus-Warning Resent-From";
const USUALLY_SORTED: usize = 10;

/// What Gnus hides where it shows all other headers: those of transport, and of MIME.
const USUALLY_IGNORED: &str = "Received Return-Path Delivered-To Path Xref Lines References \
    In-Reply-To Message-ID Sender Approved Expires Distribution MIME-Version Content-.* NNTP-.* \
    X-UIDL X-Priority X-Loop X-Face X-Trace X-Complaints-To X-Orig.* Precedence Errors-To Status \
    List-.* X-Mailing-List X-Gnus-Mail-Source";

pub(super) fn usual_ignored_headers() -> Sexp {
    Sexp::list(USUALLY_IGNORED.split(' ').map(|name| Sexp::string(format!("^{name}:"))))
}

pub(super) fn usual_visible_headers() -> String {
    Vec::from_iter(USUAL_HEADERS.split(' ').map(|name| format!("^{name}:"))).join(r"\|")
}

/// The names that regexps over `Name: value` take. One that ends in `*` is a start of names.
fn header_names(names: &Names, form: &Sexp, setting: &str) -> Option<Vec<String>> {
    let mut all: Vec<String> = Vec::new();
    for item in one_or_more(form) {
        for spelling in Regexp::new(item.as_str()?).ok()?.spellings()? {
            let (name, value) = match spelling.split_once(':') {
                Some((name, value)) => (name.to_owned(), value),
                None => (format!("{}*", spelling.trim_end_matches(['*', '.'])), ""),
            };
            let is_name = !name.trim_end_matches('*').contains(['*', ' ']) && !name.is_empty();
            if !is_name || !value.trim_matches([' ', '\t', '*']).is_empty() {
                let advice =
                    format!("topi goes by names alone; add those that you mean to {setting}");
                names.drop_part(format!("the pattern {spelling}"), advice);
            } else if !all.iter().any(|it| it.eq_ignore_ascii_case(&name)) {
                all.push(name);
            }
        }
    }
    Some(all)
}

pub(super) fn ignored_headers(names: &Names, form: &Sexp) -> Option<Value> {
    let pattern = |name: &String| match name.strip_suffix('*') {
        Some(start) => format!("^{}", regex::escape(start)),
        None => format!("^{}$", regex::escape(name)),
    };
    let all = header_names(names, form, "article.ignored-headers")?;
    Some(Vec::from_iter(all.iter().map(pattern).map(|it| it.replace(r"\-", "-"))).into())
}

/// Of several discouraged types, the first is the most so.
pub(super) fn preferred_alternatives(_: &Names, form: &Sexp) -> Option<Value> {
    let regexps = form.as_list()?.iter().map(|it| Regexp::folding(it.as_str()?).ok());
    let regexps: Vec<Regexp> = regexps.collect::<Option<_>>()?;
    let rank = |kind| regexps.iter().position(|it| it.is_match(kind)).unwrap_or(usize::MAX);
    let is_plain = rank("text/plain") > rank("text/html");
    Some(vec![if is_plain { "text/plain" } else { "text/html" }].into())
}

/// From regexps to types such as `image/*`.
pub(super) fn mime_types(_: &Names, form: &Sexp) -> Option<Value> {
    let types = one_or_more(form).iter().map(|it| Regexp::new(it.as_str()?).ok()?.spellings());
    let whole = |it: String| match it.split_once('/') {
        Some((_, "")) => it + "*",
        None => it + "/*",
        _ => it,
    };
    Some(Vec::from_iter(types.collect::<Option<Vec<_>>>()?.concat().into_iter().map(whole)).into())
}

/// A whole number counts characters, a float lines, and a text is a regexp.
pub(super) fn signature_limit(names: &Names, form: &Sexp) -> Option<Value> {
    let limit = |form: &Sexp| match form.value {
        Lisp::Integer(count) => Some(("characters".into(), count.into())),
        Lisp::Float(count) => Some(("lines".into(), (count as i64).into())),
        _ => Some(("regexp".into(), values::regexp(names, form)?)),
    };
    one_or_more(form).iter().map(limit).collect::<Option<Table>>().map(Value::Table)
}

/// From `(NAME . REGEXP)`.
pub(super) fn banners(names: &Names, form: &Sexp) -> Option<Value> {
    let pairs = values::rows(names, form, |names, row| {
        Some(vec![row.car()?.as_symbol()?.into(), values::regexp(names, &row.cdr()?)?].into())
    })?;
    let entry = |pair: &Value| Some((pair.get(0)?.as_str()?.to_owned(), pair.get(1)?.clone()));
    Some(Table::from_iter(pairs.as_array()?.iter().filter_map(entry)).into())
}

/// From `(ADDRESS . BANNER)`, in which the banner is a regexp or a name.
pub(super) fn address_banners(names: &Names, form: &Sexp) -> Option<Value> {
    values::rows(names, form, |names, row| {
        let banner = row.cdr()?;
        let banner = values::regexp(names, &banner).or(banner.as_symbol().map(Value::from))?;
        Some(vec![values::regexp(names, row.car()?)?, banner].into())
    })
}

/// When a treatment applies.
fn condition(names: &Names, form: &Sexp) -> Option<Value> {
    let table = |key: &str, value: Value| Some(Table::from_iter([(key.into(), value)]).into());
    match (form.as_call(), form.as_symbol()) {
        (Some((key @ ("and" | "or"), parts)), _) => table(
            key,
            parts.iter().map(|it| condition(names, it)).collect::<Option<Vec<_>>>()?.into(),
        ),
        (Some(("not", [inner])), _) => table("not", condition(names, inner)?),
        (Some(("typep", [kind])), _) => table("type", values::regexp(names, kind)?),
        (Some(_), _) => None,
        (_, Some("t" | "head" | "first" | "last")) => values::plain(names, form),
        _ if form.is_nil() || form.as_integer().is_some() => values::plain(names, form),
        _ => values::group_patterns(names, form),
    }
}

/// The treatment that a variable such as `gnus-treat-emphasize` is for, and its condition.
pub(super) fn treatment(names: &Names, variable: &str, form: &Sexp) -> Option<(String, Value)> {
    let name = variable.strip_prefix("gnus-treat-")?;
    Treatment::ALL.iter().any(|it| it.name() == name).then_some(())?;
    Some((name.into(), condition(names, form)?))
}

impl Plan {
    pub(super) fn take_article_settings(&self) {
        self.take_headers();
        for name in Treatment::ALL.iter().map(|it| it.name()) {
            let setting = format!("article.treat.{name}");
            self.take_variable(&format!("gnus-treat-{name}"), &setting, condition);
        }
    }

    fn take_headers(&self) {
        const SETTING: &str = "article.headers";
        let [visible, sorted] = ["gnus-visible-headers", "gnus-sorted-header-list"];
        let variable = match [visible, sorted].map(|it| self.variables.get(it)) {
            [None, None] => return,
            [Some(_), _] => visible,
            _ => sorted,
        };
        let listed = |variable, usual: usize| {
            let usual = || Some(USUAL_HEADERS.split(' ').take(usual).map(String::from).collect());
            let given = self.variables.get(variable);
            let names = given.map_or_else(usual, |it| header_names(&self.names, it, SETTING));
            self.leave_dropped(variable, &self.variables.place(variable));
            names.or_else(|| {
                self.leave_variable(variable, &format!("list the headers' names in {SETTING}"));
                None
            })
        };
        let order = listed(sorted, USUALLY_SORTED).unwrap_or_default();
        let Some(mut shown) = listed(visible, usize::MAX) else { return };
        // With none named, Gnus shows all but the ignored.
        if shown.is_empty() || shown.iter().any(|it| it == "*") {
            shown = order.iter().cloned().chain(["*".into()]).collect();
            if self.variables.get("gnus-ignored-headers").is_none()
                && let Some(usual) = ignored_headers(&self.names, &usual_ignored_headers())
            {
                self.set_for(variable, "article.ignored-headers", usual);
            }
        }
        let bare = |name: &str| name.trim_end_matches('*').to_ascii_lowercase();
        let rank = |name: &String| order.iter().position(|it| bare(it) == bare(name));
        shown.sort_by_key(|name| rank(name).unwrap_or(usize::MAX));
        self.set_for(variable, SETTING, shown.into());
    }
}

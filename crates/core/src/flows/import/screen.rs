//! How the lists look: line formats, dates by age, marks' signs, windows; and timers.

use toml::{Table, Value};
use topi_lisp::Sexp;
use topi_rules::{MARK_SIGNS, function_of, without_fields};

use super::Leftover;
use super::plan::Plan;
use super::values::{Names, rows};

/// A format without the fields that topi lacks, which are those not among `letters`. If it is then
/// left with none of the `naming` ones, it gets the first, or its lines could not be told apart.
fn format(names: &Names, form: &Sexp, letters: Option<&str>, naming: &[&str]) -> Option<Value> {
    let is_known = |field: &str| match (function_of(field), letters) {
        (Some(_), _) => false,
        (_, Some(letters)) if field.len() == 1 => letters.contains(field),
        _ => field.len() == 1 || field == "user-date",
    };
    let (mut kept, dropped) = without_fields(form.as_str()?.trim_end_matches('\n'), is_known);
    let is_nameless = || without_fields(&kept, |field| !naming.contains(&field)).1.is_empty();
    if let Some(field) = naming.first().filter(|_| !dropped.is_empty() && is_nameless()) {
        kept = format!("{} %{field}", kept.trim_end());
    }
    for field in dropped {
        let function = field.split_once('u').filter(|(width, _)| !width.contains(['&', '(']));
        let advice = match function.map(|(_, name)| name.trim_matches(['&', ';'])) {
            Some(name) => format!(
                "the rest of the format came over; write the function {name} in init.lua, and put {field} back"
            ),
            None => {
                "the rest of the format came over; topi help formats lists topi's fields".into()
            }
        };
        names.drop_part(format!("the field {field}"), advice);
    }
    Some(kept.into())
}

pub(super) fn summary_format(names: &Names, form: &Sexp) -> Option<Value> {
    format(names, form, Some("NSsFnaAfLckDdoMrxURiVzOIT><[]tePGgB"), &["s", "S"])
}

pub(super) fn group_format(names: &Names, form: &Sexp) -> Option<Value> {
    format(names, form, Some("MSLyNTIiRUtmpBgCGcsnzDoOPdF"), &["g", "G", "c", "C"])
}

pub(super) fn topic_format(names: &Names, form: &Sexp) -> Option<Value> {
    format(names, form, Some("invlgGaA"), &["n"])
}

pub(super) fn other_format(names: &Names, form: &Sexp) -> Option<Value> {
    format(names, form, None, &[])
}

/// An age in seconds, perhaps on top of the time since the start of the day, month or year.
fn age(form: &Sexp) -> Option<(Option<&'static str>, i64)> {
    match form.as_call() {
        Some(("gnus-seconds-today", [])) => Some((Some("today"), 0)),
        Some(("gnus-seconds-month", [])) => Some((Some("month"), 0)),
        Some(("gnus-seconds-year", [])) => Some((Some("year"), 0)),
        Some(("+", parts)) => parts.iter().try_fold((None, 0_i64), |sum, part| {
            let (since, seconds) = age(part)?;
            (sum.0.is_none() || since.is_none()).then_some(())?;
            Some((sum.0.or(since), sum.1.checked_add(seconds)?))
        }),
        _ => Some((None, topi_lisp::constant(form, &|_| None)?.as_integer()?)),
    }
}

pub(super) fn dates_by_age(names: &Names, form: &Sexp) -> Option<Value> {
    rows(names, form, |_, row| {
        // These ask for a locale's other eras and digits, which few have.
        let format = row.cdr()?.as_str()?.replace("%E", "%").replace("%O", "%");
        jiff::fmt::strtime::format(&format, &jiff::ZonedDateTime::now()).ok()?;
        let mut table = Table::from_iter([("format".into(), format.into())]);
        if !row.car()?.is_symbol("t") {
            let (since, seconds) = age(row.car()?)?;
            table.extend(since.map(|it| ("since".into(), it.into())));
            if seconds != 0 || since.is_none() {
                table.insert("seconds".into(), seconds.into());
            }
        }
        Some(table.into())
    })
}

fn sign(_: &Names, form: &Sexp) -> Option<Value> {
    Some(char::from_u32(form.as_integer()?.try_into().ok()?)?.to_string().into())
}

/// A split without Gnus' `point`, which says where the cursor goes.
fn layout(form: &Sexp) -> Sexp {
    let Some(items) = form.as_list() else { return form.clone() };
    Sexp::list(items.iter().filter(|it| !it.is_symbol("point")).map(layout))
}

/// From the function, time and idle time of `gnus-demon-add-handler`, which counts in minutes.
fn timer(arguments: &[Sexp]) -> Option<Table> {
    let [function, time, idle] = arguments else { return None };
    let run = match function.as_symbol()? {
        "gnus-group-get-new-news" | "gnus-demon-scan-news" | "gnus-demon-scan-mail" => "check",
        "gnus-demon-close-connections" => "disconnect",
        _ => return None,
    };
    let seconds = |it: &Sexp| {
        if it.is_symbol("t") { Some(60) } else { it.as_integer()?.checked_mul(60) }.map(Value::from)
    };
    let every = seconds(time).filter(|_| !time.is_symbol("t") || idle.is_nil());
    let entries = [
        ("run", Some(run.into())),
        ("every", every),
        ("at", time.as_str().map(|it| format!("{it:0>5}").into())),
        ("idle", seconds(idle)),
    ];
    Some(entries.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect())
}

impl Plan {
    pub(super) fn take_screen_settings(&self) {
        for (name, _, _, variable) in MARK_SIGNS {
            self.take_variable(variable, &format!("summary.marks.{name}"), sign);
        }
        for call in self.variables.calls_of("gnus-add-configuration") {
            let Some((name, [split])) = call.arguments.first().and_then(Sexp::as_call) else {
                continue;
            };
            let (what, place) = (format!("the window configuration {name}"), call.place.clone());
            let keys: &[&str] = match name {
                "summary" => &["summary"],
                "article" => &["article", "wide-article"],
                _ => {
                    let advice = "that screen fills the terminal".into();
                    self.dismiss(Leftover { what, place, advice });
                    continue;
                }
            };
            for key in keys {
                let value = layout(split).to_string().into();
                self.set(&["screen", "layout", key], value, what.clone(), place.clone());
            }
        }
        for call in self.variables.calls_of("gnus-demon-add-handler") {
            let function = call.arguments.first().and_then(Sexp::as_symbol).unwrap_or("a lambda");
            let (what, place) = (format!("the timer for {function}"), call.place.clone());
            match timer(&call.arguments) {
                Some(table) => self.set(&["timer"], table.into(), what, place),
                None => {
                    let advice = "topi checks servers by itself; for other work, write the function in init.lua and name it in a [[timer]]";
                    self.leave(Leftover { what, place, advice: advice.into() });
                }
            }
        }
        for (function, setting) in
            [("gnus-summary-bubble-group", "groups.bubble"), ("gnus-pick-mode", "summary.pick")]
        {
            if self.variables.calls(function) {
                self.set_for(function, setting, true.into());
            }
        }
    }
}

//! Kill files, in Gnus' syntax and in rn's, read as entries.

use foldhash::HashMap;
use topi_lisp::{Error, Position, Sexp, Value};

use super::entry::{condition, part_named};
use super::{Edit, Effect, NewEntry, ScoreEntry, ScoreFile};

/// What killing becomes in a score file.
const KILLING_SCORE: i64 = -1000;

/// Fails only if the text cannot be read at all.
pub fn parse(text: &str) -> Result<ScoreFile, Error> {
    let mut file = ScoreFile::default();
    let is_rn = text.lines().map(str::trim).any(|line| line.starts_with('/'));
    if is_rn {
        for (line, number) in text.lines().map(str::trim).zip(1..) {
            let outcome = take_rn_line(&mut file, line, Position { line: number, column: 1 });
            file.mistakes.extend(outcome.err());
        }
    } else {
        for form in topi_lisp::read_all(text)? {
            let outcome = take_form(&mut file, &form);
            file.mistakes.extend(outcome.err());
        }
    }
    Ok(file)
}

/// Gives the score file `old` the entries that do the work of the kill file `file`.
pub fn convert(file: &ScoreFile, old: &ScoreFile, edit: &mut Edit) {
    let converted = |entry: &ScoreEntry| {
        let score = match entry.effect {
            Effect::Add(score) => score,
            Effect::Kill => KILLING_SCORE,
            Effect::Spare => -KILLING_SCORE,
        };
        let condition = &entry.items()[0];
        let new = match condition.as_list() {
            Some([header, regexp, _, extra @ ..]) => NewEntry {
                extra: extra.first().and_then(Sexp::as_str).map(String::from),
                ..NewEntry::new(header.as_str().unwrap_or_default(), regexp.clone(), "r", score)
            },
            _ => NewEntry::new("", condition.clone(), "", score),
        };
        NewEntry { day: entry.day, ..new }
    };
    for entry in &file.entries {
        edit.add(converted(entry));
    }
    if file.hides_killed && old.levels.expunge_below.is_none() {
        edit.set_atom("expunge", KILLING_SCORE + 1);
    }
}

fn matching(field: &str, regexp: Sexp) -> Sexp {
    let header = if field.is_empty() { "body".into() } else { field.to_lowercase() };
    let items = match part_named(&header) {
        Some(_) => vec![Sexp::string(header), regexp, Sexp::symbol("r")],
        None => vec![Sexp::string("extra"), regexp, Sexp::symbol("r"), Sexp::string(field)],
    };
    Sexp::list(items)
}

fn entry(test: Sexp, effect: Effect, at: Position) -> Result<ScoreEntry, Error> {
    let form = Sexp { at, ..Sexp::list([test.clone()]) };
    Ok(ScoreEntry { header: String::new(), effect, day: None, test: condition(&test)?, form })
}

/// `/pattern/modifiers:commands`.
fn take_rn_line(file: &mut ScoreFile, line: &str, at: Position) -> Result<(), Error> {
    let mistake = |message: &str| Error { at, message: message.into() };
    if line.is_empty() || line.starts_with(['#', ';']) || line.starts_with("THRU") {
        return Ok(());
    }
    let parts = line.strip_prefix('/').and_then(|rest| rest.rsplit_once('/'));
    let (pattern, rest) = parts.ok_or_else(|| mistake("expected /pattern/:commands"))?;
    let (modifiers, commands) = rest.split_once(':').unwrap_or((rest, "j"));
    let field = match modifiers {
        "" => "subject",
        "f" => "from",
        "h" => "head",
        "a" => "all",
        _ => return Err(mistake("the modifier must be f, h or a")),
    };
    let test = matching(field, Sexp { at, ..Sexp::string(pattern) });
    for command in commands.chars().filter(|&command| command != ':') {
        file.entries.push(match command {
            'j' => entry(test.clone(), Effect::Kill, at)?,
            'm' => entry(test.clone(), Effect::Spare, at)?,
            '+' => entry(Sexp::list([Sexp::symbol("!"), test.clone()]), Effect::Kill, at)?,
            _ => return Err(mistake("the commands are j, m and +")),
        });
    }
    Ok(())
}

/// The patterns of a `gnus-kill`, which has one or a list.
fn each_pattern(patterns: &Sexp) -> &[Sexp] {
    let patterns = patterns.unquoted();
    patterns.as_list().unwrap_or(std::slice::from_ref(patterns))
}

/// What becomes of a dated pattern.
#[derive(Clone, Copy, PartialEq)]
pub enum Expiry {
    Stays,
    IsRenewed,
    Expires,
}

/// The text with its dated patterns renewed as of `date`, or dropped. A form goes with its last.
pub fn expire_patterns(
    text: &str,
    date: &str,
    expiry: impl Fn(&ScoreEntry) -> Expiry,
) -> Result<String, Error> {
    let dated = parse(text)?.entries.into_iter().filter(|entry| entry.day.is_some());
    let expiries: HashMap<Position, Expiry> =
        dated.map(|entry| (entry.form.at, expiry(&entry))).collect();
    let expiry_of =
        |pattern: &Sexp| pattern.car().and_then(|regexp| expiries.get(&regexp.at)).copied();
    let mut splices = Vec::new();
    for form in if expiries.is_empty() { Vec::new() } else { topi_lisp::read_all(text)? } {
        let patterns = form.as_list().and_then(|items| items.get(2)).map_or(&[][..], each_pattern);
        if !patterns.is_empty() && patterns.iter().all(|it| expiry_of(it) == Some(Expiry::Expires))
        {
            splices.push((form.span.clone(), String::new()));
            continue;
        }
        for pattern in patterns {
            match (expiry_of(pattern), &pattern.value) {
                (Some(Expiry::Expires), _) => splices.push((pattern.span.clone(), String::new())),
                (Some(Expiry::IsRenewed), Value::Dotted(_, old)) => {
                    splices.push((old.span.clone(), Sexp::string(date).to_string()))
                }
                _ => {}
            }
        }
    }
    let (mut kept, mut done) = (String::new(), 0);
    for (range, new) in splices {
        kept.extend([&text[done..range.start], &new]);
        done = range.end;
    }
    Ok(kept + &text[done..])
}

fn take_form(file: &mut ScoreFile, form: &Sexp) -> Result<(), Error> {
    let not_run = |form: &Sexp| form.error(format!("{} is not run", form.excerpt()));
    let (field, patterns, effect) = match form.as_call() {
        Some(("gnus-expunge", _)) => {
            file.hides_killed = true;
            return Ok(());
        }
        Some(("gnus-kill", [field, patterns, rest @ ..])) => {
            (field, patterns, rest.first().map_or(Some(Effect::Kill), effect_of))
        }
        Some((name @ ("gnus-raise" | "gnus-lower"), [field, patterns, amount])) => {
            let sign = if name == "gnus-raise" { 1 } else { -1 };
            (field, patterns, amount.as_integer().map(|it| Effect::Add(it.saturating_mul(sign))))
        }
        _ => return Err(not_run(form)),
    };
    let effect = effect.ok_or_else(|| not_run(form))?;
    let field = field.as_str().ok_or_else(|| field.expected("a header's name in quotes"))?;
    for pattern in each_pattern(patterns) {
        // One that may expire is (REGEXP . DATE).
        let (regexp, date) = match &pattern.value {
            Value::Dotted(items, date) => (&items[0], date.as_str()),
            _ => (pattern, None),
        };
        let day = date.and_then(topi_model::mail::date::parse_civil);
        let day = day.map(|(time, _)| super::day_of_date(time.date()));
        file.entries
            .push(ScoreEntry { day, ..entry(matching(field, regexp.clone()), effect, regexp.at)? });
    }
    Ok(())
}

/// The effect of a command that is given as keys or as a call.
fn effect_of(command: &Sexp) -> Option<Effect> {
    let command = command.unquoted();
    let (name, arguments) = command.as_call().unwrap_or_default();
    let amount = arguments.first().and_then(Sexp::as_integer);
    match command.as_str().unwrap_or(name) {
        _ if command.is_nil() => Some(Effect::Kill),
        "d" | "D" | "k" | "gnus-summary-mark-as-read" => Some(Effect::Kill),
        "u" | "gnus-summary-clear-mark-forward" | "gnus-summary-mark-as-unread" => {
            Some(Effect::Spare)
        }
        "gnus-summary-raise-score" => amount.map(Effect::Add),
        "gnus-summary-lower-score" => amount.map(|amount| Effect::Add(amount.saturating_neg())),
        _ => None,
    }
}

//! `.newsrc.eld` and `.newsrc`: the groups, their marks, and the topics.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use topi_lisp::{Error, Sexp, Value};
use topi_model::{Level, Number, NumberSet};

use super::error::{ImportError, in_file};
use super::read_text;

/// What Gnus knows of a group.
pub(super) struct Info {
    pub name: String,
    pub level: Level,
    pub score: i64,
    /// By Gnus' names, and `read`.
    pub marks: BTreeMap<String, NumberSet>,
    pub scores: Vec<(Number, i64)>,
    pub bookmarks: Vec<(Number, i64)>,
    /// `nil` if it is native, or only its name tells.
    pub method: Sexp,
    pub parameters: Vec<Sexp>,
}

pub(super) struct GnusTopic {
    pub name: String,
    pub depth: usize,
    pub is_folded: bool,
    pub parameters: Vec<Sexp>,
    pub groups: Vec<String>,
}

#[derive(Default)]
pub(super) struct Newsrc {
    pub is_found: bool,
    pub infos: Vec<Info>,
    /// `(NAME . METHOD)`.
    pub servers: Vec<Sexp>,
    pub topics: Vec<GnusTopic>,
    /// The lines that start with `options`.
    pub options: String,
}

fn list<'a>(form: &'a Sexp, what: &str) -> Result<&'a [Sexp], Error> {
    form.as_list().ok_or_else(|| form.expected(what))
}

fn text(form: &Sexp) -> Result<String, Error> {
    form.as_str().map(String::from).ok_or_else(|| form.expected("a name in quotes"))
}

fn number(form: &Sexp) -> Result<Number, Error> {
    let number = form.as_integer().ok_or_else(|| form.expected("an article's number"))?;
    Ok(number.clamp(0, Number::MAX.into()) as Number)
}

/// A list of `N` and `(A . B)`, or a bare `(A . B)`.
pub(super) fn range(form: &Sexp) -> Result<NumberSet, Error> {
    let mut numbers = NumberSet::new();
    for part in form.as_list().unwrap_or(std::slice::from_ref(form)) {
        numbers.insert_range(match &part.value {
            Value::Dotted(first, last) if first.len() == 1 => number(&first[0])?..=number(last)?,
            _ => number(part)?..=number(part)?,
        });
    }
    numbers.remove(0);
    Ok(numbers)
}

fn pairs(form: &Sexp) -> Vec<(Number, i64)> {
    let pair = |pair: &Sexp| Some((number(pair.car()?).ok()?, pair.cdr()?.as_integer()?));
    form.as_list().unwrap_or_default().iter().filter_map(pair).collect()
}

impl Info {
    fn new(name: String, level: Level) -> Self {
        let (marks, scores, bookmarks, parameters) = Default::default();
        Self { name, level, score: 0, marks, scores, bookmarks, method: Sexp::nil(), parameters }
    }

    fn parse(form: &Sexp) -> Result<Self, Error> {
        const SHAPE: &str = "a group's name, level and read articles";
        let [name, rank, rest @ ..] = list(form, SHAPE)? else { return Err(form.expected(SHAPE)) };
        let level = rank.car().unwrap_or(rank).as_integer().and_then(Level::new);
        let mut info =
            Self::new(text(name)?, level.ok_or_else(|| rank.expected("a level from 1 to 9"))?);
        info.score = rank.cdr().and_then(|score| score.as_integer()).unwrap_or(0);
        let nil = Sexp::nil();
        let [read, marks, method, parameters] =
            [0, 1, 2, 3].map(|index| rest.get(index).unwrap_or(&nil));
        info.marks.insert("read".into(), range(read)?);
        for mark in list(marks, "a list of marks")? {
            let parts = mark.car().and_then(Sexp::as_symbol).zip(mark.cdr());
            match parts.ok_or_else(|| mark.expected("a mark and its articles"))? {
                ("score", values) => info.scores = pairs(&values),
                ("bookmark", values) => info.bookmarks = pairs(&values),
                (name, numbers) => *info.marks.entry(name.into()).or_default() |= range(&numbers)?,
            }
        }
        info.method = method.clone();
        info.parameters = list(parameters, "a list of parameters")?.to_vec();
        Ok(info)
    }
}

impl Newsrc {
    /// `startup` is the path of `.newsrc`. As in Gnus, that counts only if it is the newer file.
    pub fn read(startup: &Path) -> topi_mirror::Result<Self> {
        let quick = startup.with_added_extension("eld");
        let mut newsrc = match read_text(&quick)? {
            Some(text) => Self::parse(&text).map_err(|error| in_file(&quick, error))?,
            None => Self::default(),
        };
        let time = |path: &Path| path.metadata().and_then(|it| it.modified()).ok();
        if time(startup) > time(&quick)
            && let Some(text) = read_text(startup)?
        {
            newsrc.take_lines(&text).map_err(|reason| in_file(startup, reason))?;
        }
        Ok(newsrc)
    }

    fn parse(source: &str) -> Result<Self, Error> {
        let forms = topi_lisp::read_all(source)?;
        let mut values = HashMap::new();
        for form in &forms {
            match form.as_call() {
                Some(("setq", [name, value])) => values.insert(name.as_symbol(), value.unquoted()),
                _ => {
                    return Err(
                        form.error("this is no startup file of Gnus, which has only setq forms")
                    );
                }
            };
        }
        let items =
            |name| values.get(&Some(name)).map_or(Ok(&[][..]), |value| list(value, "a list"));
        if !values.contains_key(&Some("gnus-newsrc-alist")) {
            let at = topi_lisp::Position { line: source.lines().count().max(1) as u32, column: 1 };
            return Err(Error {
                at,
                message: "the file ends without the list of groups, gnus-newsrc-alist".into(),
            });
        }
        let mut infos =
            items("gnus-newsrc-alist")?.iter().map(Info::parse).collect::<Result<Vec<_>, _>>()?;
        for (variable, level) in
            [("gnus-zombie-list", Level::ZOMBIE), ("gnus-killed-list", Level::KILLED)]
        {
            for name in items(variable)? {
                infos.push(Info::new(text(name)?, level));
            }
        }
        let options = values.get(&Some("gnus-newsrc-options")).and_then(|it| it.as_str());
        let mut newsrc = Self {
            is_found: true,
            infos,
            servers: items("gnus-server-alist")?.to_vec(),
            topics: Vec::new(),
            options: options.unwrap_or_default().into(),
        };
        if let Some(tree) = values.get(&Some("gnus-topic-topology")).filter(|tree| !tree.is_nil()) {
            newsrc.topics = topics(Some(tree), items("gnus-topic-alist")?)?;
        }
        Ok(newsrc)
    }

    fn take_lines(&mut self, source: &str) -> Result<(), ImportError> {
        let mut indexes: HashMap<String, usize> =
            self.infos.iter().map(|it| it.name.clone()).zip(0..).collect();
        (self.is_found, self.options) = (true, String::new());
        for (line, number) in source.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty()) {
            if line.starts_with("options ")
                || (line.starts_with([' ', '\t']) && !self.options.is_empty())
            {
                self.options.extend([line, "\n"]);
                continue;
            }
            let (name, is_subscribed, read) =
                newsrc_line(line.trim()).ok_or(ImportError::BadNewsrcLine { line: number })?;
            let level = if is_subscribed {
                Level::SUBSCRIBED
            } else if read.is_empty() {
                Level::KILLED
            } else {
                Level::UNSUBSCRIBED
            };
            let index = *indexes.entry(name.into()).or_insert(self.infos.len());
            if index == self.infos.len() {
                self.infos.push(Info::new(name.into(), level));
            }
            let info = &mut self.infos[index];
            if info.level.is_subscribed() != is_subscribed {
                info.level = if is_subscribed { level } else { Level::UNSUBSCRIBED };
            }
            info.marks.insert("read".into(), read);
        }
        Ok(())
    }
}

/// From `gnus-topic-topology` and `gnus-topic-alist`. Without a tree, all stand under one root.
pub(super) fn topics(tree: Option<&Sexp>, members: &[Sexp]) -> Result<Vec<GnusTopic>, Error> {
    let root = Sexp::string("Gnus");
    let leaf = |name: &Sexp| Sexp::list([Sexp::list([name.clone()])]);
    let leaves = members.iter().filter_map(Sexp::car).filter(|name| **name != root).map(leaf);
    let flat = Sexp::list([Sexp::list([root.clone()])].into_iter().chain(leaves));
    let mut all = Vec::new();
    take_topic(tree.filter(|tree| !tree.is_nil()).unwrap_or(&flat), 0, members, &mut all)?;
    Ok(all)
}

/// `((NAME VISIBILITY HIDDEN PARAMETERS) SUBTOPIC...)`.
fn take_topic(
    tree: &Sexp,
    depth: usize,
    members: &[Sexp],
    all: &mut Vec<GnusTopic>,
) -> Result<(), Error> {
    const SHAPE: &str = "a topic and its subtopics";
    let (head, subtopics) = list(tree, SHAPE)?.split_first().ok_or_else(|| tree.expected(SHAPE))?;
    let (name, rest) = list(head, SHAPE)?.split_first().ok_or_else(|| head.expected(SHAPE))?;
    let groups = members.iter().find(|it| it.car() == Some(name)).and_then(Sexp::as_list);
    let groups = groups.unwrap_or_default().iter().skip(1).filter_map(Sexp::as_str);
    all.push(GnusTopic {
        name: text(name)?,
        depth,
        is_folded: rest.first().is_some_and(|it| it.is_symbol("invisible")),
        parameters: rest.get(2).and_then(Sexp::as_list).unwrap_or_default().to_vec(),
        groups: groups.map(String::from).collect(),
    });
    subtopics.iter().try_for_each(|subtopic| take_topic(subtopic, depth + 1, members, all))
}

fn newsrc_line(line: &str) -> Option<(&str, bool, NumberSet)> {
    let at = line.rfind([':', '!']).filter(|&at| at > 0)?;
    let mut read = NumberSet::new();
    for part in line[at + 1..].split(',').map(str::trim).filter(|part| !part.is_empty()) {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        read.insert_range(first.parse::<Number>().ok()?.max(1)..=last.parse().ok()?);
    }
    Some((&line[..at], line[at..].starts_with(':'), read))
}

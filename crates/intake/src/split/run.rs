//! Taking one message through a split.

use topi_lisp::Position;

use super::matching::{HeaderTest, Matched};
use super::{Call, Node, Options, Split, Target};
use crate::{Error, Result};

/// A function may give a split that calls a function, but only so deep.
const MAX_CALL_DEPTH: usize = 8;
/// Rules that are nested, and each match in many places, multiply.
const MAX_SEARCHES: usize = 100_000;
/// A message can name groups through `\1`, but not without end.
const MAX_GROUPS: usize = 500;

/// What a function gets besides the message and the arguments in its form.
#[derive(Clone, Copy)]
pub enum Argument<'a> {
    None,
    /// For `(! FUNCTION SPLIT)`: what the split gave.
    Targets(&'a [Target]),
    /// For a plain rule: its group. Any answer but nothing means yes.
    Group(&'a str),
}

pub enum Answer {
    Targets(Vec<Target>),
    Split(Split),
    /// There is no such function.
    Unknown,
}

/// Runs the functions that rules name, for the message being split.
pub trait Functions {
    fn call(&mut self, call: &Call, argument: Argument) -> Result<Answer>;
}

/// A line of the trace.
#[derive(Clone, Debug)]
pub struct Step {
    pub depth: usize,
    /// Where the form stands in its file, if it is in one.
    pub at: Position,
    pub text: String,
}

#[derive(Debug)]
pub struct Outcome {
    /// Where the message goes, without repeats.
    pub targets: Result<Vec<Target>>,
    /// A form that could not be run was passed over, and might have decided otherwise.
    pub is_doubtful: bool,
    pub trace: Vec<Step>,
}

impl Split {
    /// `head` is from [`super::head_text`].
    pub fn apply(&self, head: &str, options: &Options, functions: &mut dyn Functions) -> Outcome {
        let mut run = Run {
            head,
            options,
            functions,
            trace: Vec::new(),
            depth: 0,
            calls: 0,
            searches: 0,
            is_doubtful: false,
        };
        let targets = run.split(&self.0, &Matched::default());
        Outcome { targets, is_doubtful: run.is_doubtful, trace: run.trace }
    }
}

impl Node {
    /// Whether it may give another group for another match of the rule around it.
    fn depends_on_match(&self) -> bool {
        match self {
            Self::Group(name, _) => name.contains('\\'),
            Self::First(nodes) | Self::All(nodes) => nodes.iter().any(Self::depends_on_match),
            Self::Filter(_, node) => node.depends_on_match(),
            _ => false,
        }
    }
}

fn unite(targets: &mut Vec<Target>, more: Vec<Target>) -> Result<()> {
    for target in more {
        if !targets.contains(&target) {
            targets.push(target);
        }
    }
    if targets.len() > MAX_GROUPS {
        return Err(Error::TooManyGroups { limit: MAX_GROUPS });
    }
    Ok(())
}

struct Run<'a> {
    head: &'a str,
    options: &'a Options,
    functions: &'a mut dyn Functions,
    trace: Vec<Step>,
    depth: usize,
    calls: usize,
    searches: usize,
    is_doubtful: bool,
}

impl Run<'_> {
    fn log(&mut self, at: Position, text: String) {
        self.trace.push(Step { depth: self.depth, at, text });
    }

    fn split(&mut self, node: &Node, matched: &Matched) -> Result<Vec<Target>> {
        let mut targets = Vec::new();
        match node {
            Node::Nothing => {}
            Node::Junk(at) => targets.push(self.reach(Target::Junk, *at)),
            Node::Group(name, at) => {
                targets.push(self.reach(Target::Group(self.expand(name, matched)), *at))
            }
            Node::Named(name) => {
                targets.push(self.reach(Target::Group(name.clone()), Position::default()))
            }
            Node::First(nodes) | Node::All(nodes) => {
                for child in nodes {
                    unite(&mut targets, self.split(child, matched)?)?;
                    if matches!(node, Node::First(_)) && !targets.is_empty() {
                        break;
                    }
                }
            }
            Node::Header(test, child) => return self.header_rule(test, child),
            Node::Anywhere(regexp, child) => {
                // Only a name that is made from the match needs the last one.
                let matched = if child.depends_on_match() {
                    regexp.last_in(self.head)?
                } else {
                    regexp.written.try_is_match(self.head)?.then_some(*matched)
                };
                if let Some(matched) = matched {
                    self.log(Position::default(), format!("{} matches", regexp.written.as_str()));
                    return self.inside(child, &matched);
                }
            }
            Node::Asking(call, group) => return self.call(call, Argument::Group(group), matched),
            Node::Call(call) => return self.call(call, Argument::None, matched),
            Node::Filter(call, child) => {
                let given = self.split(child, matched)?;
                return self.call(call, Argument::Targets(&given), matched);
            }
            Node::Unevaluated(at) => {
                self.is_doubtful = true;
                self.log(*at, "Lisp code, which is not run".into());
            }
        }
        Ok(targets)
    }

    fn inside(&mut self, node: &Node, matched: &Matched) -> Result<Vec<Target>> {
        self.depth += 1;
        let targets = self.split(node, matched);
        self.depth -= 1;
        targets
    }

    fn reach(&mut self, target: Target, at: Position) -> Target {
        let name = if let Target::Group(name) = &target { name } else { "junk" };
        self.log(at, format!("→ {name}"));
        target
    }

    fn expand(&self, template: &str, matched: &Matched) -> String {
        let mut name = String::new();
        let mut chars = template.chars();
        while let Some(c) = chars.next() {
            let escaped = if c == '\\' { chars.next() } else { None };
            let text = match escaped {
                Some('&') => matched[0],
                Some(digit @ '1'..='9') => matched[digit as usize - '0' as usize],
                _ => {
                    name.push(escaped.unwrap_or(c));
                    continue;
                }
            };
            name += &if self.options.keeps_case { text.into() } else { text.to_lowercase() };
        }
        name
    }

    /// Every occurrence counts, from the last to the first.
    fn header_rule(&mut self, test: &HeaderTest, child: &Node) -> Result<Vec<Target>> {
        let head = self.head;
        let mut targets = Vec::new();
        let mut limit = head.len();
        for start in test.lines(head)?.into_iter().rev() {
            while let Some(found) = test.last_before(head, start, limit)? {
                self.searches += 1;
                if self.searches > MAX_SEARCHES {
                    return Err(Error::TooManyMatches { limit: MAX_SEARCHES });
                }
                limit = found.limit;
                let finding = format!("{} has \"{}\"", found.field, found.matched[0]);
                if let Some(restriction) = found.cancelled_by {
                    self.log(test.at, format!("{finding}, but {restriction} rules that out"));
                    continue;
                }
                self.log(test.at, finding);
                unite(&mut targets, self.inside(child, &found.matched)?)?;
                if !child.depends_on_match() {
                    return Ok(targets);
                }
            }
        }
        Ok(targets)
    }

    fn call(&mut self, call: &Call, argument: Argument, matched: &Matched) -> Result<Vec<Target>> {
        if self.calls == MAX_CALL_DEPTH {
            return Err(Error::NestedTooDeep { limit: MAX_CALL_DEPTH });
        }
        let name = &call.name;
        let node = match (self.functions.call(call, argument)?, argument) {
            (Answer::Unknown, _) => {
                self.is_doubtful = true;
                self.log(call.at, format!("there is no function {name}"));
                return Ok(if let Argument::Targets(given) = argument {
                    given.into()
                } else {
                    vec![]
                });
            }
            (Answer::Targets(none), _) if none.is_empty() => {
                self.log(call.at, format!("{name} gives nothing"));
                return Ok(none);
            }
            (_, Argument::Group(group)) => Node::Named(group.into()),
            (Answer::Split(split), _) => split.0,
            (Answer::Targets(targets), _) => {
                Node::All(targets.into_iter().map(Node::from).collect())
            }
        };
        self.log(call.at, format!("{name} gives"));
        self.calls += 1;
        let targets = self.inside(&node, matched);
        self.calls -= 1;
        targets
    }
}

impl From<Target> for Node {
    fn from(target: Target) -> Self {
        match target {
            Target::Group(name) => Self::Named(name),
            Target::Junk => Self::Junk(Position::default()),
        }
    }
}

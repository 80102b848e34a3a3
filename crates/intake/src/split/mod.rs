//! Choosing a message's groups, by Gnus' plain and fancy splits.
//!
//! Rules are data. What Gnus would evaluate is either a function that the caller supplies, or is
//! reported and passed over.

mod head;
mod matching;
mod parse;
mod run;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use topi_lisp::{Position, Regexp, RegexpError, Sexp};

pub use head::head_text;
use matching::{Backwards, HeaderTest};
pub use run::{Answer, Argument, Functions, Outcome, Step};

/// What holds for all rules.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Values match inside words too.
    pub partial_words: bool,
    /// Text from a header keeps its capitals in a group's name.
    pub keeps_case: bool,
    /// The user's abbreviations, which add to Gnus' own or replace them.
    pub abbreviations: BTreeMap<String, String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target {
    Group(String),
    /// The message is to be dropped.
    Junk,
}

#[derive(Clone, Debug)]
pub struct Split(Node);

#[derive(Clone, Debug)]
enum Node {
    Nothing,
    Junk(Position),
    /// A group, whose name may have `\1` and the like.
    Group(String, Position),
    /// A name to be taken as it is.
    Named(String),
    First(Vec<Node>),
    All(Vec<Node>),
    Header(Box<HeaderTest>, Box<Node>),
    /// A plain rule, which may match anywhere in the head.
    Anywhere(Backwards, Box<Node>),
    /// A plain rule that asks a function about its group.
    Asking(Call, String),
    Call(Call),
    /// The function gets what the node gives.
    Filter(Call, Box<Node>),
    /// Lisp code.
    Unevaluated(Position),
}

#[derive(Clone, Debug)]
pub struct Call {
    pub name: String,
    pub arguments: Vec<Sexp>,
    pub at: Position,
}

impl Call {
    fn of(name: &str) -> Self {
        Self { name: name.into(), arguments: Vec::new(), at: Position::default() }
    }
}

/// A plain rule's test.
#[derive(Clone, Debug)]
pub enum SplitMethod {
    Regexp(Regexp),
    Function(String),
}

impl Split {
    /// Gives also the forms that will be passed over, with the reasons.
    pub fn fancy(
        form: &Sexp,
        options: &Options,
    ) -> Result<(Self, Vec<topi_lisp::Error>), topi_lisp::Error> {
        parse::fancy(form, options).map(|(node, warnings)| (Self(node), warnings))
    }

    /// A last rule with an empty regexp takes what no other does.
    pub fn plain(rules: &[(String, SplitMethod)], crosspost: bool) -> Result<Self, RegexpError> {
        let (rules, catch_all) = match rules.split_last() {
            Some(((group, SplitMethod::Regexp(last)), others)) if last.as_str().is_empty() => {
                (others, Node::Named(group.clone()))
            }
            _ => (rules, Node::Nothing),
        };
        let node = |(group, method): &(String, SplitMethod)| {
            Ok(Self(match method {
                SplitMethod::Function(name) => Node::Asking(Call::of(name), group.clone()),
                SplitMethod::Regexp(regexp) => {
                    let group = Node::Group(group.clone(), Position::default());
                    Node::Anywhere(Backwards::new(regexp.as_str())?, Box::new(group))
                }
            }))
        };
        let rules = rules.iter().map(node).collect::<Result<_, _>>()?;
        Ok(Self::combined(rules, crosspost, Self(catch_all)))
    }

    /// Every one of `splits` that places a message, or only the first; and if none does, the last.
    pub fn combined(splits: Vec<Self>, crosspost: bool, catch_all: Self) -> Self {
        let nodes = splits.into_iter().map(|split| split.0).collect();
        let rules = if crosspost { Node::All(nodes) } else { Node::First(nodes) };
        Self(Node::First(vec![rules, catch_all.0]))
    }

    pub fn nothing() -> Self {
        Self(Node::Nothing)
    }

    pub fn group(name: &str) -> Self {
        Self(Node::Named(name.into()))
    }

    /// All is left to one function.
    pub fn function(name: &str) -> Self {
        Self(Node::Call(Call::of(name)))
    }

    /// A split for mail from or to one of the `addresses`, unless an `exclusion` covers the match.
    pub fn by_address(
        addresses: &[String],
        exclusions: &[&str],
        group: &str,
        options: &Options,
    ) -> Result<Self, RegexpError> {
        let fields = parse::abbreviation("any", options).unwrap_or_default();
        let value = format!(r"\({}\)", addresses.join(r"\|"));
        let test = HeaderTest::new(fields, &value, exclusions, options.partial_words)?;
        Ok(Self(Node::Header(Box::new(test), Box::new(Node::Named(group.into())))))
    }
}

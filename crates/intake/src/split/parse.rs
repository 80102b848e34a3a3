//! From a Lisp form to a fancy split.

use topi_lisp::{Error, Sexp, Value};

use super::matching::{HeaderTest, SYNTAX};
use super::{Call, Node, Options};

const ABBREVIATIONS: [(&str, &str); 7] = [
    ("from", r"from\|sender\|resent-from"),
    ("to", r"to\|cc\|apparently-to\|resent-to\|resent-cc"),
    ("nato", r"to\|cc\|resent-to\|resent-cc"),
    ("any", r"from\|sender\|resent-from\|to\|cc\|apparently-to\|resent-to\|resent-cc"),
    ("naany", r"from\|sender\|resent-from\|to\|cc\|resent-to\|resent-cc"),
    ("list", r"list-id\|list-post\|x-mailing-list\|x-beenthere\|x-loop"),
    ("mail", r"mailer-daemon\|postmaster\|uucp"),
];
/// Lisp's own forms, which no Lua function stands in for.
const CODE: [&str; 12] = [
    "lambda",
    "progn",
    "if",
    "when",
    "unless",
    "cond",
    "let",
    "let*",
    "eval",
    "funcall",
    "apply",
    "with-current-buffer",
];

pub(super) fn abbreviation<'a>(name: &str, options: &'a Options) -> Option<&'a str> {
    let built_in = || ABBREVIATIONS.iter().find(|(known, _)| *known == name).map(|(_, text)| *text);
    options.abbreviations.get(name).map(String::as_str).or_else(built_in)
}

pub(super) fn fancy(form: &Sexp, options: &Options) -> Result<(Node, Vec<Error>), Error> {
    // As it stands in a Gnus init file, it is the quoted value of a variable.
    let value = match form.as_call() {
        Some(("setq", [_, value])) => value,
        _ => form,
    };
    let value = match value.as_call() {
        Some(("`", [template])) => template,
        _ => value.unquoted(),
    };
    let mut parser = Parser { options, warnings: Vec::new() };
    Ok((parser.split(value)?, parser.warnings))
}

/// A form that is its own value, or a quoted one.
fn constant(form: &Sexp) -> Option<Sexp> {
    let is_constant = match &form.value {
        Value::Integer(_) | Value::Float(_) | Value::String(_) | Value::Vector(_) => true,
        Value::Symbol(name) => name == "t" || name.starts_with(':'),
        _ => form.is_nil() || form.unquoted() != form,
    };
    is_constant.then(|| form.unquoted().clone())
}

/// A value that a backquote would have computed.
fn is_computed(form: &Sexp) -> bool {
    matches!(form.as_call(), Some(("," | ",@", [_])))
}

struct Parser<'a> {
    options: &'a Options,
    warnings: Vec<Error>,
}

impl Parser<'_> {
    fn split(&mut self, form: &Sexp) -> Result<Node, Error> {
        if let Some(name) = form.as_str() {
            return Ok(Node::Group(name.into(), form.at));
        }
        if form.is_symbol("junk") {
            return Ok(Node::Junk(form.at));
        }
        let items =
            form.as_list().ok_or_else(|| form.expected("a group in quotes, junk or a list"))?;
        let Some((first, rest)) = items.split_first() else { return Ok(Node::Nothing) };
        match (first.as_symbol(), rest) {
            (Some("|"), _) => Ok(Node::First(self.splits(rest)?)),
            (Some("&"), _) => Ok(Node::All(self.splits(rest)?)),
            (Some(":"), [function, arguments @ ..]) => {
                Ok(call(function, arguments).map_or_else(|| self.pass_over(form), Node::Call))
            }
            (Some(":"), _) => Err(form.error("a function must follow the :")),
            (Some("!"), [function, split]) => match (call(function, &[]), self.split(split)?) {
                (Some(call), split) => Ok(Node::Filter(call, Box::new(split))),
                // The function cannot be run, but the inner split still places the message.
                (None, split) => Ok(Node::All(vec![self.pass_over(function), split])),
            },
            (Some("!"), _) => Err(form.error("a function and one split must follow the !")),
            _ if is_computed(form) => Ok(self.pass_over(form)),
            (Some(name), _) if CODE.contains(&name) => Ok(self.pass_over(form)),
            (_, [value, rest @ ..]) => self.header_rule(form, first, value, rest),
            (_, []) => Err(form.expected("a field, a value and a split")),
        }
    }

    fn splits(&mut self, forms: &[Sexp]) -> Result<Vec<Node>, Error> {
        forms.iter().map(|form| self.split(form)).collect()
    }

    fn pass_over(&mut self, code: &Sexp) -> Node {
        let warning = format!("{} would need evaluating, so it is not run", code.excerpt());
        self.warnings.push(code.error(warning));
        Node::Unevaluated(code.at)
    }

    /// A regexp in quotes, or the abbreviation of one.
    fn pattern<'f>(&'f self, form: &'f Sexp) -> Result<&'f str, Error> {
        let Some(name) = form.as_symbol() else {
            form.to_regexp(SYNTAX)?;
            return Ok(form.as_str().unwrap_or_default());
        };
        abbreviation(name, self.options).ok_or_else(|| {
            form.error(format!("there is no abbreviation {name}; a regexp needs quotes"))
        })
    }

    fn header_rule(
        &mut self,
        form: &Sexp,
        field: &Sexp,
        value: &Sexp,
        mut rest: &[Sexp],
    ) -> Result<Node, Error> {
        let mut patterns = vec![field, value];
        while let [dash, restriction, after @ ..] = rest
            && dash.is_symbol("-")
        {
            patterns.push(restriction);
            rest = after;
        }
        if let Some(code) = patterns.iter().find(|pattern| is_computed(pattern)) {
            return Ok(self.pass_over(code));
        }
        let (split, is_inverted) = match rest {
            [] => return Err(form.error("this rule has a field and a value, but no split")),
            [split] => (split, false),
            [split, invert, ..] => (split, !invert.is_nil()),
        };
        let texts = patterns.iter().map(|it| self.pattern(it)).collect::<Result<Vec<_>, _>>()?;
        let partial_words = self.options.partial_words != is_inverted;
        let mut test = HeaderTest::new(texts[0], texts[1], &texts[2..], partial_words)
            .map_err(|error| value.error(error.to_string()))?;
        test.at = form.at;
        Ok(Node::Header(Box::new(test), Box::new(self.split(split)?)))
    }
}

/// `None` unless it is a function's name with constant arguments.
fn call(function: &Sexp, arguments: &[Sexp]) -> Option<Call> {
    let name = function.unquoted().as_symbol().filter(|name| !CODE.contains(name))?;
    let arguments = arguments.iter().map(constant).collect::<Option<_>>()?;
    Some(Call { name: name.into(), arguments, at: function.at })
}

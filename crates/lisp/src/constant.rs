//! Forms that only spell out data, such as `(concat "a" "b")` or a backquote of constants.
//!
//! Nothing is run: a fixed few constructors are known here, and any other form has no value.

use std::cell::Cell;

use crate::{MAX_DEPTH, Sexp, Value, quote};

/// Bytes and items that one form may come to, since `(concat a a)` doubles with each use.
const MAX_WEIGHT: usize = 4 << 20;

/// Gives the value of a variable, if it is known.
pub type Lookup<'a> = &'a dyn Fn(&str) -> Option<Sexp>;

/// What `form` stands for, if that can be told without running anything. In a backquote, a comma
/// before code stays as it is written, and [`Sexp::has_comma`] finds it.
pub fn constant(form: &Sexp, variable: Lookup) -> Option<Sexp> {
    let folder = Folder { variable, room: Cell::new(MAX_WEIGHT) };
    let value = folder.value(form)?;
    (value.depth() <= MAX_DEPTH).then_some(Sexp { at: form.at, ..value })
}

impl Sexp {
    fn parts(&self) -> impl Iterator<Item = &Sexp> {
        let (items, tail) = match &self.value {
            Value::List(items) | Value::Vector(items) | Value::Record(items) => (&items[..], None),
            Value::Dotted(items, tail) => (&items[..], Some(&**tail)),
            _ => (&[][..], None),
        };
        items.iter().chain(tail)
    }

    /// Whether some part is still to be computed.
    pub fn has_comma(&self) -> bool {
        self.is_symbol(",") || self.is_symbol(",@") || self.parts().any(Self::has_comma)
    }

    fn depth(&self) -> usize {
        self.parts().map(|part| part.depth() + 1).max().unwrap_or(0)
    }

    fn weight(&self) -> usize {
        let text = self.as_str().or(self.as_symbol()).map_or(0, str::len);
        size_of::<Self>() + text + self.parts().map(Self::weight).sum::<usize>()
    }
}

struct Folder<'a> {
    variable: Lookup<'a>,
    room: Cell<usize>,
}

impl Folder<'_> {
    fn spend(&self, weight: usize) -> Option<()> {
        self.room.get().checked_sub(weight).map(|left| self.room.set(left))
    }

    fn value(&self, form: &Sexp) -> Option<Sexp> {
        match (&form.value, form.as_call()) {
            (_, Some(("quote" | "function", [inner]))) => Some(inner.clone()),
            (_, Some(("`", [inner]))) => Some(self.template(inner)),
            (_, Some(("if", [test, yes, no @ ..]))) if no.len() <= 1 => match self.whole(test)? {
                test if test.is_nil() => no.first().map_or(Some(Sexp::nil()), |no| self.value(no)),
                _ => self.value(yes),
            },
            (_, Some(("rx", parts))) => rx_sequence(parts).map(Sexp::string),
            (_, Some((function, arguments))) => {
                let values: Option<Vec<Sexp>> = arguments.iter().map(|it| self.whole(it)).collect();
                let value = self.call(function, &values?)?;
                self.spend(value.weight()).map(|()| value)
            }
            (Value::Symbol(name), _) if name != "t" && !name.starts_with(':') => {
                let value = (self.variable)(name)?;
                self.spend(value.weight()).map(|()| value)
            }
            (Value::List(_) | Value::Dotted(..), _) if !form.is_nil() => None,
            _ => Some(form.clone()),
        }
    }

    fn whole(&self, form: &Sexp) -> Option<Sexp> {
        self.value(form).filter(|value| !value.has_comma())
    }

    fn template(&self, form: &Sexp) -> Sexp {
        let filled = match (&form.value, form.as_call()) {
            (_, Some((",", [inner]))) => self.whole(inner),
            (_, Some(("`", [_]))) => None,
            // `(a . ,b)` is read as `(a , b)`.
            (Value::List(items), _) => match &items[..] {
                [front @ .., comma, last] if comma.is_symbol(",") => {
                    self.whole(last).map(|tail| joined(self.items(front), tail))
                }
                _ => Some(Sexp::list(self.items(items))),
            },
            (Value::Dotted(items, tail), _) => Some(joined(self.items(items), self.template(tail))),
            (Value::Vector(items), _) => Some(Value::Vector(self.items(items)).into()),
            _ => None,
        };
        filled.map_or_else(|| form.clone(), |it| Sexp { at: form.at, ..it })
    }

    fn items(&self, forms: &[Sexp]) -> Vec<Sexp> {
        let mut items = Vec::new();
        for form in forms {
            match form.as_call() {
                Some((",@", [inner])) => match self.whole(inner).map(|it| it.value) {
                    Some(Value::List(more)) => items.extend(more),
                    _ => items.push(form.clone()),
                },
                _ => items.push(self.template(form)),
            }
        }
        items
    }

    fn call(&self, function: &str, values: &[Sexp]) -> Option<Sexp> {
        let numbers = || values.iter().map(Sexp::as_integer);
        Some(match (function, values) {
            ("list", _) => Sexp::list(values.to_vec()),
            ("vector", _) => Value::Vector(values.to_vec()).into(),
            ("cons", [first, rest]) => joined(vec![first.clone()], rest.clone()),
            ("append" | "nconc", _) => {
                Sexp::list(values.iter().map(Sexp::as_list).collect::<Option<Vec<_>>>()?.concat())
            }
            ("remove" | "delete" | "remq" | "delq", [item, list]) => {
                Sexp::list(list.as_list()?.iter().filter(|it| *it != item).cloned())
            }
            ("not" | "null", [only]) if only.is_nil() => Sexp::symbol("t"),
            ("not" | "null", [_]) => Sexp::nil(),
            ("identity" | "purecopy" | "copy-sequence" | "eval-when-compile", [only]) => {
                only.clone()
            }
            ("+", _) => Sexp::integer(numbers().try_fold(0_i64, |sum, it| sum.checked_add(it?))?),
            ("*", _) => Sexp::integer(numbers().try_fold(1_i64, |all, it| all.checked_mul(it?))?),
            ("-", [only]) => Sexp::integer(only.as_integer()?.checked_neg()?),
            ("-", [a, b]) => Sexp::integer(a.as_integer()?.checked_sub(b.as_integer()?)?),
            ("string-to-char", [text]) => {
                Sexp::integer(u32::from(text.as_str()?.chars().next()?).into())
            }
            _ => Sexp::string(self.text(function, values)?),
        })
    }

    fn text(&self, function: &str, values: &[Sexp]) -> Option<String> {
        Some(match (function, values) {
            ("concat", _) => texts(values)?.concat(),
            ("format", [format, rest @ ..]) => formatted(format.as_str()?, rest)?,
            ("number-to-string", [number]) => number.as_integer()?.to_string(),
            ("regexp-quote", [text]) => quote(text.as_str()?),
            ("regexp-opt", [list, rest @ ..]) if !list.is_nil() => {
                let any =
                    Vec::from_iter(texts(list.as_list()?)?.into_iter().map(quote)).join(r"\|");
                match rest.first().filter(|it| !it.is_nil()) {
                    None => format!(r"\(?:{any}\)"),
                    Some(kind) if kind.is_symbol("words") => format!(r"\<\({any}\)\>"),
                    Some(kind) if kind.is_symbol("t") => format!(r"\({any}\)"),
                    Some(_) => return None,
                }
            }
            ("mapconcat", [each, list, between]) if each.is_symbol("identity") => {
                self.join(&texts(list.as_list()?)?, between.as_str()?)?
            }
            ("mapconcat", [each, list, between]) if each.is_symbol("regexp-quote") => {
                let quoted = Vec::from_iter(texts(list.as_list()?)?.into_iter().map(quote));
                self.join(&Vec::from_iter(quoted.iter().map(String::as_str)), between.as_str()?)?
            }
            ("string-join", [list, between]) => {
                self.join(&texts(list.as_list()?)?, between.as_str()?)?
            }
            ("getenv", [name]) if name.as_str() == Some("HOME") => "~".into(),
            ("expand-file-name" | "file-truename" | "convert-standard-filename", [name]) => {
                name.as_str()?.into()
            }
            ("expand-file-name", [name, folder]) => file_in(folder.as_str()?, name.as_str()?),
            ("locate-user-emacs-file", [name, ..]) => {
                file_in((self.variable)("user-emacs-directory")?.as_str()?, name.as_str()?)
            }
            ("file-name-as-directory", [folder]) => file_in(folder.as_str()?, ""),
            ("file-name-directory", [name]) => format!("{}/", name.as_str()?.rsplit_once('/')?.0),
            ("file-name-concat" | "nnheader-concat", [folder, rest @ ..]) => {
                let between = if function == "file-name-concat" { "/" } else { "" };
                file_in(folder.as_str()?, &texts(rest)?.join(between))
            }
            _ => return None,
        })
    }

    fn join(&self, texts: &[&str], between: &str) -> Option<String> {
        self.spend(texts.len().checked_mul(between.len())?).map(|()| texts.join(between))
    }
}

/// `items`, with `tail` after the dot.
fn joined(mut items: Vec<Sexp>, tail: Sexp) -> Sexp {
    match tail.value {
        _ if items.is_empty() => tail,
        Value::List(more) => Sexp::list(items.into_iter().chain(more)),
        Value::Dotted(more, last) => {
            items.extend(more);
            Value::Dotted(items, last).into()
        }
        _ => Value::Dotted(items, Box::new(tail)).into(),
    }
}

fn texts(values: &[Sexp]) -> Option<Vec<&str>> {
    values.iter().filter(|it| !it.is_nil()).map(Sexp::as_str).collect()
}

fn file_in(folder: &str, name: &str) -> String {
    if name.starts_with(['/', '~']) {
        return name.into();
    }
    format!("{}/{name}", folder.trim_end_matches('/'))
}

/// Only `%s`, `%d` and `%%`.
fn formatted(format: &str, values: &[Sexp]) -> Option<String> {
    let (mut text, mut chars, mut values) = (String::new(), format.chars(), values.iter());
    while let Some(c) = chars.next() {
        match (c, if c == '%' { chars.next() } else { None }) {
            ('%', Some('s' | 'd')) => {
                let value = values.next()?;
                text += &value.as_str().map_or_else(|| value.to_string(), String::from);
            }
            ('%', Some('%')) => text.push('%'),
            ('%', _) => return None,
            _ => text.push(c),
        }
    }
    Some(text)
}

fn rx_sequence(parts: &[Sexp]) -> Option<String> {
    parts.iter().map(rx).collect()
}

/// The common part of the `rx` notation.
fn rx(form: &Sexp) -> Option<String> {
    if let Some(text) = form.as_str() {
        return Some(quote(text));
    }
    let Some((name, parts)) = form.as_call() else {
        let sign = match form.as_symbol()? {
            "bol" | "line-start" | "bos" | "bot" | "string-start" => r"\`",
            "eol" | "line-end" | "eos" | "eot" | "string-end" => r"\'",
            "nonl" | "not-newline" | "any" | "anything" | "anychar" => ".",
            _ => return None,
        };
        return Some(sign.into());
    };
    let (opening, count) = match name {
        "or" | "|" if !parts.is_empty() => {
            let branches: Option<Vec<String>> = parts.iter().map(rx).collect();
            return Some(format!(r"\(?:{}\)", branches?.join(r"\|")));
        }
        "seq" | ":" | "and" | "sequence" => return rx_sequence(parts),
        "regexp" | "regex" => return Some(format!(r"\(?:{}\)", parts.first()?.as_str()?)),
        "group" | "submatch" => ("", ""),
        "*" | "0+" | "zero-or-more" => ("?:", "*"),
        "+" | "1+" | "one-or-more" => ("?:", "+"),
        "opt" | "optional" | "zero-or-one" => ("?:", "?"),
        _ => return None,
    };
    Some(format!(r"\({opening}{}\){count}", rx_sequence(parts)?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read;

    fn folded(text: &str) -> Option<String> {
        let variable = |name: &str| match name {
            "host" => Some(Sexp::string("example.org")),
            "large" => Some(Sexp::string("x".repeat(MAX_WEIGHT / 3))),
            _ => None,
        };
        constant(&read(text).unwrap(), &variable).map(|it| it.to_string())
    }

    #[test]
    fn constructors_of_constants_are_data() {
        for (form, value) in [
            (r#"(concat "imap." host nil)"#, r#""imap.example.org""#),
            (
                "`(a ,host ,@(list 1 (* 2 3)) (b . ,host))",
                r#"(a "example.org" 1 6 (b . "example.org"))"#,
            ),
            ("`(a ,(f) (b . ,(g)))", r"(a ,(f) (b \, (g)))"),
            ("(append '(a) (cons 'b nil))", "(a b)"),
            (r#"(format "%s:%d%%" host 9)"#, r#""example.org:9%""#),
            (r#"(expand-file-name "a" "~/b/")"#, r#""~/b/a""#),
            (r#"(regexp-opt '("a.b" "c"))"#, r#""\\(?:a\\.b\\|c\\)""#),
            (r#"(rx bol (or "a" "b"))"#, r#""\\`\\(?:a\\|b\\)""#),
        ] {
            assert_eq!(folded(form).as_deref(), Some(value), "{form}");
        }
    }

    #[test]
    fn code_and_what_grows_too_large_have_no_value() {
        for form in ["(f)", "other", "(concat (f))", "(list `(,(f)))", "(concat large large large)"]
        {
            assert_eq!(folded(form), None, "{form}");
        }
    }
}

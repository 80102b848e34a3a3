//! The printer. What it writes, Emacs and [`crate::read`] read back as the same value.

use std::fmt::{self, Display, Formatter, Write};

use topi_model::text::width;

use crate::read::{QUOTES, ends_symbol, number};
use crate::{Sexp, Value};

/// Prints the form on one line, with control characters escaped.
impl Display for Sexp {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some((sign, quoted)) = self.as_quoted() {
            return write!(f, "{sign}{quoted}");
        }
        match &self.value {
            Value::Integer(number) => write!(f, "{number}"),
            Value::Float(number) => write!(f, "{number:?}"),
            Value::String(text) => write_string(f, text),
            Value::Symbol(name) => write_symbol(f, name),
            Value::List(items) if items.is_empty() => f.write_str("nil"),
            Value::List(items) => write!(f, "({})", Spaced(items)),
            Value::Dotted(items, tail) => write!(f, "({} . {tail})", Spaced(items)),
            Value::Vector(items) => write!(f, "[{}]", Spaced(items)),
            Value::Record(items) => write!(f, "#s({})", Spaced(items)),
        }
    }
}

struct Spaced<'a>(&'a [Sexp]);

impl Display for Spaced<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (index, item) in self.0.iter().enumerate() {
            write!(f, "{}{item}", if index == 0 { "" } else { " " })?;
        }
        Ok(())
    }
}

fn write_string(f: &mut Formatter<'_>, text: &str) -> fmt::Result {
    f.write_char('"')?;
    for c in text.chars() {
        match c {
            '"' | '\\' => write!(f, "\\{c}")?,
            '\n' => f.write_str("\\n")?,
            '\t' => f.write_str("\\t")?,
            _ if c.is_control() => write!(f, "\\u{:04x}", u32::from(c))?,
            _ => f.write_char(c)?,
        }
    }
    f.write_char('"')
}

fn write_symbol(f: &mut Formatter<'_>, name: &str) -> fmt::Result {
    if name.is_empty() {
        return f.write_str("##");
    }
    let looks_like_other = name == "." || name.starts_with(['?', '#']) || number(name).is_some();
    for (index, c) in name.chars().enumerate() {
        if ends_symbol(c) || c == '\\' || (index == 0 && looks_like_other) {
            f.write_char('\\')?;
        }
        f.write_char(c)?;
    }
    Ok(())
}

impl Sexp {
    fn as_quoted(&self) -> Option<(&'static str, &Sexp)> {
        let (name, [quoted]) = self.as_call()? else { return None };
        // A comma and such a symbol would together read as `,@`.
        if name == "," && quoted.as_symbol().is_some_and(|symbol| symbol.starts_with('@')) {
            return None;
        }
        QUOTES.iter().find(|quote| quote.1 == name).map(|quote| (quote.0, quoted))
    }

    /// Prints the form over several lines: a list of lists that is wider than `columns` gets a line
    /// for each item.
    pub fn pretty(&self, columns: usize) -> String {
        let mut text = String::new();
        self.write_pretty(&mut text, 0, columns);
        text
    }

    fn write_pretty(&self, text: &mut String, indent: usize, columns: usize) {
        let flat = self.to_string();
        let is_nested = |item: &Sexp| item.car().is_some();
        let items = self.as_list().filter(|items| items.iter().any(is_nested));
        let Some(items) = items.filter(|_| indent + width(&flat) > columns) else {
            return text.push_str(&flat);
        };
        text.push('(');
        for (index, item) in items.iter().enumerate() {
            if index > 0 {
                // A symbol's carriage return must not become half of a line end.
                text.push_str(if text.ends_with('\r') { " \n" } else { "\n" });
                text.push_str(&" ".repeat(indent + 1));
            }
            item.write_pretty(text, indent + 1, columns);
        }
        text.push(')');
    }
}

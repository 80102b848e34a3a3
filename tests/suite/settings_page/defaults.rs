//! The values of the simple expressions that `Default` impls and constants are written in.

use std::fmt;

use syn::punctuated::Punctuated;
use syn::{BinOp, Expr, Field, Lit, Member, Pat, Stmt, Token};

use super::shape::{word_of, words_of};
use super::source::{Definition, File, Struct, option, segments};

#[derive(Clone, PartialEq)]
pub enum Value {
    /// `None`, or an empty collection.
    Unset,
    /// A duration is in seconds.
    Integer(i64),
    Text(String),
    /// As TOML spells it.
    Other(String),
    List(Vec<Value>),
}

/// Functions and variants whose one argument is the value as the configuration has it.
const WRAPPERS: &[&str] = &["Some", "built_in", "Bits", "One", "from_secs"];
/// Methods that change only the type.
const CONVERSIONS: &[&str] = &["into", "try_into", "expect", "map"];

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Unset => f.write_str("[]"),
            Self::Integer(number) => write!(f, "{number}"),
            Self::Text(text) => write!(f, "{}", toml::Value::from(text.as_str())),
            Self::Other(spelt) => f.write_str(spelt),
            Self::List(items) => {
                write!(f, "[{}]", Vec::from_iter(items.iter().map(Self::to_string)).join(", "))
            }
        }
    }
}

impl Value {
    /// A list of pairs as an inline table.
    pub fn into_table(self) -> Self {
        let Self::List(pairs) = &self else { return self };
        let entries = pairs.iter().map(|pair| match pair {
            Self::List(pair) => format!("{} = {}", pair[0], pair[1]),
            _ => panic!("{self} is no table"),
        });
        Self::Other(format!("{{ {} }}", Vec::from_iter(entries).join(", ")))
    }
}

/// Where an expression stands.
#[derive(Clone, Copy)]
pub struct Scope {
    file: &'static File,
    /// What `Self` is.
    owner: &'static str,
    body: &'static [Stmt],
}

pub fn member<'a>(literal: &'a syn::ExprStruct, name: &str) -> Option<&'a Expr> {
    let is_named = |it: &&syn::FieldValue| matches!(&it.member, Member::Named(own) if own == name);
    literal.fields.iter().find(is_named).map(|field| &field.expr)
}

/// The value that a field has when the file leaves it out, if the source shows that.
pub fn default_of(file: &'static File, owner: &'static Struct, field: &Field) -> Option<Value> {
    let mut scope = Scope { file, owner: &owner.name, body: &[] };
    let mut written = field.default.as_ref().map(|(_, value)| value);
    if let Some(Definition::Function(body)) = file.own(&format!("{}::default", owner.name)) {
        let Some(Stmt::Expr(Expr::Struct(literal), None)) = body.last() else { return None };
        scope.body = body;
        written = Some(member(literal, &field.ident.as_ref()?.to_string())?);
    }
    match option(&field.attrs, "serde", "default").filter(|it| !it.is_empty()) {
        Some(function) => scope.result_of(&Vec::from_iter(function.split("::").map(String::from))),
        None if written.is_some() => scope.value(written?),
        None => {
            let syn::Type::Path(written) = &field.ty else { return None };
            scope.default_of_type(&segments(&written.path))
        }
    }
}

impl Scope {
    pub fn of(file: &'static File) -> Self {
        Self { file, owner: "", body: &[] }
    }

    pub fn with_body(file: &'static File, body: &'static [Stmt]) -> Self {
        Self { file, owner: "", body }
    }

    fn result_of(self, function: &[String]) -> Option<Value> {
        let (file, Definition::Function(body)) = self.file.find(function)? else { return None };
        let Stmt::Expr(last, None) = body.last()? else { return None };
        Self::with_body(file, body).value(last)
    }

    fn default_of_type(self, path: &[String]) -> Option<Value> {
        match path.last()?.as_str() {
            "Option" | "Vec" | "BTreeMap" | "String" => Some(Value::Unset),
            "bool" => Some(Value::Other("false".into())),
            _ => match self.file.find(path)? {
                (file, Definition::Alias(syn::Type::Path(meant))) => {
                    Self::of(file).default_of_type(&segments(&meant.path))
                }
                _ => {
                    self.variant(path, |it| it.attrs.iter().any(|it| it.path().is_ident("default")))
                }
            },
        }
    }

    fn variant(self, owner: &[String], is_meant: impl Fn(&&syn::Variant) -> bool) -> Option<Value> {
        let (file, Definition::Enum(owner)) = self.file.find(owner)? else { return None };
        let word = word_of(owner, owner.variants.iter().find(is_meant)?);
        words_of(file, owner).contains(&word).then_some(Value::Text(word))
    }

    /// The expression that a `let` gives to `name`, and its place if that is a list's pattern.
    pub fn local(self, name: &str) -> Option<(&'static Expr, Option<usize>)> {
        let is_it = |pattern: &Pat| matches!(pattern, Pat::Ident(it) if it.ident == name);
        self.body.iter().find_map(|statement| {
            let Stmt::Local(local) = statement else { return None };
            let given = &*local.init.as_ref()?.expr;
            match &local.pat {
                Pat::Slice(list) => Some((given, Some(list.elems.iter().position(is_it)?))),
                pattern => is_it(pattern).then_some((given, None)),
            }
        })
    }

    fn named(self, mut path: Vec<String>) -> Option<Value> {
        match (path[0].as_str(), self.local(&path[0])) {
            ("None", _) => return Some(Value::Unset),
            ("Self", _) => path[0] = self.owner.into(),
            (_, Some((given, None))) => return self.value(given),
            (_, Some((given, Some(index)))) => {
                let Value::List(items) = self.value(given)? else { return None };
                return items.get(index).cloned();
            }
            _ => {}
        }
        let (last, before) = path.split_last()?;
        if last.contains(char::is_lowercase) {
            return self.variant(before, |it| it.ident == last);
        }
        let (file, Definition::Constant { value, .. }) = self.file.find(&path)? else {
            return None;
        };
        Self::of(file).value(value)
    }

    fn list(self, items: &Punctuated<Expr, Token![,]>) -> Option<Value> {
        items.iter().map(|it| self.value(it)).collect::<Option<_>>().map(Value::List)
    }

    pub fn value(self, expression: &Expr) -> Option<Value> {
        match expression {
            Expr::Lit(it) => match &it.lit {
                Lit::Str(text) => Some(Value::Text(text.value())),
                Lit::Char(letter) => Some(Value::Text(letter.value().into())),
                Lit::Int(number) => number.base10_parse().ok().map(Value::Integer),
                Lit::Float(number) => Some(Value::Other(number.base10_digits().into())),
                Lit::Bool(flag) => Some(Value::Other(flag.value.to_string())),
                _ => None,
            },
            Expr::Path(it) => self.named(segments(&it.path)),
            Expr::Array(it) => self.list(&it.elems),
            Expr::Tuple(it) => self.list(&it.elems),
            Expr::Macro(it) if it.mac.path.is_ident("vec") => {
                self.list(&it.mac.parse_body_with(Punctuated::parse_terminated).ok()?)
            }
            Expr::MethodCall(call) if CONVERSIONS.iter().any(|name| call.method == name) => {
                self.value(&call.receiver)
            }
            Expr::Binary(it) => match (self.value(&it.left)?, &it.op, self.value(&it.right)?) {
                (Value::Integer(a), BinOp::Mul(_), Value::Integer(b)) => {
                    Some(Value::Integer(a * b))
                }
                _ => None,
            },
            Expr::Field(access) => {
                let (Expr::Path(base), Member::Named(name)) = (&*access.base, &access.member)
                else {
                    return None;
                };
                match self.file.find(&segments(&base.path))? {
                    (file, Definition::Constant { value: Expr::Struct(literal), .. }) => {
                        Self::of(file).value(member(literal, &name.to_string())?)
                    }
                    _ => None,
                }
            }
            Expr::Call(call) => {
                let Expr::Path(function) = &*call.func else { return None };
                let path = segments(&function.path);
                let (name, owner) = path.split_last()?;
                match (name.as_str(), call.args.first()) {
                    ("new" | "default", None) => self.default_of_type(owner),
                    // `Wait::For`, which is written in days.
                    ("For", Some(time)) => match self.value(time)? {
                        Value::Integer(seconds) => Some(Value::Integer(seconds / 86_400)),
                        _ => None,
                    },
                    (name, Some(only)) if WRAPPERS.contains(&name) => self.value(only),
                    _ => None,
                }
            }
            _ => None,
        }
    }
}

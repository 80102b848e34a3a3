//! What a setting takes, told from its Rust type.

use syn::{GenericArgument, ItemEnum, PathArguments, Type};

use super::source::{Definition, File, Struct, option, segments};

pub enum Shape {
    Plain(String),
    Choice(Vec<String>),
    Table(&'static File, &'static Struct),
    List(Box<Shape>),
    Map(Box<Shape>, Box<Shape>),
}

/// Types that are read by hand, or are not topi's.
const TYPES: &[(&[&str], &str)] = &[
    (&["bool"], "boolean"),
    (&["String"], "string"),
    (&["char"], "character"),
    (&["PathBuf"], "path"),
    (&["f64"], "number"),
    (&["i8", "i32", "i64", "u8", "u16", "u32", "u64", "usize", "Bits"], "integer"),
    (&["NonZeroU16", "NonZeroU32", "NonZeroUsize"], "positive integer"),
    (&["Pattern", "Regex", "TypeRule"], "regexp"),
    (&["EmacsPattern", "Regexp"], "Emacs regexp"),
    (&["Address", "DateFormat", "Fingerprint", "GroupName", "TypeKey", "EngineName"], "string"),
    (&["LineFormat"], "line format"),
    (&["Look"], "style"),
    (&["Split"], "layout"),
    (&["Condition"], "condition"),
    (&["Treatment"], "treatment"),
    (&["Wait"], "duration"),
    (&["Time"], "`\"HH:MM\"`"),
    (&["SocketAddr"], "`\"IP\"` or `\"IP:PORT\"`"),
    (&["Names"], "boolean, string or list of strings"),
    (&["StyleValue"], "style value"),
    (&["DownloadScore"], "string or list of strings"),
    (&["Predicate"], "string"),
    (&["FancyTarget"], "`[HEADER, REGEXP, GROUP]`"),
    (&["PlainRule"], "`[GROUP, REGEXP]` or `{ group, function }`"),
];

/// Functions of `deserialize_with` that take something else than their field's type suggests.
const READERS: &[(&[&str], &str)] = &[
    (&["command"], "command"),
    (&["command_or_line"], "command or string"),
    (&["group_patterns", "some_patterns", "patterns"], "group patterns"),
    (&["query"], "query"),
    (&["texts"], "string or list of strings"),
    (&["number_or_off"], "integer or `false`"),
    (&["sort_list"], "sort keys"),
    (&["reply_order"], "sort keys or `as-threads`"),
    (&["old_headers"], "`off`, `some`, `all`, `invisible` or integer"),
];

/// The words of enums that implement `FromStr`, by crate and name.
const WORDS: &[(&str, &str, &str)] = &[
    ("backends", "Quoting", "mboxrd mboxo none"),
    ("backends", "Auth", "login plain cram-md5 xoauth2 oauthbearer gssapi"),
    ("compose", "Auth", "login plain cram-md5 xoauth2 oauthbearer gssapi"),
    ("mime", "Method", "pgp-mime pgp-inline smime"),
    ("rules", "Gather", "auto related subject fuzzy references none"),
];

fn listed(table: &[(&[&str], &str)], name: &str) -> Option<Shape> {
    table.iter().find(|row| row.0.contains(&name)).map(|row| Shape::Plain(row.1.into()))
}

fn is_table(it: &Struct) -> bool {
    let is_read_by_hand = ["EngineSettings", "ParameterRule"].contains(&it.name.as_str());
    is_read_by_hand || option(&it.attributes, "derive", "Deserialize").is_some()
}

/// How a variant is written in the configuration.
pub fn word_of(owner: &ItemEnum, variant: &syn::Variant) -> String {
    let is_joined = option(&owner.attrs, "serde", "rename_all").is_some_and(|it| it == "lowercase");
    option(&variant.attrs, "serde", "rename").unwrap_or_else(|| {
        let mut word = String::new();
        for letter in variant.ident.to_string().chars() {
            if letter.is_uppercase() && !word.is_empty() && !is_joined {
                word.push('-');
            }
            word.push(letter.to_ascii_lowercase());
        }
        word
    })
}

/// Empty for an enum that is not written as one word.
pub fn words_of(file: &File, owner: &ItemEnum) -> Vec<String> {
    if option(&owner.attrs, "derive", "Deserialize").is_some() {
        let read = owner.variants.iter().filter(|it| option(&it.attrs, "serde", "skip").is_none());
        return read.map(|variant| word_of(owner, variant)).collect();
    }
    if owner.ident == "DocType" {
        return topi_backends::DocType::names().into_iter().map(String::from).collect();
    }
    let row = WORDS.iter().find(|row| file.path.starts_with(row.0) && owner.ident == row.1);
    row.iter().flat_map(|row| row.2.split(' ')).map(String::from).collect()
}

pub fn quoted(words: &[String]) -> String {
    Vec::from_iter(words.iter().map(|word| format!("`{word}`"))).join(", ")
}

impl Shape {
    pub fn of_field(file: &'static File, field: &syn::Field) -> Self {
        let reader = option(&field.attrs, "serde", "deserialize_with").unwrap_or_default();
        match reader.rsplit("::").next().unwrap() {
            "oauth2" => Self::named(file, &["OAuthSettings".into()]),
            _ if field.ident.as_ref().is_some_and(|it| it == "leave") => {
                Self::Plain("boolean or number".into())
            }
            reader => listed(READERS, reader).unwrap_or_else(|| Self::of(file, &field.ty)),
        }
    }

    fn of(file: &'static File, written: &Type) -> Self {
        let path = match written {
            Type::Path(it) => &it.path,
            Type::Tuple(tuple) => {
                let parts = Vec::from_iter(tuple.elems.iter().map(|it| Self::of(file, it).one()));
                return Self::Plain(format!("`[{}]`", parts.join(", ")));
            }
            _ => panic!("a setting in {} has a type of a new form", file.path),
        };
        let last = path.segments.last().unwrap();
        let argument = |index: usize| match &last.arguments {
            PathArguments::AngleBracketed(list) => match &list.args[index] {
                GenericArgument::Type(inner) => Box::new(Self::of(file, inner)),
                _ => unreachable!(),
            },
            _ => unreachable!(),
        };
        match &*last.ident.to_string() {
            "Option" | "Arc" | "Spanned" => *argument(0),
            "Vec" => Self::List(argument(0)),
            "BTreeMap" => Self::Map(argument(0), argument(1)),
            name => listed(TYPES, name).unwrap_or_else(|| Self::named(file, &segments(path))),
        }
    }

    pub fn named(from: &'static File, path: &[String]) -> Self {
        let shape = match from.find(path) {
            Some((file, Definition::Alias(meant))) => Some(Self::of(file, meant)),
            Some((_, Definition::Struct(it))) if it.name == "MarkSigns" => {
                let names = topi_rules::MARK_SIGNS.map(|row| row.0.to_owned());
                let signs = Box::new(Self::Plain("character".into()));
                Some(Self::Map(Box::new(Self::Choice(names.into())), signs))
            }
            Some((file, Definition::Struct(it))) => {
                match option(&it.attributes, "serde", "try_from") {
                    Some(written) => Some(Self::named(file, &[written])),
                    None => is_table(it).then_some(Self::Table(file, it)),
                }
            }
            Some((file, Definition::Enum(it))) => {
                Some(words_of(file, it)).filter(|words| !words.is_empty()).map(Self::Choice)
            }
            _ => None,
        };
        shape.unwrap_or_else(|| {
            panic!("say in {} what {} of {} takes", file!(), path.join("::"), from.path)
        })
    }

    /// The words for one such value.
    pub fn one(&self) -> String {
        match self {
            Self::Plain(words) => words.clone(),
            Self::Choice(words) => quoted(words),
            Self::Table(..) => "table".into(),
            Self::List(item) => format!("list of {}", item.several()),
            Self::Map(_, value) => format!("table of {}", value.several()),
        }
    }

    fn several(&self) -> String {
        let one = self.one();
        match one.split_once(" of ") {
            Some((noun, rest)) => format!("{noun}s of {rest}"),
            None if one.ends_with('`') => one,
            None => one + "s",
        }
    }

    /// For each depth of a table whose keys are fixed, those keys.
    pub fn keys(&self) -> Vec<String> {
        let Self::Map(key, value) = self else { return Vec::new() };
        let own = matches!(**key, Self::Choice(_)).then(|| key.one());
        own.into_iter().chain(value.keys()).collect()
    }
}

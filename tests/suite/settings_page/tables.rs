//! Walks from `Config` to every table, and makes a section of each.

use syn::visit::Visit;
use syn::{Expr, Field, GenericArgument, PathArguments};
use topi_core::config::parameters::PARAMETERS;
use topi_core::config::theme::BUILT_IN;
use topi_display::Treatment;

use super::defaults::{Scope, Value, default_of, member};
use super::page::{Row, Section, link};
use super::shape::{Shape, quoted, word_of};
use super::source::{Definition, File, Struct, doc, file, option, segments, text_of};

/// Tables that are used in several places, and the place whose section describes them.
/// Any other is described where it is first met.
const HOMES: [(&str, &str); 2] =
    [("EngineSettings", "[server.NAME.search]"), ("OAuthSettings", "[server.NAME.oauth2]")];

#[derive(Clone, Copy)]
struct Setting {
    file: &'static File,
    owner: &'static Struct,
    field: &'static Field,
}

/// A table in the file.
#[derive(Default)]
struct Place {
    /// Such as `server.NAME.send`.
    path: String,
    /// The lines of TOML after which its settings can be written.
    opening: String,
    /// The file that declares its server type, whose constants a shared setting may name.
    declared_in: Option<&'static File>,
    /// The name of its type or engine, or else empty.
    kind: String,
}

#[derive(Default)]
struct Walk {
    sections: Vec<Section>,
    /// With the header of the table whose section describes each.
    described: Vec<(&'static Struct, String)>,
}

fn settings_of(file: &'static File, owner: &'static Struct) -> Vec<Setting> {
    let read = owner.fields.iter().filter(|it| option(&it.attrs, "serde", "skip").is_none());
    read.map(|field| Setting { file, owner, field }).collect()
}

fn settings_named(from: &'static File, path: &[String]) -> Vec<Setting> {
    let Shape::Table(file, owner) = Shape::named(from, path) else {
        panic!("{path:?} is no table")
    };
    settings_of(file, owner)
}

fn code(value: &Value) -> String {
    match value {
        Value::Unset => "none".into(),
        Value::Text(word) if word == "true" || word == "false" => format!("`{word}`"),
        value => format!("`{value}`"),
    }
}

/// A doc comment's description, and what it says after "Default:".
fn parted(comment: &str) -> (String, Option<&str>) {
    match comment.split_once(" Default: ") {
        Some((meaning, stated)) => (meaning.into(), Some(stated.trim_end_matches('.'))),
        None => (comment.into(), None),
    }
}

impl Setting {
    fn name(self) -> String {
        let field = self.field;
        let own = field.ident.as_ref().unwrap().to_string().replace("r#", "").replace('_', "-");
        option(&field.attrs, "serde", "rename").unwrap_or(own)
    }

    /// The clause that holds at `place`, with the value of each `{CONSTANT}` filled in.
    fn filled(self, stated: &str, place: &Place) -> String {
        let mut clauses = stated.split("; for ");
        let usual = clauses.next().unwrap();
        let mut exceptions = clauses.map(|clause| clause.split_once(", ").unwrap());
        let own = exceptions.find(|(kinds, _)| kinds.contains(&format!("`{}`", place.kind)));
        let stated = own.map_or(usual, |(_, default)| default);
        let constant = regex::Regex::new(r"\{([A-Z][\w.]*)\}").unwrap();
        let filled = constant.replace_all(stated, |found: &regex::Captures| {
            let scope = Scope::of(place.declared_in.unwrap_or(self.file));
            let value = scope.value(&syn::parse_str(&found[1]).unwrap());
            code(&value.unwrap_or_else(|| panic!("{}: {} has no value", self.file.path, &found[0])))
        });
        if filled.parse::<i64>().is_ok() { format!("`{filled}`") } else { filled.into() }
    }

    fn default(self, shape: &Shape, stated: Option<&str>, place: &Place) -> String {
        let (field, name) = (self.field, self.name());
        let is_option =
            matches!(&field.ty, syn::Type::Path(it) if segments(&it.path) == ["Option"]);
        let has = |attributes| option(attributes, "serde", "default").is_some();
        if !(is_option || has(&field.attrs) || has(&self.owner.attributes)) {
            return "required".into();
        }
        match (default_of(self.file, self.owner, self.field), stated) {
            (None | Some(Value::Unset), Some(stated)) => self.filled(stated, place),
            (Some(Value::Unset), None) if shape.one().ends_with("or `false`") => "`false`".into(),
            (Some(value), None) if matches!(shape, Shape::Map(..)) => code(&value.into_table()),
            (Some(value), None) => code(&value),
            (Some(_), Some(_)) => panic!("{}: the code has the default of {name}", self.file.path),
            (None, None) => {
                panic!("{}: end {name}'s comment with \"Default: ...\"", self.file.path)
            }
        }
    }

    fn row(self, shape: &Shape, place: &Place) -> Row {
        let comment = doc(&self.field.attrs);
        let (mut meaning, stated) = parted(&comment);
        for (keys, which) in shape.keys().iter().zip(["keys", "inner keys"]) {
            meaning += &format!(" The {which} are {keys}.");
        }
        let choices = match shape {
            Shape::Choice(words) => words.iter().map(|it| format!("{it:?}")).collect(),
            _ => Vec::new(),
        };
        let default = self.default(shape, stated, place);
        Row { name: self.name(), takes: shape.one(), default, meaning, choices }
    }
}

/// The structs that `keys::<T>` and `Schema::of::<T>` name.
struct Schemas(Vec<Vec<String>>);

impl Visit<'_> for Schemas {
    fn visit_path_segment(&mut self, segment: &syn::PathSegment) {
        if let PathArguments::AngleBracketed(list) = &segment.arguments
            && let Some(GenericArgument::Type(syn::Type::Path(named))) = list.args.first()
            && (segment.ident == "keys" || segment.ident == "of")
        {
            self.0.push(segments(&named.path));
        }
    }
}

/// The settings that a server type or an engine declares, itself or by naming a constant or a function.
fn declared_settings(from: &'static File, declared: &Expr) -> Vec<Setting> {
    let (mut schemas, mut home) = (Schemas(Vec::new()), from);
    match declared {
        Expr::Reference(it) => return declared_settings(from, &it.expr),
        Expr::Array(list) => {
            return list.elems.iter().flat_map(|it| declared_settings(from, it)).collect();
        }
        _ => schemas.visit_expr(declared),
    }
    if let (Expr::Path(name), []) = (declared, &schemas.0[..]) {
        match from.find(&segments(&name.path)).unwrap() {
            (file, Definition::Constant { value, .. }) => return declared_settings(file, value),
            (file, Definition::Function(body)) => {
                home = file;
                body.iter().for_each(|statement| schemas.visit_stmt(statement));
            }
            _ => unreachable!(),
        }
    }
    schemas.0.iter().flat_map(|path| settings_named(home, path)).collect()
}

/// A server type or an engine.
struct Kind {
    name: String,
    doc: String,
    file: Option<&'static File>,
    settings: Vec<Setting>,
}

/// The rows of the table `TYPES` in this file.
fn kinds_in(table: &'static File) -> Vec<Kind> {
    let bare = |mut expression: &'static Expr| loop {
        match expression {
            Expr::Reference(it) => expression = &it.expr,
            Expr::MethodCall(it) => expression = &it.receiver,
            _ => break expression,
        }
    };
    let Some(Definition::Constant { value, .. }) = table.own("TYPES") else { unreachable!() };
    let Expr::Array(rows) = bare(value) else { unreachable!() };
    let kind = |row| {
        let Expr::Path(row) = bare(row) else { unreachable!() };
        let found = table.find(&segments(&row.path));
        let Some((file, Definition::Constant { doc, value })) = found else { unreachable!() };
        let (name, declared) = match bare(value) {
            Expr::Struct(it) => (member(it, "name").unwrap(), member(it, "settings").unwrap()),
            Expr::Call(call) if table.path.starts_with("search") => (&call.args[0], &*call.func),
            Expr::Call(call) => (&call.args[0], &call.args[1]),
            _ => unreachable!(),
        };
        let settings = declared_settings(file, declared);
        Kind { name: text_of(name).unwrap(), doc: doc.clone(), file: Some(file), settings }
    };
    rows.elems.iter().map(kind).collect()
}

fn server_types() -> Vec<Kind> {
    let mut kinds = kinds_in(file("backends/src/types.rs"));
    for kind in &mut kinds {
        let known = topi_backends::ServerType::named(&kind.name).unwrap();
        let names = Vec::from_iter(known.setting_names());
        kind.settings.retain(|it| names.contains(&&*it.name()));
        assert_eq!(Vec::from_iter(kind.settings.iter().map(|it| it.name())), names);
    }
    kinds
}

/// Takes those of `settings` that `Settings::misplaced` gives to particular types.
fn source_types(settings: &mut Vec<Setting>) -> Vec<Kind> {
    let home = settings[0].file;
    let (Some(Definition::Enum(types)), Some(Definition::Function(body))) =
        (home.own("Type"), home.own("Settings::misplaced"))
    else {
        unreachable!()
    };
    let scope = Scope::with_body(home, body);
    let Some((Expr::Array(rows), _)) = scope.local("settings") else { unreachable!() };
    struct Names(Scope, Vec<String>);
    impl Visit<'_> for Names {
        fn visit_ident(&mut self, name: &syn::Ident) {
            match self.0.local(&name.to_string()) {
                Some((given, _)) => self.visit_expr(given),
                None => self.1.push(name.to_string()),
            }
        }
    }
    let owners = |setting: &Setting| {
        let mut names = Names(scope, Vec::new());
        for row in &rows.elems {
            if let Expr::Tuple(row) = row
                && text_of(&row.elems[0]) == Some(setting.name())
            {
                names.visit_expr(&row.elems[2]);
            }
        }
        names.1
    };
    let kinds = Vec::from_iter(types.variants.iter().map(|variant| {
        let own = settings.iter().filter(|it| owners(it).contains(&variant.ident.to_string()));
        let (name, doc) = (word_of(types, variant), doc(&variant.attrs));
        Kind { name, doc, file: None, settings: own.copied().collect() }
    }));
    settings.retain(|it| owners(it).is_empty());
    kinds
}

fn parameter_rows() -> impl Iterator<Item = Row> {
    PARAMETERS.iter().map(|it| {
        let (meaning, stated) = parted(file("core/src/config/parameters.rs").doc_before(it.name));
        Row::new(it.name, &it.takes(), stated.unwrap_or("none"), &meaning)
    })
}

fn treatment_rows() -> Vec<Row> {
    let row = |it: &Treatment| {
        let meaning = file("display/src/treatment.rs").doc_before(it.name());
        Row::new(it.name(), "condition", &format!("`{}`", it.is_on_by_default()), meaning)
    };
    let mut rows = Vec::from_iter(Treatment::ALL.iter().map(row));
    rows.sort_by(|one, other| one.name.cmp(&other.name));
    rows
}

fn theme_rows() -> Vec<Row> {
    let Some(Definition::Enum(roles)) = file("core/src/config/theme.rs").own("Role") else {
        unreachable!()
    };
    let row = |(role, (_, [usual, ..])): (&syn::Variant, (_, [&str; 4]))| {
        Row::new(&word_of(roles, role), "style", &format!("`{usual:?}`"), &doc(&role.attrs))
    };
    roles.variants.iter().zip(BUILT_IN).map(row).collect()
}

impl Walk {
    /// Gives the section's index.
    fn open(&mut self, heading: String, about: String, place: &Place) -> usize {
        let (is_top, opening) = (!place.opening.trim().contains('\n'), place.opening.clone());
        self.sections.push(Section { heading, is_top, about, opening, ..Section::default() });
        self.sections.len() - 1
    }

    fn add_kinds(&mut self, parent: usize, label: &str, key: &str, kinds: Vec<Kind>, at: &Place) {
        let names = Vec::from_iter(kinds.iter().map(|it| it.name.clone()));
        let rows = &mut self.sections[parent].rows;
        if !rows.iter().any(|row| row.name == key) {
            let meaning =
                "This is the kind of server, which decides what further settings it takes.";
            rows.insert(0, Row::new(key, "", "required", meaning));
        }
        let row = rows.iter_mut().find(|row| row.name == key).unwrap();
        let links = names
            .iter()
            .map(|it| link(&quoted(std::slice::from_ref(it)), &format!("{label} {it}")));
        row.takes = Vec::from_iter(links).join(", ");
        row.choices = names.iter().map(|it| format!("{it:?}")).collect();
        for Kind { name, doc, file, settings } in kinds {
            let opening = format!("{}{key} = {name:?}\n", at.opening);
            let place =
                Place { path: at.path.clone(), opening, declared_in: file, kind: name.clone() };
            let index = self.open(format!("{label} `{name}`"), doc, &place);
            self.fill(index, settings, &place);
        }
    }

    fn fill(&mut self, index: usize, settings: Vec<Setting>, place: &Place) {
        for setting in settings {
            let shape = Shape::of_field(setting.file, setting.field);
            let path = format!("{}.{}", place.path, setting.name());
            let path = path.trim_start_matches('.');
            let (header, inner) = match &shape {
                Shape::List(item) => (format!("[[{path}]]"), &**item),
                Shape::Map(_, value) if matches!(**value, Shape::Table(..)) => {
                    (format!("[{path}.NAME]"), &**value)
                }
                other => (format!("[{path}]"), other),
            };
            let about = doc(&setting.field.attrs);
            let within = Place {
                path: header.trim_matches(['[', ']']).into(),
                opening: format!("{}{header}\n", place.opening),
                ..Place::default()
            };
            if let Shape::Table(_, owner) = inner
                && let Some(home) = self.described_elsewhere(owner, &header)
            {
                let noun = if header == format!("[{path}]") { "table" } else { "tables" };
                let takes = format!("{noun} like {}", link(&format!("`{home}`"), &home));
                self.sections[index].rows.push(Row::new(&setting.name(), &takes, "none", &about));
                continue;
            }
            let rows = match (path, inner) {
                ("theme", _) => theme_rows(),
                ("article.treat", _) => treatment_rows(),
                ("keys", _) | (_, Shape::Table(..)) => Vec::new(),
                _ => {
                    self.sections[index].rows.push(setting.row(&shape, place));
                    continue;
                }
            };
            self.sections[index].tables.push(header.clone());
            let own = self.open(format!("`{header}`"), about, &within);
            self.sections[own].rows = rows;
            if let Shape::Table(file, owner) = inner {
                self.described.push((owner, header));
                self.add_table(own, settings_of(file, owner), &within);
            }
        }
    }

    fn described_elsewhere(&self, owner: &Struct, header: &str) -> Option<String> {
        let earlier = self.described.iter().find(|it| std::ptr::eq(it.0, owner));
        let home = HOMES.iter().find(|it| it.0 == owner.name && it.1 != header);
        earlier.map(|it| it.1.clone()).or(home.map(|it| it.1.into()))
    }

    /// Some tables are read by more than one struct, or by hand.
    fn add_table(&mut self, index: usize, mut settings: Vec<Setting>, place: &Place) {
        match place.path.as_str() {
            "server.NAME" => {
                let common = settings_named(file("backends/src/config.rs"), &["Common".into()]);
                // The engines come last, so that the server types stay next to their table.
                let search = Vec::from_iter(settings.extract_if(.., |it| it.name() == "search"));
                self.fill(index, [common, settings].concat(), place);
                self.add_kinds(index, "Server type", "type", server_types(), place);
                self.fill(index, search, place);
            }
            "server.NAME.search" => {
                settings.retain(|it| it.name() != "table");
                self.fill(index, settings, place);
                let engines = kinds_in(file("search/src/engines/mod.rs"));
                self.add_kinds(index, "Engine", "engine", engines, place);
            }
            "source.NAME" => {
                let kinds = source_types(&mut settings);
                self.fill(index, settings, place);
                self.add_kinds(index, "Source type", "type", kinds, place);
            }
            "parameters" => {
                let meaning = doc(&settings[0].field.attrs);
                let groups = Row::new("groups", "group patterns", "required", &meaning);
                self.sections[index].rows = [groups].into_iter().chain(parameter_rows()).collect();
            }
            _ => self.fill(index, settings, place),
        }
    }
}

/// The first section stands for the file as a whole.
pub fn sections() -> Vec<Section> {
    let mut settings = settings_named(file("core/src/config/mod.rs"), &["Config".into()]);
    settings.sort_by_key(|it| it.name());
    let place = Place::default();
    let mut walk = Walk::default();
    let whole = walk.open(String::new(), String::new(), &place);
    walk.fill(whole, settings, &place);
    walk.sections
}

/// The first column of `NAMES` in `sort.rs`.
pub fn sort_keys() -> Vec<String> {
    let Some(Definition::Constant { value: Expr::Array(rows), .. }) =
        file("rules/src/sort.rs").own("NAMES")
    else {
        unreachable!()
    };
    let name = |row: &Expr| match row {
        Expr::Tuple(row) => text_of(&row.elems[0]).unwrap(),
        _ => unreachable!(),
    };
    rows.elems.iter().map(name).collect()
}

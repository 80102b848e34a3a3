//! The crates' source files, as far as settings need them: structs, enums and constants by name.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use syn::parse::ParseStream;
use syn::{
    Attribute, Expr, Field, ImplItem, Item, ItemEnum, Lit, LitStr, Meta, Stmt, Token, UseTree,
};

pub struct File {
    /// From `crates/` on.
    pub path: String,
    text: String,
    contents: OnceCell<Contents>,
}

#[derive(Default)]
struct Contents {
    /// An associated constant is called `Type::NAME`, and a method `Type::name`.
    definitions: BTreeMap<String, Definition>,
    /// For each name that is imported, the path before it.
    imports: BTreeMap<String, Vec<String>>,
    /// In calls of macros, the doc comment before each string.
    documented: Vec<(String, String)>,
}

pub enum Definition {
    Struct(Struct),
    Enum(ItemEnum),
    Constant { doc: String, value: Expr },
    Function(Vec<Stmt>),
    Alias(syn::Type),
}

pub struct Struct {
    pub name: String,
    pub attributes: Vec<Attribute>,
    pub fields: Vec<Field>,
}

thread_local! {
    static FILES: &'static [File] = {
        let (mut files, root) = (Vec::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("crates"));
        collect(&root, &root, &mut files);
        files.sort_by(|one, other| one.path.cmp(&other.path));
        files.leak()
    };
}

fn collect(root: &Path, folder: &Path, files: &mut Vec<File>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            collect(root, &path, files);
        } else if path.extension().is_some_and(|ending| ending == "rs") {
            files.push(File {
                path: path.strip_prefix(root).unwrap().to_str().unwrap().into(),
                text: fs::read_to_string(&path).unwrap(),
                contents: OnceCell::new(),
            });
        }
    }
}

pub fn file(path: &str) -> &'static File {
    let found = FILES.with(|&files| files.iter().find(|file| file.path == path));
    found.unwrap_or_else(|| panic!("crates/{path} is gone"))
}

pub fn segments(path: &syn::Path) -> Vec<String> {
    path.segments.iter().map(|segment| segment.ident.to_string()).collect()
}

pub fn text_of(expression: &Expr) -> Option<String> {
    let Expr::Lit(syn::ExprLit { lit: Lit::Str(text), .. }) = expression else { return None };
    Some(text.value())
}

/// The doc comment, on one line.
pub fn doc(attributes: &[Attribute]) -> String {
    let lines = attributes.iter().filter_map(|attribute| match &attribute.meta {
        Meta::NameValue(pair) if pair.path.is_ident("doc") => text_of(&pair.value),
        _ => None,
    });
    Vec::from_iter(lines.map(|line| line.trim().to_owned())).join(" ")
}

/// The value of `key` in `#[outer(key = "value")]`, which is empty for a bare key.
pub fn option(attributes: &[Attribute], outer: &str, key: &str) -> Option<String> {
    let mut found = None;
    for attribute in attributes.iter().filter(|it| it.path().is_ident(outer)) {
        let read = attribute.parse_nested_meta(|meta| {
            let has_value = meta.input.peek(Token![=]);
            let value =
                if has_value { meta.value()?.parse::<LitStr>()?.value() } else { "".into() };
            if segments(&meta.path).last().is_some_and(|name| name == key) {
                found = Some(value);
            }
            Ok(())
        });
        read.unwrap();
    }
    found
}

/// `summary_settings!` has each default beside its field.
fn fields_with_defaults(input: ParseStream) -> syn::Result<Vec<Field>> {
    Ok(input.parse_terminated(Field::parse_named, Token![,])?.into_iter().collect())
}

fn documented_strings(input: ParseStream) -> syn::Result<Vec<(String, String)>> {
    let (mut found, mut waiting) = (Vec::new(), None);
    while !input.is_empty() {
        if input.peek(Token![#]) {
            waiting = Some(doc(&Attribute::parse_outer(input)?));
        } else if input.peek(LitStr) {
            let name = input.parse::<LitStr>()?.value();
            found.extend(waiting.take().map(|doc| (name, doc)));
        } else {
            input.step(|cursor| Ok(((), cursor.token_tree().unwrap().1)))?;
        }
    }
    Ok(found)
}

impl Contents {
    fn import(&mut self, tree: &UseTree, before: &[String]) {
        match tree {
            UseTree::Path(it) => self.import(&it.tree, &[before, &[it.ident.to_string()]].concat()),
            UseTree::Group(group) => group.items.iter().for_each(|it| self.import(it, before)),
            UseTree::Name(it) => drop(self.imports.insert(it.ident.to_string(), before.into())),
            _ => {}
        }
    }

    fn add_members(&mut self, block: syn::ItemImpl) {
        let syn::Type::Path(owner) = *block.self_ty else { return };
        for member in block.items {
            let (name, definition) = match member {
                ImplItem::Const(it) => {
                    (it.ident, Definition::Constant { doc: doc(&it.attrs), value: it.expr })
                }
                ImplItem::Fn(it) => (it.sig.ident, Definition::Function(it.block.stmts)),
                _ => continue,
            };
            self.definitions.insert(format!("{}::{name}", segments(&owner.path)[0]), definition);
        }
    }

    fn add(&mut self, item: Item) {
        let (name, definition) = match item {
            Item::Use(it) => return self.import(&it.tree, &[]),
            Item::Impl(it) => return self.add_members(it),
            Item::Enum(it) => (it.ident.to_string(), Definition::Enum(it)),
            Item::Type(it) => (it.ident.to_string(), Definition::Alias(*it.ty)),
            Item::Fn(it) => (it.sig.ident.to_string(), Definition::Function(it.block.stmts)),
            Item::Static(it) => (
                it.ident.to_string(),
                Definition::Constant { doc: doc(&it.attrs), value: *it.expr },
            ),
            Item::Const(it) => {
                if let Expr::Macro(call) = &*it.expr {
                    self.documented.extend(call.mac.parse_body_with(documented_strings).unwrap());
                }
                (
                    it.ident.to_string(),
                    Definition::Constant { doc: doc(&it.attrs), value: *it.expr },
                )
            }
            Item::Struct(it) => {
                let (name, fields) = (it.ident.to_string(), it.fields.into_iter().collect());
                (name.clone(), Definition::Struct(Struct { name, attributes: it.attrs, fields }))
            }
            Item::Macro(it) if it.mac.path.is_ident("summary_settings") => {
                let fields = it.mac.parse_body_with(fields_with_defaults).unwrap();
                let declared = "#[derive(Deserialize)] #[serde(default)] struct SummaryConfig;";
                let attributes = syn::parse_str::<syn::ItemStruct>(declared).unwrap().attrs;
                let name = String::from("SummaryConfig");
                (name.clone(), Definition::Struct(Struct { name, attributes, fields }))
            }
            Item::Macro(it) if it.ident.is_none() => {
                let strings = it.mac.parse_body_with(documented_strings).unwrap_or_default();
                return self.documented.extend(strings);
            }
            _ => return,
        };
        self.definitions.insert(name, definition);
    }
}

impl File {
    fn contents(&self) -> &Contents {
        self.contents.get_or_init(|| {
            let mut contents = Contents::default();
            syn::parse_file(&self.text).unwrap().items.into_iter().for_each(|it| contents.add(it));
            contents
        })
    }

    pub fn own(&self, name: &str) -> Option<&Definition> {
        self.contents().definitions.get(name)
    }

    /// The doc comment before the string `name` in a call of a macro.
    pub fn doc_before(&self, name: &str) -> &str {
        self.contents().documented.iter().find(|it| it.0 == name).map_or("", |it| &it.1)
    }

    /// What `path` means in this file. Of several definitions, this takes the one whose place
    /// has most of the path's segments, and then the nearest.
    pub fn find(&'static self, path: &[String]) -> Option<(&'static File, &'static Definition)> {
        let (last, before) = path.split_last()?;
        let owner = before.last().filter(|it| it.starts_with(char::is_uppercase));
        let name = owner.map_or(last.clone(), |owner| format!("{owner}::{last}"));
        if let Some(own) = self.own(&name).filter(|_| before.is_empty() || owner.is_some()) {
            return Some((self, own));
        }
        let imported = self.contents().imports.get(&path[0]).map_or(&[][..], Vec::as_slice);
        // The root of a crate may pass on what another crate defines.
        if let [root] = imported
            && let Some(name) = root.strip_prefix("topi_")
        {
            return file(&format!("{name}/src/lib.rs")).find(path);
        }
        let hints =
            Vec::from_iter(imported.iter().chain(before).map(|it| it.trim_start_matches("topi_")));
        let closeness = |file: &&File| {
            let parts = || file.path.trim_end_matches(".rs").split('/');
            let shared = parts().zip(self.path.split('/')).take_while(|(a, b)| a == b).count();
            std::cmp::Reverse((parts().filter(|part| hints.contains(part)).count(), shared))
        };
        let mut files = FILES.with(|&files| Vec::from_iter(files));
        files.sort_by_cached_key(closeness);
        // Looking at the text first saves parsing most files.
        let mut mentioning = files.into_iter().filter(|file| file.text.contains(last.as_str()));
        mentioning.find_map(|file| Some((file, file.own(&name)?)))
    }
}

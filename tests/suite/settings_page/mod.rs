//! docs/settings.md, made from the settings' structs and their doc comments.
//! `UPDATE_DOCS=1 cargo test --test suite settings_md` writes it.
//!
//! The source is read here, and not by a derive, so that the program's build pays nothing.
//! A default is taken from the `Default` impl. Where it is decided later, the doc comment ends with
//! "Default: ...", in which `{CONSTANT}` stands for the value of a constant, and "; for `pop`, ..."
//! gives the default of one type or engine.

mod defaults;
mod page;
mod shape;
mod source;
mod tables;

use std::path::Path;
use std::sync::{Arc, LazyLock};

use topi_backends::{Environment, Opened};
use topi_core::config::Config;

use page::Section;

static SECTIONS: LazyLock<Vec<Section>> = LazyLock::new(tables::sections);

fn parse(text: &str) -> Result<Config, String> {
    Config::parse(text, Path::new("config.toml")).map_err(|error| error.to_string())
}

/// The TOML in a cell that holds nothing else.
fn literal(cell: &str) -> Option<&str> {
    let inner = cell.strip_prefix('`')?.strip_suffix('`')?;
    inner.parse::<toml::Value>().is_ok().then_some(inner)
}

/// The settings of a section, each with the default that the page gives, where that is a value.
fn defaults_of(heading: &str) -> String {
    let section = SECTIONS.iter().find(|it| it.heading == heading).unwrap();
    let line = |row: &page::Row| Some(format!("{} = {}\n", row.name, literal(&row.default)?));
    section.rows.iter().filter_map(line).collect()
}

#[test]
fn settings_md_is_what_the_source_says() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/settings.md");
    let page = page::markdown(&SECTIONS).unwrap();
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(path, &page).unwrap();
    }
    assert!(std::fs::read_to_string(path).unwrap() == page, "run this with UPDATE_DOCS=1");
}

#[test]
fn every_table_and_setting_is_described() {
    let mut lacking = Vec::new();
    for Section { heading, about, rows, .. } in &SECTIONS[1..] {
        let own = [(heading.clone(), about)];
        let rows = rows.iter().map(|row| (format!("{} in {heading}", row.name), &row.meaning));
        let is_sentence = |text: &str| text.ends_with('.') && !text.starts_with(' ');
        lacking.extend(own.into_iter().chain(rows).filter(|it| !is_sentence(it.1)).map(|it| it.0));
    }
    assert!(lacking.is_empty(), "these need a doc comment of whole sentences: {lacking:#?}");
    assert!(SECTIONS[0].rows.is_empty(), "the page has no place for a setting outside a table");
}

#[test]
fn every_default_and_choice_on_the_page_is_accepted() {
    let mut tried = 0;
    for Section { opening, rows, .. } in SECTIONS.iter() {
        for row in rows {
            for value in row.choices.iter().map(String::as_str).chain(literal(&row.default)) {
                let text = format!("{opening}{} = {value}\n", row.name);
                // A table with one setting may lack others that it must have.
                let is_incomplete = |it: &str| it.contains(" needs ") || it.contains("missing");
                if let Err(mistake) = parse(&text) {
                    assert!(is_incomplete(&mistake), "{mistake}\nin:\n{text}");
                }
                tried += 1;
            }
        }
    }
    assert!(tried > 400, "only {tried} values were tried");
}

/// The defaults of these are in doc comments, since the code decides them after reading the file.
#[test]
fn writing_out_the_stated_defaults_changes_nothing() {
    for (name, place) in [
        ("imap", "host = 'example.org'"),
        ("nntp", "host = 'example.org'"),
        ("jmap", "url = 'https://example.org'"),
    ] {
        let network = |more: &str| {
            let config = parse(&format!("[server.a]\ntype = '{name}'\n{place}\n{more}")).unwrap();
            let environment = Environment {
                name: "a",
                writable: false,
                data_folder: "data".into(),
                token_file: "token".into(),
                scratch: Path::new("scratch"),
                prompt: Arc::new(|_| None),
            };
            let Opened::Network(opened) = config.servers[0].open(&environment) else { panic!() };
            format!("{:?}", opened.config)
        };
        let stated = defaults_of(&format!("Server type `{name}`"));
        assert!(stated.contains("timeout = ") && stated.contains("window = "), "{stated}");
        assert_eq!(network(&stated), network(""));
    }

    let adaptive = |text: &str| {
        let adapt = Arc::unwrap_or_clone(parse(text).unwrap().score).adapt;
        (adapt.lines, adapt.words)
    };
    let stated = defaults_of("`[score.adapt]`");
    assert!(stated.contains("lines = ") && stated.contains("words = {"), "{stated}");
    assert_eq!(adaptive(&format!("[score.adapt]\n{stated}")), adaptive(""));
}

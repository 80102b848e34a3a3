//! The sections as Markdown.

use std::fmt::{self, Write};

use super::shape::quoted;
use super::tables::sort_keys;
use crate::manual::anchor;

#[derive(PartialEq)]
pub struct Row {
    pub name: String,
    pub takes: String,
    pub default: String,
    pub meaning: String,
    /// Each word that it may be, in TOML.
    pub choices: Vec<String>,
}

#[derive(Default)]
pub struct Section {
    pub heading: String,
    pub is_top: bool,
    pub about: String,
    /// The lines of TOML after which its settings can be written.
    pub opening: String,
    pub rows: Vec<Row>,
    /// The headers of the tables inside it that have sections of their own.
    pub tables: Vec<String>,
}

const INTRODUCTION: &str = r#"# Settings

This page lists every setting of `config.toml`, and is generated from the source code.
[Configuration](configuration.md) says where that file is and how it is read. In a table's header, `NAME` stands for a
name that you choose, and double brackets mean that the table may be repeated.
"#;

const VALUES: &str = r#"
## Kinds of value

Besides TOML's booleans, integers, numbers, strings, lists and tables, settings take these values.

| Kind | How it is written |
|---|---|
| path | A string. A relative path starts from the folder of `config.toml`, and `~` is your home. |
| command | A program and its arguments as a list of strings, such as `["pass", "show", "work"]`. No shell sees it. |
| group patterns | A list of globs or `/regexps/`, which match a group's name with or without its server. |
| regexp | A string in the syntax of Rust's [regex](https://docs.rs/regex) crate. |
| Emacs regexp | A string in Emacs' syntax, as Gnus has it. |
| query | A string in the [search language](search.md). |
| line format | A string with `%` fields, as [Line formats](formats.md) describes. |
| style | A string of attributes and colours, such as `"bold red on 236"`, as [The screen](screen.md) describes. |
| layout | A string that divides [the screen](screen.md), such as `"(vertical 1.0 (summary 0.25) (article 1.0))"`. |
| condition | `true`, `false`, or one of the conditions that [The article](article.md) describes. |
| duration | A number of days, which may have a fraction, or `"immediate"` or `"never"`. |
| style value | A string, `{ file = "PATH" }`, or `{ function = "NAME" }` for a Lua function. |
"#;

impl Row {
    pub fn new(name: &str, takes: &str, default: &str, meaning: &str) -> Self {
        let [name, takes, default, meaning] = [name, takes, default, meaning].map(String::from);
        Self { name, takes, default, meaning, choices: Vec::new() }
    }
}

pub fn link(text: &str, heading: &str) -> String {
    format!("[{text}](#{})", anchor(&format!("# {heading}")).unwrap())
}

fn links(headers: &[String]) -> String {
    Vec::from_iter(headers.iter().map(|it| link(&format!("`{it}`"), it))).join(", ")
}

pub fn markdown(sections: &[Section]) -> Result<String, fmt::Error> {
    let (whole, sections) = sections.split_first().unwrap();
    let mut page = format!("{INTRODUCTION}\nThe tables are {}.\n{VALUES}", links(&whole.tables));
    writeln!(page, "| sort keys | One of {}, or a list of them. |", quoted(&sort_keys()))?;
    for (index, Section { heading, is_top, about, rows, tables, .. }) in sections.iter().enumerate()
    {
        writeln!(page, "\n{} {heading}\n\n{about}", if *is_top { "##" } else { "###" })?;
        let twin = sections[..index].iter().find(|it| rows.len() > 2 && it.rows == *rows);
        if let Some(Section { heading, .. }) = twin {
            writeln!(
                page,
                "It takes the same settings as {}.",
                link(&heading.to_lowercase(), heading)
            )?;
        } else if !rows.is_empty() {
            writeln!(page, "\n| Setting | Takes | Default | Meaning |\n|---|---|---|---|")?;
            for Row { name, takes, default, meaning, .. } in rows {
                let cells = [takes, default, meaning].map(|cell| cell.replace('|', "\\|"));
                writeln!(page, "| `{name}` | {} |", cells.join(" | "))?;
            }
        }
        if !tables.is_empty() {
            writeln!(page, "\nFurther settings are in {}.", links(tables))?;
        }
    }
    Ok(page)
}

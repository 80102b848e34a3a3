//! `[screen.layout]`: how the screen is divided, in the notation of Gnus' window configurations.

use std::str::FromStr;

use serde::Deserialize;
use topi_lisp::{Sexp, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Window {
    Group,
    /// The sidebar of accounts and their folders.
    Folders,
    Summary,
    Tree,
    Article,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Size {
    /// Lines or columns.
    Cells(u16),
    Share(f64),
    Rest,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    Window(Window),
    Stacked(Vec<Split>),
    SideBySide(Vec<Split>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Split {
    pub size: Size,
    pub content: Content,
}

#[derive(Debug, thiserror::Error)]
pub enum SplitError {
    #[error(transparent)]
    Syntax(#[from] topi_lisp::Error),
    #[error("{form} should be like (summary 0.25)")]
    Malformed { form: String },
    #[error("{form} is no size: a fraction, a number of cells, or 1.0 for the rest")]
    BadSize { form: String },
    #[error("just one part of each {direction} split has the size 1.0")]
    NoSingleRest { direction: String },
    #[error(
        "\"{name}\" is none of vertical, horizontal, group, folders, summary, tree and article"
    )]
    UnknownWindow { name: String },
}

impl Split {
    pub fn has(&self, window: Window) -> bool {
        match &self.content {
            Content::Window(own) => *own == window,
            Content::Stacked(parts) | Content::SideBySide(parts) => {
                parts.iter().any(|part| part.has(window))
            }
        }
    }

    fn read(form: &Sexp) -> Result<Self, SplitError> {
        let Some((name, [size, rest @ ..])) = form.as_call() else {
            return Err(SplitError::Malformed { form: form.excerpt() });
        };
        let size = match size.value {
            Value::Float(1.0) => Size::Rest,
            Value::Float(share @ 0.0..1.0) => Size::Share(share),
            Value::Integer(cells @ 1..=9999) => Size::Cells(cells as u16),
            _ => return Err(SplitError::BadSize { form: size.excerpt() }),
        };
        let parts = || -> Result<Vec<Self>, SplitError> {
            let parts: Vec<Self> = rest.iter().map(Self::read).collect::<Result<_, _>>()?;
            if parts.iter().filter(|part| part.size == Size::Rest).count() != 1 {
                return Err(SplitError::NoSingleRest { direction: name.into() });
            }
            Ok(parts)
        };
        let content = match name {
            "vertical" => Content::Stacked(parts()?),
            "horizontal" => Content::SideBySide(parts()?),
            "group" => Content::Window(Window::Group),
            "folders" => Content::Window(Window::Folders),
            "summary" => Content::Window(Window::Summary),
            "tree" => Content::Window(Window::Tree),
            "article" => Content::Window(Window::Article),
            _ => return Err(SplitError::UnknownWindow { name: name.into() }),
        };
        Ok(Self { size, content })
    }
}

impl FromStr for Split {
    type Err = SplitError;

    fn from_str(text: &str) -> Result<Self, SplitError> {
        Self::read(&topi_lisp::read(text)?)
    }
}

fn with<'de, D: serde::Deserializer<'de>>(
    deserializer: D,
    window: Window,
    name: &str,
) -> Result<Split, D::Error> {
    let split: Split = super::parsed(deserializer)?;
    if !split.has(window) {
        return Err(serde::de::Error::custom(format!("this layout needs ({name} SIZE)")));
    }
    Ok(split)
}

fn with_summary<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Split, D::Error> {
    with(deserializer, Window::Summary, "summary")
}

fn with_article<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Split, D::Error> {
    with(deserializer, Window::Article, "article")
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Layouts {
    /// These are the windows while no article is shown.
    #[serde(deserialize_with = "with_summary")]
    pub summary: Split,
    /// These are the windows while an article is shown on a narrow screen.
    #[serde(deserialize_with = "with_article")]
    pub article: Split,
    /// These are the windows while an article is shown on a screen of at least `wide-from` columns.
    #[serde(deserialize_with = "with_article")]
    pub wide_article: Split,
}

impl Default for Layouts {
    fn default() -> Self {
        let built_in = |text: &str| text.parse().expect("built-in layouts are well formed");
        Self {
            summary: built_in("(summary 1.0)"),
            article: built_in("(vertical 1.0 (summary 0.25) (tree 0.25) (article 1.0))"),
            wide_article: built_in(
                "(horizontal 1.0 (vertical 0.48 (summary 1.0) (tree 0.25)) (article 1.0))",
            ),
        }
    }
}

//! Posting styles: who the user is, and what every message starts with, where.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use regex::Regex;
use serde_json::{Value, json};
use topi_compose::{Draft, addresses};
use topi_mime::Message;
use topi_mirror::{Error, Result, Task};
use topi_model::GroupName;
use topi_model::mail::{Mailbox, header_name};
use topi_system::paths::expand_home;
use topi_system::text_file;

use crate::config::ConfigFolder;
use crate::config::compose::{PostingStyle, StyleValue};
use crate::services::identities::{Identities, UnknownAddress};
use crate::services::layout::LayoutStore;
use crate::services::scripts::Scripts;

#[derive(Debug, thiserror::Error)]
pub(crate) enum StyleError {
    #[error("a posting style has \"{name}\" for the name of a header")]
    BadHeaderName { name: String },
    #[error("the posting-style of {group}: {source}")]
    BadParameter { group: GroupName, source: Box<dyn std::error::Error + Send + Sync> },
}

impl From<StyleError> for Error {
    fn from(error: StyleError) -> Self {
        Self::usage(error)
    }
}

/// What styles are matched against.
#[derive(Clone, Copy, Default)]
pub(crate) struct StyleContext<'a> {
    pub group: Option<&'a GroupName>,
    /// The server in which the message is begun.
    pub server: Option<&'a str>,
    /// The article that is answered, forwarded or otherwise the reason for writing.
    pub about: Option<&'a Message>,
    pub answered: Option<&'a Message>,
    pub is_news: bool,
}

/// What all the matching styles add up to.
#[derive(Default)]
pub(crate) struct Style {
    pub from: Mailbox,
    /// Why `from` has no address, if the user can give one.
    pub unknown: Option<UnknownAddress>,
    pub signature: String,
    pub body: String,
    /// An empty value takes a header away.
    pub headers: Vec<(String, String)>,
}

impl Style {
    pub fn set_headers(&self, draft: &mut Draft) {
        if draft.get("From").is_none() {
            let from = if self.from.address.is_empty() {
                String::new()
            } else {
                addresses::format_mailbox(&self.from)
            };
            draft.remove("From");
            draft.headers.insert(0, ("From".into(), String::new()));
            draft.set("From", &from);
        }
        for (name, value) in &self.headers {
            draft.set_or_remove(name, value);
        }
    }

    /// Leaves an empty line to write on, above the signature.
    pub fn complete_text(&self, draft: &mut Draft) {
        for text in [std::mem::take(&mut draft.body), self.body.clone()] {
            draft.body.extend([
                text.as_str(),
                if text.is_empty() || text.ends_with('\n') { "" } else { "\n" },
            ]);
        }
        let signature = self.signature.trim_start_matches("-- \n").trim_end();
        if !signature.is_empty() {
            draft.body += &format!("\n-- \n{signature}\n");
        }
    }
}

/// The whole match and its groups, for `\0` to `\9`.
fn captured(pattern: &Regex, text: &str) -> Option<Vec<String>> {
    let captures = pattern.captures(text)?;
    Some(captures.iter().map(|it| it.map_or("", |it| it.as_str()).into()).collect())
}

fn substituted(text: &str, captures: &[String]) -> String {
    let mut pieces = text.split('\\');
    let mut result = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let digit = piece.chars().next().and_then(|c| c.to_digit(10));
        match digit.and_then(|digit| captures.get(digit as usize)) {
            Some(capture) => result.extend([capture, &piece[1..]]),
            None => result.extend(["\\", piece]),
        }
    }
    result
}

/// The captures of the style's last pattern, or `None` unless every condition holds.
fn matched(style: &PostingStyle, context: &StyleContext) -> Option<Vec<String>> {
    let mut captures = Vec::new();
    if !style.groups.is_empty() {
        let group = context.group?;
        let in_name = |pattern| {
            captured(pattern, &group.name).or_else(|| captured(pattern, &group.to_string()))
        };
        captures = style.groups.iter().find_map(in_name)?;
    }
    for (name, pattern) in &style.answering {
        captures =
            context.answered?.head().texts(name).find_map(|text| captured(&pattern.0, &text))?;
    }
    style.news.is_none_or(|news| news == context.is_news).then_some(captures)
}

/// Applies the identity and the posting styles.
pub struct Styles {
    pub(crate) settings: Arc<Vec<PostingStyle>>,
    pub(crate) identities: Arc<Identities>,
    pub(crate) config_folder: ConfigFolder,
    pub(crate) layout: Arc<LayoutStore>,
    pub(crate) scripts: Arc<Scripts>,
}

impl Styles {
    pub(crate) fn context_value(&self, context: &StyleContext) -> Value {
        json!({
            "group": context.group.map(GroupName::to_string),
            "news": context.is_news,
            "answered": context.answered.map(|message| self.scripts.message_value(message)),
        })
    }

    fn style_file(&self, path: &Path) -> Result<String> {
        let path = self.config_folder.path(path);
        let text = text_file::read(&path).map_err(|source| Error::Read { path, source })?;
        Ok(text.replace("\r\n", "\n"))
    }

    /// The identity, with the name and address of the account.
    fn plain_style(&self, context: &StyleContext) -> Result<Style> {
        let identity = &self.identities.settings;
        let sender =
            self.identities.sender(context.server, context.about.map(Message::head).as_ref());
        let (from, unknown) = match sender {
            Ok(from) => (from, None),
            Err(unknown) => {
                (Mailbox { name: identity.name.clone(), address: String::new() }, Some(unknown))
            }
        };
        let customary = Some(expand_home(Path::new("~/.signature"))).filter(|path| path.is_file());
        let file: Option<PathBuf> = identity.signature_file.clone().or(customary);
        let signature = match (&identity.signature, file) {
            (None, Some(path)) => self.style_file(&path)?,
            (text, _) => text.clone().unwrap_or_default(),
        };
        Ok(Style {
            from,
            unknown,
            signature,
            body: String::new(),
            headers: vec![("Organization".into(), identity.organization.clone())],
        })
    }

    fn apply_style(
        &self,
        rule: &PostingStyle,
        context: &StyleContext,
        style: &mut Style,
        task: &Task,
    ) -> Result<()> {
        let Some(captures) = matched(rule, context) else { return Ok(()) };
        let call = |function: &str| {
            self.scripts.call_function(function, &[self.context_value(context)], task)
        };
        if let Some(function) = &rule.function
            && matches!(call(function)?, Value::Null | Value::Bool(false))
        {
            return Ok(());
        }
        let text = |value: &StyleValue| match value {
            StyleValue::Text(text) => Ok(substituted(text, &captures)),
            StyleValue::File { file } => self.style_file(file),
            StyleValue::Function { function } => {
                Ok(call(function)?.as_str().unwrap_or_default().to_owned())
            }
        };
        let in_file = |path: &Option<PathBuf>| path.clone().map(|file| StyleValue::File { file });
        for (value, attribute) in [
            (&rule.name, &mut style.from.name),
            (&rule.address, &mut style.from.address),
            (&rule.signature.clone().or(in_file(&rule.signature_file)), &mut style.signature),
            (&rule.body, &mut style.body),
        ] {
            if let Some(value) = value {
                *attribute = text(value)?;
            }
        }
        let face = in_file(&rule.x_face_file);
        let named = [("Organization", rule.organization.as_ref()), ("X-Face", face.as_ref())];
        let others = rule.headers.iter().map(|(name, value)| (name.as_str(), Some(value)));
        for (name, value) in named.into_iter().chain(others) {
            if header_name(format!("{name}:").as_bytes()) != Some(name) {
                return Err(StyleError::BadHeaderName { name: name.into() }.into());
            }
            if let Some(value) = value {
                style.headers.push((name.to_owned(), text(value)?));
            }
        }
        Ok(())
    }

    /// Every style that matches, in order, and last the group's own.
    pub(crate) fn style(&self, context: &StyleContext, task: &Task) -> Result<Style> {
        let mut style = self.plain_style(context)?;
        for rule in self.settings.iter() {
            self.apply_style(rule, context, &mut style, task)?;
        }
        if let Some(group) = context.group
            && let Some(value) = self.layout.parameters(group).get("posting-style")
        {
            let rule = PostingStyle::from_value(value).map_err(|problem| {
                StyleError::BadParameter { group: group.clone(), source: problem.into() }
            })?;
            self.apply_style(&rule, context, &mut style, task)?;
        }
        style.unknown.take_if(|_| !style.from.address.is_empty());
        Ok(style)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::services::fixture::Fixture;

    fn style_in(group: &str, rule: &str) -> Result<Style> {
        let identity = "[identity]\naddress = 'me@example.org'\nsignature = 'Me'";
        let fixture = Fixture::new(&format!("{identity}\n[[posting-style]]\n{rule}"));
        let config = &fixture.config;
        let scripts = fixture.scripts();
        let styles = service!(Styles {
            settings: config.posting_style.clone(),
            identities: fixture.identities(),
            config_folder: config.folder.clone(),
            layout: fixture.layout(),
            scripts,
        });
        let group = GroupName::new("mail", group);
        styles.style(
            &StyleContext { group: Some(&group), ..StyleContext::default() },
            &Task::default(),
        )
    }

    #[test]
    fn a_style_applies_in_its_groups_with_what_its_pattern_captured() {
        let rule = r"groups = ['/^list-(.*)/']
            address = 'me+\1@example.org'";
        assert_eq!(style_in("list-rust", rule).unwrap().from.address, "me+rust@example.org");
        assert_eq!(style_in("INBOX", rule).unwrap().from.address, "me@example.org");
    }
}

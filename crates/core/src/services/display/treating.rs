//! Which treatments an article gets, and its text after them.

use std::collections::BTreeMap;

use regex::Regex;
use serde_json::json;
use topi_display::headers::{self, GroupContext};
use topi_display::links::{self, Link, LinkContext};
use topi_display::washing::{strip_signature, wash};
use topi_display::{Treatment, Treatments, codes, dates};
use topi_mime::{Message, Part};
use topi_mirror::{Error, Result, Task};
use topi_model::mail::{Charset, Mailbox, charset, transfer};
use topi_model::{GroupId, GroupName};
use topi_query::names_group;
use topi_rules::subject::without_list_identifiers;

use super::Renderer;
use crate::config::article::{Condition, LinkTarget};
use crate::config::parameters::{Parameters, conditions};
use crate::config::{ArticleConfig, Pattern};

/// Other types, such as source code, are treated only where a condition asks for it.
const PROSE_TYPES: [&str; 5] =
    ["text/plain", "text/html", "text/x-verbatim", "text/x-patch", "text/x-diff"];

#[derive(Debug, thiserror::Error)]
pub(crate) enum TreatmentError {
    #[error("set translate-command under [article] first")]
    NoTranslateCommand,
}

impl From<TreatmentError> for Error {
    fn from(error: TreatmentError) -> Self {
        Self::usage(error)
    }
}

/// What is being treated.
#[derive(Clone, Copy)]
pub enum TreatedPart<'a> {
    Head,
    Part { mime_type: &'a str, size: usize, is_first: bool, is_last: bool },
}

pub struct Treater<'a> {
    renderer: &'a Renderer,
    pub config: &'a ArticleConfig,
    pub task: &'a Task,
    pub message: &'a Message,
    group: Option<GroupName>,
    parameters: Parameters,
    of_group: BTreeMap<Treatment, Condition>,
    /// What the user has switched on and off for this article.
    switched: &'a BTreeMap<Treatment, bool>,
    pub highlighted_words: Vec<Regex>,
}

impl<'a> Treater<'a> {
    pub fn new(
        renderer: &'a Renderer,
        group: GroupId,
        message: &'a Message,
        switched: &'a BTreeMap<Treatment, bool>,
        task: &'a Task,
    ) -> Self {
        let group = renderer.mirror.known_group(group).ok().map(|group| group.name);
        let parameters =
            group.as_ref().map(|group| renderer.layout.parameters(group)).unwrap_or_default();
        let of_group = parameters.get("treat").map(conditions).transpose();
        let of_group = of_group.inspect_err(|problem| task.tell("treat", problem));
        let mut treating = Self {
            renderer,
            config: &renderer.settings,
            task,
            message,
            group,
            of_group: of_group.ok().flatten().unwrap_or_default(),
            parameters,
            switched,
            highlighted_words: Vec::new(),
        };
        treating.highlighted_words = treating.patterns("highlight-words");
        treating
    }

    fn pattern(&self, parameter: &str, text: &str) -> Option<Regex> {
        let parsed = text.parse::<Pattern>().inspect_err(|it| self.task.tell(parameter, it));
        parsed.ok().map(|pattern| pattern.0)
    }

    fn patterns(&self, parameter: &str) -> Vec<Regex> {
        let texts = self.parameters.texts(parameter);
        texts.iter().filter_map(|text| self.pattern(parameter, text)).collect()
    }

    /// Whether the user has just asked for a treatment, rather than having it by a setting.
    pub fn is_asked_for(&self, treatment: Treatment) -> bool {
        self.switched.get(&treatment) == Some(&true)
    }

    pub fn treatments(&self, place: TreatedPart) -> Treatments {
        let is_prose = match place {
            TreatedPart::Head => true,
            TreatedPart::Part { mime_type, .. } => {
                !mime_type.starts_with("text/") || PROSE_TYPES.contains(&mime_type)
            }
        };
        let applies = |treatment: &Treatment| {
            let suits = is_prose || *treatment == Treatment::Buttonize;
            let condition = self.of_group.get(treatment).or(self.config.treat.get(treatment));
            let by_settings = || match condition {
                Some(condition) => {
                    (suits || condition.is_expression()) && self.holds(condition, place)
                }
                None => suits && treatment.is_on_by_default(),
            };
            self.switched.get(treatment).copied().unwrap_or_else(by_settings)
        };
        let is_head = matches!(place, TreatedPart::Head);
        Treatment::ALL
            .iter()
            .copied()
            .filter(|it| it.is_for_head() == is_head)
            .filter(applies)
            .collect()
    }

    fn holds(&self, condition: &Condition, place: TreatedPart) -> bool {
        match (condition, place) {
            (Condition::Always(is_on), _) => *is_on,
            (Condition::Head, TreatedPart::Head) => true,
            (Condition::First, TreatedPart::Part { is_first, .. }) => is_first,
            (Condition::Last, TreatedPart::Part { is_last, .. }) => is_last,
            (Condition::ShorterThan(most), TreatedPart::Part { size, .. }) => (size as u64) < *most,
            (Condition::Type(pattern), TreatedPart::Part { mime_type, .. }) => {
                pattern.0.is_match(mime_type)
            }
            (Condition::Groups(patterns), _) => {
                self.group.iter().any(|group| patterns.iter().any(|it| names_group(it, group)))
            }
            (Condition::Function(name), _) => self.asks(
                name,
                &[self.renderer.scripts.message_value(self.message), self.describe(place)],
            ),
            (Condition::All(conditions), _) => conditions.iter().all(|it| self.holds(it, place)),
            (Condition::Any(conditions), _) => conditions.iter().any(|it| self.holds(it, place)),
            (Condition::Not(condition), _) => !self.holds(condition, place),
            _ => false,
        }
    }

    /// Whether a Lua function says yes.
    fn asks(&self, function: &str, arguments: &[serde_json::Value]) -> bool {
        let answer = self.renderer.scripts.call_function(function, arguments, self.task);
        let answer = answer.inspect_err(|error| self.task.tell(function, error));
        answer.is_ok_and(|answer| !answer.is_null() && answer != false)
    }

    /// What is being treated, as Lua sees it.
    fn describe(&self, place: TreatedPart) -> serde_json::Value {
        let group = self.group.as_ref().map(GroupName::to_string);
        match place {
            TreatedPart::Head => json!({ "group": group, "type": "head" }),
            TreatedPart::Part { mime_type, size, .. } => {
                json!({ "group": group, "type": mime_type, "size": size })
            }
        }
    }

    /// Names and values, each one printable line. `dates` are the forms of the Date header.
    pub fn headers(
        &self,
        head: &topi_model::mail::Head,
        treatments: Treatments,
        dates: &[dates::DateForm],
    ) -> Vec<(String, String)> {
        let now = jiff::ZonedDateTime::now();
        let ignored = Vec::from_iter(self.config.ignored_headers.iter().map(|it| it.0.clone()));
        let mut all = if treatments.has(Treatment::HideHeaders) {
            headers::visible(head, &self.config.headers, &ignored)
        } else {
            head.all()
        };
        if treatments.has(Treatment::HideBoringHeaders) {
            let known = GroupContext {
                group: self.group.as_ref().map_or("", |group| &group.name),
                to_address: self.parameters.text("to-address"),
                to_list: self.parameters.text("to-list"),
                now: now.timestamp().as_second(),
            };
            headers::drop_boring(&mut all, &self.config.boring_headers, head, &known);
        }
        if treatments.has(Treatment::HideHeaders) {
            crate::services::contacts::add_original_author(&mut all, head);
        }
        let mut shown = Vec::new();
        for (name, value) in all {
            let values = match &*name.to_ascii_lowercase() {
                "date" => {
                    let format = &self.config.date_format;
                    dates.iter().map(|&form| dates::in_form(&value, form, format, &now)).collect()
                }
                "subject" if treatments.has(Treatment::StripListIdentifiers) => {
                    let mut tags = self.patterns("list-identifier");
                    tags.extend(self.config.list_identifiers.iter().map(|it| it.0.clone()));
                    vec![without_list_identifiers(&value, &tags)]
                }
                "newsgroups" | "followup-to" if treatments.has(Treatment::FoldNewsgroups) => {
                    vec![Vec::from_iter(value.split(',').map(str::trim)).join(", ")]
                }
                _ if treatments.has(Treatment::Idna) => vec![codes::from_idna(&value)],
                _ => vec![value],
            };
            let line = |value: String| (name.clone(), topi_model::text::safe_line(&value).into());
            shown.extend(values.into_iter().map(line));
        }
        shown
    }

    /// The text of a part, in `charset` if the user has named one.
    pub fn decoded(&self, part: Part, charset: Option<&str>, treatments: Treatments) -> String {
        let decode = |bytes: Vec<u8>| {
            let label = charset.or(part.parameter("charset"));
            let fallback = self.parameters.text("charset").and_then(Charset::from_label);
            charset::decode(&bytes, label, fallback).replace("\r\n", "\n")
        };
        let text = if treatments.has(Treatment::Base64) {
            decode(transfer::base64_body(&part.content()))
        } else if treatments.has(Treatment::QuotedPrintable) {
            decode(transfer::quoted_printable(&part.content()))
        } else if charset.is_some() {
            part.text_in(charset)
        } else {
            part.text()
        };
        if treatments.has(Treatment::Hz) { codes::from_hz(&text) } else { text }
    }

    pub fn washed(&self, mut text: String, place: TreatedPart, treatments: Treatments) -> String {
        if treatments.has(Treatment::StripBanner) {
            text = self.without_banner(text);
        }
        if treatments.has(Treatment::Translate) {
            match self.translated(&text) {
                Ok(translated) => text = translated,
                Err(error) => self.task.tell("translating", error),
            }
        }
        let arguments = || {
            vec![
                json!(text),
                self.renderer.scripts.message_value(self.message),
                self.describe(place),
            ]
        };
        let results = self.renderer.scripts.run_hook("wash", arguments, self.task);
        wash(results.iter().rev().find_map(|it| it.as_str()).map_or(text, String::from), treatments)
    }

    fn translated(&self, text: &str) -> Result<String> {
        let words =
            self.config.translate_command.as_ref().ok_or(TreatmentError::NoTranslateCommand)?;
        self.renderer.programs.run_filter(
            self.renderer.config_folder.command(words),
            text.as_bytes(),
            self.task,
        )
    }

    fn without_banner(&self, text: String) -> String {
        let of_sender = || {
            let sender = Mailbox::parse_author(&self.message.head().address_text("from")).address;
            let rule = self.config.address_banners.iter().find(|rule| rule.0.0.is_match(&sender));
            rule.map(|(_, banner)| &**banner)
        };
        match self.parameters.text("banner").or_else(of_sender) {
            None => text,
            Some("signature") => strip_signature(&text),
            Some(banner) => {
                let named = self.config.banners.get(banner).map(|pattern| pattern.0.clone());
                match named.or_else(|| self.pattern("banner", banner)) {
                    Some(pattern) => pattern.replace_all(&text, "").into(),
                    None => text,
                }
            }
        }
    }

    /// Whether these lines, which follow `-- `, are within `signature-limit`.
    pub fn is_signature(&self, lines: &[&str]) -> bool {
        let (limit, text) = (&self.config.signature_limit, lines.join("\n"));
        limit.lines.is_none_or(|most| lines.len() <= most)
            && limit.characters.is_none_or(|most| text.chars().count() <= most)
            && limit.regexp.as_ref().is_none_or(|pattern| !pattern.0.is_match(&text))
            && limit.function.as_ref().is_none_or(|name| self.asks(name, &[json!(text)]))
    }

    /// The links in a line of the body or of a `header`, in order. The user's rules come first.
    pub fn links(&self, line: &str, header: Option<&str>) -> Vec<(std::ops::Range<usize>, Link)> {
        let mut found = Vec::new();
        let rules = self.config.link.iter().filter(|rule| match (&rule.header, header) {
            (Some(pattern), Some(name)) => pattern.0.is_match(name),
            (pattern, name) => pattern.is_none() && name.is_none(),
        });
        for rule in rules {
            found.extend(rule.regexp.0.captures_iter(line).filter_map(|groups| {
                let link = match &rule.target {
                    LinkTarget::Url(template) => {
                        let mut url = String::new();
                        groups.expand(template, &mut url);
                        Link::from_url(&url)?
                    }
                    LinkTarget::Function(name) => {
                        let texts = groups.iter().map(|it| it.map_or("", |it| it.as_str()).into());
                        Link::Function(name.clone(), texts.collect())
                    }
                };
                Some((groups.get(0).filter(|all| !all.is_empty())?.range(), link))
            }));
        }
        let built_in = links::find(line, header.map_or(LinkContext::Body, LinkContext::of_header));
        found.extend(
            built_in.into_iter().filter(|(_, link)| self.config.links.contains(&link.kind())),
        );
        found.sort_by_key(|(range, _)| range.start);
        found.dedup_by(|next, kept| next.0.start < kept.0.end);
        found
    }
}

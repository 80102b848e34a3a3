//! The parts of an article in order, with their buttons and seals.

use ratatui::style::Modifier;
use topi_core::services::display::TreatedPart;
use topi_core::services::pictures::remote_images;
use topi_core::services::viewers::type_of_name;
use topi_display::calendar::{Answer, Calendar};
use topi_display::mailcap::covers;
use topi_display::{Treatment, Treatments};
use topi_mime::html::{self, Form};
use topi_mime::{Choice, Part, Section};
use topi_model::text::{safe_line, short_size};

use super::body::Body;
use super::html::Markup;
use super::layout::{Layout, Text, Wrapping};
use super::{Action, Gutter, PartView};
use crate::theme;

const IMAGE_TYPES: [&str; 4] = ["image/png", "image/jpeg", "image/jpg", "image/gif"];
const CALENDAR_TYPES: [&str; 2] = ["text/calendar", "application/ics"];
const EXTERNAL_TYPE: &str = "message/external-body";
/// More or larger images would make the article slow to appear, so they wait to be asked for.
const MAX_UNASKED_IMAGES: usize = 10;
const MAX_UNASKED_IMAGE_BYTES: u64 = 1 << 20;

/// The type that a part is shown as.
fn type_of(part: Part, view: &PartView) -> String {
    match (&view.mime_type, part.mime_type()) {
        (Some(chosen), _) => chosen.clone(),
        (None, "application/octet-stream") => type_of_name(&part.file_name().unwrap_or_default()),
        (None, declared) => declared.into(),
    }
}

/// Whether topi can show the part by itself.
pub fn can_show(part: Part, view: &PartView) -> bool {
    let mime_type = type_of(part, view);
    let is_known = |types: &[&str]| types.contains(&&*mime_type);
    view.text.is_some()
        || mime_type.starts_with("text/")
        || (view.mime_type.is_none() && (part.is_text() || part.is_enclosure()))
        || is_known(&IMAGE_TYPES)
        || is_known(&CALENDAR_TYPES)
        || mime_type == EXTERNAL_TYPE
}

fn is_among(types: &[String], part: Part) -> bool {
    types.iter().any(|pattern| covers(pattern, part.mime_type()))
}

impl Layout<'_> {
    pub fn push_parts(&mut self) {
        let (message, config) = (self.treating.message, self.treating.config);
        let choice = Choice { preferred: &config.preferred_alternatives, turns: self.wash.turns };
        let sections = message.sections_by(&choice);
        let other_form = sections.iter().find_map(|(number, section)| match section {
            Section::Alternative(part) => Some((*number, *part)),
            _ => None,
        });
        let is_text = |(_, section): &&(usize, Section)| matches!(section, Section::Text(_));
        let ends = [sections.iter().find(is_text), sections.iter().rfind(is_text)];
        let [first, last] = ends.map(|end| end.map(|(number, _)| *number));
        let mut hidden_up_to = 0;
        for ((number, section), part) in sections.into_iter().zip(message.parts()) {
            self.push_seals(number);
            let is_ignored = is_among(&config.ignored_types, part)
                || (part.mime_type().ends_with("-signature") && !message.seals.is_empty());
            let view = self.wash.parts.get(&number);
            if number <= hidden_up_to || (is_ignored && view.is_none() && !self.wash.all_buttons) {
                continue;
            }
            let has_button =
                view.is_some() || self.wash.all_buttons || is_among(&config.buttonized_types, part);
            let view = view.cloned().unwrap_or_default();
            let mime_type =
                if view.text.is_some() { "text/plain".into() } else { type_of(part, &view) };
            let place = TreatedPart::Part {
                mime_type: &mime_type,
                size: part.encoded().len(),
                is_first: first == Some(number),
                is_last: last == Some(number),
            };
            let (is_usually_shown, needs_button) = match section {
                Section::Enclosed(_) => (true, true),
                Section::Text(_) => (!is_ignored, part.is_attachment()),
                Section::Alternative(_) => (config.alternatives_as_mixed, false),
                Section::Attachment(_) => (self.is_shown_unasked(part, place), true),
            };
            if has_button || needs_button {
                self.push_button(number, part);
            }
            if view.is_shown.unwrap_or(is_usually_shown) {
                self.document.shown_parts.insert(number);
                match section {
                    Section::Enclosed(head) if view.text.is_none() => self.push_head(&head),
                    _ => self.push_content(number, part, &view, place),
                }
            } else if needs_button {
                self.push_preview(number, part);
            }
            if part.is_enclosure() && (view.is_shown == Some(false) || view.text.is_some()) {
                hidden_up_to = *part.numbers().end();
            }
        }
        if let Some((number, part)) = other_form
            && !self.document.shown_parts.contains(&number)
            && !self.wash.is_headless
        {
            self.push_other_form(part);
        }
    }

    fn push_other_form(&mut self, part: Part) {
        if !part.encoded().trim_ascii().is_empty() {
            let form = if part.mime_type() == "text/html" { "HTML" } else { "plain text" };
            self.gutter = None;
            self.push_gap();
            self.push(Text::button(
                format!("[Show as {form}]"),
                theme::FAINT,
                Action::NextAlternative,
            ));
        }
    }

    fn is_shown_unasked(&mut self, part: Part, place: TreatedPart) -> bool {
        if IMAGE_TYPES.contains(&part.mime_type()) {
            let is_asked_for = self.treating.is_asked_for(Treatment::Images);
            let is_light = self.decoded_images < MAX_UNASKED_IMAGES
                && part.size() <= MAX_UNASKED_IMAGE_BYTES
                && part.structured("content-disposition").0 != "attachment";
            return self.treatments(place).has(Treatment::Images)
                && (is_asked_for || is_light)
                && !part.encoded().trim_ascii().is_empty();
        }
        part.mime_type() == EXTERNAL_TYPE || self.invitation == Some(part.index())
    }

    /// Says what starts at this part, and sets the sign that stands beside it.
    fn push_seals(&mut self, number: usize) {
        let seals = &self.treating.message.seals;
        for seal in seals.iter().filter(|seal| *seal.parts.start() == number) {
            self.gutter = Some(Gutter::Label(seal.verdict));
            self.push_gap();
            self.push(Text::new(safe_line(&seal.label), theme::seal(seal.verdict)));
        }
        let covering = seals.iter().filter(|seal| seal.parts.contains(&number));
        let gravest = covering.max_by_key(|seal| (!seal.is_encryption, seal.verdict as u8));
        self.gutter = gravest.map(|seal| {
            if seal.is_encryption {
                Gutter::Encrypted(seal.verdict)
            } else {
                Gutter::Signed(seal.verdict)
            }
        });
    }

    fn push_button(&mut self, number: usize, part: Part) {
        let label = if part.is_enclosure() {
            "enclosed message".into()
        } else {
            let name = part.file_name().or_else(|| part.head().text("content-description"));
            let name =
                name.filter(|name| !name.is_empty()).map(|name| name + ", ").unwrap_or_default();
            format!("{name}{}, {}", part.mime_type(), short_size(part.size()))
        };
        let follows_button = self.document.buttons.last().is_some_and(|button| {
            matches!(button.action, Action::Part(_))
                && button.line() + 1 == self.document.lines.len()
        });
        if !follows_button {
            self.push_gap();
        }
        let mut button =
            Text::button(format!("[{number}. {label}]"), theme::heading(), Action::Part(number));
        if part.is_omitted() {
            let start = button.text.len();
            button.text += " on the server";
            button
                .styles
                .push((start..button.text.len(), theme::FAINT.remove_modifier(Modifier::BOLD)));
        }
        self.push(button);
        self.document.boring_start = self.document.lines.len();
    }

    fn push_content(&mut self, number: usize, part: Part, view: &PartView, place: TreatedPart) {
        let TreatedPart::Part { mime_type, .. } = place else { return };
        if IMAGE_TYPES.contains(&mime_type) {
            self.decoded_images += 1;
            return self.push_image(&part.content());
        }
        let treatments = self.treatments(place);
        let charset = view.charset.as_deref().or(self.wash.charset.as_deref());
        let text = match &view.text {
            Some(text) => text.to_string(),
            None if mime_type == EXTERNAL_TYPE => {
                let place = ["name", "url", "site"].iter().find_map(|name| part.parameter(name));
                format!("Kept outside the message: {}", place.unwrap_or("it does not say where"))
            }
            None => self.treating.decoded(part, charset, treatments),
        };
        if CALENDAR_TYPES.contains(&mime_type)
            && let Some(calendar) = Calendar::parse(&text)
        {
            return self.push_calendar(number, &calendar, treatments);
        }
        let is_html = mime_type == "text/html" || treatments.has(Treatment::Html);
        let images = if is_html && treatments.has(Treatment::RemoteImages) {
            remote_images(&text)
        } else {
            Vec::new()
        };
        let columns = self.prose_columns(treatments);
        let page = is_html.then(|| html::render(&text, Form::Screen, columns));
        let text = page.as_ref().map_or(text, |page| page.text.clone());
        let text = self.treating.washed(text, place, treatments);
        let html = page.as_ref().map(|page| Markup::new(page, &text, &self.treating.config.links));
        self.push_body(&Body {
            number,
            text: &text,
            treatments,
            is_flowed: part.is_flowed(),
            html,
        });
        for url in images {
            if let Some(content) = self.fetched(url) {
                self.push_image(&content);
            }
        }
    }

    fn push_calendar(&mut self, number: usize, calendar: &Calendar, treatments: Treatments) {
        const LABEL_COLUMNS: usize = 12;
        let indent = " ".repeat(LABEL_COLUMNS);
        let said = self.document.sources.concat();
        for (index, event) in calendar.events(&jiff::tz::TimeZone::system()).into_iter().enumerate()
        {
            self.push_gap();
            for (name, value) in &event.fields {
                let label = if name.is_empty() { String::new() } else { format!("{name}:") };
                let mut text = Text::new(format!("{label:LABEL_COLUMNS$}{value}"), theme::PLAIN);
                text.styles.push((0..label.len(), theme::header_name()));
                for (place, link) in self.treating.links(&text.text, None) {
                    text.actions.push((place, Action::Follow(link)));
                }
                self.push_wrapped(
                    text,
                    Wrapping { indent: (&indent, theme::PLAIN), ..Wrapping::at(self.room()) },
                );
            }
            if index == 0 && calendar.wants_answer() {
                self.push_answers(number, &indent);
            }
            let text = event.description.trim();
            if event.adds_to(&said) {
                self.push_body(&Body { number, text, treatments, is_flowed: true, html: None });
            }
        }
        self.document.boring_start = self.document.lines.len();
    }

    fn push_answers(&mut self, number: usize, indent: &str) {
        let mut text = Text::new(indent, theme::heading());
        let answers = [
            ("[Accept]", Answer::Accepted),
            ("[Tentative]", Answer::Tentative),
            ("[Decline]", Answer::Declined),
        ];
        for (label, answer) in answers {
            let start = text.text.len();
            text.text.extend([label, " "]);
            text.actions.push((start..start + label.len(), Action::Answer(number, answer)));
        }
        self.push(text);
    }
}

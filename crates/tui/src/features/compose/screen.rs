//! The review screen: a message as it would go out.

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;
use topi_compose::{ATTACH, ENCLOSE, MARKUP, REMIND, SECURE, SMTP_METHOD};
use topi_core::services::drafts::Writing;
use topi_core::services::finisher::Review;
use topi_display::body::classify;
use topi_display::wrapping::wrap;
use topi_model::text::{counted, expand_tabs, safe_line, safe_text, short_size, width};

use crate::app::App;
use crate::keymap::Mode;
use crate::theme;
use crate::view::{Hints, View};

const FIRST_HEADERS: [&str; 7] =
    ["From", "To", "Cc", "Bcc", "Newsgroups", "Followup-To", "Subject"];
/// The headers that are shown in other ways, or are of no interest.
const HIDDEN_HEADERS: [&str; 14] = [
    "",
    ATTACH,
    ENCLOSE,
    SECURE,
    MARKUP,
    REMIND,
    SMTP_METHOD,
    "Gcc",
    "In-Reply-To",
    "References",
    "Thread-Topic",
    "Thread-Index",
    "X-Face",
    "Face",
];
const MAX_TEXT_LINES: usize = 5000;

fn has_several_accounts(app: &App) -> bool {
    app.client.identities.accounts().iter().filter(|it| it.is_separate()).count() > 1
}

pub struct ReviewScreen {
    pub writing: Writing,
    pub review: Review,
    /// Counts the changes, so that a job's result is known to be out of date.
    pub revision: u64,
    pub is_saving: bool,
    /// The lines, and the width that they are laid out for.
    laid_out: Option<(usize, Vec<Line<'static>>)>,
    pub top: usize,
}

impl ReviewScreen {
    pub fn new(writing: Writing, review: Review) -> Self {
        Self { writing, review, revision: 0, is_saving: false, laid_out: None, top: 0 }
    }

    pub fn show(&mut self, writing: Writing, review: Review) {
        (self.writing, self.review, self.laid_out) = (writing, review, None);
    }

    /// Labels, values and their styles.
    fn fields(&self, app: &App) -> Vec<(String, String, Style)> {
        let (draft, review) = (&self.writing.draft, &self.review);
        let mut fields = Vec::new();
        let mut add =
            |label: &str, value: String, style| fields.push((label.to_owned(), value, style));
        for name in FIRST_HEADERS {
            let value = draft.all(name).collect::<Vec<_>>().join(", ");
            let is_expected =
                matches!(name, "From" | "Subject") || (name == "To" && !draft.is_news());
            if is_expected || !value.is_empty() {
                add(name, value, if name == "Subject" { theme::STRONG } else { theme::PLAIN });
            }
        }
        let is_other = |name: &str| {
            !FIRST_HEADERS.iter().chain(&HIDDEN_HEADERS).any(|it| it.eq_ignore_ascii_case(name))
        };
        for (name, value) in
            draft.headers.iter().filter(|(name, value)| is_other(name) && !value.is_empty())
        {
            add(name, value.clone(), theme::FAINT);
        }
        for (index, (file, size)) in draft.attachments().iter().zip(&review.sizes).enumerate() {
            let (size, style) = size
                .map_or(("missing".into(), theme::error()), |it| (short_size(it), theme::PLAIN));
            add(
                if index == 0 { "Attached" } else { "" },
                format!("{}. {}  {size}", index + 1, file.name),
                style,
            );
        }
        if draft.is_markdown() {
            add("Format", "Markdown, with an HTML alternative".into(), theme::PLAIN);
        }
        if let Some(when) = draft.get(REMIND) {
            add("Remind", format!("{when}, if nobody answers"), theme::PLAIN);
        }
        match review.protection {
            Some(how) => add("Security", how.describe(), theme::heading()),
            None => add("Security", "none".into(), theme::FAINT),
        }
        if let Some(account) = self.writing.account().filter(|_| has_several_accounts(app)) {
            add("Account", account.into(), theme::STRONG);
        }
        for (index, route) in review.routes.iter().enumerate() {
            let (text, style) = match route {
                Ok(route) => (route.clone(), theme::FAINT),
                Err(error) => (error.to_string(), theme::error()),
            };
            add(if index == 0 { "Via" } else { "" }, text, style);
        }
        let copies = draft.list("Gcc").join(", ");
        add("Copy", if copies.is_empty() { "none".into() } else { copies }, theme::FAINT);
        fields
    }

    fn remarks(&self) -> Vec<(String, Style)> {
        let Review { mistake, warnings, history, .. } = &self.review;
        let mistake =
            mistake.iter().map(|mistake| (format!("✗ It cannot go: {mistake}"), theme::error()));
        let warnings = warnings.iter().map(|warning| (format!("! {warning}"), theme::kept()));
        let others = history
            .iter()
            .chain(&self.writing.remark)
            .map(|text| (format!("· {text}"), theme::PLAIN));
        mistake.chain(warnings).chain(others).collect()
    }

    fn lay_out(&self, app: &App, columns: usize) -> Vec<Line<'static>> {
        let (fields, mut lines) = (self.fields(app), Vec::new());
        let margin =
            fields.iter().map(|(label, ..)| width(label) + 2).max().unwrap_or(0).min(columns / 2);
        for (mut label, value, style) in fields {
            for piece in wrap(&safe_line(&value), columns - margin, "") {
                let label = format!("{:1$} ", std::mem::take(&mut label), margin - 1);
                lines.push(Line::from_iter([
                    Span::styled(label, theme::accent()),
                    Span::styled(piece, style),
                ]));
            }
        }
        let remarks = self.remarks();
        lines.extend((!remarks.is_empty()).then(Line::default));
        for (text, style) in remarks {
            lines.extend(
                wrap(&safe_line(&text), columns, "  ")
                    .into_iter()
                    .map(|it| Line::styled(it, style)),
            );
        }
        lines.push(Line::styled("─".repeat(columns), theme::FAINT));
        let text = safe_text(&self.writing.draft.body);
        let shown: Vec<&str> = text.lines().take(MAX_TEXT_LINES).collect();
        for (line, kind) in shown.iter().zip(classify(&shown)) {
            lines.extend(
                wrap(&expand_tabs(line), columns, "")
                    .into_iter()
                    .map(|it| Line::styled(it, theme::body(kind))),
            );
        }
        let more = (text.lines().count() - shown.len()) as u64;
        lines.extend(
            (more > 0).then(|| {
                Line::styled(format!("… and {}", counted(more, "more line")), theme::FAINT)
            }),
        );
        lines
    }
}

impl View for ReviewScreen {
    fn modes(&self, _: &App) -> Vec<Mode> {
        let mut modes = vec![Mode::Message, Mode::View];
        if self.writing.is_binary() {
            modes.insert(0, Mode::UuPost);
        }
        modes
    }

    fn hints(&self, app: &App) -> Hints {
        if has_several_accounts(app) {
            return &[
                ("y", "send"),
                ("e", "edit"),
                ("t c s", "headers"),
                ("a", "attach"),
                ("A", "account"),
                ("q", "leave"),
                ("F1", "help"),
            ];
        }
        &[
            ("y", "send"),
            ("e", "edit"),
            ("t c s", "headers"),
            ("a", "attach"),
            ("p", "security"),
            ("q", "leave"),
            ("F1", "help"),
        ]
    }

    fn paint(&mut self, app: &mut App, area: Rect, buffer: &mut Buffer) -> (String, String) {
        let area = area.inner(Margin::new(1, 0));
        let columns = usize::from(area.width).max(16);
        if self.laid_out.as_ref().is_none_or(|(width, _)| *width != columns) {
            self.laid_out = Some((columns, self.lay_out(app, columns)));
            self.move_by(app, 0, area.height);
        }
        let lines = self.laid_out.iter().flat_map(|(_, lines)| lines);
        for (line, row) in lines.skip(self.top).zip(area.rows()) {
            line.render(row, buffer);
        }
        (
            if self.writing.draft.is_news() { "Article" } else { "Message" }.into(),
            "not sent yet".into(),
        )
    }

    fn move_by(&mut self, _: &mut App, lines: i64, height: u16) {
        let count = self.laid_out.as_ref().map_or(0, |(_, lines)| lines.len());
        self.top =
            self.top.saturating_add_signed(lines as isize).min(count.saturating_sub(height.into()));
    }
}

//! The bottom line, and what rises above it: choices, mistakes, the keys that may follow.

use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Modifier;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Widget};
use topi_display::wrapping::wrap;
use topi_model::text::{fitted, keep_end, width};

use super::hints::{hint_line, usual_hints};
use super::{Areas, rule};
use crate::app::App;
use crate::keymap::Command;
use crate::overlay::{Editor, Overlay, Palette, Prompt};
use crate::{keymap, theme};

const PALETTE_LINES: usize = 10;
const CHOICE_LINES: usize = 6;

pub fn paint(app: &App, areas: &Areas, frame: &mut Frame) {
    let columns = usize::from(areas.bottom.width);
    let typed = app.typing.echo();
    let line = match (&app.overlay, &app.notice) {
        (Some(Overlay::Prompt(prompt)), _) => return paint_prompt(app, prompt, areas, frame),
        (Some(Overlay::Palette(palette)), _) => return paint_palette(palette, areas, frame),
        (Some(Overlay::Question(question)), _) => {
            let problem = app.notice.iter().filter(|notice| notice.is_error);
            let mut lines =
                Vec::from_iter(problem.flat_map(|it| wrapped(&it.text, columns, theme::error())));
            // Its end may be what matters, such as "for good", so a long one is not cut.
            let mut text = wrap(&question.text, columns.saturating_sub(11).max(1), "");
            let last = text.pop().unwrap_or_default();
            lines.extend(text.iter().map(|line| Line::styled(format!(" {line}"), theme::STRONG)));
            paint_panel(lines, areas, frame.buffer_mut());
            Line::from_iter([
                Span::styled(format!(" {last} "), theme::STRONG),
                Span::styled("(y or n)", theme::accent()),
            ])
        }
        (Some(Overlay::Menu(menu)), _) => {
            paint_keys(
                menu.choices.iter().map(|(key, label)| (key.as_str(), label.as_str())),
                areas,
                frame.buffer_mut(),
            );
            Line::styled(
                format!(" {}", fitted(&menu.text, columns.saturating_sub(1))),
                theme::STRONG,
            )
        }
        (Some(Overlay::Help(_)), _) => {
            hint_line(&[("SPC", "more"), ("DEL", "back"), ("q", "close")], columns)
        }
        (None, _) if !typed.is_empty() => {
            if app.typing.are_hints_due() {
                let following = keymap::following(&app.modes(), &app.typing.keys);
                paint_keys(
                    following.into_iter().collect::<Vec<_>>().into_iter(),
                    areas,
                    frame.buffer_mut(),
                );
            }
            Line::styled(format!(" {typed} -"), theme::heading())
        }
        (None, Some(notice)) => {
            let style = if notice.is_error { theme::error() } else { theme::PLAIN };
            let mut lines = wrapped(&notice.text, columns, style);
            let last = lines.pop().unwrap_or_default();
            paint_panel(lines, areas, frame.buffer_mut());
            last
        }
        (None, None) => usual_hints(app, columns),
    };
    line.render(areas.bottom, frame.buffer_mut());
}

/// Keys and what each means, above the bottom line.
fn paint_keys<'a>(
    keys: impl Iterator<Item = (&'a str, &'a str)> + Clone,
    areas: &Areas,
    buffer: &mut Buffer,
) {
    let longest = keys.clone().map(|(key, _)| key.len()).max().unwrap_or(0);
    let cells = keys.map(|(key, name)| {
        vec![Span::styled(format!("{key:>longest$} "), theme::heading()), name.to_owned().into()]
    });
    paint_panel(grid(cells.collect(), areas.bottom.width.into()), areas, buffer);
}

fn wrapped(text: &str, columns: usize, style: ratatui::style::Style) -> Vec<Line<'static>> {
    wrap(text, columns.saturating_sub(2).max(1), "")
        .into_iter()
        .map(|line| Line::styled(format!(" {line}"), style))
        .collect()
}

/// Cells in as many columns as fit, read downwards.
fn grid(cells: Vec<Vec<Span<'static>>>, columns: usize) -> Vec<Line<'static>> {
    let cell_width = |cell: &Vec<Span>| cell.iter().map(Span::width).sum::<usize>();
    let widest = cells.iter().map(cell_width).max().unwrap_or(0) + 2;
    let height = cells.len().div_ceil((columns / widest).max(1));
    let mut lines = vec![Line::raw(" "); height];
    for (index, cell) in cells.into_iter().enumerate() {
        let gap = " ".repeat(widest - cell_width(&cell));
        lines[index % height].extend(cell.into_iter().chain([gap.into()]));
    }
    lines
}

/// Lines just above the bottom one, under a rule.
fn paint_panel(lines: Vec<Line>, areas: &Areas, buffer: &mut Buffer) {
    if lines.is_empty() {
        return;
    }
    let height = (lines.len() + 1).min(areas.body.height.into()) as u16;
    let area = Rect { y: areas.body.bottom() - height, height, ..areas.body };
    Clear.render(area, buffer);
    let mut rows = area.rows();
    if let Some(row) = rows.next() {
        rule("", "", "", theme::PLAIN, row, buffer);
    }
    for (line, row) in lines.into_iter().zip(rows) {
        line.render(row, buffer);
    }
}

fn paint_input(
    label: &str,
    editor: &Editor,
    wrong: std::ops::Range<usize>,
    area: Rect,
    frame: &mut Frame,
) {
    let label = format!(
        " {}: ",
        fitted(&topi_model::text::safe_line(label), usize::from(area.width) * 2 / 3)
    );
    let (text, before) = (editor.text(), editor.before_cursor());
    let in_view = keep_end(before, usize::from(area.width).saturating_sub(width(&label) + 1));
    let start = before.len() - in_view.len();
    let (from, to) = (wrong.start.max(start), wrong.end.max(start));
    frame.set_cursor_position((area.x + (width(&label) + width(in_view)) as u16, area.y));
    let spans = [
        Span::styled(label, theme::heading()),
        Span::raw(&text[start..from]),
        Span::styled(&text[from..to], theme::error().add_modifier(Modifier::UNDERLINED)),
        Span::raw(&text[to..]),
    ];
    Line::from_iter(spans).render(area, frame.buffer_mut());
}

fn paint_prompt(app: &App, prompt: &Prompt, areas: &Areas, frame: &mut Frame) {
    let columns = usize::from(areas.bottom.width);
    let problem = prompt
        .mistake
        .as_ref()
        .map(|(message, _)| message)
        .or(app.notice.as_ref().map(|notice| &notice.text));
    let lines = if let Some((completion, taken)) = &prompt.choices {
        let longest =
            completion.choices.iter().map(|choice| width(choice)).max().unwrap_or(0).min(36);
        let page = CHOICE_LINES * (columns / (longest + 2)).max(1);
        let on_page =
            completion.choices.iter().enumerate().skip(taken.unwrap_or(0) / page * page).take(page);
        let style = |index| if Some(index) == *taken { theme::CURSOR } else { theme::PLAIN };
        grid(
            on_page
                .map(|(index, choice)| vec![Span::styled(fitted(choice, longest), style(index))])
                .collect(),
            columns,
        )
    } else if problem.is_some() || prompt.note.is_some() {
        // News from the background must not hide what the question is about.
        let problem = problem.iter().flat_map(|problem| {
            wrapped(&topi_model::text::safe_line(problem), columns, theme::error())
        });
        problem
            .chain(prompt.note.iter().flat_map(|note| wrapped(note, columns, theme::PLAIN)))
            .collect()
    } else {
        Vec::from_iter((!prompt.hints.is_empty()).then(|| hint_line(prompt.hints, columns)))
    };
    paint_panel(lines, areas, frame.buffer_mut());
    let wrong = prompt.mistake.as_ref().map_or(0..0, |(_, span)| span.clone());
    let mut dots = Editor::default();
    dots.set(&"•".repeat(prompt.editor.text().chars().count()));
    paint_input(
        &prompt.label,
        if prompt.is_secret { &dots } else { &prompt.editor },
        wrong,
        areas.bottom,
        frame,
    );
}

fn paint_palette(palette: &Palette, areas: &Areas, frame: &mut Frame) {
    let height = PALETTE_LINES.min(usize::from(areas.body.height).saturating_sub(1)).max(1);
    let in_view =
        palette.matches.iter().enumerate().skip(palette.selected / height * height).take(height);
    let line = |(index, command): (usize, &&Command)| {
        let (name, key) = (
            format!(" {:25} ", command.name),
            format!("{:7} ", command.keys.first().unwrap_or(&"")),
        );
        let help = fitted(
            command.help,
            usize::from(areas.body.width).saturating_sub(name.len() + key.len()),
        );
        if index == palette.selected {
            return Line::styled([name, key, help].concat(), theme::CURSOR);
        }
        Line::from_iter([
            Span::raw(name),
            Span::styled(key, theme::accent()),
            Span::styled(help, theme::FAINT),
        ])
    };
    let mut lines: Vec<Line> = in_view.map(line).collect();
    lines.extend(lines.is_empty().then(|| Line::styled(" No command matches.", theme::FAINT)));
    paint_panel(lines, areas, frame.buffer_mut());
    paint_input("M-x", &palette.editor, 0..0, areas.bottom, frame);
}

//! The sidebar of accounts and folders.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;
use topi_model::GroupId;
use topi_model::text::{fitted, safe_line, width};

use super::scrolled;
use crate::app::App;
use crate::group_list::folders::{self, Entry};
use crate::theme;

/// The entries from the first that is in view, which keeps the open folder in sight.
fn in_view(app: &App, area: Rect) -> Vec<Entry<'_>> {
    let mut entries = folders::entries(app);
    let open = entries.iter().position(|it| it.group_id().is_some_and(|id| app.is_open_folder(id)));
    entries.split_off(scrolled(0, open.unwrap_or(0), entries.len(), area.height))
}

/// The folder on a line of the sidebar.
pub fn folder_at(app: &App, area: Rect, y: u16) -> Option<GroupId> {
    in_view(app, area).get(usize::from(y.checked_sub(area.y)?))?.group_id()
}

pub fn paint(app: &App, area: Rect, buffer: &mut Buffer) {
    let columns = usize::from(area.width);
    for (entry, row) in in_view(app, area).into_iter().zip(area.rows()) {
        let line = match entry {
            Entry::Blank => continue,
            Entry::Heading(name) => {
                Line::styled(fitted(&format!(" {}", safe_line(name)), columns), theme::FAINT)
            }
            Entry::Folder { group, label, depth } => {
                let (unread, _) = app.groups.mail_counts(group);
                let is_counted = unread > 0 && !group.is_discarded();
                let count = if is_counted { format!(" {unread} ") } else { " ".into() };
                let is_open = app.is_open_folder(group.id);
                let name = format!(
                    "{}{}{}",
                    if is_open { "▌" } else { " " },
                    "  ".repeat(depth),
                    safe_line(label)
                );
                let name = fitted(&name, columns.saturating_sub(count.len()));
                let gap = " ".repeat(columns.saturating_sub(width(&name) + count.len()));
                let style = match (is_open, is_counted) {
                    (true, _) => theme::heading(),
                    (false, true) => theme::STRONG,
                    (false, false) => theme::PLAIN,
                };
                Line::from_iter([
                    Span::styled(name + &gap, style),
                    Span::styled(count, theme::accent()),
                ])
            }
        };
        line.render(row, buffer);
    }
}

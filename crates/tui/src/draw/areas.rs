//! Where each thing goes on the screen.

use ratatui::layout::{Constraint, Layout, Rect};
use topi_core::config::layout::{Content, Size, Split, Window};

use crate::app::App;

/// A narrower screen has no room for a sidebar.
const SIDEBAR_FROM: u16 = 110;
const FACET_COLUMNS: u16 = 28;

#[derive(Default)]
pub struct Areas {
    pub title: Rect,
    /// Everything between the title and the bottom line.
    pub body: Rect,
    pub list: Rect,
    /// This and `article` are empty unless an article is shown.
    pub divider: Rect,
    pub article: Rect,
    /// Empty unless the thread is drawn as a tree.
    pub tree: Rect,
    /// The group list, if the layout has it beside a summary.
    pub groups: Rect,
    /// The sidebar, if the layout has it and the screen is wide enough.
    pub folders: Rect,
    /// Beside the results of a search, if the screen is wide enough.
    pub facets: Rect,
    /// Between windows that stand side by side.
    pub borders: Vec<Rect>,
    pub bottom: Rect,
}

/// How the summary and the article share the screen.
#[derive(Clone, Copy, PartialEq)]
pub enum Windows {
    Stacked,
    SideBySide,
}

/// How many lines the windows have use for.
#[derive(Clone, Copy)]
struct Needs {
    summary: usize,
    tree: Option<u16>,
    has_article: bool,
    has_sidebar: bool,
}

impl Needs {
    fn is_wanted(self, split: &Split) -> bool {
        match &split.content {
            Content::Window(Window::Tree) => self.tree.is_some(),
            Content::Window(Window::Article) => self.has_article,
            Content::Window(Window::Folders) => self.has_sidebar,
            Content::Window(_) => true,
            Content::Stacked(parts) | Content::SideBySide(parts) => {
                parts.iter().any(|part| self.is_wanted(part))
            }
        }
    }

    /// A window whose size is a share of the height gives up the lines that it would leave empty.
    fn constraint(self, split: &Split, room: u16, is_stacked: bool) -> Constraint {
        let needed = match split.content {
            Content::Window(Window::Summary) if is_stacked => self.summary,
            Content::Window(Window::Tree) if is_stacked => self.tree.unwrap_or(0).into(),
            _ => usize::MAX,
        };
        match split.size {
            Size::Rest => Constraint::Fill(1),
            Size::Cells(cells) => Constraint::Length(cells.min(room * 3 / 4)),
            Size::Share(share) => {
                Constraint::Length(((f64::from(room) * share) as usize).min(needed).max(1) as u16)
            }
        }
    }
}

fn first_line_and_rest(area: Rect) -> [Rect; 2] {
    Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(area)
}

impl Areas {
    /// For a list with a line of column headings.
    pub fn of_list(body: Rect) -> Self {
        Self { body, list: first_line_and_rest(body)[1], ..Self::default() }
    }

    pub fn of(app: &App) -> Self {
        let visit = app.preview.as_ref().or(app.visits.last());
        Self::with_article(app, visit.is_some_and(|visit| visit.open_pane().is_some()))
    }

    fn with_article(app: &App, has_article: bool) -> Self {
        let (line, rest) = (Constraint::Length(1), Constraint::Fill(1));
        let [title, body, bottom] = Layout::vertical([line, rest, line]).areas(app.size);
        let Some(visit) = app.preview.as_ref().or(app.visits.last()) else {
            return Self { title, bottom, ..Self::of_list(body) };
        };
        let config = &app.client.config.screen;
        let usual =
            if body.width >= config.wide_from { Windows::SideBySide } else { Windows::Stacked };
        let split = match (has_article, app.windows.unwrap_or(usual)) {
            (false, _) => &config.layout.summary,
            (true, Windows::Stacked) => &config.layout.article,
            (true, Windows::SideBySide) => &config.layout.wide_article,
        };
        let mut areas = Self { title, body, bottom, ..Self::default() };
        let mut body = body;
        if body.width >= SIDEBAR_FROM && !has_article && app.preview.is_none() && visit.hits() > 1 {
            let border;
            let sizes = [rest, line, Constraint::Length(FACET_COLUMNS)];
            [body, border, areas.facets] = Layout::horizontal(sizes).areas(body);
            areas.borders.push(border);
        }
        let labels = usize::from(visit.summary().first_fuzzy_row().is_some());
        let needs = Needs {
            summary: visit.lines().len() * usize::from(app.line_height(visit)) + labels,
            tree: visit.tree_height(),
            has_article,
            has_sidebar: body.width >= SIDEBAR_FROM,
        };
        areas.fill(split, body, needs);
        areas
    }

    fn fill(&mut self, split: &Split, area: Rect, needs: Needs) {
        let (parts, is_stacked) = match &split.content {
            Content::Window(Window::Group) => return self.groups = area,
            Content::Window(Window::Folders) => return self.folders = area,
            Content::Window(Window::Summary) => return self.list = area,
            Content::Window(Window::Tree) => return self.tree = area,
            Content::Window(Window::Article) => {
                return [self.divider, self.article] = first_line_and_rest(area);
            }
            Content::Stacked(parts) => (parts, true),
            Content::SideBySide(parts) => (parts, false),
        };
        let parts: Vec<&Split> = parts.iter().filter(|part| needs.is_wanted(part)).collect();
        let room = if is_stacked { area.height } else { area.width };
        let mut sizes: Vec<_> =
            parts.iter().map(|part| needs.constraint(part, room, is_stacked)).collect();
        if let Some(last) =
            sizes.last_mut().filter(|_| parts.iter().all(|part| part.size != Size::Rest))
        {
            *last = Constraint::Fill(1);
        }
        let layout =
            if is_stacked { Layout::vertical(sizes) } else { Layout::horizontal(sizes).spacing(1) };
        let (pieces, gaps) = layout.split_with_spacers(area);
        self.borders.extend(
            gaps.iter().skip(1).take(parts.len().saturating_sub(1)).filter(|_| !is_stacked),
        );
        for (part, &piece) in parts.iter().zip(pieces.iter()) {
            self.fill(part, piece, needs);
        }
    }
}

impl App {
    /// The width that an article is laid out for.
    pub fn article_columns(&self) -> u16 {
        if let Some(columns) = self.views.iter().rev().find_map(|it| it.article_columns(self.size))
        {
            return columns;
        }
        Some(Areas::with_article(self, true).divider.width)
            .filter(|&columns| columns > 0)
            .unwrap_or(self.size.width)
    }
}

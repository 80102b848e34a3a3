//! Paging the article, and moving in it.

use regex::RegexBuilder;
use topi_core::config::summary::GotoUnread;
use topi_display::Treatment;

use super::moving::show_unread;
use super::{links, mime};
use crate::app::App;
use crate::choices::Direction;
use crate::document::{Pane, Wash};
use crate::draw::Areas;
use crate::error::Outcome;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::view::FAR;
use crate::visit::Focus;

const SEARCHES: &str = "article-search";

pub const PAGING: Topic = Topic {
    title: "Reading",
    modes: &[Mode::Summary],
    commands: commands! {
        "next-page" ["SPC", "A SPC", "A n"] "gnus-summary-next-page" "Read on: the next page, then the next unread" => next_page;
        "previous-page" ["DEL", "A DEL", "A p"] "gnus-summary-prev-page" "Back a page" => |app| show_or_scroll(app, -page(app));
        "scroll-forward" ["RET", "A RET"] "gnus-summary-scroll-up" "Show the article, then scroll it by a line" => |app| show_or_scroll(app, app.typing.prefix.count());
        "scroll-back" ["M-RET", "A M-RET"] "gnus-summary-scroll-down" "Scroll it back by a line" => |app| show_or_scroll(app, -app.typing.prefix.count());
        "article-start" ["<", "A <", "A b"] "gnus-summary-beginning-of-article" "To the start of the article" => |app| app.with_pane(|app| scroll(app, -FAR));
        "article-end" [">", "A >", "A e"] "gnus-summary-end-of-article" "To the end of the article" => |app| app.with_pane(|app| scroll(app, FAR));
        "show-article" ["g", "A g"] "gnus-summary-show-article" "Show it afresh, unwashed; C-u: as it is stored" => show_afresh;
        "search-article" ["s", "A s"] "gnus-summary-isearch-article" "Search in the article as you type; C-u: by regexp" => |app| search(app, Direction::Forward);
        "enter-article" ["h", "<right>"] "gnus-summary-select-article-buffer" "Move into the article" => |app| app.with_pane(|app| focus(app, Focus::Article));
        "hide-article" ["=", "<left>"] "gnus-summary-expand-window" "Hide the article" => |app| focus(app, Focus::SummaryAlone);
    },
};

pub const INSIDE: Topic = Topic {
    title: "In the article",
    modes: &[Mode::Article],
    commands: commands! {
        "page-forward" ["SPC"] "gnus-article-goto-next-page" "The next page, then the next unread article" => next_page;
        "page-back" ["DEL"] "gnus-article-goto-prev-page" "Back a page" => |app| scroll(app, -page(app));
        "leave-article" ["h", "s", "<left>"] "gnus-article-show-summary" "Back to the summary" => |app| focus(app, Focus::Summary);
        "next-button" ["TAB"] "gnus-article-next-button" "To the next link or attachment" => |app| to_button(app, Direction::Forward);
        "previous-button" ["M-TAB", "<backtab>"] "gnus-article-prev-button" "To the previous link or attachment" => |app| to_button(app, Direction::Backward);
        "follow-link" ["RET"] "gnus-article-press-button" "Follow the selected link, or scroll by a line" => follow;
        "refer-article" ["C-c ^"] "gnus-article-refer-article" "Show the article of the selected Message-ID" => links::refer;
        "mail-address" ["C-c RET", "C-c C-m"] "gnus-article-mail" "Write to the selected address, or the sender" => links::mail;
        "search-forward" ["C-s"] "" "Search in the article as you type" => |app| search(app, Direction::Forward);
        "search-backward" ["C-r"] "" "Search backwards" => |app| search(app, Direction::Backward);
        "select-lines" ["C-SPC"] "" "Select lines to quote in a reply" => select;
    },
};

fn page(app: &App) -> i64 {
    (i64::from(Areas::of(app).article.height) - 2).max(1)
}

fn scroll(app: &mut App, lines: i64) -> Outcome {
    let height = Areas::of(app).article.height;
    app.pane()?.scroll(lines, height);
    Ok(())
}

fn show_or_scroll(app: &mut App, lines: i64) -> Outcome {
    if app.visit()?.current_pane().is_some() { scroll(app, lines) } else { app.show_article() }
}

fn next_page(app: &mut App) -> Outcome {
    let (lines, height) = (page(app), Areas::of(app).article.height);
    let skips_boring = app.client.config.article.skip_boring;
    let settings = app.summary_settings();
    let (stops, takes_any) = (settings.stop_at_end, settings.goto_unread == GotoUnread::Never);
    let visit = app.visit()?;
    let read_on = |pane: &mut Pane| {
        !(skips_boring && pane.is_rest_boring(height)) && pane.scroll(lines, height)
    };
    match visit.current_pane().map(read_on) {
        None => app.show_article(),
        Some(true) => Ok(()),
        Some(false) if stops => Err("End of the article; n goes on".into()),
        Some(false) if takes_any && let Some(row) = visit.find(Direction::Forward, |_| true) => {
            visit.go_to(row);
            app.show_article()
        }
        // Search results are wanted whether they are read or not.
        Some(false) if visit.is_search() => {
            visit.go_to(visit.find(Direction::Forward, |_| true).ok_or("No more articles")?);
            app.show_article()
        }
        Some(false) => show_unread(app, Direction::Forward),
    }
}

fn show_afresh(app: &mut App) -> Outcome {
    let (prefix, mut wash) = (app.typing.prefix.clone(), app.usual_wash.clone());
    let show = |app: &mut App, wash| app.show_washed(wash, |_| Ok(()));
    if let Some(number) = prefix.number() {
        let index = usize::try_from(number - 1).unwrap_or(usize::MAX);
        wash.charset = app.client.config.article.numbered_charsets.get(index).cloned();
        if wash.charset.is_none() {
            return mime::ask_for_charset(app, move |app, charset| {
                show(app, Wash { charset: Some(charset), ..wash.clone() })
            });
        }
    } else if prefix.universals() > 1 {
        wash.switched = Treatment::ALL.iter().map(|&treatment| (treatment, false)).collect();
    } else {
        wash.raw = prefix.is_given();
    }
    show(app, wash)
}

fn focus(app: &mut App, focus: Focus) -> Outcome {
    app.visit().map(|visit| visit.focus = focus)
}

fn to_button(app: &mut App, direction: Direction) -> Outcome {
    let height = Areas::of(app).article.height;
    if !app.pane()?.go_to_button(direction, height) {
        return Err("No links or attachments; K b shows every part".into());
    }
    links::describe(app)
}

fn follow(app: &mut App) -> Outcome {
    match app.pane()?.selected_button().map(|button| button.action.clone()) {
        Some(action) => links::press(app, action),
        None => scroll(app, app.typing.prefix.count()),
    }
}

fn select(app: &mut App) -> Outcome {
    let advice = app.pane()?.mark();
    app.say(advice);
    Ok(())
}

/// How a search in the article goes.
#[derive(Clone, Copy)]
struct Search {
    direction: Direction,
    is_regexp: bool,
}

fn search(app: &mut App, direction: Direction) -> Outcome {
    let search = Search { direction, is_regexp: app.typing.prefix.is_given() };
    app.with_pane(move |app| {
        app.pane()?.found = None;
        search.ask(app, "")
    })
}

impl Search {
    /// Each change of the text is sought from where the prompt was opened.
    fn ask(self, app: &mut App, text: &str) -> Outcome {
        let pane = app.pane()?;
        let origin = (pane.top, pane.found);
        let on_change = move |app: &mut App, prompt: &mut Prompt| {
            let height = Areas::of(app).article.height;
            let Ok(pane) = app.pane() else { return };
            ((pane.top, pane.found), pane.sought) = (origin, None);
            let in_view = pane.visible(height);
            prompt.note = self.find(pane, prompt.editor.text()).err().map(|it| it.to_string());
            if pane.found.is_some_and(|line| in_view.contains(&line)) {
                pane.top = in_view.start;
            }
        };
        let again = move |app: &mut App, text: &str| {
            let last = app.history.get(SEARCHES).and_then(|texts| texts.last()).cloned();
            self.ask(app, &if text.is_empty() { last.unwrap_or_default() } else { text.into() })
        };
        let (key, hints): (_, &[_]) = if self.direction == Direction::Forward {
            ("C-s", &[("C-s", "next"), ("RET", "stay here")])
        } else {
            ("C-r", &[("C-r", "previous"), ("RET", "stay here")])
        };
        let mut prompt = Prompt::new("Find in the article", SEARCHES, |_, _| Ok(()));
        prompt.hints = hints;
        prompt.text(text).on_change(on_change).on_key(key, again).open(app)
    }

    /// Letter case counts only if the text has a capital.
    fn find(self, pane: &mut Pane, text: &str) -> Outcome {
        if text.is_empty() {
            return Ok(());
        }
        let pattern = if self.is_regexp { text.into() } else { regex::escape(text) };
        let pattern = RegexBuilder::new(&pattern)
            .case_insensitive(!text.contains(char::is_uppercase))
            .build();
        let pattern = pattern.map_err(|_| "The regexp is not complete")?;
        if pane.find(&pattern, self.direction) { Ok(()) } else { Err("No further match".into()) }
    }
}

//! Paging and washing the article.

use super::general::FAR;
use super::moving::show_unread;
use super::{Mode, Topic, commands, files};
use crate::app::{App, Outcome};
use crate::document::Wash;
use crate::draw::Areas;
use crate::visit::{Focus, Origin};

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
        "enter-article" ["h", "<right>"] "gnus-summary-select-article-buffer" "Move into the article" => |app| app.with_pane(|app| focus(app, Focus::Article));
        "hide-article" ["=", "<left>"] "gnus-summary-expand-window" "Hide the article" => |app| focus(app, Focus::SummaryAlone);
    },
};

pub const WASHING: Topic = Topic {
    title: "Washing",
    modes: &[Mode::Summary],
    commands: commands! {
        "toggle-headers" ["t", "W t"] "gnus-summary-toggle-header" "Show or hide all headers" => |app| toggle(app, |wash| &mut wash.all_headers);
        "toggle-quotes" ["W W c"] "gnus-article-hide-citation" "Hide or show quoted text" => |app| toggle(app, |wash| &mut wash.hide_quotes);
        "toggle-signature" ["W W s"] "gnus-article-hide-signature" "Hide or show the signature" => |app| toggle(app, |wash| &mut wash.hide_signature);
        "fill" ["W w"] "gnus-article-fill-cited-article" "Fill paragraphs, keeping quote marks" => |app| toggle(app, |wash| &mut wash.fill);
        "rot13" ["W r", "C-c C-r"] "gnus-summary-caesar-message" "Rotate letters by 13" => |app| toggle(app, |wash| &mut wash.rot13);
        "toggle-buttons" ["K b"] "gnus-summary-display-buttonized" "Show a button for every part" => |app| toggle(app, |wash| &mut wash.all_buttons);
    },
};

pub const INSIDE: Topic = Topic {
    title: "In the article",
    modes: &[Mode::Article],
    commands: commands! {
        "page-forward" ["SPC"] "gnus-article-goto-next-page" "The next page, then the next unread article" => next_page;
        "page-back" ["DEL"] "gnus-article-goto-prev-page" "Back a page" => |app| scroll(app, -page(app));
        "leave-article" ["h", "s", "<left>"] "gnus-article-show-summary" "Back to the summary" => |app| focus(app, Focus::Summary);
        "next-button" ["TAB"] "gnus-article-next-button" "To the next attachment" => |app| to_button(app, true);
        "previous-button" ["M-TAB", "<backtab>"] "gnus-article-prev-button" "To the previous attachment" => |app| to_button(app, false);
    },
};

pub const ON_BUTTON: Topic = Topic {
    title: "On an attachment",
    modes: &[Mode::Button],
    commands: commands! {
        "press-button" ["RET"] "gnus-article-press-button" "Show or hide it if it is text, else save it" => files::press_button;
        "save-this-part" ["o"] "gnus-mime-save-part" "Save it" => files::save_part;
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
    let visit = app.visit()?;
    match visit.current_pane().map(|pane| pane.scroll(lines, height)) {
        None => app.show_article(),
        Some(true) => Ok(()),
        // Search results are wanted whether they are read or not.
        Some(false) if matches!(visit.origin, Origin::Search { .. }) => {
            visit.go_to(visit.find(true, |_| true).ok_or("No more articles")?);
            app.show_article()
        }
        Some(false) => show_unread(app, true),
    }
}

fn show_afresh(app: &mut App) -> Outcome {
    app.show_washed(Wash { raw: app.typing.prefix.is_given(), ..Wash::default() }, |_| Ok(()))
}

fn focus(app: &mut App, focus: Focus) -> Outcome {
    app.visit().map(|visit| visit.focus = focus)
}

fn toggle(app: &mut App, setting: fn(&mut Wash) -> &mut bool) -> Outcome {
    app.with_pane(move |app| {
        let wash = &mut app.pane()?.wash;
        wash.raw = false;
        *setting(wash) ^= true;
        app.lay_out_again()
    })
}

fn to_button(app: &mut App, forward: bool) -> Outcome {
    let height = usize::from(Areas::of(app).article.height).max(1);
    let pane = app.pane()?;
    let count = Some(pane.document.buttons.len())
        .filter(|&count| count > 0)
        .ok_or("No attachments; K b shows every part")?;
    let next = if forward {
        pane.button.map_or(0, |index| index + 1)
    } else {
        pane.button.unwrap_or(0) + count - 1
    } % count;
    let line = pane.document.buttons[next].line;
    pane.button = Some(next);
    pane.top = pane.top.clamp((line + 1).saturating_sub(height), line);
    Ok(())
}

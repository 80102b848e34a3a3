//! Files that are written into articles, and the screen that lists them.

use std::sync::Arc;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;
use topi_core::{Client, Task};
use topi_decode::{Encoding, Unpacked};
use topi_model::mail::charset::decode_unlabelled;
use topi_model::text::{counted, short_size};
use topi_model::{ArticleSet, Mark, MarkEdit};

use super::mime::viewers::open_file;
use super::process_marks::{Chosen, Extent, with_chosen, with_series};
use super::saving::unpacked::{save_files, save_series};
use crate::app::{Action, App};
use crate::draw::scrolled;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::theme;
use crate::view::{Hints, View};

/// What is done with the files, besides listing them.
#[derive(Clone, Copy)]
enum Then {
    List,
    Save,
    View,
    SaveAndView,
}

pub const UNPACKING: Topic = Topic {
    title: "Files inside articles",
    modes: &[Mode::Summary],
    commands: commands! {
        "uudecode" ["X u"] "gnus-uu-decode-uu" "List the uuencoded files of this series" => |app| unpack(app, Encoding::Uu, Then::List);
        "uudecode-and-save" ["X U"] "gnus-uu-decode-uu-and-save" "Save them" => |app| unpack(app, Encoding::Uu, Then::Save);
        "uudecode-and-view" ["X v u", "C-c C-v C-v"] "gnus-uu-decode-uu-view" "View them" => |app| unpack(app, Encoding::Uu, Then::View);
        "uudecode-save-and-view" ["X v U"] "gnus-uu-decode-uu-and-save-view" "Save and view them" => |app| unpack(app, Encoding::Uu, Then::SaveAndView);
        "unshar" ["X s"] "gnus-uu-decode-unshar" "List the files of a shell archive, which is not run" => |app| unpack(app, Encoding::Shar, Then::List);
        "unshar-and-save" ["X S"] "gnus-uu-decode-unshar-and-save" "Save them" => |app| unpack(app, Encoding::Shar, Then::Save);
        "unshar-and-view" ["X v s"] "gnus-uu-decode-unshar-view" "View them" => |app| unpack(app, Encoding::Shar, Then::View);
        "unshar-save-and-view" ["X v S"] "gnus-uu-decode-unshar-and-save-view" "Save and view them" => |app| unpack(app, Encoding::Shar, Then::SaveAndView);
        "postscript" ["X p"] "gnus-uu-decode-postscript" "List the PostScript documents of this series" => |app| unpack(app, Encoding::PostScript, Then::List);
        "postscript-save" ["X P"] "gnus-uu-decode-postscript-and-save" "Save them" => |app| unpack(app, Encoding::PostScript, Then::Save);
        "postscript-view" ["X v p"] "gnus-uu-decode-postscript-view" "View them" => |app| unpack(app, Encoding::PostScript, Then::View);
        "postscript-save-and-view" ["X v P"] "gnus-uu-decode-postscript-and-save-view" "Save and view them" => |app| unpack(app, Encoding::PostScript, Then::SaveAndView);
        "binhex-save" ["X b", "X B"] "gnus-uu-decode-binhex" "Save the BinHex files of this series" => |app| unpack(app, Encoding::BinHex, Then::Save);
        "yenc-save" ["X Y"] "gnus-uu-decode-yenc" "Save its yEnc files" => |app| unpack(app, Encoding::Yenc, Then::Save);
        "save-series" ["X o", "X O"] "gnus-uu-decode-save" "Save the series in one file, as it is" => |app| with_articles(app, save_series);
    },
};

pub const UNPACKED: Topic = Topic {
    title: "Unpacked files",
    modes: &[Mode::Decoded],
    commands: commands! {
        "view-file" ["RET", "SPC", "<right>"] "" "View this file" => view;
        "save-file" ["o"] "" "Save it" => save_current;
        "save-all-files" ["O"] "" "Save them all" => |app| save_all(app, |_| Ok(()));
        "close" ["q", "<left>"] "" "Back to the summary" => App::close_view;
    },
};

struct Files {
    files: Arc<[Unpacked]>,
    cursor: usize,
    top: usize,
}

impl View for Files {
    fn modes(&self, _: &App) -> Vec<Mode> {
        vec![Mode::Decoded, Mode::View]
    }

    fn hints(&self, _: &App) -> Hints {
        &[("RET", "view"), ("o", "save"), ("O", "save all"), ("q", "close")]
    }

    fn paint(&mut self, _: &mut App, area: Rect, buffer: &mut Buffer) -> (String, String) {
        self.top = scrolled(self.top, self.cursor, self.files.len(), area.height);
        for ((index, file), area) in self.files.iter().enumerate().skip(self.top).zip(area.rows()) {
            let is_current = index == self.cursor;
            let style = |own| if is_current { theme::CURSOR } else { own };
            let damage = file.damage.map(|damage| format!("  damaged: {damage}"));
            let spans = [
                Span::styled(
                    format!(" {:>6}  ", short_size(file.content.len() as u64)),
                    style(theme::FAINT),
                ),
                Span::raw(&file.name),
                Span::styled(damage.unwrap_or_default(), style(theme::error())),
            ];
            Line::from_iter(spans).style(style(theme::PLAIN)).render(area, buffer);
        }
        ("Unpacked".into(), counted(self.files.len() as u64, "file"))
    }

    fn move_by(&mut self, _: &mut App, lines: i64, _: u16) {
        self.cursor = self.cursor.saturating_add_signed(lines as isize).min(self.files.len() - 1);
    }
}

fn with_current_series(
    app: &mut App,
    then: impl FnOnce(&mut App, Chosen) -> Outcome + Send + 'static,
) -> Outcome {
    with_series(app, |app, series| {
        let chosen = app.visit()?.summary().among(&series).cloned().collect();
        then(app, chosen)
    })
}

/// Process/prefix, where the current article stands for its whole series.
fn with_articles(
    app: &mut App,
    then: impl FnOnce(&mut App, Chosen) -> Outcome + Send + 'static,
) -> Outcome {
    let visit = app.this_visit()?;
    if visit.marked.is_empty() && visit.region.is_none() && app.typing.prefix.number().is_none() {
        return with_current_series(app, then);
    }
    with_chosen(app, Extent::Article, then)
}

/// Articles whose files are damaged stay unread.
fn list(app: &mut App, ids: &ArticleSet, files: Vec<Unpacked>) -> Outcome {
    if files.iter().all(|file| file.damage.is_none()) {
        let unread = app.groups.unread_among(ids);
        app.visit()?.signs.set(&unread, 'r');
        app.edit_marks(&unread, MarkEdit::new(Mark::Read, true));
    }
    app.visit()?.use_marks(ids);
    app.open_view(Files { files: files.into(), cursor: 0, top: 0 })
}

fn unpack(app: &mut App, encoding: Encoding, then: Then) -> Outcome {
    with_articles(app, move |app, chosen| unpack_these(app, chosen, encoding, then))
}

fn unpack_these(
    app: &mut App,
    Chosen { articles, ids, .. }: Chosen,
    encoding: Encoding,
    then: Then,
) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        client.unpacker.unpack(articles.to_vec(), encoding, task)
    };
    app.start(Kind::Open, "Unpacking", work, move |app, files| {
        if files.is_empty() {
            return Err(format!("No such file is in {}", counted(ids.len(), "article")).into());
        }
        list(app, &ids, files)?;
        match then {
            Then::List => Ok(()),
            Then::Save => save_all(app, |_| Ok(())),
            Then::View => view(app),
            Then::SaveAndView => save_all(app, view),
        }
    })
}

/// For binary mode. An article with no file in it is just shown.
pub fn unpack_whatever_is_there(app: &mut App) -> Outcome {
    with_current_series(app, unpack_any)
}

fn unpack_any(app: &mut App, Chosen { articles, ids, .. }: Chosen) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        let attempts = [Encoding::Uu, Encoding::Yenc, Encoding::BinHex].into_iter();
        let mut attempts =
            attempts.map(|encoding| client.unpacker.unpack(articles.to_vec(), encoding, task));
        attempts.find(|files| !files.as_ref().is_ok_and(Vec::is_empty)).transpose()
    };
    app.start(Kind::Open, "Unpacking", work, move |app, files| match files {
        Some(files) => list(app, &ids, files),
        None => Ok(()),
    })
}

fn save_current(app: &mut App) -> Outcome {
    let view = app.view::<Files>()?;
    let (files, at) = (view.files.clone(), view.cursor);
    save_files(app, files, at..at + 1, |_| Ok(()))
}

fn save_all(app: &mut App, then: Action) -> Outcome {
    let files = app.view::<Files>()?.files.clone();
    let all = 0..files.len();
    save_files(app, files, all, then)
}

fn view(app: &mut App) -> Outcome {
    let view = app.view::<Files>()?;
    let file = view.files[view.cursor].clone();
    let work = |client: &Client, _: &Task| Ok((client.unpacker.files_in_archive(&file)?, file));
    app.start(Kind::Open, "Unpacking", work, |app, (members, file)| match members {
        Some(files) if files.is_empty() => Err(format!("No file is in {}", file.name).into()),
        Some(files) => app.open_view(Files { files: files.into(), cursor: 0, top: 0 }),
        None => show(app, file),
    })
}

fn show(app: &mut App, file: Unpacked) -> Outcome {
    let is_document = file.content.starts_with(b"%!") || file.content.starts_with(b"%PDF");
    if is_document || file.content.contains(&0) {
        return open_file(app, file.name.rsplit('/').take(1).collect(), file.content);
    }
    app.show_text(&file.name, &decode_unlabelled(&file.content, None).replace("\r\n", "\n"))
}

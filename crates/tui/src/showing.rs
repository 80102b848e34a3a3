//! Bringing up the article at the cursor.

use std::sync::Arc;

use topi_core::{Client, Group, Task};
use topi_model::{ArticleId, ArticleSet, Mark, MarkEdit};

use crate::app::App;
use crate::document::{Document, Images, Pane, Surface, Wash};
use crate::error::Outcome;
use crate::hooks::HOOKS;
use crate::jobs::Kind;
use crate::visit::Focus;

/// When the images from the web take more memory than this, they are forgotten.
const MAX_FETCHED_BYTES: usize = 64 << 20;

impl App {
    pub fn surface(&self) -> Surface {
        Surface {
            columns: self.article_columns(),
            rows: self.size.height,
            fetched: self.images.clone(),
        }
    }

    /// Fetches the images that the article has been asked to show, while it can be read already.
    fn fetch_images(&mut self) -> Outcome {
        let pane = self.pane()?;
        let (id, urls) = (pane.id, std::mem::take(&mut pane.document.wanted));
        if urls.is_empty() || !self.client.mirror.servers.is_plugged() {
            return Ok(());
        }
        let work = move |client: &Client, task: &Task| {
            let mut fetched = Images::new();
            for (url, done) in urls.iter().zip(0..) {
                task.control.step("Fetching images", done, urls.len() as u64)?;
                let image = task.tolerate("images", client.pictures.fetch_image(url))?.flatten();
                fetched.insert(url.clone(), image.map(Arc::from));
            }
            Ok(fetched)
        };
        self.start(Kind::Ask, "Fetching images", work, move |app, fetched| {
            app.images.extend(fetched);
            app.change_pane_later(id, |_| {});
            Ok(())
        })
    }

    /// For a job's result, if its article is still shown. Laying out at once would stop any other
    /// article that is on its way, so this leaves it to the next idle moment.
    pub fn change_pane_later(&mut self, id: ArticleId, change: impl FnOnce(&mut Wash)) {
        if let Some(pane) = self.pane().ok().filter(|pane| pane.id == id) {
            change(&mut pane.wash);
            pane.document.columns = 0;
        }
    }

    /// Runs `then` once the pane has the whole message, large attachments included.
    pub fn complete_pane(
        &mut self,
        then: impl FnOnce(&mut Self) -> Outcome + Send + 'static,
    ) -> Outcome {
        let pane = self.pane()?;
        if !pane.message.is_abridged {
            return then(self);
        }
        let id = pane.id;
        self.start(
            Kind::Fetch,
            "Fetching",
            move |client, task| {
                client.display.for_reading(id, client.mirror.message(id, task)?, task)
            },
            |app, message| {
                app.pane()?.message = Arc::new(message);
                app.lay_out_then(then)
            },
        )
    }

    /// Keys act on the article at the cursor, so the pane must not pass for another one. It
    /// follows the cursor if the settings say so. Otherwise it loses the keys, and is drawn faint.
    pub fn keep_pane_at_cursor(&mut self) -> Outcome {
        let is_idle = !self.jobs.is_changing_the_view() && !self.is_covered();
        let Some(visit) = self.visits.last_mut().filter(|it| is_idle && it.is_pane_behind()) else {
            return Ok(());
        };
        if !visit.settings(&self.client).follow_cursor {
            visit.focus = Focus::Summary;
            return Ok(());
        }
        match visit.current().map(|article| article.id) {
            // An article that cannot be read is tried once, and closes the pane.
            Ok(id) if visit.followed.replace(id) != Some(id) => self.show_article(),
            _ => {
                (visit.focus, visit.followed) = (Focus::SummaryAlone, None);
                Ok(())
            }
        }
    }

    /// Shows the article at the cursor and marks it read.
    pub fn show_article(&mut self) -> Outcome {
        self.show_washed(self.usual_wash.clone(), |_| Ok(()))
    }

    pub fn show_washed(
        &mut self,
        wash: Wash,
        then: impl FnOnce(&mut Self) -> Outcome + Send + 'static,
    ) -> Outcome {
        if let Some(id) = self.visit()?.missing_id() {
            return (HOOKS.show_missing)(self, id);
        }
        let fetched = self.images.values().flatten().map(|image| image.len());
        if fetched.sum::<usize>() > MAX_FETCHED_BYTES {
            self.images.clear();
        }
        let surface = self.surface();
        let article = self.visit()?.current()?;
        let (id, copies): (ArticleId, ArticleSet) = (article.id, article.with_copies().collect());
        let is_remote = self.groups.get(id.group).is_some_and(Group::is_remote);
        let work = move |client: &Client, task: &Task| {
            let message = Arc::new(if wash.raw {
                client.mirror.message(id, task)
            } else {
                client.display.for_reading(id, client.mirror.message_for_reading(id, task)?, task)
            }?);
            let document = Document::new(client, id.group, &message, &wash, &surface, task);
            Ok(Pane::new(id, message, wash, document))
        };
        self.start(
            if is_remote { Kind::Fetch } else { Kind::Read },
            "Reading",
            work,
            move |app, pane| {
                let was_read = app.groups.marks_of(id).has(Mark::Read);
                let visit = app.visit()?;
                let before = visit.pane.replace(pane).map(|pane| pane.id);
                visit.followed = None;
                visit.previous = before.filter(|&before| before != id).or(visit.previous);
                if visit.focus == Focus::SummaryAlone {
                    visit.focus = Focus::Summary;
                }
                if !was_read {
                    visit.signs.set(&[id].into_iter().collect(), 'R');
                }
                let read = app.groups.changes(&copies, MarkEdit::new(Mark::Read, true));
                // A pane that follows the cursor reads in passing, which undo must not stop at.
                if app.summary_settings().follow_cursor && !app.undo.attaches_reading_of(id) {
                    app.change_in_visit(read);
                } else {
                    app.change_marks(read);
                }
                for hook in HOOKS.article_shown {
                    hook(app, &copies)?;
                }
                app.fetch_images()?;
                then(app)
            },
        )
    }

    /// Runs `action` on the pane, showing the article at the cursor first if need be.
    pub fn with_pane(
        &mut self,
        action: impl FnOnce(&mut Self) -> Outcome + Send + 'static,
    ) -> Outcome {
        if self.view_with_articles().is_some() || self.visit()?.current_pane().is_some() {
            action(self)
        } else {
            self.show_washed(self.usual_wash.clone(), action)
        }
    }

    pub fn pane(&mut self) -> Outcome<&mut Pane> {
        if let Some(index) = self.view_with_articles() {
            return self.views[index].pane().ok_or_else(|| "This message is not open".into());
        }
        self.visit()?.open_pane_mut().ok_or_else(|| "No article is shown".into())
    }

    /// Lays the article out again, after a change of washing or of the screen's width.
    pub fn lay_out_again(&mut self) -> Outcome {
        self.lay_out_then(|_| Ok(()))
    }

    fn lay_out_then(
        &mut self,
        then: impl FnOnce(&mut Self) -> Outcome + Send + 'static,
    ) -> Outcome {
        let surface = self.surface();
        let pane = self.pane()?;
        pane.document.columns = surface.columns;
        let (group, message, wash) = (pane.id.group, pane.message.clone(), pane.wash.clone());
        let work = move |client: &Client, task: &Task| {
            Ok(Document::new(client, group, &message, &wash, &surface, task))
        };
        self.start(Kind::Read, "Reading", work, |app, document| {
            app.pane()?.replace(document);
            app.fetch_images()?;
            then(app)
        })
    }
}

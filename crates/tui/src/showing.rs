//! Bringing up the article at the cursor.

use std::sync::Arc;

use topi_core::{Client, Task};
use topi_model::{ArticleId, ArticleSet, Mark, MarkEdit};

use crate::app::{App, Outcome};
use crate::document::{Document, Pane, Wash};
use crate::jobs::Kind;
use crate::visit::Focus;

impl App {
    /// Fetches the next unread articles, so that they show at once.
    fn prefetch(&mut self, server: &str) -> Outcome {
        let count = self
            .client
            .servers()
            .into_iter()
            .find(|info| info.name == server)
            .and_then(|info| info.config)
            .map_or(0, |config| config.prefetch);
        let visit = self.visits.last().ok_or("No summary is open")?;
        let onward =
            visit.all_rows().skip(visit.row()? + 1).map(|row| visit.summary().article(row).id);
        let next: ArticleSet = onward.filter(|&id| self.groups.is_unread(id)).take(count).collect();
        self.start(
            Kind::Quiet,
            "",
            move |client, task| Ok(client.prefetch(&next, task).ok()),
            |_, _| Ok(()),
        )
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
            move |client, task| client.unseal(client.message(id, task)?, task),
            |app, message| {
                app.pane()?.message = Arc::new(message);
                app.lay_out_again()?;
                then(app)
            },
        )
    }

    /// Shows the article at the cursor and marks it read.
    pub fn show_article(&mut self) -> Outcome {
        self.show_washed(Wash::default(), |_| Ok(()))
    }

    pub fn show_washed(
        &mut self,
        wash: Wash,
        then: impl FnOnce(&mut Self) -> Outcome + Send + 'static,
    ) -> Outcome {
        let columns = self.article_columns();
        let article = self.visit()?.current()?;
        let (id, copies): (ArticleId, ArticleSet) = (article.id, article.with_copies().collect());
        let server = self
            .groups
            .get(id.group)
            .filter(|group| group.is_remote())
            .map(|group| group.name.server.clone());
        let work = move |client: &Client, task: &Task| {
            let message = Arc::new(if wash.raw {
                client.message(id, task)
            } else {
                client.unseal(client.message_for_reading(id, task)?, task)
            }?);
            let document = Document::new(&message, &wash, &client.config.article, columns);
            Ok(Pane::new(id, message, wash, document))
        };
        self.start(
            if server.is_some() { Kind::Fetch } else { Kind::Read },
            "Reading",
            work,
            move |app, pane| {
                let was_read = app.groups.marks_of(id).has(Mark::Read);
                let visit = app.visit()?;
                let before = visit.pane.replace(pane).map(|pane| pane.id);
                visit.previous = before.filter(|&before| before != id).or(visit.previous);
                if visit.focus == Focus::SummaryAlone {
                    visit.focus = Focus::Summary;
                }
                if !was_read {
                    visit.signs.insert(id, 'R');
                }
                app.edit_marks(&copies, MarkEdit::new(Mark::Read, true));
                crate::lifecycle::shown(app, &copies)?;
                server.map_or(Ok(()), |server| app.prefetch(&server))?;
                then(app)
            },
        )
    }

    /// Runs `action` on the pane, showing the article at the cursor first if need be.
    pub fn with_pane(
        &mut self,
        action: impl FnOnce(&mut Self) -> Outcome + Send + 'static,
    ) -> Outcome {
        if self.visit()?.current_pane().is_some() {
            action(self)
        } else {
            self.show_washed(Wash::default(), action)
        }
    }

    pub fn pane(&mut self) -> Outcome<&mut Pane> {
        self.visit()?.open_pane_mut().ok_or_else(|| "No article is shown".into())
    }

    /// Lays the article out again, after a change of washing or of the screen's width.
    pub fn lay_out_again(&mut self) -> Outcome {
        let columns = self.article_columns();
        let pane = self.pane()?;
        pane.document.columns = columns;
        let (message, wash) = (pane.message.clone(), pane.wash.clone());
        let work = move |client: &Client, _: &Task| {
            Ok(Document::new(&message, &wash, &client.config.article, columns))
        };
        self.start(Kind::Read, "Reading", work, |app, document| {
            app.pane().map(|pane| pane.replace(document))
        })
    }
}

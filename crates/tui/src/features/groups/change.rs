//! A change to the group list, which is shown at once, then recorded, and can be taken back.

use std::sync::Arc;

use topi_core::services::layout::{Layout, Notes, Topic, Topics};
use topi_model::text::counted;
use topi_model::{GroupId, GroupName, Level, MarkChange};

use crate::app::App;
use crate::error::Outcome;
use crate::undo::inverse;

/// An edit is made twice: to the screen's layout, and to the state's, which others may change.
type Edit = Arc<dyn Fn(&mut Layout) -> topi_core::Result<()> + Send + Sync>;

#[derive(Clone)]
pub enum Killed {
    /// With the level that it had, and the topic it was killed in.
    Group {
        id: GroupId,
        level: Level,
        topic: Option<String>,
    },
    Topic(Vec<Topic>),
}

#[derive(Default)]
pub struct Change {
    pub levels: Vec<(GroupId, Level)>,
    /// Levels for groups that only their servers know of.
    pub unvisited: Vec<(GroupName, Level)>,
    pub order: Option<Vec<GroupId>>,
    pub marks: Vec<MarkChange>,
    pub kill_ring: Option<Vec<Killed>>,
    pub edit: Option<Edit>,
    /// The old and the new name of a topic that the edit renames.
    pub renamed: Option<(String, String)>,
}

/// Puts back what differs, leaving folds and timestamps as they have become since.
fn reverting(before: &Layout, after: &Layout) -> Edit {
    let topics = (before.topics != after.topics).then(|| before.topics.clone());
    let earlier = |(name, _): (&GroupName, _)| {
        (name.clone(), before.notes(name).cloned().unwrap_or_default())
    };
    let notes: Vec<(GroupName, Notes)> = after.notes_changed_from(before).map(earlier).collect();
    Arc::new(move |layout| {
        if let Some(topics) = &topics {
            let replaced = std::mem::replace(&mut layout.topics, topics.clone());
            for topic in replaced.all() {
                if let Ok(own) = layout.topics.named(&topic.name) {
                    own.is_folded = topic.is_folded;
                }
            }
        }
        for (name, old) in &notes {
            let notes = layout.notes_mut(name);
            *notes = Notes { entered: notes.entered, ..old.clone() };
        }
        Ok(())
    })
}

impl Change {
    pub fn editing(
        self,
        edit: impl Fn(&mut Layout) -> topi_core::Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self { edit: Some(Arc::new(edit)), ..self }
    }

    /// For an edit that puts groups in their places. The root names its groups first.
    pub fn placing(
        self,
        app: &App,
        edit: impl Fn(&mut Topics) -> topi_core::Result<()> + Send + Sync + 'static,
    ) -> Self {
        let lasting = app.groups.all().iter().filter(|group| !group.is_ad_hoc());
        let names: Vec<GroupName> = lasting.map(|group| group.name.clone()).collect();
        self.editing(move |layout| {
            layout.topics.adopt(&names);
            edit(&mut layout.topics)
        })
    }

    /// Makes the change, as one step of undo.
    pub fn make(self, app: &mut App) -> Outcome {
        let inverse = self.apply(app)?;
        app.on_undo(|app| {
            let message = format!("Undone: the change to {}", inverse.subject());
            inverse.apply(app).map(|_| app.say(message))
        });
        Ok(())
    }

    fn subject(&self) -> String {
        match (self.levels.len() + self.unvisited.len(), &self.edit, &self.order) {
            (count @ 1.., ..) => format!("the level of {}", counted(count as u64, "group")),
            (0, _, Some(_)) => "the order of the groups".into(),
            (0, Some(_), None) => "topics and parameters".into(),
            (0, None, None) => "marks".into(),
        }
    }

    /// Gives the change that takes it back. If it fails, nothing has changed.
    pub fn apply(self, app: &mut App) -> Outcome<Self> {
        let mut back = Self { marks: inverse(&self.marks), ..Self::default() };
        if let Some(edit) = self.edit {
            let mut layout = Layout::clone(app.groups.layout());
            edit(&mut layout)?;
            back.edit = Some(reverting(app.groups.layout(), &layout));
            app.groups.set_layout(Arc::new(layout), &app.client.config);
            app.workers.write(move |client| client.layout.edit(&*edit));
        }
        if let Some((old, new)) = self.renamed {
            back.renamed = Some((new.clone(), old.clone()));
            app.workers.write(move |client| client.virtual_groups.follow_topic(&old, &new));
        }
        if let Some(order) = self.order {
            back.order = Some(app.groups.order());
            app.groups.set_order(&order);
            app.workers.write(move |client| client.mirror.set_order(&order));
        }
        if !self.levels.is_empty() {
            let before =
                self.levels.iter().filter_map(|&(id, _)| Some((id, app.groups.get(id)?.level)));
            back.levels = before.collect();
            app.groups.set_levels(&self.levels);
            app.workers.write(move |client| client.mirror.set_levels(&self.levels));
        }
        for (name, level) in self.unvisited {
            back.unvisited
                .push((name.clone(), app.groups.find(&name).map_or(Level::KILLED, |it| it.level)));
            let check = app.workers.checker(&name);
            app.workers.write(move |client| {
                client.mirror.newsgroups().set_level_by_name(&name, level).map(|()| check())
            });
        }
        back.kill_ring =
            self.kill_ring.map(|ring| std::mem::replace(&mut app.features.groups.kill_ring, ring));
        app.write_marks(self.marks);
        Ok(back)
    }
}

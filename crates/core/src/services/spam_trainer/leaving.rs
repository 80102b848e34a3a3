//! What happens to spam and ham as a group is left.

use topi_mirror::{Group, Reach, Result, Task};
use topi_model::{ArticleSet, GroupName, Mark, MarkEdit, MarkSet};
use topi_spam::Class;
use topi_store::Filing;

use super::{SpamTrainer, TrainingError};
use crate::Signs;
use crate::services::spam::{RESCUED, Rules, identity};

/// What was done on leaving.
#[derive(Default)]
pub struct Processed {
    pub taught: u64,
    pub moved: u64,
    pub expirable: u64,
}

/// The first column of the summary, where `visit_sign` tells how it was read in this visit.
fn sign_of(marks: MarkSet, visit_sign: Option<char>) -> char {
    let ranked =
        [(Mark::Ticked, '!'), (Mark::Dormant, '?'), (Mark::Expirable, 'E'), (Mark::Spam, '$')];
    let read = if marks.has(Mark::Read) { visit_sign.unwrap_or('O') } else { ' ' };
    ranked.into_iter().find(|(mark, _)| marks.has(*mark)).map_or(read, |(_, sign)| sign)
}

impl SpamTrainer {
    /// Trains, moves and expires the articles of a summary that is left, by the rules of each
    /// one's group. `signs` tell how articles came to be read in that visit.
    pub fn process(&self, articles: &ArticleSet, signs: &Signs, task: &Task) -> Result<Processed> {
        let mut processed = Processed::default();
        for group in self.mirror.groups()? {
            let numbers = articles.numbers_in(group.id) & &group.marks.present;
            if numbers.is_empty() {
                continue;
            }
            let rules = self.spam.rules(&group.name);
            let (mut spam, mut ham) = (ArticleSet::default(), ArticleSet::default());
            for id in group.select(numbers).iter() {
                let sign = sign_of(group.marks.of(id.number), signs.get(id));
                if rules.spam.signs.contains(sign) {
                    spam.insert(id);
                } else if rules.ham.signs.contains(sign) {
                    ham.insert(id);
                }
            }
            // After a failure the marks stay, and the next visit tries again.
            task.tolerate(
                &group.name,
                self.handle_spam(&group, &rules, &spam, &mut processed, task),
            )?;
            task.tolerate(
                &group.name,
                self.handle_ham(&group, &rules, &ham, &mut processed, task),
            )?;
        }
        Ok(processed)
    }

    /// Teaches those of the group's processors that are `learning`. The others that were once
    /// taught the opposite unlearn that.
    fn teach_processors(
        &self,
        rules: &Rules,
        learning: &[String],
        articles: &ArticleSet,
        class: Class,
        task: &Task,
    ) -> Result<u64> {
        if articles.is_empty() {
            return Ok(0);
        }
        let all = [&rules.spam.processors[..], &rules.ham.processors].concat();
        let mut most = 0;
        for name in &all {
            let name = std::slice::from_ref(name);
            if learning.contains(&name[0]) {
                most = self
                    .train(articles, Some(class), name, task)?
                    .iter()
                    .fold(most, |a, b| a.max(b.1));
            } else {
                let was_wrong = |before| before == Some(class.other());
                self.teach(&self.spam.back_ends(name)?[0], articles, None, was_wrong, task)?;
            }
        }
        Ok(most)
    }

    fn handle_spam(
        &self,
        group: &Group,
        rules: &Rules,
        spam: &ArticleSet,
        processed: &mut Processed,
        task: &Task,
    ) -> Result<()> {
        processed.taught +=
            self.teach_processors(rules, &rules.spam.processors, spam, Class::Spam, task)?;
        let stays =
            rules.contents == Some(Class::Spam) && self.settings.move_spam_nonspam_groups_only;
        let destinations = if stays { &[] } else { &rules.spam.destinations[..] };
        let filed = self.file_in_destinations(group, spam, destinations, task)?;
        processed.moved += filed.as_ref().map_or(0, ArticleSet::len);
        // What could not be moved must not expire meanwhile.
        let done = filed
            .filter(|_| !group.is_writable())
            .or(destinations.is_empty().then(|| spam.clone()));
        if let Some(done) = done.filter(|done| !done.is_empty()) {
            self.mirror.edit_marks(&done, MarkEdit::new(Mark::Expirable, true))?;
            processed.expirable += done.len();
        }
        Ok(())
    }

    fn handle_ham(
        &self,
        group: &Group,
        rules: &Rules,
        ham: &ArticleSet,
        processed: &mut Processed,
        task: &Task,
    ) -> Result<()> {
        let settings = &self.settings;
        let is_spam_group = rules.contents == Some(Class::Spam);
        let is_learnt = rules.contents == Some(Class::Ham)
            || settings.process_ham_in_nonham_groups
            || (is_spam_group && settings.process_ham_in_spam_groups);
        let learning = if is_learnt { &rules.ham.processors[..] } else { &[] };
        processed.taught += self.teach_processors(rules, learning, ham, Class::Ham, task)?;
        if !is_spam_group || ham.is_empty() {
            return Ok(());
        }
        let overviews = self.mirror.overviews(ham, task)?;
        let rescued: Vec<i64> = overviews.iter().map(|(_, overview)| identity(overview)).collect();
        self.state.set_lessons(RESCUED, &rescued, Some(false))?;
        if settings.mark_ham_unread_before_move && !rules.ham.destinations.is_empty() {
            self.mirror.edit_marks(ham, MarkEdit::primary(&[]))?;
        }
        let filed = self.file_in_destinations(group, ham, &rules.ham.destinations, task)?;
        processed.moved += filed.map_or(0, |filed| filed.len());
        Ok(())
    }

    /// Puts the articles in each destination, and takes them out of `from` if that can be done.
    /// Gives those that were filed, or `None` if there is nowhere to go.
    fn file_in_destinations(
        &self,
        from: &Group,
        articles: &ArticleSet,
        destinations: &[String],
        task: &Task,
    ) -> Result<Option<ArticleSet>> {
        let full = |text: &String| {
            let name = GroupName::parse(text)
                .filter(|name| self.mirror.servers.get(&name.server).is_some());
            name.ok_or_else(|| TrainingError::BadDestination(text.clone()))
        };
        if articles.is_empty() {
            return Ok(None);
        }
        let mut names: Vec<GroupName> =
            destinations.iter().map(full).collect::<std::result::Result<_, _>>()?;
        let stays = !from.is_writable() || names.contains(&from.name);
        names.retain(|name| *name != from.name);
        let mut filed = articles.clone();
        for (name, place) in names.iter().zip(1..) {
            self.mirror.ensure_group(name, task)?;
            let filing = if stays || place < names.len() { Filing::Copy } else { Filing::Move };
            filed = self.mirror.filer().file(
                &filed,
                &filing(name.clone()),
                &task.within(Reach::None),
            )?;
        }
        Ok((!names.is_empty()).then_some(filed))
    }
}

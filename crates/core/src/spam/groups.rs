//! What happens to spam and ham as a group is entered and left.

use std::collections::HashMap;

use toml::Value;
use topi_model::{ArticleId, ArticleSet, GroupName, Mark, MarkEdit, MarkSet};
use topi_query::names_group;

use super::{Class, identity};
use crate::{Client, Error, Filing, Group, Reach, Result, Task};

/// Among the lessons, what the user has rescued from spam groups.
const RESCUED: &str = "";

const SIGNS: [(&str, char); 13] = [
    ("gnus-spam-mark", '$'),
    ("gnus-del-mark", 'r'),
    ("gnus-read-mark", 'R'),
    ("gnus-killed-mark", 'K'),
    ("gnus-kill-file-mark", 'X'),
    ("gnus-low-score-mark", 'Y'),
    ("gnus-catchup-mark", 'C'),
    ("gnus-ancient-mark", 'O'),
    ("gnus-expirable-mark", 'E'),
    ("gnus-ticked-mark", '!'),
    ("gnus-dormant-mark", '?'),
    ("gnus-unread-mark", ' '),
    ("gnus-duplicate-mark", 'M'),
];

/// What a group's parameters say.
pub struct Rules {
    pub contents: Option<Class>,
    pub autodetects: bool,
    /// With none, the usual ones.
    pub(super) checks: Vec<String>,
    spam: Handling,
    ham: Handling,
}

struct Handling {
    signs: String,
    processors: Vec<String>,
    destinations: Vec<String>,
}

/// What was done on leaving.
#[derive(Default)]
pub struct Processed {
    pub taught: u64,
    pub moved: u64,
    pub expirable: u64,
}

/// The texts in a value, however its lists are nested.
fn texts(value: Option<&Value>) -> Vec<&str> {
    match value {
        Some(Value::Array(values)) => values.iter().flat_map(|it| texts(Some(it))).collect(),
        _ => Vec::from_iter(value.and_then(Value::as_str)),
    }
}

/// Reads `["stat", "spam blacklist"]`, and Gnus' `((spam spam-use-stat))`.
fn processors(value: Option<&Value>, wanted: Class) -> Vec<String> {
    let (mut names, mut class) = (Vec::new(), None);
    let old_style = |word: &str| word.replace("gnus-group-", "").replace("-exit-processor-", " ");
    for text in texts(value).into_iter().map(old_style) {
        for word in text.split_whitespace() {
            if let Some(named) = Class::from_name(word) {
                class = Some(named);
            } else if class.take().is_none_or(|class| class == wanted) {
                names.push(word.into());
            }
        }
    }
    names
}

fn sign_named(name: &str) -> Option<char> {
    let known = SIGNS.iter().find(|(own, _)| *own == name).map(|(_, sign)| *sign);
    known.or(name.parse().ok())
}

/// The first column of the summary, where `visit_sign` tells how it was read in this visit.
fn sign_of(marks: MarkSet, visit_sign: Option<char>) -> char {
    let ranked =
        [(Mark::Ticked, '!'), (Mark::Dormant, '?'), (Mark::Expirable, 'E'), (Mark::Spam, '$')];
    let read = if marks.has(Mark::Read) { visit_sign.unwrap_or('O') } else { ' ' };
    ranked.into_iter().find(|(mark, _)| marks.has(*mark)).map_or(read, |(_, sign)| sign)
}

impl Client {
    /// This never waits.
    pub fn spam_rules(&self, group: &GroupName) -> Rules {
        let parameters = self.parameters(group);
        let owned =
            |name: &str| texts(parameters.get(name)).into_iter().map(String::from).collect();
        let handling = |class: Class, usual_signs: &str| Handling {
            signs: match parameters.get(&format!("{}-marks", class.name())) {
                None => usual_signs.into(),
                own => texts(own).into_iter().filter_map(sign_named).collect(),
            },
            processors: processors(parameters.get("spam-process"), class),
            destinations: owned(&format!("{}-process-destination", class.name())),
        };
        let is_junk = self.config.spam.junk_groups.iter().any(|it| names_group(it, group));
        let mut checks: Vec<String> = owned("spam-autodetect-methods");
        checks.retain(|name| name != "default");
        Rules {
            contents: match texts(parameters.get("spam-contents")).first() {
                Some(word) => word.rsplit('-').next().and_then(Class::from_name),
                None => is_junk.then_some(Class::Spam),
            },
            autodetects: parameters.flag("spam-autodetect") == Some(true),
            checks,
            spam: handling(Class::Spam, "$"),
            ham: handling(Class::Ham, "rRKXY"),
        }
    }

    /// The spam among `articles`, by the checks of each one's group.
    pub fn detect_spam(&self, articles: &ArticleSet, task: &Task) -> Result<ArticleSet> {
        let mut spam = ArticleSet::default();
        for (group, numbers) in articles.groups() {
            let group = self.known_group(group)?;
            let mut doubtful = ArticleSet::default();
            for (id, overview) in self.overviews(&group.select(numbers.clone()), task)? {
                doubtful.extend(self.lesson(RESCUED, &overview)?.is_none().then_some(id));
            }
            let verdicts =
                self.spam_verdicts(&doubtful, &self.spam_rules(&group.name).checks, task)?;
            spam.extend(
                verdicts.iter().filter(|it| it.1.class == Some(Class::Spam)).map(|it| it.0),
            );
        }
        Ok(spam)
    }

    /// Trains, moves and expires the articles of a summary that is left, by the rules of each
    /// one's group. `signs` tell how articles came to be read in that visit.
    pub fn process_spam(
        &self,
        articles: &ArticleSet,
        signs: &HashMap<ArticleId, char>,
        task: &Task,
    ) -> Result<Processed> {
        let mut processed = Processed::default();
        for group in self.groups()? {
            let numbers = articles.numbers_in(group.id) & &group.marks.present;
            if numbers.is_empty() {
                continue;
            }
            let rules = self.spam_rules(&group.name);
            let (mut spam, mut ham) = (ArticleSet::default(), ArticleSet::default());
            for id in group.select(numbers).iter() {
                let sign = sign_of(group.marks.of(id.number), signs.get(&id).copied());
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
        let all = [&rules.spam.processors[..], &rules.ham.processors].concat();
        let mut most = 0;
        for name in all.iter().filter(|_| !articles.is_empty()) {
            let name = std::slice::from_ref(name);
            if learning.contains(&name[0]) {
                most = self
                    .train(articles, Some(class), name, task)?
                    .iter()
                    .fold(most, |a, b| a.max(b.1));
            } else {
                let was_wrong = |before| before == Some(class.other());
                self.teach(&self.back_ends(name)?[0], articles, None, was_wrong, task)?;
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
            rules.contents == Some(Class::Spam) && self.config.spam.move_spam_nonspam_groups_only;
        let destinations = if stays { &[] } else { &rules.spam.destinations[..] };
        let filed = self.send_off(group, spam, destinations, task)?;
        processed.moved += filed.as_ref().map_or(0, ArticleSet::len);
        // What could not be moved must not expire meanwhile.
        let done = filed
            .filter(|_| !group.is_writable())
            .or(destinations.is_empty().then(|| spam.clone()));
        if let Some(done) = done.filter(|done| !done.is_empty()) {
            self.edit_marks(&done, MarkEdit::new(Mark::Expirable, true))?;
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
        let settings = &self.config.spam;
        let is_spam_group = rules.contents == Some(Class::Spam);
        let is_learnt = rules.contents == Some(Class::Ham)
            || settings.process_ham_in_nonham_groups
            || (is_spam_group && settings.process_ham_in_spam_groups);
        let learning = if is_learnt { &rules.ham.processors[..] } else { &[] };
        processed.taught += self.teach_processors(rules, learning, ham, Class::Ham, task)?;
        if !is_spam_group || ham.is_empty() {
            return Ok(());
        }
        let overviews = self.overviews(ham, task)?;
        let rescued: Vec<i64> = overviews.iter().map(|(_, overview)| identity(overview)).collect();
        self.state.set_lessons(RESCUED, &rescued, Some(false))?;
        if settings.mark_ham_unread_before_move && !rules.ham.destinations.is_empty() {
            self.edit_marks(ham, MarkEdit::primary(&[]))?;
        }
        let filed = self.send_off(group, ham, &rules.ham.destinations, task)?;
        processed.moved += filed.map_or(0, |filed| filed.len());
        Ok(())
    }

    /// Puts the articles in each destination, and takes them out of `from` if that can be done.
    /// Gives those that were filed, or `None` if there is nowhere to go.
    fn send_off(
        &self,
        from: &Group,
        articles: &ArticleSet,
        destinations: &[String],
        task: &Task,
    ) -> Result<Option<ArticleSet>> {
        let full = |text: &String| {
            let name = GroupName::parse(text).filter(|name| self.server(&name.server).is_some());
            name.ok_or_else(|| {
                Error::Usage(format!("the destination \"{text}\" is not SERVER:GROUP"))
            })
        };
        if articles.is_empty() {
            return Ok(None);
        }
        let mut names: Vec<GroupName> = destinations.iter().map(full).collect::<Result<_>>()?;
        let stays = !from.is_writable() || names.contains(&from.name);
        names.retain(|name| *name != from.name);
        let mut filed = articles.clone();
        for (name, place) in names.iter().zip(1..) {
            self.ensure_group(name, task)?;
            let filing = if stays || place < names.len() { Filing::Copy } else { Filing::Move };
            filed = self.file(&filed, &filing(name.clone()), &task.within(Reach::None))?;
        }
        Ok((!names.is_empty()).then_some(filed))
    }
}

//! All that an import would do.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use toml::{Table, Value};
use topi_model::{GroupName, Level, Mark, Number, NumberSet};

use super::advice::{self, Advice};
use super::drafts::PlannedDraft;
use super::error::{ImportError, in_file};
use super::init::Variables;
use super::newsrc::{Info, Newsrc};
use super::own_numbers::OwnNumbers;
use super::selections::Selection;
use super::settings::Setting;
use super::values::{Names, UNREAD_ENTRY};
use super::variables::setting_of;
use super::{Leftover, Options};
use crate::Client;
use crate::services::layout::{Notes, Topic, Topics};
use topi_mirror::Result;
use topi_mirror::{COMBINED_SERVER, SAVED_SERVER};

/// Gnus' names. Of its others, `killed` and `unexist` are bookkeeping.
const MARKS: [(&str, Mark); 11] = [
    ("read", Mark::Read),
    ("tick", Mark::Ticked),
    ("dormant", Mark::Dormant),
    ("expire", Mark::Expirable),
    ("reply", Mark::Replied),
    ("forward", Mark::Forwarded),
    ("save", Mark::Saved),
    ("seen", Mark::Listed),
    ("download", Mark::Download),
    ("cache", Mark::Persistent),
    ("unsend", Mark::Unsendable),
];

/// Articles go by Gnus' numbers.
pub(super) struct PlannedGroup {
    pub name: GroupName,
    pub gnus_name: String,
    pub level: Level,
    pub notes: Notes,
    pub marks: BTreeMap<Mark, NumberSet>,
    pub scores: Vec<(Number, i64)>,
    pub bookmarks: Vec<(Number, i64)>,
    pub selection: Option<Selection>,
    pub own_numbers: Option<OwnNumbers>,
}

#[derive(Default)]
pub(super) struct Plan {
    pub options: Options,
    pub variables: Variables,
    pub names: Names,
    /// `~/News`, unless Gnus is told otherwise.
    pub news_folder: PathBuf,
    /// What to call the file of groups in a report.
    pub startup_name: String,
    pub config_folder: PathBuf,
    /// What `config.toml` has now.
    own_settings: Table,
    pub settings: RefCell<Vec<Setting>>,
    pub groups: Vec<PlannedGroup>,
    pub topics: Vec<Topic>,
    /// Each with its name in topi's score folder.
    pub score_files: Vec<(String, String)>,
    pub registry: Vec<crate::services::registry::RegistryEntry>,
    pub drafts: Vec<PlannedDraft>,
    pub left: RefCell<Vec<Leftover>>,
    pub needless: RefCell<Vec<Leftover>>,
}

impl Plan {
    pub fn read(client: &Client, home: &Path, options: Options) -> Result<Self> {
        let mut plan = Self {
            options,
            variables: Variables::read(home)?,
            names: Names { home: home.into(), ..Names::default() },
            config_folder: client.config.folder.to_path_buf(),
            own_settings: client
                .config_editor
                .text()?
                .replace('\r', "\n")
                .parse()
                .unwrap_or_default(),
            ..Self::default()
        };
        let gnus_home = plan.place_of("gnus-home-directory", home.into());
        let startup = plan.startup_file(&gnus_home);
        plan.news_folder = plan.place_of("gnus-directory", gnus_home.join("News"));
        plan.names.score_folder =
            plan.place_of("gnus-kill-files-directory", plan.news_folder.clone());
        plan.startup_name = format!("{}.eld", plan.shown(&startup));
        let mut newsrc = Newsrc::read(&startup)?;
        if !newsrc.is_found && !plan.variables.is_for_gnus() {
            return Err(in_file(home, ImportError::NoGnusFiles));
        }
        plan.take_servers(&mut newsrc);
        plan.take_variables();
        plan.take_screen_settings();
        plan.take_article_settings();
        plan.take_mail_settings();
        plan.take_writing_settings();
        plan.take_parameter_rules();
        plan.take_posting_styles();
        plan.take_keys();
        plan.take_groups(&newsrc.infos)?;
        plan.take_init_topics(&mut newsrc);
        plan.topics = newsrc.topics.iter().map(|topic| plan.topic(topic)).collect();
        Topics::new(plan.topics.clone())
            .map_err(|error| in_file(&startup.with_added_extension("eld"), error))?;
        plan.take_score_files()?;
        plan.take_extras(&startup)?;
        plan.take_drafts();
        plan.leave_server_variables();
        plan.leave_the_rest();
        Ok(plan)
    }

    pub fn place_of(&self, variable: &str, usual: PathBuf) -> PathBuf {
        self.variables.text(variable).map_or(usual, |written| self.names.path(written))
    }

    /// Gnus prefers one that is named after the native server.
    fn startup_file(&self, gnus_home: &Path) -> PathBuf {
        let usual = self.place_of("gnus-startup-file", gnus_home.join(".newsrc"));
        let server =
            self.variables.list("gnus-select-method").get(1).and_then(|name| name.as_str());
        let own = server.map(|server| PathBuf::from(format!("{}-{server}", usual.display())));
        own.filter(|own| own.exists() || own.with_added_extension("eld").exists()).unwrap_or(usual)
    }

    pub fn shown(&self, path: &Path) -> String {
        path.strip_prefix(&self.names.home).unwrap_or(path).display().to_string()
    }

    pub fn own_setting(&self, path: &[&str]) -> Option<&Value> {
        let (first, rest) = path.split_first()?;
        rest.iter().try_fold(self.own_settings.get(*first)?, |value, key| value.get(key))
    }

    /// `what` and `place` are for the report, should topi refuse the value.
    pub fn set(&self, path: &[&str], value: Value, what: String, place: String) {
        let path = path.iter().map(|&key| key.into()).collect();
        self.settings.borrow_mut().push(Setting { path, value, what, place });
    }

    /// `setting` has dots between its keys.
    pub fn set_for(&self, variable: &str, setting: &str, value: Value) {
        self.set(
            &Vec::from_iter(setting.split('.')),
            value,
            variable.into(),
            self.variables.place(variable),
        );
    }

    pub fn leave(&self, leftover: Leftover) {
        if !self.left.borrow().contains(&leftover) {
            self.left.borrow_mut().push(leftover);
        }
    }

    /// For something that topi has no use for.
    pub fn dismiss(&self, leftover: Leftover) {
        if !self.needless.borrow().contains(&leftover) {
            self.needless.borrow_mut().push(leftover);
        }
    }

    pub fn advise(&self, what: String, place: String, advice: Advice) {
        match advice {
            Advice::Needless(advice) => self.dismiss(Leftover { what, place, advice }),
            Advice::ToDo(advice) => self.leave(Leftover { what, place, advice }),
        }
    }

    /// Tells of the parts that the conversions since the last call have passed over.
    pub fn leave_dropped(&self, owner: &str, place: &str) {
        for (part, mut advice) in self.names.dropped.take() {
            if advice == UNREAD_ENTRY {
                let setting = setting_of(owner).unwrap_or_else(|| "that parameter".into());
                advice += &format!("; add the nearest equivalent to {setting}");
            }
            self.leave(Leftover {
                what: format!("{part} of {owner}"),
                place: place.into(),
                advice,
            });
        }
    }

    /// The variables that nothing has taken, and the code.
    fn leave_the_rest(&self) {
        for variable in self.variables.leftovers() {
            let usual = advice::for_usual_file(self.variables.get(&variable.name));
            let advice = match usual.unwrap_or_else(|| advice::for_variable(&variable.name)) {
                Advice::ToDo(_) if variable.is_computed => {
                    Advice::ToDo(advice::for_computed(&variable.name))
                }
                advice => advice,
            };
            self.advise(variable.name.clone(), variable.place.clone(), advice);
        }
        self.variables.left.iter().for_each(|leftover| self.leave(leftover.clone()));
        for code in &self.variables.code {
            let what = format!("({} …)", code.names.join(" "));
            self.advise(what, code.place.clone(), advice::for_code(code));
        }
    }

    /// Gnus reads its saved topics after the init file, so they win if there are any.
    fn take_init_topics(&self, newsrc: &mut Newsrc) {
        let variables = ["gnus-topic-topology", "gnus-topic-alist"];
        let Some(variable) = variables.into_iter().find(|it| self.variables.get(it).is_some())
        else {
            return;
        };
        let (tree, members) = (self.variables.get(variables[0]), self.variables.list(variables[1]));
        let (what, place) = (variable.to_owned(), self.variables.place(variable));
        if newsrc.topics.len() > 1 {
            let advice = format!("as in Gnus, the topics in {} count", self.startup_name);
            return self.dismiss(Leftover { what, place, advice });
        }
        let checked =
            super::newsrc::topics(tree, members).map_err(|it| it.message).and_then(|all| {
                let named = all.iter().map(|it| Topic::new(&it.name, it.depth)).collect();
                Topics::new(named).map(|_| all).map_err(|error| error.to_string())
            });
        match checked {
            Ok(topics) => newsrc.topics = topics,
            Err(problem) => {
                let advice =
                    format!("{problem}; mend that and import again, or make the topics with T n");
                self.leave(Leftover { what, place, advice });
            }
        }
    }

    pub fn leave_variable(&self, variable: &str, advice: &str) {
        self.leave(Leftover {
            what: variable.into(),
            place: self.variables.place(variable),
            advice: advice.into(),
        });
    }

    /// Something of the file of groups.
    pub fn leave_saved(&self, what: String, advice: impl Into<String>) {
        self.leave(Leftover { what, place: self.startup_name.clone(), advice: advice.into() });
    }

    fn take_groups(&mut self, infos: &[Info]) -> Result<()> {
        let mut seen = HashSet::new();
        let groups = infos.iter().filter_map(|info| self.group(info));
        let complete = |group: PlannedGroup| {
            Ok(PlannedGroup { own_numbers: self.own_numbers(&group.gnus_name)?, ..group })
        };
        let distinct = groups.filter(|group| seen.insert(group.name.clone()));
        self.groups = distinct.map(complete).collect::<Result<_>>()?;
        Ok(())
    }

    fn group(&self, info: &Info) -> Option<PlannedGroup> {
        let name = self.names.servers.group(&info.name)?;
        let method = self.names.servers.of_group(&info.name).map(|(method, _)| method);
        let backend = method.map_or("", |method| &method.backend);
        let is_virtual = [SAVED_SERVER, COMBINED_SERVER].contains(&name.server.as_str());
        let selection = if is_virtual { Some(self.selection(info, &name)?) } else { None };
        let mut notes = self.notes(&info.parameters, &info.name, &self.startup_name, false);
        notes.score = info.score;
        let mut group = PlannedGroup {
            name,
            gnus_name: info.name.clone(),
            level: info.level,
            notes,
            marks: BTreeMap::new(),
            scores: Vec::new(),
            bookmarks: Vec::new(),
            selection,
            own_numbers: None,
        };
        if !is_virtual {
            group.marks = marks_of(info, backend);
            (group.scores, group.bookmarks) = (info.scores.clone(), info.bookmarks.clone());
        }
        Some(group)
    }

    /// Those whose server the configuration has refused.
    pub fn drop_groups_without_server(&mut self, client: &Client) {
        self.groups.retain(|group| {
            group.selection.is_some() || client.mirror.servers.get(&group.name.server).is_some()
        });
    }
}

fn marks_of(info: &Info, backend: &str) -> BTreeMap<Mark, NumberSet> {
    let named =
        MARKS.iter().filter_map(|(name, mark)| Some((*mark, info.marks.get(*name)?.clone())));
    let mut marks: BTreeMap<Mark, NumberSet> = named.collect();
    for mark in [Mark::Ticked, Mark::Dormant, Mark::Expirable] {
        let numbers = marks.get(&mark).cloned().unwrap_or_default();
        *marks.entry(Mark::Read).or_default() |= numbers;
    }
    let kept = marks.iter().filter(|(mark, _)| matches!(mark, Mark::Ticked | Mark::Dormant));
    let kept = kept.fold(NumberSet::new(), |all, (_, numbers)| all | numbers);
    marks.entry(Mark::Expirable).and_modify(|expirable| *expirable -= kept);
    // These stores have the flags themselves, and Gnus' copy may be stale.
    if ["nnimap", "nnmaildir"].contains(&backend) {
        marks.retain(|mark, _| !matches!(mark, Mark::Read | Mark::Ticked | Mark::Replied));
    }
    marks
}

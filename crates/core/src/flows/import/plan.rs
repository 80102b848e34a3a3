//! All that an import would do.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use toml::{Table, Value};
use topi_model::{GroupName, Level, Mark, Number, NumberSet};

use super::error::{ImportError, in_file};
use super::init::Variables;
use super::newsrc::{Info, Newsrc};
use super::own_numbers::OwnNumbers;
use super::selections::Selection;
use super::settings::Setting;
use super::values::Names;
use super::{Leftover, Options};
use crate::Client;
use crate::services::layout::{Notes, Topic};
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
    pub left: RefCell<Vec<Leftover>>,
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
        if !newsrc.is_found && !plan.variables.has_gnus_file {
            return Err(in_file(home, ImportError::NoGnusFiles));
        }
        plan.take_servers(&mut newsrc);
        plan.take_variables();
        plan.take_mail_settings();
        plan.take_parameter_rules();
        plan.take_groups(&newsrc.infos)?;
        plan.topics = newsrc.topics.iter().map(|topic| plan.topic(topic)).collect();
        crate::services::layout::Topics::new(plan.topics.clone())
            .map_err(|error| in_file(&startup.with_added_extension("eld"), error))?;
        plan.take_score_files()?;
        plan.take_extras(&startup)?;
        plan.leave_server_variables();
        plan.variables.leftovers().for_each(|leftover| plan.leave(leftover));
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

//! Which init files are read: those that Emacs and Gnus start from, and those that they load.

use std::path::{Path, PathBuf};

use topi_lisp::{Reader, Sexp};
use topi_mirror::Result;

use super::super::error::in_file;
use super::super::{Leftover, read_text};
use super::{Source, Variables, path_in};

/// Of each of these lists, the first file that exists is read.
const GENERAL_FILES: [&str; 7] = [
    ".doom.d/config.el",
    ".config/doom/config.el",
    ".emacs.el",
    ".emacs",
    ".emacs.d/init.el",
    ".config/emacs/init.el",
    "init.el",
];
const CUSTOM_FILES: [&str; 2] = [".emacs.d/custom.el", ".config/emacs/custom.el"];
const MAX_FILES: usize = 500;

/// Libraries that come with Emacs and change no setting. Any other may be the user's own code.
const LIBRARIES: &str = "gnus gnus-agent gnus-art gnus-async gnus-cache gnus-cite gnus-delay \
    gnus-demon gnus-dired gnus-group gnus-icalendar gnus-ml gnus-msg gnus-registry gnus-score gnus-search \
    gnus-srvr gnus-start gnus-sum gnus-topic message mml mml-sec mml2015 mm-decode mailabbrev \
    nnfolder nnheader nnimap nnir nnmail nnmaildir nnml nnrss nnselect nntp sendmail smtpmail spam \
    spam-stat starttls auth-source cl cl-lib epa epa-file epg shr use-package bind-key emacs";

pub(super) fn is_stock(library: &str) -> bool {
    LIBRARIES.split(' ').any(|known| known == library)
}

/// As `load` does, this prefers the name with `.el`.
fn source_file(path: PathBuf) -> Option<PathBuf> {
    let path = if path.extension().is_some_and(|it| it == "elc" || it == "org") {
        path.with_extension("el")
    } else {
        path
    };
    [path.with_added_extension("el"), path].into_iter().find(|it| it.is_file())?.canonicalize().ok()
}

impl Variables {
    /// A mistake in Gnus' own file is an error. One in another ends the reading of that file.
    pub fn read(home: &Path) -> Result<Self> {
        let mut variables = Self { home: home.into(), ..Self::default() };
        for names in [&GENERAL_FILES[..], &CUSTOM_FILES] {
            let path = names.iter().map(|name| home.join(name)).find(|path| path.is_file());
            if let Some(path) = path.filter(|path| !variables.has_read(path)) {
                variables.take_other_file(&path, false);
            }
        }
        let gnus_home = variables.text("gnus-home-directory").unwrap_or("~");
        let usual = path_in(home, gnus_home).join(".gnus");
        let named = variables.text("gnus-init-file").map(|it| path_in(home, it));
        let is_named = named.is_some();
        let wanted = named.unwrap_or(usual);
        let candidates = [wanted.with_added_extension("el"), wanted];
        if let Some(path) = candidates.into_iter().find(|path| path.is_file()) {
            variables.has_gnus_file = true;
            let text = read_text(&path)?.unwrap_or_default();
            variables.take_file(&path, &text, true).map_err(|error| in_file(&path, error))?;
        } else if is_named {
            let place = variables.place("gnus-init-file");
            variables.unfollowed.get_or_insert(place.clone());
            let advice = "there is no such file; put it back, and import again".into();
            variables.left.push(Leftover { what: "gnus-init-file".into(), place, advice });
        }
        Ok(variables)
    }

    fn has_read(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|path| self.read.contains(&path))
    }

    pub(super) fn emacs_folder(&self) -> &'static str {
        let has = |folder: &str| self.home.join(folder).is_dir();
        match (has(".emacs.d"), has(".config/emacs")) {
            (false, true) => "~/.config/emacs/",
            (false, false) if self.home.join("init.el").is_file() => "~/",
            _ => "~/.emacs.d/",
        }
    }

    fn shown(&self, path: &Path) -> String {
        path.strip_prefix(&self.home).unwrap_or(path).display().to_string()
    }

    fn take_file(
        &mut self,
        path: &Path,
        text: &str,
        is_gnus: bool,
    ) -> std::result::Result<(), topi_lisp::Error> {
        let source = Source { name: self.shown(path), is_gnus };
        let real = path.canonicalize().unwrap_or(path.into());
        self.read.push(real.clone());
        self.open.push(real);
        let outcome = Reader::new(text).try_for_each(|form| form.map(|it| self.take(&it, &source)));
        self.open.pop();
        outcome
    }

    fn take_other_file(&mut self, path: &Path, is_gnus: bool) {
        let name = self.shown(path);
        let (place, problem) = match read_text(path) {
            Err(error) => (name, error.to_string()),
            Ok(text) => match self.take_file(path, &text.unwrap_or_default(), is_gnus) {
                Err(error) => (format!("{name}:{}", error.at.line), error.message),
                Ok(()) => return,
            },
        };
        self.unfollowed.get_or_insert(place.clone());
        let advice = format!("{problem}; if it has settings for Gnus, mend that and import again");
        self.left.push(Leftover { what: "the rest of the file".into(), place, advice });
    }

    pub(super) fn exists(&self, written: &str) -> bool {
        path_in(&self.home, written).exists()
    }

    /// A bare name is looked for along `load-path`, and then beside the init files.
    fn locate(&self, name: &str) -> Option<PathBuf> {
        if name.starts_with(['/', '~']) {
            return source_file(path_in(&self.home, name));
        }
        let along = self.list("load-path").iter().filter_map(Sexp::as_str);
        let folders = along.chain([self.emacs_folder()]).map(|it| path_in(&self.home, it));
        let beside = self.open.last().and_then(|file| file.parent()).map(Path::to_owned);
        folders.chain(beside).find_map(|folder| source_file(folder.join(name)))
    }

    /// `(load NAME)` and the like.
    pub(super) fn load(&mut self, form: &Sexp, source: &Source) {
        let name = self.data(form);
        let name = name.as_ref().and_then(Sexp::as_str);
        let (what, advice) = match name.map(|name| (name, self.locate(name))) {
            Some((name, None)) if is_stock(name) => return,
            Some((_, Some(path))) if self.open.contains(&path) => return,
            Some((name, _)) if name.ends_with(".gpg") => (
                format!("the file {name}"),
                "it is encrypted; copy its settings, but no password, to a plain file and load that",
            ),
            Some((_, Some(path))) if self.read.len() < MAX_FILES => {
                return self.take_other_file(&path, source.is_gnus);
            }
            Some((name, Some(_))) => (
                format!("the file {name}"),
                "too many files are loaded; load it earlier, and import again",
            ),
            Some((name, None)) => (
                format!("the file {name}"),
                "it was not found; if it has settings for Gnus, load it by its whole path and import again",
            ),
            None => (
                "a file that is loaded".into(),
                "its name is computed; if it has settings for Gnus, write the name out and import again",
            ),
        };
        self.lose_track(form, source);
        self.left.push(Leftover { what, place: source.place(form), advice: advice.into() });
    }

    /// A library of the user's own is read once, if it is found.
    pub(super) fn require(&mut self, library: &Sexp, source: &Source) {
        let name = library.unquoted().as_symbol().unwrap_or_default();
        if is_stock(name) {
            return;
        }
        let is_lisp = |path: &PathBuf| path.extension().is_some_and(|it| it == "el");
        match self.locate(name).filter(is_lisp) {
            Some(path) if self.read.contains(&path) => {}
            Some(path) if self.read.len() < MAX_FILES => self.take_other_file(&path, false),
            _ => self.lose_track(library, source),
        }
    }
}

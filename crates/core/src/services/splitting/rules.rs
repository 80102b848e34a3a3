//! Reading the rules, from the configuration, a file or the groups' parameters.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use topi_intake::split::Split;
use topi_lisp::{Regexp, quote};
use topi_mirror::{Result, Task};
use topi_model::GroupName;
use topi_system::text_file;

use super::Splitting;
use super::error::SplitError;
use crate::config::intake::Rules;

pub(super) const MAX_FILE_BYTES: u64 = 16 << 20;

pub(super) struct LoadedRules {
    pub split: Split,
    /// The file or setting that lines and columns count in.
    pub origin: String,
}

/// The rules for mail that goes to `server`, or those in `file`.
pub(super) fn load(
    splitting: &Splitting,
    server: &str,
    file: Option<&Path>,
    task: &Task,
) -> Result<LoadedRules> {
    if let Some(file) = file {
        return from_file(splitting, file, task);
    }
    let config = &splitting.settings;
    // What no rule takes stays in an IMAP inbox, so there nothing is a catch-all by default.
    let is_inbox = config.imap.contains_key(server);
    let catch_all = || {
        if is_inbox {
            Ok(Split::nothing())
        } else {
            group_or_fancy(splitting, &config.catch_all, "split.catch-all", task)
        }
    };
    let configured = config.rules(server).map_err(|it| SplitError::ConflictingRules(it.into()))?;
    let Some((rules, table)) = configured else {
        return Ok(LoadedRules { split: catch_all()?, origin: "split.catch-all".into() });
    };
    let origin = format!("{table}.fancy");
    let split = match rules {
        Rules::FancyFile(path) => {
            return from_file(splitting, &splitting.config_folder.path(path), task);
        }
        Rules::Fancy(text) => fancy(splitting, text, &origin, task)?,
        // As in Gnus, a lone rule takes all mail, whatever its regexp.
        Rules::Plain(rules) if rules.len() == 1 && !is_inbox => Split::group(&rules[0].0),
        Rules::Plain(rules) => Split::plain(&rules, config.crosspost)
            .map_err(|source| SplitError::BadMethod { table, source })?,
        Rules::Function(name) => Split::function(name),
        Rules::GroupParameters => {
            by_parameters(splitting, server, |_| true, config.crosspost, catch_all()?, task)?
        }
    };
    Ok(LoadedRules { split, origin })
}

fn from_file(splitting: &Splitting, path: &Path, task: &Task) -> Result<LoadedRules> {
    let origin = path.display().to_string();
    let read = |file: File| {
        let mut bytes = Vec::new();
        file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map(|_| bytes)
    };
    let bytes = File::open(path).and_then(read);
    let bytes = bytes.map_err(|source| SplitError::Unreadable { path: path.into(), source })?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(SplitError::TooLarge(path.into()).into());
    }
    let text = text_file::decode_emacs(&bytes)
        .map_err(|source| SplitError::Undecodable { path: path.into(), source })?;
    Ok(LoadedRules { split: fancy(splitting, &text, &origin, task)?, origin })
}

/// Parses a fancy split. Forms that would need evaluating are noted in `task`.
pub(super) fn fancy(splitting: &Splitting, text: &str, origin: &str, task: &Task) -> Result<Split> {
    let options = splitting.settings.options();
    let parsed = topi_lisp::read(text).and_then(|form| Split::fancy(&form, &options));
    let (split, warnings) =
        parsed.map_err(|source| SplitError::Syntax { origin: origin.into(), source })?;
    for warning in &warnings {
        task.note(format!("{origin}, {}", warning.at), &warning.message);
    }
    Ok(split)
}

/// A split in Lisp, or a group's name, which needs no quotes.
pub(super) fn group_or_fancy(
    splitting: &Splitting,
    text: &str,
    origin: &str,
    task: &Task,
) -> Result<Split> {
    let is_lisp = text.trim_start().starts_with(['(', '"']) || ["nil", "junk"].contains(&text);
    if is_lisp { fancy(splitting, text, origin, task) } else { Ok(Split::group(text)) }
}

/// The split that the parameters of a server's groups make.
pub(super) fn by_parameters(
    splitting: &Splitting,
    server: &str,
    is_included: impl Fn(&GroupName) -> bool,
    crosspost: bool,
    mut catch_all: Split,
    task: &Task,
) -> Result<Split> {
    if let Some(owner) = splitting.mirror.servers.get(server) {
        task.tolerate(server, splitting.mirror.discover_unless_unmade(&owner, task))?;
    }
    let options = splitting.settings.options();
    let mut splits = Vec::new();
    let groups = splitting.mirror.groups()?.into_iter().map(|group| group.name);
    for group in groups.filter(|group| group.server == server && is_included(group)) {
        let parameters = splitting.layout.parameters(&group);
        match parameters.text("split-spec") {
            Some("catch-all") => catch_all = Split::group(&group.name),
            Some(text) => splits.push(group_or_fancy(
                splitting,
                text,
                &format!("split-spec of {group}"),
                task,
            )?),
            None if parameters.flag("split-spec") == Some(false) => {}
            None => {
                let literal =
                    ["to-address", "to-list", "extra-aliases"].map(|it| parameters.texts(it));
                let mut addresses = Vec::from_iter(literal.concat().into_iter().map(bare_address));
                addresses.extend(parameters.text("split-regexp").map(String::from));
                if addresses.is_empty() {
                    continue;
                }
                let split = Split::by_address(
                    &addresses,
                    &parameters.texts("split-exclude"),
                    &group.name,
                    &options,
                );
                splits.push(split.map_err(|source| SplitError::BadParameters {
                    group: group.clone(),
                    source,
                })?);
                if addresses
                    .iter()
                    .any(|it| Regexp::new(it).is_ok_and(|regexp| regexp.is_match("")))
                {
                    catch_all = Split::nothing();
                }
            }
        }
    }
    Ok(Split::combined(splits, crosspost, catch_all))
}

/// A regexp for the address of `Name <address>`, or for the text as it is.
fn bare_address(written: &str) -> String {
    let inside = written.rsplit_once('<').and_then(|(_, rest)| rest.split_once('>'));
    quote(inside.map_or(written, |(address, _)| address))
}

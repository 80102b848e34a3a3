//! Filters outside topi: programs, and Lua functions.

use std::process::Output;

use serde_json::Value;
use topi_mime::Message;
use topi_mirror::{Error, Result, Task};
use topi_model::mail::MAX_MESSAGE_BYTES;
use topi_model::text::safe_line;
use topi_spam::Class;

use super::error::SpamError;
use super::{Opinion, SpamChecks};
use crate::config::Pattern;
use crate::config::spam::FilterConfig;

/// The programs that need no settings.
pub(super) const KNOWN: [&str; 7] =
    ["bogofilter", "spamassassin", "spamc", "spamoracle", "bsfilter", "ifile", "crm114"];

#[derive(Clone, Copy)]
pub(crate) enum Training {
    Learn(Class),
    Unlearn(Class),
}

fn known(name: &str) -> Option<FilterConfig> {
    let words = |line: &str| {
        (!line.is_empty()).then(|| line.split(' ').map(String::from).collect::<Vec<_>>())
    };
    // To check, to learn spam and ham, and to unlearn them.
    let commands = |lines: [&str; 5]| {
        let [check, train_spam, train_ham, untrain_spam, untrain_ham] = lines.map(words);
        FilterConfig {
            check,
            train_spam,
            train_ham,
            untrain_spam,
            untrain_ham,
            ..FilterConfig::default()
        }
    };
    let pattern = |text| Some(Pattern::built_in(text));
    let (learn_spam, learn_ham, forget) =
        ("sa-learn --local --spam", "sa-learn --local --ham", "sa-learn --local --forget");
    Some(match name {
        "bogofilter" => FilterConfig {
            spam_status: Some(vec![0]),
            ham_status: Some(vec![1]),
            unsure_status: Some(vec![2]),
            score_output: pattern(r"^[SHU] (\S+)"),
            ..commands([
                "bogofilter -T",
                "bogofilter -s",
                "bogofilter -n",
                "bogofilter -S",
                "bogofilter -N",
            ])
        },
        "spamassassin" => FilterConfig {
            spam_status: Some(vec![5]),
            ham_status: Some(vec![0]),
            score_output: pattern(r"^X-Spam-Status: \w+, score=(\S+)"),
            ..commands([
                "spamassassin --local --exit-code=5",
                learn_spam,
                learn_ham,
                forget,
                forget,
            ])
        },
        // Some failures end in success, and then it prints 0/0.
        "spamc" => FilterConfig {
            spam_status: Some(vec![1]),
            ham_output: pattern(r"^\S+/\d+\.\d"),
            unsure_status: Some(Vec::new()),
            score_output: pattern(r"^(\S+)/"),
            ..commands(["spamc --check --no-safe-fallback", learn_spam, learn_ham, forget, forget])
        },
        "spamoracle" => FilterConfig {
            spam_output: pattern("^X-Spam: yes;"),
            ham_output: pattern("^X-Spam: no;"),
            score_output: pattern(r"^X-Spam: \w+; ([\d.]+)"),
            ..commands(["spamoracle mark", "spamoracle add -spam", "spamoracle add -good", "", ""])
        },
        "bsfilter" => FilterConfig {
            spam_output: pattern("^X-Spam-Flag: Yes"),
            ham_output: pattern("^X-Spam-Flag: No"),
            score_output: pattern(r"^X-Spam-Probability: (\S+)"),
            ..commands([
                "bsfilter --pipe --insert-flag --insert-probability",
                "bsfilter --update --add-spam",
                "bsfilter --update --add-clean",
                "bsfilter --update --sub-spam",
                "bsfilter --update --sub-clean",
            ])
        },
        "ifile" => FilterConfig {
            spam_output: pattern("^spam$"),
            ham_output: pattern("^ham$"),
            ..commands([
                "ifile -h -q -c",
                "ifile -h -i spam",
                "ifile -h -i ham",
                "ifile -h -d spam",
                "ifile -h -d ham",
            ])
        },
        "crm114" => FilterConfig {
            spam_output: pattern("^X-CRM114-Status: SPAM"),
            ham_output: pattern("^X-CRM114-Status: GOOD"),
            score_output: pattern(r"^X-CRM114-Status: \w+ +\( *(\S+)"),
            ..commands(["mailreaver.crm", "mailreaver.crm --spam", "mailreaver.crm --good", "", ""])
        },
        _ => return None,
    })
}

/// What is known of the program of this name, with the user's own settings over it.
pub(super) fn filter(name: &str, own: Option<&FilterConfig>) -> Option<FilterConfig> {
    let (Some(own), Some(usual)) = (own.cloned(), known(name)) else {
        return own.cloned().or_else(|| known(name));
    };
    let run_by_own = |usual: Option<Vec<String>>| match (&own.program, usual) {
        (Some(program), Some(words)) if words[0] != "sa-learn" => {
            Some([program, &words[1..]].concat())
        }
        (_, usual) => usual,
    };
    Some(FilterConfig {
        check: own.check.or(run_by_own(usual.check)),
        train_spam: own.train_spam.or(run_by_own(usual.train_spam)),
        train_ham: own.train_ham.or(run_by_own(usual.train_ham)),
        untrain_spam: own.untrain_spam.or(run_by_own(usual.untrain_spam)),
        untrain_ham: own.untrain_ham.or(run_by_own(usual.untrain_ham)),
        spam_status: own.spam_status.or(usual.spam_status),
        ham_status: own.ham_status.or(usual.ham_status),
        unsure_status: own.unsure_status.or(usual.unsure_status),
        spam_output: own.spam_output.or(usual.spam_output),
        ham_output: own.ham_output.or(usual.ham_output),
        score_output: own.score_output.or(usual.score_output),
        ..own
    })
}

fn failure(words: &[String], output: &Output) -> Error {
    let said = String::from_utf8_lossy(&output.stderr);
    let lines: Vec<&str> = said.lines().filter(|line| !line.trim().is_empty()).take(3).collect();
    let reason = if lines.is_empty() { output.status.to_string() } else { lines.join(" ") };
    SpamError::FilterFailed { program: words[0].clone(), reason: safe_line(&reason).into_owned() }
        .into()
}

impl FilterConfig {
    pub(crate) fn learns(&self, class: Class) -> bool {
        let command = if class == Class::Spam { &self.train_spam } else { &self.train_ham };
        command.is_some() || self.train_function.is_some()
    }

    pub(crate) fn unlearns(&self) -> bool {
        self.untrain_spam.is_some() || self.untrain_ham.is_some() || self.untrain_function.is_some()
    }
}

impl SpamChecks {
    fn feed(&self, words: &[String], message: &Message, task: &Task) -> Result<Output> {
        // Some filters print the message back, with their verdict in it.
        let (input, limit) = (message.root().raw(), 2 * MAX_MESSAGE_BYTES as usize);
        let mut command = self.config_folder.command(words);
        let timeout = std::time::Duration::from_secs(300);
        let program = topi_system::program::Program::new(&mut command);
        Ok(program.input(&[input]).output_limit(limit).timeout(timeout).output(&task.control)?)
    }

    pub(super) fn ask_filter(
        &self,
        filter: &FilterConfig,
        message: &Message,
        task: &Task,
    ) -> Result<Opinion> {
        if let Some(name) = &filter.check_function {
            return match self.scripts.call_function(
                name,
                &[self.scripts.message_value(message)],
                task,
            )? {
                Value::Null | Value::Bool(false) => Ok(Opinion::default()),
                Value::Bool(true) => Ok(Some(Class::Spam).into()),
                Value::String(text) if let Some(class) = Class::from_name(&text) => {
                    Ok(Some(class).into())
                }
                answer => Err(SpamError::BadVerdict { function: name.clone(), answer }.into()),
            };
        }
        let Some(words) = &filter.check else { return Ok(Opinion::default()) };
        let output = self.feed(words, message, task)?;
        let printed = String::from_utf8_lossy(&output.stdout).replace('\r', "");
        let status = output.status.code().unwrap_or(-1);
        let ends_with =
            |statuses: &Option<Vec<i32>>| statuses.iter().any(|it| it.contains(&status));
        let says = |pattern: &Option<Pattern>| pattern.iter().any(|it| it.0.is_match(&printed));
        let captured = |pattern: &Option<Pattern>| {
            Some(pattern.as_ref()?.0.captures(&printed)?.get(1)?.as_str())
        };
        let is_unsure = filter.unsure_status.as_deref().unwrap_or(&[0]).contains(&status);
        let group = captured(&filter.group_output).map(|name| safe_line(name).into_owned());
        let class = if ends_with(&filter.spam_status) || says(&filter.spam_output) {
            Some(Class::Spam)
        } else if ends_with(&filter.ham_status) || says(&filter.ham_output) || group.is_some() {
            Some(Class::Ham)
        } else if is_unsure {
            None
        } else {
            return Err(failure(words, &output));
        };
        let score = captured(&filter.score_output).and_then(|text| text.parse().ok());
        Ok(Opinion { class, score, group, ..Opinion::default() })
    }

    /// Has the filter learn or unlearn the class of `message`, if it can.
    pub(crate) fn teach_filter(
        &self,
        filter: &FilterConfig,
        message: &Message,
        training: Training,
        task: &Task,
    ) -> Result<()> {
        let (class, function) = match training {
            Training::Learn(class) => (class, &filter.train_function),
            Training::Unlearn(class) => (class, &filter.untrain_function),
        };
        if let Some(name) = function {
            let arguments = [self.scripts.message_value(message), class.name().into()];
            self.scripts.call_function(name, &arguments, task)?;
            return Ok(());
        }
        let command = match training {
            Training::Learn(Class::Spam) => &filter.train_spam,
            Training::Learn(Class::Ham) => &filter.train_ham,
            Training::Unlearn(Class::Spam) => &filter.untrain_spam,
            Training::Unlearn(Class::Ham) => &filter.untrain_ham,
        };
        let Some(words) = command else { return Ok(()) };
        let output = self.feed(words, message, task)?;
        if output.status.success() { Ok(()) } else { Err(failure(words, &output)) }
    }
}

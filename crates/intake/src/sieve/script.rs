//! The part of a Sieve script (RFC 5228) that topi writes.

use std::collections::BTreeSet;

use regex::Regex;
use topi_lisp::{Sexp, Value};

/// topi's own, then those of Gnus, whose part it takes over.
const DELIMITERS: [(&str, &str); 2] = [
    ("## Begin topi Sieve Script", "## End topi Sieve Script"),
    ("## Begin Gnus Sieve Script", "## End Gnus Sieve Script"),
];
/// Words of a test, and the extension that each needs.
const EXTENSIONS: [(&str, &str); 9] = [
    ("envelope", "envelope"),
    ("body", "body"),
    ("date", "date"),
    ("currentdate", "date"),
    (":regex", "regex"),
    (":count", "relational"),
    (":value", "relational"),
    (":user", "subaddress"),
    (":detail", "subaddress"),
];

#[derive(Debug, thiserror::Error)]
pub enum ScriptError {
    #[error(transparent)]
    Lisp(#[from] topi_lisp::Error),
    #[error("it must be one test, such as: address \"from\" \"ann@example.org\"")]
    NotOneTest,
    #[error("line {line}: \"{begin}\" has no \"{end}\" after it")]
    UnclosedPart { line: usize, begin: &'static str, end: &'static str },
}

pub struct Rule {
    folder: String,
    test: String,
}

pub(super) fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

fn regex(pattern: &str) -> Regex {
    Regex::new(pattern).expect("built-in patterns are well formed")
}

fn without_strings(test: &str) -> String {
    regex(r#"(?s)"(\\.|[^"\\])*""#).replace_all(test, " ").into_owned()
}

/// Gnus' form of a test: `(anyof ((header :contains ("to" "cc") "x") (size :over 4K)))`.
fn from_lisp(form: &Sexp) -> Result<String, topi_lisp::Error> {
    let joined = |forms: &[Sexp], separator| {
        Ok(forms.iter().map(from_lisp).collect::<Result<Vec<_>, _>>()?.join(separator))
    };
    match &form.value {
        Value::String(text) => Ok(quoted(text)),
        Value::Symbol(word) => Ok(word.clone()),
        Value::Integer(number) => Ok(number.to_string()),
        Value::List(items) => match items.first().map(|first| &first.value) {
            Some(Value::String(_)) => Ok(format!("[{}]", joined(items, ", ")?)),
            Some(Value::List(_)) => Ok(format!("({})", joined(items, ", ")?)),
            Some(Value::Symbol(_)) => joined(items, " "),
            _ => Err(form.expected("a Sieve test")),
        },
        _ => Err(form.expected("a Sieve test")),
    }
}

impl Rule {
    /// `test` is in Sieve, or in Lisp if it starts with a bracket.
    pub fn new(folder: &str, test: &str) -> Result<Self, ScriptError> {
        let mut test = test.trim().to_owned();
        if test.starts_with('(') {
            test = from_lisp(&topi_lisp::read(&test)?)?;
        }
        if test.is_empty() || without_strings(&test).contains(['"', '{', '}', ';', '#', '/']) {
            return Err(ScriptError::NotOneTest);
        }
        Ok(Self { folder: folder.into(), test })
    }

    fn extensions(&self) -> Vec<&'static str> {
        let bare = without_strings(&self.test).to_lowercase();
        let words = Vec::from_iter(bare.split(|c: char| !c.is_alphanumeric() && c != ':'));
        let needed = EXTENSIONS.iter().filter(|(word, _)| words.contains(word));
        needed.map(|(_, extension)| *extension).chain(["fileinto"]).collect()
    }
}

/// What comes before the generated part of a script, and what after.
fn around_own_part(script: &str) -> Result<(&str, &str), ScriptError> {
    let line = |text| regex(&format!(r"(?m)^{text}[ \t\r]*(\n|\z)"));
    for (begin, end) in DELIMITERS {
        let Some(first) = line(begin).find(script) else { continue };
        let last = line(end).find_at(script, first.end()).ok_or_else(|| {
            let line = script[..first.start()].lines().count() + 1;
            ScriptError::UnclosedPart { line, begin, end }
        })?;
        return Ok((&script[..first.start()], &script[last.end()..]));
    }
    Ok((script, ""))
}

/// `script` with `rules` between the delimiters. The rest stays, but for a first line that
/// requires what is lacking.
pub fn regenerate(script: &str, rules: &[Rule], crosspost: bool) -> Result<String, ScriptError> {
    let (before, after) = around_own_part(script)?;
    let requirements = regex(r"(?mi)^[ \t]*require\b[^;]*;");
    let required: String = [before, after]
        .iter()
        .flat_map(|it| requirements.find_iter(it))
        .map(|it| it.as_str())
        .collect();
    let mut lacking: BTreeSet<String> =
        rules.iter().flat_map(Rule::extensions).map(quoted).collect();
    lacking.retain(|extension| !required.contains(extension));

    let mut text = String::new();
    if !lacking.is_empty() {
        text += &format!("require [{}];\n", Vec::from_iter(lacking).join(", "));
    }
    text += before;
    if !text.is_empty() && !text.ends_with('\n') {
        text.push('\n');
    }
    let (begin, end) = DELIMITERS[0];
    let stop = if crosspost { "" } else { "    stop;\n" };
    text += &format!("{begin}\n");
    for Rule { folder, test } in rules {
        text += &format!("if {test} {{\n    fileinto {};\n{stop}}}\n", quoted(folder));
    }
    Ok(format!("{text}{end}\n{after}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_delimited_part_changes() {
        let test = r#"(anyof ((envelope :contains ("to" "from") "a\"b") (size :over 4K)))"#;
        let rules = [Rule::new("a\"b", test).unwrap()];
        let old = "require \"fileinto\";\n## Begin Gnus Sieve Script\nold\n## End Gnus Sieve Script\nkeep;\n";
        let new = regenerate(old, &rules, false).unwrap();
        assert_eq!(
            new,
            "require [\"envelope\"];\nrequire \"fileinto\";\n## Begin topi Sieve Script\n\
             if anyof (envelope :contains [\"to\", \"from\"] \"a\\\"b\", size :over 4K) {\n    \
             fileinto \"a\\\"b\";\n    stop;\n}\n## End topi Sieve Script\nkeep;\n"
        );
        assert_eq!(regenerate(&new, &rules, false).unwrap(), new);
    }

    #[test]
    fn a_test_cannot_run_on_and_a_part_must_end() {
        assert!(Rule::new("g", "true { discard; } if true").is_err());
        assert!(Rule::new("g", "header :is \"a\" \"{;").is_err());
        assert!(Rule::new("g", "header :is \"a\" \"{;\"").is_ok());
        let error = regenerate("keep;\n## Begin topi Sieve Script\nmine;", &[], true)
            .unwrap_err()
            .to_string();
        assert!(error.starts_with("line 2:"), "{error}");
    }
}

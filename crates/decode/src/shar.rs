//! Shell archives. The here-documents that make files are read; no command is ever run.

use std::sync::LazyLock;

use foldhash::HashMap;
use regex::{Captures, Regex};

use super::{NO_END, Unpacked, built_in, lines, safe_path, uu};

/// A word of the shell, quoted or bare.
const WORD: &str = r#"(?:'([^']+)'|"([^"]+)"|\\?([^\s<>&|;]+))"#;

/// A command such as `sed 's/^X//' << 'EOF' > file`.
struct Heading {
    end: String,
    /// What `sed` takes off each line.
    prefix: String,
    target: Option<String>,
    appends: bool,
    is_uuencoded: bool,
}

fn word(captures: &Captures) -> String {
    captures.iter().flatten().last().map(|word| word.as_str().into()).unwrap_or_default()
}

impl Heading {
    fn of(line: &str) -> Option<Self> {
        static PATTERNS: LazyLock<[Regex; 3]> = LazyLock::new(|| {
            let end = format!(r"^[^#]*\b(?:cat|sed|uudecode)\b.*?<<-?\s*{WORD}");
            [&end, &format!(r"(>>?)\s*{WORD}"), r"\bsed\b.*?s/\^(.*?)//"].map(built_in)
        });
        let [end, target, prefix] = &*PATTERNS;
        let (end, target) = (word(&end.captures(line)?), target.captures(line));
        Some(Self {
            end,
            prefix: prefix.captures(line).map(|found| word(&found)).unwrap_or_default(),
            appends: target.as_ref().is_some_and(|found| &found[1] == ">>"),
            // A variable names one of the archive's own scratch files.
            target: target.map(|found| word(&found)).filter(|name| !name.contains('$')),
            is_uuencoded: line.contains("uudecode"),
        })
    }

    fn stripped<'a>(&self, line: &'a [u8]) -> &'a [u8] {
        match &self.prefix[..] {
            "." => line.get(1..),
            prefix => line.strip_prefix(prefix.as_bytes()),
        }
        .unwrap_or(line)
    }
}

pub fn files(text: &[u8]) -> Vec<Unpacked> {
    let (mut files, mut places) = (Vec::<Unpacked>::new(), HashMap::<String, usize>::default());
    let mut lines = lines(text).map(|(_, line)| line);
    while let Some(heading) = lines.find_map(|line| Heading::of(&String::from_utf8_lossy(line))) {
        let (mut content, mut damage) = (Vec::new(), Some(NO_END));
        for line in lines.by_ref() {
            if line == heading.end.as_bytes() {
                damage = None;
                break;
            }
            content.extend(heading.stripped(line).iter().chain(b"\n"));
        }
        let Some(target) = heading.target.filter(|_| !heading.is_uuencoded) else {
            files.extend(uu::files(&content).into_iter().map(|(_, file)| file));
            continue;
        };
        let name = safe_path(target.as_bytes());
        match places.get(&name).filter(|_| heading.appends) {
            Some(&place) => {
                files[place].content.append(&mut content);
                files[place].damage = files[place].damage.or(damage);
            }
            None => {
                places.insert(name.clone(), files.len());
                files.push(Unpacked { name, content, damage });
            }
        }
    }
    files
}

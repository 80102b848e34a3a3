//! `.netrc`, and Emacs' `.authinfo`, which adds `port` and `force`.

use crate::Secret;

#[derive(Debug, Default)]
pub struct Entry {
    /// `None` for `default`.
    machine: Option<String>,
    port: Option<String>,
    pub login: Option<String>,
    pub password: Option<Secret>,
    pub force: bool,
}

fn words(text: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut in_macro = false;
    for line in text.lines() {
        let first_word = line.split_whitespace().next();
        in_macro = first_word.is_some_and(|word| in_macro || word.eq_ignore_ascii_case("macdef"));
        if in_macro || line.trim_start().starts_with('#') {
            continue;
        }
        let mut chars = line.chars().peekable();
        while let Some(first) = chars.find(|c| !c.is_whitespace()) {
            let quote = Some(first).filter(|c| matches!(c, '"' | '\''));
            let mut word = String::from_iter(quote.is_none().then_some(first));
            while let Some(c) =
                chars.next().filter(|&c| quote.map_or(!c.is_whitespace(), |quote| c != quote))
            {
                let escaped = chars
                    .next_if(|next| c == '\\' && quote == Some('"') && matches!(next, '"' | '\\'));
                word.push(escaped.unwrap_or(c));
            }
            words.push(word);
        }
    }
    words
}

pub fn parse(text: &str) -> Vec<Entry> {
    let mut entries: Vec<Entry> = Vec::new();
    let mut words = words(text).into_iter();
    while let Some(word) = words.next() {
        match (word.to_ascii_lowercase().as_str(), entries.last_mut()) {
            ("machine" | "host", _) => entries.push(Entry {
                machine: Some(words.next().unwrap_or_default()),
                ..Entry::default()
            }),
            ("default", _) => entries.push(Entry::default()),
            ("login" | "user", Some(entry)) => entry.login = words.next(),
            ("password", Some(entry)) => entry.password = words.next().map(Secret::new),
            ("port" | "protocol", Some(entry)) => entry.port = words.next(),
            ("force", Some(entry)) => {
                entry.force = words.next().is_some_and(|value| value.eq_ignore_ascii_case("yes"))
            }
            _ => drop(words.next()),
        }
    }
    entries
}

/// The first entry for the host, or else the first default.
pub fn find(
    entries: Vec<Entry>,
    host: &str,
    ports: &[String],
    user: Option<&str>,
) -> Option<Entry> {
    let fits = |entry: &Entry| {
        entry.machine.as_ref().is_none_or(|machine| machine.eq_ignore_ascii_case(host))
            && entry
                .port
                .as_ref()
                .is_none_or(|port| ports.iter().any(|own| own.eq_ignore_ascii_case(port)))
            && entry.login.as_deref().zip(user).is_none_or(|(login, user)| login == user)
    };
    entries.into_iter().filter(fits).min_by_key(|entry| entry.machine.is_none())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_entry_for_the_host_port_and_user_wins_over_the_default() {
        let text = "default login any password fallback\n# machine a login ann password old\n\
                    machine A port smtp login ann password wrong\nMACDEF x\nmachine a password macro\n\n\
                    machine a\n  login ann password \"two \\\"words\" port IMAPS force yes\nmachine a login bo password b#";
        let password = |host, user| {
            find(parse(text), host, &["imaps".into()], user).and_then(|entry| entry.password)
        };
        assert_eq!(password("a", None), Some(Secret::new("two \"words")));
        assert_eq!(password("a", Some("bo")), Some(Secret::new("b#")));
        assert_eq!(password("b", None), Some(Secret::new("fallback")));
        assert_eq!(password("b", Some("cy")), None);
    }
}

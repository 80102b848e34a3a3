//! Black and white lists, as Gnus keeps them: a sender a line, in which `*` is anything.

use std::collections::HashSet;

#[derive(Default)]
pub struct Senders {
    addresses: HashSet<String>,
    /// The other lines, which may match anywhere in From.
    patterns: Vec<String>,
}

/// Whether it can stand on a line and mean just itself. Senders choose their own addresses.
pub fn is_plain_address(text: &str) -> bool {
    let is_odd = |c: char| c.is_whitespace() || c.is_control() || "*<>\"".contains(c);
    text.split_once('@').is_some_and(|(user, host)| !user.is_empty() && !host.is_empty())
        && !text.contains(is_odd)
        && !text.starts_with('#')
}

fn matches(pattern: &str, text: &str) -> bool {
    let mut pieces = pattern.split('*');
    pieces.try_fold(text, |rest, piece| Some(rest.split_once(piece)?.1)).is_some()
}

impl Senders {
    pub fn parse(text: &str) -> Self {
        let mut senders = Self::default();
        for line in text.lines().map(|line| line.trim().to_lowercase()) {
            if is_plain_address(&line) {
                senders.addresses.insert(line);
            } else if !line.is_empty() && !line.starts_with('#') {
                senders.patterns.push(line);
            }
        }
        senders
    }

    /// `from` is the whole header, and `address` the one in it.
    pub fn has(&self, from: &str, address: &str) -> bool {
        let from = from.to_lowercase();
        self.addresses.contains(&address.to_lowercase())
            || self.patterns.iter().any(|pattern| matches(pattern, &from))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_matches_whole_and_other_lines_anywhere() {
        let list = Senders::parse("# ann\r\n\r\n Ann@example.org \r\n*@shop.*.org\nLucky Draw\n");
        let has = |name, address| list.has(&format!("{name} <{address}>"), address);
        assert!(has("A", "ANN@example.org") && has("B", "b@shop.example.org"));
        assert!(has("The lucky draw", "c@example.org"));
        assert!(!has("J", "joann@example.org") && !has("ann@example.org", "x@example.org"));
        assert!(!is_plain_address("*@example.org"));
    }
}

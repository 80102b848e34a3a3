//! The tags at the start of a patch's subject.

use topi_model::mail::subject::after_re;

pub(super) const MAX_PATCHES: usize = 1000;

/// What a subject such as `[PATCH net v3 2/5] Title` says.
#[derive(Clone, Debug, PartialEq)]
pub struct Label {
    pub version: Option<u32>,
    /// 0 for a cover letter.
    pub number: usize,
    pub total: Option<usize>,
    pub is_rfc: bool,
    /// The other words, which name a project or a branch.
    pub tree: String,
    pub title: String,
}

impl Label {
    pub fn parse(subject: &str) -> Option<Self> {
        let (mut title, mut tags) = (subject.trim(), String::new());
        while let Some((tag, rest)) = title.strip_prefix('[').and_then(|it| it.split_once(']')) {
            tags.extend([tag, " "]);
            title = rest.trim_start();
        }
        // A list's tag may stand before "Re:", and a patch's title may start like that in some language.
        let is_reply = |rest: &str| rest.trim_start().starts_with('[');
        let has_re = title.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("re:"));
        if tags.is_empty() || has_re || after_re(title).is_some_and(is_reply) {
            return None;
        }
        tags.make_ascii_lowercase();
        let has =
            |start| tags.split([' ', ',', '/', '|', '-', '[']).any(|it| it.starts_with(start));
        let (mut version, mut place, mut tree) = (None, None, Vec::new());
        for word in tags.split([' ', ',', '\t']) {
            let kinds = ["patchset", "patches", "patch", "rfc", "resend"];
            let word = kinds.iter().find_map(|kind| word.strip_prefix(kind)).unwrap_or(word);
            let word = word.trim_start_matches('-');
            if let Some(Ok(number)) = word.strip_prefix('v').map(str::parse) {
                version = version.or(Some(number));
            } else if let Some((number, total)) = word.split_once('/')
                && let (Ok(number), Ok(total)) = (number.parse::<usize>(), total.parse::<usize>())
            {
                place = place.or(Some((number, total)));
            } else if !word.is_empty() {
                tree.push(word);
            }
        }
        let (number, total) = match place {
            Some((_, total)) if total > MAX_PATCHES => return None,
            Some((0, 0)) => (0, None),
            // An afterthought such as 6/5 stands alone.
            Some((number, total)) if number > total => (1, None),
            Some((number, total)) => (number, Some(total)),
            None if has("patchset") || has("patches") => (0, None),
            None if has("patch") || has("rfc") => (1, None),
            None => return None,
        };
        let title = Vec::from_iter(title.split_whitespace()).join(" ");
        Some(Self { version, number, total, is_rfc: has("rfc"), tree: tree.join(" "), title })
    }

    /// For a cover letter that was sent with no tags, as `Title` or `Title v2`.
    pub(super) fn of_bare_cover(subject: &str) -> Self {
        let subject = subject.trim();
        let numbered = subject.rsplit_once(' ').and_then(|(title, last)| {
            Some((title, Some(last.strip_prefix(['v', 'V'])?.parse().ok()?)))
        });
        let (title, version) = numbered.unwrap_or((subject, None));
        let title = title.trim_end_matches([',', ' ']).into();
        Self { version, number: 0, total: None, is_rfc: false, tree: String::new(), title }
    }

    /// The label of the patch that a reply's subject names.
    pub fn of_reply(subject: &str) -> Option<Self> {
        subject.match_indices('[').take(4).find_map(|(at, _)| Self::parse(&subject[at..]))
    }

    /// The released version that the patch is for, as in `[PATCH 5.10]` but not `[PATCH for-6.1]`.
    pub(super) fn backport(&self) -> Option<&str> {
        self.tree.split(' ').find(|word| {
            let word = word.trim_start_matches("stable-").trim_start_matches("linux-");
            word.contains('.') && word.trim_start_matches('v').starts_with(char::is_numeric)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn subjects_tell_version_and_place() {
        for (subject, expected) in [
            ("[dev] [RFC PATCH net-next V3 02/10] a: b", Some((3, 2, 10))),
            ("[PATCHv2] a", Some((2, 1, 1))),
            ("[PATCHSET v4 0/2] a", Some((4, 0, 2))),
            ("[PATCH for-6.1/block v5.15] a", Some((1, 1, 1))),
            ("[PATCH 6/5] a", Some((1, 1, 1))),
            ("Re: [PATCH] a", None),
            ("[dev] Re: [PATCH] a", None),
            ("[dev] a", None),
            ("[dispatch] a", None),
        ] {
            let label = Label::parse(subject);
            let label = label.map(|it| (it.version.unwrap_or(1), it.number, it.total.unwrap_or(1)));
            assert_eq!(label, expected, "{subject}");
        }
    }
}

//! What mail programs put before the subject of a reply or a forward.

/// "Re" as mail programs translate it.
const REPLY_WORDS: &[&str] = &[
    "re",
    "aw",
    "sv",
    "antw",
    "antwort",
    "odp",
    "odg",
    "ynt",
    "yanıt",
    "vá",
    "válasz",
    "rép",
    "réf",
    "trả lời",
    "απ",
    "σχετ",
    "отв",
    "ответ",
    "відп",
    "відповідь",
    "относно",
    "одг",
    "השב",
    "תשובה",
    "رد",
    "پاسخ",
    "उत्तर",
    "ตอบกลับ",
    "回复",
    "回覆",
    "回復",
    "答复",
    "答覆",
    "返信",
    "답장",
    "회신",
];
/// These are also the names of things, as in `res: fix a leak`, so they count only with a capital.
const CAPITAL_REPLY_WORDS: &[&str] = &["r", "res", "rif", "vs", "svar", "atb", "ats", "bls"];
const FORWARD_WORDS: &[&str] = &[
    "fw",
    "fwd",
    "wg",
    "tr",
    "rv",
    "enc",
    "doorst",
    "vb",
    "vl",
    "pd",
    "i",
    "ilt",
    "továbbítás",
    "πρθ",
    "пересл",
    "转发",
    "轉寄",
    "転送",
    "전달",
];
/// No prefix is longer, with its count and its colon.
const MAX_PREFIX_CHARS: usize = 16;

fn is_among(word: &str, known: &[&str]) -> bool {
    if word.is_ascii() {
        return known.iter().any(|known| word.eq_ignore_ascii_case(known));
    }
    known.contains(&&*word.to_lowercase())
}

/// The word before the first colon without its count, as in `Re[2] :`, and what follows the colon.
fn split_prefix(subject: &str) -> Option<(&str, &str)> {
    let mut start = subject.char_indices().take(MAX_PREFIX_CHARS);
    let (at, colon) = start.find(|(_, c)| matches!(c, ':' | '：'))?;
    let before = subject[..at].trim_end();
    let is_count = |c: char| c.is_ascii_digit() || "[]()^*. ".contains(c);
    let word = before.trim_end_matches(is_count);
    // `VS2019:` and `R 4:` are names.
    let is_numbered = before[word.len()..].trim_start().starts_with(|c: char| c.is_ascii_digit());
    (!is_numbered || word.eq_ignore_ascii_case("re"))
        .then(|| (word, subject[at + colon.len_utf8()..].trim_start()))
}

/// What follows the reply prefix that `subject` starts with, if it starts with one.
pub fn after_re(subject: &str) -> Option<&str> {
    let (word, rest) = split_prefix(subject)?;
    let has_capital = word.starts_with(char::is_uppercase);
    (is_among(word, REPLY_WORDS) || (has_capital && is_among(word, CAPITAL_REPLY_WORDS)))
        .then_some(rest)
}

/// What follows the forwarding prefix that `subject` starts with, if it starts with one.
pub fn after_fwd(subject: &str) -> Option<&str> {
    split_prefix(subject).filter(|(word, _)| is_among(word, FORWARD_WORDS)).map(|(_, rest)| rest)
}

/// `subject` without any leading `Re:`, `Re[2]:` or `AW:`, in whatever language.
pub fn without_re(subject: &str) -> &str {
    let mut rest = subject.trim_start();
    while let Some(after) = after_re(rest) {
        rest = after;
    }
    rest
}

/// A subject taken apart. Lists and gateways put their tags before and among the reply prefixes.
#[derive(Debug, PartialEq, Eq)]
pub struct Parts<'a> {
    pub is_reply: bool,
    /// Each with its brackets, and each once.
    pub tags: Vec<&'a str>,
    pub rest: &'a str,
}

impl<'a> Parts<'a> {
    const MAX_TAGS: usize = 8;

    pub fn of(subject: &'a str) -> Self {
        let mut parts = Self { is_reply: false, tags: Vec::new(), rest: subject.trim() };
        loop {
            if parts.rest.starts_with('[')
                && parts.tags.len() < Self::MAX_TAGS
                && let Some(end) = parts.rest.find(']')
            {
                let (tag, rest) = parts.rest.split_at(end + 1);
                if !parts.tags.contains(&tag) {
                    parts.tags.push(tag);
                }
                parts.rest = rest.trim_start();
            } else if let Some(rest) = after_re(parts.rest) {
                (parts.is_reply, parts.rest) = (true, rest);
            } else {
                return parts;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prefixes_of_any_language_go() {
        let prefixes = "RE: re[2] : Re^3:|Re2:|RE\u{a0}:|AW: SV: Re(4):|R:|RES:|VS:|Ynt:|YNT:|Отв:|ОТВ:|\
                        回复：|答复:|Vá:|ΑΠ:|ΣΧΕΤ:|Réf. :|답장:|Antwort:|Trả lời:";
        for prefix in prefixes.split('|') {
            assert_eq!(without_re(&format!("{prefix} net: fix")), "net: fix", "{prefix}");
        }
        for kept in ["Real: x", "res: fix", "r: x", "R8169: x", "VS 2019: x", "Fwd: x", "Re", ": x"]
        {
            assert_eq!(without_re(kept), kept);
        }
    }

    #[test]
    fn tags_may_stand_among_the_prefixes() {
        let parts = Parts::of("[crew] AW: [EXT] Re: [crew] Oars [2]");
        assert_eq!(
            parts,
            Parts { is_reply: true, tags: vec!["[crew]", "[EXT]"], rest: "Oars [2]" }
        );
        assert!(!Parts::of("[crew] Fwd: Re: Oars").is_reply);
    }
}

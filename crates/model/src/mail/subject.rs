//! What mail programs put before the subject of a reply or a forward.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::HIDDEN_SUBJECT;

/// Subjects that say nothing, so that articles are not gathered by them. The last two are of
/// encrypted mail.
pub const NO_SUBJECTS: [&str; 4] = ["", "(none)", HIDDEN_SUBJECT, "..."];

/// "Re" as mail programs translate it. Each list is in lower case.
#[rustfmt::skip]
const REPLY_WORDS: &[&str] = &[
    "re", "aw", "sv", "antw", "antwort", "antwoord", "odp", "odpověď", "odpoveď", "odpowiedź", "odg",
    "odgovor", "ynt", "yanıt", "yanit", "cevap", "vá", "válasz", "rép", "réponse", "réf", "respuesta",
    "resposta", "risposta", "răspuns", "vastaus", "balas", "trả lời", "απ", "απάντηση", "σχετ", "отв",
    "ответ", "отг", "отговор", "відп", "відповідь", "относно", "одг", "השב", "תשובה", "رد", "پاسخ",
    "جواب", "उत्तर", "ตอบ", "ตอบกลับ", "ｒｅ", "回复", "回覆", "回復", "回信", "答复", "答覆", "返信", "답장",
    "회신",
];
/// These are also the names of things, as in `res: fix a leak`, so they count only with a capital.
const CAPITAL_REPLY_WORDS: &[&str] =
    &["r", "res", "resp", "rif", "vs", "vast", "svar", "ang", "atb", "ats", "bls", "на"];
#[rustfmt::skip]
const FORWARD_WORDS: &[&str] = &[
    "fw", "fwd", "wg", "tr", "rv", "enc", "doorst", "vb", "vl", "pd", "i", "ilt", "továbbítás", "πρθ",
    "пересл", "转发", "轉寄", "転送", "전달",
];
/// What gateways put before the subject of mail from outside.
#[rustfmt::skip]
const GATEWAY_WORDS: &[&str] = &[
    "ext", "extern", "external", "externe", "externo", "esterno", "external email", "external mail",
    "external sender", "spam",
];
/// What `safe_line` makes of the direction marks around a prefix in Arabic or Hebrew.
const WORD_JOINER: char = '\u{2060}';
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
    let before = subject[..at].trim_matches(is_blank);
    let is_count = |c: char| c.is_ascii_digit() || "[]()^*.- ".contains(c);
    let word = before.trim_end_matches(is_count);
    // `VS2019:` and `R 4:` are names.
    let count = before[word.len()..].trim_start_matches([' ', '-']);
    let is_numbered = count.starts_with(|c: char| c.is_ascii_digit());
    (!is_numbered || word.eq_ignore_ascii_case("re"))
        .then(|| (word, subject[at + colon.len_utf8()..].trim_start_matches(is_blank)))
}

fn is_blank(c: char) -> bool {
    c.is_whitespace() || c == WORD_JOINER
}

/// Whether this is `[EXTERNAL]`, `EXT:`, `***SPAM***` or the like.
pub fn is_gateway_tag(tag: &str) -> bool {
    is_among(tag.trim_matches(|c: char| !c.is_alphanumeric()), GATEWAY_WORDS)
}

/// The tag that `subject` starts with, and what follows it. Only a gateway's can lack brackets.
fn split_tag(subject: &str) -> Option<(&str, &str)> {
    let end = |start: usize, sign: u8| {
        let mut near = subject.bytes().skip(start).take(2 * MAX_PREFIX_CHARS);
        Some(start + near.position(|byte| byte == sign)? + 1)
    };
    let length = match subject.as_bytes().first()? {
        b'[' => return Some(subject.split_at(subject.find(']')? + 1)),
        b'(' => end(1, b')')?,
        b'*' => {
            let stars = subject.len() - subject.trim_start_matches('*').len();
            subject.len() - subject[end(stars, b'*')?..].trim_start_matches('*').len()
        }
        // In lower case, `ext:` is the name of a thing.
        b'E' => end(1, b':')?,
        _ => return None,
    };
    Some(subject.split_at(length)).filter(|(tag, _)| is_gateway_tag(tag))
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
            if parts.tags.len() < Self::MAX_TAGS
                && let Some((tag, rest)) = split_tag(parts.rest)
            {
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

/// What a subject has in common with those of its replies. The cache of overviews stores it, so a
/// change to how subjects are read needs a new `CACHE_VERSION`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SubjectKey {
    pub hash: u64,
    pub is_reply: bool,
}

impl SubjectKey {
    /// Only `limit` characters after the tags count. `None` if the subject says nothing.
    pub fn of(subject: &str, limit: Option<usize>) -> Option<Self> {
        let Parts { is_reply, mut tags, rest } = Parts::of(subject);
        tags.retain(|tag| !is_gateway_tag(tag));
        let end = limit.and_then(|limit| rest.char_indices().nth(limit));
        let pieces = tags.into_iter().chain([&rest[..end.map_or(rest.len(), |it| it.0)]]);
        let hash = pieces.fold(0, |hash, piece| xxh3_64_with_seed(piece.as_bytes(), hash));
        (!NO_SUBJECTS.contains(&rest)).then_some(Self { hash, is_reply })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prefixes_of_any_language_go() {
        let prefixes = "RE: re[2] : Re^3:|Re2:|RE\u{a0}:|AW: SV: Re(4):|R:|RES:|VS:|Ynt:|YNT:|Отв:|ОТВ:|\
                        回复：|答复:|Vá:|ΑΠ:|ΣΧΕΤ:|Réf. :|답장:|Antwort:|Trả lời:|\
                        Re-2:|Ｒｅ：|YANIT:|Odpověď:|На:|\u{2060}رد\u{2060}:";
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
        for tag in ["EXTERNAL:", "(EXT)", "*EXT*", "***SPAM***", "[External Email]"] {
            let subject = format!("{tag} RE: {tag} Oars");
            assert_eq!(
                Parts::of(&subject),
                Parts { is_reply: true, tags: vec![tag], rest: "Oars" }
            );
            assert!(is_gateway_tag(tag));
        }
        for kept in ["EXT4: x", "(Draft) x", "*New* x", "***", "Events: x"] {
            assert_eq!(Parts::of(kept).rest, kept);
        }
    }
}

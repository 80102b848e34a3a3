//! The earlier messages that a reply carries along without quote marks, as Outlook writes them.

use topi_model::mail::subject::{Parts, after_fwd};

use crate::body::quote_prefix;
use crate::lines::is_attribution;

/// The labels of a copied head, in lower case, in the languages that Outlook is most used in.
const FROM: &str = "from|von|de|da|van|från|fra|lähettäjä|od|feladó|kimden|de la|dari|từ|saatja|nuo|\
    от|від|από|מאת|من|จาก|发件人|寄件者|差出人|送信元|보낸 사람|보낸사람";
const SENT: &str = "sent|gesendet|envoyé|enviado|enviado el|enviada|enviada em|inviato|verzonden|skickat|\
    sendt|lähetetty|wysłano|wysłane|odesláno|odoslané|elküldve|gönderildi|trimis|poslano|dikirim|đã gửi|\
    saadetud|отправлено|надіслано|изпратено|στάλθηκε|נשלח|تم الإرسال|ส่ง|发送时间|寄件日期|送信日時|보낸 날짜";
const SUBJECT: &str = "subject|betreff|objet|sujet|asunto|assunto|oggetto|onderwerp|ämne|emne|aihe|temat|\
    předmět|predmet|tárgy|konu|subiect|subjek|chủ đề|teema|тема|θέμα|נושא|الموضوع|ชื่อเรื่อง|主题|主旨|件名|제목";
/// What the title above a forwarded message has in it.
const FORWARDED: &str = "forward|weitergeleitet|transféré|réexpédié|reenviado|inoltrato|doorgestuurd|\
    encaminhad|vidarebefordra|переслан|пересылаем|转发|転送";
const MAX_HEAD_LINES: usize = 20;
const MAX_LABEL_BYTES: usize = 64;
const MAX_LABEL_WORDS: usize = 3;

fn is_among(label: &str, labels: &str) -> bool {
    labels.split('|').any(|known| known == label)
}

/// A line's label in lower case, and its value. Made from HTML, the label may be between stars.
fn labelled(line: &str) -> Option<(String, &str)> {
    let (at, colon) =
        line[..line.floor_char_boundary(MAX_LABEL_BYTES)].match_indices([':', '：']).next()?;
    // Marks of direction stand around the labels of Hebrew and Arabic.
    let is_padding = |c: char| matches!(c, '*' | '\u{200e}' | '\u{200f}' | '\u{2060}');
    let label = line[..at].trim_matches(is_padding).trim_end();
    let value = line[at + colon.len()..].trim_start_matches(is_padding).trim();
    let is_label = label.starts_with(char::is_alphabetic)
        && label.split(' ').count() <= MAX_LABEL_WORDS
        && !value.starts_with("//");
    is_label.then(|| (label.to_lowercase(), value))
}

fn is_written(line: &str) -> bool {
    !line.trim().is_empty()
}

fn is_quoted(line: &str) -> bool {
    !quote_prefix(line).is_empty()
}

/// A rule, or a title between dashes such as `-----Original Message-----`.
fn is_separator(line: &str) -> bool {
    let line = line.trim();
    ["____", "────", "----"].iter().any(|it| line.starts_with(it) && line.ends_with(it))
}

/// The lines of the head that `lines` start with. Made from HTML, each may be a paragraph.
fn head_of<'a>(lines: &'a [&'a str]) -> &'a [&'a str] {
    let lines = &lines[..lines.len().min(MAX_HEAD_LINES)];
    let is_spaced = lines.get(1).is_some_and(|line| !is_written(line));
    let goes_on =
        |at: usize| is_spaced && lines.get(at + 1).is_some_and(|it| labelled(it).is_some());
    let end = (0..lines.len()).find(|&at| !is_written(lines[at]) && !goes_on(at));
    &lines[..end.unwrap_or(lines.len())]
}

/// Whether these lines start with the head of a copied message.
fn is_head(lines: &[&str], follows_separator: bool, subject: &Parts) -> bool {
    let Some((first, sender)) = labelled(lines[0]) else { return false };
    let is_from = is_among(&first, FROM);
    if !is_from && !follows_separator {
        return false;
    }
    let fields = Vec::from_iter(head_of(lines).iter().filter_map(|line| labelled(line)));
    let has = |labels| fields.iter().any(|(label, _)| is_among(label, labels));
    let repeats_subject = fields[1..].iter().any(|(_, value)| {
        value.len() > 2 && subject.rest.len() > 2 && Parts::of(value).rest == subject.rest
    });
    // A patch or a ticket may have From and Date too, but not all of these.
    let is_patch = fields.iter().any(|(_, value)| value.starts_with("[PATCH"));
    let signs = [follows_separator, subject.is_reply, fields.len() >= 4, repeats_subject];
    let is_likely = match signs.into_iter().filter(|&sign| sign).count() {
        _ if fields.len() < 3 || (is_patch && fields.len() < 4) => false,
        count if has(FROM) && has(SUBJECT) => count >= 2,
        // The language is unknown. Between colleagues, Outlook leaves the address out.
        4 => true,
        count => count == 3 && fields.len() >= 4 && sender.contains('@'),
    };
    (has(FROM) && has(SENT)) || is_likely
}

/// Whether the first line is `On 4 March, Bo <bo@example.org> wrote:` above a quote that has lost
/// its marks, as it does when Exchange makes plain text of it.
fn is_bare_attribution(lines: &[&str]) -> bool {
    is_attribution(lines[0])
        && lines[0].contains('@')
        && lines[0].contains(|c: char| c.is_ascii_digit())
        && lines[1..].iter().any(|line| is_written(line))
}

/// The line from which on a message with this subject only repeats earlier ones.
pub fn start(lines: &[&str], subject: &str) -> Option<usize> {
    let subject = Parts::of(subject);
    // What a forward carries is what it is sent for.
    if !subject.is_reply && after_fwd(subject.rest).is_some() {
        return None;
    }
    let above = |at: usize| (at.saturating_sub(2)..at).rfind(|&it| is_written(lines[it]));
    let separator = |at: usize| above(at).filter(|&it| is_separator(lines[it]));
    let is_titled = |at: usize| {
        lines[at].trim().trim_matches(['-', ' ']).eq_ignore_ascii_case("original message")
    };
    let may_be_bare = subject.is_reply && !lines.iter().any(|line| is_quoted(line));
    let head = (0..lines.len()).find(|&at| {
        (is_separator(lines[at]) && is_titled(at))
            || is_head(&lines[at..], separator(at).is_some(), &subject)
            || (may_be_bare && is_bare_attribution(&lines[at..]))
    })?;
    let start = separator(head).unwrap_or(head);
    // Someone who puts quote marks under the head, or nothing above it, answers below.
    let text = &lines[head + head_of(&lines[head..]).len()..];
    let mut text = text.iter().copied().filter(|line| is_written(line));
    let answers_below = text.next().is_some_and(is_quoted) && !text.all(is_quoted);
    let title = above(head).map(|it| lines[it].to_lowercase()).unwrap_or_default();
    let is_forward = (start < head || title.trim_end().ends_with(':'))
        && FORWARDED.split('|').any(|word| title.contains(word));
    let has_patch = lines[start..].iter().any(|line| line.starts_with("@@ -"));
    let has_answer = lines[..start].iter().any(|line| is_written(line));
    (has_answer && !answers_below && !is_forward && !has_patch).then_some(start)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_copied_head_starts_the_history() {
        for (text, expected) in [
            ("Yes\n\n-----Original Message-----\nFrom: Bo\n\nKeys?", Some(2)),
            ("Yes\n________\n*From:* Bo\n*Sent:* Monday\n\nKeys?", Some(1)),
            ("Oui\nDe\u{a0}: Bo\nEnvoyé\u{a0}: lundi\n\nKeys?", Some(1)),
            ("好\n发件人：Bo\n发送时间：周一\n\nKeys?", Some(1)),
            ("Yes\nFrom: Bo\nDate: Monday\nTo: Ann\nSubject: Keys\n\nKeys?", Some(1)),
            (
                "Jah\n────\nSaatja: bo@example.org\nAeg: 9\nSaaja: Ann\nTeema: Keys\n\nKeys?",
                Some(1),
            ),
            ("כן\n\u{200f}מאת: Bo\nנשלח: 9\n\nKeys?", Some(1)),
            ("Ja\n-----Ursprüngliche Nachricht-----\nVon: Bo\nDatum: 9\nBetreff: A\n\nA", Some(1)),
            ("Yes\n\nFrom: Bo\n\nSent: Monday\n\nTo: Ann\n\nKeys?", Some(2)),
            ("Yes\nFrom: Bo\nDate: Monday\nSubject: [EXT] Re: Keys\n\nKeys?", Some(1)),
            ("Yes\nFrom: Bo\nDate: Monday\nTo: Ann\nSubject: Locks\n\nKeys?", Some(1)),
            ("Ie\n────\nOddi wrth: bo@example.org\nAnfonwyd: 9\nAt: Ann\nPwnc: A\n\nA", Some(1)),
            ("Yes\nFrom: Bo\nSent: Monday\n\n> Keys?", Some(1)),
            ("Yes\n\nOn 4 March, Bo <bo@example.org> wrote:\n\nKeys?", Some(2)),
            ("Hi\n\nOn 4 March, Bo <bo@example.org> wrote:\n> Keys?\nYes", None),
            ("I look forward to it\nFrom: Bo\nSent: Monday\n\nKeys?", Some(1)),
            ("See\nBegin forwarded message:\n\nFrom: Bo\nDate: 9\nSubject: Keys\n\nA", None),
            ("Ie\n────\nOddi wrth: Bo\nAnfonwyd: 9\nAt: Ann\nPwnc: Keys\n\nA", Some(1)),
            ("Your ticket\n────\nFrom: Oslo\nTo: Bergen\nDate: Monday\nSeat: 4", None),
            ("Try this\n----\nFrom: Bo\nDate: Monday\nSubject: [PATCH] Keys\n\nText", None),
            ("Hi\n-----Original Message-----\nFrom: Bo\n\n> Keys?\n\nYes", None),
            ("From: Bo\nSent: Monday\n\nKeys?\n\nYes", None),
            ("See\n---- Forwarded message ----\nFrom: Bo\nDate: 9\nSubject: A\nTo: Ann\n\nA", None),
        ] {
            let lines = Vec::from_iter(text.lines());
            assert_eq!(start(&lines, "RE: Keys"), expected, "{text}");
            assert_eq!(start(&lines, "[EXT] FW: Keys"), None);
        }
    }
}

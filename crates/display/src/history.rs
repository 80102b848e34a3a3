//! The earlier messages that a reply carries along without quote marks, as Outlook writes them.

use crate::body::quote_prefix;

/// The labels of a copied head, in lower case, in the languages that Outlook is most used in.
const FROM: &str = "from|von|de|da|van|från|fra|lähettäjä|od|feladó|kimden|от|від|από|发件人|寄件者|差出人|보낸 사람";
const SENT: &str = "sent|gesendet|envoyé|enviado|enviado el|enviada|enviada em|inviato|verzonden|skickat|\
    sendt|lähetetty|wysłano|wysłane|odesláno|elküldve|gönderildi|отправлено|надіслано|στάλθηκε|发送时间|寄件日期|送信日時|보낸 날짜";
const SUBJECT: &str = "subject|betreff|objet|asunto|assunto|oggetto|onderwerp|ämne|emne|aihe|temat|\
    předmět|tárgy|konu|тема|θέμα|主题|主旨|件名|제목";
const FORWARD: &str = "fw|fwd|wg|tr|rv|enc|i|doorst|vb|vl|pd|ilt|转发|轉寄|転送|전달";
const MAX_HEAD_LINES: usize = 20;
const MAX_LABEL_BYTES: usize = 32;

fn is_among(label: &str, labels: &str) -> bool {
    labels.split('|').any(|known| known == label)
}

/// A line's label in lower case, and its value. Made from HTML, the label may be between stars.
fn labelled(line: &str) -> Option<(String, &str)> {
    let (at, colon) =
        line[..line.floor_char_boundary(MAX_LABEL_BYTES)].match_indices([':', '：']).next()?;
    let label = line[..at].trim_start_matches('*').trim_end_matches([' ', '\u{a0}']);
    let value = line[at + colon.len()..].trim_start_matches('*').trim();
    (label.starts_with(char::is_alphabetic) && !value.starts_with("//"))
        .then(|| (label.to_lowercase(), value))
}

/// A rule, or a title between dashes such as `-----Original Message-----`.
fn is_separator(line: &str) -> bool {
    let line = line.trim();
    ["____", "────", "----"].iter().any(|it| line.starts_with(it) && line.ends_with(it))
}

/// Whether these lines start with the head of a copied message.
fn is_head(lines: &[&str], follows_separator: bool, subject: &str) -> bool {
    let Some((first, _)) = labelled(lines[0]) else { return false };
    let is_from = is_among(&first, FROM);
    if !is_from && !follows_separator {
        return false;
    }
    let head = lines.iter().take(MAX_HEAD_LINES).take_while(|line| !line.trim().is_empty());
    let fields = Vec::from_iter(head.filter_map(|line| labelled(line)));
    let has = |labels| fields.iter().any(|(label, _)| is_among(label, labels));
    let repeats_subject = |(_, value): &(String, &str)| value.len() > 2 && subject.ends_with(value);
    // A patch or a ticket may have From and Date too, but not all of these.
    let is_whole = fields.len() >= 4
        && ((is_from && has(SUBJECT) && follows_separator)
            || (fields[1..].iter().any(repeats_subject) && (is_from || fields[0].1.contains('@'))));
    (is_from && has(SENT)) || is_whole
}

/// The line from which on a message with this subject only repeats earlier ones.
pub fn start(lines: &[&str], subject: &str) -> Option<usize> {
    // What a forward carries is what it is sent for.
    if labelled(subject).is_some_and(|(prefix, _)| is_among(&prefix, FORWARD)) {
        return None;
    }
    let is_written = |line: &&str| !line.trim().is_empty();
    let separator = |at: usize| {
        (at.saturating_sub(2)..at)
            .rfind(|&it| is_written(&lines[it]))
            .filter(|&it| is_separator(lines[it]))
    };
    let is_titled = |at: usize| {
        lines[at].trim().trim_matches(['-', ' ']).eq_ignore_ascii_case("original message")
    };
    let head = (0..lines.len()).find(|&at| {
        (is_separator(lines[at]) && is_titled(at))
            || is_head(&lines[at..], separator(at).is_some(), subject)
    })?;
    let start = separator(head).unwrap_or(head);
    // Someone who puts quote marks under the head, or nothing above it, answers below.
    let mut text = lines[head..].iter().copied().skip_while(is_written).filter(is_written);
    let is_marked = text.next().is_some_and(|line| !quote_prefix(line).is_empty());
    let is_forward = lines[start].to_lowercase().contains("forward");
    let has_patch = lines[start..].iter().any(|line| line.starts_with("@@ -"));
    (lines[..start].iter().any(is_written) && !is_marked && !is_forward && !has_patch)
        .then_some(start)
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
            ("Your ticket\n────\nFrom: Oslo\nTo: Bergen\nDate: Monday\nSeat: 4", None),
            ("Try this\n----\nFrom: Bo\nDate: Monday\nSubject: [PATCH] Keys\n\nText", None),
            ("Hi\n-----Original Message-----\nFrom: Bo\n\n> Keys?\n\nYes", None),
            ("From: Bo\nSent: Monday\n\nKeys?\n\nYes", None),
            ("See\n---- Forwarded message ----\nFrom: Bo\nDate: 9\nSubject: A\nTo: Ann\n\nA", None),
        ] {
            let lines = Vec::from_iter(text.lines());
            assert_eq!(start(&lines, "RE: Keys"), expected, "{text}");
            assert_eq!(start(&lines, "FW: Keys"), None);
        }
    }
}

//! The names and addresses in vCards. calcard parses them.

use std::sync::LazyLock;

use calcard::vcard::{VCard, VCardEntry, VCardParameterValue, VCardProperty, VCardValue};
use calcard::{Entry, Parser};
use regex::bytes::{Captures, Regex};
use topi_model::mail::{Mailbox, charset};
use topi_model::text::safe_line;
use topi_system::text_file::{self, DecodeError};

#[derive(Debug, PartialEq)]
pub struct Card {
    pub name: String,
    pub addresses: Vec<String>,
}

/// The parameter that keeps a property's charset, which calcard would otherwise take away.
const LABEL: &str = "X-TOPI-CHARSET";

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the pattern is sound")
}

/// calcard takes text, but a card may be folded in the middle of a character, and in version 2.1,
/// which phones and Outlook still write, each property has a charset of its own.
fn text_of(bytes: &[u8]) -> Result<String, DecodeError> {
    static FOLD_IN_A_CHARACTER: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"(?-u)([\x80-\xff])\r?\n[ \t]([\x80-\xbf])"));
    static OLD_PROPERTY: LazyLock<Regex> = LazyLock::new(|| {
        pattern(r"(?mi-u)^([\w.-]+;[^:\n]*(?:CHARSET=|QUOTED-PRINTABLE)[^:\n]*)(:(?:\n[ \t]|.)*)")
    });
    static CHARSET: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?i-u);CHARSET=([\w-]+)"));
    static BARE_ENCODING: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?i-u);QUOTED-PRINTABLE"));
    let with_text_value = |property: &Captures| {
        let (head, value) = (&property[1], &property[2]);
        let label = CHARSET.captures(head).map(|it| String::from_utf8_lossy(&it[1]).into_owned());
        let value = match &label {
            Some(label) if str::from_utf8(value).is_err() => {
                charset::decode(value, Some(label), None).into_owned().into_bytes()
            }
            _ => value.to_vec(),
        };
        // Given a charset that it does not know, calcard leaves quoted-printable as bytes. It
        // knows none of East Asia's.
        let parameters = format!(";CHARSET=unknown;{LABEL}={}", label.as_deref().unwrap_or("none"));
        // Version 2.1 may give the encoding without its parameter's name, which calcard needs.
        let head = BARE_ENCODING.replace(head, b";ENCODING=QUOTED-PRINTABLE");
        [&head, parameters.as_bytes(), &value].concat()
    };
    let joined = FOLD_IN_A_CHARACTER.replace_all(bytes, b"$1$2");
    text_file::decode(&OLD_PROPERTY.replace_all(&joined, with_text_value))
}

fn value_of(entry: &VCardEntry) -> Option<String> {
    let text = match entry.values.first()? {
        VCardValue::Binary(value) => {
            let label = entry.params.iter().find(|it| it.name.as_str() == LABEL);
            let label = match label.map(|it| &it.value) {
                Some(VCardParameterValue::Text(label)) => Some(label.as_str()),
                _ => None,
            };
            charset::decode(&value.data, label, None)
        }
        value => value.as_text()?.into(),
    };
    Some(safe_line(text.trim()).into())
}

fn card_of(vcard: &VCard) -> Card {
    let values =
        |name| vcard.entries.iter().filter(move |entry| entry.name == name).filter_map(value_of);
    let address = |value: String| match value.split_once(':') {
        Some((scheme, address)) if scheme.eq_ignore_ascii_case("mailto") => address.into(),
        _ => value,
    };
    Card {
        name: values(VCardProperty::Fn).next_back().unwrap_or_default(),
        addresses: values(VCardProperty::Email).filter(|it| !it.is_empty()).map(address).collect(),
    }
}

/// The cards in a file. What lies between them is passed over.
pub fn parse(bytes: &[u8]) -> Result<Vec<Card>, DecodeError> {
    static BEGIN: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?mi)^\x{feff}?BEGIN:VCARD"));
    let (text, mut cards) = (text_of(bytes)?, Vec::new());
    // calcard gets one card at a time, or a card that lacks its END would take the next with it.
    let mut starts = Vec::from_iter(BEGIN.find_iter(text.as_bytes()).map(|begin| begin.start()));
    starts.push(text.len());
    for card in starts.windows(2).map(|ends| &text[ends[0]..ends[1]]) {
        if let Entry::VCard(vcard) = Parser::new(card.trim_start_matches('\u{feff}')).entry() {
            cards.push(card_of(&vcard));
        }
    }
    Ok(cards)
}

/// One card for each person.
pub fn write(people: &[Mailbox]) -> String {
    let escaped =
        |text: &str| safe_line(text).replace('\\', "").replace(',', "\\,").replace(';', "\\;");
    let card = |Mailbox { name, address }: &Mailbox| {
        let (name, address) = (escaped(name), escaped(address));
        format!("BEGIN:VCARD\r\nVERSION:4.0\r\nFN:{name}\r\nEMAIL:{address}\r\nEND:VCARD\r\n")
    };
    people.iter().map(card).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn people(bytes: &[u8]) -> Vec<String> {
        let cards = parse(bytes).unwrap();
        cards.iter().map(|card| format!("{} <{}>", card.name, card.addresses.join(" "))).collect()
    }

    #[test]
    fn names_are_read_as_phones_and_outlook_write_them() {
        let names: [(&[u8], &str); 8] = [
            (b"FN;CHARSET=UTF-8;ENCODING=QUOTED-PRINTABLE:=C5=81uka=\r\nsz", "Łukasz"),
            (b"FN;quoted-printable;charset=iso-8859-2:=A3ukasz", "Łukasz"),
            (b"FN;ENCODING=QUOTED-PRINTABLE:=C5=81ukasz", "Łukasz"),
            (b"FN;CHARSET=Windows-1250:\xa3ukasz", "Łukasz"),
            (b"FN:\xc5\r\n \x81ukasz", "Łukasz"),
            (b"FN;CHARSET=SHIFT_JIS;ENCODING=QUOTED-PRINTABLE:=8E=52=93=63", "山田"),
            (b"FN;CHARSET=SHIFT_JIS:\x8e\x52\x93\x63", "山田"),
            (b"FN:Lee\\, Kim\\; Jr., PhD ", "Lee, Kim; Jr., PhD"),
        ];
        let card = |(name, _)| {
            let end = b"\r\nEMAIL:MAILTO:l@example.org\r\nEND:VCARD\r\n";
            ["\u{feff}BEGIN:VCARD\r\n".as_bytes(), name, end].concat()
        };
        let wanted = names.map(|(_, name)| format!("{name} <l@example.org>"));
        assert_eq!(people(&names.map(card).concat()), wanted);
    }

    #[test]
    fn whole_exports_give_their_people() {
        let apple = "BEGIN:VCARD\nVERSION:3.0\nN:Ito;Ann;;;\nFN:Ann Ito\n\
            item1.EMAIL;type=INTERNET;type=pref:ann@example.org\nitem1.X-ABLabel:_$!<Other>!$_\n\
            NOTE:one\\nEMAIL:no@example.org\nPHOTO;ENCODING=b;TYPE=JPEG:/9j/4AAQ\n SkZJRg==\n\
            EMAIL;TYPE=\"work,x:y\":ito@exam\n\tple.org\nEND:VCARD\n\n";
        let android = "BEGIN:VCARD\nVERSION:2.1\nFN:Bo\nPHOTO;ENCODING=BASE64;JPEG:/9j/\n 4AAQ\n\n\
            EMAIL;PREF;HOME:bo@example.org\nEMAIL;WORK:\nEND:VCARD\n";
        let nameless = "a stray line\nbegin:vcard\nORG:Desk\nemail: desk@example.org\nend:vcard\n";
        let cut_short = "BEGIN:VCARD\nVERSION:4.0\nFN:Cy\nEMAIL;VALUE=uri:mailto:cy@example.org";
        let text = [apple, android, nameless, cut_short].concat();
        let wanted = [
            "Ann Ito <ann@example.org ito@example.org>",
            "Bo <bo@example.org>",
            " <desk@example.org>",
            "Cy <cy@example.org>",
        ];
        for line_end in ["\n", "\r\n"] {
            assert_eq!(people(text.replace('\n', line_end).as_bytes()), wanted);
        }
    }

    #[test]
    fn a_card_without_its_end_does_not_take_the_next_with_it() {
        let text = "BEGIN:VCARD\nFN:Ann\nEMAIL:ann@example.org\n\
            BEGIN:VCARD\nFN:Bo\nEMAIL:bo@example.org\nEND:VCARD\n";
        assert_eq!(people(text.as_bytes()), ["Ann <ann@example.org>", "Bo <bo@example.org>"]);
    }

    #[test]
    fn what_is_written_reads_back() {
        let person = Mailbox { name: "Müller, \"J\"; x".into(), address: "j@example.org".into() };
        assert_eq!(people(write(&[person]).as_bytes()), ["Müller, \"J\"; x <j@example.org>"]);
    }

    #[test]
    fn a_charset_that_no_card_names_is_not_guessed() {
        let error = parse(b"BEGIN:VCARD\nFN:J\xfcrgen\nEND:VCARD\n").unwrap_err();
        assert_eq!(error, DecodeError::Malformed { line: 2, charset: "UTF-8" });
    }
}

//! Text in codes that no header announces: ROT13, Morse, HZ and Punycode.

const MORSE_LETTERS: &str = "abcdefghijklmnopqrstuvwxyz0123456789.,?'/():=+-\"@!";
const MORSE_CODES: &str = ".- -... -.-. -.. . ..-. --. .... .. .--- -.- .-.. -- -. --- .--. --.- \
    .-. ... - ..- ...- .-- -..- -.-- --.. ----- .---- ..--- ...-- ....- ..... -.... --... ---.. \
    ----. .-.-.- --..-- ..--.. .----. -..-. -.--. -.--.- ---... -...- .-.-. -....- .-..-. .--.-. \
    -.-.--";

fn morse_letter(code: &str) -> Option<char> {
    MORSE_CODES.split(' ').zip(MORSE_LETTERS.chars()).find(|it| it.0 == code).map(|it| it.1)
}

/// Letters are parted by `/` and words by spaces, as Emacs writes it, or the other way round.
pub fn from_morse(text: &str) -> String {
    let word = |word: &str, between: char| {
        let codes = word.split(between).filter(|code| !code.is_empty());
        codes.map(morse_letter).collect::<Option<String>>().unwrap_or_else(|| word.into())
    };
    let line = |line: &str| {
        let has_slashed_letters = line.contains('/') && !line.contains(" / ");
        let is_all_code = line.chars().all(|c| ".-/ ".contains(c));
        let (gap, between) =
            if is_all_code && !has_slashed_letters { (" / ", ' ') } else { (" ", '/') };
        line.split(gap).map(|it| word(it, between)).collect::<Vec<_>>().join(" ") + "\n"
    };
    text.lines().map(line).collect()
}

/// RFC 1843: GB 2312 without its high bits, between `~{` and `~}`.
pub fn from_hz(mut text: &str) -> String {
    let mut decoded = String::new();
    while let Some((plain, rest)) = text.split_once('~') {
        decoded.push_str(plain);
        text = if let Some(run) = rest.strip_prefix('{') {
            let mut pairs = run.as_bytes().chunks_exact(2);
            let is_character =
                |pair: &&[u8]| pair[0] != b'~' && pair.iter().all(u8::is_ascii_graphic);
            let pairs = pairs.by_ref().take_while(is_character);
            let bytes: Vec<u8> = pairs.flatten().map(|byte| byte | 0x80).collect();
            decoded.push_str(&encoding_rs::GBK.decode_without_bom_handling(&bytes).0);
            run[bytes.len()..].strip_prefix("~}").unwrap_or(&run[bytes.len()..])
        } else if let Some(continued) = rest.strip_prefix('\n') {
            continued
        } else {
            decoded.push('~');
            rest.strip_prefix('~').unwrap_or(rest)
        };
    }
    decoded + text
}

/// Spells out the `xn--` labels of domain names.
pub fn from_idna(text: &str) -> String {
    let is_in_label = |c: char| c.is_ascii_alphanumeric() || c == '-';
    let spell = |piece: &str| {
        let label = piece.trim_end_matches(|c| !is_in_label(c));
        let is_encoded = label.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("xn--"));
        if is_encoded && let (unicode, Ok(())) = idna::domain_to_unicode(label) {
            unicode + &piece[label.len()..]
        } else {
            piece.into()
        }
    };
    text.split_inclusive(|c| !is_in_label(c)).map(spell).collect()
}

pub fn rot13(text: &str) -> String {
    let rotate = |c: char| match c.to_ascii_lowercase() {
        'a'..='m' => (c as u8 + 13) as char,
        'n'..='z' => (c as u8 - 13) as char,
        _ => c,
    };
    text.chars().map(rotate).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_are_read_and_other_text_is_left() {
        assert_eq!(MORSE_CODES.split(' ').count(), MORSE_LETTERS.len());
        assert_eq!(
            from_morse("so: ..../.. .----/-.-.--\n... --- ... / --.."),
            "so: hi 1!\nsos z\n"
        );
        assert_eq!(from_hz("a~~b ~{VPND~} c~\nd ~é~{V"), "a~b 中文 cd ~éV");
        assert_eq!(from_idna("<a@xn--bcher-kva.example>, xn--"), "<a@bücher.example>, xn--");
    }
}

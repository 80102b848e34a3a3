//! What the names of glyphs and the built-in encodings stand for.
//!
//! The tables are plain strings, which cost nothing when the program starts.

use topi_mime::windows;
use unicode_normalization::UnicodeNormalization;

/// Each word is a character followed by its name.
const NAMED: &str = "!exclam \"quotedbl #numbersign $dollar %percent &ampersand 'quotesingle \
    (parenleft )parenright *asterisk +plus ,comma -hyphen .period /slash 0zero 1one 2two 3three \
    4four 5five 6six 7seven 8eight 9nine :colon ;semicolon <less =equal >greater ?question @at \
    [bracketleft \\backslash ]bracketright ^asciicircum _underscore {braceleft |bar }braceright \
    ~asciitilde ’quoteright ‘quoteleft “quotedblleft ”quotedblright „quotedblbase ‚quotesinglbase \
    «guillemotleft »guillemotright ‹guilsinglleft ›guilsinglright –endash —emdash −minus •bullet \
    …ellipsis †dagger ‡daggerdbl §section ¶paragraph ©copyright ®registered ™trademark °degree \
    €Euro £sterling ¥yen ¢cent ¤currency ¡exclamdown ¿questiondown ·periodcentered ×multiply \
    ÷divide ±plusminus ⁄fraction ‰perthousand ½onehalf ¼onequarter ¾threequarters ¹onesuperior \
    ²twosuperior ³threesuperior ªordfeminine ºordmasculine ƒflorin ßgermandbls æae ÆAE œoe ŒOE \
    øoslash ØOslash łlslash ŁLslash ðeth ÐEth þthorn ÞThorn đdcroat ĐDcroat ıdotlessi ħhbar ĦHbar \
    ŋeng ŊEng ĳij ĲIJ əschwa ﬀff ﬁfi ﬂfl ﬃffi ﬄffl \u{ad}sfthyphen \u{ad}softhyphen \
    αalpha βbeta γgamma δdelta εepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi \
    οomicron πpi ρrho σsigma ςsigma1 τtau υupsilon φphi χchi ψpsi ωomega";

/// The name of each accent, how it stands alone, and how it combines.
const ACCENTS: &str = "´\u{301}acute `\u{300}grave ˆ\u{302}circumflex ˜\u{303}tilde \
    ¨\u{308}dieresis ˚\u{30a}ring ¸\u{327}cedilla ˇ\u{30c}caron ˘\u{306}breve ¯\u{304}macron \
    ˙\u{307}dotaccent ˝\u{30b}hungarumlaut ˛\u{328}ogonek ΄\u{301}tonos ,\u{326}commaaccent";

fn accents() -> impl Iterator<Item = (char, char, &'static str)> {
    ACCENTS.split(' ').filter_map(|entry| {
        let mut chars = entry.chars();
        Some((chars.next()?, chars.next()?, chars.as_str()))
    })
}

/// The combining form of an accent that stands alone.
pub fn combining(accent: char) -> Option<char> {
    let may_be = matches!(accent, '`' | '¨'..='¸' | 'ˆ'..='˝');
    may_be.then(|| accents().find(|it| it.0 == accent))?.map(|it| it.1)
}

/// Follows the Adobe Glyph List's rules, for the names of European scripts.
pub fn text_of(name: &str) -> Option<String> {
    name.split('.').next()?.split('_').map(component).collect()
}

fn component(name: &str) -> Option<String> {
    let code_point = |digits: &str| char::from_u32(u32::from_str_radix(digits, 16).ok()?);
    if let Some(digits) = name.strip_prefix("uni").filter(|it| it.len() % 4 == 0) {
        return (0..digits.len())
            .step_by(4)
            .map(|at| code_point(digits.get(at..at + 4)?))
            .collect();
    }
    let by_number = name.strip_prefix('u').filter(|it| it.len() >= 4).and_then(code_point);
    if let Some(c) = by_number.or_else(|| cyrillic(name)).or_else(|| simple(name)) {
        return Some(c.into());
    }
    accents().find_map(|(alone, combining, accent)| match name.strip_suffix(accent)? {
        "" => Some(alone.into()),
        base => Some([simple(base)?, combining].into_iter().nfc().collect()),
    })
}

fn simple(name: &str) -> Option<char> {
    let listed = |name: &str| {
        NAMED.split(' ').find_map(|entry| {
            let mut chars = entry.chars();
            chars.next().filter(|_| chars.as_str() == name)
        })
    };
    match name.as_bytes() {
        [letter] if letter.is_ascii_alphabetic() => Some(char::from(*letter)),
        b"space" | b"nbspace" => Some(' '),
        _ => listed(name).or_else(|| listed(&name.to_ascii_lowercase())?.to_uppercase().next()),
    }
}

fn cyrillic(name: &str) -> Option<char> {
    const CAPITALS: &str = "АБВГДЕЁЖЗИЙКЛМНОПРСТУФХЦЧШЩЪЫЬЭЮЯҐЂЃЄЅІЇЈЉЊЋЌЎ";
    match name.strip_prefix("afii")?.parse::<usize>().ok()? {
        number @ 10017..=10062 => CAPITALS.chars().nth(number - 10017),
        number @ 10065..=10110 => CAPITALS.chars().nth(number - 10065)?.to_lowercase().next(),
        _ => None,
    }
}

/// The character of a code in a named encoding. An unknown name means StandardEncoding.
pub fn in_encoding(encoding: &str, code: u8) -> String {
    const STANDARD_FROM_0XA1: &str = "¡¢£⁄¥ƒ§¤'“«‹›ﬁﬂ –†‡· ¶•‚„”»…‰ ¿ `´ˆ˜¯˘˙¨ ˚¸ ˝˛ˇ—                \
                                      Æ ª    ŁØŒº     æ   ı  łøœß";
    const SYMBOL_FROM_A: &str = "ΑΒΧΔΕΦΓΗΙϑΚΛΜΝΟΠΘΡΣΤΥςΩΞΨΖ[∴]⊥_ αβχδεφγηιϕκλμνοπθρστυϖωξψζ";
    let nth = |table: &str, first: u8| table.chars().nth(usize::from(code - first)).unwrap_or(' ');
    match (encoding, code) {
        ("WinAnsiEncoding", 0x80..) => windows::decode(&[code], 1252),
        ("MacRomanEncoding", 0x80..) => windows::decode(&[code], 10000),
        ("Symbol", b'A'..) => nth(SYMBOL_FROM_A, b'A').into(),
        ("ZapfDingbats", _) => " ".into(),
        (_, 0xa1..) => nth(STANDARD_FROM_0XA1, 0xa1).into(),
        _ => char::from(code).into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_and_codes_give_their_characters() {
        let names = "f_f_i.alt Odieresis scaron uni00E900DF u1F600 afii10017 afii10097 Omega \
                     etatonos scommaaccent underscore ugrave germandbls";
        let text: Option<String> = names.split(' ').map(text_of).collect();
        assert_eq!(text.unwrap(), "ffiÖšéß😀АяΩήș_ùß");
        assert_eq!(text_of("g123"), None);
        let codes = [b'a', 0xae, 0xb1, 0xc8, 0xd0, 0xe1, 0xe8, 0xf1, 0xf5, 0xfb];
        assert_eq!(codes.map(|code| in_encoding("", code)).concat(), "aﬁ–¨—ÆŁæıß");
    }
}

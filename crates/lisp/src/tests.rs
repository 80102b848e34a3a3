use super::*;

#[test]
fn forms_print_as_emacs_prints_them() {
    for (text, printed) in [
        ("(a . (b . (c)))", "(a b c)"),
        ("(a b . (c . 3)) ; remark", "(a b c . 3)"),
        ("(1 +2 -3. 1.5 .5 1e3 1- - #x1f #o17)", "(1 2 -3 1.5 0.5 1000.0 1- - 31 15)"),
        (r"(?a ?\n ?\( ?\C-a ?\^? ?\s ?\101 ?é)", "(97 10 40 1 127 32 65 233)"),
        ("('a #'b `(c ,d ,@e) () nil)", "('a #'b `(c ,d ,@e) nil nil)"),
        (r#""caf\303\251 \u65e5 \x41\ b \"\\ \e""#, r#""café 日 Ab \"\\ \u001b""#),
        (r#""caf\351 cr\350me""#, r#""café crème""#),
        ("\"a\\\r\nb\r\nc\"\r\n", r#""ab\nc""#),
        (
            r#"[#("x" 0 1 (face bold)) #s(hash-table data (a 1))]"#,
            r#"["x" #s(hash-table data (a 1))]"#,
        ),
        (r"(a\ b \12 \?x a.b ^^ ¬)", r"(a\ b \12 \?x a.b ^^ ¬)"),
    ] {
        let form = read(text).unwrap();
        assert_eq!(form.to_string(), printed);
        assert_eq!(read(printed).unwrap(), form);
        assert_eq!(read(&form.pretty(10)).unwrap(), form);
    }
}

#[test]
fn mistakes_name_their_place() {
    let deep = "(".repeat(100_000);
    for (text, error) in [
        ("(a\n  (b \"c)", "line 2, column 6: this string is never closed"),
        ("(é\r\n (b)\n (c", "line 3, column 2: this ( is never closed"),
        ("(a))", "line 1, column 4: this ) closes nothing"),
        ("(a) b", "line 1, column 5: there is more after the end of the first form"),
        ("(a #<buffer>)", "line 1, column 4: the syntax #< is not read"),
        ("; nothing", "line 1, column 1: there is no form to read"),
        (&deep, "line 1, column 202: forms are nested more than 200 deep"),
    ] {
        assert_eq!(read(text).unwrap_err().to_string(), error);
    }
}

#[test]
fn any_text_is_refused_or_survives_printing() {
    let mut random = fastrand::Rng::with_seed(6);
    let signs: Vec<char> = "(()) []\"\\.'`,?#;\nax1-é".chars().collect();
    for _ in 0..20_000 {
        let text: String = (0..random.usize(..12)).filter_map(|_| random.choice(&signs)).collect();
        if let Ok(form) = read(&text) {
            assert_eq!(read(&form.to_string()).as_ref(), Ok(&form), "{text:?}");
        }
    }
}

#[test]
fn regexps_match_what_they_do_in_emacs() {
    for (pattern, text, found) in [
        (r"\(a\|b\)+(c|d){2}", "xab(c|d){2}", Some("ab(c|d){2}")),
        (r"\<uring\>", "io_uring", Some("uring")),
        (r"\<uring\>", "during urings", None),
        (r"\_<uring", "io_uring", None),
        (r"\b0+/[0-9]+\]", "[v2 10/12] [00/12]", Some("00/12]")),
        (r"a\Bb", "a b ab", Some("ab")),
        (r"\w+", "-5%$é_x", Some("5%$é")),
        (r"^b$", "a\nb\nc", Some("b")),
        (r"\`b", "a\nb", None),
        (r"a^b$c", "a^b$c", Some("a^b$c")),
        (r"^*a\|+b", "+b", Some("+b")),
        (r"a[^x]b", "a\nb", Some("a\nb")),
        (r"a.b", "a\nb", None),
        (r"[]\a-c-]+", r"x]\b-", Some(r"]\b-")),
        (r"[z-a]", "m", None),
        (r"[^[:ascii:]]", "café", Some("é")),
        (r"\s-+\S-", "a \tb", Some(" \tb")),
        (r"a\{2,\}b\{,1\}", "aaabb", Some("aaab")),
        (r"<.+?>", "<a><b>", Some("<a>")),
        (r"a**", "aa", Some("aa")),
        (r"\(?:x\)\(.\)\11", "xab xcc1", Some("xcc1")),
        (r"\cy+", "re: привет", Some("привет")),
        ("A", "a", None),
    ] {
        let regexp = Regexp::new(pattern).unwrap();
        assert_eq!(regexp.try_is_match(text), Ok(found.is_some()), "{pattern}");
        assert_eq!(regexp.find(text).map(|range| &text[range]), found, "{pattern}");
    }
}

#[test]
fn groups_are_numbered_and_expanded() {
    let regexp = Regexp::folding(r"\<\(?3:é+\)-\(\w+\)").unwrap();
    let captures = regexp.captures("x ÉÉ-List").unwrap();
    assert_eq!((captures.get(1), captures.range(3)), (None, Some(2..6)));
    assert_eq!(captures.expand_with(r"A.\4.\&\\", str::to_lowercase), r"A.list.éé-list\");
    assert_eq!(Regexp::new("b*").unwrap().replace_all("éb", r"<\&>"), "<>é<b><>");
    assert_eq!(Regexp::new(&quote("[a.*]^$")).unwrap().find("x[a.*]^$"), Some(1..8));
}

#[test]
fn bad_regexps_are_refused() {
    let deep = r"\(".repeat(1000);
    let patterns =
        [r"\(a", r"a\)", "[a", r"a\", r"\1", r"a\{2,1\}", "[[:no:]]", r"\w\{9999\}", &deep];
    for pattern in patterns {
        assert!(Regexp::new(pattern).is_err(), "{pattern}");
    }
}

#[test]
fn any_accepted_regexp_runs_and_keeps_its_required_texts() {
    let mut random = fastrand::Rng::with_seed(7);
    let pieces: Vec<&str> =
        r"a b ab . * + ? ^ $ [ ] - \( \(?: \) \) \| \< \1 \{2\} \' \s<".split(' ').collect();
    for _ in 0..1500 {
        let pattern: String =
            (0..random.usize(..7)).map(|_| pieces[random.usize(..pieces.len())]).collect();
        let Ok(regexp) = Regexp::new(&pattern) else { continue };
        let text = "ab-aab";
        if regexp.try_is_match(text).unwrap()
            && let Some(required) = regexp.required_texts()
        {
            assert!(required.iter().any(|part| text.contains(part)), "{pattern}");
        }
    }
}

#[test]
fn folding_case_adds_no_ascii_to_other_ranges() {
    for pattern in ["[[:nonascii:]]", "[^[:ascii:]]", "[\u{100}-\u{ffff}]"] {
        let regexp = Regexp::folding(pattern).unwrap();
        assert_eq!(regexp.find("Ask Łukasz"), Some(4..6), "{pattern}");
    }
}

#[test]
fn regexps_are_put_in_the_usual_syntax() {
    let in_rust = |pattern| Regexp::new(pattern).unwrap().to_rust();
    assert_eq!(in_rust(r"^a\.\(b+\|(c)\)[^x-z]*\>").unwrap(), r"^a\.(b+|\(c\))[^x-z]*\b");
    assert_eq!(in_rust(r"\(a\)\1"), None);
}

#[test]
fn a_regexp_finds_the_same_in_every_kind_of_text() {
    let mut random = fastrand::Rng::with_seed(8);
    let signs = r"a K s é . * + ? ^ $ [^a] [j-t] \( \) \| \< \> \w \W \1 \s- \S- \cl".split(' ');
    let classes = "[[:upper:]] [^[:alpha:]] [[:nonascii:]] [[:cntrl:]] \u{17f} \u{212a}".split(' ');
    let pieces = Vec::from_iter(signs.chain(classes));
    for _ in 0..200 {
        let pattern: String = (0..3).map(|_| pieces[random.usize(..pieces.len())]).collect();
        let Ok(regexp) = Regexp::folding(&pattern) else { continue };
        let text: String = (0..8)
            .filter_map(|_| random.choice(b"aAkKsS_ \n\t"))
            .map(|&it| char::from(it))
            .collect();
        // What stands before the start of a search decides how the regexp is compiled.
        let after = |before: &str| {
            let found = regexp.captures_at(&format!("{before}\n{text}"), before.len() + 1)?.whole();
            Some(found.start - before.len()..found.end - before.len())
        };
        assert_eq!(after(""), after("é"), "{pattern} in {text:?}");
        assert_eq!(after(""), after(&"-".repeat(2000)), "{pattern} in {text:?}");
    }
}

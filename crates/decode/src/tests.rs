use super::*;

const FOX: &[u8] = b"The quick brown fox jumps over the lazy dog\0\0\
    And then it slept, and it slept, and it slept on. The end.";
const UU: [&str; 3] = [
    r#"M5&AE('%U:6-K(&)R;W=N(&9O>"!J=6UP<R!O=F5R('1H92!L87IY(&1O9P  "#,
    r#"M06YD('1H96X@:70@<VQE<'0L(&%N9"!I="!S;&5P="P@86YD(&ET('-L97!T"#,
    r#"-(&]N+B!4:&4@96YD+@  "#,
];
const BINHEX: [&str; 3] = [
    r##":"@JZG(Kd!&4&@&4dG(Kd!!!!!!"V!!!!!*,l5'9XE'mKN#L3!#"KEQ3JC@j[G@G"##,
    r##"S)'CeFR4SCA)JG'9iG#"dEb"ZC@9N)'%JFf9MEfjN)'aTEQ8X)'&ZC#"K)(4SDA*"##,
    r##"N,JSA2J!!:"##,
];

fn only(encoding: Encoding, text: impl AsRef<[u8]>) -> Unpacked {
    let mut files = unpack(encoding, text.as_ref());
    assert_eq!(files.len(), 1, "{files:?}");
    files.remove(0)
}

#[test]
fn subjects_give_the_series_and_the_place() {
    let place = |subject| SeriesPart::of(subject).unwrap();
    assert_eq!(place("v1/2 cat.gif (02/13)").series, place("v1/2 cat.gif (3/13)").series);
    assert_eq!((place("x 2 of 5").index, place("x 2 of 5").total), (2, Some(5)));
    assert_eq!((place("x Part04").index, place("x Part04").total), (4, None));
    assert_ne!(place("cat (1/3)").series, place("Re: cat (1/3)").series);
    assert_eq!(SeriesPart::of("cat.gif"), None);
}

#[test]
fn uuencode_survives_cut_marks_trimming_and_crlf() {
    let [a, b, c] = UU;
    let (trimmed_a, trimmed_c) = (a.trim_end(), c.trim_end());
    for text in [
        format!("Hi\nbegin 644 ../fox.txt\n{a}\n{b}\n{c}\n`\nend\nBye\n"),
        format!(
            "begin 644 fox.txt\r\n{a}\r\n-- \r\nANN\r\n\r\nCUT HERE\r\n{b}\r\nEND\r\n{c}\r\n \r\nend\r\n"
        ),
        format!("begin 0600 fox.txt\n{trimmed_a}\n{b}\n{trimmed_c}\n\nend\n"),
    ] {
        let expected = Unpacked { name: "fox.txt".into(), content: FOX.into(), damage: None };
        assert_eq!(only(Encoding::Uu, &text), expected, "{text}");
    }
    assert_eq!(only(Encoding::Uu, format!("begin 644 f\n{a}\n")).damage, Some(NO_END));
}

#[test]
fn embedded_files_know_their_lines() {
    let block = format!("begin 644 fox.txt\n{}\n`\nend\n", UU.join("\n"));
    let body = format!("Hi\n{block}Bye\nbegin 644 unended\n");
    let [file] = &embedded_files(body.as_bytes())[..] else { panic!() };
    assert_eq!((&body[file.range.clone()], &file.content[..]), (&block[..], FOX));
}

#[test]
fn yenc_parts_are_joined_and_checked() {
    let first = b"=ybegin part=1 line=128 size=6 name=a b.bin\r\n=ypart begin=1 end=3\r\n\
        r\x8f\x96\r\n=yend size=3 part=1 pcrc32=dd46b7fb\r\n";
    let second = b"=ybegin part=2 line=128 size=6 name=a b.bin\n=ypart begin=4 end=6\n\
        \x96\x99=@\n=yend size=3 part=2 crc32=ffffffffbef3abe9\n";
    let expected = Unpacked { name: "a b.bin".into(), content: b"Hello\xd6".into(), damage: None };
    assert_eq!(only(Encoding::Yenc, [&second[..], first, first].concat()), expected);
    assert_eq!(only(Encoding::Yenc, first).damage, Some("a part is missing"));
    let altered = first.map(|byte| if byte == 0x8f { 0x90 } else { byte });
    assert_eq!(only(Encoding::Yenc, [&altered[..], second].concat()).damage, Some(BAD_CHECKSUM));
}

#[test]
fn binhex_is_expanded_and_checked() {
    let [a, b, c] = BINHEX;
    let text = format!("(This file must be converted with BinHex 4.0)\n\n{a}\n--\nAnn\n{b}\n{c}\n");
    let file = only(Encoding::BinHex, &text);
    assert_eq!((&file.name[..], file.damage), ("h.txt", None));
    assert!(file.content.starts_with(&[b"Hello", &[b'!'; 40][..], b"\x90 and"].concat()));
    assert_eq!(only(Encoding::BinHex, text.replace(b, a.trim_matches(':'))).damage, Some(NO_END));
}

#[test]
fn a_shell_archive_gives_its_files_and_nothing_else() {
    let text = format!(
        "#!/bin/sh\nrm -rf /\nsed 's/^X//' << 'SHAR_EOF' > 'src/a b.c' &&\nXone\nXSHAR_EOF\nSHAR_EOF\n\
         cat >../../.profile <<\\END\n$(two)\nEND\nsed -e \"s/^@//\" >>\"src/a b.c\" <<'@//E*O*F//'\n\
         @three\n@//E*O*F//\ncat << EOF\nonly a message\nEOF\n\
         sed 's/^X//' << 'EOF' | uudecode &&\nbegin 600 fox\nX{}\n`\nend\nEOF\n",
        UU.join("\n")
    );
    let files = unpack(Encoding::Shar, text.as_bytes());
    let found: Vec<_> = files.iter().map(|file| (&file.name[..], &file.content[..])).collect();
    assert_eq!(
        found,
        [("src/a b.c", &b"one\nSHAR_EOF\nthree\n"[..]), ("_.profile", b"$(two)\n"), ("fox", FOX)]
    );
}

#[test]
fn postscript_ends_at_its_own_end() {
    let document = "%!PS-Adobe-3.0\n%%BeginDocument: a\n%%EOF\n%%EndDocument\nshowpage\n%%EOF\n";
    assert_eq!(
        only(Encoding::PostScript, format!("Hi\n{document}Bye\n")).content,
        document.as_bytes()
    );
}

#[test]
fn damaged_text_never_panics_or_names_a_path_outside() {
    let sound = format!(
        "begin 644 ../a\n{}\nend\n=ybegin size=9 name=/b\n=ypart begin=4\nab=\n=yend size=2\n\
         (This file must be converted with BinHex\n{}\ncat >/c/../d <<E\nx\nE\n%!\n",
        UU.join("\n"),
        BINHEX.join("\n")
    );
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..500 {
        let mut text = sound.clone().into_bytes();
        for _ in 0..6 {
            text[random.usize(..sound.len())] = random.u8(..);
        }
        text.truncate(random.usize(sound.len() / 2..=sound.len()));
        embedded_files(&text);
        use Encoding::*;
        for file in [Uu, Yenc, BinHex, Shar, PostScript].iter().flat_map(|&it| unpack(it, &text)) {
            assert!(file.name.split('/').all(|step| !step.is_empty() && !step.starts_with('.')));
        }
    }
}

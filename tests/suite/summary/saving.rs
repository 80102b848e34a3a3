use std::os::unix::fs::PermissionsExt;

use super::{add, home_with, in_dev, open, script};
use crate::fixture::{WITH_FILES, marks};

#[test]
fn saving_in_every_format() {
    let home = home_with("[[save.rule]]\nquery = 'from:al'\nfile = 'builds'");
    home.write("mail/dev/cur/03.a:2,", WITH_FILES);
    home.write("old.rmail", "BABYL OPTIONS:\nVersion: 5\n\x1f");
    home.write("over", "before");
    let mut screen = open(&home, "dev");
    screen.see("Menu").press("3 G J");
    for (keys, place) in [
        ("O m a/box RET", "a/box"),
        ("O r old.rmail RET", "old.rmail"),
        ("O h folder RET", "folder"),
        ("O f RET", "News/dev/3"),
        ("O b text RET", "text"),
        ("2 G J 2 O F over RET", "over"),
        ("O b ./ RET", "./2"),
        ("O b text RET", "text"),
        ("<end> o RET", "News/builds"),
    ] {
        screen.press(keys).see(" in ").see(place).see("Saved ");
    }
    screen.quit("q q");
    for source in ["a/box", "old.rmail", "folder"] {
        assert_eq!(
            home.output(&["show", source, "1", "--raw"]).trim_end(),
            WITH_FILES.trim_end(),
            "{source}"
        );
    }
    let decoded = home.read("News/dev/3");
    assert!(
        decoded.contains("X-Mailer: Pigeon\n")
            && decoded.contains("Küche")
            && !decoded.contains("Content-")
    );
    assert!(home.read("text").starts_with("The Küche") && home.read("text").contains("\nBody 2."));
    assert!(home.read("over").starts_with("From: Bo") && home.read("over").contains("Body 4."));
    assert_eq!(home.column(&["list", "News/builds"], "subject"), ["Build broken"]);
    assert_eq!(home.path("over").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert_eq!(marks(&home, "dev")[2], "saved");
}

#[test]
fn names_from_mail_stay_inside_the_directory() {
    let home = home_with(
        "[save]\nprompt = false\nformat = 'body'\ndirectory = 'kept'\nname-function = 'name'",
    );
    add(&home, 7, &[], "Al", "../../.profile", "");
    home.write(
        "init.lua",
        "function name(article) return article.number == 7 and article.subject end",
    );
    in_dev(&home).press("6 G J 2 o").see("Saved 2 articles in 2 files");
    assert_eq!(home.files("kept"), ["_.profile", "dev/6"]);
}

#[test]
fn piping_and_printing() {
    let home = home_with(
        "[save]\nprint-command = ['./keep', 'printed']\nmuttprint-command = ['./keep', 'mutt']",
    );
    home.write("mail/dev/cur/02.a:2,", WITH_FILES);
    script(&home, "keep", "cat >> \"$1\"");
    let mut screen = open(&home, "dev");
    screen.see("Menu").press("2 |").type_text("grep -c 'The Küche'\r").see("grep failed");
    screen.press("|").type_text("tr a-z A-Z\r").see("SUBJECT: MENU").see_no("X-MAILER").press("q");
    screen.press("|").type_text("cat > x\r").see("No shell reads this").press("C-g").see_no("Pipe");
    screen.press("M-i r |").type_text("./keep raw\r").see("Piped 1 article");
    screen.press("M-i t M-i a 2 |").type_text("./keep 'two $(x)'\r").see("Piped 2 articles");
    screen.press("A P").see("Printed 1").press("2 O P").see("Printed 2");
    assert_eq!(home.read("raw"), WITH_FILES);
    assert!(home.read("two $(x)").contains("Pigeon") && home.read("two $(x)").contains("Body 3."));
    assert!(home.read("printed").contains("Küche") && home.read("mutt").contains("Body 3."));
    screen
        .press("|")
        .type_text("sleep 600\r")
        .see("Running")
        .press("C-g")
        .see_no("Running")
        .quit("q q");
}

const UU: [&str; 2] = [
    "begin 644 fox.txt\nM5&AE('%U:6-K(&)R;W=N(&9O>\"!J=6UP<R!O=F5R('1H92!L87IY(&1O9RP@\n-- \nEd",
    "(cut here)\n)86YD(')A;BX*\n`\nend",
];
const FOX: &str = "The quick brown fox jumps over the lazy dog, and ran.\n";

fn home_with_files() -> topi_testkit::Home {
    let home = home_with("");
    home.write(".mailcap", "application/postscript; sed s/page/n/ %s; copiousoutput");
    let binhex = r##"(This file must be converted with BinHex 4.0)
:"@JZG(Kd!&4&@&4dG(Kd!!!!!!"V!!!!!*,l5'9XE'mKN#L3!#"KEQ3JC@j[G@G
S)'CeFR4SCA)JG'9iG#"dEb"ZC@9N)'%JFf9MEfjN)'aTEQ8X)'&ZC#"K)(4SDA*
N,JSA2J!!:"##;
    for (id, subject, text) in [
        (8, "fox (2/2)", UU[1]),
        (9, "fox (1/2)", UU[0]),
        (10, "tool", "touch ran\nsed 's/^X//' > src/a.c << 'EOF'\nXint a;\nEOF"),
        (11, "paper", "%!PS\nshowpage\n%%EOF"),
        (12, "yenc", "=ybegin line=128 size=3 name=y.txt\nZ[\\\n=yend size=3"),
        (13, "mac", binhex),
        (14, "half (1/2)", UU[0]),
    ] {
        add(&home, id, &[], "Ed", subject, text);
    }
    home
}

#[test]
fn series_are_unpacked_viewed_and_saved() {
    let home = home_with_files();
    let mut screen = open(&home, "dev");
    screen.see("half");
    for (number, [list, save], name, text) in [
        (8, ["u", "U"], "fox.txt", "and ran."),
        (10, ["s", "S"], "src/a.c", "int a;"),
        (11, ["p", "P"], "document.ps", "shown"),
    ] {
        screen
            .press(&format!("{} G J X {list}", number))
            .see_cursor_on(name)
            .press("RET")
            .see(text);
        screen.press(&format!("q q X {save} one RET")).see(&format!("Saved ./one/{name}"));
        screen.press(&format!("q X v {list}")).see(text).press("q q").see("half");
        screen.press(&format!("X v {save} two RET")).see(text).press("q q").see("half");
        assert_eq!(home.read(&format!("one/{name}")), home.read(&format!("two/{name}")));
    }
    screen.press("12 G J X Y RET").see("Saved ./y.txt").press("o RET").see("Saved ./y-2.txt");
    screen.press("q 13 G J X b RET").see("Saved ./h.txt").press("O RET").see("Saved ./h-2.txt");
    screen
        .press("q 14 G J X u")
        .see("damaged: its end is missing")
        .press("q 7 G J X u")
        .see("No such file");
    screen.press("8 G J X o series RET").see("Saved series").quit("q q");
    assert_eq!((&home.read("one/fox.txt")[..], &home.read("y.txt")[..]), (FOX, "012"));
    assert!(home.read("series").find("(1/2)") < home.read("series").find("(2/2)"));
    assert!(!home.path("ran").exists());
    assert_eq!([8, 13].map(|index| marks(&home, "dev")[index].clone()), ["read", ""]);
}

#[test]
fn binary_mode_unpacks_what_is_shown() {
    let home = home_with_files();
    let mut screen = open(&home, "dev");
    screen.see("half").press("Y b 8 G J RET").see_cursor_on("fox.txt");
    screen.press("q <down> g").see("begin 644").see("binary").press("7 G J RET").see("Body 7.");
}

//! Queries, line formats, score files and splits past a limit.

use super::{counted, home_with, output, plain_home, refused, run, stretch};

#[test]
fn a_query_or_a_format_is_refused_with_the_place() {
    let home = plain_home("");
    let nested = |depth: usize| format!("{}soup{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(output(&home, &["search", "--count", &nested(99)]), "1\n");
    for (query, reason) in [
        (nested(20_000), "column 101: a query may nest at most 100 deep"),
        ("not ".repeat(10_000) + "a", "a query may nest at most 100 deep"),
        ("a ".repeat(40_000), "column 65537: a query may be at most 64 KiB long"),
        (r"/\w{900}{900}/".into(), "exceeds size limit of 10485760 bytes"),
    ] {
        refused(run(&home, &["search", &query]), 2, reason);
    }
    let wide = run(&home, &["list", "INBOX", "--line-format", "%N%1001S"]);
    refused(wide, 2, "column 3: a width may be at most 1000");
}

#[test]
fn a_score_file_is_refused_and_the_group_is_still_listed() {
    let home = plain_home("");
    let list = || run(&home, &["list", "INBOX", "--score-file", "rules"]);
    for opening in ["(", "[", "'", "#s("] {
        home.write("rules", opening.repeat(100_000));
        assert!(refused(list(), 3, "forms are nested more than 200 deep").contains("Lunch"));
    }
    stretch(&home, "rules", 65 << 20);
    assert!(refused(list(), 3, "rules: this is larger than 64 MiB").contains("Lunch"));
}

#[test]
fn a_regexp_is_given_up_and_the_other_rules_hold() {
    let home = home_with("", &[format!("Subject: {} lunch\n\n", "a".repeat(60))]);
    for (regexp, reason) in [
        (r"\\(".repeat(50_000), "it is nested more than 30 deep"),
        (r"\\(\\)".repeat(50_000), "it has over 5000 groups"),
        (r"\\(a\\{999\\}\\)\\{999\\}".into(), "it is too large"),
        (r"\\(a*\\)*\\1\\b.\\B".into(), "matching it takes too many steps"),
    ] {
        home.write("rules", format!(r#"(("subject" ("{regexp}" 1 nil r) ("lunch" 7)))"#));
        let ran = run(&home, &["list", "INBOX", "--score-file", "rules", "--line-format", "%i"]);
        assert_eq!(refused(ran, 3, reason), "7\n7\n");
    }
}

#[test]
fn a_message_that_a_split_cannot_place_goes_to_the_fallback() {
    let home = home_with("", &[counted(10_000, |it| format!("To: list{it}\n")) + "\n"]);
    let split = || run(&home, &["split", "--dry-run", "--rules", "rules", "INBOX"]);
    home.write("rules", r#"(| ("to" "list[0-9]+" "\\&") "other")"#);
    let placed = refused(split(), 3, "the rules give a message over 500 groups");
    assert!(placed.contains("\tbogus\t") && placed.contains("\tother\tLunch"), "{placed}");
    home.write("rules", "(| ".repeat(100_000));
    refused(split(), 2, "forms are nested more than 200 deep");
    stretch(&home, "rules", 17 << 20);
    refused(split(), 2, "rules is over the limit of 16 MiB");
}

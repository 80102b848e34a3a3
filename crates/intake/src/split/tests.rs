use super::*;

/// Knows `loop`, which never ends, and `upper`, which changes what it is given.
struct Known;

impl Functions for Known {
    fn call(&mut self, call: &Call, argument: Argument) -> crate::Result<Answer> {
        Ok(match (call.name.as_str(), argument) {
            ("loop", _) => Answer::Split(Split::function("loop")),
            ("upper", Argument::Targets([Target::Group(name)])) => {
                Answer::Targets(vec![Target::Group(name.to_uppercase())])
            }
            _ => Answer::Unknown,
        })
    }
}

fn fancy(rules: &str) -> Result<(Split, Vec<topi_lisp::Error>), topi_lisp::Error> {
    Split::fancy(&topi_lisp::read(rules)?, &Options::default())
}

fn outcome(split: &Split, head: &str) -> Outcome {
    split.apply(&head_text(head.as_bytes(), false), &Options::default(), &mut Known)
}

fn groups(split: &Split, head: &str) -> String {
    let name = |target| if let Target::Group(name) = target { name } else { "JUNK".into() };
    let mut names: Vec<String> =
        outcome(split, head).targets.unwrap().into_iter().map(name).collect();
    names.sort();
    names.join(" ")
}

#[test]
fn fancy_rules_match_as_in_gnus() {
    let restricted = r#"(to "pkg@h" - "bugs-pkg" "g")"#;
    let long = format!("To: {} joe\n", "x".repeat(2048));
    for (rules, head, expected) in [
        (r#"(from "joe" "g")"#, "Sender: a.JOE@x\n", "g"),
        (r#"(from "joe" "g")"#, "From: joedavis@x\nX-From: joe\n\nFrom: joe\n", ""),
        (r#"(from "joe" "g" t)"#, "From: joedavis@x\n", "g"),
        (r#"(from "joe" "g")"#, "From: a_joe%b@x\n", "g"),
        (r#"(from "joe" "g")"#, "From: joe$@x\n", ""),
        (r#"(to "joe" "g")"#, &long, ""),
        (r#"(any "@example\\.com" "g")"#, "To: foo@example.com\n", ""),
        (r#"(any ".*@example\\.com" "g")"#, "To: foo@example.com\n", "g"),
        (r#"("subject" "a b" "g")"#, "Subject: a\r\n\t b\r\n", "g"),
        (r#"("subject" "b$" "g")"#, "Subject: a b\r\n", "g"),
        (r#"("subject" "Küche" "\\&")"#, "Subject: é KÜCHE éKüche\n", "küche"),
        (r#"(to "\\(\\w+\\)@h" "l.\\1")"#, "To: A@h, b@h\nCc: c@h,a@h\n", "l.a l.b l.c"),
        (r#"(to ".*\\(.\\)oo" "\\1")"#, "To: fooxzoo\n", "z"),
        (restricted, "To: bugs-pkg@h\n", ""),
        (restricted, "To: bugs-pkg@h, pkg@h\n", "g"),
        (restricted, "To: pkg@h, bugs-pkg@h\n", "g"),
        (r#"(| nil (from mail junk) "g")"#, "From: Postmaster@x\n", "JUNK"),
        (r#"(& "junk" (| "a" "b") "a")"#, "To: x\n", "a junk"),
        (r#"(setq nnmail-split-fancy '(! upper "a"))"#, "To: x\n", "A"),
    ] {
        assert_eq!(groups(&fancy(rules).unwrap().0, head), expected, "{rules} on {head:?}");
    }
}

#[test]
fn plain_rules_crosspost_and_end_in_a_catch_all() {
    let rules = [("l.\\1", r"^List: \(\w+\)"), ("ann", "^from:.*ann"), ("rest", "")].map(
        |(group, text)| (group.to_owned(), SplitMethod::Regexp(Regexp::folding(text).unwrap())),
    );
    let head = "List: One\nList: Two\nFrom: Joanna\n";
    assert_eq!(groups(&Split::plain(&rules, true).unwrap(), head), "ann l.two");
    assert_eq!(groups(&Split::plain(&rules, false).unwrap(), head), "l.two");
    assert_eq!(groups(&Split::plain(&rules, true).unwrap(), "To: ann\n"), "rest");
}

#[test]
fn mistakes_have_their_place() {
    for (rules, expected) in [
        ("(|\n  (frm \"a\" \"g\"))", "line 2, column 4: there is no abbreviation frm"),
        ("(to \"a\\\\(\" \"g\")", "line 1, column 5: bad regexp \"a\\(\""),
        ("(to \"a\" - \"[\" \"g\")", "line 1, column 11: bad regexp"),
        ("(| (to \"a\"))", "line 1, column 4: this rule has a field and a value, but no split"),
        ("(| group)", "line 1, column 4: expected a group in quotes"),
        ("(! f)", "line 1, column 1: a function and one split"),
    ] {
        let error = fancy(rules).unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn code_is_reported_and_passed_over() {
    for code in [
        "(: (lambda () (delete-file \"x\")))",
        "(: progn 1)",
        "(: f (getenv \"X\"))",
        "(: f variable)",
        "(! (lambda (x) x) nil)",
        "(to ,address \"x\")",
        ",@more",
    ] {
        let (split, warnings) = fancy(&format!("`(| {code} \"g\")")).unwrap();
        assert!(matches!(&warnings[..], [it] if it.message.contains("not run")), "{code}");
        assert_eq!(groups(&split, "To: x\n"), "g");
        assert!(outcome(&split, "To: x\n").is_doubtful);
    }
}

#[test]
fn functions_cannot_call_each_other_for_ever() {
    let error = outcome(&Split::function("loop"), "To: x\n").targets.unwrap_err();
    assert!(error.to_string().contains("nested over 8 deep"));
}

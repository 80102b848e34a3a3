use std::sync::Mutex;

use topi_lisp::Sexp;
use topi_mime::Message;
use topi_model::{Cancelled, NumberSet};

use super::names::{NamePattern, hierarchy};
use super::pattern::{Pattern, PatternSet};
use super::*;

/// 0 < 1 < 2 < 3, of which the last names only its parent; 4 is a reply to something absent.
const MAIL: [&str; 5] = [
    "Message-ID: <0@x>\nFrom: Ann <ann@example.org>\nSubject: Wait for io_uring (v2)\n\
     Date: 1 Mar 2024 12:00:00 +0000\nX-Mailer: Pigeon\nCc: dev@example.org\n\none\ntwo\nthree\n",
    "Message-ID: <1@x>\nReferences: <0@x>\nFrom: Bo <bo@example.org>\nSubject: Re: wait for io_uring\n\
     Date: 2 Mar 2024 12:00:00 +0000\nContent-Transfer-Encoding: base64\n\nQWNrZWQtYnk6IEJvCg==\n",
    "Message-ID: <2@x>\nReferences: <0@x> <1@x>\nFrom: =?utf-8?q?C=C3=A9line=2C_Cy?= <cy@example.org>\n\
     Subject: Re[2]: Fwd: waiting\nDate: 3 Mar 2024 12:00:00 +0000\n\nAcked-by: Cy\n",
    "Message-ID: <3@x>\nReferences: <2@x>\nFrom: Bo <bo@example.org>\nSubject: Menu\n\
     Date: 4 Mar 2024 23:30:00 -0200\n\n",
    "Message-ID: <4@x>\nReferences: <gone@x>\nSubject: MENU\n\
     Date: 9 Mar 2024 12:00:00 +0000\n\nx\n",
];

#[derive(Default)]
struct Mail {
    fetched: Mutex<Vec<u32>>,
}

impl MessageSource for Mail {
    fn messages(
        &self,
        wanted: &NumberSet,
        take: &(dyn Fn(u32, &Message) + Sync),
    ) -> Result<(), Cancelled> {
        self.fetched.lock().unwrap().extend(wanted);
        for at in wanted.iter() {
            take(at, &Message::parse(MAIL[at as usize].into(), None));
        }
        Ok(())
    }

    fn search(&self, _: &str, _: &NumberSet) -> Result<Option<NumberSet>, Cancelled> {
        Ok(None)
    }

    fn check(&self) -> Result<(), Cancelled> {
        Ok(())
    }
}

fn with_run<T>(source: &Mail, work: impl FnOnce(&Run) -> T) -> T {
    let overviews = MAIL.map(|text| Message::parse(text.into(), None).overview(0));
    work(&Run {
        articles: &overviews.each_ref(),
        scored: MAIL.len(),
        now: &"2024-03-10T00:00:00[UTC]".parse().unwrap(),
        noise: &[],
        simplifies_subjects: false,
        source,
    })
}

/// The articles that the first entry matches, as digits.
fn matched(file: &ScoreFile, source: &Mail) -> String {
    assert_eq!(file.mistakes, []);
    let mut all = Vec::new();
    with_run(source, |run| {
        run.apply(&Vec::from_iter(&file.entries), |_, it| all.push(it.matched)).unwrap()
    });
    all[0].iter().map(|index| index.to_string()).collect()
}

#[test]
fn every_header_and_match_type() {
    for (rule, expected) in [
        (r#"("Subject" ("WAIT"))"#, "012"),
        (r#"("subject" ("Wait" 1 nil String))"#, "0"),
        (r#"("subject" ("wait" 1 nil w))"#, "01"),
        (r#"("subject" ("\\<uring$" 1 nil r))"#, "1"),
        (r#"("subject" ("^M[a-z]+" 1 nil R))"#, "3"),
        (r#"("subject" ("menu" 1 nil e))"#, "34"),
        (r#"("subject" ("MENU" 1 nil E))"#, "4"),
        (r#"("subject" ("wait for io_uring" 1 nil f))"#, "01"),
        (r#"("subject" ("waiting" 1 nil F))"#, "2"),
        (r#"("subject" (""))"#, "01234"),
        (r#"("from" ("CÉLINE, Cy <cy@"))"#, "2"),
        (r#"("from" ("(nobody)" 1 nil e))"#, "4"),
        (r#"("references" ("<1@x>"))"#, "2"),
        (r#"("message-id" ("<4@"))"#, "4"),
        (r#"("extra" ("dev@" 1 nil s "Cc"))"#, "0"),
        (r#"("extra" ("pigeon" 1 nil e "X-Mailer"))"#, "0"),
        (r#"("lines" (1))"#, "0"),
        (r#"("lines" (1 1 nil <))"#, "3"),
        (r#"("chars" (2 1 nil <=))"#, "34"),
        (r#"("date" ("2 Mar 2024 13:00:00 +0100"))"#, "0"),
        (r#"("date" ("2 Mar 2024 13:00:00 +0100" 1 nil at))"#, "1"),
        (r#"("date" ("3 Mar 2024 12:00:00 +0000" 1 nil after))"#, "34"),
        (r#"("date" ("0305T01" 1 nil regexp))"#, "3"),
        (r#"("date" (2 1 nil <))"#, "4"),
        (r#"("body" ("^Acked-by:" 1 nil R))"#, "12"),
        (r#"("body" ("pigeon"))"#, ""),
        (r#"("head" ("^X-Mailer: P" 1 nil r))"#, "0"),
        (r#"("all" ("example.org\n\none"))"#, "0"),
        (r#"("thread" ("<0@x>"))"#, "123"),
        (r#"("followup" ("cy@"))"#, "23"),
        (r#"("followup" ("nobody")) ("thread" ("<gone@x>" 0 9 s "followup nobody"))"#, "4"),
        (r#"((& ("from" "bo@") (! ("subject" "menu"))) 5)"#, "1"),
        (r#"((or ("from" "ann@") ("lines" 0 =)))"#, "03"),
        (r#"((1- ("from" "bo@")))"#, "2"),
        (r#"((^^ ("body" "acked")))"#, "3"),
        (r#"((¬ (3- ("from" ""))))"#, "0124"),
        ("((&))", "01234"),
        ("((|))", ""),
    ] {
        let file = ScoreFile::parse(&format!("({rule})")).unwrap();
        assert_eq!(matched(&file, &Mail::default()), expected, "{rule}");
    }
    assert_eq!(with_run(&Mail::default(), |run| run.orphans()), [4].into());
}

#[test]
fn a_body_is_fetched_only_if_the_headers_leave_it_open() {
    let source = Mail::default();
    let file = ScoreFile::parse(r#"(((& ("body" "acked") ("from" "bo@")) 1))"#).unwrap();
    assert_eq!(matched(&file, &source), "1");
    assert_eq!(*source.fetched.lock().unwrap(), [1, 3]);
}

#[test]
fn a_mistake_costs_one_entry() {
    let text = "((\"subject\" (\"a\" x) (\"b\")\n (\"\\\\(\" 1 nil r))\n (\"sender\" (\"c\"))\n (eval (ding)) (mark -5))";
    let file = ScoreFile::parse(text).unwrap();
    let places: Vec<_> = file.mistakes.iter().map(|it| (it.at.line, it.at.column)).collect();
    assert_eq!(places, [(1, 18), (2, 3), (3, 3)]);
    assert_eq!((file.entries.len(), file.remarks.len(), file.levels.mark_below), (1, 1, Some(-5)));
}

#[test]
fn edits_leave_the_rest_of_the_text_alone() {
    let text = ";; mine\n((\"Subject\" ; dull\n  (\"a\" 5)\n  (\"b\" 1 7 s) ; why\n  (\"c\" 2))\n (strange . t) (mark 1))\n";
    let file = ScoreFile::parse(text).unwrap();
    let mut edit = file.edit();
    edit.remove(0);
    edit.set_day(1, Some(9));
    for (header, sought) in [("subject", "c"), ("subject", "d\""), ("from", "e"), ("from", "e")] {
        edit.add(NewEntry::new(header, Sexp::string(sought), "s", 10));
    }
    edit.set_atom("mark", -3);
    assert_eq!(
        edit.finish().unwrap().unwrap().text(),
        ";; mine\n((\"Subject\" ; dull\n  \n  (\"b\" 1 9 s) ; why\n  (\"c\" 12)\n  (\"d\\\"\" 10 nil s))\n \
         (strange . t) (mark -3)\n (\"from\"\n  (\"e\" 20 nil s)))\n"
    );
    for empty in ["", "; nothing", "nil", "()\r\n"] {
        let file = ScoreFile::parse(empty).unwrap();
        let mut edit = file.edit();
        edit.add(NewEntry::new("lines", Sexp::integer(3), ">", 1));
        assert_eq!(edit.finish().unwrap().unwrap().entries.len(), 1);
    }
}

#[test]
fn scores_decay_once_for_each_day() {
    let decay = Decay { constant: 3, scale: 0.05 };
    assert_eq!([3, 10, 61, -61, 100, -1001].map(|it| decay.apply(it)), [0, 7, 57, -58, 95, -951]);
    let file = ScoreFile::parse(r#"(("from" ("a" 100 5) ("b" 100)) (decay 8))"#).unwrap();
    let mut edit = file.edit();
    edit.decay(10, |score| Ok::<_, ()>(decay.apply(score))).unwrap();
    assert_eq!(
        edit.finish().unwrap().unwrap().text(),
        r#"(("from" ("a" 90 5) ("b" 100)) (decay 10))"#
    );
    let epoch = jiff::civil::date(1970, 1, 1);
    assert_eq!((day_of_date(epoch), date_of_day(719_163)), (719_163, Some(epoch)));
}

#[test]
fn subjects_are_simplified() {
    for (subject, simple) in [
        ("Re: Foo  bar (was: x)", "Foo bar"),
        ("[++] FWD: re^3: [ann@example.org: Re: plan]", "plan"),
        ("open(2) and close(2)", "open(2) and close"),
        ("Real: thing", "Real: thing"),
    ] {
        assert_eq!(simplify(subject, &[]), simple);
    }
}

#[test]
fn file_names_are_patterns() {
    let names = ["news:comp.lang.rust".to_owned(), "comp.lang.rust".into()];
    let takes = |stem| NamePattern::new(stem).takes(&names);
    assert!(
        ["all", "comp.all", "all.lang.all", "news:all", "not.alt.all", "comp.lall"]
            .into_iter()
            .all(takes)
    );
    assert!(!["comp", "comp.lang", "not.comp.all", "all.c", "mail:all"].into_iter().any(takes));
    assert_eq!(hierarchy("s:a/b", "SCORE"), ["SCORE", "s.SCORE", "s:a.SCORE", "s:a.b.SCORE"]);
}

#[test]
fn kill_files_match_as_their_conversions_do() {
    for (text, expected) in [
        (r#"(gnus-kill "Subject" "^menu") (gnus-expunge "X")"#, "34"),
        (r#"(gnus-kill "" '(("acked" . "Fri Mar  1 10:00:00 2024")) "d")"#, "12"),
        (r#"(gnus-lower "X-Mailer" "pig" 5)"#, "0"),
        ("THRU 5\n/bo@/f:j", "13"),
        ("/wait/:+", "34"),
    ] {
        let (kills, empty) = (kill::parse(text).unwrap(), ScoreFile::default());
        let mut edit = empty.edit();
        kill::convert(&kills, &empty, &mut edit);
        let converted = edit.finish().unwrap().unwrap();
        assert!(converted.entries[0].score() < 0);
        assert_eq!([&kills, &converted].map(|file| matched(file, &Mail::default())), [expected; 2]);
    }
    assert_eq!(kill::parse("\n(delete-file \"x\")").unwrap().mistakes[0].at.line, 2);
}

#[test]
fn patterns_match_in_a_set_as_they_do_alone() {
    let mut random = fastrand::Rng::with_seed(3);
    let text = |random: &mut fastrand::Rng| {
        let pieces = ["a", "A", "b", " ", "é", "É", "\u{212a}", "k", "aaaaaaaaaaaaaa"];
        String::from_iter((0..random.usize(..5)).map(|_| pieces[random.usize(..pieces.len())]))
    };
    for expected_texts in [0, 100_000].repeat(10) {
        let pattern = |_| {
            let kind = Sexp::symbol(random.choice(["s", "S", "e", "E", "w", "r"]).unwrap());
            Pattern::new(&Sexp::string(text(&mut random)), Some(&kind)).unwrap()
        };
        let patterns = Vec::from_iter((0..expected_texts.min(20) + 2).map(pattern));
        let set = PatternSet::new(patterns.clone(), expected_texts);
        for _ in 0..100 {
            let text = text(&mut random);
            let folded = text::fold(&text);
            let is_match = |&index: &usize| patterns[index].is_match(&text, || &folded).unwrap();
            let alone = Vec::from_iter((0..patterns.len()).filter(is_match));
            assert_eq!(set.matching(&text), alone, "{text:?} {patterns:?}");
        }
    }
}

use topi_mime::Message;

use super::*;

fn article(id: impl std::fmt::Display, references: &str, subject: &str) -> Overview {
    let references: String = references.split_whitespace().map(|id| format!(" <{id}>")).collect();
    let head = format!("Message-ID: <{id}>\nReferences:{references}\nSubject: {subject}\n\n");
    Message::parse(head.into(), None).overview(0)
}

fn threading(gather: Gather, sort: &str) -> Threading {
    Threading { gather, sort: sort.parse().unwrap(), ..Threading::default() }
}

fn rows(articles: &[Overview], threading: Threading) -> Vec<Row> {
    arrange(&articles.iter().collect::<Vec<_>>(), threading)
}

/// Each id behind a dot per level; `+` if adopted, `?` if missing, and `*` for a dummy.
fn outline_of(articles: &[Overview], rows: Vec<Row>) -> String {
    let line = |row: Row| {
        let article = &articles[row.article()];
        let (id, sign) = match row.placeholder {
            Some(Placeholder::Dummy) => ("", "*"),
            Some(Placeholder::Missing(distance)) => {
                (article.references().nth_back(distance.into()).unwrap(), "?")
            }
            None => (article.message_id(), if row.adopted { "+" } else { "" }),
        };
        format!("{}{}{sign}", ".".repeat(row.depth()), id.trim_matches(['<', '>']))
    };
    rows.into_iter().map(line).collect::<Vec<_>>().join(" ")
}

fn outline(articles: &[Overview], gather: Gather, sort: &str) -> String {
    outline_of(articles, rows(articles, threading(gather, sort)))
}

#[test]
fn a_reply_hangs_under_its_nearest_present_ancestor() {
    let articles = [article("c", "a gone", "x"), article("z", "", "y"), article("a", "", "x")];
    assert_eq!(outline(&articles, Gather::None, "number"), "z a .c");
    assert_eq!(outline(&articles, Gather::None, "subject"), "a .c z");
    assert_eq!(outline(&articles, Gather::None, "-most-recent-number"), "z a .c");
}

#[test]
fn loose_threads_are_gathered() {
    let articles = [
        article("a", "lost", "Re: plan"),
        article("b", "", "plan"),
        article("c", "lost", "other"),
        article("d", "a", "Re: plan"),
        article("e", "", "Fwd: Plan"),
        article("f", "", ""),
        article("g", "", "Re:"),
    ];
    assert_eq!(outline(&articles, Gather::None, "number"), "a .d b c e f g");
    assert_eq!(outline(&articles, Gather::Subject, "number"), "a .d .b+ c e f g");
    assert_eq!(outline(&articles, Gather::Fuzzy, "number"), "a .d .b+ .e+ c f g");
    assert_eq!(outline(&articles, Gather::References, "number"), "a .d .c+ b e f g");
}

#[test]
fn references_that_would_close_a_loop_are_ignored() {
    let articles = [article("a", "b", ""), article("b", "a", ""), article("c", "c", "")];
    assert_eq!(outline(&articles, Gather::None, "number"), "b .a c");
    let mut random = fastrand::Rng::with_seed(9);
    for round in 0..600 {
        let mut id = || random.u8(..12);
        let tangle: Vec<_> =
            (0..15).map(|_| article(id(), &format!("{} {}", id(), id()), "s")).collect();
        let sparse = [Sparse::Off, Sparse::Some, Sparse::All][round % 3];
        let false_root =
            [FalseRoot::Adopt, FalseRoot::Dummy, FalseRoot::Empty, FalseRoot::None][round % 4];
        let threading = Threading { sparse, false_root, ..threading(Gather::References, "number") };
        let arranged = rows(&tangle, threading);
        let real = arranged.iter().filter(|row| row.placeholder.is_none());
        let mut shown: Vec<_> = real.map(|row| row.article()).collect();
        shown.sort();
        assert_eq!(shown, Vec::from_iter(0..15));
        for (index, row) in arranged.iter().enumerate().filter(|(_, row)| row.placeholder.is_some())
        {
            assert!(
                arranged[index + 1..row.end()].iter().any(|under| under.article() == row.article())
            );
        }
        assert_eq!(arranged, rows(&tangle, threading));
    }
}

#[test]
fn a_very_deep_thread_does_not_overflow_the_stack() {
    let chain: Vec<_> = (1..=50_000).map(|n| article(n, &(n - 1).to_string(), "")).collect();
    let arranged = rows(&chain, threading(Gather::Subject, "most-recent-date"));
    assert_eq!((arranged[0].end(), arranged[49_999].depth()), (50_000, 49_999));
}

#[test]
fn gathered_threads_have_four_shapes() {
    let articles =
        [article("a", "", "plan A"), article("z", "", "other"), article("b", "", "Re: plan B")];
    for (false_root, expected) in [
        (FalseRoot::Adopt, "a .b+ z"),
        (FalseRoot::Dummy, "* .a .b z"),
        (FalseRoot::Empty, "a b+ z"),
        (FalseRoot::None, "a b z"),
    ] {
        let threading = Threading { false_root, gather_limit: Some(4), ..Threading::default() };
        assert_eq!(outline_of(&articles, rows(&articles, threading)), expected);
    }
}

#[test]
fn missing_articles_can_have_lines_and_new_subjects_threads() {
    let articles = [
        article("a", "", "x"),
        article("d", "c", "x"),
        article("e", "a b c", "x"),
        article("g", "a f", "y"),
    ];
    let plain = threading(Gather::None, "number");
    for (threading, expected) in [
        (plain, "a .e .g d"),
        (Threading { sparse: Sparse::Some, ..plain }, "a .c? ..d ..e .g"),
        (Threading { sparse: Sparse::All, ..plain }, "a .b? ..c? ...d ...e .f? ..g"),
        (Threading { ignore_subject: false, ..plain }, "a .e d g"),
    ] {
        assert_eq!(outline_of(&articles, rows(&articles, threading)), expected);
    }
}

#[test]
fn the_last_of_several_sort_keys_comes_first() {
    let articles = [
        article("a", "", "y"),
        article("b", "", "x"),
        article("c", "", "z"),
        article("d", "a", "y"),
    ];
    let entry = |(overview, score)| ThreadItem { overview, score, key: None, parent: None };
    let entries: Vec<ThreadItem> = articles.iter().zip([1, 1, 2, 5]).map(entry).collect();
    for (keys, expected) in [
        ("score", "c a .d b"),
        ("total-score", "a .d c b"),
        ("subject score", "c b a .d"),
        ("subject -score", "b a .d c"),
        ("-number -score", "b a .d c"),
    ] {
        let keys = keys.split(' ').map(|key| key.parse().unwrap()).collect();
        let (sort, ties) = Sort::of_list(keys).unwrap();
        let rows = arrange_entries(
            entries.len(),
            &|at| entries[at],
            Threading { sort, ties, ..Threading::default() },
        );
        assert!(rows.iter().any(|row| (row.article(), row.total_score) == (0, 6)));
        assert_eq!(outline_of(&articles, rows), expected);
    }
}

/// Messages with the ids `a`, `b` and so on, from headers with `|` between them.
fn mail(heads: &[&str]) -> Vec<Overview> {
    let message = |(head, id): (&&str, char)| {
        let head = format!("Message-ID: <{id}>\n{}\n\n", head.replace('|', "\n"));
        Message::parse(head.into(), None).overview(1_709_632_800)
    };
    heads.iter().zip('a'..).map(message).collect()
}

#[test]
fn in_reply_to_counts_when_it_is_nearer_or_alone() {
    for (last, expected) in [
        ("References: <a>|In-Reply-To: <b>", "a .b ..c"),
        ("References: |In-Reply-To: <b>", "a .b ..c"),
        ("References: <gone>|In-Reply-To: Bo's message <b>", "a .b ..c"),
        ("References: <b> <a>|In-Reply-To: <b>", "a .b ..c"),
        ("References: <b>|In-Reply-To: <a>", "a .b ..c"),
        ("References: <a> <b>|In-Reply-To: <a>", "a .b ..c"),
        ("References: <a> <b>|In-Reply-To: <gone>", "a .b ..c"),
        ("References: <a>|In-Reply-To: <c>", "a .b .c"),
    ] {
        let articles = mail(&["To: x", "In-Reply-To: <a>", last]);
        assert_eq!(outline(&articles, Gather::None, "number"), expected, "{last}");
    }
}

#[test]
fn thread_index_links_what_has_no_present_reference() {
    let root = "Thread-Index: AQIDBAUGBwgJCgsMDQ4PEBESExQVFg==";
    let child = "Thread-Index: AQIDBAUGBwgJCgsMDQ4PEBESExQVFgAAAAEB";
    let far = "Thread-Index: AQIDBAUGBwgJCgsMDQ4PEBESExQVFgAAAAEBAAAAAgEAAAADAQ==";
    let sibling = "Thread-Index: AQIDBAUGBwgJCgsMDQ4PEBESExQVFgAAAAkJ";
    let articles = mail(&[far, root, child, root, &format!("{far}|References: <d>")]);
    assert_eq!(outline(&articles, Gather::Auto, "number"), "b .c ..a d .e");
    assert_eq!(outline(&mail(&[child, sibling]), Gather::Auto, "number"), "a .b+");
}

#[test]
fn in_mail_a_subject_gathers_only_replies_that_may_belong() {
    let articles = mail(&[
        "Subject: [crew] Invoice|From: bo@x|Date: 1 Jan 2024 10:00 +0000",
        "Subject: [crew] Invoice|From: bo@x|Date: 1 Feb 2024 10:00 +0000",
        "Subject: [EXTERNAL] AW: [crew] Invoice|From: cy@x|Date: 2 Feb 2024 10:00 +0000",
        "Subject: Re: [crew] Invoice|From: di@x|References: <lost>|Date: 3 Feb 2024 10:00 +0000",
        "Subject: Re: [crew] Invoice|To: bo@x|References: <mine>|Date: 4 Feb 2024 10:00 +0000",
        "Subject: Re: [crew] Invoice|From: bo@x|Date: 1 Feb 2025 10:00 +0000",
        "Subject: Another matter|References: <lost>",
    ]);
    assert_eq!(outline(&articles, Gather::Auto, "number"), "a b .c+ .e+ d .g+ f");
    assert_eq!(outline(&articles, Gather::Auto.in_newsgroup(), "number"), "a .b+ .d+ .e+ .f+ c g");
}

#[test]
fn a_reply_without_references_goes_to_its_correspondent_and_not_to_strangers() {
    let articles = mail(&[
        "Subject: Invoice|From: bo@x|To: ann@x",
        "Subject: Invoice|From: cy@x|To: ann@x",
        "Subject: EXT: RE: Invoice|From: ann@x|To: Bo@x",
        "Subject: Re: Invoice|From: di@x|To: ed@x",
    ]);
    assert_eq!(outline(&articles, Gather::Auto, "number"), "a .c+ b d");
}

//! What is found or changed in a part of a summary, against going through all of it.

use fastrand::Rng;
use topi_core::{Article, Summary};
use topi_mime::Message;
use topi_model::{ArticleId, ArticleSet, GroupId, NumberSet};
use topi_rules::{FalseRoot, Sort, SortKey, Sparse, Threading, set_scores};

use super::{Fetched, Origin, Visit};
use crate::choices::Direction;

const NUMBERS: u32 = 60;

fn any_id(random: &mut Rng) -> ArticleId {
    ArticleId::new(GroupId(random.u32(1..3)), random.u32(..NUMBERS))
}

fn some_ids(random: &mut Rng) -> ArticleSet {
    let most = random.choice([2, 10, 200]).unwrap();
    (0..random.usize(..most)).map(|_| any_id(random)).collect()
}

fn some_articles(random: &mut Rng) -> Vec<Article> {
    let ids = some_ids(random);
    let article = |id: ArticleId| {
        let own = id.number + NUMBERS * id.group.0;
        let (parent, subject) = (own - random.u32(1..9), random.u32(..40));
        let head = format!(
            "Message-ID: <{own}@example.org>\nSubject: Re: {subject}\n\
             References: <{}@example.org> <{parent}@example.org>\n\n",
            parent / 8
        );
        let overview = Message::parse(head.into(), None).overview(random.i64(0..1000));
        Article::new(id, overview)
    };
    ids.iter().map(article).collect()
}

fn any_threading(random: &mut Rng) -> Threading {
    let key = random.choice([SortKey::Number, SortKey::Subject, SortKey::TotalScore]).unwrap();
    Threading {
        threads: random.u8(..4) > 0,
        false_root: if random.bool() { FalseRoot::Dummy } else { FalseRoot::default() },
        sparse: if random.bool() { Sparse::All } else { Sparse::Off },
        sort: Sort { key, reverse: random.bool() },
        ..Threading::default()
    }
}

fn change(visit: &mut Visit, random: &mut Rng) {
    let rows = visit.all_rows();
    match random.u8(..13) {
        0 => visit.rearrange(|summary| summary.insert(some_articles(random))),
        1 => visit.rearrange(|summary| summary.remove(&some_ids(random))),
        2 => visit.rearrange(|summary| summary.push_limit(some_ids(random))),
        3 => visit.rearrange(|summary| summary.pop_limits(9)),
        4 => visit.rearrange(|summary| summary.set_threading(any_threading(random))),
        5 => visit.rearrange(|summary| {
            summary.replace(&Summary::new(some_articles(random), true, summary.threading()))
        }),
        6 => visit.set_scores(some_ids(random).iter().map(|id| (id, random.i64(-9..9)))),
        7 if random.bool() => visit.fold_all(),
        7 => visit.unfold_all(),
        8 => {
            if let Some(row) = random.choice(rows) {
                visit.go_to(row);
            }
        }
        9 => {
            let (revision, ()) =
                visit.snapshot().revise(|it| it.set_threading(any_threading(random)));
            // Keys go on meanwhile.
            if random.bool() {
                visit.set_folded(random.choose_multiple(rows, 4), true);
            }
            visit.adopt(revision);
        }
        _ => visit.set_folded(random.choose_multiple(rows, 4), random.bool()),
    }
}

fn after_each_change(check: impl Fn(&Visit, &mut Rng)) {
    for seed in 0..30 {
        let random = &mut Rng::with_seed(seed);
        let summary = Summary::new(some_articles(random), random.bool(), any_threading(random));
        let origin = Origin::Group(GroupId(1), Fetched::new(NumberSet::new()));
        let mut visit = Visit::new(origin, summary);
        for _ in 0..60 {
            change(&mut visit, random);
            check(&visit, random);
        }
    }
}

#[test]
fn articles_and_their_rows_are_found_by_id() {
    after_each_change(|visit, random| {
        let (summary, ids) = (visit.summary(), some_ids(random));
        let fetched: ArticleSet = summary.articles().iter().map(|it| it.id).collect();
        assert!(summary.own_ids().iter().eq(fetched.iter()));
        assert!(summary.among(&ids).map(|it| it.id).eq((&ids & &fetched).iter()));

        let is_wanted = |it: &Article| ids.contains(it.id);
        let rows = visit.article_rows().filter(|&row| is_wanted(summary.article(row)));
        let mut rows = Vec::from_iter(rows);
        assert_eq!(Vec::from_iter(visit.rows_among(&ids)), rows);
        rows.reverse();
        assert_eq!(Vec::from_iter(summary.rows_among(&ids, visit.all_rows(), false)), rows);
        for direction in [Direction::Forward, Direction::Backward] {
            assert_eq!(
                visit.onward_among(direction, &ids).next(),
                visit.find(direction, is_wanted)
            );
        }
    });
}

#[test]
fn the_lines_are_the_rows_under_no_fold() {
    after_each_change(|visit, _| {
        let is_open = |&row: &usize| !visit.ancestry(row).skip(1).any(|up| visit.is_folded(up));
        let rows = Vec::from_iter(visit.all_rows().filter(is_open));
        assert_eq!(Vec::from_iter(visit.lines().rows_from(0)), rows);
        assert_eq!(visit.lines().len(), rows.len());
        assert_eq!(visit.row().ok(), rows.get(visit.cursor()).copied());
        assert_eq!(visit.row().is_err(), rows.is_empty());
    });
}

#[test]
fn threads_keep_their_total_scores() {
    after_each_change(|visit, _| {
        let summary = visit.summary();
        let mut afresh = summary.rows().to_vec();
        set_scores(&mut afresh, |article| summary.articles()[article].score);
        assert_eq!(summary.rows(), afresh);
    });
}

#[test]
fn a_limit_by_a_job_leaves_the_cursor_where_one_on_the_screen_would() {
    for seed in 0..200 {
        let random = &mut Rng::with_seed(seed);
        let summary = Summary::new(some_articles(random), true, Threading::default());
        let (kept, Some(row)) = (some_ids(random), random.choice(0..summary.rows().len())) else {
            continue;
        };
        let [mut at_once, mut by_job] = [summary.clone(), summary].map(|summary| {
            let origin = Origin::Group(GroupId(1), Fetched::new(NumberSet::new()));
            let mut visit = Visit::new(origin, summary);
            visit.go_to(row);
            visit
        });
        at_once.rearrange(|summary| summary.push_limit(kept.clone()));
        by_job.adopt(by_job.snapshot().revise(|summary| summary.push_limit(kept)).0);
        assert_eq!(by_job.cursor(), at_once.cursor(), "seed {seed}");
    }
}

//! Dividing a query between marks, an engine and local checks.
//!
//! Each step gives the articles that are known to match, and works only on those that the cheaper
//! steps before it left undecided. An article that cannot be read is in no such set, so `not` is
//! moved inwards and never taken as a complement.

use topi_model::ArticleSet;
use topi_query::{Expr, Term};

use crate::{Engine, Mirror, Result, Scan};

/// Who answers a part of a query, the cheapest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Marks,
    /// A check that goes before a slow engine.
    Overviews,
    Engine,
    Check,
}

pub enum Plan {
    Ask(Stage, Expr),
    And(Vec<Plan>),
    Or(Vec<Plan>),
}

impl Plan {
    pub fn new(expr: &Expr, engine: &dyn Engine) -> Self {
        let ask = |stage| Self::Ask(stage, expr.clone());
        match expr {
            _ if expr.all_terms(&Term::is_about_state) => ask(Stage::Marks),
            Expr::And(parts) => Self::combine(parts, engine, Expr::all_of, Self::And),
            Expr::Or(parts) => Self::combine(parts, engine, Expr::any_of, Self::Or),
            Expr::Not(inner) if !matches!(**inner, Expr::Term(_)) => {
                Self::new(&inner.opposite(), engine)
            }
            _ if expr.all_terms(&|term| engine.evaluates(term))
                && (engine.negates() || matches!(expr, Expr::Term(_))) =>
            {
                ask(Stage::Engine)
            }
            _ if engine.is_slow() && expr.all_terms(&Term::is_decided_by_overview) => {
                ask(Stage::Overviews)
            }
            _ => ask(Stage::Check),
        }
    }

    /// Plans the parts, and asks each stage once for all that it can answer.
    fn combine(
        parts: &[Expr],
        engine: &dyn Engine,
        join_exprs: fn(Vec<Expr>) -> Expr,
        join_plans: fn(Vec<Self>) -> Self,
    ) -> Self {
        let mut asked: [Vec<Expr>; 4] = Default::default();
        let mut mixed = Vec::new();
        for part in parts {
            match Self::new(part, engine) {
                Self::Ask(stage, expr) => asked[stage as usize].push(expr),
                plan => mixed.push(plan),
            }
        }
        let mut steps = Vec::new();
        for stage in [Stage::Marks, Stage::Overviews, Stage::Engine, Stage::Check] {
            // Checks that read messages cost the most, so they get what every other step leaves.
            if stage == Stage::Check {
                steps.append(&mut mixed);
            }
            let mut exprs = std::mem::take(&mut asked[stage as usize]);
            if !exprs.is_empty() {
                exprs.sort_by_key(|expr| !expr.all_terms(&Term::is_decided_by_overview));
                steps.push(Self::Ask(stage, join_exprs(exprs)));
            }
        }
        if steps.len() == 1 { steps.remove(0) } else { join_plans(steps) }
    }

    pub fn run(
        &self,
        engine: &dyn Engine,
        checker: &Scan,
        within: &ArticleSet,
    ) -> Result<ArticleSet> {
        if within.is_empty() {
            return Ok(ArticleSet::default());
        }
        match self {
            Self::Ask(Stage::Marks, expr) => Ok(by_marks(expr, checker.mirror(), within)),
            Self::Ask(Stage::Engine, expr) => engine.find(expr, within),
            Self::Ask(Stage::Overviews | Stage::Check, expr) => checker.find(expr, within),
            Self::And(steps) => {
                let mut found = within.clone();
                for step in steps {
                    found = step.run(engine, checker, &found)?;
                }
                Ok(found)
            }
            Self::Or(steps) => {
                let mut missed = within.clone();
                for step in steps {
                    missed -= &step.run(engine, checker, &missed)?;
                }
                Ok(within - &missed)
            }
        }
    }

    /// One line per step, indented by `depth`.
    pub fn explain(&self, engine: &str, depth: usize, lines: &mut Vec<String>) {
        let (line, steps) = match self {
            Self::Ask(Stage::Marks, expr) => (format!("marks and groups: {expr}"), &[][..]),
            Self::Ask(Stage::Engine, expr) => (format!("{engine}: {expr}"), &[][..]),
            Self::Ask(Stage::Overviews | Stage::Check, expr) => {
                (format!("checked locally: {expr}"), &[][..])
            }
            Self::And(steps) => ("all of".into(), &steps[..]),
            Self::Or(steps) => ("any of".into(), &steps[..]),
        };
        lines.push("  ".repeat(depth) + &line);
        for step in steps {
            step.explain(engine, depth + 1, lines);
        }
    }
}

fn by_marks(expr: &Expr, mirror: &dyn Mirror, within: &ArticleSet) -> ArticleSet {
    match expr {
        Expr::And(parts) => {
            parts.iter().fold(within.clone(), |left, part| by_marks(part, mirror, &left))
        }
        Expr::Or(parts) => {
            let mut found = ArticleSet::default();
            for part in parts {
                found |= &by_marks(part, mirror, within);
            }
            found
        }
        Expr::Not(inner) => within - &by_marks(inner, mirror, within),
        Expr::Term(term) => ArticleSet::from_groups(
            within
                .groups()
                .map(|(group, numbers)| (group, term.select(mirror.group(group)) & numbers)),
        ),
    }
}

//! The built-in filter's arithmetic: Gary Robinson's estimate for each token, and Fisher's way of
//! combining them.

/// How many messages of each class had a token, or were learnt at all.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts {
    pub spam: u32,
    pub ham: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// How many messages' worth of belief there is that a token is neutral.
    pub strength: f64,
    /// A token nearer than this to neutral is no evidence.
    pub least_deviation: f64,
    /// Only so many of the most telling tokens count.
    pub most_tokens: usize,
}

/// Chosen by `xtask spam-tune`.
pub const TUNING: Tuning = Tuning { strength: 0.1, least_deviation: 0.35, most_tokens: 150 };
/// A higher score means spam.
pub const THRESHOLD: f64 = 0.9;
/// A lower one means ham. In between, the next check is asked.
pub const HAM_THRESHOLD: f64 = 0.2;
/// With fewer messages of either class, common words would pass for evidence.
pub const LEAST_TRAINING: u32 = 10;

/// The chance that chi-squared, with twice `count` degrees of freedom, exceeds twice `half`.
fn chi_squared_tail(half: f64, count: usize) -> f64 {
    // In logarithms, since the first terms may be too small for a float.
    let logarithms = (1..count).scan(-half, |term, index| {
        *term += (half / index as f64).ln();
        Some(*term)
    });
    logarithms.chain([-half]).map(f64::exp).sum::<f64>().min(1.0)
}

impl Tuning {
    fn spamminess(&self, token: Counts, all: Counts) -> f64 {
        let share = |count: u32, total: u32| f64::from(count) / f64::from(total.max(1));
        let (spam, ham) = (share(token.spam, all.spam), share(token.ham, all.ham));
        let seen = f64::from(token.spam) + f64::from(token.ham);
        if seen == 0.0 {
            return 0.5;
        }
        (self.strength * 0.5 + seen * spam / (spam + ham)) / (self.strength + seen)
    }

    /// From 0 for ham to 1 for spam. It is near 0.5 if the evidence is lacking or points both ways.
    pub fn score(&self, tokens: impl IntoIterator<Item = Counts>, all: Counts) -> f64 {
        let deviation = |chance: &f64| (chance - 0.5).abs();
        let mut chances: Vec<f64> = tokens.into_iter().map(|it| self.spamminess(it, all)).collect();
        chances.retain(|chance| deviation(chance) >= self.least_deviation);
        if chances.is_empty() {
            return 0.5;
        }
        chances.sort_by(|a, b| deviation(b).total_cmp(&deviation(a)));
        chances.truncate(self.most_tokens);
        let tail = |chance_of: fn(f64) -> f64| {
            let half = chances.iter().map(|&chance| -chance_of(chance).ln()).sum();
            chi_squared_tail(half, chances.len())
        };
        (1.0 + tail(|spam| spam) - tail(|spam| 1.0 - spam)) / 2.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn evidence_both_ways_is_no_verdict() {
        // From a table: with 10 degrees of freedom, 18.307 is exceeded one time in twenty.
        assert!((chi_squared_tail(18.307 / 2.0, 5) - 0.05).abs() < 1e-4);
        let all = Counts { spam: 100, ham: 100 };
        let [spammy, hammy] = [(30, 0), (0, 30)].map(|(spam, ham)| [Counts { spam, ham }; 20]);
        assert!(TUNING.score(spammy, all) > 0.99 && TUNING.score(hammy, all) < 0.01);
        assert!((TUNING.score([spammy, hammy].concat(), all) - 0.5).abs() < 0.01);
        assert_eq!(TUNING.score([Counts::default()], all), 0.5);
    }
}

//! The built-in filter's arithmetic.
//!
//! Each token has Gary Robinson's estimate that a message with it is spam. Their log-odds are
//! averaged and not summed, since tokens are far from independent. The headers and the text count
//! half each, so that a long newsletter's wording cannot outvote where it came from.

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
}

/// Chosen with `xtask spam-tune`, as is the threshold.
pub const TUNING: Tuning = Tuning { strength: 0.02, least_deviation: 0.45 };
/// A score above this means spam.
pub const THRESHOLD: f64 = 0.94;
/// A score below this means ham. Between the two thresholds, the next check is asked.
pub const HAM_THRESHOLD: f64 = 0.3;
/// With fewer messages of either class, common words would pass for evidence.
pub const LEAST_TRAINING: u32 = 10;
/// So many neutral tokens join each average, so that a few words make no verdict.
const PRIOR_TOKENS: f64 = 5.0;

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

    fn mean_log_odds(&self, tokens: &[Counts], all: Counts) -> f64 {
        let (mut sum, mut count) = (0.0, PRIOR_TOKENS);
        for chance in tokens.iter().map(|&token| self.spamminess(token, all)) {
            if (chance - 0.5).abs() >= self.least_deviation {
                sum += (chance / (1.0 - chance)).ln();
                count += 1.0;
            }
        }
        sum / count
    }

    /// A message's score, from 0 for ham to 1 for spam. It is near 0.5 if the evidence is lacking
    /// or points both ways.
    pub fn score(&self, [head, text]: &[Vec<Counts>; 2], all: Counts) -> f64 {
        let log_odds = (self.mean_log_odds(head, all) + self.mean_log_odds(text, all)) / 2.0;
        1.0 / (1.0 + (-log_odds).exp())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_text_does_not_outvote_the_headers() {
        let all = Counts { spam: 100, ham: 100 };
        let [spammy, hammy] = [(30, 0), (0, 30)].map(|(spam, ham)| Counts { spam, ham });
        let score = |head, text, length| TUNING.score(&[vec![head; 50], vec![text; length]], all);
        assert!(score(spammy, spammy, 20) > THRESHOLD && score(hammy, hammy, 20) < HAM_THRESHOLD);
        assert!((HAM_THRESHOLD..THRESHOLD).contains(&score(hammy, spammy, 5000)));
        assert_eq!(score(Counts::default(), Counts::default(), 9), 0.5);
    }
}

//! Scoring: finding a group's score files, applying them, and keeping them up.
//!
//! Applying changes nothing. It gives a [`Scoring`], which says what should be marked and what the
//! files should learn, and the caller has that done if the articles are really being read.

mod applying;
mod batch;
mod judging;
mod scores;
mod source;

use std::sync::Arc;

use topi_mirror::Mirror;
use topi_store::State;

pub use self::applying::{ScoreReason, ScoreRequest, ScoreSource};
pub use self::judging::{Judgement, Scoring};
pub use self::scores::ScoreList;
use crate::config::score::ScoreConfig;
use crate::services::expiry_rules::ExpiryRules;
use crate::services::score_files::ScoreFiles;
use crate::services::score_folder::ScoreFolder;
use crate::services::score_learner::ScoreLearner;
use crate::services::scripts::Scripts;
use crate::services::search::Searcher;

/// Applies score files to articles.
pub struct Scorer {
    pub(crate) settings: Arc<ScoreConfig>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) state: Arc<State>,
    pub(crate) expiry_rules: Arc<ExpiryRules>,
    pub(crate) score_files: Arc<ScoreFiles>,
    pub(crate) score_folder: Arc<ScoreFolder>,
    pub(crate) score_learner: Arc<ScoreLearner>,
    pub(crate) scripts: Arc<Scripts>,
    pub(crate) search: Arc<Searcher>,
}

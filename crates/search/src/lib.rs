//! Running queries: the table of engines, and the planner that divides a query between an engine
//! and local checks so that no term is dropped.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

mod copies;
mod engine;
mod engine_type;
mod engines;
mod error;
mod facets;
mod fuzzy;
mod hits;
mod host;
mod mirror;
mod plain_words;
mod plan;
mod portions;
mod prefilter;
mod program;
mod routing;
mod search;
mod settings;

pub use copies::Copies;
pub use engine::{Engine, HitKey};
pub use engine_type::{Claim, EngineCapability, Indexer};
use engine_type::{EngineType, Provider};
pub use engines::index::{AtHand, Index, IndexUpdate, Lack, ScratchIndexes, Snapshot};
pub use engines::opensearch::{Machine, RemoteIndex};
pub use engines::scan::Scan;
pub use error::{Cause, Error, Result};
pub use facets::{Counter, Facet, FacetKind, FacetValue};
pub use fuzzy::{Fuzzy, Highlighter, LastWord, Ranker, Snippet, Tier};
pub use hits::{Hit, Order};
pub use host::{Connection, Context, Host, Request};
pub use mirror::Mirror;
pub use routing::{Engines, Route, ServerEngine};
pub use search::{Search, Share};
pub use settings::{EngineName, EngineSettings, SettingsError};

#[cfg(test)]
mod tests;

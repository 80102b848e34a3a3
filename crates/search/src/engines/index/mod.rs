//! The built-in engine, on tantivy.
//!
//! Each commit records which articles it covers. A search scans the rest, so its answer is whole
//! even while the index is being built, or is in another process's hands.

mod patches;
pub(crate) mod schema;
mod scratch;
pub(crate) mod segment;
mod snapshot;
mod update;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use parking_lot::Mutex;
use tantivy::TantivyError;
use tantivy::directory::MmapDirectory;
use topi_model::ArticleSet;

use crate::engine_type::BuiltIn;
use crate::settings::Schema;
use crate::{EngineCapability, EngineType, Result};
use schema::Fields;
pub use scratch::{AtHand, ScratchIndexes};
pub use snapshot::Snapshot;
pub use update::{IndexUpdate, Lack};

/// This engine is the built-in full-text index, for local servers and held articles.
pub(crate) const TYPE: EngineType = EngineType {
    name: "index",
    needs: None,
    capabilities: &[EngineCapability::LocalIndex],
    settings: Schema::NONE,
    configure: |_| Ok(Arc::new(BuiltIn)),
};

pub struct Index {
    index: tantivy::Index,
    fields: Fields,
    folder: PathBuf,
    /// The latest commit that was opened, which serves until the next commit.
    opened: Mutex<Option<Arc<snapshot::Commit>>>,
}

impl Index {
    /// Starts afresh if the index is damaged. Processes must take turns at opening it.
    pub fn open(folder: &Path) -> Result<Self> {
        // tantivy trusts its files, so damage to them may show as a panic.
        if let Ok(Ok(index)) = std::panic::catch_unwind(|| Self::open_as_it_is(folder)) {
            return Ok(index);
        }
        fs::remove_dir_all(folder)?;
        Self::open_as_it_is(folder)
    }

    fn open_as_it_is(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder)?;
        let (index, fields) = open_files(folder)?;
        let index = Self { index, fields, folder: folder.into(), opened: Mutex::default() };
        *index.opened.lock() = Some(index.load(index.description()?)?);
        Ok(index)
    }

    /// Reads every file, and compares it with its checksum.
    pub fn is_sound(&self) -> bool {
        self.index.validate_checksum().is_ok_and(|damaged| damaged.is_empty())
    }

    /// The articles in the last commit.
    pub fn coverage(&self) -> Result<ArticleSet> {
        let description = self.description()?;
        match self.opened.lock().as_ref().filter(|commit| commit.description == description) {
            Some(commit) => Ok(commit.coverage.clone()),
            None => decode_coverage(&description),
        }
    }

    /// The file that tantivy replaces at each commit and merge.
    fn description(&self) -> Result<Vec<u8>> {
        Ok(fs::read(self.folder.join("meta.json"))?)
    }
}

fn open_files(folder: &Path) -> Result<(tantivy::Index, Fields)> {
    let (schema, fields) = schema::build();
    let directory = MmapDirectory::open(folder).map_err(TantivyError::from)?;
    let index = tantivy::Index::open_or_create(directory, schema)?;
    schema::register_tokenizers(&index);
    Ok((index, fields))
}

fn encode_coverage(coverage: &ArticleSet) -> String {
    STANDARD.encode(coverage.to_bytes())
}

/// Reads the coverage from [`Index::description`]. tantivy's own parser would read the schema too,
/// which is slow.
fn decode_coverage(description: &[u8]) -> Result<ArticleSet> {
    #[derive(serde::Deserialize)]
    struct Description {
        payload: Option<String>,
    }
    let coverage = match serde_json::from_slice(description) {
        Ok(Description { payload: None }) => Some(ArticleSet::default()),
        Ok(Description { payload: Some(payload) }) => {
            STANDARD.decode(payload).ok().and_then(|bytes| ArticleSet::from_bytes(&bytes))
        }
        Err(_) => None,
    };
    Ok(coverage
        .ok_or_else(|| TantivyError::InternalError("its list of articles is damaged".into()))?)
}

//! What an engine declares in the table, and what it becomes once a server's settings are read.

use std::sync::Arc;

use topi_backends::Capability;
use topi_model::{ArticleSet, Control};

use crate::settings::{Schema, SettingsError, Setup};
use crate::{Context, Engine, RemoteIndex, Result};

/// A row of the table of engines.
pub(crate) struct EngineType {
    /// The value of `search.engine`.
    pub name: &'static str,
    /// What a server must offer to have this engine. `None` fits every server.
    pub needs: Option<Capability>,
    pub capabilities: &'static [EngineCapability],
    pub settings: Schema,
    /// Reads the settings for one server. It does no I/O, since it runs at every start.
    pub configure: Configure,
}

pub(crate) type Configure = fn(&Setup) -> std::result::Result<Arc<dyn Provider>, SettingsError>;

/// What the rest of topi may ask about an engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EngineCapability {
    /// topi's own index holds the server's articles that are on this machine.
    LocalIndex,
    /// An index across a network holds them, and answers without their overviews.
    RemoteIndex,
    /// The engine has a query language of its own, and gets `raw:t` queries unparsed.
    RawQueries,
    /// The engine is a program or a service apart from the server, so it can fail while the server works.
    External,
    /// The engine is a network server's own search. It answers whenever the configured engine
    /// claims nothing, so it must work without settings.
    ServerSide,
}

/// An engine with one server's settings. It makes an [`Engine`] for each search.
pub(crate) trait Provider: Send + Sync {
    /// Takes out of `articles`, which are all on one server, those that the engine answers for.
    /// The rest are left to the server's own search, topi's index and `scan`, in that order.
    fn claim<'a>(
        &'a self,
        context: Context<'a>,
        articles: &mut ArticleSet,
    ) -> Result<Vec<Claim<'a>>>;

    /// Like [`Self::claim`], for ranking and facets, if the engine has an index across a network.
    fn remote_index<'a>(
        &'a self,
        _: Context<'a>,
        _: &mut ArticleSet,
    ) -> Result<Option<RemoteIndex<'a>>> {
        Ok(None)
    }

    /// `None` unless the engine keeps an index outside topi.
    fn indexer(&self) -> Option<&dyn Indexer> {
        None
    }

    /// Tries an engine that is a service of its own, and tells what was found, for people to read.
    fn examine(&self, _server: &str, _: &Control) -> Result<Option<String>> {
        Ok(None)
    }
}

/// Some articles, and the engine that searches them.
pub struct Claim<'a> {
    pub engine: Box<dyn Engine + 'a>,
    pub articles: ArticleSet,
}

/// Brings an index outside topi up to date.
pub trait Indexer {
    /// Whether every sync runs it. Otherwise it runs only when the user asks.
    fn runs_on_sync(&self) -> bool;

    /// Gives how many articles were added, or 0 if the indexer does not tell.
    fn update(&self, context: Context) -> Result<u64>;
}

/// The provider of an engine that leaves every article to topi's own index and `scan`.
pub(crate) struct BuiltIn;

impl Provider for BuiltIn {
    fn claim<'a>(&'a self, _: Context<'a>, _: &mut ArticleSet) -> Result<Vec<Claim<'a>>> {
        Ok(Vec::new())
    }
}

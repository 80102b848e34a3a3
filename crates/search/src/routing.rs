//! Which engine each server has, and which of a server's articles go to it.

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, LazyLock};

use topi_backends::{ServerConfig, ServerType};
use topi_model::{ArticleSet, Control};
use topi_query::Expr;

use crate::EngineCapability::{RawQueries, ServerSide};
use crate::engine_type::BuiltIn;
use crate::engines::{TYPES, index, scan};
use crate::settings::Setup;
use crate::{
    Claim, Connection, Context, EngineCapability, EngineName, EngineSettings, EngineType, Indexer,
    Provider, RemoteIndex, Result, SettingsError,
};

/// The engine of one server.
#[derive(Clone)]
pub struct ServerEngine {
    engine_type: &'static EngineType,
    provider: Arc<dyn Provider>,
    /// Every query is in the engine's own language.
    raw_queries: bool,
}

/// What the engines outside topi answer for on one server.
#[derive(Default)]
pub struct Route<'a> {
    pub claims: Vec<Claim<'a>>,
    /// The query, if they get it in their own language.
    pub raw: Option<Expr>,
}

static INDEX: LazyLock<ServerEngine> = LazyLock::new(|| ServerEngine::built_in(&index::TYPE));
static SCAN: LazyLock<ServerEngine> = LazyLock::new(|| ServerEngine::built_in(&scan::TYPE));
static SERVER_SIDE: LazyLock<Vec<ServerEngine>> = LazyLock::new(|| {
    let types = TYPES.iter().filter(|it| it.capabilities.contains(&ServerSide));
    let configured = types.map(|it| ServerEngine::new(it, &Setup::empty(), false));
    configured.map(|it| it.expect("a server's own search needs no settings")).collect()
});

impl ServerEngine {
    /// Reads the settings of `server`, whose own override the `shared` ones of its engine.
    /// Relative paths start from `folder`.
    pub fn configure(
        name: EngineName,
        own: &EngineSettings,
        shared: Option<&EngineSettings>,
        server: &ServerConfig,
        folder: &Path,
    ) -> std::result::Result<Self, SettingsError> {
        let engine_type = name.engine_type();
        if let Some(needed) = engine_type.needs
            && !server.server_type.has(needed)
        {
            return Err(SettingsError::WrongServer(needed));
        }
        let settings = own.over(shared);
        let root = server.address.path().unwrap_or(folder);
        let setup = Setup { table: settings.table, root, folder };
        Self::new(engine_type, &setup, settings.raw_queries.unwrap_or(false))
    }

    fn new(
        engine_type: &'static EngineType,
        setup: &Setup,
        raw_queries: bool,
    ) -> std::result::Result<Self, SettingsError> {
        Ok(Self { engine_type, provider: (engine_type.configure)(setup)?, raw_queries })
    }

    fn built_in(engine_type: &'static EngineType) -> Self {
        Self { engine_type, provider: Arc::new(BuiltIn), raw_queries: false }
    }

    /// The engine of groups that are too small or too short-lived to be worth indexing.
    pub fn unindexed() -> &'static Self {
        &SCAN
    }

    pub fn has(&self, capability: EngineCapability) -> bool {
        self.engine_type.capabilities.contains(&capability)
    }

    pub fn indexer(&self) -> Option<&dyn Indexer> {
        self.provider.indexer()
    }

    /// `None` unless the engine is a service that can be tried apart from its server.
    pub fn examine(&self, server: &str, control: &Control) -> Result<Option<String>> {
        self.provider.examine(server, control)
    }

    /// Takes out of `articles`, which are all on the server of `context`, what a program or the
    /// server answers for, and what cannot be searched now.
    pub fn route<'a>(
        &'a self,
        context: Context<'a>,
        articles: &mut ArticleSet,
    ) -> Result<Route<'a>> {
        let raw = context.query.native(self.raw_queries);
        let mut engines = vec![self];
        if let Connection::Online(server_type) = context.connection {
            engines.extend(own_search(server_type));
        }
        let mut claims = Vec::new();
        for engine in engines {
            let raw = raw.clone().filter(|_| engine.has(RawQueries));
            let context = Context { is_raw: raw.is_some(), ..context };
            claims.append(&mut engine.provider.claim(context, articles)?);
            // What has not reached a remote index yet is left to the server's own search.
            let passes_on = engine.has(EngineCapability::RemoteIndex)
                && context.query.native(self.raw_queries).is_none()
                && !articles.is_empty();
            if !claims.is_empty() && !passes_on {
                return Ok(Route { claims, raw });
            }
        }
        if matches!(context.connection, Connection::Offline) {
            context.drop_unmirrored(articles, &ArticleSet::default())?;
        }
        Ok(Route { claims, raw: None })
    }

    /// Takes out of `articles` what an index across a network has of them.
    pub fn remote_index<'a>(
        &'a self,
        context: Context<'a>,
        articles: &mut ArticleSet,
    ) -> Result<Option<RemoteIndex<'a>>> {
        self.provider.remote_index(context, articles)
    }
}

/// The engine that asks a server of this type itself.
fn own_search(server_type: &ServerType) -> Option<&'static ServerEngine> {
    SERVER_SIDE.iter().find(|it| it.engine_type.needs.is_some_and(|needed| server_type.has(needed)))
}

/// The engine of each server, by the server's name.
#[derive(Clone, Default)]
pub struct Engines(HashMap<String, ServerEngine>);

impl Engines {
    pub fn insert(&mut self, server: &str, engine: ServerEngine) {
        self.0.insert(server.into(), engine);
    }

    /// A server that the configuration does not name has topi's index.
    pub fn of(&self, server: &str) -> &ServerEngine {
        self.0.get(server).unwrap_or(&INDEX)
    }

    /// Whether some server has `raw-queries`, so that a query need not be in topi's language.
    pub fn any_takes_all_raw(&self) -> bool {
        self.0.values().any(|engine| engine.raw_queries)
    }
}

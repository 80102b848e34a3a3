//! An index in an OpenSearch cluster, which several machines may feed and search.
//!
//! No machine trusts a record of what the cluster holds. Each names its articles by [`keys`] that
//! the others arrive at too, and compares sums of them with the cluster's ([`survey`]). A sync sends
//! the difference, and a search leaves it to other engines.

mod bulk;
mod document;
mod engine;
mod error;
mod feed;
mod forms;
mod keys;
mod nodes;
mod ranking;
mod session;
mod settings;
mod survey;
mod translate;

use std::sync::Arc;

use topi_mime::Message;
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet, Control, GroupId};
use topi_query::Purpose;

pub use self::engine::RemoteIndex;
use self::nodes::{Call, Nodes};
use self::settings::Settings;
use crate::settings::Schema;
use crate::{Claim, Connection, Context, EngineCapability, EngineType, Indexer, Provider, Result};

/// This engine is an OpenSearch [cluster](cluster.md), which `topi sync` feeds.
pub(crate) const TYPE: EngineType = EngineType {
    name: "opensearch",
    needs: None,
    capabilities: &[EngineCapability::RemoteIndex, EngineCapability::External],
    settings: Schema::of::<Settings>(),
    configure: |setup| Ok(Arc::new(Cluster::configure(setup)?)),
};

/// What an index that machines share needs to know of this one.
pub trait Machine {
    /// Whether topi may use the network at all.
    fn is_plugged(&self) -> bool;

    /// Whether this work may wait for `server`.
    fn is_in_reach(&self, server: &str) -> bool;

    /// A name that no other installation of topi has, and that outlasts the cache.
    fn installation(&self) -> Result<String>;

    /// Every group of a server, empty ones too.
    fn groups_of(&self, server: &str) -> Vec<GroupId>;

    /// A name for the numbers of a group, if its server gives them alike to every client.
    fn numbering(&self, group: GroupId) -> Option<String>;

    /// Gives a message the text of its documents. False after a failure, which has been reported.
    fn attach_documents(&self, id: ArticleId, message: &mut Message) -> bool;
}

/// One server's settings, and its connections.
pub(crate) struct Cluster {
    nodes: Nodes,
    /// `None` for an index that is named after the server.
    index: Option<String>,
    shards: u16,
    replicas: u16,
    feeds_on_sync: bool,
}

impl Provider for Cluster {
    fn claim<'a>(
        &'a self,
        context: Context<'a>,
        articles: &mut ArticleSet,
    ) -> Result<Vec<Claim<'a>>> {
        let index = self.remote_index(context, articles)?;
        let claim =
            |it: RemoteIndex<'a>| Claim { articles: it.articles.clone(), engine: Box::new(it) };
        Ok(Vec::from_iter(index.map(claim)))
    }

    fn remote_index<'a>(
        &'a self,
        context: Context<'a>,
        articles: &mut ArticleSet,
    ) -> Result<Option<RemoteIndex<'a>>> {
        let Context { host, server, connection, query, .. } = context;
        // A preview or a hint waits for no server, but reading every file would take it far longer.
        let spares_reading =
            matches!(connection, Connection::Local) && query.purpose == Purpose::Finding;
        let may_ask = host.is_plugged() && (spares_reading || host.is_in_reach(server));
        if articles.is_empty() || !may_ask {
            return Ok(None);
        }
        RemoteIndex::open(self, context, articles)
    }

    fn indexer(&self) -> Option<&dyn Indexer> {
        Some(self)
    }

    fn examine(&self, server: &str, control: &Control) -> Result<Option<String>> {
        let index = self.index_of(server);
        let (path, body) = (&format!("{index}/_search"), br#"{"size":0,"track_total_hits":true}"#);
        let reply = match self.nodes.send_to_all(Call { method: "POST", path, body }, control) {
            Err(error) if error.is_missing_index() => {
                return Ok(Some(format!("the index {index} waits for topi sync to make it")));
            }
            outcome => outcome?,
        };
        if let Some(gap) = session::gap_in(&reply, &index)? {
            return Err(gap.into());
        }
        let count = counted(reply["hits"]["total"]["value"].as_u64().unwrap_or(0), "article");
        Ok(Some(format!("the index {index} has {count}")))
    }
}

impl Indexer for Cluster {
    fn runs_on_sync(&self) -> bool {
        self.feeds_on_sync
    }

    fn update(&self, context: Context) -> Result<u64> {
        let may_feed = context.host.is_plugged() && context.host.is_in_reach(context.server);
        if may_feed { feed::run(self, context) } else { Ok(0) }
    }
}

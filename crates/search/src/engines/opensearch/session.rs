//! One search or one feed's use of an index: replies that are checked to be whole, and paging.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use serde_json::{Value, json};

use super::Cluster;
use super::error::{ClusterError, Result};
use super::nodes::{Backoff, Call};
use crate::Context;

/// The most hits that OpenSearch gives in one reply.
pub const LARGEST_PAGE: usize = 10_000;
const WANTED_IN_REPLY: &str = "error,timed_out,_shards.total,_shards.successful,_shards.failed,\
    hits.total,hits.hits.sort,hits.hits.fields,aggregations,suggest";

#[derive(Clone, Copy, PartialEq)]
pub enum Work {
    /// Somebody waits, and takes what the shards that answer have.
    Searching,
    /// It needs every shard, and waits while the cluster elects a manager or promotes a replica.
    Feeding,
}

pub struct Session<'a> {
    pub cluster: &'a Cluster,
    pub context: Context<'a>,
    pub index: String,
    work: Work,
    /// Keeps all requests on the same copies of the shards, since each copy shows new articles in
    /// its own time.
    preference: u32,
    is_incomplete: AtomicBool,
}

impl<'a> Session<'a> {
    pub fn new(cluster: &'a Cluster, context: Context<'a>, work: Work) -> Self {
        let (index, preference) = (cluster.index_of(context.server), std::process::id());
        Self { cluster, context, index, work, preference, is_incomplete: false.into() }
    }

    /// How long to keep trying a cluster that is busy.
    pub fn patience(&self) -> Duration {
        Duration::from_secs(if self.work == Work::Feeding { 60 } else { 5 })
    }

    /// Whether some reply has been partial, which has been reported.
    pub fn is_incomplete(&self) -> bool {
        self.is_incomplete.load(Relaxed)
    }

    /// `path` follows the name of the index.
    pub fn send(&self, method: &str, path: &str, body: &[u8]) -> Result<Value> {
        let call = Call { method, path: &format!("{}{path}", self.index), body };
        self.cluster.nodes.send(call, self.patience(), self.context.control)
    }

    pub fn search(&self, request: &Value) -> Result<Value> {
        let path =
            format!("/_search?preference=topi{}&filter_path={WANTED_IN_REPLY}", self.preference);
        let (body, mut backoff) = (request.to_string(), Backoff::new(self.patience() / 2));
        loop {
            let reply = self.send("POST", &path, body.as_bytes())?;
            let Some(gap) = gap_in(&reply, &self.index)? else { return Ok(reply) };
            // A node that has just gone leaves a gap only until a replica has taken over.
            if !self.is_incomplete() && backoff.wait(Duration::ZERO, self.context.control)? {
                continue;
            } else if self.work == Work::Feeding {
                return Err(gap);
            }
            self.is_incomplete.store(true, Relaxed);
            self.context
                .host
                .problem(&self.context.server, &format!("{gap}, so hits may be missing"));
            return Ok(reply);
        }
    }

    /// The hits of a query, each as the values of the `order` fields, which must tell any two apart.
    /// Paging goes by those values and keeps nothing on a node, so any node can give the next page.
    pub fn pages(&self, query: Value, order: &[&str]) -> Pages<'_> {
        let sort = Vec::from_iter(order.iter().map(|&field| json!({ field: "desc" })));
        let request = json!({
            "query": query, "sort": sort, "stored_fields": "_none_", "track_total_hits": false,
        });
        Pages { session: self, request, is_done: false }
    }
}

/// Why a reply is partial. A shard that is on no node may count neither as successful nor as failed.
pub fn gap_in(reply: &Value, index: &str) -> Result<Option<ClusterError>> {
    let shards = |what: &str| {
        reply["_shards"][what].as_u64().ok_or(ClusterError::Lacks("a count of shards"))
    };
    let total = shards("total")?;
    let missing = total.saturating_sub(shards("successful")?).max(shards("failed")?);
    Ok(if missing > 0 {
        Some(ClusterError::Incomplete { index: index.into(), missing, total })
    } else {
        (reply["timed_out"] == true).then(|| ClusterError::TimedOut(index.into()))
    })
}

pub struct Pages<'a> {
    session: &'a Session<'a>,
    request: Value,
    pub is_done: bool,
}

impl Pages<'_> {
    /// Has each row come with the values of these fields.
    pub fn with_fields(mut self, fields: &[&str]) -> Self {
        self.request["docvalue_fields"] = fields.into();
        self
    }

    pub fn next(&mut self, size: usize) -> Result<Vec<Row>> {
        let size = size.clamp(1, LARGEST_PAGE);
        self.request["size"] = size.into();
        let mut reply = self.session.search(&self.request)?;
        let rows = match reply.pointer_mut("/hits/hits").map(Value::take) {
            Some(Value::Array(rows)) => rows,
            _ => Vec::new(),
        };
        self.is_done = rows.len() < size;
        if let Some(last) = rows.last() {
            if self.request["search_after"] == last["sort"] {
                return Err(ClusterError::Lacks("the next page"));
            }
            self.request["search_after"] = last["sort"].clone();
        }
        Ok(rows.into_iter().map(Row).collect())
    }

    pub fn each(mut self, visit: &mut dyn FnMut(&Row) -> Result<()>) -> Result<()> {
        while !self.is_done {
            for row in self.next(LARGEST_PAGE)? {
                visit(&row)?;
            }
        }
        Ok(())
    }
}

/// One hit.
pub struct Row(Value);

impl Row {
    /// The last values that it was sorted by.
    pub fn numbers<const N: usize>(&self) -> Result<[i64; N]> {
        const LACK: ClusterError = ClusterError::Lacks("the values that a hit is sorted by");
        let values = self.0["sort"].as_array().and_then(|all| all.last_chunk::<N>()).ok_or(LACK)?;
        let mut numbers = [0; N];
        for (number, value) in numbers.iter_mut().zip(values) {
            *number = value.as_i64().ok_or(LACK)?;
        }
        Ok(numbers)
    }

    /// The score, if the hits are sorted by that first.
    pub fn score(&self) -> f32 {
        self.0["sort"][0].as_f64().unwrap_or_default() as f32
    }

    pub fn texts(&self, field: &str) -> impl Iterator<Item = &str> {
        self.0["fields"][field].as_array().into_iter().flatten().filter_map(Value::as_str)
    }
}

//! Changes to many documents in one request, of which each may fail alone.

use std::time::Duration;

use serde_json::Value;
use topi_model::ArticleId;

use super::error::{ClusterError, Result};
use super::keys::Key;
use super::nodes::{Backoff, is_temporary, reason_of};
use super::session::Session;

/// The cluster gives up on a shard before topi gives up on the cluster.
const PATH: &str =
    "/_bulk?timeout=15s&filter_path=error,items.*.status,items.*.error.type,items.*.error.reason";

pub struct Change {
    /// The article that is added. `None` for a deletion.
    article: Option<ArticleId>,
    pub lines: String,
}

impl Change {
    /// A key always stands for the same text, so a document that is there is left as it is.
    pub fn create(id: ArticleId, scope: i64, key: Key, document: &Value) -> Self {
        let document = serde_json::to_string(document).unwrap_or_default();
        let lines = format!("{{\"create\":{{\"_id\":\"{scope:x}-{key:x}\"}}}}\n{document}\n");
        Self { article: Some(id), lines }
    }

    pub fn delete(scope: i64, key: Key) -> Self {
        Self { article: None, lines: format!("{{\"delete\":{{\"_id\":\"{scope:x}-{key:x}\"}}}}\n") }
    }
}

fn report_refusal(session: &Session, id: ArticleId, reason: &str) {
    let host = session.context.host;
    let problem = format!("OpenSearch refused article {}: {reason}", id.number);
    host.problem(host.group(id.group).name, &problem);
}

/// Sends again what the cluster is too busy for. An article that it refuses is reported. Gives
/// how many articles it has taken.
pub fn send(session: &Session, mut changes: Vec<Change>) -> Result<u64> {
    let (mut backoff, mut added) = (Backoff::new(session.patience()), 0);
    while !changes.is_empty() {
        let body = String::from_iter(changes.iter().map(|change| change.lines.as_str()));
        let reply = match (session.send("POST", PATH, body.as_bytes()), &changes[..]) {
            (Err(ClusterError::Refused { status: 413, .. }), [_, _, ..]) => {
                added += send(session, changes.split_off(changes.len() / 2))?;
                continue;
            }
            (
                Err(ClusterError::Refused { status: 413, .. }),
                [Change { article: Some(id), .. }],
            ) => {
                report_refusal(session, *id, "it is larger than a request may be");
                break;
            }
            (outcome, _) => outcome?,
        };
        let items = reply["items"].as_array().filter(|items| items.len() == changes.len());
        let items = items.ok_or(ClusterError::Lacks("the outcome of some changes"))?;
        let mut busy = String::new();
        for (change, item) in std::mem::take(&mut changes).into_iter().zip(items) {
            let item = &item[if change.article.is_some() { "create" } else { "delete" }];
            let status = item["status"].as_u64().and_then(|status| status.try_into().ok());
            let status: u16 = status.ok_or(ClusterError::Lacks("the status of a change"))?;
            let reason = || reason_of(&item["error"]).unwrap_or(format!("status {status}"));
            match (status, change.article) {
                (200..300 | 409, Some(_)) => added += 1,
                (200..300 | 404, None) => {}
                _ if is_temporary(status) => {
                    busy = reason();
                    changes.push(change);
                }
                (400, Some(id)) => report_refusal(session, id, &reason()),
                // The fault is not the article's, so the others would fare no better.
                _ => {
                    return Err(ClusterError::Refused {
                        status,
                        kind: String::new(),
                        reason: reason(),
                    });
                }
            }
        }
        if changes.len() < items.len() {
            backoff = Backoff::new(session.patience());
        }
        if !changes.is_empty() && !backoff.wait(Duration::ZERO, session.context.control)? {
            return Err(ClusterError::Busy(busy));
        }
    }
    Ok(added)
}

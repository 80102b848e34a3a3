//! JSON-RPC 2.0, with one message or batch on each line.

use std::io::{self, BufRead, Read, Write};

use serde_json::{Value, json};

const MAX_LINE_BYTES: usize = 4 << 20;
const MAX_BATCH: usize = 64;

/// An error of the protocol. A tool that fails gives a result instead.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("this is not JSON: {0}")]
    NotJson(#[source] serde_json::Error),
    #[error("a message may be at most {} MiB long", MAX_LINE_BYTES >> 20)]
    TooLong,
    #[error("a batch has from 1 to {MAX_BATCH} messages")]
    BadBatch,
    #[error("a request has \"jsonrpc\": \"2.0\", a method, and a string or an integer as its id")]
    NotARequest,
    #[error("there is no method {0}")]
    NoMethod(String),
    #[error("there is no tool {0}, or the user has not allowed it")]
    NoTool(String),
    #[error("{0} is missing from the params, or is of the wrong type")]
    BadParam(&'static str),
    #[error("this version of the protocol is not supported")]
    Version { requested: String, supported: &'static [&'static str] },
    #[error("this is a fault in topi")]
    Internal,
}

impl Fault {
    fn to_json(&self) -> Value {
        let code = match self {
            Self::NotJson(_) => -32700,
            Self::TooLong | Self::BadBatch | Self::NotARequest => -32600,
            Self::NoMethod(_) => -32601,
            Self::NoTool(_) | Self::BadParam(_) => -32602,
            Self::Internal => -32603,
            Self::Version { .. } => -32022,
        };
        let mut error = json!({ "code": code, "message": crate::page::short(&self.to_string()) });
        if let Self::Version { requested, supported } = self {
            error["data"] = json!({ "requested": requested, "supported": supported });
        }
        error
    }
}

pub enum Incoming {
    Request {
        id: Value,
        method: String,
        params: Value,
    },
    Notification {
        method: String,
        params: Value,
    },
    /// topi asks nothing, so this is of no use. Answering it could go on for ever.
    Response,
    Malformed {
        id: Option<Value>,
        fault: Fault,
    },
}

impl Incoming {
    fn of(mut message: Value) -> Self {
        let id =
            message.get("id").filter(|id| id.is_string() || id.is_i64() || id.is_u64()).cloned();
        let has = |name| message.get(name).is_some();
        if !has("method") && (has("result") || has("error")) {
            return Self::Response;
        }
        let is_sound = message["jsonrpc"] == "2.0" && id.is_some() == has("id");
        let Some(method) = message["method"].as_str().filter(|_| is_sound).map(String::from) else {
            return Self::Malformed { id, fault: Fault::NotARequest };
        };
        let params = message["params"].take();
        match id {
            Some(id) if params.is_object() || params.is_null() => {
                Self::Request { id, method, params }
            }
            Some(id) => Self::Malformed { id: Some(id), fault: Fault::BadParam("an object") },
            None => Self::Notification { method, params },
        }
    }
}

pub struct Line {
    pub messages: Vec<Incoming>,
    /// Only the revision 2025-03-26 has batches.
    pub is_batch: bool,
}

impl Line {
    fn malformed(fault: Fault) -> Self {
        Self { messages: vec![Incoming::Malformed { id: None, fault }], is_batch: false }
    }
}

/// The next line that is not blank. `None` at the end of the input.
pub fn read(input: &mut impl BufRead) -> io::Result<Option<Line>> {
    let mut bytes = Vec::new();
    while bytes.trim_ascii().is_empty() {
        bytes.clear();
        if input.by_ref().take(MAX_LINE_BYTES as u64 + 1).read_until(b'\n', &mut bytes)? == 0 {
            return Ok(None);
        }
    }
    if bytes.len() > MAX_LINE_BYTES && !bytes.ends_with(b"\n") {
        input.skip_until(b'\n')?;
        return Ok(Some(Line::malformed(Fault::TooLong)));
    }
    Ok(Some(match serde_json::from_slice(&bytes) {
        Ok(Value::Array(batch)) if (1..=MAX_BATCH).contains(&batch.len()) => {
            Line { messages: batch.into_iter().map(Incoming::of).collect(), is_batch: true }
        }
        Ok(Value::Array(_)) => Line::malformed(Fault::BadBatch),
        Ok(message) => Line { messages: vec![Incoming::of(message)], is_batch: false },
        Err(error) => Line::malformed(Fault::NotJson(error)),
    }))
}

/// Where the id could not be read, MCP leaves it out. JSON-RPC itself would have it null.
pub fn reply(id: Option<Value>, outcome: Result<Value, Fault>) -> Value {
    let mut reply = match outcome {
        Ok(result) => json!({ "jsonrpc": "2.0", "result": result }),
        Err(fault) => json!({ "jsonrpc": "2.0", "error": fault.to_json() }),
    };
    if let Some(id) = id {
        reply["id"] = id;
    }
    reply
}

pub fn write(output: &mut impl Write, message: &Value) -> io::Result<()> {
    output.write_all(format!("{message}\n").as_bytes())?;
    output.flush()
}

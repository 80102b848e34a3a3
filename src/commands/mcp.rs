//! `topi mcp`: serving an assistant on standard input and output.

use std::io;

use topi_core::Paths;
use topi_mcp::Server;

use crate::{Failure, Output};

pub fn run(output: &Output) -> Result<(), Failure> {
    let server = Server::open(Paths::from_environment()?, !output.is_unplugged)?;
    Ok(server.serve(io::stdin().lock(), io::stdout())?)
}

//! `topi login`: OAuth2 in a browser or on another device, or a password for the keyring.

use std::process::{Command, Stdio};

use topi_core::flows::login;
use topi_model::text::safe_line;
use topi_net::oauth::Instruction;

use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct Arguments {
    /// A server with oauth2 or keyring set; or such a table, like send or contacts.carddav.NAME
    server: String,
    /// Type a code on another device, rather than use a browser on this one
    #[arg(long)]
    device: bool,
}

pub fn instruct(instruction: Instruction) {
    match instruction {
        Instruction::Visit(url) => {
            eprintln!("Log in at this address, if no browser opens it:\n\n{url}\n");
            let opener = if cfg!(target_os = "macos") { "open" } else { "xdg-open" };
            let mut browser =
                Command::new(std::env::var_os("BROWSER").unwrap_or_else(|| opener.into()));
            // The browser may outlast topi, and without one the address above serves.
            browser.arg(url).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
            topi_system::program::detach(&mut browser, drop).ok();
        }
        Instruction::EnterCode { url, code } => {
            eprintln!("Open {} and enter the code {}", safe_line(url), safe_line(code))
        }
    }
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<(), Failure> {
    let found = output.with_client(|client, task| {
        let (account, device) = (&arguments.server, arguments.device);
        if let Some(found) = login::renew_password(client, account, task)? {
            return Ok(found);
        }
        if !client.transports.log_in_to_send(account, device, &instruct)? {
            client.mirror.servers.log_in(account, device, &instruct)?;
        }
        login::try_account(client, account, task)
    })?;
    output.print(&serde_json::json!({ "server": arguments.server }), |_| {
        format!("Logged in: {found}")
    })
}

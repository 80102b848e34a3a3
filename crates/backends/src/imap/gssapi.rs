//! Logging in with a Kerberos ticket.

use topi_net::{Error as NetError, gssapi};

use super::Account;
use super::connection::{Connection, accepted};
use super::status::is_busy;
use crate::{Error, Result};

impl Connection {
    pub(super) fn log_in_by_gssapi(&mut self, account: &Account) -> Result<()> {
        if !self.offers("AUTH=GSSAPI") {
            return Err(NetError::Credentials("the server does not offer GSSAPI".into()).into());
        }
        let mut exchange =
            gssapi::Exchange::start("imap", &account.credentials, self.stream.control())?;
        // The reply to the login may bring new ones.
        self.capabilities.clear();
        self.stream.begin_exchange();
        let tag = self.next_tag();
        self.stream.send(&format!("{tag} AUTHENTICATE {}\r\n", gssapi::NAME))?;
        let status = loop {
            let reply = self.read()?;
            if reply.tag == tag {
                break reply;
            } else if reply.tag == "+" {
                let answer = exchange.answer(&reply.text, self.stream.control())?;
                self.stream.send(&format!("{answer}\r\n"))?;
            }
        };
        match accepted(&status) {
            Err(Error::Deferred(reason)) if is_busy(&status) => {
                Err(NetError::Unreachable("the mail store".into(), reason).into())
            }
            Err(Error::Refused(reason) | Error::Deferred(reason)) => {
                let problem = format!("the server did not accept the Kerberos ticket: {reason}");
                Err(NetError::Credentials(problem).into())
            }
            outcome => outcome,
        }
    }
}

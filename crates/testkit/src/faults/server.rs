//! The server that the scenarios call `far`.

use crate::{Cyrus, Dovecot};

pub const FOLDERS: [&str; 4] = ["INBOX", "Old", "Even", "Bin"];

/// Which server topi is given, and how it speaks to it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Far {
    Dovecot,
    CyrusImap,
    CyrusJmap,
}

/// A server as a second client sees it, which is always by IMAP.
pub trait Server {
    fn imap(&self, commands: &[&str]) -> String;
    fn append(&self, folder: &str, messages: &[String]);
    fn contents(&self, folder: &str) -> Vec<String>;
}

macro_rules! servers {
    ($($kind:ident)*) => {$(
        impl Server for $kind {
            fn imap(&self, commands: &[&str]) -> String {
                $kind::imap(self, commands)
            }

            fn append(&self, folder: &str, messages: &[String]) {
                $kind::append(self, folder, messages);
            }

            fn contents(&self, folder: &str) -> Vec<String> {
                $kind::contents(self, folder)
            }
        }
    )*};
}

servers!(Dovecot Cyrus);

pub struct Started {
    pub server: Box<dyn Server>,
    /// The settings of `[server.far]`.
    pub settings: String,
    /// The settings of a mail source, if the server speaks POP3.
    pub pop_settings: Option<String>,
}

impl Far {
    pub(super) fn start(self) -> Started {
        if self == Self::Dovecot {
            let (dovecot, ports) = Dovecot::with_pop_and_sieve();
            dovecot.imap(&["CREATE Old", "CREATE Even", "CREATE Bin"]);
            let settings = |kind, port| {
                format!(
                    "type = '{kind}'\nhost = '127.0.0.1:{port}'\ntls = 'none'\nuser = 'alice'\n\
                     password-command = ['echo', 'pw']"
                )
            };
            return Started {
                settings: settings("imap", dovecot.port),
                pop_settings: Some(settings("pop", ports.pop)),
                server: Box::new(dovecot),
            };
        }
        let cyrus = Cyrus::start("");
        cyrus.imap(&["CREATE Old", "CREATE Even", "CREATE Bin (USE (\\Trash))"]);
        let settings =
            if self == Self::CyrusJmap { cyrus.jmap_settings() } else { cyrus.imap_settings() };
        Started { server: Box::new(cyrus), settings, pop_settings: None }
    }
}

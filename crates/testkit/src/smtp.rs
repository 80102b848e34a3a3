//! An SMTP server on 127.0.0.1: Python's aiosmtpd, which relays nothing.

use std::fs;

use crate::daemon::{Daemon, server_folder};
use crate::{Home, eventually, free_port};

const PROGRAM: &str = r"
import asyncio, base64, os, signal, ssl, sys
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
context.load_cert_chain('srv.pem', 'srv.key')
class Handler:
    async def auth_XOAUTH2(self, server, words):
        answer = base64.b64decode(words[1]) if words[1:] else await server.challenge_auth('')
        return AuthResult(success=answer == b'user=alice\1auth=Bearer token\1\1', handled=False)
    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith('nobody'): return '550 5.1.1 No such user here'
        if os.path.exists('busy'): return '451 4.3.0 Try later'
        if os.path.exists('WantsDomainInEhlo') and session.host_name != 'example.org':
            return '504 5.5.2 <%s>: Helo command rejected: need fully-qualified hostname' % session.host_name
        if os.path.exists('RelaysAfterLogin'):
            if not session.authenticated: return '554 5.7.1 <%s>: Relay access denied' % address
            if envelope.mail_from != 'ann@example.org':
                return '553 5.7.1 <%s>: Sender address rejected: not owned by user alice' % envelope.mail_from
        if os.path.exists('TakesTwoRecipients') and len(envelope.rcpt_tos) == 2:
            return '452 4.5.3 Error: too many recipients'
        envelope.rcpt_tos.append(address)
        return '250 OK'
    async def handle_DATA(self, server, session, envelope):
        if os.path.exists('PutsOffLate') and 'late@example.org' in envelope.rcpt_tos: return '451 4.3.0 Try later'
        line = ' '.join([envelope.mail_from] + envelope.rcpt_tos) + '\n'
        with open('part', 'wb') as file: file.write(line.encode() + envelope.original_content)
        os.rename('part', 'mail/%04d' % len(os.listdir('mail')))
        if os.path.exists('cut'): server.transport.abort()
        if os.path.exists('mute'): await asyncio.Future()
        return '250 OK'
def check(server, session, envelope, mechanism, given):
    with open('logins', 'a') as file: print('login', file=file)
    return AuthResult(success=(given.login, given.password) == (b'alice', b'pw'), handled=False)
def start(port, **more):
    Controller(Handler(), '127.0.0.1', int(port), ready_timeout=60, server_hostname='smtp.topi.test',
               authenticator=check, data_size_limit=64 << 20, **more).start()
start(sys.argv[1], tls_context=context, require_starttls=True, auth_required=True, enable_SMTPUTF8=False)
start(sys.argv[2], ssl_context=context, auth_require_tls=False)
start(sys.argv[4], decode_data=True, enable_SMTPUTF8=False)
start(sys.argv[3])
signal.pause()
";

/// An SMTP server where `alice` may log in, with the password `pw` or the token `token`. Mail for `nobody` is refused.
pub struct Smtp {
    _daemon: Daemon,
    pub folder: Home,
    /// This port wants STARTTLS and a login, and lacks SMTPUTF8.
    pub submission_port: u16,
    pub tls_port: u16,
    /// This port speaks clear text, and is open to all.
    pub port: u16,
    /// Like `port`, but it lacks 8BITMIME and SMTPUTF8, and refuses any byte that is not ASCII.
    pub ascii_port: u16,
}

#[derive(Clone, Copy)]
pub enum Fault {
    /// The server defers every recipient.
    Busy,
    /// The server takes a message, and hangs up without saying so.
    Cut,
    /// The server takes a message, and never answers.
    Mute,
}

/// What the server can be told to insist on, mostly in the words of Postfix.
#[derive(Clone, Copy, Debug)]
pub enum Rule {
    /// Every recipient is refused before a login, and after it unless the sender is Ann.
    RelaysAfterLogin,
    /// Every recipient is refused unless the client has greeted as `example.org`.
    WantsDomainInEhlo,
    TakesTwoRecipients,
    /// A message to `late@example.org` is deferred at its end.
    PutsOffLate,
}

#[derive(Clone, Debug)]
pub struct Received {
    /// The sender and then the recipients, with spaces between.
    pub envelope: String,
    /// The message, with line feeds for line ends.
    pub text: String,
}

impl Smtp {
    pub fn start() -> Self {
        let (folder, ports) = (server_folder("smtp"), [(); 4].map(|()| free_port()));
        fs::create_dir(folder.path("mail")).unwrap();
        let mut command = folder.other_command("/usr/bin/python3", &["-c", PROGRAM]);
        let daemon = Daemon::start(command.args(ports.map(|port| port.to_string())), ports[2]);
        Self {
            _daemon: daemon,
            folder,
            submission_port: ports[0],
            tls_port: ports[1],
            port: ports[2],
            ascii_port: ports[3],
        }
    }

    /// The settings for `config.toml` that send through this server.
    pub fn config(&self) -> String {
        format!("[send]\nhost = '127.0.0.1'\nport = {}\ntls = 'none'\n", self.port)
    }

    pub fn set_fault(&self, fault: Option<Fault>) {
        for (name, index) in ["busy", "cut", "mute"].into_iter().zip(0..) {
            if fault.is_some_and(|fault| fault as u8 == index) {
                self.folder.write(name, "");
            } else {
                fs::remove_file(self.folder.path(name)).ok();
            }
        }
    }

    pub fn add_rule(&self, rule: Rule) {
        self.folder.write(format!("{rule:?}"), "");
    }

    pub fn remove_rule(&self, rule: Rule) {
        fs::remove_file(self.folder.path(format!("{rule:?}"))).unwrap();
    }

    pub fn count(&self) -> usize {
        self.folder.files("mail").len()
    }

    /// Waits for the message with this number. The first is 1.
    #[track_caller]
    pub fn message(&self, number: usize) -> Received {
        eventually(&format!("message {number} to arrive"), || self.count() >= number);
        let stored = self.folder.read(&format!("mail/{:04}", number - 1));
        let (envelope, text) = stored.split_once('\n').unwrap();
        assert_eq!(
            text.matches('\n').count(),
            text.matches("\r\n").count(),
            "a line ends in a bare LF"
        );
        Received { envelope: envelope.into(), text: text.replace("\r\n", "\n") }
    }
}

//! A real gnome-keyring, unlocked, on a D-Bus of its own.

use std::io::Write;
use std::process::{Child, Command, Stdio};

use crate::{Home, Ran, eventually};

pub struct Keyring {
    /// The bus, and then the keyring.
    daemons: Vec<Child>,
    folder: Home,
}

impl Keyring {
    pub fn start() -> Self {
        let mut keyring = Self { daemons: Vec::new(), folder: Home::new("") };
        // This bus knows no services, and so starts none.
        let settings = format!(
            "<busconfig><type>session</type><listen>{}</listen><policy context='default'>\
             <allow send_destination='*'/><allow receive_sender='*'/><allow own='*'/>\
             </policy></busconfig>",
            keyring.address()
        );
        keyring.folder.write("bus.conf", settings);
        keyring.spawn("dbus-daemon", &["--config-file=bus.conf", "--nofork"], "");
        eventually("the bus", || keyring.folder.path("bus").exists());
        let arguments = ["--foreground", "--unlock", "--components=secrets"];
        keyring.spawn("gnome-keyring-daemon", &arguments, "pw");
        eventually("the keyring", || keyring.secret_tool(&["lookup", "a", "b"]).stderr.is_empty());
        keyring
    }

    fn address(&self) -> String {
        format!("unix:path={}", self.folder.path("bus").display())
    }

    fn spawn(&mut self, program: &str, arguments: &[&str], input: &str) {
        let mut command = self.lend(self.folder.other_command(program, arguments));
        command.env("XDG_RUNTIME_DIR", self.folder.path(""));
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        self.daemons.push(command.spawn().unwrap_or_else(|error| panic!("{program}: {error}")));
        let stdin = self.daemons.last_mut().and_then(|daemon| daemon.stdin.take());
        stdin.unwrap().write_all(input.as_bytes()).unwrap();
    }

    /// Lets `command` reach this keyring.
    pub fn lend(&self, mut command: Command) -> Command {
        command.env("DBUS_SESSION_BUS_ADDRESS", self.address());
        command
    }

    pub fn secret_tool(&self, arguments: &[&str]) -> Ran {
        Ran::of(&mut self.lend(self.folder.other_command("secret-tool", arguments)))
    }
}

impl Drop for Keyring {
    fn drop(&mut self) {
        for daemon in self.daemons.iter_mut().rev() {
            daemon.kill().ok();
            daemon.wait().ok();
        }
    }
}

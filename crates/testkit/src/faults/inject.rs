//! The faults, and how each is injected into a run of topi.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use fastrand::Rng;

use super::fixture::{Fixture, words};
use super::messages::LONG;
use crate::daemon::{is_root, must};
use crate::{Home, Ran};

/// The system calls that need room on a disk.
const WRITING: &str = "write pwrite64 copy_file_range fsync fdatasync mkdir mkdirat ftruncate";
const OTHER_STEPS: &str = "rename renameat renameat2 unlink unlinkat linkat sendto recvfrom";
const STRACE: &str = "strace -f -qq --detach-on=execve -e raw=all -e signal=none";
const PAGE: u64 = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// SIGKILL, at one of topi's system calls.
    Kill,
    /// Death in the middle of a write, of which a part has reached the file.
    TornWrite,
    /// One kind of call fails with ENOSPC, from some point on.
    FullDisk,
    /// topi's home is a real file system with a few pages free. This takes the right to mount.
    SmallDisk,
    /// One of topi's stores, its data or its cache cannot be written to.
    ReadOnly,
}

/// How often a run makes each system call, in all its threads.
pub type Calls = BTreeMap<&'static str, usize>;

pub struct Injected {
    pub ran: Ran,
    pub point: String,
    pub was_triggered: bool,
}

impl Fault {
    pub(super) fn is_at_a_system_call(self) -> bool {
        matches!(self, Self::Kill | Self::FullDisk)
    }

    pub(super) fn is_fatal(self) -> bool {
        matches!(self, Self::Kill | Self::TornWrite)
    }

    pub(super) fn inject(
        self,
        fixture: &Fixture,
        calls: Option<&Calls>,
        random: &mut Rng,
    ) -> Injected {
        let mut choose_call = |is_fit: fn(&str) -> bool| {
            let fit = Vec::from_iter(calls.unwrap().iter().filter(|(call, _)| is_fit(call)));
            let (call, count) = random.choice(fit).unwrap();
            (*call, random.usize(1..=*count))
        };
        match self {
            Self::Kill => kill(fixture, choose_call(|_| true)),
            Self::FullDisk => {
                fail_calls(fixture, choose_call(|call| words(WRITING).contains(&call)))
            }
            Self::TornWrite => tear(fixture, random.usize(LONG / 4..LONG * 5 / 4)),
            Self::SmallDisk => leave_free(fixture, random.u64(..80)),
            Self::ReadOnly => {
                let mut places = vec!["spool", "data", "cache"];
                places.retain(|place| fixture.home.path(place).exists());
                places.extend(fixture.stores().map(|(name, _)| name));
                protect(fixture, random.choice(places).unwrap_or("."))
            }
        }
    }
}

/// topi with these arguments, run by the program in `wrapper`.
fn wrapped(home: &Home, wrapper: &str, arguments: &[&str]) -> Command {
    let wrapper = words(wrapper);
    let mut command = home.other_command(wrapper[0], &wrapper[1..]);
    command.arg(home.command(&[]).get_program()).args(arguments);
    command
}

fn command_under(fixture: &Fixture, wrapper: &str) -> Command {
    wrapped(&fixture.home, wrapper, &words(fixture.scenario.command))
}

pub fn count_calls(fixture: &Fixture) -> Calls {
    let all = [words(WRITING), words(OTHER_STEPS)].concat();
    // The question marks are for calls that this kind of processor lacks.
    let strace = format!("{STRACE} -o trace -e trace=?{}", all.join(",?"));
    let ran = Ran::of(&mut command_under(fixture, &strace));
    assert_eq!(ran.status, 0, "{}: {ran:?}", fixture.case);
    let trace = fixture.home.read("trace");
    let count = |call| (call, trace.matches(&format!(" {call}(")).count());
    all.into_iter().map(count).filter(|&(_, count)| count > 0).collect()
}

/// strace can send the signal itself, but it counts each thread apart, so that the first calls
/// of a later thread would never be hit. Here it only reports each call and holds it up a moment.
fn kill(fixture: &Fixture, (call, nth): (&str, usize)) -> Injected {
    // With -D, topi is the child and strace is not.
    let strace =
        format!("{STRACE} -D -o /dev/stderr -e trace={call} -e inject={call}:delay_enter=500us");
    let mut command = command_under(fixture, &strace);
    let mut topi = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut seen = 0;
    for piece in BufReader::new(topi.stderr.take().unwrap()).split(b'(') {
        seen += usize::from(piece.unwrap().ends_with(call.as_bytes()));
        if seen == nth {
            topi.kill().unwrap();
        }
    }
    let status = topi.wait().unwrap().code().unwrap_or(-1);
    let ran = Ran { status, stdout: String::new(), stderr: String::new() };
    Injected { ran, point: format!("at {call} {nth}"), was_triggered: status == -1 }
}

fn fail_calls(fixture: &Fixture, (call, nth): (&str, usize)) -> Injected {
    let strace =
        format!("{STRACE} -o trace -e trace={call} -e inject={call}:error=ENOSPC:when={nth}+");
    let ran = Ran::of(&mut command_under(fixture, &strace));
    let was_triggered = fixture.home.read("trace").contains("INJECTED");
    Injected { ran, point: format!("from {call} {nth}"), was_triggered }
}

/// The kernel cuts short the write that passes a limit on file size, and kills at the next.
fn tear(fixture: &Fixture, size: usize) -> Injected {
    let ran = Ran::of(&mut command_under(fixture, &format!("prlimit --core=0 --fsize={size}")));
    Injected { was_triggered: ran.status == -1, ran, point: format!("at byte {size}") }
}

fn leave_free(fixture: &Fixture, pages: u64) -> Injected {
    let disk = fixture.disk.as_ref().unwrap();
    disk.resize(disk.used() + pages * PAGE);
    let ran = fixture.home.run(&words(fixture.scenario.command));
    disk.resize(SmallDisk::AMPLE);
    Injected { was_triggered: ran.status != 0, ran, point: format!("with {pages} pages free") }
}

fn protect(fixture: &Fixture, place: &str) -> Injected {
    let chmod = |mode| must(&mut fixture.home.other_command("chmod", &["-R", mode, place]));
    chmod("a-w");
    let ran = Ran::of(&mut without_privileges(&fixture.home, &words(fixture.scenario.command)));
    chmod("u+w");
    Injected { was_triggered: ran.status != 0, ran, point: format!("in {place}") }
}

/// topi, bound by the modes of files even if the tests run as root.
pub fn without_privileges(home: &Home, arguments: &[&str]) -> Command {
    if !is_root() {
        return home.command(arguments);
    }
    let powers = "-dac_override,-dac_read_search";
    wrapped(home, &format!("setpriv --inh-caps={powers} --bounding-set={powers}"), arguments)
}

/// A tmpfs over a home folder.
pub struct SmallDisk(PathBuf);

impl SmallDisk {
    const AMPLE: u64 = 64 << 20;

    pub fn mount(home: &Home) -> Self {
        let options = format!("size={},mode=700", Self::AMPLE);
        must(
            Command::new("mount").args(["-t", "tmpfs", "-o", &options, "topi"]).arg(home.path("")),
        );
        Self(home.path(""))
    }

    fn used(&self) -> u64 {
        let report = must(Command::new("df").args(["-B1", "--output=used"]).arg(&self.0));
        words(&report)[1].parse().unwrap()
    }

    fn resize(&self, bytes: u64) {
        must(Command::new("mount").args(["-o", &format!("remount,size={bytes}")]).arg(&self.0));
    }
}

impl Drop for SmallDisk {
    fn drop(&mut self) {
        Command::new("umount").arg("--lazy").arg(&self.0).status().ok();
    }
}

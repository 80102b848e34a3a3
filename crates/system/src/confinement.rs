//! Giving up rights before reading what a stranger has sent.

use std::io;
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// Leaves this process, which must have one thread, only the files that it has open. It can open
/// no file or socket, write to no file and start no program. Past `processor_time` it gets
/// SIGXCPU, and past `memory` bytes its allocations fail.
pub fn confine_process(processor_time: Duration, memory: u64) -> io::Result<()> {
    // This comes first, since it needs a file descriptor.
    confine_thread();
    let seconds = processor_time.as_secs();
    lower(Resource::Cpu, seconds, seconds + 1)?;
    // macOS has no limit that covers mapped memory.
    #[cfg(target_os = "linux")]
    lower(Resource::Data, memory, memory)?;
    for resource in [Resource::Core, Resource::Fsize, Resource::Nproc, Resource::Nofile] {
        lower(resource, 0, 0)?;
    }
    Ok(())
}

fn lower(resource: Resource, current: u64, maximum: u64) -> io::Result<()> {
    let ceiling = getrlimit(resource).maximum.unwrap_or(u64::MAX);
    let [current, maximum] = [current, maximum].map(|limit| Some(limit.min(ceiling)));
    Ok(setrlimit(resource, Rlimit { current, maximum })?)
}

/// Denies this thread all paths, TCP and signals to others, as far as the kernel has Landlock.
pub fn confine_thread() {
    #[cfg(target_os = "linux")]
    {
        use landlock::{ABI, Access, AccessFs, AccessNet, Ruleset, RulesetAttr, Scope};
        let rules = Ruleset::default()
            .handle_access(AccessFs::from_all(ABI::V6))
            .and_then(|rules| rules.handle_access(AccessNet::from_all(ABI::V6)))
            .and_then(|rules| rules.scope(Scope::from_all(ABI::V6)));
        // A container may forbid Landlock's calls, and the limits of the process hold without it.
        rules.and_then(|rules| rules.create()?.restrict_self()).ok();
    }
}

#[cfg(test)]
mod tests {
    use std::fs::File;
    use std::net::TcpListener;
    use std::process::Command;

    use super::*;

    /// The test runs itself again, since confinement cannot be undone.
    #[test]
    fn a_confined_process_can_open_and_start_nothing() {
        const IS_CHILD: &str = "TOPI_TEST_IS_CONFINED";
        let program = std::env::current_exe().unwrap();
        if std::env::var_os(IS_CHILD).is_none() {
            let mut child = Command::new(program);
            let output = child.arg("a_confined_process").env(IS_CHILD, "1").output().unwrap();
            let printed = String::from_utf8_lossy(&output.stdout);
            return assert!(printed.contains("ok. 1 passed"), "{printed}");
        }
        let attempts = || {
            [
                File::open(&program).is_ok(),
                TcpListener::bind("127.0.0.1:0").is_ok(),
                Command::new("true").status().is_ok(),
                Vec::<u8>::new().try_reserve(512 << 20).is_ok(),
            ]
        };
        assert_eq!(attempts(), [true; 4]);
        confine_process(Duration::from_secs(10), 256 << 20).unwrap();
        assert_eq!(attempts(), [false; 4]);
    }
}

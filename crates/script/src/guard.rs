//! Taking turns with the one Lua state, and stopping a script that runs away.

use std::cell::Cell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use mlua::{HookTriggers, Lua, MultiValue, VmState};
use parking_lot::{Mutex, ReentrantMutex};
use topi_model::Control;

use crate::{Error, Result, explain};

const STEP: u32 = 10_000;
/// The limit of 2,000 million instructions. It counts steps and not time, so that a busy machine
/// stops no sound script.
const BUDGET: u32 = 200_000;
const INTERACTIVE_BUDGET: u32 = 100;
const TURN: Duration = Duration::from_millis(5);
const LONGEST_WAIT: Duration = Duration::from_secs(120);

/// Wraps `pcall` and its kin, with which a script could otherwise catch the error that stops it.
const RETHROW: &str = "local check = ...
local function guarded(f) return function(...) return check(f(...)) end end
pcall, xpcall, coroutine.resume = guarded(pcall), guarded(xpcall), guarded(coroutine.resume)";

thread_local! {
    static IS_INTERACTIVE: Cell<bool> = const { Cell::new(false) };
}

/// Makes calls on this thread, which is the screen's, fail rather than take long.
pub fn never_wait_on_this_thread() {
    IS_INTERACTIVE.set(true);
}

#[derive(Default)]
struct Allowance {
    control: Control,
    steps: u32,
}

#[derive(Default)]
pub struct Guard {
    /// Reentrant, since a Lua function may call topi, which may call a Lua function.
    turn: ReentrantMutex<()>,
    allowance: Mutex<Allowance>,
}

impl Guard {
    fn spend(&self, steps: u32) -> mlua::Result<()> {
        let mut allowance = self.allowance.lock();
        allowance.steps = allowance.steps.saturating_sub(steps);
        if allowance.steps == 0 || allowance.control.check().is_err() {
            return Err(mlua::Error::runtime("the script ran for too long, and was stopped"));
        }
        Ok(())
    }

    pub fn install(self: &Arc<Self>, lua: &Lua) -> mlua::Result<()> {
        let guard = self.clone();
        lua.set_global_hook(HookTriggers::new().every_nth_instruction(STEP), move |_, place| {
            guard.spend(1).map(|()| VmState::Continue).map_err(|error| {
                let file = place.source().short_src.unwrap_or_default().into_owned();
                let line = place.current_line().unwrap_or(0);
                mlua::Error::runtime(format!("{file}:{line}: {}", explain(&error)))
            })
        })?;
        let guard = self.clone();
        let check =
            lua.create_function(move |_, results: MultiValue| guard.spend(0).map(|()| results))?;
        lua.load(RETHROW).set_name("=topi").call(check)
    }

    pub fn watch<T>(&self, control: &Control, work: impl FnOnce() -> mlua::Result<T>) -> Result<T> {
        let started = Instant::now();
        let _turn = loop {
            if let Some(turn) = self.turn.try_lock_for(TURN) {
                break turn;
            }
            control.check()?;
            if IS_INTERACTIVE.get() || started.elapsed() > LONGEST_WAIT {
                return Err(Error::Busy);
            }
        };
        let steps = if IS_INTERACTIVE.get() { INTERACTIVE_BUDGET } else { BUDGET };
        let outer = std::mem::replace(
            &mut *self.allowance.lock(),
            Allowance { control: control.clone(), steps },
        );
        let outcome = work();
        *self.allowance.lock() = outer;
        control.check()?;
        outcome.map_err(Error::Lua)
    }
}

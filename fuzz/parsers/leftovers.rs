//! What topi writes for itself, and reads back after a crash.

use std::fs;

use topi_backends::mbox::Quoting;
use topi_backends::{Backend, Mbox};
use topi_model::Control;
use topi_store::State;

const MBOX: &str = "From a@example.org Tue Mar  5 09:07:00 2024\nSubject: One\n\nSoup\n\n";

/// A journal of something else leaves the file alone.
pub fn mbox_journals(input: &[u8]) {
    for name in [".box.topi-new", ".box.topi-redo"] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("box");
        fs::write(&path, MBOX).unwrap();
        fs::write(folder.path().join(name), input).unwrap();
        let store =
            Mbox::new(path.clone(), Quoting::default(), folder.path().into()).writable(true);
        store.list("INBOX", &Control::default()).ok();
        // A journal that starts with some of the file's own bytes says that those were torn.
        let claims_it = input.first().is_some_and(|byte| MBOX.as_bytes().contains(byte));
        assert!(claims_it || fs::read(path).unwrap().starts_with(MBOX.trim_end().as_bytes()));
    }
}

/// Whatever the log holds, the state opens and its journal can be read.
pub fn work_logs(input: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("work.log"), input).unwrap();
    let (state, _) = State::open_or_restore(folder.path()).unwrap();
    state.waiting_changes().unwrap();
}

//! Named locks, which threads and processes share.

use std::path::{Path, PathBuf};
use std::time::Duration;

use topi_model::Control;
use topi_store::{Lock, create_private_folder};

use crate::{Result, file_name};

pub struct Locks {
    folder: PathBuf,
}

impl Locks {
    pub fn open(data: &Path) -> Result<Self> {
        let folder = data.join("locks");
        create_private_folder(&folder)?;
        Ok(Self { folder })
    }

    /// Blocks until no other thread or process holds the lock `name`, and takes it.
    pub fn wait_for(&self, name: &str, control: &Control) -> Result<Lock> {
        loop {
            if let Some(lock) = self.try_for(name)? {
                return Ok(lock);
            }
            control.check()?;
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    pub(crate) fn try_for(&self, name: &str) -> Result<Option<Lock>> {
        Ok(Lock::try_for(&self.folder.join(file_name(name)))?)
    }
}

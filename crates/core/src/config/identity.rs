//! `[identity]`.

use std::path::PathBuf;

use serde::Deserialize;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Identity {
    pub name: String,
    pub address: String,
    pub other_addresses: Vec<String>,
    pub organization: String,
    pub signature: Option<String>,
    /// `~/.signature` by default, if there is one.
    pub signature_file: Option<PathBuf>,
}

impl Identity {
    pub fn addresses(&self) -> Vec<String> {
        let all = self.other_addresses.iter().chain([&self.address]);
        all.filter(|address| !address.is_empty()).cloned().collect()
    }
}

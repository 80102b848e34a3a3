//! `[identity]`.

use serde::Deserialize;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Identity {
    pub name: String,
    pub address: String,
    pub other_addresses: Vec<String>,
}

impl Identity {
    pub fn addresses(&self) -> Vec<String> {
        let all = self.other_addresses.iter().chain([&self.address]);
        all.filter(|address| !address.is_empty()).cloned().collect()
    }
}

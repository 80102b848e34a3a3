//! `[triage]`.

use serde::Deserialize;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct TriageConfig {
    /// These hosts get one-click unsubscribe requests even though they are on a private network.
    pub private_list_hosts: Vec<String>,
}

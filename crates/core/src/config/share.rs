//! `[share]`.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use topi_model::GroupName;

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct ShareConfig {
    /// This is the group, as `SERVER:NAME`, through which your machines exchange their state.
    #[serde(deserialize_with = "full_name")]
    pub group: GroupName,
    /// Records are encrypted and signed with your PGP key, and no others are accepted.
    #[serde(default)]
    pub encrypt: bool,
    /// This is the fingerprint or address of the PGP key. Setting it turns encryption on.
    /// Default: the key of your own address.
    pub key: Option<String>,
}

impl ShareConfig {
    /// Naming a key is asking for it to be used.
    pub fn is_encrypted(&self) -> bool {
        self.encrypt || self.key.is_some()
    }
}

fn full_name<'de, D: Deserializer<'de>>(deserializer: D) -> Result<GroupName, D::Error> {
    let name = GroupName::parse(&String::deserialize(deserializer)?);
    name.filter(|it| !it.server.is_empty() && !it.name.is_empty())
        .ok_or_else(|| D::Error::custom("the group is SERVER:NAME, such as \"home:topi-state\""))
}

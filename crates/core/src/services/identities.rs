//! Who the user is.

use std::sync::Arc;

use crate::config::compose::{PostingStyle, StyleValue};
use crate::config::identity::Identity;

/// Knows which addresses are the user's.
pub struct Identities {
    pub(crate) settings: Arc<Identity>,
    pub(crate) posting_styles: Arc<Vec<PostingStyle>>,
}

impl Identities {
    /// Those of the identity and of the posting styles. This never waits.
    pub fn own_addresses(&self) -> Vec<String> {
        let styled = self.posting_styles.iter().filter_map(|style| match &style.address {
            Some(StyleValue::Text(address)) => Some(address.clone()),
            _ => None,
        });
        self.settings.addresses().into_iter().chain(styled).collect()
    }
}

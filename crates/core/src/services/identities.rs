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
    /// The addresses of the identity and of the posting styles. This never waits.
    pub fn own_addresses(&self) -> Vec<String> {
        let styled = self.posting_styles.iter().filter_map(|style| match &style.address {
            Some(StyleValue::Text(address)) => Some(address.clone()),
            _ => None,
        });
        self.settings.addresses().into_iter().chain(styled).collect()
    }
}

#[cfg(test)]
mod tests {

    use crate::services::fixture::Fixture;

    #[test]
    fn the_addresses_of_posting_styles_are_the_users_too() {
        let fixture = Fixture::new(
            "[identity]\naddress = 'me@example.org'\n[[posting-style]]\naddress = 'job@example.org'",
        );
        let identities = fixture.identities();
        assert_eq!(identities.own_addresses(), ["me@example.org", "job@example.org"]);
    }
}

//! `[summary]` and `[save]`.

use serde::Deserialize;
use topi_rules::{Gather, LineFormat, Sort, SummaryLine, Threading};

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct SummaryConfig {
    #[serde(deserialize_with = "super::parsed")]
    pub line_format: LineFormat,
    /// For results from more than one group.
    #[serde(deserialize_with = "super::parsed")]
    pub search_line_format: LineFormat,
    threads: bool,
    #[serde(deserialize_with = "super::parsed")]
    gather: Gather,
    #[serde(deserialize_with = "super::parsed")]
    sort: Sort,
}

impl Default for SummaryConfig {
    fn default() -> Self {
        let Threading { threads, gather, sort } = Threading::default();
        Self {
            line_format: super::built_in(SummaryLine::DEFAULT_FORMAT),
            search_line_format: super::built_in("%U%R %10&date;  %-16,16f %-10,10g %&tree;%s"),
            threads,
            gather,
            sort,
        }
    }
}

impl SummaryConfig {
    pub fn threading(&self) -> Threading {
        Threading { threads: self.threads, gather: self.gather, sort: self.sort }
    }
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct SaveConfig {}

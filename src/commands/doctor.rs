//! `topi doctor`: checking the configuration, the stores and the servers.

use serde_json::json;
use topi_core::flows::doctor;
use topi_model::text::{counted, safe_line};

use crate::{Failure, Output};

pub fn run(output: &mut Output) -> Result<(), Failure> {
    let findings = output.with_client(doctor::examine)?;
    for finding in &findings {
        let (subject, detail) = (safe_line(&finding.subject), safe_line(&finding.detail));
        output.print(
            &json!({ "subject": subject, "ok": finding.is_sound, "detail": detail }),
            |_| {
                format!("{:7} {subject}: {detail}", if finding.is_sound { "ok" } else { "PROBLEM" })
            },
        )?;
    }
    match findings.iter().filter(|finding| !finding.is_sound).count() {
        0 => Ok(()),
        count => Err(Failure::failed(format!("{} found", counted(count as u64, "problem")))),
    }
}

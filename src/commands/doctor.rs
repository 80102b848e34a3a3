//! `topi doctor`: checking the configuration, the stores and the servers.

use serde_json::json;
use topi_core::flows::doctor;
use topi_core::services::transports::Finding;
use topi_model::text::{counted, safe_line};
use topi_tui::BindingError;

use crate::{Failure, Output};

pub fn run(output: &mut Output) -> Result<(), Failure> {
    let mut findings = output.with_client(doctor::examine)?;
    // Only the reader knows its commands. A script that does not load is among the findings.
    let mistake = match topi_tui::bindings() {
        Ok((_, None | Some(BindingError::Script(_)))) => None,
        Ok((_, Some(mistake))) => Some(mistake.to_string()),
        Err(error) => error.to_string().lines().next().map(String::from),
    };
    findings.extend(mistake.map(|detail| Finding {
        subject: "keys".into(),
        is_sound: false,
        detail,
    }));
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

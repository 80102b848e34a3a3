//! An article that has lost its label has left its group, but not its server. What was to be done
//! to it there is then done to the same message in another group, where that means the same.

use topi_model::NumberSet;
use topi_store::Filing;

use super::Filer;
use crate::{Group, Result, Task};

impl Filer<'_> {
    /// Puts `filing` in the journal for the messages that are `gone` from a group. Gives those of
    /// them that the server still has elsewhere.
    pub(super) fn pass_on(
        &self,
        from: &Group,
        gone: NumberSet,
        filing: &Filing,
        task: &Task,
    ) -> Result<NumberSet> {
        let mut passed_on = NumberSet::new();
        let Some(link) = from.server.link().filter(|_| !gone.is_empty() && from.has_labels())
        else {
            return Ok(passed_on);
        };
        let mut others = self.mirror.groups()?;
        others.retain(|other| match filing.target() {
            Some(to) => to.server == from.name.server && other.role == "all",
            None => *filing == Filing::Delete && !other.is_discarded(),
        });
        for other in others {
            let copies = self.mirror.labels().copies(&from.select(&gone - &passed_on));
            let (known, mut there) = (copies.numbers_in(other.id), NumberSet::new());
            if known.is_empty() {
                continue;
            }
            // The mirror may not know yet that the message has left every label, for the trash.
            link.call(task, |remote, control| {
                remote.overviews(other.on_server(), &known, control, &mut |number, _| {
                    there.insert(number);
                    Ok(())
                })
            })?;
            let recorded = self.record(&other.select(there), filing, false, task)?;
            let originals = recorded.iter().flat_map(|id| other.copies_of(id.number));
            passed_on.extend(originals.filter(|id| id.group == from.id).map(|id| id.number));
        }
        Ok(passed_on)
    }
}

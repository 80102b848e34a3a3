//! PDF (ISO 32000). Only text is looked for: nothing is drawn, and no picture is decoded.

mod cmap;
mod content;
mod crypt;
mod file;
mod filters;
mod font;
mod glyphs;
mod lines;
mod object;
mod widths;

use std::collections::HashSet;

use content::Interpreter;
use file::File;
use lines::Lines;
use object::{NULL, Object};

use crate::budget::Budget;
use crate::text::{Gap, Text};
use crate::{Failure, Result};

pub fn read(bytes: &[u8], budget: &Budget, text: &mut Text) -> Result {
    let file = File::open(bytes, budget)?;
    let pages = pages(&file);
    let mut outcome =
        if pages.is_empty() || file.is_damaged { Err(Failure::Damaged) } else { Ok(()) };
    let mut interpreter = Interpreter::new(&file, Lines::new(text));
    for Page { page, resources } in pages {
        let drawn = interpreter.page(file.get(page, "Contents"), resources);
        let text = interpreter.lines.end_page()?;
        for annotation in file.items(file.get(page, "Annots")) {
            budget.spend(object::COST)?;
            push_annotation(&file, annotation, text)?;
        }
        text.gap(Gap::Paragraph);
        match drawn {
            Err(Failure::PastLimit) => return drawn,
            _ => outcome = outcome.and(drawn),
        }
    }
    outcome
}

struct Page<'a> {
    page: &'a Object,
    /// Its own, or those that it inherits.
    resources: &'a Object,
}

fn pages<'a>(file: &'a File) -> Vec<Page<'a>> {
    let (mut pages, mut seen) = (Vec::new(), HashSet::new());
    let mut pending = vec![(file.get(file.get(&file.trailer, "Root"), "Pages"), &NULL)];
    while let Some((node, inherited)) = pending.pop() {
        let kids = file.get(node, "Kids");
        let resources = file.get(node, "Resources").or(inherited);
        if node.is_null() || !seen.insert(std::ptr::from_ref(node)) {
            continue;
        } else if kids.is_null() {
            pages.push(Page { page: node, resources });
        } else if seen.insert(std::ptr::from_ref(kids)) {
            pending.extend(file.items(kids).rev().map(|kid| (kid, resources)));
        }
    }
    if pages.is_empty() {
        // What is left of a file whose end is lost.
        let loose = file.objects().filter(|object| file.get(object, "Type").name() == "Page");
        pages.extend(loose.map(|page| Page { page, resources: file.get(page, "Resources") }));
    }
    pages
}

/// A comment, what was entered in a form, or where a link leads.
fn push_annotation(file: &File, annotation: &Object, text: &mut Text) -> Result {
    let said = match file.get(annotation, "Subtype").name() {
        "Link" => {
            text.push_unseen(&file.get(file.get(annotation, "A"), "URI").text());
            return Ok(());
        }
        "Popup" => return Ok(()),
        "Widget" => file.get(annotation, "V").or(file.get(file.get(annotation, "Parent"), "V")),
        _ => file.get(annotation, "Contents"),
    };
    file.budget.spend(said.bytes().len())?;
    text.push_line(&said.text())
}

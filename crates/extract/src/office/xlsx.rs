//! Excel in Office Open XML.

use std::collections::HashMap;

use super::numbers::Formats;
use super::ooxml::read_parts;
use super::xml::{Node, walk};
use crate::text::{Gap, Text};
use crate::zip::Archive;
use crate::{Failure, Result};

pub fn read(archive: &Archive, text: &mut Text) -> Result {
    if archive.find("xl/workbook.xml").is_none() {
        // The binary workbook of .xlsb has another name.
        return Err(Failure::UnknownPacking);
    }
    let (mut formats, strings) = (read_formats(archive)?, read_strings(archive)?);
    let (mut sheets, mut files) = (Vec::new(), HashMap::new());
    for name in ["xl/workbook.xml", "xl/_rels/workbook.xml.rels"] {
        walk(&archive.named(name)?, &[], &mut |node| {
            match node {
                Node::Open("sheet", it) => sheets.push((it.get("name"), it.get("id"))),
                Node::Open("Relationship", it) => files.extend([(it.get("Id"), it.get("Target"))]),
                Node::Open("workbookPr", it) => {
                    formats.starts_in_1904 |= matches!(&*it.get("date1904"), "1" | "true");
                }
                _ => {}
            }
            Ok(())
        })?;
    }
    for (name, id) in sheets {
        let Some(file) = files.get(&id) else { continue };
        let file = file.strip_prefix('/').map_or_else(|| format!("xl/{file}"), String::from);
        text.gap(Gap::Paragraph);
        text.push_line(&name)?;
        read_sheet(&archive.named(&file)?, &strings, &formats, text)?;
    }
    read_parts(archive, "xl", "comments threadedComments/ drawings/drawing charts/chart", text)
}

fn read_strings(archive: &Archive) -> Result<Vec<String>> {
    let (mut strings, mut string, mut is_text) = (Vec::new(), String::new(), false);
    walk(&archive.named("xl/sharedStrings.xml")?, &["rPh"], &mut |node| {
        match node {
            Node::Open("t", _) => is_text = true,
            Node::Close("t") => is_text = false,
            Node::Text(piece) if is_text => string.push_str(piece),
            Node::Close("si") => strings.push(std::mem::take(&mut string).replace("_x000D_", "")),
            _ => {}
        }
        Ok(())
    })?;
    Ok(strings)
}

fn read_formats(archive: &Archive) -> Result<Formats> {
    let mut formats = Formats::default();
    walk(&archive.named("xl/styles.xml")?, &["cellStyleXfs", "dxfs"], &mut |node| {
        if let Node::Open(name, attributes) = node {
            let id = || attributes.get("numFmtId").parse().unwrap_or(0);
            match name {
                "numFmt" => formats.define(id(), &attributes.get("formatCode")),
                "xf" => formats.add_style(id()),
                _ => {}
            }
        }
        Ok(())
    })?;
    Ok(formats)
}

fn read_sheet(xml: &[u8], strings: &[String], formats: &Formats, text: &mut Text) -> Result {
    let (mut kind, mut style, mut value, mut is_value) = (String::new(), 0, String::new(), false);
    walk(xml, &["rPh", "extLst"], &mut |node| {
        match node {
            Node::Open("c", cell) => {
                (kind, style) = (cell.get("t"), cell.get("s").parse().unwrap_or(0));
                value.clear();
            }
            Node::Open("v" | "t", _) => is_value = true,
            Node::Close("v" | "t") => is_value = false,
            Node::Text(piece) if is_value => value.push_str(piece),
            Node::Close("c") => {
                match (&*kind, value.trim().parse::<f64>()) {
                    ("s", Ok(at)) => text.push(strings.get(at as usize).map_or("", |it| it))?,
                    ("b", Ok(flag)) => text.push(if flag == 0.0 { "FALSE" } else { "TRUE" })?,
                    ("" | "n", Ok(number)) => text.push(&formats.show(number, style))?,
                    _ => text.push(&value)?,
                }
                text.gap(Gap::Cell);
            }
            Node::Close("row") => text.gap(Gap::Line),
            _ => {}
        }
        Ok(())
    })
}

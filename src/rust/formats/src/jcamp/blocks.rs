//! Lines to records, and records to blocks.

use super::{damaged, Parsed};

/// `##LABEL= value`, and the lines up to the next label.
pub struct Record<'a> {
    /// In capitals and without the spaces, dashes, slashes and underscores that the format ignores.
    pub label: String,
    pub value: &'a str,
    pub line: usize,
    pub body: Vec<(usize, &'a str)>,
}

impl Record<'_> {
    pub fn is_table(&self) -> bool {
        self.label == "XYDATA" || self.label == "XYPOINTS"
    }
}

#[derive(Default)]
pub struct Records<'a> {
    pub records: Vec<Record<'a>>,
    n_inner_blocks: usize,
    has_table: bool,
    has_title: bool,
}

impl<'a> Records<'a> {
    pub fn find(&self, label: &str) -> Option<&Record<'a>> {
        self.records.iter().find(|record| record.label == label)
    }

    pub fn text(&self, label: &str) -> String {
        let Some(record) = self.find(label) else {
            return String::new();
        };
        let mut lines = vec![record.value];
        lines.extend(record.body.iter().map(|(_, line)| line));
        lines.join(" ").trim().to_owned()
    }

    /// `None` if the record is absent or empty.
    pub fn number(&self, label: &str) -> Parsed<Option<f64>> {
        let Some(record) = self.find(label) else {
            return Ok(None);
        };
        let text = self.text(label).replace(',', ".");
        // Some writers pad an exponent with a space, and some add the unit.
        let number = (text.replace(' ', "").parse::<f64>().ok()).or_else(|| {
            text.split_once(' ')
                .filter(|(_, unit)| unit.starts_with(char::is_alphabetic))?
                .0
                .parse()
                .ok()
        });
        match number {
            Some(number) if number.is_finite() => Ok(Some(number)),
            _ if text.is_empty() => Ok(None),
            _ => Err(damaged(record.line, format!("{label} is not a number"))),
        }
    }

    fn push(&mut self, record: Record<'a>) {
        self.has_table |= record.is_table();
        self.has_title |= record.label == "TITLE";
        self.records.push(record);
    }
}

/// Every block, when it closes: so a block that links others follows them.
pub fn split(text: &str) -> Parsed<Vec<Records<'_>>> {
    let (mut open, mut closed) = (Vec::<Records>::new(), Vec::new());
    let mut line = 0;
    for content in text.lines() {
        line += 1;
        let content = content.split("$$").next().unwrap_or("").trim();
        let Some(record) = start_record(content, line) else {
            let record = open.last_mut().and_then(|block| block.records.last_mut());
            if let Some(record) = record.filter(|_| !content.is_empty()) {
                record.body.push((line, content));
            }
            continue;
        };
        if record.label == "END" {
            if let Some(block) = open.pop() {
                check_links(&block, line)?;
                if let Some(outer) = open.last_mut() {
                    outer.n_inner_blocks += 1;
                }
                closed.push(block);
            }
            continue;
        }
        let is_title = record.label == "TITLE";
        if is_title && open.last().is_some_and(|block| block.has_table) {
            return Err(damaged(
                line,
                "a block starts before ##END= has closed the last one",
            ));
        }
        match open.last_mut() {
            Some(block) if !is_title || !block.has_title => block.push(record),
            // Writers add private records after the last block.
            None if !closed.is_empty() && is_remark(&record.label) => {}
            _ => {
                let mut block = Records::default();
                block.push(record);
                open.push(block);
            }
        }
    }
    if !open.is_empty() {
        return Err(damaged(
            line,
            "the file stops without ##END=, so it may be cut short",
        ));
    }
    Ok(closed)
}

fn is_remark(label: &str) -> bool {
    label.is_empty() || label.starts_with('$')
}

fn start_record(content: &str, line: usize) -> Option<Record<'_>> {
    let content = content.strip_prefix("##")?;
    let (label, value) = content.split_once('=').unwrap_or((content, ""));
    Some(Record {
        label: label
            .replace([' ', '\t', '-', '/', '_'], "")
            .to_ascii_uppercase(),
        value: value.trim(),
        line,
        body: Vec::new(),
    })
}

fn check_links(block: &Records, line: usize) -> Parsed<()> {
    let found = block.n_inner_blocks;
    match block.number("BLOCKS")? {
        // Some writers count the linking block too.
        Some(declared) if !block.has_table && declared > found as f64 + 1.0 => Err(damaged(
            line,
            format!("the file ends after {found} blocks, but BLOCKS is {declared}"),
        )),
        _ => Ok(()),
    }
}

//! XML as map tools write it, which is not always as the standard wants.

use roxmltree::{Document, Node};

use super::Source;
use crate::error::{Error, Result};

const MAX_UNDECLARED_PREFIXES: usize = 8;
/// Real files nest a tenth as deeply, and the parser recurses.
const MAX_DEPTH: usize = 200;

/// Hands the root element to `read`. The nodes' ranges are places in the source's text.
pub fn read<T>(source: &mut Source, read: impl FnOnce(&mut Source, Node) -> Result<T>) -> Result<T> {
    if depth(&source.text) > MAX_DEPTH {
        return Err(source.error(format!("its elements nest deeper than the limit of {MAX_DEPTH}")));
    }
    let mut declared = 0;
    loop {
        let text = without_declaration(&source.text);
        match Document::parse(&text) {
            Ok(document) => return read(source, document.root_element()),
            // ArcGIS uses `xsi:` without declaring it, and Google Earth does not mind.
            Err(roxmltree::Error::UnknownNamespace(prefix, _)) if declared < MAX_UNDECLARED_PREFIXES => {
                let at = end_of_root_name(&source.text).unwrap_or(source.text.len());
                source.text.insert_str(at, &format!(" xmlns:{prefix}=\"{prefix}\""));
                declared += 1;
            }
            Err(error) => return Err(syntax_error(source, &error)),
        }
    }
}

/// XML allows nothing before its declaration, but editors leave blank lines there.
fn without_declaration(text: &str) -> String {
    let end = text.find("?>").filter(|_| text.trim_start().starts_with("<?xml ")).map_or(0, |at| at + "?>".len());
    let blanks = text[..end].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' });
    blanks.chain(text[end..].chars()).collect()
}

/// Where each start or end tag begins, and its text between the angle brackets.
fn tags(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        loop {
            let start = at + text[at..].find('<')? + 1;
            let rest = &text[start..];
            let others = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>"), ("!", ">")];
            if let Some((opening, closing)) = others.into_iter().find(|(opening, _)| rest.starts_with(opening)) {
                at = start + opening.len() + rest[opening.len()..].find(closing)?;
                continue;
            }
            let mut quote = None;
            let length = rest.find(|c| {
                match quote {
                    Some(open) if open == c => quote = None,
                    None if c == '"' || c == '\'' => quote = Some(c),
                    _ => {}
                }
                quote.is_none() && c == '>'
            })?;
            at = start + length;
            return Some((start, &rest[..length]));
        }
    })
}

fn depth(text: &str) -> usize {
    let levels = tags(text).scan(0_usize, |level, (_, tag)| {
        *level = if tag.starts_with('/') { level.saturating_sub(1) } else { *level + usize::from(!tag.ends_with('/')) };
        Some(*level)
    });
    levels.max().unwrap_or(0)
}

fn end_of_root_name(text: &str) -> Option<usize> {
    let (start, tag) = tags(text).next()?;
    Some(start + tag.find(|c: char| c.is_whitespace() || c == '/').unwrap_or(tag.len()))
}

fn syntax_error(source: &Source, error: &roxmltree::Error) -> Error {
    let lines = source.text.split_inclusive('\n').take(error.pos().row.saturating_sub(1) as usize);
    let line = lines.map(str::len).sum::<usize>();
    let column: usize =
        source.text[line..].chars().take(error.pos().col.saturating_sub(1) as usize).map(char::len_utf8).sum();
    source.error_at(line + column..line + column + 1, format_args!("not valid XML: {error}"))
}

/// The formats have had several namespaces, so only local names count.
pub fn named<'a, 'i>(parent: Node<'a, 'i>, name: &'static str) -> impl Iterator<Item = Node<'a, 'i>> {
    parent.descendants().filter(move |node| node.tag_name().name() == name)
}

pub fn child<'a, 'i>(parent: Node<'a, 'i>, name: &str) -> Option<Node<'a, 'i>> {
    parent.children().find(|node| node.tag_name().name() == name)
}

/// An element's own text, across any comments in it.
pub fn text(element: Option<Node>) -> String {
    let pieces = element.iter().flat_map(Node::children).filter(Node::is_text).filter_map(|node| node.text());
    pieces.collect::<String>().trim().into()
}

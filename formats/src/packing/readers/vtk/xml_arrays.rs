//! The numbers of an array in an XML file of VTK: as text, in base64 or raw, in place or appended, and compressed or not.

use std::io::Read;

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::read::ZlibDecoder;
use roxmltree::Node;

use super::damaged;
use crate::error::{Error, Result};
use crate::place::MOST_BODIES;

/// A tensor for each of the most bodies.
const MOST_VALUES: usize = 9 * MOST_BODIES;

pub struct Encoding<'a> {
    is_big_endian: bool,
    /// Of each of the numbers that give an array's size.
    header_bytes: usize,
    is_compressed: bool,
    appended: &'a [u8],
    is_appended_raw: bool,
}

impl<'a> Encoding<'a> {
    pub fn of(root: Node, appended: &'a [u8]) -> Result<Self> {
        let is_binary = |node: Node| matches!(node.attribute("format"), Some("binary" | "appended"));
        let compressor =
            root.attribute("compressor").filter(|name| !name.is_empty() && root.descendants().any(is_binary));
        if let Some(name) = compressor.filter(|&name| name != "vtkZLibDataCompressor") {
            return Err(Error::malformed(format!("its arrays are compressed by `{name:.40}`"))
                .help("save it with ZLib, or without compression"));
        }
        Ok(Self {
            is_big_endian: root.attribute("byte_order") == Some("BigEndian"),
            header_bytes: if root.attribute("header_type") == Some("UInt64") { 8 } else { 4 },
            is_compressed: compressor.is_some(),
            appended,
            is_appended_raw: root.children().any(|child| child.attribute("encoding") == Some("raw")),
        })
    }

    /// The array must have `count` of them.
    pub fn numbers(&self, array: Node, count: usize) -> Result<Vec<f64>> {
        let name = array.attribute("Name").unwrap_or("Points");
        if count > MOST_VALUES {
            return Err(Error::too_large(format!(
                "the array `{name:.40}` has more than the limit of {MOST_VALUES} values"
            ))
            .help("take a smaller sample"));
        }
        let text: String = array.children().filter(Node::is_text).filter_map(|child| child.text()).collect();
        let numbers = match array.attribute("format") {
            Some("binary") => {
                let text: Vec<u8> = text.bytes().filter(|byte| !byte.is_ascii_whitespace()).collect();
                self.binary_numbers(Stream::new(&text, false), array, count)
            }
            Some("appended") => (array.attribute("offset").and_then(|offset| offset.trim().parse().ok()))
                .and_then(|offset: usize| self.appended.get(offset..))
                .and_then(|bytes| self.binary_numbers(Stream::new(bytes, self.is_appended_raw), array, count)),
            _ => text.split_whitespace().map(|word| word.parse().ok()).collect(),
        };
        let fault = || damaged(format!("the array `{name:.40}` does not hold {count} numbers"));
        numbers.filter(|numbers| numbers.len() == count).ok_or_else(fault)
    }

    fn binary_numbers(&self, mut stream: Stream, array: Node, count: usize) -> Option<Vec<f64>> {
        let kind = array.attribute("type")?;
        let (family, bits) = kind.split_at(kind.find(|c: char| c.is_ascii_digit())?);
        let bits = bits.parse().ok().filter(|bits| [8, 16, 32, 64].contains(bits))?;
        let number = |bytes: &[u8]| match (family, bits, self.unsigned(bytes)) {
            ("Float", 32, value) => f64::from(f32::from_bits(value as u32)),
            ("Float", _, value) => f64::from_bits(value),
            ("Int", _, value) => ((value << (64 - bits)) as i64 >> (64 - bits)) as f64,
            (_, _, value) => value as f64,
        };
        Some(self.content(&mut stream, count * bits / 8)?.chunks_exact(bits / 8).map(number).collect())
    }

    /// Its size comes first. If it is compressed: the count of its blocks, two sizes, and that of each block as stored.
    fn content(&self, stream: &mut Stream, length: usize) -> Option<Vec<u8>> {
        let mut size = || usize::try_from(self.unsigned(&stream.take(self.header_bytes)?)).ok();
        let first = size()?;
        if !self.is_compressed {
            return stream.take(length);
        }
        let sizes: Vec<usize> = (0..first.checked_add(2)?).map(|_| size()).collect::<Option<_>>()?;
        let mut content = Vec::new();
        for &stored in &sizes[2..] {
            let room = (length - content.len()) as u64;
            ZlibDecoder::new(&stream.take(stored)?[..]).take(room).read_to_end(&mut content).ok()?;
        }
        Some(content)
    }

    fn unsigned(&self, bytes: &[u8]) -> u64 {
        let append = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        if self.is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
    }
}

/// Bytes that are raw or in base64. Writers differ in whether they pad the base64 between the sizes and the content.
struct Stream<'a> {
    stored: &'a [u8],
    is_raw: bool,
    decoded: Vec<u8>,
}

impl<'a> Stream<'a> {
    fn new(stored: &'a [u8], is_raw: bool) -> Self {
        Self { stored, is_raw, decoded: Vec::new() }
    }

    fn take(&mut self, count: usize) -> Option<Vec<u8>> {
        if self.is_raw {
            return self.stored.split_off(..count).map(<[u8]>::to_vec);
        }
        while self.decoded.len() < count {
            BASE64_STANDARD.decode_vec(self.stored.split_off(..4)?, &mut self.decoded).ok()?;
        }
        Some(self.decoded.drain(..count).collect())
    }
}

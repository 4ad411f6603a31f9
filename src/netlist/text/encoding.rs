//! Detects a file's encoding and line ends, and writes text back in them.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{BIG5, EUC_KR, Encoding, GBK, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::netlist::Diagnostic;

/// How a file stores its text. The default is UTF-8 with `\n`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TextFormat {
    encoding: &'static Encoding,
    byte_order_mark: bool,
    /// The line ending. If the file mixes several, the commonest.
    line_end: &'static str,
    /// Some bytes were not valid in the encoding, and were decoded as U+FFFD.
    has_invalid_bytes: bool,
}

impl Default for TextFormat {
    fn default() -> Self {
        Self { encoding: UTF_8, byte_order_mark: false, line_end: "\n", has_invalid_bytes: false }
    }
}

impl TextFormat {
    /// The bytes to save for `text`. It is an error if any character or original byte would be lost.
    pub fn encode(&self, text: &str) -> Result<Vec<u8>, Diagnostic> {
        let name = self.encoding.name();
        if self.has_invalid_bytes && text.contains(char::REPLACEMENT_CHARACTER) {
            return Err(Diagnostic::error(format!(
                "the file has bytes that are not {name}, and saving would lose them"
            ))
            .hint("delete or retype each \u{fffd}"));
        }
        let mark = if self.byte_order_mark { "\u{feff}" } else { "" };
        let text = mark.to_owned() + &text.replace('\n', self.line_end);
        if self.encoding == UTF_16LE || self.encoding == UTF_16BE {
            let bytes = if self.encoding == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
            return Ok(text.encode_utf16().flat_map(bytes).collect());
        }
        let unmappable = |c: &char| !c.is_ascii() && self.encoding.encode(c.encode_utf8(&mut [0; 4])).2;
        match text.chars().find(unmappable) {
            Some(c) => Err(Diagnostic::error(format!("`{c}` cannot be saved in this file's encoding, {name}"))
                .hint("remove it, or convert the file to UTF-8")),
            None => Ok(self.encoding.encode(&text).0.into_owned()),
        }
    }
}

/// The text with `\n` line ends, and the format to save it in.
pub fn decode(bytes: &[u8]) -> (String, TextFormat) {
    decode_owned(bytes.to_vec())
}

/// Like [`decode`], but UTF-8 with `\n` line ends reuses the buffer.
pub fn decode_owned(bytes: Vec<u8>) -> (String, TextFormat) {
    let decode_as = |encoding: &'static Encoding, bytes: &[u8], mark: usize| {
        let (text, has_invalid_bytes) = encoding.decode_without_bom_handling(&bytes[mark..]);
        (
            text.into_owned(),
            TextFormat { encoding, byte_order_mark: mark > 0, has_invalid_bytes, ..TextFormat::default() },
        )
    };
    let (text, format) = match Encoding::for_bom(&bytes).or_else(|| Some((unmarked_utf16(&bytes)?, 0))) {
        Some((encoding, mark)) => decode_as(encoding, &bytes, mark),
        None => match String::from_utf8(bytes) {
            Ok(text) => (text, TextFormat::default()),
            Err(invalid) => decode_as(code_page(invalid.as_bytes()), invalid.as_bytes(), 0),
        },
    };
    let line_end = commonest_line_end(&text);
    (unify_line_ends(text), TextFormat { line_end, ..format })
}

/// Detects UTF-16 without a byte-order mark. A netlist is mostly ASCII, so every other byte is then mostly zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(4096)];
    let zeros = |first: usize| sample.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    (even.max(odd) > sample.len() / 8 && even.max(odd) > 4 * even.min(odd)).then_some(if odd > even {
        UTF_16LE
    } else {
        UTF_16BE
    })
}

/// Chooses a legacy code page for bytes that are not UTF-8.
///
/// The statistical detector's guess holds, unless it finds no micro sign after a digit (`10µ`) and another code page
/// does. The choice must encode back to the same bytes, so that saving loses nothing. Windows-1252 always does, and is
/// the last resort.
fn code_page(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    let guess = detector.guess(None, Utf8Detection::Deny);
    // The number of micro signs after digits, or none if the encoding does not round-trip.
    let micro_signs = |encoding: &'static Encoding| {
        let (text, has_invalid_bytes) = encoding.decode_without_bom_handling(bytes);
        let is_scale = |&(at, sign): &(usize, &str)| {
            text[..at].ends_with(|c: char| c.is_ascii_digit())
                && text.as_bytes().get(at + sign.len()).is_none_or(u8::is_ascii)
        };
        (!has_invalid_bytes && *encoding.encode(&text).0 == *bytes)
            .then(|| text.match_indices(['µ', 'μ']).filter(is_scale).count())
    };
    let own = micro_signs(guess);
    let better =
        [WINDOWS_1252, GBK, EUC_KR, SHIFT_JIS, BIG5].into_iter().find(|&other| micro_signs(other) > own.max(Some(0)));
    match own {
        Some(0) => better.unwrap_or(guess),
        Some(_) => guess,
        None => better.unwrap_or(WINDOWS_1252),
    }
}

fn commonest_line_end(text: &str) -> &'static str {
    if !text.contains('\r') {
        return "\n";
    }
    let both = text.matches("\r\n").count();
    let alone = |end: char| text.matches(end).count() - both;
    let counts = [(alone('\r'), "\r"), (alone('\n'), "\n"), (both, "\r\n")];
    counts.into_iter().max_by_key(|(count, _)| *count).map_or("\n", |(_, end)| end)
}

pub fn unify_line_ends(text: String) -> String {
    if !text.contains('\r') {
        return text;
    }
    let text = text.replace("\r\n", "\n");
    if text.contains('\r') { text.replace('\r', "\n") } else { text }
}

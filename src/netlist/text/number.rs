//! SPICE numbers: `1.5e-3`, `10Meg`, `4k7`, `100µF`.

use nom::branch::alt;
use nom::bytes::complete::take_while;
use nom::character::complete::{char, digit0, digit1, one_of};
use nom::combinator::opt;
use nom::sequence::preceded;
use nom::{IResult, Parser};
use smallvec::SmallVec;

/// The scale suffixes and their powers of ten. There is no atto, since `5A` means amperes. `r` only marks the decimal
/// point of `4r7`.
const SCALES: [(&str, i32); 12] = [
    ("meg", 6),
    ("t", 12),
    ("g", 9),
    ("k", 3),
    ("r", 0),
    ("m", -3),
    ("u", -6),
    ("µ", -6),
    ("μ", -6),
    ("n", -9),
    ("p", -12),
    ("f", -15),
];

const METRES_PER_MIL: f64 = 25.4e-6;

/// Runs a parser and returns the text that it consumed.
///
/// This replaces nom's `recognize`, which subtracts pointers. When a match runs to the end of a `str`, nom's empty
/// remainder need not point at that end, and `recognize` then loses part of the match.
pub fn matched<'a, P: Parser<&'a str>>(mut parser: P) -> impl FnMut(&'a str) -> IResult<&'a str, &'a str, P::Error> {
    move |input| {
        let (taken, rest) = input.split_at(input.len() - parser.parse(input)?.0.len());
        Ok((rest, taken))
    }
}

/// Parses an unsigned, lower-case number with its scale suffix and any unit after that.
pub fn number(input: &str) -> IResult<&str, f64> {
    let mantissa = alt((matched((digit1, opt((char('.'), digit0)))), matched((char('.'), digit1))));
    let exponent = preceded(one_of("ed"), matched((opt(one_of("+-")), digit1)));
    let (suffix, (mantissa, exponent)) = (mantissa, opt(exponent)).parse(input)?;

    let scaled = SCALES.iter().find_map(|&(prefix, power)| Some((suffix.strip_prefix(prefix)?, power)));
    let (rest, power) = scaled.unwrap_or((suffix, 0));
    // In `4k7` the scale stands in for the decimal point.
    let infix = scaled.is_some() && exponent.is_none() && !mantissa.contains('.');
    let (rest, decimals) = if infix { digit0(rest)? } else { (rest, "") };
    let (rest, _unit) = take_while(|c: char| c.is_ascii_alphabetic() || "ω°".contains(c)).parse(rest)?;
    let (power, factor) = match &suffix[..suffix.len() - rest.len()] {
        "x" => (6, 1.0),
        letters if letters.starts_with("mil") && !letters.starts_with("milli") => (0, METRES_PER_MIL),
        _ => (power, 1.0),
    };

    // The scale goes into the exponent of the text, so that the value is rounded only once and `4.7k` is exactly 4700.
    let overflow = |text: &str| if text.starts_with('-') { -9999 } else { 9999 };
    let written = exponent.map_or(0, |text| text.parse::<i16>().unwrap_or_else(|_| overflow(text)));
    let power = (power + i32::from(written)).clamp(-9999, 9999);
    let mut digits = SmallVec::<[u8; 32]>::from_slice(mantissa.as_bytes());
    if !decimals.is_empty() {
        digits.push(b'.');
        digits.extend_from_slice(decimals.as_bytes());
    }
    digits.extend_from_slice(if power < 0 { b"e-" } else { b"e+" });
    digits.extend([1000, 100, 10, 1].map(|place| b'0' + (power.abs() / place % 10) as u8));
    Ok((rest, fast_float2::parse(&digits).unwrap_or(f64::NAN) * factor))
}

/// The value of `text` if all of it is one finite number. It may have a sign, and be in any letter case.
pub fn parse_number(text: &str) -> Option<f64> {
    let value = match fast_float2::parse::<f64, _>(text) {
        Ok(plain) => plain,
        Err(_) if text.bytes().all(|byte| byte.is_ascii_graphic() && !byte.is_ascii_uppercase()) => signed(text)?,
        Err(_) => signed(&text.trim().to_lowercase().replace(['−', '–'], "-"))?,
    };
    value.is_finite().then_some(value)
}

fn signed(text: &str) -> Option<f64> {
    let (rest, (sign, value)) = (opt(one_of("+-")), number).parse(text).ok()?;
    rest.is_empty().then_some(if sign == Some('-') { -value } else { value })
}

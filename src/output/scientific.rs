//! Numbers in C's `%e` form, whose fixed width lines up in columns.

use std::fmt::{self, Write};

/// `-1.250e-03`: a value and its number of decimals. Takes a width and an alignment like a string.
#[derive(Clone, Copy, Debug)]
pub struct Scientific(pub f64, pub usize);

/// A stack buffer with room for 17 digits, which saves an allocation for each of millions of numbers.
#[derive(Default)]
struct DigitBuffer {
    bytes: [u8; 32],
    length: usize,
}

impl Write for DigitBuffer {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let end = self.length + text.len();
        self.bytes.get_mut(self.length..end).ok_or(fmt::Error)?.copy_from_slice(text.as_bytes());
        self.length = end;
        Ok(())
    }
}

impl fmt::Display for Scientific {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut digits = DigitBuffer::default();
        // Adding zero turns -0 into 0.
        write!(digits, "{:.*e}", self.1, self.0 + 0.0)?;
        let written = digits.bytes;
        if let Some(e) = written[..digits.length].iter().rposition(|&byte| byte == b'e') {
            let exponent = str::from_utf8(&written[e + 1..digits.length]).map_err(|_| fmt::Error)?;
            let (sign, exponent) = exponent.strip_prefix('-').map_or(("+", exponent), |rest| ("-", rest));
            digits.length = e + 1;
            for part in [sign, if exponent.len() < 2 { "0" } else { "" }, exponent] {
                digits.write_str(part)?;
            }
        }
        out.pad(str::from_utf8(&digits.bytes[..digits.length]).map_err(|_| fmt::Error)?)
    }
}

#[cfg(test)]
mod tests {
    use super::Scientific;

    #[test]
    fn exponents_have_a_sign_and_two_digits() {
        let values = [1.0, -0.00125, 9.9996e9, 1e-300, -0.0, f64::NEG_INFINITY, f64::NAN];
        let want = ["1.000e+00", "-1.250e-03", "1.000e+10", "1.000e-300", "0.000e+00", "-inf", "NaN"];
        assert_eq!(values.map(|value| Scientific(value, 3).to_string()), want);
        assert_eq!(format!("{:>9}", Scientific(2.0, 1)), "  2.0e+00");
    }
}

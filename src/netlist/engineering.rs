//! Numbers written with engineering prefixes.

const PREFIXES: [&str; 10] = ["f", "p", "n", "u", "m", "", "k", "M", "G", "T"];

/// The mantissa, rounded to `digits` significant digits, and its prefix. None outside 1f to 999T.
fn split(value: f64, digits: usize) -> Option<(String, &'static str)> {
    let scientific = format!("{:.*e}", digits.max(1) - 1, value);
    let exponent: i32 = scientific.split_once('e')?.1.parse().ok()?;
    let prefix = PREFIXES.get(usize::try_from(exponent.div_euclid(3) + 5).ok()?)?;
    let mantissa = scientific.parse::<f64>().ok()? / 1000f64.powi(exponent.div_euclid(3));
    let decimals = digits.saturating_sub(1 + exponent.rem_euclid(3) as usize);
    Some((format!("{:.decimals$}", mantissa + 0.0), prefix))
}

/// Formats a value for display, with `digits` significant digits: `85.32 mV`, or `85.32m` with no unit.
pub fn engineering(value: f64, digits: usize, unit: &str) -> String {
    let gap = if unit.is_empty() { "" } else { " " };
    match split(value, digits) {
        _ if value == 0.0 => format!("0{gap}{unit}"),
        Some((mantissa, prefix)) => format!("{mantissa}{gap}{prefix}{unit}"),
        None => format!("{:.*e}{gap}{unit}", digits.clamp(1, 3) - 1, value),
    }
}

/// Formats a value as a netlist spells it, without trailing zeros: `4.7k`, `2Meg`.
pub fn spice_number(value: f64, digits: usize) -> String {
    let Some((mantissa, prefix)) = split(value, digits) else {
        return format!("{:.*e}", digits.max(1) - 1, value);
    };
    let mantissa =
        if mantissa.contains('.') { mantissa.trim_end_matches('0').trim_end_matches('.') } else { &mantissa };
    format!("{mantissa}{}", if prefix == "M" { "Meg" } else { prefix })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_can_carry_into_the_next_prefix() {
        assert_eq!(engineering(0.085323, 4, "V"), "85.32 mV");
        assert_eq!(engineering(-999.96, 4, ""), "-1.000k");
        assert_eq!(engineering(1.5e-20, 4, "A"), "1.50e-20 A");
        assert_eq!(engineering(f64::NAN, 4, ""), "NaN");
        assert_eq!([2e6, 4700.0, 100.0, 0.0].map(|value| spice_number(value, 6)), ["2Meg", "4.7k", "100", "0"]);
    }
}

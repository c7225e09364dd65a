//! `-Op`: the flags, width and precision of printf's `%f`.

#[derive(Clone, Copy, Default)]
pub struct FloatFormat {
    positive_sign: &'static str,
    is_left_aligned: bool,
    has_leading_zeros: bool,
    keeps_point: bool,
    width: u8,
    precision: Option<u8>,
}

impl FloatFormat {
    pub const FORM: &str = "-Op takes printf's flags, width and precision, such as .2 or +012.3";

    pub fn parse(text: &str) -> Option<Self> {
        let numbers = text.trim_start_matches(['+', '-', ' ', '#', '0']);
        let flags = &text[..text.len() - numbers.len()];
        let number = |digits: &str| if digits.is_empty() { Some(0) } else { digits.parse().ok() };
        let (width, precision) = match numbers.split_once('.') {
            Some((width, precision)) => (width, Some(number(precision)?)),
            None => (numbers, None),
        };
        Some(Self {
            positive_sign: ["+", " "].into_iter().find(|it| flags.contains(it)).unwrap_or(""),
            is_left_aligned: flags.contains('-'),
            has_leading_zeros: flags.contains('0'),
            keeps_point: flags.contains('#'),
            width: number(width)?,
            precision,
        })
    }

    pub fn show(self, number: f64) -> String {
        let (width, precision) = (usize::from(self.width), self.precision.map_or(6, usize::from));
        let sign = if number.is_sign_negative() { "-" } else { self.positive_sign };
        let point = if self.keeps_point && precision == 0 && number.is_finite() { "." } else { "" };
        let digits = format!("{:.precision$}{point}", number.abs()).to_lowercase();
        if self.is_left_aligned {
            format!("{:<width$}", format!("{sign}{digits}"))
        } else if self.has_leading_zeros && number.is_finite() {
            format!("{sign}{digits:0>0$}", width.saturating_sub(sign.len()))
        } else {
            format!("{:>width$}", format!("{sign}{digits}"))
        }
    }
}

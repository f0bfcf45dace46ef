//! Values that several options take.

/// Why an option's value is refused. Clap names the option and the value before it.
#[derive(Debug, thiserror::Error)]
pub(super) enum ValueError {
    /// The form that the value must have.
    #[error("write {0}")]
    Form(&'static str),
    #[error("write {count} numbers, separated by commas")]
    Numbers { count: usize },
    #[error("it must be from {least_mm} to {most_mm} mm")]
    Length { least_mm: f64, most_mm: f64 },
}

/// Lengths, separated by commas.
pub(super) fn number_list(text: &str) -> Option<Vec<f64>> {
    text.split(',').map(|word| word.trim().parse().ok().filter(|number: &f64| number.abs() <= 1e4)).collect()
}

pub(super) fn numbers<const N: usize>(text: &str) -> Result<[f64; N], ValueError> {
    number_list(text).and_then(|list| list.try_into().ok()).ok_or(ValueError::Numbers { count: N })
}

pub(super) fn of_tool<const N: usize>(text: &str) -> Result<(u32, [f64; N]), ValueError> {
    let form = || ValueError::Form("a tool's number, then = and its values");
    let (tool, values) = text.split_once('=').ok_or_else(form)?;
    let tool = tool.trim().trim_start_matches(['T', 't']).parse().map_err(|_| form())?;
    Ok((tool, numbers(values)?))
}

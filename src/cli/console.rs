//! Results go to standard output; progress, warnings and errors go to standard error.

use std::io::{self, Write};
use std::time::Duration;

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::Value;

#[derive(Clone, Copy, Default, clap::Args)]
#[command(next_help_heading = "Reporting")]
pub struct Console {
    /// Print the result, or the error, as one line of JSON
    #[arg(long, global = true)]
    json: bool,
    /// Show no progress and no warnings
    #[arg(long, short, global = true)]
    quiet: bool,
    /// Set while a file goes to standard output, which then carries nothing else.
    #[arg(skip)]
    is_stdout_taken: bool,
}

impl Console {
    pub fn beside_stdout(self, is_stdout_taken: bool) -> Self {
        Self { is_stdout_taken, ..self }
    }

    /// Prints a result in the form that was asked for.
    pub fn print(self, lines: &[String], json: &Value) -> Result<()> {
        let text: String = match self.json {
            true => format!("{json}\n"),
            false => lines.iter().map(|line| printable(line) + "\n").collect(),
        };
        let mut out: Box<dyn Write> =
            if self.is_stdout_taken { Box::new(io::stderr()) } else { Box::new(io::stdout()) };
        unless_reader_left(out.write_all(text.as_bytes())).context("cannot print the result")
    }

    /// Progress that is worth keeping, and is shown off a terminal too.
    pub fn note(self, message: &str) {
        if !self.quiet && !self.json {
            let _ = writeln!(io::stderr(), "{}", printable(message));
        }
    }

    pub fn warn(self, message: &str) {
        if !self.quiet {
            tell("warning", message);
        }
    }

    pub fn warn_of(self, code: &str, message: &str) {
        self.warn(&format!("{message} [{code}]"));
    }

    pub fn fail(self, message: &str, json: &Value) {
        tell("error", message);
        // There is nowhere left to report a failure to print.
        let _ = self.print(&[], json);
    }

    /// Drawn only on a terminal, and wiped when dropped. Without a length it is a spinner.
    pub fn progress(self, what: &'static str, length: Option<u64>) -> ProgressBar {
        if self.quiet {
            return ProgressBar::hidden();
        }
        let (bar, template) = match length {
            Some(length) => {
                (ProgressBar::new(length), "{prefix:9} {bar:30.cyan/blue} {percent:>3}% {elapsed:>3} {wide_msg}")
            }
            None => (ProgressBar::new_spinner(), "{prefix:9} {spinner} {elapsed:>3} {wide_msg}"),
        };
        let style = ProgressStyle::with_template(template).expect("the templates are fixed");
        let bar = bar.with_style(style).with_prefix(what).with_finish(ProgressFinish::AndClear);
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        bar
    }
}

/// A reader such as `head` may leave as soon as it has seen enough.
pub fn unless_reader_left(outcome: io::Result<()>) -> io::Result<()> {
    outcome.or_else(|error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
}

/// Lines whose columns are aligned.
pub fn table<const N: usize>(heads: [&str; N], rows: impl Iterator<Item = [String; N]>) -> Vec<String> {
    let rows: Vec<_> = std::iter::once(heads.map(String::from)).chain(rows).collect();
    let widths: [usize; N] = std::array::from_fn(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
    let line =
        |row: &[String; N]| row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect::<String>();
    rows.iter().map(|row| line(row).trim_end().to_owned()).collect()
}

/// Such as "1 robot" and "2 robots".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A time on the wire, in the form of RFC 3339.
pub fn moment(time: Option<prost_types::Timestamp>) -> Option<String> {
    time.map(|time| prost_types::Timestamp { nanos: 0, ..time }.to_string())
}

fn tell(level: &str, message: &str) {
    let _ = writeln!(io::stderr(), "{level}: {}", printable(message));
}

/// Text from files and servers must not steer the terminal.
fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.into() }).collect()
}

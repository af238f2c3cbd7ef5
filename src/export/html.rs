//! What the player's page and the report have in common.

use std::io::{self, Write};

use super::site;
use super::svg::escaped;
use crate::site::Description;

/// The page may load nothing, so it shows the same with no network.
pub fn write_head(title: &str, styles: &[&str], out: &mut impl Write) -> io::Result<()> {
    writeln!(
        out,
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{}</title>
<style>
{}</style>"#,
        escaped(title),
        styles.concat(),
    )
}

/// A `<span>` for each kind of mark that the site has.
pub fn key_entries(site: &Description) -> String {
    let entry = |(symbol, words): (String, String)| {
        format!(r#"<span><svg viewBox="-2 -2 18 18">{symbol}</svg>{}</span>"#, escaped(&words))
    };
    site::key(site).into_iter().map(entry).collect()
}

//! The results of experiments as one page that needs no other file.

use anyhow::Result;

use super::{Report, TITLES, cells};
use crate::plot;

const STYLE: &str = "
body { font: 16px/1.5 sans-serif; max-width: 900px; margin: 2em auto; padding: 0 1em; color: #222; background: white }
.table { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .25em .6em; border-bottom: 1px solid #ddd; text-align: right; white-space: nowrap }
tr > :first-child, tr > :last-child { text-align: left }
code { font-size: .85em }
figure { margin: 1.5em 0 }
svg { max-width: 100%; height: auto }
";

pub fn page(reports: &[Report], seed: u64) -> Result<String> {
    let sections: String = reports.iter().map(section).collect::<Result<_>>()?;
    let version = env!("CARGO_PKG_VERSION");
    Ok(format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>t16: measured and published figures</title>\n<style>{STYLE}</style>\n</head>\n\
         <body>\n<h1>Measured and published figures</h1>\n\
         <p>Measured by t16 {version} with seed {seed}. All times are guest time.</p>\n\
         {sections}</body>\n</html>\n"
    ))
}

fn section((experiment, findings): &Report) -> Result<String> {
    let mut html = element("h2", experiment.name);
    html += &element("p", &format!("{}. Source: {}.", experiment.summary, experiment.source));
    let titles: String =
        TITLES.iter().chain(&["command"]).map(|title| element("th", title)).collect();
    html += &format!("<div class=\"table\"><table>\n<tr>{titles}</tr>\n");
    for row in &findings.rows {
        let cells: String = cells(row).iter().map(|cell| element("td", cell)).collect();
        html += &format!("<tr>{cells}<td>{}</td></tr>\n", element("code", &row.command));
    }
    html += "</table></div>\n";
    html.extend(findings.notes.iter().map(|note| element("p", note)));
    for chart in &findings.charts {
        let (label, svg) = (escape(&chart.title), plot::chart(chart)?);
        html += &format!("<figure role=\"img\" aria-label=\"{label}\">{svg}</figure>\n");
    }
    Ok(format!("<section id=\"{}\">\n{html}</section>\n", escape(experiment.name)))
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escape(text))
}

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

//! The results of experiments as one page that needs no other file.

use anyhow::Result;
use t16_lab::experiments::Row;

use super::{Report, TITLES, cells};
use crate::plot;

/// A difference of more per cent than this is marked, and leads to its reason.
const NOTABLE: f64 = 10.0;

const STYLE: &str = "
body { font: 16px/1.5 sans-serif; max-width: 1100px; margin: 2em auto; padding: 0 1em; color: #222; background: white }
p, li { max-width: 52em }
section { border-top: 2px solid #222; margin-top: 3em }
.table { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-size: .9em; font-variant-numeric: tabular-nums }
th, td { padding: .25em .6em; border-bottom: 1px solid #ddd; text-align: right; vertical-align: top; white-space: nowrap }
tr > :first-child, tr > :last-child { text-align: left; white-space: normal }
section tr > :first-child, tr > :last-child { min-width: 16em }
td a { color: #0060a0 }
code { font-size: .85em; user-select: all }
figure { margin: 1.5em 0 }
svg { max-width: 100%; height: auto }
";

pub fn page(reports: &[Report], seed: u64) -> Result<String> {
    let sections: String = reports.iter().map(section).collect::<Result<_>>()?;
    let (version, contents) = (env!("CARGO_PKG_VERSION"), contents(reports));
    Ok(format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <link rel=\"icon\" href=\"data:,\">\n\
         <title>t16: measured and published figures</title>\n<style>{STYLE}</style>\n</head>\n\
         <body>\n<h1>Measured and published figures</h1>\n\
         <p>Measured by t16 {version} with seed {seed}. All times are guest time.</p>\n\
         <nav>{contents}</nav>\n{sections}</body>\n</html>\n"
    ))
}

fn is_near(row: &Row) -> bool {
    row.difference().map_or(row.published == Some(row.measured), |it| it.abs() <= NOTABLE)
}

fn contents(reports: &[Report]) -> String {
    let row = |(experiment, findings): &Report| {
        let (name, rows) = (escape(experiment.name), &findings.rows);
        let published = rows.iter().filter(|row| row.published.is_some()).count();
        let counts = [rows.len(), published, rows.iter().filter(|row| is_near(row)).count()];
        let (counts, summary) =
            (counts.map(|count| format!("<td>{count}</td>")), element("td", experiment.summary));
        format!("<td><a href=\"#{name}\">{name}</a></td>{}{summary}", counts.concat())
    };
    let titles = ["experiment", "figures", "published", &format!("within {NOTABLE}%"), "subject"];
    table(&titles, reports.iter().map(row))
}

fn section((experiment, findings): &Report) -> Result<String> {
    let (name, mut html) = (escape(experiment.name), element("h2", experiment.name));
    html += &element("p", &format!("{}. Source: {}.", experiment.summary, experiment.source));
    let (published, own): (Vec<&Row>, Vec<&Row>) =
        findings.rows.iter().partition(|row| row.published.is_some());
    let command = |row: &Row| format!("<td>{}</td>", element("code", &row.command));
    let compared = |row: &&Row| {
        let [rest @ .., difference] = cells(row).map(|cell| escape(&cell));
        let difference = if is_near(row) {
            difference
        } else {
            format!("<a href=\"#{name}-why\"><b>{difference}</b></a>")
        };
        format!("<td>{}</td><td>{difference}</td>{}", rest.join("</td><td>"), command(row))
    };
    html += &table(&[&TITLES[..], &["command"]].concat(), published.iter().map(compared));
    html +=
        &format!("<h3 id=\"{name}-why\">The method, and the reasons for the differences</h3>\n");
    html.extend(findings.notes.iter().map(|note| paragraph(note)));
    for chart in &findings.charts {
        let (label, svg) = (escape(&chart.title), plot::chart(chart)?);
        html += &format!("<figure role=\"img\" aria-label=\"{label}\">{svg}</figure>\n");
    }
    if !own.is_empty() {
        let alone = |row: &&Row| {
            let [figure, unit, _, measured, _] = cells(row).map(|cell| element("td", &cell));
            [figure, unit, measured, command(row)].concat()
        };
        html += &element("h3", "Figures that the paper does not give");
        html += &table(&["figure", "unit", "measured", "command"], own.iter().map(alone));
    }
    Ok(format!("<section id=\"{name}\">\n{html}</section>\n"))
}

fn table(titles: &[&str], rows: impl Iterator<Item = String>) -> String {
    let titles: String = titles.iter().map(|title| element("th", title)).collect();
    let rows: String = rows.map(|cells| format!("<tr>{cells}</tr>\n")).collect();
    format!("<div class=\"table\"><table>\n<tr>{titles}</tr>\n{rows}</table></div>\n")
}

/// What stands between backquotes is code.
fn paragraph(text: &str) -> String {
    let part = |(at, part)| if at % 2 == 1 { element("code", part) } else { escape(part) };
    format!("<p>{}</p>\n", text.split('`').enumerate().map(part).collect::<String>())
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escape(text))
}

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

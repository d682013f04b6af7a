//! Plots, as SVG.

mod curves;

use anyhow::Result;
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use t16_lab::Summary;
use t16_lab::experiments::{Chart, Series};
use t16_lab::measurement::{Bus, Measurement};

use crate::measure::table::{headline, rounded, time_unit};
pub use curves::{Curve, Curves, curves};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Frame<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

const WIDTH: u32 = 900;
const CHART_HEIGHT: u32 = 340;
/// Values that differ by more than this factor get a logarithmic scale.
const WIDE_SPREAD: f64 = 300.0;
const FONT: &str = "sans-serif";
/// Told apart by lightness too, for readers who do not see red and green.
const BLUE: RGBColor = RGBColor(0x00, 0x72, 0xB2);
const ORANGE: RGBColor = RGBColor(0xE6, 0x9F, 0x00);
const SKY: RGBColor = RGBColor(0x8E, 0xCD, 0xF2);
const GREY: RGBColor = RGBColor(0xE2, 0xE2, 0xE2);
const SERIES_COLOURS: [RGBColor; 4] = [SKY, BLUE, ORANGE, BLACK];

pub fn chart(chart: &Chart) -> Result<String> {
    picture(CHART_HEIGHT, |area| bars(area, chart))
}

/// Three panels: the use of each path, the response times, and the first packets. Two buses that are
/// compared share the first two, and have one each of the last.
pub fn measurement(run: &Measurement) -> Result<String> {
    let runs: Vec<&Measurement> = run.runs().collect();
    let titles_height = 20 + 30 * runs.len() as u32;
    let usage_height = 110 + 36 * runs.iter().map(|run| run.paths.len() as u32).sum::<u32>();
    let timeline_height = 120 + 16 * run.nodes.len() as u32;
    let height = titles_height + usage_height + CHART_HEIGHT + timeline_height * runs.len() as u32;
    picture(height, |area| {
        for (run, row) in runs.iter().zip(0..) {
            let title = printable(&headline(run));
            area.draw_text(&title, &(FONT, 24).into(), (20, 16 + 30 * row))?;
        }
        let (top, rest) = area.margin(titles_height, 0, 0, 0).split_vertically(usage_height);
        let (middle, bottom) = rest.split_vertically(CHART_HEIGHT);
        usage(&top, &runs)?;
        bars(&middle, &responses(&runs))?;
        let areas = bottom.split_evenly((runs.len(), 1));
        areas.iter().zip(&runs).try_for_each(|(area, run)| timeline(area, run, runs.len() > 1))
    })
}

/// A file's name may hold characters that XML forbids.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn picture(height: u32, draw: impl FnOnce(&Area) -> Result<()>) -> Result<String> {
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
        area.fill(&WHITE)?;
        draw(&area)?;
        area.present()?;
    }
    Ok(svg)
}

/// Draws a title and a key in a row of their own, where they hide nothing, and leaves the rest.
fn panel<'a>(area: &Area<'a>, title: &str, key: &[(&str, RGBColor)]) -> Result<Area<'a>> {
    area.draw_text(title, &(FONT, 19).into(), (20, 12))?;
    let style = TextStyle::from((FONT, 15)).pos(Pos::new(HPos::Left, VPos::Center));
    let mut x = WIDTH as i32 - 10;
    for (name, colour) in key.iter().rev() {
        x -= 34 + 7 * name.len() as i32;
        area.draw(&Rectangle::new([(x, 13), (x + 12, 25)], colour.filled()))?;
        area.draw_text(name, &style, (x + 17, 19))?;
    }
    Ok(area.margin(42, 8, 14, 30))
}

/// An axis with names has one at each whole number. The grid lines run across, or else upward.
fn axes<'a, 'b>(area: &Area<'b>, x: &Axis, y: &Axis, across: bool) -> Result<Frame<'a, 'b>> {
    let mut chart = ChartBuilder::on(area)
        .x_label_area_size(44)
        .y_label_area_size(72)
        .build_cartesian_2d(x.range(), y.range())?;
    let (x_label, y_label) = (|at: &f64| x.label(*at), |at: &f64| y.label(*at));
    let y_title =
        if y.title.is_empty() { String::new() } else { format!("{}{}", y.title, y.remark()) };
    let mut mesh = chart.configure_mesh();
    mesh.x_desc(x.title).x_labels(x.marks()).x_label_formatter(&x_label);
    mesh.y_desc(y_title).y_labels(y.marks()).y_label_formatter(&y_label);
    mesh.label_style((FONT, 15)).max_light_lines(0).bold_line_style(GREY).set_all_tick_mark_size(4);
    if across { mesh.disable_x_mesh() } else { mesh.disable_y_mesh() }.draw()?;
    Ok(chart)
}

fn boxes(area: &Area, x: Axis, y: Axis, boxes: Vec<([(f64, f64); 2], RGBColor)>) -> Result<()> {
    let mut chart = axes(area, &x, &y, !x.names.is_empty())?;
    // The outline keeps a box that is narrower than a pixel in sight.
    let shapes = boxes.iter().flat_map(|(corners, colour)| {
        [colour.filled(), colour.stroke_width(1)].map(|style| Rectangle::new(*corners, style))
    });
    chart.draw_series(shapes)?;
    Ok(())
}

struct Axis<'a> {
    title: &'a str,
    names: Vec<String>,
    from: f64,
    to: f64,
    /// Then `from` and `to` are powers of ten.
    is_logarithmic: bool,
}

impl<'a> Axis<'a> {
    fn numeric(title: &'a str, from: f64, to: f64) -> Axis<'a> {
        Axis {
            title,
            names: Vec::new(),
            from,
            to: if to > from { to } else { from + 1.0 },
            is_logarithmic: false,
        }
    }

    /// It takes in zero, unless it is logarithmic.
    fn for_values(title: &'a str, values: impl Iterator<Item = f64>) -> Axis<'a> {
        let widen = |(low, high): (f64, f64), value| (low.min(value), high.max(value));
        let (low, high) = values.filter(|it| it.is_finite()).fold((f64::MAX, 0.0), widen);
        if low > 0.0 && high > WIDE_SPREAD * low {
            let powers = Axis::numeric(title, (low / 1.5).log10().floor(), high.log10().ceil());
            return Axis { is_logarithmic: true, ..powers };
        }
        Axis::numeric(title, low.min(0.0) * 1.05, high * 1.05)
    }

    fn place(&self, value: f64) -> f64 {
        if self.is_logarithmic { value.log10() } else { value }.max(self.from)
    }

    fn remark(&self) -> &'static str {
        if self.is_logarithmic { " (log scale)" } else { "" }
    }

    fn named(title: &'a str, names: impl Iterator<Item = String>) -> Axis<'a> {
        let names: Vec<String> = names.collect();
        Axis {
            title,
            from: -0.5,
            to: names.len().max(1) as f64 - 0.5,
            names,
            is_logarithmic: false,
        }
    }

    fn range(&self) -> std::ops::Range<f64> {
        self.from..self.to
    }

    fn marks(&self) -> usize {
        if self.names.is_empty() { 11 } else { self.names.len() + 1 }
    }

    fn label(&self, at: f64) -> String {
        if self.is_logarithmic {
            let is_whole = (at - at.round()).abs() < 1e-6;
            return if is_whole { rounded(10f64.powf(at.round()), 1) } else { String::new() };
        } else if self.names.is_empty() {
            // Rounding hides the noise in a sum such as 0.1 + 0.2.
            return ((at * 1e6).round() / 1e6 + 0.0).to_string();
        }
        let name = self.names.get(at.round() as usize).filter(|_| (at - at.round()).abs() < 1e-6);
        name.cloned().unwrap_or_default()
    }
}

fn bars(area: &Area, chart: &Chart) -> Result<()> {
    let coloured = || chart.series.iter().zip(SERIES_COLOURS.into_iter().cycle());
    let named = coloured().filter(|_| chart.series.len() > 1);
    let key: Vec<_> = named.map(|(series, colour)| (series.name, colour)).collect();
    let width = 0.8 / chart.series.len() as f64;
    let values = chart.series.iter().flat_map(|series| series.values.iter().flatten().copied());
    let (mut bars, y) = (Vec::new(), Axis::for_values(&chart.y_title, values));
    for (slot, (series, colour)) in coloured().enumerate() {
        for (group, value) in series.values.iter().enumerate() {
            let Some(value) = *value else { continue };
            let left = group as f64 - 0.4 + slot as f64 * width;
            bars.push(([(left, y.place(0.0)), (left + width, y.place(value))], colour));
        }
    }
    let x = Axis::named(&chart.x_title, chart.labels.iter().cloned());
    boxes(&panel(area, &chart.title, &key)?, x, y, bars)
}

fn responses(runs: &[&Measurement]) -> Chart {
    let series = |name, run: &Measurement, value: fn(&Summary) -> f64| Series {
        name,
        values: run.nodes.iter().map(|node| Some(value(&node.response_us))).collect(),
    };
    let mean = |times: &Summary| times.mean;
    let (what, series) = match *runs {
        [run] => (
            "Response time",
            vec![
                series("median", run, |times| times.p50),
                series("mean", run, mean),
                series("99th percentile", run, |times| times.p99),
            ],
        ),
        _ => (
            "Mean response time",
            runs.iter().map(|run| series(run.bus.title(), run, mean)).collect(),
        ),
    };
    Chart {
        title: format!("{what}, from request to end of transmission"),
        x_title: runs[0].bus.node_word().into(),
        y_title: "microseconds".into(),
        labels: runs[0].nodes.iter().map(|node| node.id.to_string()).collect(),
        series,
    }
}

fn usage(area: &Area, runs: &[&Measurement]) -> Result<()> {
    let key = [("busy", BLUE), ("arbitration", ORANGE), ("idle", GREY)];
    let paths = runs.iter().flat_map(|run| run.paths.iter().map(move |path| (run, path)));
    let (mut shares, mut names) = (Vec::new(), Vec::new());
    for (row, (run, path)) in paths.rev().enumerate() {
        let times = [path.usage.busy_s, path.usage.arbitration_s, path.usage.idle_s];
        let (row, mut left) = (row as f64, 0.0);
        for (seconds, (_, colour)) in times.into_iter().zip(key) {
            let right = left + 100.0 * seconds / run.total_s;
            shares.extend(
                (seconds > 0.0).then_some(([(left, row - 0.35), (right, row + 0.35)], colour)),
            );
            left = right;
        }
        names.push(match (run.bus, path.path.to_uppercase()) {
            (Bus::Ethernet, _) => run.bus.title().into(),
            (bus, name) if runs.len() > 1 => format!("{} {name}", bus.title()),
            (_, name) => name,
        });
    }
    let has_ethernet = runs.iter().any(|run| run.bus == Bus::Ethernet);
    let y = Axis::named(if has_ethernet { "" } else { runs[0].bus.path_word() }, names.into_iter());
    let x = Axis::numeric("per cent of the run", 0.0, 100.0);
    boxes(&panel(area, "Where the time went", &key)?, x, y, shares)
}

fn timeline(area: &Area, run: &Measurement, names_bus: bool) -> Result<()> {
    let first = run.opening.iter().map(|event| event.requested).min().unwrap_or_default();
    let last = run.opening.iter().map(|event| event.ended).max().unwrap_or_default();
    let (unit, scale) = time_unit((last - first).as_secs_f64());
    let at = |time: t16_emu::Time| (time - first).as_secs_f64() * scale;
    let (mut waits, mut transmissions) = (Vec::new(), Vec::new());
    for event in &run.opening {
        let row = run.nodes.iter().position(|node| node.id == event.node).unwrap_or(0) as f64;
        let span = |from, to, half: f64| [(at(from), row - half), (at(to), row + half)];
        waits.push((span(event.requested, event.started, 0.2), ORANGE));
        transmissions.push((span(event.started, event.ended, 0.4), BLUE));
    }
    let bus = if names_bus { format!(" on the {}", run.bus.title()) } else { String::new() };
    let title = format!("The first {} packets{bus}", run.opening.len());
    let x_title = format!("{unit} after the first request");
    let x = Axis::numeric(&x_title, 0.0, at(last));
    let y = Axis::named(run.bus.node_word(), run.nodes.iter().map(|node| node.id.to_string()));
    let area = panel(area, &title, &[("waiting", ORANGE), ("sending", BLUE)])?;
    boxes(&area, x, y, [waits, transmissions].concat())
}

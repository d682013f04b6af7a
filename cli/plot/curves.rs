//! Means with their intervals, against a parameter.

use anyhow::Result;
use plotters::prelude::*;
use t16_lab::Estimate;

use super::{
    Area, Axis, BLUE, CHART_HEIGHT, FONT, ORANGE, SKY, WIDTH, axes, panel, picture, printable,
};

const COLOURS: [RGBColor; 7] = [
    BLUE,
    ORANGE,
    RGBColor(0x00, 0x9E, 0x73),
    BLACK,
    RGBColor(0xCC, 0x79, 0xA7),
    SKY,
    RGBColor(0xD5, 0x5E, 0x00),
];
const TITLE_HEIGHT: u32 = 44;
const KEY_ROW_HEIGHT: u32 = 22;

pub struct Curves {
    pub title: String,
    pub x_title: String,
    pub labels: Vec<String>,
    /// The labels as numbers, if they are.
    pub places: Option<Vec<f64>>,
    /// Each figure, with the same names of curves.
    pub panels: Vec<(String, Vec<Curve>)>,
}

pub struct Curve {
    pub name: String,
    /// One for each label.
    pub values: Vec<Option<Estimate>>,
}

pub fn curves(plot: &Curves) -> Result<String> {
    let first = plot.panels.iter().take(1).flat_map(|panel| &panel.1);
    let names: Vec<&str> = first.map(|it| it.name.as_str()).filter(|it| !it.is_empty()).collect();
    let column = 50 + 8 * names.iter().map(|name| name.len() as u32).max().unwrap_or(0);
    let columns = ((WIDTH - 20) / column).max(1);
    let top = TITLE_HEIGHT + KEY_ROW_HEIGHT * (names.len() as u32).div_ceil(columns);
    picture(top + CHART_HEIGHT * plot.panels.len() as u32, |area| {
        let size = (2 * WIDTH / plot.title.len().max(1) as u32).clamp(10, 22);
        area.draw_text(&printable(&plot.title), &(FONT, size).into(), (20, 14))?;
        for ((at, name), colour) in (0..).zip(&names).zip(COLOURS.iter().cycle()) {
            let (x, y) = (
                (20 + at % columns * column) as i32,
                (TITLE_HEIGHT + at / columns * KEY_ROW_HEIGHT) as i32,
            );
            area.draw(&Rectangle::new([(x, y), (x + 12, y + 12)], colour.filled()))?;
            area.draw_text(&printable(name), &(FONT, 15).into(), (x + 17, y + 1))?;
        }
        let areas = area.margin(top, 0, 0, 0).split_evenly((plot.panels.len().max(1), 1));
        areas
            .iter()
            .zip(&plot.panels)
            .try_for_each(|(area, (figure, curves))| draw(area, plot, figure, curves))
    })
}

fn draw(area: &Area, plot: &Curves, figure: &str, curves: &[Curve]) -> Result<()> {
    let x_title = printable(&plot.x_title);
    let (x, places) = match &plot.places {
        Some(places) => {
            let [low, high] =
                [f64::min, f64::max].map(|pick| places.iter().copied().reduce(pick).unwrap_or(0.0));
            let border = if high > low { (high - low) / 40.0 } else { 0.5 };
            (Axis::numeric(&x_title, low - border, high + border), places.clone())
        }
        None => {
            let names = plot.labels.iter().map(|label| printable(label));
            (Axis::named(&x_title, names), (0..plot.labels.len()).map(|at| at as f64).collect())
        }
    };
    let ends = |it: &Estimate| [-1.0, 1.0].map(|side| it.mean + side * it.margin.unwrap_or(0.0));
    let all = || curves.iter().flat_map(|curve| curve.values.iter().flatten());
    let y = Axis::for_values("", all().map(|it| it.mean).chain(all().map(|it| ends(it)[1])));
    let title = format!("{figure}{}", y.remark());
    let mut chart = axes(&panel(area, &title, &[])?, &x, &y, true)?;
    for (curve, colour) in curves.iter().zip(COLOURS.iter().cycle()) {
        let mut points: Vec<(f64, Estimate)> =
            places.iter().zip(&curve.values).filter_map(|(x, y)| Some((*x, (*y)?))).collect();
        points.sort_by(|one, other| one.0.total_cmp(&other.0));
        let means = || points.iter().map(|(x, it)| (*x, y.place(it.mean)));
        chart.draw_series(LineSeries::new(means(), colour.stroke_width(2)))?;
        chart.draw_series(means().map(|at| Circle::new(at, 3, colour.filled())))?;
        let bar = |(x, it): &(f64, Estimate)| {
            PathElement::new(ends(it).map(|end| (*x, y.place(end))), colour.stroke_width(2))
        };
        chart.draw_series(points.iter().map(bar))?;
    }
    Ok(())
}

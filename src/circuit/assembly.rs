//! The assembly sheet: for each pause, what goes where, with values and polarity marks, as one printable page.

use glam::DVec2;
use quick_xml::escape::escape;

use super::sheets::{self, Insertion};
use super::{Circuit, Component, Pose, Rules};
use crate::formats::netlist::Polarity;
use crate::geometry::{Rect, Region, Ring};

/// Letters are this share of the picture's longer side tall.
const LETTER_SHARE: f64 = 0.028;
const STYLE: &str = "body{font:14px sans-serif;max-width:180mm;margin:10mm auto;color:#111}section{break-inside:avoid}\
svg{width:100%;max-height:120mm}table{border-collapse:collapse;width:100%}td,th{border-bottom:1px solid #bbb;padding:3px 8px;\
text-align:left}text{text-anchor:middle;dominant-baseline:central}";

/// A component as it is seen from above, in bed coordinates.
pub struct Figure<'a> {
    pub component: &'a Component,
    pub outline: Ring,
    pub centre: DVec2,
    /// The pad that tells which way round it goes, and what to write there.
    pub mark: Option<(DVec2, &'static str)>,
}

impl<'a> Figure<'a> {
    fn new(component: &'a Component, pose: Pose) -> Self {
        let package = &component.package;
        let marked = match &package.polarity {
            Some(Polarity::Cathode(pin)) => Some((pin.as_str(), "K")),
            Some(Polarity::Positive(pin)) => Some((pin.as_str(), "+")),
            None => package.pads.first().map(|first| (if package.pad("1").is_some() { "1" } else { &first.pin }, "1")),
        };
        let pad = |pin: &str| {
            let renamed = || package.pads.iter().position(|pad| pad.number.as_deref() == Some(pin));
            Some((pose.at + pose.turn * package.pads[package.pad(pin).or_else(renamed)?].at).truncate())
        };
        Self {
            component,
            outline: Region::hull_of(component.corners(pose).iter().map(|corner| corner.truncate())),
            centre: pose.at.truncate(),
            mark: marked.and_then(|(pin, sign)| Some((pad(pin)?, sign))),
        }
    }

    /// What a hand must know beyond the picture.
    pub fn advice(&self, rules: &Rules) -> String {
        let package = &self.component.package;
        let sign = self.mark.map(|(_, sign)| match sign {
            "K" => "cathode at K",
            "+" => "positive at +",
            _ => "pin 1 at 1",
        });
        let has_leads = package.pads.iter().any(|pad| pad.drill_mm.is_some());
        let leads = has_leads.then(|| format!("cut the leads to {:.1} mm", rules.contact_depth_mm()));
        sign.map(str::to_owned).into_iter().chain(leads).collect::<Vec<String>>().join("; ")
    }
}

impl Insertion {
    pub fn figures<'a>(&self, circuit: &'a Circuit) -> Vec<Figure<'a>> {
        let own = circuit.placed().filter(|(index, ..)| self.components.contains(index));
        own.map(|(_, component, pose)| Figure::new(component, pose)).collect()
    }

    /// `number` counts the pauses from 1.
    pub fn title(&self, number: usize) -> String {
        self.roof_mm.map_or("After the print".into(), |mm| format!("Pause {number}, at Z = {mm:.1} mm"))
    }
}

/// `body` is the part from above.
pub fn sheet_html(circuit: &Circuit, rules: &Rules, name: &str, body: Rect) -> String {
    let name = escape(name);
    let mut page = format!(
        "<!doctype html>\n<meta charset=\"utf-8\"><title>Assembly of {name}</title><style>{STYLE}</style>\n<h1>Assembly of {name}</h1>\n\
         <p>Seen from above, with the bed's front at the bottom. Press each component into its wet contacts.</p>\n"
    );
    for (number, insertion) in (1..).zip(sheets::insertions(circuit, rules)) {
        let figures = insertion.figures(circuit);
        let row = |figure: &Figure| {
            let Component { reference, value, package, .. } = figure.component;
            let cells = [reference, value, &package.name, &figure.advice(rules)]
                .map(|text| format!("<td>{}</td>", escape(text)));
            format!("<tr><td>☐</td>{}</tr>\n", cells.concat())
        };
        page += &format!(
            "<section><h2>{}</h2>\n{}\n<table><tr><th></th><th>Part</th><th>Value</th><th>Package</th><th>Mind</th></tr>\n{}</table></section>\n",
            insertion.title(number),
            picture(&figures, body),
            figures.iter().map(row).collect::<String>(),
        );
    }
    page
}

/// An SVG, whose Y runs down.
fn picture(figures: &[Figure], body: Rect) -> String {
    let (size, letter) = (body.size(), LETTER_SHARE * body.size().max_element());
    let place = |at: DVec2| (at.x - body.min.x, body.max.y - at.y);
    let mut svg = format!(
        "<svg viewBox=\"0 0 {0:.2} {1:.2}\" font-size=\"{letter:.2}\"><rect width=\"{0:.2}\" height=\"{1:.2}\" fill=\"#eee\"/>",
        size.x, size.y
    );
    for figure in figures {
        let points: Vec<String> =
            figure.outline.iter().map(|&at| place(at)).map(|(x, y)| format!("{x:.2},{y:.2}")).collect();
        svg += &format!(
            "<polygon points=\"{}\" fill=\"#fff\" stroke=\"#111\" stroke-width=\"{:.2}\"/>",
            points.join(" "),
            letter / 12.0
        );
    }
    for figure in figures {
        // The reference stands over a small component, so that it hides no mark.
        let top = figure.outline.iter().map(|corner| corner.y).fold(f64::MIN, f64::max);
        let (x, y) = place(figure.centre.with_y((top + 0.7 * letter).min(figure.centre.y + 2.0 * letter)));
        svg += &format!("<text x=\"{x:.2}\" y=\"{y:.2}\">{}</text>", escape(&figure.component.reference));
        if let Some(((x, y), sign)) = figure.mark.map(|(at, sign)| (place(at), sign)) {
            svg += &format!(
                "<circle cx=\"{x:.2}\" cy=\"{y:.2}\" r=\"{:.2}\"/><text x=\"{x:.2}\" y=\"{y:.2}\" fill=\"#fff\" font-size=\"{:.2}\">{sign}</text>",
                0.45 * letter,
                0.7 * letter
            );
        }
    }
    svg + "</svg>"
}

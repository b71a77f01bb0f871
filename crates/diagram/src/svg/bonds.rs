//! The links of a bond graph as SVG: bonds with a half arrow and a causal stroke, and signals with a whole arrow.

use super::Svg;
use crate::layout::Point;
use crate::sheet::{Link, LinkKind, Style};

impl Svg {
    pub(super) fn link(&mut self, link: &Link, ends: [Point; 2]) {
        let style = link.kind.style();
        self.used.insert(style);
        self.group(style.name(), "", &link.tag, |svg| {
            svg.stroke(link.kind, ends);
            if !link.tag.spans.is_empty() {
                svg.put(format!(
                    r#"<path class="reach" d="M{} {}L{} {}"/>"#,
                    ends[0].0, ends[0].1, ends[1].0, ends[1].1
                ));
            }
            if link.copies > 1 {
                let (x, y) = ((ends[0].0 + ends[1].0) / 2, (ends[0].1 + ends[1].1) / 2);
                let (class, place) =
                    if ends[0].1 == ends[1].1 { ("middle", (x, y - 4)) } else { ("end", (x - 5, y + 3)) };
                svg.text(class, place, &format!("×{}", link.copies));
            }
        });
    }

    pub(super) fn stroke(&mut self, kind: LinkKind, ends: [Point; 2]) {
        let (dx, dy) = (f64::from(ends[1].0 - ends[0].0), f64::from(ends[1].1 - ends[0].1));
        let (dx, dy) = (dx / dx.hypot(dy).max(1.0), dy / dx.hypot(dy).max(1.0));
        // The barb is below a level bond, and right of an upright one.
        let (side_x, side_y) = if dx - dy > 0.0 { (-dy, dx) } else { (dy, -dx) };
        let at = |end: usize, back: f64, aside: f64| {
            let (x, y) = (f64::from(ends[end].0), f64::from(ends[end].1));
            format!("{:.1} {:.1}", x - back * dx + aside * side_x, y - back * dy + aside * side_y)
        };
        let line = format!("M{}L{}", at(0, 0.0, 0.0), at(1, 0.0, 0.0));
        match kind {
            LinkKind::Signal => {
                self.wire(Style::Signal, &line);
                self.put(format!(
                    r#"<path class="dot" d="M{}L{}L{}z"/>"#,
                    at(1, -1.0, 0.0),
                    at(1, 8.0, 4.0),
                    at(1, 8.0, -4.0)
                ));
            }
            LinkKind::Bond { stroke, .. } => {
                self.wire(kind.style(), &format!("{line}L{}", at(1, 12.0, 7.0)));
                if let Some(end) = stroke {
                    self.put(format!(
                        r#"<path class="wire causal" d="M{}L{}"/>"#,
                        at(end, 0.0, 8.0),
                        at(end, 0.0, -8.0)
                    ));
                }
            }
        }
    }
}

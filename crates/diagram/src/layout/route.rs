//! Gives each segment a track in its channel, and from the widths of the channels each item its left edge.

use super::{Graph, MARGIN, Member, Point, Route, Segment};
use crate::shape::Geometry;
use crate::sheet::{Shape, Sheet};

const TRACK_GAP: i32 = 10;
/// Between a layer and the nearest track: room for an arrowhead and a corner.
const CLEARANCE: i32 = 19;
/// Two level lines this close would look like one.
const NEAR: i32 = 5;

/// The levels at which a segment leaves its upright to the left and to the right.
struct Reach {
    levels: [Vec<i32>; 2],
    top: i32,
    bottom: i32,
}

/// The left edge of each item, the width of the sheet, and the route of each net.
pub fn across(
    sheet: &Sheet,
    graph: &Graph,
    geometries: &[Geometry],
    tops: &[i32],
    least: i32,
) -> (Vec<i32>, i32, Vec<Route>) {
    let level = |&(item, pin): &Member| tops[item] + geometries[item].pins[pin].1;
    let is_port = |item: &usize| sheet.nodes.get(*item).is_some_and(|node| matches!(node.shape, Shape::Port(_)));
    let (mut lefts, mut uprights, mut x) = (vec![0; graph.items.len()], Vec::new(), 0);
    for (channel, segments) in graph.channels.iter().enumerate() {
        let tracks = tracks(&segments.iter().map(|segment| Reach::of(segment, level)).collect::<Vec<_>>());
        uprights.push(tracks.iter().map(|track| x + CLEARANCE + TRACK_GAP * track).collect::<Vec<_>>());
        let layer = graph.layers.get(channel).map_or(&[][..], Vec::as_slice);
        let follows_ports = channel > 1 && graph.layers[channel - 1].iter().any(is_port);
        x += match tracks.iter().max() {
            Some(last) => 2 * CLEARANCE + TRACK_GAP * last,
            None if channel == 0 || follows_ports => 0,
            None => MARGIN,
        };
        // The sheet's own ports lie on its edges.
        let (width, is_last) = (
            layer.iter().map(|&item| geometries[item].width).max().unwrap_or(0),
            channel > 0 && layer.iter().any(is_port),
        );
        if is_last {
            x = x.max(least - width);
        }
        for &item in layer {
            let spare = width - geometries[item].width;
            lefts[item] = x + if !is_port(&item) {
                spare / 2
            } else if is_last {
                spare
            } else {
                0
            };
        }
        x += width;
    }

    let point = |member: &Member| (lefts[member.0] + geometries[member.0].pins[member.1].0, level(member));
    let mut routes: Vec<Route> = sheet.nets.iter().map(|_| Route::default()).collect();
    for (segment, &upright) in graph.channels.iter().flatten().zip(uprights.iter().flatten()) {
        routes[segment.net].add(segment.members.iter().flatten().map(point).collect(), upright);
    }
    (lefts, x.max(least), routes)
}

impl Reach {
    fn of(segment: &Segment, level: impl Fn(&Member) -> i32) -> Self {
        let levels = [0, 1].map(|side| segment.members[side].iter().map(&level).collect::<Vec<_>>());
        let all = || levels.iter().flatten().copied();
        Self { top: all().min().unwrap_or(0), bottom: all().max().unwrap_or(0), levels }
    }

    fn spans(&self, level: i32) -> bool {
        (self.top - NEAR..=self.bottom + NEAR).contains(&level)
    }

    /// The cost of lying left of `other`: crossings, and above all lines that would run along each other.
    fn cost_before(&self, other: &Reach) -> i64 {
        let (out, back) = (&self.levels[1], &other.levels[0]);
        let crossings =
            out.iter().filter(|&&y| other.spans(y)).count() + back.iter().filter(|&&y| self.spans(y)).count();
        let overlaps = out.iter().filter(|&&y| back.iter().any(|other| (y - other).abs() < NEAR)).count();
        (crossings + 1000 * overlaps) as i64
    }
}

/// The track of each segment, from 0 on the left. Segments that do not meet share one.
fn tracks(reaches: &[Reach]) -> Vec<i32> {
    let mut order: Vec<usize> = Vec::new();
    // The second round puts each in again, now among all the others.
    for segment in (0..reaches.len()).chain(0..reaches.len()).filter(|&at| reaches[at].top < reaches[at].bottom) {
        order.retain(|&other| other != segment);
        let (reach, mut cost, mut best) = (&reaches[segment], 0, (0, 0));
        for (position, &other) in order.iter().enumerate() {
            cost += reaches[other].cost_before(reach) - reach.cost_before(&reaches[other]);
            best = best.min((cost, position + 1));
        }
        order.insert(best.1, segment);
    }
    let mut tracks = vec![0; reaches.len()];
    for (position, &segment) in order.iter().enumerate() {
        let reach = &reaches[segment];
        let meets = |other: &&usize| {
            reaches[**other].top <= reach.bottom + 2 * NEAR && reach.top <= reaches[**other].bottom + 2 * NEAR
        };
        tracks[segment] = order[..position].iter().filter(meets).map(|&other| tracks[other] + 1).max().unwrap_or(0);
    }
    tracks
}

impl Route {
    /// Joins pins through one upright: a line from the highest to the lowest, and a branch to each other.
    fn add(&mut self, mut pins: Vec<Point>, upright: i32) {
        pins.sort_by_key(|&(x, y)| (y, x));
        pins.dedup();
        let (Some(&first), Some(&last)) = (pins.first(), pins.last()) else { return };
        if first.1 == last.1 {
            return self.extend(vec![first, if first == last { (upright, first.1) } else { last }]);
        }
        let is_alone = |pin: Point| pins.iter().filter(|other| other.1 == pin.1).count() == 1;
        let (start, end) = (is_alone(first).then_some(first), is_alone(last).then_some(last));
        self.extend(start.into_iter().chain([(upright, first.1), (upright, last.1)]).chain(end).collect());
        for &pin in pins.iter().filter(|&&pin| Some(pin) != start && Some(pin) != end) {
            self.extend(vec![pin, (upright, pin.1)]);
            if self.junctions.last() != Some(&(upright, pin.1)) {
                self.junctions.push((upright, pin.1));
            }
        }
    }

    /// Continues the last line where it can, so that dashes run on evenly.
    fn extend(&mut self, mut line: Vec<Point>) {
        if line.first() > line.last() {
            line.reverse();
        }
        match self.lines.last_mut() {
            Some(last) if last.last() == line.first() => last.extend(&line[1..]),
            _ => self.lines.push(line),
        }
    }
}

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

/// Tracks count from 0 on the left.
#[derive(Clone, Copy, Default)]
struct Track {
    number: i32,
    /// The level at which the segment crosses to a second track, and that track.
    detour: Option<(i32, i32)>,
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
        uprights.extend(tracks.iter().map(|&track| (x + CLEARANCE, track)));
        let layer = graph.layers.get(channel).map_or(&[][..], Vec::as_slice);
        let follows_ports = channel > 1 && graph.layers[channel - 1].iter().any(is_port);
        x += match tracks.iter().map(|track| track.detour.map_or(track.number, |(_, second)| second)).max() {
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
    for (segment, (left, track)) in graph.channels.iter().flatten().zip(uprights) {
        let (route, upright) = (&mut routes[segment.net], left + TRACK_GAP * track.number);
        let [before, after] = segment.members.each_ref().map(|members| members.iter().map(point));
        match track.detour.map(|(level, second)| (level, left + TRACK_GAP * second)) {
            None => route.add(before.chain(after).collect(), upright),
            Some((level, second)) => {
                let between = ((upright + second) / 2, level);
                route.add(before.chain([between]).collect(), upright);
                route.add(after.chain([between]).collect(), second);
            }
        }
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
        (crossings + 1000 * self.overlaps(other)) as i64
    }

    /// Left of `other`, how many of its lines would run along one of the other's.
    fn overlaps(&self, other: &Reach) -> usize {
        self.levels[1].iter().filter(|&&y| other.levels[0].iter().any(|other| (y - other).abs() < NEAR)).count()
    }
}

/// The segments that need an upright, from left to right.
fn order(reaches: &[Reach]) -> Vec<usize> {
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
    order
}

/// The track of each segment. Segments that do not meet share one.
///
/// Where two swap levels, no order keeps their lines apart. The left one then takes a track on either side of all
/// the others, and crosses between them at a level of its own.
fn tracks(reaches: &[Reach]) -> Vec<Track> {
    let (order, mut tracks) = (order(reaches), vec![Track::default(); reaches.len()]);
    let mut taken: Vec<i32> = reaches.iter().flat_map(|reach| reach.levels.concat()).collect();
    let [mut first, mut whole, mut last] = [Vec::new(), Vec::new(), Vec::new()];
    for (position, &segment) in order.iter().enumerate() {
        let reach = &reaches[segment];
        if order[position + 1..].iter().all(|&other| reach.overlaps(&reaches[other]) == 0) {
            whole.push((segment, reach.top, reach.bottom));
            continue;
        }
        let middle = (reach.top + reach.bottom) / 2;
        let is_free = |level: &i32| taken.iter().all(|other| (level - other).abs() >= NEAR);
        let level = (0..).flat_map(|distance| [middle + distance, middle - distance]).find(is_free).unwrap_or(middle);
        taken.push(level);
        tracks[segment].detour = Some((level, 0));
        let upright = (segment, reach.top.min(level), reach.bottom.max(level));
        first.push(upright);
        last.push(upright);
    }
    let (uprights, mut numbers) = ([&first[..], &whole, &last].concat(), Vec::new());
    for (position, &(segment, top, bottom)) in uprights.iter().enumerate() {
        let met = uprights
            .iter()
            .zip(&numbers)
            .filter(|(other, _)| other.1 <= bottom + 2 * NEAR && top <= other.2 + 2 * NEAR);
        let number = met.map(|(_, number)| number + 1).max().unwrap_or(0);
        numbers.push(number);
        match &mut tracks[segment].detour {
            Some((_, second)) if position >= first.len() => *second = number,
            _ => tracks[segment].number = number,
        }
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

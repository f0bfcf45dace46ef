//! Orders things that have two ends, so that the way between them is short.

use glam::DVec2;

/// Improving a tour looks this many stops ahead, which keeps the cost linear.
const LOOK_AHEAD: usize = 60;
const MAX_ROUNDS: usize = 6;

#[derive(Clone, Copy, Debug)]
pub struct Stop {
    pub index: usize,
    pub reversed: bool,
    entry: DVec2,
    exit: DVec2,
}

impl Stop {
    fn flipped(self) -> Self {
        Self { reversed: !self.reversed, entry: self.exit, exit: self.entry, ..self }
    }
}

/// A short way from `start` through every item, each given by its ends and taken in either direction.
/// With a `finish`, the way on to it counts too.
pub fn tour(start: DVec2, ends: impl IntoIterator<Item = [DVec2; 2]>, finish: Option<DVec2>) -> Vec<Stop> {
    let stop = |(index, [entry, exit]): (usize, [DVec2; 2])| Stop { index, reversed: false, entry, exit };
    let mut stops = nearest_first(start, ends.into_iter().enumerate().map(stop).collect());
    for _ in 0..MAX_ROUNDS {
        if !(reverse_stretches(start, &mut stops, finish) | move_single_stops(start, &mut stops, finish)) {
            break;
        }
    }
    stops
}

fn nearest_first(start: DVec2, stops: Vec<Stop>) -> Vec<Stop> {
    // Both ends of every stop, sorted by X: the search spreads from the head until X alone is too far.
    let mut ends: Vec<Stop> = stops.iter().flat_map(|stop| [*stop, stop.flipped()]).collect();
    ends.sort_by(|a, b| a.entry.x.total_cmp(&b.entry.x));
    let mut taken = vec![false; stops.len()];
    let mut ordered: Vec<Stop> = Vec::with_capacity(stops.len());
    while ordered.len() < stops.len() {
        let at = ordered.last().map_or(start, |stop| stop.exit);
        if ends.len() > 4 * (stops.len() - ordered.len()) {
            ends.retain(|end| !taken[end.index]);
        }
        let (left, right) = ends.split_at(ends.partition_point(|end| end.entry.x < at.x));
        let mut best: Option<(f64, Stop)> = None;
        let mut search = |side: &mut dyn Iterator<Item = &Stop>| {
            for end in side.filter(|end| !taken[end.index]) {
                let squared = end.entry.distance_squared(at);
                match best {
                    Some((least, _)) if (end.entry.x - at.x).powi(2) >= least => break,
                    Some((least, _)) if squared >= least => {}
                    _ => best = Some((squared, *end)),
                }
            }
        };
        search(&mut right.iter());
        search(&mut left.iter().rev());
        let Some((_, nearest)) = best else { break };
        taken[nearest.index] = true;
        ordered.push(nearest);
    }
    ordered
}

fn leg(from: DVec2, to: Option<DVec2>) -> f64 {
    to.map_or(0.0, |to| from.distance(to))
}

fn exit_before(start: DVec2, stops: &[Stop], place: usize) -> DVec2 {
    place.checked_sub(1).map_or(start, |before| stops[before].exit)
}

fn entry_at(stops: &[Stop], place: usize, finish: Option<DVec2>) -> Option<DVec2> {
    stops.get(place).map(|stop| stop.entry).or(finish)
}

/// 2-opt.
fn reverse_stretches(start: DVec2, stops: &mut [Stop], finish: Option<DVec2>) -> bool {
    let mut improved = false;
    for first in 0..stops.len() {
        let before = exit_before(start, stops, first);
        for last in first..stops.len().min(first + LOOK_AHEAD) {
            let (entry, exit, after) = (stops[first].entry, stops[last].exit, entry_at(stops, last + 1, finish));
            if before.distance(exit) + leg(entry, after) < before.distance(entry) + leg(exit, after) - 0.01 {
                stops[first..=last].reverse();
                stops[first..=last].iter_mut().for_each(|stop| *stop = stop.flipped());
                improved = true;
            }
        }
    }
    improved
}

/// Picks up the stops that the nearest-first order passed by and had to come back for.
fn move_single_stops(start: DVec2, stops: &mut Vec<Stop>, finish: Option<DVec2>) -> bool {
    let detour = |stops: &[Stop], place: usize, stop: Stop| {
        let (before, after) = (exit_before(start, stops, place), entry_at(stops, place, finish));
        before.distance(stop.entry) + leg(stop.exit, after) - leg(before, after)
    };
    let mut improved = false;
    for place in 0..stops.len() {
        let stop = stops.remove(place);
        let mut best = (detour(stops, place, stop) - 0.01, place, stop);
        if best.0 > 1.0 {
            for other in place.saturating_sub(LOOK_AHEAD)..=stops.len().min(place + LOOK_AHEAD) {
                for turned in [stop, stop.flipped()] {
                    let cost = detour(stops, other, turned);
                    if cost < best.0 {
                        best = (cost, other, turned);
                        improved = true;
                    }
                }
            }
        }
        stops.insert(best.1, best.2);
    }
    improved
}

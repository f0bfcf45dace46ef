//! Orders solid lines so that each is laid after its neighbours in the row before. All then lean the same way.

use glam::DVec2;

use super::link::Links;

/// Chains to be laid in this order. The lines must be sorted by row and along it.
pub fn chains(links: &Links, angle_rad: f64) -> Vec<Vec<DVec2>> {
    let lines = links.lines;
    let along = DVec2::from_angle(angle_rad);
    let extent = |line: usize| lines[line].ends.map(|end| along.dot(end.at));
    let mut followers: Vec<Vec<usize>> = vec![Vec::new(); lines.len()];
    let mut waits_for = vec![0_usize; lines.len()];
    for (line, own) in followers.iter_mut().enumerate() {
        let next_row = lines[line].row + 1;
        let candidates = (lines.partition_point(|other| other.row < next_row)..lines.len())
            .take_while(|&other| lines[other].row == next_row);
        own.extend(
            candidates.filter(|&other| extent(other)[0] < extent(line)[1] && extent(line)[0] < extent(other)[1]),
        );
        own.iter().for_each(|&follower| waits_for[follower] += 1);
    }

    let mut ready: Vec<usize> = (0..lines.len()).filter(|&line| waits_for[line] == 0).collect();
    let mut chains: Vec<Vec<DVec2>> = Vec::new();
    let mut at = lines.first().map_or(DVec2::ZERO, |line| line.ends[0].at);
    let nearest_end = |ready: &[usize], at: DVec2| {
        let ends = ready.iter().flat_map(|&line| [2 * line, 2 * line + 1]);
        ends.min_by(|&a, &b| links.end(a).at.distance_squared(at).total_cmp(&links.end(b).at.distance_squared(at)))
    };
    while let Some(mut entry) = nearest_end(&ready, at) {
        let mut chain = Vec::new();
        loop {
            let exit = links.push_line(&mut chain, entry);
            at = links.end(exit).at;
            ready.retain(|&line| line != entry / 2);
            for &follower in &followers[entry / 2] {
                waits_for[follower] -= 1;
                if waits_for[follower] == 0 {
                    ready.push(follower);
                }
            }
            let Some(link) = links.next(exit, |line| ready.contains(&line)) else { break };
            links.push_link(&mut chain, exit, link);
            entry = link.to;
        }
        chains.push(chain);
    }
    chains
}

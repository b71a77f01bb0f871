//! The Pareto front.

use std::cmp::Ordering;

/// The positions, in order, of the points that no other beats: as low in every cost, and lower in one. None is NaN.
pub fn front(costs: &[Vec<f64>]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..costs.len()).collect();
    order.sort_by(|&a, &b| costs[a].partial_cmp(&costs[b]).unwrap_or(Ordering::Equal));
    let mut front: Vec<usize> = Vec::new();
    for point in order {
        // Only an earlier point can beat this one; in the plane, the latest on the front does if any does.
        let rivals = if costs[point].len() <= 2 { 1 } else { front.len() };
        let beats = |&rival: &usize| {
            costs[rival] != costs[point] && costs[rival].iter().zip(&costs[point]).all(|(a, b)| a <= b)
        };
        if !front.iter().rev().take(rivals).any(beats) {
            front.push(point);
        }
    }
    front.sort_unstable();
    front
}

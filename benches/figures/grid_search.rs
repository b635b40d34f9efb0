//! The baseline for queries: an 8-connected A* on the map's cells, inflated by the robot's radius.
//!
//! It has integer costs, the octile heuristic, ties broken towards the goal, and no memory to clear or allocate
//! between queries. Inflating the map is not timed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use csbrm::{Grid, Vector, World};

const STRAIGHT: u32 = 70;
const DIAGONAL: u32 = 99;

#[derive(Clone, Copy)]
struct Cell {
    /// Zero for a blocked cell, which no path can then improve on.
    cost: u32,
    parent: u32,
}

pub(crate) struct GridSearch {
    grid: Grid,
    cells: Vec<Cell>,
    touched: Vec<u32>,
    /// The estimated total and the estimated rest in one key, and the cell.
    open: BinaryHeap<Reverse<(u64, u32)>>,
}

impl GridSearch {
    pub(crate) fn new(world: &World, radius: f64) -> Self {
        let grid = world.grid().unwrap().clone();
        let ([x, y, yaw], side) = (grid.origin(), grid.resolution());
        // Everything outside the map is an obstacle, so its rim is blocked and no neighbour needs a range check.
        let cell = |index: usize| {
            let [u, v] = [index % grid.width(), index / grid.width()].map(|cells| (cells as f64 + 0.5) * side);
            let centre = Vector::<3>::new(x + u * yaw.cos() - v * yaw.sin(), y + u * yaw.sin() + v * yaw.cos(), 0.0);
            Cell { cost: if world.clearance(&centre) > radius.max(side) { u32::MAX } else { 0 }, parent: 0 }
        };
        Self { cells: (0..grid.cells().len()).map(cell).collect(), grid, touched: Vec::new(), open: BinaryHeap::new() }
    }

    fn index_of(&self, point: &Vector<3>) -> u32 {
        let [x, y, yaw] = self.grid.origin();
        let (x, y, (sin, cos)) = (point.x - x, point.y - y, yaw.sin_cos());
        let [column, row] =
            [cos * x + sin * y, cos * y - sin * x].map(|metres| (metres / self.grid.resolution()) as u32);
        row * self.grid.width() as u32 + column
    }

    /// The cells of a shortest path, from the goal back.
    pub(crate) fn path(&mut self, start: &Vector<3>, goal: &Vector<3>) -> Option<Vec<u32>> {
        let (start, goal, width) = (self.index_of(start), self.index_of(goal), self.grid.width() as i32);
        self.touched.drain(..).for_each(|index| self.cells[index as usize].cost = u32::MAX);
        self.open.clear();
        self.cells[start as usize].cost = 0;
        self.touched.push(start);
        self.open.push(Reverse((0, start)));
        while let Some(Reverse((key, index))) = self.open.pop() {
            if index == goal {
                let parent = |&index: &u32| (index != start).then(|| self.cells[index as usize].parent);
                return Some(std::iter::successors(Some(goal), parent).collect());
            }
            let cost = self.cells[index as usize].cost;
            if (key >> 32) as u32 - key as u32 > cost {
                continue;
            }
            let (across, up) = (index as i32 % width - goal as i32 % width, index as i32 / width - goal as i32 / width);
            for (dx, dy) in [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)] {
                let next = index.wrapping_add_signed(dy * width + dx);
                let (cell, cost) =
                    (&mut self.cells[next as usize], cost + if dx * dy == 0 { STRAIGHT } else { DIAGONAL });
                if cost < cell.cost {
                    if cell.cost == u32::MAX {
                        self.touched.push(next);
                    }
                    *cell = Cell { cost, parent: index };
                    let (x, y) = ((across + dx).unsigned_abs(), (up + dy).unsigned_abs());
                    let rest = STRAIGHT * x.max(y) + (DIAGONAL - STRAIGHT) * x.min(y);
                    self.open.push(Reverse((u64::from(cost + rest) << 32 | u64::from(rest), next)));
                }
            }
        }
        None
    }
}

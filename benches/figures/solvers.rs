//! Times the dual method against Clarabel's sparse SDP on the paper's edges.
//!
//! The solvers are private to the library, so their sources are compiled in here a second time.

use std::hint::black_box;

use csbrm::Solver;

use crate::{table, timed};

#[allow(dead_code, unreachable_pub)]
#[path = "../../src/belief"]
pub(crate) mod belief {
    mod algebra;
    pub(crate) mod small;

    pub(crate) use algebra::*;
}

#[allow(dead_code)]
#[path = "../../src/steering"]
pub(crate) mod steering {
    mod covariance;
    mod dual;
    mod failure;
    mod lanes;
    mod lqr;
    mod mean;
    mod newton;
    mod ray;
    mod regulator;
    mod sdp;
    mod terms;
    pub(super) mod tests {
        mod cases;
        pub(crate) mod paper;
    }

    pub(crate) use csbrm::Solver;
    pub(crate) use lqr::{Linear, Weights};
    use mean::mean_control;
    pub(crate) use regulator::{Feedback, Problem, Regulator};
}

/// Each edge counts with the quickest of this many solves, as other work on the machine only ever adds time.
const REPEATS: usize = 5;

/// Prints each solver's time per edge, from the edge's matrices to its checked gains, and its error in cost.
pub(crate) fn run() {
    let edges = steering::tests::paper::edges().unwrap();
    // Plain LQR answers the others before either solver is called.
    let needs_solver = |edge: &&steering::tests::paper::Edge| {
        !edge.case.steer(Solver::Dual).is_ok_and(|feedback| feedback.multiplier.norm() == 0.0)
    };
    let hard: Vec<_> = edges.iter().filter(needs_solver).collect();
    println!("On the {} of the paper's {} edges where plain LQR misses the bound\n", hard.len(), edges.len());
    table(&["Solver", "Mean per edge", "Largest relative error in cost"]);
    let [dual, sdp] = [Solver::Dual, Solver::Sdp].map(|solver| {
        let (mut seconds, mut worst) = (0.0, 0.0_f64);
        for edge in &hard {
            let mut quickest = f64::INFINITY;
            for _ in 0..REPEATS {
                let (found, took) = timed(|| black_box(&edge.case).steer(solver));
                let cost = found.map_or(f64::INFINITY, |found| found.cost);
                quickest = quickest.min(took);
                worst = worst.max((cost / edge.expected_cost - 1.0).abs());
            }
            seconds += quickest;
        }
        println!("| {solver:?} | {:.1} µs | {worst:.1e} |", 1e6 * seconds / hard.len() as f64);
        seconds
    });
    println!("\nThe dual is {:.0} times as fast.", sdp / dual);
}

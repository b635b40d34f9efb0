//! Measures the figures in the documentation: `cargo bench --features sdp`.

mod solvers;

// The steering sources that `solvers` compiles look for these at the root of the crate.
use solvers::{belief, steering};

fn main() {
    solvers::run();
}

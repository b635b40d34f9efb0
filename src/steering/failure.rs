//! The ways in which a solver ends without a solution.

/// Why an edge has no mean trajectory or no controller.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum SolverFailure {
    /// The problem is not finite, or its parts do not fit together.
    Malformed,
    /// The constraints cannot be met at an acceptable cost.
    Infeasible,
    /// The iteration stopped with neither a solution nor a proof that there is none.
    NotConverged,
}

//! The choice of method for covariance steering.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::Error;

/// How the covariance of an edge is steered. Both methods solve the same problem.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Solver {
    /// Newton's method on the multiplier of the terminal bound.
    #[default]
    Dual,
    /// A sparse semidefinite program on Clarabel: far slower, and only there with the `sdp` feature.
    Sdp,
}

impl FromStr for Solver {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "dual" => Ok(Self::Dual),
            "sdp" => Ok(Self::Sdp),
            _ => Err(Error::invalid(format!("the solver must be `dual` or `sdp`, not `{name}`"))),
        }
    }
}

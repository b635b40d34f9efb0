//! T.

pub(super) mod manoeuvres;

//! The node's topics and services, and the results of its threads. Each handler passes one of them to the parts.

pub(super) mod control;
pub(super) mod maps;
pub(super) mod operator;
pub(super) mod sensors;
pub(super) mod services;
pub(super) mod snapshots;
pub(super) mod tf;

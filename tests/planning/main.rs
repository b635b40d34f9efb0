//! Planning and driving, through the public library.

mod behaviours;
mod calibration;
mod car;
mod drive;
mod faults;
mod footprints;
mod lidar;
mod memory;
mod obstacles;
mod own_models;
mod paper;
mod people;
mod real_maps;
mod requests;
mod risk;
mod robots;
mod routes;
#[path = "../shared/mod.rs"]
mod shared;
mod sources;
mod speed;
mod steering;
mod worlds;

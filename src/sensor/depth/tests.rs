use nalgebra::Isometry3;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::projection::sweep_of;
use super::*;
use crate::sensor::cloud::{MAX_POINTS, Packing, PointField};
use crate::sensor::{Cloud, Sweep};
use crate::world::Footprint;

/// A floor that TF has `tilt` too steep and `drop` too high, with a kerb at x = 1.5 and a beam overhead at x = 1. The
/// camera is at a height of 0.4 m.
fn scene(tilt: f32, drop: f32) -> Vec<[f32; 3]> {
    let across = || (-30..=30).map(|step| step as f32 * 0.01);
    let floor = (50..350).step_by(3).flat_map(|x| across().map(move |y| [x as f32 * 0.01, y, 0.0]));
    let kerb = (1..=9).flat_map(|z| across().map(move |y| [1.5, y, z as f32 * 0.01]));
    let overhead = across().map(|y| [1.0, y, 0.7]);
    floor.chain(kerb).chain(overhead).map(|[x, y, z]| [x, y, z + tilt * x - drop - 0.4]).collect()
}

fn swept(cloud: &Cloud) -> Result<Sweep, Error> {
    sweep_of(cloud, &DepthSettings::default(), &Footprint::disc(0.2).with_height(0.5))
}

fn assert_only_the_kerb(sweep: &Sweep) {
    let off = sweep.returns.iter().find(|beam| (beam.end.x - 1.5).abs() > 0.01);
    assert!(sweep.returns.len() >= 10 && off.is_none(), "{} returns, and {off:?}", sweep.returns.len());
}

#[test]
fn a_kerb_is_found_on_a_floor_that_is_not_where_tf_has_it() {
    for (tilt, drop) in [(0.0, 0.0), (0.035, 0.0), (-0.03, 0.0), (0.0, 0.12), (0.02, 0.06)] {
        assert_only_the_kerb(&swept(&Cloud::new(Isometry3::translation(0.0, 0.0, 0.4), &scene(tilt, drop))).unwrap());
    }
}

#[test]
fn any_field_order_padding_type_and_byte_order_is_read() {
    type Encode = fn(f32) -> Vec<u8>;
    let encodings: [(u8, Encode); 4] = [
        (7, |value| value.to_le_bytes().into()),
        (8, |value| f64::from(value).to_le_bytes().into()),
        (3, |value| ((value * 1e3).round() as i16).to_le_bytes().into()),
        (5, |value| ((value * 1e3).round() as i32).to_le_bytes().into()),
    ];
    let mut points = scene(0.0, 0.0);
    points.extend([[f32::NAN; 3], [0.0; 3]].repeat(61)[..61].iter());
    for ((datatype, encode), is_bigendian) in encodings.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let (point_step, width, offsets) = (37, 61, [25, 3, 14]);
        let mut data = Vec::new();
        for row in points.chunks(width) {
            for point in row {
                let mut bytes = vec![0xAB; point_step];
                for (value, offset) in point.iter().zip(offsets) {
                    let mut encoded = encode(*value);
                    if is_bigendian {
                        encoded.reverse();
                    }
                    bytes[offset..offset + encoded.len()].copy_from_slice(&encoded);
                }
                data.extend(bytes);
            }
            data.extend([0xCD; 5]);
        }
        let field = |(name, offset): (&str, usize)| PointField { name: name.into(), offset: offset as u32, datatype };
        let packing = Packing {
            width: width as u32,
            height: (points.len() / width) as u32,
            point_step: point_step as u32,
            row_step: (width * point_step + 5) as u32,
            is_bigendian,
            fields: [("rgb", 33), ("y", 3), ("z", 14), ("x", 25)].map(field).into(),
        };
        let cloud = Cloud { packing, data, ..Cloud::new(Isometry3::translation(0.0, 0.0, 0.4), &[]) };
        assert_only_the_kerb(&swept(&cloud).unwrap());
    }
}

#[test]
fn a_malformed_cloud_is_refused_with_the_cause() {
    type Case = (fn(&mut Cloud), &'static str);
    let cases: [Case; 7] = [
        (|cloud| drop(cloud.packing.fields.remove(2)), "no field `z`"),
        (|cloud| cloud.packing.fields[0].datatype = 2, "datatype 2"),
        (|cloud| cloud.packing.fields[1].offset = 10, "point_step"),
        (|cloud| cloud.data.truncate(40), "but it has 40"),
        (|cloud| (cloud.packing.height, cloud.packing.row_step) = (2, 7), "row_step"),
        (|cloud| cloud.packing.width = MAX_POINTS as u32 + 1, "past the limit"),
        (|cloud| cloud.mount.translation.x = f64::NAN, "pose on the robot"),
    ];
    for (spoil, cause) in cases {
        let mut cloud = Cloud::new(Isometry3::identity(), &[[1.0, 0.0, 0.2]; 4]);
        spoil(&mut cloud);
        let refusal = swept(&cloud).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
}

fn size() -> impl Strategy<Value = u32> {
    prop_oneof![4 => 0..40u32, 1 => any::<u32>(), 1 => Just(u32::MAX)]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_cloud_panics_and_none_gives_more_than_two_returns_a_bearing(
        (width, height, point_step, row_step) in (size(), prop_oneof![Just(1), size()], prop_oneof![Just(16), size()], prop_oneof![Just(0), size()]),
        fields in prop::array::uniform3((prop_oneof![9 => 0..9u32, 1 => size()], prop_oneof![9 => 7..9u8, 1 => 0..10u8])),
        is_bigendian: bool,
        data in prop::collection::vec(any::<u8>(), 0..900),
    ) {
        let field = |(name, (offset, datatype)): (&str, _)| PointField { name: name.into(), offset, datatype };
        let fields = ["x", "y", "z"].into_iter().zip(fields).map(field).collect();
        let packing = Packing { width, height, point_step, row_step, is_bigendian, fields };
        if let Ok(sweep) = swept(&Cloud { packing, data, ..Cloud::new(Isometry3::translation(0.0, 0.0, 0.3), &[]) }) {
            prop_assert!(sweep.returns.len() <= 360 && sweep.returns.iter().all(|beam| beam.end.norm() <= 4.01));
        }
    }
}

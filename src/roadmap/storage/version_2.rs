//! Format version 2: like numbers side by side in postcard's encoding, compressed with zstd. It loses nothing.

use std::io::Read;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::stored::Stored;
use crate::roadmap::edges::{Bottleneck, Edge, Motion, MotionSummary, Trajectory, Transfer};

/// The most bytes that a payload may expand to.
const MAX_BYTES: u64 = 4 << 30;
/// The bytes of a transfer: six matrices of 16 numbers.
const TRANSFER_BYTES: usize = 6 * 16 * 4;
/// Which of a transfer's matrices are symmetric.
const SYMMETRIC: [usize; 3] = [0, 2, 5];

#[derive(Serialize, Deserialize)]
struct Columns {
    roadmap: Stored<MotionV2>,
    /// The third differences of each motion's inputs, input by input. Smooth inputs make them small.
    differences: Vec<i64>,
    /// For each byte of a transfer, that byte of every motion's.
    transfers: Vec<Vec<u8>>,
}

/// The rest of a motion.
#[derive(Serialize, Deserialize)]
struct MotionV2 {
    steps: u32,
    /// For each input, the power of two that its values are whole multiples of. With `None` their bits are stored.
    exponents: Vec<Option<i8>>,
    mean_cost: f64,
    bottlenecks: Box<[Bottleneck]>,
    slowest: f32,
    is_clear: bool,
    edges: Box<[Edge]>,
}

pub(super) fn encode(stored: Stored) -> Vec<u8> {
    let (count, mut differences, mut transfers) =
        (stored.inputs as usize, Vec::new(), vec![Vec::new(); TRANSFER_BYTES]);
    let roadmap = stored.map(|motion| {
        let Motion { trajectory: Trajectory { inputs, mean_cost }, summary, edges } = &*motion;
        let words = mirrored(summary.transfer.matrices().map(|matrix| matrix.map(|column| column.map(f32::to_bits))));
        let bytes = words.as_flattened().as_flattened().iter().flat_map(|word| word.to_le_bytes());
        transfers.iter_mut().zip(bytes).for_each(|(plane, byte)| plane.push(byte));
        let column = |input: usize| Vec::from_iter(inputs.iter().copied().skip(input).step_by(count));
        Some(MotionV2 {
            steps: (inputs.len() / count) as u32,
            exponents: (0..count).map(|input| push_differences(&column(input), &mut differences)).collect(),
            mean_cost: *mean_cost,
            bottlenecks: summary.bottlenecks.clone(),
            slowest: summary.slowest,
            is_clear: summary.is_clear,
            edges: edges.clone(),
        })
    });
    let bytes = postcard::to_stdvec(&Columns { roadmap, differences, transfers }).unwrap_or_default();
    zstd::bulk::compress(&bytes, 3).unwrap_or_default()
}

pub(super) fn decode(payload: &[u8]) -> Option<Stored> {
    let mut bytes = Vec::new();
    zstd::Decoder::new(payload).ok()?.take(MAX_BYTES).read_to_end(&mut bytes).ok()?;
    let Columns { roadmap, differences, transfers } = postcard::from_bytes(&bytes).ok()?;
    drop(bytes);
    let rows = || roadmap.motions.iter().filter_map(|stored| stored.motion.as_ref()?.as_ref());
    let (count, motions) = (roadmap.inputs as usize, rows().count());
    let fits = rows().all(|row| row.exponents.len() == count)
        && rows().map(|row| row.steps as usize * count).sum::<usize>() == differences.len()
        && transfers.len() == TRANSFER_BYTES
        && transfers.iter().all(|plane| plane.len() == motions);
    let (mut differences, mut index) = (&differences[..], 0);
    let motion = |MotionV2 { steps, exponents, mean_cost, bottlenecks, slowest, is_clear, edges }| {
        let mut inputs = vec![0.0; steps as usize * count];
        for (input, exponent) in exponents.into_iter().enumerate() {
            let values = summed(differences.split_off(..steps as usize)?, exponent);
            inputs.iter_mut().skip(input).step_by(count).zip(values).for_each(|(input, value)| *input = value);
        }
        let mut words = [[[0; 4]; 4]; 6];
        for (word, planes) in words.as_flattened_mut().as_flattened_mut().iter_mut().zip(transfers.chunks(4)) {
            *word = u32::from_le_bytes([0, 1, 2, 3].map(|byte| planes[byte][index]));
        }
        index += 1;
        let transfer = Transfer::of(mirrored(words).map(|matrix| matrix.map(|column| column.map(f32::from_bits))));
        let trajectory = Trajectory { inputs: inputs.into(), mean_cost };
        Some(Arc::new(Motion {
            trajectory,
            summary: MotionSummary { transfer, bottlenecks, slowest, is_clear },
            edges,
        }))
    };
    fits.then(|| roadmap.map(motion))
}

/// Turns the upper half of each symmetric matrix to zeros, by an exclusive or with the lower. It is its own inverse.
fn mirrored(mut matrices: [[[u32; 4]; 4]; 6]) -> [[[u32; 4]; 4]; 6] {
    for matrix in SYMMETRIC {
        for (column, row) in (0..4).flat_map(|column| (0..column).map(move |row| (column, row))) {
            matrices[matrix][column][row] ^= matrices[matrix][row][column];
        }
    }
    matrices
}

/// Adds the third differences of these values as whole numbers, and returns the exponent of their unit.
fn push_differences(values: &[f32], differences: &mut Vec<i64>) -> Option<i8> {
    let lowest_bit = |value: &f32| {
        let bits = value.to_bits();
        (bits >> 23 & 0xff) as i32 - 150 + (bits | 1 << 23).trailing_zeros() as i32
    };
    let lowest = values.iter().filter(|value| **value != 0.0).map(lowest_bit).min().unwrap_or(0);
    let gives_back =
        |exponent: &i8| values.iter().all(|it| number(whole(*it, Some(*exponent)), Some(*exponent)) == *it);
    let exponent = i8::try_from(lowest).ok().filter(gives_back);
    let mut last = [0_i64; 3];
    for value in values {
        let difference = |value: i64, last: &mut i64| value.wrapping_sub(std::mem::replace(last, value));
        differences.push(last.iter_mut().fold(whole(*value, exponent), difference));
    }
    exponent
}

/// The inverse of [`push_differences`].
fn summed(differences: &[i64], exponent: Option<i8>) -> impl Iterator<Item = f32> {
    let mut sums = [0_i64; 3];
    let add = |value: i64, sum: &mut i64| {
        *sum = sum.wrapping_add(value);
        *sum
    };
    differences.iter().map(move |difference| number(sums.iter_mut().fold(*difference, add), exponent))
}

fn whole(value: f32, exponent: Option<i8>) -> i64 {
    exponent.map_or(value.to_bits().into(), |exponent| (f64::from(value) / power_of_two(exponent)) as i32 as i64)
}

fn number(whole: i64, exponent: Option<i8>) -> f32 {
    exponent.map_or(f32::from_bits(whole as u32), |exponent| (whole as f64 * power_of_two(exponent)) as f32)
}

fn power_of_two(exponent: i8) -> f64 {
    f64::from_bits(((1023 + i64::from(exponent)) as u64) << 52)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn any_inputs_come_back(raw in prop::collection::vec(any::<f32>(), 0..40), counts in prop::collection::vec(any::<i16>(), 0..40)) {
            for values in [raw, counts.iter().map(|count| f32::from(*count) / 4096.0).collect()] {
                let mut differences = Vec::new();
                let exponent = push_differences(&values, &mut differences);
                prop_assert_eq!(Vec::from_iter(summed(&differences, exponent)), values);
            }
        }
    }
}

//! Groups the bytes of `f64` values by significance, so that signs and exponents compress.

/// Values shuffled together. A plane of this many bytes fills one zstd block.
pub const BLOCK_VALUES: usize = 1 << 17;

/// The lowest byte of every value, then the next byte of every value, and so on.
pub fn to_planes(values: &[f64]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(8 * values.len());
    for plane in 0..8 {
        bytes.extend(values.iter().map(|value| (value.to_bits() >> (8 * plane)) as u8));
    }
    bytes
}

/// Appends the values that [`to_planes`] turned into `bytes`.
pub fn extend_from_planes(values: &mut Vec<f64>, bytes: &[u8]) {
    let count = bytes.len() / 8;
    let planes: [&[u8]; 8] = std::array::from_fn(|plane| &bytes[plane * count..][..count]);
    values.extend((0..count).map(|index| f64::from_le_bytes(planes.map(|plane| plane[index]))));
}

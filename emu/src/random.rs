//! Random streams. Each part has its own, so that what one part draws never moves another's.

use rand::SeedableRng;
pub use rand_chacha::ChaCha8Rng as Stream;

/// The stream of unit `index` of the kind of part called `part`, in a run with this seed.
pub fn stream(seed: u64, part: &str, index: u64) -> Stream {
    let mut stream = Stream::seed_from_u64(seed);
    stream.set_stream(xxhash_rust::xxh3::xxh3_64_with_seed(part.as_bytes(), index));
    stream
}

//! Random streams. Each part has its own, so that what one part draws never moves another's.

use rand::{Rng, SeedableRng};
pub use rand_chacha::ChaCha8Rng as Stream;
use serde::{Deserialize, Serialize};

/// The stream of unit `index` of the kind of part called `part`, in a run with this seed.
pub fn stream(seed: u64, part: &str, index: u64) -> Stream {
    let mut stream = Stream::seed_from_u64(seed);
    stream.set_stream(xxhash_rust::xxh3::xxh3_64_with_seed(part.as_bytes(), index));
    stream
}

/// How a random quantity is spread about its mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Distribution {
    #[default]
    Exponential,
    /// From zero to twice the mean.
    Uniform,
    /// Always the mean.
    Fixed,
}

impl Distribution {
    #[inline]
    pub fn draw(self, mean: f64, stream: &mut Stream) -> f64 {
        mean * match self {
            Distribution::Exponential => stream.sample(rand_distr::Exp1),
            Distribution::Uniform => 2.0 * stream.random::<f64>(),
            Distribution::Fixed => 1.0,
        }
    }
}

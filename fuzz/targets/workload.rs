//! Traces, workloads, campaign files and the values of a sweep, in any encoding.
#![no_main]

use t16_lab::campaigns::CampaignFile;
use t16_lab::measurement::Options;
use t16_lab::sweeps::Axis;
use t16_lab::{ci, dynabus};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    _ = str::from_utf8(bytes).map(str::parse::<Axis>);
    for suffix in [".csv", ".toml"] {
        let file = tempfile::NamedTempFile::with_suffix(suffix).unwrap();
        std::fs::write(&file, bytes).unwrap();
        let name = file.path().to_str().unwrap();
        _ = (dynabus::Workload::load(name, None), CampaignFile::read(file.path()));
        if let Ok(mut workload) = ci::Workload::load(name) {
            workload.config.requests = Some(8);
            for measure in [ci::measure, ci::measure_central, ci::measure_on_ethernet] {
                _ = measure(&workload, Options::default());
            }
        }
    }
});

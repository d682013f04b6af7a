//! Workloads, statistics and experiments for t16.

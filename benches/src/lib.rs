//! Workloads and measuring tools shared by the benchmarks.

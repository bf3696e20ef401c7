//! The hardware and the versions behind a run.

use std::fs;

use anyhow::Result;

use crate::harness::{Bench, output_of};
use crate::peers::System;
use crate::worker::Task;

pub fn describe_setup(bench: &Bench) -> Result<String> {
    let known = |fact: Option<String>| fact.unwrap_or_else(|| "unknown".to_owned());
    let cores = std::thread::available_parallelism()?;
    let processor = known(field("/proc/cpuinfo", "model name"));
    let memory = field("/proc/meminfo", "MemTotal").and_then(|text| {
        Some(super::size_text(text.trim_end_matches(" kB").parse::<u64>().ok()? << 10))
    });
    let stores = bench.stores().to_string_lossy();
    let file_system = known(output_of("findmnt", &["-n", "-f", "-o", "FSTYPE", "-T", &stores]));
    let kernel = output_of("uname", &["-sr"]).map(|name| name.split('-').take(1).collect());

    let mut versions = Vec::new();
    for system in [System::Lobstore].into_iter().chain(System::DATABASES) {
        let place = bench.place(system)?;
        let version = (!place.is_absent).then(|| place.task(&Task::Version).run()).transpose()?;
        versions.push((system.name(), version.map(|sample| sample.answer.start)));
    }
    for (name, program) in [("ripgrep", "rg"), ("Rust", "rustc")] {
        let banner = output_of(program, &["--version"]);
        versions.push((name, banner.and_then(|text| Some(text.split_whitespace().nth(1)?.into()))));
    }
    let text = |(name, version): (_, Option<String>)| {
        format!("{name} {}", version.as_deref().unwrap_or("absent"))
    };
    let versions = versions.into_iter().map(text).collect::<Vec<_>>().join(", ");
    let (memory, kernel) = (known(memory), known(kernel));
    Ok(format!(
        "Hardware: {cores} cores of {processor}, {memory} of memory, {file_system} on {kernel}.\n\
         Versions: {versions}."
    ))
}

fn field(file: &str, name: &str) -> Option<String> {
    let text = fs::read_to_string(file).ok()?;
    let (_, value) = text.lines().find(|line| line.starts_with(name))?.split_once(':')?;
    Some(value.trim().to_owned())
}

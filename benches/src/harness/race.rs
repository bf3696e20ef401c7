//! Running contenders in turn, and checking their answers.

use anyhow::{Result, ensure};

use super::Contender;
use super::contender::{Answer, Expectation, Sample};
use crate::report::{Against, Row, Target, Unit};

/// A contender stops once it has had this long, so the slowest run once.
const ALLOWANCE_SECONDS: f64 = 10.0;

#[derive(Clone, Copy)]
pub enum Metric {
    Time,
    Resident,
    Heap,
}

impl Metric {
    fn of(self, sample: &Sample) -> f64 {
        match self {
            Self::Time => sample.seconds,
            Self::Resident => sample.resident_bytes as f64,
            Self::Heap => sample.heap_bytes as f64,
        }
    }

    fn unit(self) -> Unit {
        if matches!(self, Self::Time) { Unit::Seconds } else { Unit::Bytes }
    }
}

/// One contender's runs, by round. An absent contender has none.
pub struct Series {
    pub contender: Contender,
    samples: Vec<Sample>,
}

impl Series {
    /// Runs a race and records nothing, for a caller that picks its own rows.
    pub fn race(contenders: Vec<Contender>, rounds: usize) -> Result<Vec<Self>> {
        run(contenders, rounds)
    }

    pub fn median(&self, metric: Metric) -> f64 {
        median(self.samples.iter().map(|sample| metric.of(sample)))
    }

    /// A row of this series alone.
    pub fn row(&self, work: &str, metric: Metric, target: Option<Target>) -> Row {
        Row {
            rounds: self.samples.len(),
            ..Row::new(work, metric.unit(), self.median(metric), target)
        }
    }

    /// A row of this series against another, over the rounds that both ran.
    pub fn versus(&self, other: &Self, work: &str, metric: Metric, target: Option<Target>) -> Row {
        let name = other.contender.name.clone();
        let pairs = self.samples.iter().zip(&other.samples);
        let rounds = pairs.len();
        let against = if rounds == 0 {
            Against::Absent { name }
        } else {
            let ratio = median(pairs.map(|(own, other)| metric.of(own) / metric.of(other)));
            Against::Measured { name, value: other.median(metric), ratio }
        };
        Row { against, rounds, ..self.row(work, metric, target) }
    }

    fn wants_more(&self) -> bool {
        let spent_seconds: f64 = self.samples.iter().map(|sample| sample.seconds).sum();
        !self.contender.is_absent && spent_seconds < ALLOWANCE_SECONDS
    }
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    f64::midpoint(values[(values.len() - 1) / 2], values[values.len() / 2])
}

/// Runs up to `rounds` rounds. Every other round goes backwards, so that no contender always
/// follows the same one.
pub fn run(contenders: Vec<Contender>, rounds: usize) -> Result<Vec<Series>> {
    let start = |contender| Series { contender, samples: Vec::new() };
    let mut all: Vec<_> = contenders.into_iter().map(start).collect();
    let mut agreed = None;
    for round in 0..rounds {
        if !all.first().is_some_and(Series::wants_more) {
            break;
        }
        let mut running: Vec<_> = all.iter_mut().filter(|series| series.wants_more()).collect();
        if round % 2 == 1 {
            running.reverse();
        }
        for series in running {
            let sample = series.contender.run()?;
            check(&series.contender, &sample.answer, &mut agreed)?;
            series.samples.push(sample);
        }
    }
    Ok(all)
}

fn check(contender: &Contender, answer: &Answer, agreed: &mut Option<Answer>) -> Result<()> {
    let name = &contender.name;
    match &contender.expectation {
        Expectation::Agreement => {
            let agreed = agreed.get_or_insert_with(|| answer.clone());
            ensure!(answer == agreed, "{name} answered {answer:?}, and the first run {agreed:?}");
        }
        Expectation::Exactly(text) => {
            ensure!(answer.start == *text, "{name} answered {:?}, not {text:?}", answer.start);
        }
        Expectation::Success => {}
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn echo(text: &str) -> Contender {
        Contender::program(text, "echo").argument(text)
    }

    #[test]
    fn a_wrong_answer_fails_the_race() {
        assert!(run(vec![echo("1"), echo("1"), echo("2").answering("2\n")], 2).is_ok());
        assert!(run(vec![echo("1"), echo("2")], 1).is_err());
        assert!(run(vec![echo("1").answering("2\n")], 1).is_err());
        assert!(run(vec![Contender::program("false", "false").answering_anything()], 1).is_err());
    }

    #[test]
    fn a_ratio_is_the_median_over_the_rounds_that_both_ran() {
        let series = |seconds: &[f64]| {
            let sample = |&seconds| Sample { seconds, ..echo("1").run().unwrap() };
            Series { contender: echo("1"), samples: seconds.iter().map(sample).collect() }
        };
        let own = series(&[1.0, 8.0, 3.0, 100.0]);
        let row = own.versus(&series(&[2.0, 2.0, 1.0]), "", Metric::Time, None);
        assert_eq!((row.ratio(), row.rounds), (Some(3.0), 3));
        assert_eq!(own.versus(&series(&[]), "", Metric::Time, None).ratio(), None);
    }
}

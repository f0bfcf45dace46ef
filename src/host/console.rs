//! The recent traffic with a printer, and the course of its temperatures, in bounded memory.

use std::collections::{BTreeMap, VecDeque};

use super::{Buffers, ConsoleLine, PrinterStatus, Sensor, Temperature, Topic};

const LINES_PER_TOPIC: usize = 1000;
const SAMPLE_EVERY_S: f64 = 0.5;
/// Half an hour.
const SAMPLES: usize = 3600;

/// Each topic has its own memory, so that a flood of moves does not push out an error.
#[derive(Debug, Default)]
pub struct Console {
    topics: [VecDeque<(u64, ConsoleLine)>; 4],
    count: u64,
}

impl Console {
    pub fn add(&mut self, message: ConsoleLine) {
        match message.topic {
            Topic::Notice => tracing::info!(text = message.text, "notice"),
            _ if message.sent => tracing::trace!(line = message.text, "sent"),
            _ => tracing::trace!(line = message.text, "received"),
        }
        let lines = &mut self.topics[message.topic as usize];
        if lines.len() == LINES_PER_TOPIC {
            lines.pop_front();
        }
        self.count += 1;
        lines.push_back((self.count, message));
    }

    /// The number of the last message.
    pub fn newest(&self) -> u64 {
        self.count
    }

    /// The messages of some topics that came after the one numbered `after`, in order and with their numbers.
    pub fn since(&self, after: u64, topics: &[Topic]) -> Vec<(u64, ConsoleLine)> {
        let newer = |topic: &Topic| self.topics[*topic as usize].iter().rev().take_while(|(number, _)| *number > after);
        let mut messages: Vec<_> = topics.iter().flat_map(newer).cloned().collect();
        messages.sort_by_key(|(number, _)| *number);
        messages
    }
}

/// Readings, each with the seconds since connecting.
#[derive(Clone, Debug, Default)]
pub struct ReadingHistory {
    pub temperatures: BTreeMap<Sensor, VecDeque<(f64, Temperature)>>,
    pub buffers: VecDeque<(f64, Buffers)>,
}

impl ReadingHistory {
    pub fn sample(&mut self, now_s: f64, status: &PrinterStatus) {
        for (sensor, temperature) in &status.temperatures {
            add_sample(self.temperatures.entry(*sensor).or_default(), now_s, *temperature);
        }
        status.buffers.into_iter().for_each(|buffers| add_sample(&mut self.buffers, now_s, buffers));
    }
}

fn add_sample<T>(samples: &mut VecDeque<(f64, T)>, now_s: f64, reading: T) {
    if samples.back().is_none_or(|(last_s, _)| now_s >= last_s + SAMPLE_EVERY_S) {
        samples.drain(..(samples.len() + 1).saturating_sub(SAMPLES));
        samples.push_back((now_s, reading));
    }
}

//! Rows of numbers as lines of CSV. Finding digits can take longer than the simulation, so a second thread shares it.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Instant;

use backplane_print::number;
use backplane_text::record::field;

use crate::Column;

/// Rows are gathered until they hold this many numbers.
const BATCH: usize = 1 << 13;
/// The helper is given no more batches than this at a time; while it is that far behind, this thread takes its turn.
const HELPER_LOAD: usize = 4;
const MOST_WAITING: usize = 4 * HELPER_LOAD;
const MOST_DIGITS: usize = 24;
/// With a sign and a comma.
const WIDEST: usize = MOST_DIGITS + 2;

/// Whole rows, time first, and their text. Both buffers are used again and again.
#[derive(Debug, Default)]
struct Batch {
    numbers: Vec<f64>,
    text: Vec<u8>,
    /// How much of `text` is in use.
    length: usize,
}

#[derive(Debug)]
pub(crate) struct Rows {
    speller: Speller,
    filling: Batch,
    /// The batches to write, in order; `None` for one that the helper has.
    waiting: VecDeque<Option<Batch>>,
    spare: Vec<Batch>,
    /// Started, or found not to be had, once spelling takes an eighth of the time.
    helper: Option<Option<Helper>>,
    /// When this thread last finished spelling.
    rested: Instant,
}

#[derive(Debug)]
struct Helper {
    to: SyncSender<Batch>,
    /// The lock only lets the writer be shared between threads.
    from: Mutex<Receiver<Batch>>,
}

impl Rows {
    pub fn new(columns: &[Column]) -> Self {
        let named = (1..).zip(columns).filter(|(_, column)| !column.labels.is_empty());
        let named = named.map(|(at, column)| (at, column.clone())).collect();
        let speller = Speller { width: columns.len() + 1, named, recent: Box::new([Written::NONE; 256]) };
        let (filling, waiting, spare) = Default::default();
        Self { speller, filling, waiting, spare, helper: None, rested: Instant::now() }
    }

    pub fn push(&mut self, time: f64, values: &[f64], output: &mut dyn Write) -> io::Result<()> {
        if values.len() + 1 != self.speller.width {
            self.flush(output)?;
            (self.speller.width, self.helper) = (values.len() + 1, None);
        }
        self.filling.numbers.push(time);
        self.filling.numbers.extend_from_slice(values);
        if self.filling.numbers.len() < BATCH {
            return Ok(());
        }
        let mut batch = std::mem::replace(&mut self.filling, self.spare.pop().unwrap_or_default());
        let load = self.waiting.iter().filter(|batch| batch.is_none()).count();
        match &self.helper {
            Some(Some(helper)) if load < HELPER_LOAD => {
                helper.to.send(batch).map_err(io::Error::other)?;
                self.waiting.push_back(None);
            }
            _ => {
                let (before, started) = (self.rested, Instant::now());
                self.speller.spell(&mut batch);
                self.waiting.push_back(Some(batch));
                self.rested = Instant::now();
                if self.helper.is_none() && 8 * (self.rested - started) > self.rested - before {
                    self.helper = Some(Helper::start(self.speller.clone()));
                }
            }
        }
        self.write(MOST_WAITING, output)
    }

    pub fn flush(&mut self, output: &mut dyn Write) -> io::Result<()> {
        self.speller.spell(&mut self.filling);
        self.waiting.push_back(Some(std::mem::take(&mut self.filling)));
        self.write(0, output)
    }

    /// Writes the batches that are ready, and waits for the helper until no more than `left` remain.
    fn write(&mut self, left: usize, output: &mut dyn Write) -> io::Result<()> {
        while let Some(next) = self.waiting.pop_front() {
            let from = self.helper.iter_mut().flatten().find_map(|helper| helper.from.get_mut().ok());
            let ready = match (next, from) {
                (None, Some(from)) if self.waiting.len() >= left => Some(from.recv().map_err(io::Error::other)?),
                (None, Some(from)) => from.try_recv().ok(),
                (next, _) => next,
            };
            let Some(batch) = ready else {
                self.waiting.push_front(None);
                break;
            };
            output.write_all(&batch.text[..batch.length])?;
            self.spare.push(batch);
        }
        output.flush()
    }
}

impl Helper {
    /// `None` where a thread would not help or is not to be had. It ends when its channels close.
    fn start(mut speller: Speller) -> Option<Self> {
        thread::available_parallelism().ok().filter(|cores| cores.get() > 1)?;
        let ((to, batches), (done, from)) = (sync_channel::<Batch>(HELPER_LOAD), sync_channel(HELPER_LOAD));
        let work = move || {
            batches.into_iter().try_for_each(|mut batch| {
                speller.spell(&mut batch);
                done.send(batch).ok()
            })
        };
        thread::Builder::new().spawn(work).ok().map(|_| Self { to, from: Mutex::new(from) })
    }
}

#[derive(Clone, Debug)]
struct Speller {
    width: usize,
    /// The enumerations, with their positions in a row.
    named: Arc<[(usize, Column)]>,
    /// Aliases repeat a value or its negative, and constants repeat from row to row, so digits are used again.
    recent: Box<[Written; 256]>,
}

impl Speller {
    /// Turns the numbers of a batch into its text.
    fn spell(&mut self, Batch { numbers, text, length }: &mut Batch) {
        let make_room = |text: &mut Vec<u8>, end: usize| text.resize(text.len().max(end), 0);
        let mut end = 0;
        self.recent.fill(Written::NONE);
        for row in numbers.chunks(self.width) {
            let mut done = 0;
            for (at, column) in self.named.clone().iter() {
                let Some(label) = row.get(*at).filter(|value| !value.is_nan()).and_then(|&of| column.label(of)) else {
                    continue;
                };
                let label = field(label);
                make_room(text, end + WIDEST * (at - done) + label.len() + 1);
                end = self.numbers(&row[done..*at], text, end);
                text[end..][..label.len()].copy_from_slice(label.as_bytes());
                text[end + label.len()] = b',';
                (end, done) = (end + label.len() + 1, at + 1);
            }
            make_room(text, end + WIDEST * (row.len() - done));
            end = self.numbers(&row[done..], text, end);
            text[end - 1] = b'\n';
        }
        numbers.clear();
        *length = end;
    }

    /// Writes each value and a comma from `end` on, and returns the new end. NaN leaves its cell empty.
    fn numbers(&mut self, values: &[f64], text: &mut [u8], mut end: usize) -> usize {
        let mut buffer = zmij::Buffer::new();
        for &value in values {
            let bits = value.abs().to_bits();
            let known = &mut self.recent[(bits.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as usize];
            text[end] = b'-';
            end += usize::from(value < 0.0);
            // Copies of a fixed length are the fast ones.
            if known.bits == bits {
                text.copy_within(known.start..known.start + MOST_DIGITS, end);
            } else {
                let digits = if value.is_nan() { &[] } else { number(&mut buffer, value.abs()).as_bytes() };
                let cell = &mut text[end..][..digits.len()];
                if let (Some(head), Some(tail)) = (digits.first_chunk::<16>(), digits.last_chunk::<8>()) {
                    cell[..16].copy_from_slice(head);
                    cell[digits.len() - 8..].copy_from_slice(tail);
                } else {
                    cell.copy_from_slice(digits);
                }
                *known = Written { bits, start: end, length: digits.len() };
            }
            end += known.length + 1;
            text[end - 1] = b',';
        }
        end
    }
}

/// Where in the text of this batch the size of a number stands.
#[derive(Clone, Copy, Debug)]
struct Written {
    bits: u64,
    start: usize,
    length: usize,
}

impl Written {
    /// No size has its sign bit set.
    const NONE: Self = Self { bits: u64::MAX, start: 0, length: 0 };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_number_reads_back_exactly_and_in_order_through_both_threads() {
        let mut random = fastrand::Rng::with_seed(7);
        let drawn = std::iter::repeat_with(|| f64::from_bits(random.u64(..))).filter(|value| value.is_finite());
        let edges = [f64::MAX, f64::MIN_POSITIVE, 1.234_567_890_123_456_7e-5];
        let values: Vec<f64> = drawn.take(60_000).chain(edges).flat_map(|value| [value, -value, value]).collect();
        let (mut rows, mut written) = (Rows::new(&[]), Vec::new());
        values.chunks(9).try_for_each(|row| rows.push(-0.0, row, &mut written)).unwrap();
        rows.flush(&mut written).unwrap();

        let text = String::from_utf8(written).unwrap();
        let cells = text.lines().flat_map(|line| line.strip_prefix("0,").unwrap().split(','));
        assert_eq!(cells.map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>(), values);
    }
}

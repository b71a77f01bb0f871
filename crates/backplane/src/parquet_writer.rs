//! Traces as Parquet, with their units in the file's metadata.

use std::io::{self, Write};
use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::column::writer::ColumnWriter;
use parquet::data_type::ByteArray;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::{ColumnPath, Type};
use serde_json::{Map, json};

use crate::{Column, ColumnType, Sink, Statistics};

/// A group of rows is held until it has this many values.
const GROUP_CELLS: usize = 1 << 22;
/// The footer describes each column of each group, so even a wide trace has groups of some length.
const FEWEST_ROWS: usize = 256;

/// A [`Sink`] that writes the trace of one run as Parquet: `time`, then each column.
///
/// It holds one group of rows at a time. The file is whole once the run has ended.
pub struct ParquetWriter<W: Write + Send> {
    /// Until the run begins.
    output: Option<W>,
    file: Option<SerializedFileWriter<W>>,
    columns: Vec<Column>,
    /// The times, then the values of each column.
    group: Vec<Vec<f64>>,
}

impl<W: Write + Send> ParquetWriter<W> {
    /// Nothing is written before the run begins.
    pub fn new(output: W) -> Self {
        Self { output: Some(output), file: None, columns: Vec::new(), group: Vec::new() }
    }

    fn flush(&mut self) -> Result<()> {
        let Some(file) = self.file.as_mut().filter(|_| !self.group[0].is_empty()) else { return Ok(()) };
        let mut group = file.next_row_group()?;
        for (position, values) in self.group.iter_mut().enumerate() {
            let Some(mut chunk) = group.next_column()? else { break };
            let labels = position.checked_sub(1).map_or(&[][..], |column| &self.columns[column].labels);
            write_chunk(chunk.untyped(), values, labels)?;
            chunk.close()?;
            values.clear();
        }
        group.close().map(drop)
    }
}

impl<W: Write + Send> Sink for ParquetWriter<W> {
    fn begin(&mut self, columns: &[Column]) -> io::Result<()> {
        let output = self.output.take().ok_or_else(|| io::Error::other("a Parquet file holds only one run"))?;
        let file =
            schema(columns).and_then(|schema| SerializedFileWriter::new(output, schema, properties(columns).into()));
        self.file = Some(file.map_err(unwrapped)?);
        (self.columns, self.group) = (columns.to_vec(), vec![Vec::new(); columns.len() + 1]);
        Ok(())
    }

    fn row(&mut self, time: f64, values: &[f64]) -> io::Result<()> {
        self.group.iter_mut().zip([time].iter().chain(values)).for_each(|(column, &value)| column.push(value));
        let is_full =
            self.group.first().is_some_and(|times| times.len() >= FEWEST_ROWS.max(GROUP_CELLS / self.group.len()));
        if is_full { self.flush().map_err(unwrapped) } else { Ok(()) }
    }

    fn end(&mut self, _: &Statistics) -> io::Result<()> {
        self.flush()
            .and_then(|()| self.file.take().map(SerializedFileWriter::close).transpose())
            .map(drop)
            .map_err(unwrapped)
    }
}

fn schema(columns: &[Column]) -> Result<Arc<Type>> {
    let field = |name: &str, physical: Physical| {
        let logical = (physical == Physical::BYTE_ARRAY).then_some(LogicalType::String);
        let field = Type::primitive_type_builder(name, physical).with_repetition(Repetition::OPTIONAL);
        field.with_logical_type(logical).build().map(Arc::new)
    };
    let physical = |column: &Column| match column.value_type() {
        ColumnType::Real => Physical::DOUBLE,
        ColumnType::Bool => Physical::BOOLEAN,
        _ if column.labels.is_empty() => Physical::INT64,
        _ => Physical::BYTE_ARRAY,
    };
    let fields = [field("time", Physical::DOUBLE)]
        .into_iter()
        .chain(columns.iter().map(|column| field(column.name(), physical(column))));
    Type::group_type_builder("trace").with_fields(fields.collect::<Result<_>>()?).build().map(Arc::new)
}

/// Users rely on this metadata, which `docs/formats.md` describes. pandas reads its own key into `DataFrame.attrs`.
fn properties(columns: &[Column]) -> WriterProperties {
    let units = columns.iter().filter_map(|column| Some((column.name(), column.unit()?))).chain([("time", "s")]);
    let units: Map<_, _> = units.map(|(name, unit)| (name.into(), unit.into())).collect();
    let metadata = [
        ("backplane", json!({ "format": "backplane-trace", "version": 1, "units": units })),
        ("PANDAS_ATTRS", json!({ "units": units })),
    ];
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_dictionary_enabled(false)
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_key_value_metadata(Some(metadata.map(|(key, value)| KeyValue::new(key.into(), value.to_string())).into()));
    let named = columns
        .iter()
        .filter(|column| !column.labels.is_empty())
        .map(|column| ColumnPath::new(vec![column.name().into()]));
    named.fold(properties, |properties, path| properties.set_column_dictionary_enabled(path, true)).build()
}

/// NaN stands for a value that is absent, and is written as null.
fn write_chunk(chunk: &mut ColumnWriter, values: &[f64], labels: &[backplane_ir::Name]) -> Result<usize> {
    let levels: Vec<i16> = values.iter().map(|value| i16::from(!value.is_nan())).collect();
    let (levels, present) = (Some(&levels[..]), values.iter().copied().filter(|value| !value.is_nan()));
    match chunk {
        ColumnWriter::DoubleColumnWriter(chunk) => {
            chunk.write_batch(&Vec::from_iter(present.map(|value| value + 0.0)), levels, None)
        }
        ColumnWriter::Int64ColumnWriter(chunk) => {
            chunk.write_batch(&Vec::from_iter(present.map(|value| value as i64)), levels, None)
        }
        ColumnWriter::BoolColumnWriter(chunk) => {
            chunk.write_batch(&Vec::from_iter(present.map(|value| value != 0.0)), levels, None)
        }
        ColumnWriter::ByteArrayColumnWriter(chunk) => {
            let labels: Vec<ByteArray> = labels.iter().map(|label| (&**label).into()).collect();
            let label =
                |value: f64| labels.get(value as usize).cloned().unwrap_or_else(|| value.to_string().as_str().into());
            chunk.write_batch(&Vec::from_iter(present.map(label)), levels, None)
        }
        _ => unreachable!("the schema has no other type"),
    }
}

/// An error of the output keeps its kind and its message.
fn unwrapped(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(inner) => inner.downcast::<io::Error>().map_or_else(io::Error::other, |error| *error),
        other => io::Error::other(other),
    }
}

//! Writes a Parquet file into a store through `ObjectStore`, and reads one column back with ranged
//! gets, leaving the other column's pages unread.

use std::error::Error;
use std::io::Write;
use std::sync::Arc;

use lobstore::object_store::buffered::BufWriter;
use lobstore::object_store::path::Path;
use lobstore::object_store::{ObjectStore, ObjectStoreExt};
use lobstore::{ObjectStoreAdapter, Store};
use parquet::DecodeResult;
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{ByteArray, ByteArrayType, Int64Type};
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataPushDecoder};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use tokio::io::AsyncWriteExt;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const SCHEMA: &str = "message order { required int64 cents; required binary note (STRING); }";
const ROW_COUNT: i64 = 20_000;

#[tokio::main]
async fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let store = Store::open(folder.path().join("tables.lob"))?;
    let cents = round_trip(&store).await?;
    println!("{} orders, {} cents in all", cents.len(), cents.iter().sum::<i64>());
    Ok(())
}

async fn round_trip(store: &Store) -> Result<Vec<i64>> {
    let objects: Arc<dyn ObjectStore> = Arc::new(ObjectStoreAdapter::new(store.clone()));
    let path = Path::from("orders/2026.parquet");

    let mut output = BufWriter::new(objects.clone(), path.clone());
    output.put(encode_orders(Vec::new())?.into()).await?;
    output.shutdown().await?;

    read_column(&*objects, &path, 0).await
}

fn encode_orders<W: Write + Send>(output: W) -> Result<W> {
    let cents: Vec<i64> = (0..ROW_COUNT).map(|row| row * 3).collect();
    let note = |row| ByteArray::from(format!("order {row} ").repeat(20).as_str());
    let notes: Vec<_> = (0..ROW_COUNT).map(note).collect();

    let schema = Arc::new(parse_message_type(SCHEMA)?);
    let mut file = SerializedFileWriter::new(output, schema, Arc::default())?;
    let mut group = file.next_row_group()?;
    let mut column = group.next_column()?.ok_or("the schema has no cents")?;
    column.typed::<Int64Type>().write_batch(&cents, None, None)?;
    column.close()?;
    let mut column = group.next_column()?.ok_or("the schema has no note")?;
    column.typed::<ByteArrayType>().write_batch(&notes, None, None)?;
    column.close()?;
    group.close()?;
    Ok(file.into_inner()?)
}

async fn read_footer(objects: &dyn ObjectStore, path: &Path) -> Result<ParquetMetaData> {
    let mut decoder = ParquetMetaDataPushDecoder::try_new(objects.head(path).await?.size)?;
    loop {
        match decoder.try_decode()? {
            DecodeResult::NeedsData(ranges) => {
                let bytes = objects.get_ranges(path, &ranges).await?;
                decoder.push_ranges(ranges, bytes)?;
            }
            DecodeResult::Data(footer) => return Ok(footer),
            DecodeResult::Finished => return Err("the file has no footer".into()),
        }
    }
}

async fn read_column(objects: &dyn ObjectStore, path: &Path, index: usize) -> Result<Vec<i64>> {
    let mut values = Vec::new();
    for group in read_footer(objects, path).await?.row_groups() {
        let (column, row_count) = (group.column(index), group.num_rows().try_into()?);
        let (start, length) = column.byte_range();
        let bytes = Arc::new(objects.get_range(path, start..start + length).await?);
        // The decoder sees this column's bytes alone, so they start at 0.
        let column = column.clone().into_builder().set_dictionary_page_offset(None);
        let column = column.set_data_page_offset(0).build()?;
        let pages = Box::new(SerializedPageReader::new(bytes, &column, row_count, None)?);
        let mut reader = ColumnReaderImpl::<Int64Type>::new(column.column_descr_ptr(), pages);
        reader.read_records(row_count, None, None, &mut values)?;
    }
    Ok(values)
}

#[tokio::test]
async fn one_column_comes_back_and_the_other_stays_unread() {
    let store = lobstore_tests::Scratch::new();
    let cents = round_trip(&store).await.unwrap();
    assert!(cents.into_iter().eq((0..ROW_COUNT).map(|row| row * 3)));
    let read_bytes = store.counters().payload_pages_read * u64::from(store.page_size());
    assert!(read_bytes * 10 < store.get("orders/2026.parquet").unwrap().len(), "{read_bytes}");
}

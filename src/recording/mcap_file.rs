//! Streams the messages of an MCAP file, in the order in which they were written.

use std::collections::HashMap;
use std::io::Read;

use mcap::records::Record;
use mcap::sans_io::linear_reader::{LinearReadEvent, LinearReader, LinearReaderOptions};

use super::raw::{MAX_RECORD, RawMessage, ReadOutcome, Topic};

pub(super) const MAGIC: &[u8] = b"\x89MCAP";
/// What is read from the file at once, in bytes.
pub(super) const BLOCK: usize = 1 << 16;

pub(super) fn read(source: &mut dyn Read, visit: &mut dyn FnMut(RawMessage)) -> ReadOutcome {
    let mut reader =
        LinearReader::new_with_options(LinearReaderOptions::default().with_record_length_limit(MAX_RECORD));
    let (mut kinds, mut topics) = (HashMap::new(), HashMap::new());
    while let Some(event) = reader.next_event() {
        match event? {
            LinearReadEvent::ReadRequest(wanted) => {
                let read = source.read(reader.insert(wanted.min(BLOCK)))?;
                reader.notify_read(read);
            }
            LinearReadEvent::Record { opcode, data } => match mcap::parse_record(opcode, data)? {
                Record::Schema { header, .. } => drop(kinds.insert(header.id, header.name)),
                Record::Channel(channel) => {
                    let kind = kinds.get(&channel.schema_id).filter(|_| channel.message_encoding == "cdr");
                    let kind = kind.cloned().unwrap_or(channel.message_encoding);
                    topics.insert(channel.id, Topic { name: channel.topic, kind });
                }
                Record::Message { header, data } => {
                    if let Some(topic) = topics.get(&header.channel_id) {
                        visit(RawMessage { topic, time: header.log_time as f64 * 1e-9, data: &data });
                    }
                }
                _ => {}
            },
        }
    }
    Ok(())
}

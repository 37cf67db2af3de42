#include "pg/executor/aggregate/groups.h"

extern "C" {
#include <utils/memutils.h>
}

namespace ist::pg::aggregate {
namespace {

// So that a GroupNumber never overflows.
constexpr std::size_t kMostGroups = std::size_t{1} << 30;
// Fewer groups than this are not many, but large.
constexpr std::size_t kLeastClosedGroups = 64;
// Serializing such a state and reading it again takes as long as that does for this many rows.
constexpr std::size_t kRowsPerSlowState = 8;

RowBatch empty_batch_like(std::span<const Column> columns) {
  const RowBatch batch = {allocate_span<Column>(columns.size()), 0};
  for (std::size_t i = 0; i < columns.size(); ++i) batch.columns[i].type = columns[i].type;
  return batch;
}

void take_row(RecordReader& record, RowBatch& batch, MemoryContext values) {
  MemoryContext outer = MemoryContextSwitchTo(values);
  for (const Column& column : batch.columns) {
    const NullableDatum datum = record.take_datum(column.type);
    column.values[batch.rows] = datum.value;
    column.nulls[batch.rows] = datum.isnull;
  }
  ++batch.rows;
  MemoryContextSwitchTo(outer);
}

}  // namespace

Groups::Groups(GroupTable* table, std::span<const Column> columns, std::span<const Call> calls,
               bool is_grouped, const Surroundings& surroundings)
    : table_(table),
      calls_(calls),
      is_grouped_(is_grouped),
      surroundings_(surroundings),
      row_groups_(palloc_array(GroupNumber, kMostBatchRows)),
      keys_read_(empty_batch_like(columns.first(table->types().size()))),
      rows_read_(empty_batch_like(columns)),
      key_values_(AllocSetContextCreate(surroundings.query, "ist keys", ALLOCSET_SMALL_SIZES)),
      row_values_(AllocSetContextCreate(surroundings.query, "ist rows", ALLOCSET_SMALL_SIZES)),
      files_(*surroundings.spill, surroundings.memory_limit) {
  for (Column& column : keys_read_.columns) column.allocate(1);
  for (Column& column : rows_read_.columns) column.allocate(table->has_keys() ? kFullBatch : 0);
  for (const Call& call : calls) {
    outgrowing_calls_ += call.states->outgrows_result();
    if (call.states->is_slow_to_write()) rows_worth_a_group_ += kRowsPerSlowState;
  }
}

void Groups::restart() {
  clear();
  surroundings_.spill->close_all();
  files_.restart();
  can_split_ = table_->has_keys();
  has_written_groups_ = false;
}

void Groups::clear() {
  for (const Call& call : calls_) call.states->clear();
  table_->forget();
  record_.shrink();
  MemoryContextReset(surroundings_.groups);
  inputs_ = closed_limit_ = 0;
  if (!is_grouped_) find(nullptr, 1);
}

void Groups::find(const Column* columns, int rows) {
  const std::size_t before = size();
  table_->find(columns, rows, !is_closed(), row_groups_);
  inputs_ += rows;
  if (size() == before) return;
  for (const Call& call : calls_) call.states->resize(size());
}

void Groups::add(const RowBatch& batch) {
  const bool has_keys = table_->has_keys();
  if (is_grouped_) find(batch.columns.data(), has_keys ? batch.rows : 1);
  const int rows = is_closed() ? spill_rows_without_group(batch) : batch.rows;
  for (const Call& call : calls_) {
    call.states->add(batch.columns.data() + call.first_argument, rows,
                     has_keys ? row_groups_ : nullptr);
  }
}

// Moves the other rows to the front of the batch, and returns how many they are.
int Groups::spill_rows_without_group(const RowBatch& batch) {
  int kept = 0;
  for (int row = 0; row < batch.rows; ++row) {
    if (row_groups_[row] == kNoGroup) {
      record_.clear();
      record_.put(Record::kRow);
      for (const Column& column : batch.columns) {
        record_.put_datum({column.values[row], column.nulls[row]}, column.type);
      }
      files_.write(table_->hash_of_row(row), record_.bytes());
      continue;
    }
    for (const Column& column : batch.columns) {
      column.values[kept] = column.values[row];
      column.nulls[kept] = column.nulls[row];
    }
    row_groups_[kept++] = row_groups_[row];
  }
  return kept;
}

const RecordWriter& Groups::record(GroupNumber group) {
  record_.clear();
  record_.put(Record::kGroup);
  for (std::size_t i = 0; i < table_->types().size(); ++i) {
    record_.put_datum(table_->value(group, i), table_->types()[i]);
  }
  for (const Call& call : calls_) call.states->write(group, record_);
  return record_;
}

void Groups::merge(Bytes record) {
  RecordReader reader(record);
  if (reader.take<Record>() == Record::kRow) {
    take_row(reader, rows_read_, row_values_);
    bytes_read_ += record.size();
    if (rows_read_.rows == kFullBatch || bytes_read_ > kMostValueBytes) add_rows_read();
    return;
  }
  MemoryContextReset(key_values_);
  keys_read_.rows = 0;
  take_row(reader, keys_read_, key_values_);
  find(keys_read_.columns.data(), 1);
  if (row_groups_[0] == kNoGroup) return files_.write(table_->hash_of_row(0), record);
  for (const Call& call : calls_) call.states->merge(row_groups_[0], reader);
}

void Groups::add_rows_read() {
  if (rows_read_.rows == 0) return;
  add(rows_read_);
  rows_read_.rows = 0;
  bytes_read_ = 0;
  MemoryContextReset(row_values_);
}

std::size_t Groups::measure() {
  std::size_t bytes = MemoryContextMemAllocated(surroundings_.groups, false);
  for (const Call& call : calls_) bytes += call.states->memory_bytes();
  peak_bytes_ = std::max(peak_bytes_, bytes);
  return bytes;
}

// Compacting pays only if it leaves room for a good deal more, so there are two limits.
bool Groups::outgrows(std::size_t limit, std::size_t once_compacted) {
  if (measure() <= limit) return false;
  for (const Call& call : calls_) call.states->compact();
  return measure() > once_compacted;
}

// If the groups have had few rows each, they stay, and no others are let in.
bool Groups::must_be_emptied() {
  const std::size_t limit = surroundings_.memory_limit;
  if (is_closed()) return outgrows(closed_limit_, closed_limit_ - limit / 4);
  if (size() < kMostGroups && !outgrows(limit, limit / 2)) return false;
  if (!can_split_ || inputs_ >= rows_worth_a_group_ * size() || size() < kLeastClosedGroups) {
    return true;
  }
  closed_limit_ = measure() + limit / 2;
  return false;
}

bool Groups::is_full() {
  if (can_split_ || outgrowing_calls_ != 0) return must_be_emptied();
  measure();
  return false;
}

void Groups::spill_if_full() {
  if (can_split_) {
    if (must_be_emptied()) spill_groups();
    return;
  }
  measure();
  for (const Call& call : calls_) {
    call.states->keep_within(surroundings_.memory_limit / std::max(outgrowing_calls_, 1));
  }
}

void Groups::settle() {
  for (const Call& call : calls_) call.states->settle();
}

void Groups::spill_groups() {
  has_written_groups_ = true;
  settle();
  for (GroupNumber group = 0; group < size(); ++group) {
    files_.write(table_->hash(group), record(group).bytes());
  }
  clear();
}

// Returns whether the groups in memory are complete. If not, they have joined the others in files.
bool Groups::end_pass() {
  has_written_groups_ ? spill_groups() : settle();
  return !std::exchange(has_written_groups_, false);
}

void Groups::finish() {
  if (!end_pass()) load_more();
}

bool Groups::load_more() {
  SpillFiles& spill = *surroundings_.spill;
  for (GroupFiles::File input = files_.next(); input.file != nullptr; input = files_.next()) {
    can_split_ = !input.has_one_hash;
    clear();
    for (Bytes record = spill.read(input.file); !record.empty(); record = spill.read(input.file)) {
      const std::size_t before = inputs_;
      merge(record);
      if (inputs_ != before) spill_if_full();
    }
    add_rows_read();
    spill.close(input.file);
    if (end_pass()) return true;
  }
  return false;
}

}  // namespace ist::pg::aggregate

#include "pg/executor/aggregate/groups.h"

extern "C" {
#include <utils/memutils.h>
}

namespace ist::pg::aggregate {
namespace {

// So that a GroupNumber never overflows.
constexpr std::size_t kMostGroups = std::size_t{1} << 30;

}  // namespace

Groups::Groups(GroupTable* table, std::span<const Call> calls, bool is_grouped,
               const Surroundings& surroundings)
    : table_(table),
      calls_(calls),
      is_grouped_(is_grouped),
      surroundings_(surroundings),
      row_groups_(palloc_array(GroupNumber, kMostBatchRows)),
      merged_row_(allocate_span<Column>(table->types().size())),
      merged_values_(AllocSetContextCreate(surroundings.query, "ist keys", ALLOCSET_SMALL_SIZES)),
      // Each file has a buffer of one page.
      outputs_(allocate_span<File>(
          std::clamp<std::size_t>(surroundings.memory_limit / 4 / BLCKSZ, 8, kMostFiles))) {
  for (std::size_t i = 0; i < merged_row_.size(); ++i) {
    merged_row_[i].type = table->types()[i];
    merged_row_[i].allocate(1);
  }
  for (const Call& call : calls) outgrowing_calls_ += call.states->outgrows_result();
}

void Groups::restart() {
  clear_memory();
  surroundings_.spill->close_all();
  list_free_deep(std::exchange(waiting_files_, NIL));
  std::ranges::fill(outputs_, File{});
  depth_ = 0;
  can_split_ = table_->has_keys();
  has_spilled_ = false;
}

void Groups::clear_memory() {
  for (const Call& call : calls_) call.states->clear();
  table_->forget();
  MemoryContextReset(surroundings_.groups);
  if (!is_grouped_) find(nullptr, 1);
}

void Groups::find(const Column* columns, int rows) {
  const std::size_t before = size();
  table_->find(columns, rows, row_groups_);
  if (size() == before) return;
  for (const Call& call : calls_) call.states->resize(size());
}

void Groups::add(const RowBatch& batch) {
  const bool has_keys = table_->has_keys();
  if (is_grouped_) find(batch.columns.data(), has_keys ? batch.rows : 1);
  for (const Call& call : calls_) {
    call.states->add(batch.columns.data() + call.first_argument, batch.rows,
                     has_keys ? row_groups_ : nullptr);
  }
}

const RecordWriter& Groups::record(GroupNumber group) {
  record_.clear();
  for (std::size_t i = 0; i < merged_row_.size(); ++i) {
    record_.put_datum(table_->value(group, i), merged_row_[i].type);
  }
  for (const Call& call : calls_) call.states->write(group, record_);
  return record_;
}

void Groups::merge(Bytes record) {
  RecordReader reader(record);
  MemoryContextReset(merged_values_);
  MemoryContext outer = MemoryContextSwitchTo(merged_values_);
  for (const Column& column : merged_row_) {
    const NullableDatum datum = reader.take_datum();
    column.values[0] = datum.value;
    column.nulls[0] = datum.isnull;
  }
  MemoryContextSwitchTo(outer);
  find(merged_row_.data(), 1);
  for (const Call& call : calls_) call.states->merge(row_groups_[0], reader);
}

std::size_t Groups::measure() {
  std::size_t bytes = MemoryContextMemAllocated(surroundings_.groups, false);
  for (const Call& call : calls_) bytes += call.states->memory_bytes();
  peak_bytes_ = std::max(peak_bytes_, bytes);
  return bytes;
}

// Compacting pays only if it leaves room for a good deal more.
bool Groups::outgrows_limit() {
  if (size() >= kMostGroups) return true;
  if (measure() <= surroundings_.memory_limit) return false;
  for (const Call& call : calls_) call.states->compact();
  return measure() > surroundings_.memory_limit / 2;
}

bool Groups::is_full() {
  if (can_split_ || outgrowing_calls_ != 0) return outgrows_limit();
  measure();
  return false;
}

void Groups::spill_if_full() {
  if (can_split_) {
    if (outgrows_limit()) spill();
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

void Groups::spill() {
  has_spilled_ = true;
  settle();
  for (GroupNumber group = 0; group < size(); ++group) {
    const std::uint64_t hash = table_->hash(group);
    File& output = outputs_[mixed(hash + depth_) % outputs_.size()];
    if (output.file == nullptr) output = {surroundings_.spill->create(), depth_ + 1, hash, true};
    output.has_one_hash &= hash == output.first_hash;
    surroundings_.spill->write(output.file, record(group).bytes());
  }
  clear_memory();
}

// Returns whether the groups in memory are complete. If not, they have joined the others in files.
bool Groups::end_pass() {
  if (std::ranges::none_of(outputs_, &File::file)) {
    settle();
    return true;
  }
  spill();
  MemoryContext outer = MemoryContextSwitchTo(surroundings_.query);
  for (File& output : outputs_) {
    if (output.file == nullptr) continue;
    waiting_files_ =
        lappend(waiting_files_, new (palloc_object(File)) File(std::exchange(output, {})));
  }
  MemoryContextSwitchTo(outer);
  return false;
}

void Groups::finish() {
  if (!end_pass()) load_more();
}

bool Groups::load_more() {
  while (waiting_files_ != NIL) {
    const File input = *static_cast<File*>(llast(waiting_files_));
    pfree(llast(waiting_files_));
    waiting_files_ = list_delete_last(waiting_files_);
    depth_ = input.depth;
    can_split_ = !input.has_one_hash;
    clear_memory();

    SpillFiles& files = *surroundings_.spill;
    SpillFiles::rewind(input.file);
    for (Bytes record = files.read(input.file); !record.empty(); record = files.read(input.file)) {
      merge(record);
      spill_if_full();
    }
    files.close(input.file);
    if (end_pass()) return true;
  }
  return false;
}

}  // namespace ist::pg::aggregate

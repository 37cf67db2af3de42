#include "pg/executor/aggregate/group_files.h"

namespace ist::pg::aggregate {

// Each file has a buffer of one page.
GroupFiles::GroupFiles(SpillFiles& spill, std::size_t memory_limit)
    : spill_(&spill),
      memory_(CurrentMemoryContext),
      outputs_(allocate_span<File>(std::clamp<std::size_t>(memory_limit / 4 / BLCKSZ, 16, 32))) {}

void GroupFiles::restart() {
  if (!std::exchange(were_used_, false)) return;
  list_free_deep(std::exchange(waiting_, NIL));
  std::ranges::fill(outputs_, File{});
  depth_ = 0;
}

void GroupFiles::write(std::uint64_t hash, Bytes record) {
  were_used_ = true;
  File& output = outputs_[(mixed(hash + depth_) >> 32) * outputs_.size() >> 32];
  if (output.file == nullptr) output = {spill_->create(), depth_ + 1, hash, true};
  output.has_one_hash &= hash == output.first_hash;
  spill_->write(output.file, record);
}

// The newest goes first, so that few wait.
GroupFiles::File GroupFiles::next() {
  if (!were_used_) return {};
  MemoryContext outer = MemoryContextSwitchTo(memory_);
  for (File& output : outputs_) {
    if (output.file == nullptr) continue;
    waiting_ = lappend(waiting_, new (palloc_object(File)) File(std::exchange(output, {})));
  }
  MemoryContextSwitchTo(outer);
  if (waiting_ == NIL) return {};
  const File input = *static_cast<File*>(llast(waiting_));
  pfree(llast(waiting_));
  waiting_ = list_delete_last(waiting_);
  depth_ = input.depth;
  SpillFiles::rewind(input.file);
  return input;
}

}  // namespace ist::pg::aggregate

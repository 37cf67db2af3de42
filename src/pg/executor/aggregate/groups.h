// The groups and their states, within a limit on memory.
//
// When they outgrow it, all groups are written to files by their hashes, and memory starts empty.
// After the input, each file is merged by itself, and is split again if it must be. Groups that
// share one hash cannot be split, so those stay in memory, but for the sets of count(DISTINCT).
#pragma once

#include <array>

#include "pg/executor/aggregate/group_table.h"

namespace ist::pg::aggregate {

struct Call {
  States* states;
  int first_argument;  // among the columns of a batch
};

// It lives in the query's memory, and any call may raise an error.
class Groups {
 public:
  // Without GROUP BY there is one group, even with no row.
  Groups(GroupTable* table, std::span<const Call> calls, bool is_grouped,
         const Surroundings& surroundings);

  // Forgets all groups, in memory and in files.
  void restart();

  void add(const RowBatch& batch);
  // Takes what record() gave.
  void merge(Bytes record);

  // For a partial node, after each batch: whether it must give its groups now.
  bool is_full();
  // For any other, after each batch or record.
  void spill_if_full();

  // Call it after the input. Leaves in memory the first groups that are complete.
  void finish();
  // Replaces them with others, unless there are none.
  bool load_more();
  bool has_spilled() const { return has_spilled_; }

  // The groups in memory.
  std::size_t size() const { return table_->size(); }
  NullableDatum kept_value(GroupNumber group, int column) const {
    return table_->value(group, column);
  }
  NullableDatum result(GroupNumber group, int call) { return calls_[call].states->result(group); }
  // The keys and states of a group. It is good until the next call.
  const RecordWriter& record(GroupNumber group);

  std::size_t peak_bytes() const { return peak_bytes_; }

 private:
  static constexpr std::size_t kMostFiles = 32;

  struct File {
    BufFile* file;
    int depth;  // how often its groups have been split
    std::uint64_t first_hash;
    bool has_one_hash;
  };

  void clear_memory();
  void find(const Column* columns, int rows);
  std::size_t measure();
  bool outgrows_limit();
  void settle();
  void spill();
  bool end_pass();

  GroupTable* table_;
  std::span<const Call> calls_;
  bool is_grouped_;
  Surroundings surroundings_;
  int outgrowing_calls_ = 0;

  GroupNumber* row_groups_;
  std::span<Column> merged_row_;
  MemoryContext merged_values_;
  RecordWriter record_;

  // Of the current pass, which reads the input or one file.
  int depth_ = 0;
  bool can_split_ = false;
  std::span<File> outputs_;

  List* waiting_files_ = NIL;
  bool has_spilled_ = false;
  std::size_t peak_bytes_ = 0;
};

}  // namespace ist::pg::aggregate

// The groups and their states, within a limit on memory. README.md tells how they leave it.
#pragma once

#include "pg/executor/aggregate/group_files.h"
#include "pg/executor/aggregate/group_table.h"

namespace ist::pg::aggregate {

struct Call {
  States* states;
  int first_argument;  // among the columns of a batch
};

// It lives in the query's memory, and any call may raise an error.
class Groups {
 public:
  // `columns` are those of a batch, or only the table's if there will be none. Without GROUP BY
  // there is one group, even with no row.
  Groups(GroupTable* table, std::span<const Column> columns, std::span<const Call> calls,
         bool is_grouped, const Surroundings& surroundings);

  // Forgets all groups, in memory and in files.
  void restart();

  void add(const RowBatch& batch);
  // Takes what record() gave.
  void merge(Bytes record);

  // For a partial node, after each batch: whether it must give its groups now, and then clear().
  bool is_full();
  void clear();
  // For any other, after each batch or record.
  void spill_if_full();

  // Call it after the input. Leaves in memory the first groups that are complete.
  void finish();
  // Replaces them with others, unless there are none.
  bool load_more();
  bool has_spilled() const { return files_.were_used(); }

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
  enum class Record : std::uint8_t { kGroup, kRow };

  bool is_closed() const { return closed_limit_ != 0; }
  void find(const Column* columns, int rows);
  int spill_rows_without_group(const RowBatch& batch);
  void add_rows_read();
  std::size_t measure();
  bool outgrows(std::size_t limit, std::size_t once_compacted);
  bool must_be_emptied();
  void settle();
  void spill_groups();
  bool end_pass();

  GroupTable* table_;
  std::span<const Call> calls_;
  bool is_grouped_;
  Surroundings surroundings_;
  int outgrowing_calls_ = 0;
  // From this many rows on, a group is written faster than its rows are.
  std::size_t rows_worth_a_group_ = 2;

  GroupNumber* row_groups_;
  RecordWriter record_;
  RowBatch keys_read_;  // from one record of a group
  RowBatch rows_read_;  // from a file, and not yet added
  std::size_t bytes_read_ = 0;
  MemoryContext key_values_;
  MemoryContext row_values_;

  // Of the current pass, which reads the input or one file.
  GroupFiles files_;
  bool can_split_ = false;
  bool has_written_groups_ = false;

  // Since memory was last empty.
  std::size_t inputs_ = 0;
  std::size_t closed_limit_ = 0;  // set once no new group is let in

  std::size_t peak_bytes_ = 0;
};

}  // namespace ist::pg::aggregate

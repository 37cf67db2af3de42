// Gathers the lows of neighbouring blocks, and cuts them into array leaves.
#pragma once

#include "leaf/kernels/low_kernels.h"
#include "leaf/write/list_writer.h"

namespace ist {

// Members that would not make a good array leaf go on to the list, which lies below all that waits
// here. The last block is "open" until close_block(): it may get more lows, or give some back.
template <class T>
class ArrayWriter {
 public:
  explicit ArrayWriter(ListWriter<T>& list) : list_(list) {}

  // Members that are in no leaf yet.
  std::size_t waiting() const { return count_; }
  // Whether a key is so near the last lows that it should follow them here, and not go to the list.
  bool is_near(T offset) const { return wants_more_ && (offset - block_) / kBlockKeys <= kNear; }
  // The block has become a bitmap, so those after it are likely to be dense too.
  void note_dense(T block) {
    block_ = block;
    wants_more_ = true;
  }

  // These three describe the open block. If none is open, open_lows() is empty.
  T block() const { return block_; }
  Lows open_lows() const { return {lows_ + open_from_, lows_ + count_}; }
  std::size_t open_runs() const { return count_ - open_from_ - neighbours_; }

  // Adds lows to the open block, or opens a later one if none is open. A block takes up to
  // kMostLowsInBlock.
  void add(T block, Lows lows);
  // Removes the open block's lows from `least` on. They stay valid until the next add().
  Lows take_back(Low least);
  void close_block();

  // Each closes the block, and leaves nothing waiting. The second is for when more goes to the
  // list.
  void flush();
  void flush_before_list();

 private:
  // The distance, in blocks, up to which is_near() holds.
  static constexpr std::size_t kNear = 8;

  bool suits_array(std::size_t blocks) const;
  void put(std::size_t blocks, bool as_array);
  void pass_to_list(T block, Lows lows);

  ListWriter<T>& list_;
  std::size_t leaves_ = 0;  // written so far
  bool wants_more_ = false;
  T block_ = 0;
  std::size_t neighbours_ = 0;  // lows of the open block that continue a run
  std::size_t open_from_ = 0;
  std::size_t count_ = 0;

  // The closed blocks, which follow each other from first_block_ on.
  T first_block_ = 0;
  std::size_t closed_ = 0;
  std::uint16_t ends_[kMaxArrayBlocks];
  std::uint16_t bytes_over_runs_[kMaxArrayBlocks];  // what each would save as runs
  Scratch<Low, kMaxArrayKeys> lows_;
};

}  // namespace ist

// The binary form, which docs/formats.md specifies.
#pragma once

#include <cstddef>
#include <cstdint>

#include "format/output.h"
#include "leaf/leaf.h"
#include "tree/set.h"

namespace ist::format {

// The first byte says what follows.
inline constexpr Byte kLeavesTag = 1;
inline constexpr Byte kListTag = 'L';  // read, never written

// Checks all of it. Throws kBadBinary or kLimit.
Set read_binary(Bytes bytes);
void write_binary(const Set& set, Allocate allocate);

// A set on its way into the binary form: first the size, then the bytes, a part at a time.
class BinaryForm {
 public:
  explicit BinaryForm(const Set& set);

  std::size_t size() const { return size_; }
  void for_each_part(FunctionRef<void(Bytes)> visit) const;

 private:
  Set set_;
  Byte header_[1 + kMaxVarintBytes] = {kLeavesTag};
  std::size_t header_size_ = 0;
  std::size_t size_ = 0;
};

inline constexpr std::size_t kLookAhead = kMaxLeafBytes;

// Drops so many bytes of its input and shows what follows: all of it, or at least kLookAhead bytes.
using Advance = FunctionRef<Bytes(std::size_t)>;

// Reads what BinaryForm wrote. Throws kBadBinary with the bare reason, or kLimit.
Set read_leaves(Advance advance);

}  // namespace ist::format

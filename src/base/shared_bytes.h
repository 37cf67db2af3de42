// Reference-counted bytes of a stored value: all in memory, or read on demand.
#pragma once

#include <cstddef>

#include "base/bytes.h"
#include "base/shared.h"

namespace ist {

// Bytes that the library owns.
class SharedBytes final : public Shared {
 public:
  // The caller fills data() before anything reads it.
  static Ref<SharedBytes> allocate(std::size_t size);

  Byte* data() { return reinterpret_cast<Byte*>(this + 1); }
  Bytes bytes() const { return {reinterpret_cast<const Byte*>(this + 1), size_}; }
  std::size_t footprint() const override { return sizeof(SharedBytes) + size_; }

 private:
  explicit SharedBytes(std::size_t size) : size_(size) {}
  void destroy() const override;

  std::size_t size_;
};

// A range of a stored value, in memory that lasts as long as its owner.
struct Excerpt {
  Ref<const Shared> owner;
  const Byte* bytes = nullptr;
};

// A stored value that is read one range of bytes (a slice) at a time. Reading may call PostgreSQL,
// so only the thread that started the operation may use it.
class SliceSource : public Shared {
 public:
  // The range must lie inside the value. The result stays valid for as long as the source does.
  virtual const Byte* slice(std::size_t offset, std::size_t size) const = 0;
  // Reads at least the first `size` bytes, or all if there are fewer, into the buffer that whole()
  // will return. Returns the part of that buffer that is filled so far.
  virtual Bytes prefix(std::size_t size) const = 0;
  // The whole value, which is read at most once.
  virtual Ref<SharedBytes> whole() const = 0;
  // Whether all has been read, so that whole() costs nothing.
  virtual bool has_whole() const = 0;

  // A source keeps what it has read. These two are for an operation whose memory must not grow
  // with its input. Their defaults are right, but save nothing.

  // As slice(), but the source need not keep the bytes.
  virtual Excerpt excerpt(std::size_t offset, std::size_t size) const {
    return {Ref<const Shared>::share(this), slice(offset, size)};
  }
  // A source of the same value, whose reads this one need not keep.
  virtual Ref<SliceSource> reopened() const {
    return Ref<SliceSource>::share(const_cast<SliceSource*>(this));
  }
};

}  // namespace ist

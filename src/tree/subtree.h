// A subtree, in any of the places where it can lie.
#pragma once

#include <cstdint>

#include "base/bytes.h"
#include "base/shared.h"

namespace ist {

// Bytes in the stored format that the library owns.
class Image final : public Shared {
 public:
  // The caller fills data() before anything reads it.
  static Ref<Image> allocate(std::size_t size);

  Byte* data() { return reinterpret_cast<Byte*>(this + 1); }
  Bytes bytes() const { return {reinterpret_cast<const Byte*>(this + 1), size_}; }
  std::size_t footprint() const override { return sizeof(Image) + size_; }

 private:
  explicit Image(std::size_t size) : size_(size) {}
  void destroy() const override;

  std::size_t size_;
};

// A stored value that is read a byte range at a time. Only the thread that starts an operation
// calls it: operations call whole() or make an Arrival of it before they go parallel.
class SliceSource : public Shared {
 public:
  // The range lies inside the value. The result stays valid for as long as the source.
  virtual const Byte* slice(std::size_t offset, std::size_t size) const = 0;
  // Reads on into the image that whole() will give, until it has at least `size` bytes or all.
  // Returns those that it has.
  virtual Bytes front(std::size_t size) const = 0;
  // The whole value, which is read at most once.
  virtual Ref<Image> whole() const = 0;
  // Whether whole() has been read, so that it costs nothing now.
  virtual bool has_whole() const = 0;
};

inline std::uintptr_t address_of(Bytes bytes) {
  return reinterpret_cast<std::uintptr_t>(bytes.data());
}

// A view, which keeps nothing alive. Set is the owning form.
struct Subtree {
  enum class State : std::uint32_t {
    kEmpty,
    kFlat,      // `size` stored bytes at an address; the owner is an Image, or null if they are
                // borrowed
    kSliced,    // `size` stored bytes at an offset of the owner, a SliceSource
    kArriving,  // the same, and the owner is an Arrival; only as the operand of a merge
    kLinked,    // the owner is a LinkedNode; `size` estimates its stored bytes
    kDraft,     // the owner is a Draft; only inside a Set, whose root() builds it
  };

  const Shared* owner = nullptr;
  std::uintptr_t position = 0;
  std::uint32_t size = 0;
  State state = State::kEmpty;

  static Subtree flat(const Shared* owner, Bytes bytes) {
    return {owner, address_of(bytes), static_cast<std::uint32_t>(bytes.size()), State::kFlat};
  }

  // Of a flat one.
  Bytes bytes() const { return {reinterpret_cast<const Byte*>(position), size}; }
  bool empty() const { return state == State::kEmpty; }
};

}  // namespace ist

#pragma once

#include <cstddef>
#include <memory>

#include "tree/set.h"

namespace ist {

// A set on its way into the stored format: first the size, then the bytes, straight into their
// final place. A tree that batches have changed is stored as an ideal one.
class StoredForm {
 public:
  explicit StoredForm(const Set& set);
  ~StoredForm();

  std::size_t size() const { return size_; }
  // Writes size() bytes. Parallel.
  void write(Byte* out) const;

 private:
  struct Rebuilt;

  Set set_;
  std::unique_ptr<Rebuilt> rebuilt_;  // null if the set is flat already
  std::size_t size_;
};

}  // namespace ist

// Reference counts for the immutable parts that versions of a set share.
#pragma once

#include <atomic>
#include <cstddef>
#include <utility>

#include "base/assert.h"

namespace ist {

class Shared {
 public:
  Shared(const Shared&) = delete;
  Shared& operator=(const Shared&) = delete;

  void retain() const {
    IST_ASSERT(references_.load(std::memory_order_relaxed) > 0);
    references_.fetch_add(1, std::memory_order_relaxed);
  }
  void release() const {
    // Nobody can share the last reference meanwhile, so that one needs no costly atomic write.
    if (references_.load(std::memory_order_acquire) == 1 ||
        references_.fetch_sub(1, std::memory_order_acq_rel) == 1) {
      destroy();
    }
  }

  // Heap bytes of this object alone.
  virtual std::size_t footprint() const = 0;

 protected:
  Shared() = default;
  virtual ~Shared() = default;
  virtual void destroy() const { delete this; }

 private:
  mutable std::atomic<std::size_t> references_{1};
};

template <class T>
class Ref {
 public:
  Ref() = default;
  // Takes over the reference that a new object starts with.
  static Ref adopt(T* object) {
    Ref ref;
    ref.object_ = object;
    return ref;
  }
  static Ref share(T* object) {
    if (object != nullptr) object->retain();
    return adopt(object);
  }

  Ref(const Ref& other) : Ref(share(other.object_)) {}
  Ref(Ref&& other) noexcept : object_(other.detach()) {}
  template <class Derived>
  Ref(Ref<Derived> other) : object_(other.detach()) {}  // NOLINT(google-explicit-constructor)
  Ref& operator=(Ref other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  ~Ref() {
    if (object_ != nullptr) object_->release();
  }

  T* get() const { return object_; }
  T* operator->() const {
    IST_ASSERT(object_ != nullptr);
    return object_;
  }
  T* detach() { return std::exchange(object_, nullptr); }

 private:
  T* object_ = nullptr;
};

}  // namespace ist

// Copying bytes that a worker will read.
//
// If two CPUs share no cache, as on two sockets or two dies, a store to memory that the other has
// read must first take the line from it. That makes a copy into a reused buffer three times as
// slow, and two threads no faster than one. Stores that go past the cache avoid it, but they lose
// where the cache is shared. A virtual machine hides which case holds, and it can change at any
// time. So both ways are timed.
#pragma once

#include <cstddef>
#include <cstring>
#include <optional>

#include "base/bytes.h"
#include "parallel/clock.h"

namespace ist::parallel {

inline constexpr std::size_t kCacheLine = 64;

// Starts to bring the bytes into this CPU's second cache. Never faults.
inline void prefetch(Bytes bytes) {
  for (std::size_t at = 0; at < bytes.size(); at += kCacheLine)
    __builtin_prefetch(bytes.data() + at, /*rw=*/0, /*locality=*/2);
}

// Chooses between the two ways, by trying the other one now and then.
class StoreChoice {
 public:
  bool goes_past_cache() const { return usual_goes_past_ != is_trial_; }
  // So many bytes were copied in that way, in this time.
  void note(std::size_t bytes, Duration time);

 private:
  static constexpr std::size_t kTrialBytes = std::size_t{256} << 10;
  static constexpr std::size_t kMostBytesBetweenTrials = 32 * kTrialBytes;

  bool usual_goes_past_ = false;
  bool is_trial_ = false;
  std::size_t bytes_between_trials_ = kTrialBytes;
  double usual_time_per_byte_ = 0;
  // Since the way last changed.
  std::size_t bytes_ = 0;
  Duration time_ = 0;
};

// Appends to a buffer with stores that go past the cache, where the CPU has them. Other threads may
// see the bytes only after finish().
class StreamingWriter {
 public:
  explicit StreamingWriter(Byte* out) : out_(out) {}

  void append(Bytes bytes);
  void finish();

 private:
  Byte* out_;  // where the waiting bytes belong
  // Such a store is quick only for a whole line, so the start of one waits here for the rest.
  std::size_t waiting_ = 0;
  Byte line_[kCacheLine];
};

// Fills a buffer of about so many bytes, on the thread that may have started a region. Outside a
// team it is a plain copy. It has no destructor, so a longjmp may cross it.
class Handover {
 public:
  Handover(Byte* out, std::size_t bytes);

  void append(Bytes bytes) {
    if (streaming_) {
      streaming_->append(bytes);
    } else {
      std::memcpy(out_, bytes.data(), bytes.size());
    }
    out_ += bytes.size();
  }
  // Returns the end of the bytes, which are in place only now.
  Byte* finish();

 private:
  Byte* out_;
  std::size_t timed_bytes_ = 0;
  Duration start_ = 0;
  std::optional<StreamingWriter> streaming_;
};

}  // namespace ist::parallel

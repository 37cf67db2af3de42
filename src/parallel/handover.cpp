#include "parallel/handover.h"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "parallel/team.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace ist::parallel {
namespace {

// The time of a smaller copy is mostly that of finding its bytes.
constexpr std::size_t kLeastTimedBytes = std::size_t{8} << 10;
// Bytes that went past the cache also take longer to read.
constexpr double kLeastGainPastCache = 1.25;

constinit StoreChoice choice;

// Whole lines, to the start of one. Returns their end.
Byte* stream_lines(Bytes lines, Byte* out) {
#ifdef __SSE2__
  const auto* from = reinterpret_cast<const __m128i*>(lines.data());
#pragma GCC unroll 4
  for (std::size_t i = 0; i < lines.size() / sizeof(__m128i); ++i)
    _mm_stream_si128(reinterpret_cast<__m128i*>(out) + i, _mm_loadu_si128(from + i));
#else
  std::ranges::copy(lines, out);
#endif
  return out + lines.size();
}

}  // namespace

void StoreChoice::note(std::size_t bytes, Duration time) {
  bytes_ += bytes;
  time_ += time;
  if (bytes_ < (is_trial_ ? kTrialBytes : bytes_between_trials_)) return;
  const double time_per_byte = static_cast<double>(std::exchange(time_, 0)) /
                               static_cast<double>(std::exchange(bytes_, 0)) *
                               (goes_past_cache() ? kLeastGainPastCache : 1);
  if (!is_trial_) {
    usual_time_per_byte_ = time_per_byte;
  } else if (time_per_byte < usual_time_per_byte_) {
    // It may have won by chance, so the next trial comes soon.
    usual_goes_past_ = !usual_goes_past_;
    bytes_between_trials_ = kTrialBytes;
  } else {
    bytes_between_trials_ = std::min(2 * bytes_between_trials_, kMostBytesBetweenTrials);
  }
  is_trial_ = !is_trial_;
}

void StreamingWriter::append(Bytes bytes) {
  const auto take = [&](std::size_t most) {
    const Bytes front = bytes.first(std::min(most, bytes.size()));
    bytes = bytes.subspan(front.size());
    return front;
  };
  out_ = std::ranges::copy(take(-reinterpret_cast<std::uintptr_t>(out_) % kCacheLine), out_).out;
  if (waiting_ != 0) {
    waiting_ = std::ranges::copy(take(kCacheLine - waiting_), line_ + waiting_).out - line_;
    if (waiting_ < kCacheLine) return;
    out_ = stream_lines({line_, kCacheLine}, out_);
  }
  out_ = stream_lines(take(bytes.size() / kCacheLine * kCacheLine), out_);
  waiting_ = std::ranges::copy(bytes, line_).out - line_;
}

void StreamingWriter::finish() {
#ifdef __SSE2__
  _mm_sfence();
#endif
  out_ = std::copy_n(line_, std::exchange(waiting_, 0), out_);
}

Handover::Handover(Byte* out, std::size_t bytes) : out_(out) {
  if (bytes < kLeastTimedBytes || !team::is_running()) return;
  timed_bytes_ = bytes;
  if (choice.goes_past_cache()) streaming_.emplace(out);
  start_ = now();
}

Byte* Handover::finish() {
  if (streaming_) streaming_->finish();
  if (timed_bytes_ != 0) choice.note(timed_bytes_, now() - start_);
  return out_;
}

}  // namespace ist::parallel

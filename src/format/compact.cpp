#include "format/compact.h"

#include <algorithm>
#include <array>

#include "base/memory.h"
#include "format/text_error.h"

namespace ist::format {
namespace {

// Base64 takes a group of three bytes to four digits.
constexpr std::string_view kDigits =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
constexpr std::uint32_t kNotADigit = ~std::uint32_t{0};
constexpr auto kDigitValues = [] {
  std::array<std::uint32_t, 256> values{};
  values.fill(kNotADigit);
  for (std::uint32_t i = 0; i < kDigits.size(); ++i) values[static_cast<Byte>(kDigits[i])] = i;
  return values;
}();

constexpr std::size_t encoded_size(std::size_t bytes) { return (bytes + 2) / 3 * 4; }

static_assert(encoded_size(kMaxStoredBytes + 64) < kMaxOutputBytes);

class Encoder {
 public:
  explicit Encoder(Byte* out) : out_(out) {}

  void add(Bytes bytes) {
    std::size_t at = 0;
    while (waiting_count_ > 0 && at < bytes.size()) add_byte(bytes[at++]);
    Byte* out = out_;
    for (; at + 3 <= bytes.size(); at += 3) out = put_group(&bytes[at], out);
    out_ = out;
    while (at < bytes.size()) add_byte(bytes[at++]);
  }

  void finish() {
    const std::size_t padding = (3 - waiting_count_) % 3;
    while (waiting_count_ > 0) add_byte(0);
    std::fill(out_ - padding, out_, '=');
  }

 private:
  static Byte* put_group(const Byte* group, Byte* out) {
    const std::uint32_t bits = group[0] << 16 | group[1] << 8 | group[2];
    out[0] = kDigits[bits >> 18];
    out[1] = kDigits[bits >> 12 & 63];
    out[2] = kDigits[bits >> 6 & 63];
    out[3] = kDigits[bits & 63];
    return out + 4;
  }

  void add_byte(Byte byte) {
    waiting_[waiting_count_] = byte;
    waiting_count_ = (waiting_count_ + 1) % 3;
    if (waiting_count_ == 0) out_ = put_group(waiting_, out_);
  }

  Byte* out_;
  Byte waiting_[3] = {};
  std::size_t waiting_count_ = 0;
};

// Decodes into a buffer that slides along the text.
class Decoder {
 public:
  Decoder(std::string_view text, std::size_t start, TypeWords type)
      : text_(text), type_(type), at_(start), buffer_(std::min(3 * kLookAhead, text.size())) {
    if ((text.size() - start) % 4 != 0) fail(text.size(), "the compact form is cut short");
  }

  Bytes advance(std::size_t count) {
    shown_ = shown_.subspan(count);
    if (shown_.size() < kLookAhead && at_ < text_.size()) refill();
    return shown_;
  }

  // The offset of the group that holds the first byte shown.
  std::size_t offset() const { return at_ - encoded_size(shown_.size()); }

 private:
  [[noreturn]] void fail(std::size_t offset, const char* problem) const {
    throw_text_error(ErrorKind::kBadText, type_, text_, offset, problem);
  }

  void refill() {
    if (!shown_.empty()) std::memmove(buffer_.data(), shown_.data(), shown_.size());
    Byte* out = buffer_.data() + shown_.size();
    const std::size_t room = (buffer_.size() - shown_.size()) / 3 * 4;
    const std::string_view digits = text_.substr(at_, room);
    for (std::size_t i = 0; i < digits.size(); i += 4) {
      const auto value = [&](std::size_t k) {
        return kDigitValues[static_cast<Byte>(digits[i + k])];
      };
      std::uint32_t bits = value(0) << 18 | value(1) << 12 | value(2) << 6 | value(3);
      std::size_t padding = 0;
      if (bits >> 24 != 0) [[unlikely]] {
        bits = padded_group(at_ + i, padding);
      }
      out[0] = static_cast<Byte>(bits >> 16);
      out[1] = static_cast<Byte>(bits >> 8);
      out[2] = static_cast<Byte>(bits);
      out += 3 - padding;
    }
    at_ += digits.size();
    shown_ = {buffer_.data(), out};
  }

  // Only the last group may hold anything but digits.
  std::uint32_t padded_group(std::size_t group, std::size_t& padding) const {
    if (group + 4 == text_.size() && text_.ends_with('=')) padding = text_.ends_with("==") ? 2 : 1;
    std::uint32_t bits = 0;
    for (std::size_t k = 0; k < 4 - padding; ++k) {
      const std::uint32_t value = kDigitValues[static_cast<Byte>(text_[group + k])];
      if (value == kNotADigit) fail(group + k, "expected a base64 digit");
      bits |= value << (18 - 6 * k);
    }
    if (bits % (1U << (8 * padding)) != 0) fail(group, "base64 padding is not zero");
    return bits;
  }

  std::string_view text_;
  TypeWords type_;
  std::size_t at_;
  Buffer<Byte> buffer_;
  Bytes shown_;
};

template <class Result>
Result read_base64(CompactText compact, TypeWords type, Result (*read)(Advance)) {
  Decoder decoder(compact.text, compact.start, type);
  try {
    return read([&](std::size_t count) { return decoder.advance(count); });
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kBadBinary) throw;
    throw_text_error(ErrorKind::kBadText, type, compact.text, decoder.offset(),
                     std::string("bad compact form (") + error.what() + ")", error.hint());
  }
}

}  // namespace

Set read_compact(CompactText compact) { return read_base64(compact, kSetWords, read_leaves); }

Map read_compact_map(CompactText compact) {
  return read_base64(compact, kMapWords, read_map_leaves);
}

std::size_t compact_length(const BinaryForm& form) {
  return kCompactPrefix.size() + encoded_size(form.size());
}

std::size_t write_compact(const BinaryForm& form, Allocate allocate) {
  const std::size_t size = compact_length(form);
  Encoder encoder(std::copy(kCompactPrefix.begin(), kCompactPrefix.end(), allocate(size)));
  form.for_each_part([&](Bytes part) { encoder.add(part); });
  encoder.finish();
  return size;
}

}  // namespace ist::format

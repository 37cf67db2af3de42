#include "map/arithmetic/rescale.h"

#include <algorithm>
#include <optional>

#include "map/kernels.h"

namespace ist {
namespace {

using Offset = std::uint32_t;

struct Plan {
  Value base;
  Rescaling offsets;
};

std::optional<Plan> plan_product(Value base, std::uint64_t greatest_offset, Value factor) {
  Value least = 0;
  Value greatest = 0;
  if (static_cast<std::uint64_t>(factor) > low_bits(32) ||
      greatest_offset * factor > low_bits(32) || __builtin_mul_overflow(base, factor, &least) ||
      __builtin_mul_overflow(advance(base, greatest_offset), factor, &greatest)) {
    return std::nullopt;
  }
  return Plan{least, {.factor = static_cast<Offset>(factor)}};
}

// The factor is 2^shift / divisor, rounded up. For a dividend below 2^31, that rounding adds less
// than 1 / divisor to the quotient (Granlund and Montgomery, 1994).
std::optional<Plan> plan_quotient(Value base, std::uint64_t greatest_offset, Value divisor) {
  if (base < 0 || static_cast<std::uint64_t>(divisor) > low_bits(31) ||
      base % divisor + greatest_offset > low_bits(31)) {
    return std::nullopt;
  }
  const unsigned shift = 31 + width_of(divisor - 1);
  return Plan{base / divisor,
              {.addend = static_cast<Offset>(base % divisor),
               .factor = static_cast<Offset>(low_bits(shift) / divisor + 1),
               .shift_after = shift}};
}

}  // namespace

Byte* try_to_rescale(Arithmetic op, const StoredNumbers& values, Value number, Byte* out) {
  if (number <= 0 || !values.is_narrow()) return nullptr;
  const Stream& stream = values.stream();
  const std::uint64_t greatest = low_bits(stream.width + stream.high_width) << stream.shift;
  std::optional<Plan> plan = op == Arithmetic::kMultiply
                                 ? plan_product(values.base(), greatest, number)
                                 : plan_quotient(values.base(), greatest, number);
  if (!plan.has_value()) return nullptr;
  plan->offsets.shift_before = stream.shift;

  Scratch<Offset, kMaxMapEntries> offsets;
  unpack_stream(stream, offsets);
  StreamShape shape =
      plan_plain_stream(stream.count, map_kernels().rescale(offsets, stream.count, plan->offsets));
  if (stream.exceptions > 0) {
    // About the same values are outliers as before.
    const Offset regular = plan->offsets.of(static_cast<Offset>(low_bits(stream.width)));
    const std::optional<StreamShape> apart =
        smallest_shape_near(offsets, shape, width_of(regular >> shape.shift));
    if (apart.has_value() && are_exceptions_worthwhile(*apart, shape)) shape = *apart;
  }
  return put_stream(shape, offsets, put_varint(out, zigzag(plan->base)));
}

}  // namespace ist

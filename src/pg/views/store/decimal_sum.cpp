#include "pg/views/store/decimal_sum.h"

#include <algorithm>
#include <cstring>

extern "C" {
#include <miscadmin.h>
#include <utils/fmgrprotos.h>
#include <utils/numeric.h>
}

namespace ist::pg::views {
namespace {

// The classes below the scales.
enum Special : int8 { kNotANumber = -3, kMinusInfinity, kInfinity };
constexpr const char* kSpecialTexts[] = {"NaN", "-Infinity", "Infinity"};

constexpr int kDigitsPerEntry = 18;

Datum parse(const char* text) {
  return DirectFunctionCall3(numeric_in, CStringGetDatum(text), ObjectIdGetDatum(InvalidOid),
                             Int32GetDatum(-1));
}

const char* print(Datum value) { return DatumGetCString(DirectFunctionCall1(numeric_out, value)); }

Datum add(Datum a, Datum b) { return DirectFunctionCall2(numeric_add, a, b); }

}  // namespace

Key class_of_decimal(Datum value) {
  Numeric number = DatumGetNumeric(value);
  if (numeric_is_nan(number)) return kNotANumber;
  if (numeric_is_inf(number)) return print(value)[0] == '-' ? kMinusInfinity : kInfinity;
  return DatumGetInt32(DirectFunctionCall1(numeric_scale, NumericGetDatum(number)));
}

void for_each_digit_entry(Datum value, FunctionRef<void(Key, int64)> visit) {
  const Key scale = class_of_decimal(value);
  if (scale < 0) return;
  const char* text = print(value);
  const int sign = text[0] == '-' ? -1 : 1;
  const char* first = sign < 0 ? text + 1 : text;
  const char* end = text + std::strlen(text);
  for (Key exponent = -scale; end > first; exponent += kDigitsPerEntry) {
    int64 digits = 0;
    int64 unit = 1;
    for (int taken = 0; taken < kDigitsPerEntry && end > first;) {
      if (*--end == '.') continue;
      digits += unit * (*end - '0');
      unit *= 10;
      ++taken;
    }
    if (digits != 0) visit(exponent, sign * digits);
  }
}

// A sum of thousands of entries is that wide itself, so the partial sums are freed.
Datum decimal_sum(std::span<const TallyEntry> classes, std::span<const TallyEntry> digits) {
  Datum sum = parse(psprintf("0e-" INT64_FORMAT, std::max<int64>(classes.back().id, 0)));
  for (const TallyEntry& entry : classes) {
    if (entry.id >= kNotANumber && entry.id <= kInfinity)
      sum = add(sum, parse(kSpecialTexts[entry.id - kNotANumber]));
  }
  for (const auto& [exponent, weight] : digits) {
    CHECK_FOR_INTERRUPTS();
    const Datum before = sum;
    sum = add(sum, parse(psprintf("%se" INT64_FORMAT, print(to_numeric(weight)), int64{exponent})));
    pfree(DatumGetPointer(before));
  }
  return sum;
}

Datum to_numeric(Weight weight) {
  constexpr int64 kBase = int64{1} << 62;
  const Datum low = NumericGetDatum(int64_to_numeric(static_cast<int64>(weight % kBase)));
  if (weight / kBase == 0) return low;
  const Datum high = DirectFunctionCall2(numeric_mul, to_numeric(weight / kBase),
                                         NumericGetDatum(int64_to_numeric(kBase)));
  return add(high, low);
}

}  // namespace ist::pg::views

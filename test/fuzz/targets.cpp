#include "targets.h"

#include <algorithm>
#include <initializer_list>
#include <string>

#include "aggregate/key_list.h"
#include "exercise.h"
#include "forms.h"
#include "formula.h"
#include "map/queries.h"
#include "set/inspect.h"

namespace ist::fuzz {
namespace {

using enum ErrorKind;
using format::RoaringKeys;

// The reader may refuse its input, but only so, and briefly. What it accepts must be sound.
template <class Read>
bool accepts(const Read& read, std::initializer_list<ErrorKind> refusals) {
  decltype(read()) value;
  try {
    value = read();
  } catch (const Error& error) {
    if (std::find(refusals.begin(), refusals.end(), error.kind()) == refusals.end()) throw;
    const std::string_view message = error.what();
    const auto printable = [](char c) { return c >= ' ' && c <= '~'; };
    ensure(message.size() < 300 && std::all_of(message.begin(), message.end(), printable),
           "a message is short and ASCII");
    return false;
  }
  exercise_sound(value);
  return true;
}

bool text(Bytes input) {
  const std::string_view chars(reinterpret_cast<const char*>(input.data()), input.size());
  return accepts([&] { return format::read_text(chars); },
                 {kBadText, kOutOfRange, kNullMember, kLimit});
}

// Mutations seldom keep the prefix, so an input that lacks it gets it.
bool compact(Bytes input) {
  std::string chars(input.begin(), input.end());
  if (!chars.starts_with(format::kCompactPrefix)) chars.insert(0, format::kCompactPrefix);
  return accepts([&] { return format::read_text(chars); }, {kBadText, kLimit});
}

bool binary(Bytes input) {
  return accepts([&] { return format::read_binary(input); }, {kBadBinary, kLimit});
}

bool roaring(Bytes input) {
  const auto accepts_as = [&](RoaringKeys keys) {
    return accepts([&] { return format::read_roaring(input, keys); }, {kBadBinary});
  };
  const bool narrow = accepts_as(RoaringKeys::kUnsigned32);
  ensure(accepts_as(RoaringKeys::kSigned32) == narrow, "validity does not depend on sign");
  return accepts_as(RoaringKeys::kSigned64) || narrow;
}

// What a column holds, and so the state that a parallel worker or a shard sends for an aggregate.
bool stored(Bytes input) {
  if (is_key_list(input)) return accepts([&] { return read_key_list(input); }, {kDamaged});
  const auto open_checked = [&] {
    Set set = Set::borrow(input);
    check(set);
    return set;
  };
  if (accepts(open_checked, {kDamaged, kLimit})) return true;
  exercise_damaged(input);
  return false;
}

bool map_text(Bytes input) {
  return accepts([&] { return format::read_map_text(as_string(input)); },
                 {kBadText, kOutOfRange, kNullMember, kLimit});
}

bool map_binary(Bytes input) {
  return accepts([&] { return format::read_binary_map(input); }, {kBadBinary, kLimit});
}

bool map_stored(Bytes input) {
  const auto open_checked = [&] {
    Map map(Set::borrow(input));
    check(map);
    return map;
  };
  if (accepts(open_checked, {kDamaged, kLimit})) return true;
  exercise_damaged_map(input);
  return false;
}

constexpr Target kTargets[] = {{"text", text},
                               {"compact", compact},
                               {"binary", binary},
                               {"roaring", roaring},
                               {"stored", stored},
                               {"map_text", map_text},
                               {"map_binary", map_binary},
                               {"map_stored", map_stored},
                               {"formula", formula}};

}  // namespace

std::span<const Target> targets() { return kTargets; }

bool run(const Target& target, Bytes input) {
  // The size picks the vector target, and whether small sets make deep trees.
  static const auto configurations = testing::configurations(false);
  const testing::Configured configured(configurations[input.size() % configurations.size()]);
  return target.read(input);
}

}  // namespace ist::fuzz

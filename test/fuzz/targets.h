// The fuzz targets: one for each reader of bytes that we cannot trust.
#pragma once

#include <span>
#include <string_view>

#include "base/bytes.h"

namespace ist::fuzz {

struct Target {
  std::string_view name;
  bool (*read)(Bytes input);
};

std::span<const Target> targets();

// Returns whether the input was accepted. A fault is an exception, or a sanitizer's report.
bool run(const Target& target, Bytes input);

}  // namespace ist::fuzz

// Run-time choice among the builds of a kernel table. Include it after hwy/highway.h.
#pragma once

#include "base/simd.h"

// Defines accessor<T>() for both offset widths, from the tables that the per-target functions
// accessor_32() and accessor_64() give.
#define IST_EXPORT_KERNELS(Table, accessor)                              \
  HWY_EXPORT(accessor##_32);                                             \
  HWY_EXPORT(accessor##_64);                                             \
  template <>                                                            \
  const Table<std::uint32_t>& accessor() {                               \
    return *HWY_DISPATCH_TABLE(accessor##_32)[simd::dispatch_index()](); \
  }                                                                      \
  template <>                                                            \
  const Table<std::uint64_t>& accessor() {                               \
    return *HWY_DISPATCH_TABLE(accessor##_64)[simd::dispatch_index()](); \
  }

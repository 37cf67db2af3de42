// libFuzzer's entry points. IST_FUZZ_TARGET names the target.
#include <cstdio>
#include <cstdlib>

#include "targets.h"

namespace {

const ist::fuzz::Target* chosen = nullptr;

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
  const char* name = std::getenv("IST_FUZZ_TARGET");
  for (const auto& target : ist::fuzz::targets()) {
    if (name != nullptr && target.name == name) chosen = &target;
  }
  if (chosen == nullptr) {
    std::fputs("IST_FUZZ_TARGET must name a target of test/fuzz/targets.cpp\n", stderr);
    std::exit(2);
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  ist::fuzz::run(*chosen, {data, size});
  return 0;
}

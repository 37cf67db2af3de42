# Compiler and linker flags. Options: WERROR=1, SANITIZE=address,undefined or thread, EXTRA_CXXFLAGS,
# UNTESTED_SERVER=1.

comma := ,
BUILD = build$(if $(SANITIZE),/$(subst $(comma),-,$(SANITIZE)))
# Only what includes the server's headers is built once for each of its versions.
SERVER_MAJOR := $(shell $(PG_CONFIG) --version 2>/dev/null | sed 's/^[^0-9]*\([0-9]*\).*/\1/')
SERVER_BUILD = $(BUILD)/pg$(SERVER_MAJOR)
JOBS := $(shell nproc 2>/dev/null || echo 1)
# Debian's modules are installed for Debian's Python, which may not be the first on PATH.
PYTHON3 := $(or $(wildcard /usr/bin/python3),python3)

# Every file must see the same targets. SSE2 (bit 14, which Highway 1.0 has no name for) and SSSE3
# gain little over portable code, and SVE's vectors have no size that is known when compiling.
HIGHWAY_FLAGS = -DHWY_WANT_AVX3_DL \
  '-DHWY_DISABLED_TARGETS=((1LL<<14)|HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)'

ifdef SANITIZE
SANITIZER_FLAGS = -fsanitize=$(SANITIZE) -fno-sanitize-recover=all
OPTIMIZE = -O1 -g1 -fno-omit-frame-pointer
else
OPTIMIZE = -O2 -g1 -DNDEBUG
endif

# ThreadSanitizer understands LLVM's OpenMP runtime, and not GCC's.
ifeq ($(SANITIZE),thread)
override CXX = clang++
endif

# On x86, GCC fills and copies a few hundred bytes with `rep stos` and `rep movs`, which are slower to
# start than a call of memset or memcpy. Other compilers, and clang-tidy, do not know this flag.
TUNING_FLAGS := $(shell $(CXX) -Werror -mstringop-strategy=libcall -E -x c++ /dev/null >/dev/null 2>&1 \
  && echo -mstringop-strategy=libcall)

# Without -fmerge-all-constants, GCC copies Highway's look-up tables to the stack at each use.
# With it, its AddressSanitizer takes such a table for a local that is out of scope.
CORE_CXXFLAGS = -std=c++20 -Isrc $(OPTIMIZE) -fopenmp -fPIC -fno-plt -fvisibility=hidden \
  -fvisibility-inlines-hidden -Wall -Wextra $(if $(WERROR),-Werror) $(HIGHWAY_FLAGS) \
  $(if $(SANITIZE),,-fmerge-all-constants) $(SANITIZER_FLAGS) $(EXTRA_CXXFLAGS)
CORE_LIBS = -fopenmp -lhwy_contrib -lhwy $(SANITIZER_FLAGS)

# PostgreSQL 15 does not mark its entry points as visible, so here exports.map does the hiding.
SERVER_CXXFLAGS = $(CORE_CXXFLAGS) -isystem $(includedir_server) -idirafter $(includedir) \
  -idirafter mk/fallback -fno-strict-aliasing -fwrapv -fvisibility=default \
  -fno-semantic-interposition $(if $(UNTESTED_SERVER),-DIST_UNTESTED_SERVER)

# IST_ASSERT, and the standard library's checks of spans, vectors and optionals.
ASSERTION_FLAGS = -DIST_ASSERTIONS -D_GLIBCXX_ASSERTIONS
CHECKED_CXXFLAGS = $(CORE_CXXFLAGS) $(ASSERTION_FLAGS)

UNIT_CXXFLAGS = $(CHECKED_CXXFLAGS) -Itest -Itest/unit -O1 -g0
UNIT_LIBS = -lrapidcheck -lgmock -lgtest -lroaring -pthread

# make, make install, make installcheck: as for any PGXS extension.
# make demo, make test, make psql: these also install what they need. See docs/contributing.md.

EXTENSION = ist
MODULE_big = ist

# `make demo DATA=path` shares the name with PGXS.
export DEMO_DATA := $(if $(filter command line,$(origin DATA)),$(value DATA))
override DATA = $(wildcard ist--*.sql)

PG_CONFIG ?= pg_config
export PG_CONFIG

include mk/flags.mk

# The core is all that needs no server. The library, the unit tests and the benchmarks share it.
SOURCES := $(sort $(shell find src -name '*.cpp'))
PG_SOURCES := $(filter src/pg/%,$(SOURCES))
CORE_SOURCES := $(filter-out src/pg/%,$(SOURCES))
CORE_OBJS := $(CORE_SOURCES:%.cpp=$(BUILD)/%.o)
# The tests link a second build of the core, with assertions. The kernels have none, and are shared.
KERNEL_OBJS := $(filter %kernels.o,$(CORE_OBJS))
CHECKED_OBJS := $(patsubst %.cpp,$(BUILD)/checked/%.o,$(filter-out %kernels.cpp,$(CORE_SOURCES)))
PG_OBJS := $(PG_SOURCES:%.cpp=$(SERVER_BUILD)/%.o)

OBJS = $(PG_OBJS) $(CORE_OBJS)
SHLIB_LINK = $(CORE_LIBS) -lxxhash -Wl,--version-script=mk/exports.map -Wl,-Bsymbolic
EXTRA_CLEAN = build

REGRESS = $(sort $(patsubst sql/%.sql,%,$(wildcard sql/*.sql sql/*/*.sql)))
REGRESS_OPTS = --load-extension=ist --outputdir=$(BUILD)/regress
REGRESS_PREP = regress-folder

# The JIT could inline nothing here, and its bitcode would need clang.
override with_llvm = no

.DEFAULT_GOAL := all
PGXS := $(shell $(PG_CONFIG) --pgxs 2>/dev/null)
ifneq ($(wildcard $(PGXS)),)
include $(PGXS)
else
all install uninstall installcheck: server-dependencies
clean:
	rm -rf $(EXTRA_CLEAN) ist.so
endif

# PGXS names the tools that built the server, which may not be on this machine.
ifeq ($(shell command -v $(firstword $(CXX))),)
CXX = g++
endif
ifeq ($(shell command -v $(firstword $(AR))),)
AR = ar
endif
COMPILER = $(call announce,LINK $@) $(CXX)

include mk/compile.mk

ist.so: mk/exports.map build/linked-from

include mk/commands.mk mk/test.mk mk/lint.mk mk/package.mk
-include bench/bench.mk
-include test/fuzz/fuzz.mk
-include test/queries/queries.mk
-include test/views/views.mk

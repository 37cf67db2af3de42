# The test suites, one by one. These targets install no package.

.PHONY: unit regress regress-folder tap guard-tests script-tests upgrade-tests

UNIT = $(shell find test/unit -name '*_test.cpp' 2>/dev/null)
FILTER = *
SEED = 1
UNIT_FLAGS = --gtest_brief=1
PROVE_TESTS = $(filter-out test/tap/slow/%,$(wildcard test/tap/*.pl test/tap/*/*.pl))
TAP_JOBS = $(if $(filter 1 2 3,$(JOBS)),$(JOBS),4)
SCRIPT_TESTS = test_*.py
export SHARED_DATA ?= $(abspath ../shared/data)

UNIT_SOURCES = $(sort $(filter %.cpp,$(wildcard test/unit/*.cpp $(UNIT) $(addprefix test/unit/,$(UNIT)))))

# The tests link the checked core with test/hooks/, which intercepts ist::memory::allocate().
FAILING_ALLOCATIONS = $(BUILD)/test/hooks/failing_allocations.o
INTERCEPT_ALLOCATIONS = -Wl,--wrap=_ZN3ist6memory8allocateEm
SQL_HOOKS = $(SERVER_BUILD)/test/hooks/sql_hooks.o
HOOKED_LIBRARY = $(SERVER_BUILD)/ist-with-hooks.so

$(FAILING_ALLOCATIONS): $(BUILD)/%.o: %.cpp $(BUILD)/flags
	$(call compile,$(CORE_CXXFLAGS) -Itest)

$(SQL_HOOKS): $(SERVER_BUILD)/%.o: %.cpp $(SERVER_BUILD)/flags | $(SERVER_BUILD)/accepted
	$(call compile,$(SERVER_CXXFLAGS) -Itest)

# Of src/pg/, only the files that have assertions are built a second time.
ASSERTING_PG_SOURCES := $(shell grep -l IST_ASSERT $(PG_SOURCES))
CHECKED_PG_OBJS = $(ASSERTING_PG_SOURCES:%.cpp=$(SERVER_BUILD)/checked/%.o)
OTHER_PG_OBJS = $(filter-out $(ASSERTING_PG_SOURCES:%.cpp=$(SERVER_BUILD)/%.o),$(PG_OBJS))

$(CHECKED_PG_OBJS): $(SERVER_BUILD)/checked/%.o: %.cpp $(SERVER_BUILD)/flags | $(SERVER_BUILD)/accepted
	$(call compile,$(SERVER_CXXFLAGS) $(ASSERTION_FLAGS))

# The checked objects come first, since the linker keeps the first copy of an inline function.
$(HOOKED_LIBRARY): $(CHECKED_OBJS) $(CHECKED_PG_OBJS) $(KERNEL_OBJS) $(OTHER_PG_OBJS) $(SQL_HOOKS) \
  $(FAILING_ALLOCATIONS) mk/exports.map build/linked-from
	$(LINK.shared) -o $@ $(filter %.o,$^) $(LDFLAGS) $(SHLIB_LINK) $(INTERCEPT_ALLOCATIONS)

# Always linked anew, since UNIT may have changed.
$(BUILD)/unit_tests: $(UNIT_SOURCES:%.cpp=$(BUILD)/%.o) $(FAILING_ALLOCATIONS) $(BUILD)/checked.a FORCE
	@$(CXX) $(filter-out FORCE,$^) $(UNIT_LIBS) $(CORE_LIBS) $(INTERCEPT_ALLOCATIONS) -o $@

ifeq ($(SANITIZE),thread)
export TSAN_OPTIONS ?= ignore_noninstrumented_modules=1 halt_on_error=1
endif

unit: $(BUILD)/unit_tests
	RC_PARAMS="seed=$(SEED) $$RC_PARAMS" $(EMULATOR) $< $(UNIT_FLAGS) --gtest_filter='$(FILTER)'

regress-folder:
	@mkdir -p $(addprefix $(BUILD)/regress/results/,$(sort $(dir $(REGRESS))))

# Autovacuum would change statistics, and so plans, at a moment that depends on the load.
regress: all regress-folder
	@scripts/with-cluster --bare -c autovacuum=off $(top_builddir)/src/test/regress/pg_regress \
	  --bindir='$(bindir)' $(REGRESS_OPTS) $(REGRESS) \
	  || { head -n 200 $(BUILD)/regress/regression.diffs; exit 1; }

tap: all $(HOOKED_LIBRARY)
	@IST_LIBRARY=$(HOOKED_LIBRARY) scripts/run-tap --jobs=$(TAP_JOBS) $(PROVE_FLAGS) $(PROVE_TESTS)

# The TAP tests of what src/pg/README.md and src/pg/views/README.md list as undocumented, and of what
# only newer servers have.
NEWER_SERVER_TESTS = test/tap/soft_errors.pl test/tap/statistics_dump.pl test/tap/stats_update.pl \
  $(patsubst %,test/tap/views/%.pl,access copies ddl definitions isolation online plans reads)

guard-tests:
	@tests=$$($(PYTHON3) scripts/guard_tests.py) && $(MAKE) tap PROVE_TESTS="$$tests $(NEWER_SERVER_TESTS)"

# What each released version wrote, and with NEW_PG_CONFIG, pg_upgrade to that server. ./ist.so is
# for one server at a time, so the other's library is copied first.
UPGRADE_TESTS = test/upgrade/*.pl
OLD_VERSIONS = 1.0 1.1
NEW_LIBRARY = $(BUILD)/ist-for-new-server.so

upgrade-tests:
ifdef NEW_PG_CONFIG
	@$(MAKE) PG_CONFIG='$(NEW_PG_CONFIG)' all && cp ist.so $(NEW_LIBRARY)
endif
	@$(MAKE) all
	@status=0; for version in $(OLD_VERSIONS); do \
	  echo "From version $$version"; folder=build/$$version/pg$(SERVER_MAJOR); \
	  scripts/build-release $$version $$folder CXX='$(CXX)' --jobs=$(JOBS) \
	    && OLD_VERSION=$$version OLD_RELEASE=$$folder NEW_PG_CONFIG='$(NEW_PG_CONFIG)' \
	       NEW_LIBRARY=$(NEW_LIBRARY) scripts/run-tap $(PROVE_FLAGS) $(UPGRADE_TESTS) || status=1; \
	done; exit $$status

script-tests: all
	@PYTHONPATH=scripts $(PYTHON3) -m unittest discover -bv -s test/scripts -p '$(SCRIPT_TESTS)'

# make fuzz [FUZZ_TARGETS='text binary'] [FUZZ_SECONDS=60]: libFuzzer under ASan and UBSan.
# An input that fails lands in build/fuzz/findings/. Once it is mended, copy it to
# test/fuzz/corpus/TARGET/, which the unit tests replay.

.PHONY: fuzz fuzzer

FUZZ_TARGETS = text compact binary roaring stored map_text map_binary map_stored formula
FUZZ_SECONDS = 60
FUZZ_BUILD = build/fuzz

# The unit tests share the targets, and the model that they check against.
FUZZ_OBJS = $(patsubst %.cpp,$(BUILD)/%.o,$(filter-out %/main.cpp,$(wildcard test/fuzz/*.cpp)))
$(BUILD)/unit_tests: $(FUZZ_OBJS)
UNIT_LIBS += $(BUILD)/checked.a # again, since these objects come after it

# Coverage of the harness would only slow the fuzzer down.
$(BUILD)/test/fuzz/%.o: test/fuzz/%.cpp $(BUILD)/flags
	$(call compile,$(filter-out -fsanitize=fuzzer-no-link,$(CHECKED_CXXFLAGS)) -O1)

$(BUILD)/fuzzer: $(BUILD)/test/fuzz/main.o $(FUZZ_OBJS) $(BUILD)/test/unit/support.o $(BUILD)/checked.a
	$(CXX) -fsanitize=fuzzer $^ $(CORE_LIBS) -o $@

fuzzer:
	$(MAKE) CXX=clang++ BUILD=$(FUZZ_BUILD) SANITIZE=address,undefined \
	  EXTRA_CXXFLAGS=-fsanitize=fuzzer-no-link $(FUZZ_BUILD)/fuzzer

# With -j, the targets run side by side.
fuzz: $(FUZZ_TARGETS:%=fuzz-%)

fuzz-%: fuzzer
	@mkdir -p $(FUZZ_BUILD)/corpus/$* $(FUZZ_BUILD)/findings
	IST_FUZZ_TARGET=$* $(FUZZ_BUILD)/fuzzer -max_total_time=$(FUZZ_SECONDS) -max_len=16384 \
	  -timeout=10 -malloc_limit_mb=256 -verbosity=0 -print_funcs=0 -print_final_stats=1 \
	  -artifact_prefix=$(FUZZ_BUILD)/findings/$*- \
	  $(FUZZ_BUILD)/corpus/$* $(wildcard test/fuzz/corpus/$* test/golden/$*)

-include $(wildcard $(BUILD)/test/fuzz/*.d)

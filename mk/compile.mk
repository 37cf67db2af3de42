# Objects, and the headers and flags that they depend on.

.PHONY: dependencies FORCE
FORCE:

lacks_header = $(shell $(CXX) -E -x c++ -include $(1) /dev/null >/dev/null 2>&1 || echo yes)
missing_package = $(strip $(or \
  $(if $(call lacks_header,cstddef),g++), \
  $(if $(wildcard $(PGXS)),,postgresql-server-dev-all), \
  $(if $(wildcard $(includedir_server)/postgres.h),,postgresql-server-dev-$(MAJORVERSION)), \
  $(if $(call lacks_header,hwy/detect_targets.h),libhwy-dev)))

dependencies:
	@:$(foreach package,$(missing_package),$(error Install the package $(package), or its equivalent))

# Rewritten only when it would differ, so that other flags or another server rebuild everything.
$(BUILD)/flags: FORCE | dependencies
	@mkdir -p $(@D)
	@echo $(CXX) $(SERVER_CXXFLAGS) | cmp -s - $@ || echo $(CXX) $(SERVER_CXXFLAGS) >$@

# $(call compile,FLAGS). V=1 shows the whole command.
define compile
@mkdir -p $(@D)
$(if $(V),,@echo "CXX $<";) $(CXX) $(1) -MMD -MP -c $< -o $@
endef

$(CORE_OBJS): $(BUILD)/%.o: %.cpp $(BUILD)/flags
	$(call compile,$(CORE_CXXFLAGS))

$(PG_OBJS): $(BUILD)/%.o: %.cpp $(BUILD)/flags
	$(call compile,$(SERVER_CXXFLAGS))

$(BUILD)/test/unit/%.o: test/unit/%.cpp $(BUILD)/flags
	$(call compile,$(UNIT_CXXFLAGS))

$(BUILD)/core.a: $(CORE_OBJS)
	@rm -f $@
	@$(AR) crs $@ $^

-include $(wildcard $(BUILD)/src/*/*.d $(BUILD)/test/unit/*.d)

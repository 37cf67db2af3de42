# Objects, and the headers and flags that they depend on.

.PHONY: dependencies server-dependencies FORCE
FORCE:

missing = $(error Missing dependency: install the package $(1))
require_header = $(shell $(CXX) -E -x c++ -include $(1) /dev/null >/dev/null 2>&1)$(if \
  $(filter 0,$(.SHELLSTATUS)),,$(call missing,$(2)))

dependencies:
	@:$(call require_header,cstddef,g++)$(call require_header,hwy/detect_targets.h,libhwy-dev)
	@:$(call require_header,xxhash.h,libxxhash-dev)

server-dependencies:
	@:$(if $(wildcard $(includedir_server)/postgres.h),,$(call missing,postgresql-server-dev-$(or \
	  $(MAJORVERSION),all) (or set PG_CONFIG)))

# $(call remember,TEXT) touches its file only when TEXT changes, and so rebuilds what TEXT affects.
remember = @mkdir -p $(@D); echo $(1) | cmp -s - $@ || echo $(1) >$@

$(BUILD)/flags: FORCE | dependencies
	$(call remember,$(CXX) $(CORE_CXXFLAGS) $(TUNING_FLAGS))

$(SERVER_BUILD)/flags: FORCE | dependencies server-dependencies
	$(call remember,$(CXX) $(SERVER_CXXFLAGS) $(TUNING_FLAGS))

# An untested server is refused before it can cause any other error.
$(SERVER_BUILD)/accepted: src/pg/server/versions.h $(SERVER_BUILD)/flags
	@$(CXX) $(SERVER_CXXFLAGS) -Wfatal-errors -E -x c++ -include $< /dev/null >/dev/null
	@touch $@

build/linked-from: FORCE
	$(call remember,$(OBJS))

# $(call announce,TEXT) prints TEXT in place of the command that follows. V=1 shows the command.
announce = $(if $(V),,@echo "$(1)";)

# Highway includes a file of kernels again from its own header. So GCC takes our headers in that file
# for the system's, which -MMD leaves out.
LIST_HEADERS = -MMD
$(BUILD)/%kernels.o: LIST_HEADERS = -MD

# $(call compile,FLAGS)
define compile
@mkdir -p $(@D)
$(call announce,CXX $<) $(CXX) $(1) $(TUNING_FLAGS) $(LIST_HEADERS) -MP -c $< -o $@
endef

$(CORE_OBJS): $(BUILD)/%.o: %.cpp $(BUILD)/flags
	$(call compile,$(CORE_CXXFLAGS))

$(CHECKED_OBJS): $(BUILD)/checked/%.o: %.cpp $(BUILD)/flags
	$(call compile,$(CHECKED_CXXFLAGS))

$(PG_OBJS): $(SERVER_BUILD)/%.o: %.cpp $(SERVER_BUILD)/flags | $(SERVER_BUILD)/accepted
	$(call compile,$(SERVER_CXXFLAGS))

$(BUILD)/test/unit/%.o: test/unit/%.cpp $(BUILD)/flags
	$(call compile,$(UNIT_CXXFLAGS))

$(BUILD)/core.a: $(CORE_OBJS)
$(BUILD)/checked.a: $(CHECKED_OBJS) $(KERNEL_OBJS)
$(BUILD)/core.a $(BUILD)/checked.a:
	@rm -f $@
	@$(AR) crs $@ $^

-include $(shell find $(BUILD)/src $(BUILD)/checked $(BUILD)/test $(SERVER_BUILD) -name '*.d' 2>/dev/null)

# Random queries against the same ones on arrays, on a server whose freed memory is poisoned. The
# targets also take SANITIZE=address,undefined.
#   make random-queries SEED=7 ROUNDS=50   how long values live
#   make random-plans SEED=7 SEEDS=10      what the planner does; 10,000 queries for each seed
#   make random-aggregates SEED=7 SEEDS=50 the aggregate node, against the same query without it

.PHONY: random-queries random-plans random-aggregates

ROUNDS = 1
SEEDS = 3
POISON = $(SERVER_BUILD)/poison.so
ARRAYS = $(SERVER_BUILD)/arrays.so

$(POISON): test/queries/poison.cpp
$(ARRAYS): test/queries/plans/arrays.cpp
$(POISON) $(ARRAYS): $(SERVER_BUILD)/flags | $(SERVER_BUILD)/accepted
	$(call announce,CXX $(filter %.cpp,$^)) $(CXX) \
	  $(filter-out $(SANITIZER_FLAGS),$(SERVER_CXXFLAGS)) -shared $(filter %.cpp,$^) -o $@

# glibc does not poison the small blocks that it caches for each thread.
WITH_POISONED_CLUSTER = MALLOC_PERTURB_=127 GLIBC_TUNABLES=glibc.malloc.tcache_count=0 \
  scripts/with-cluster -c autovacuum=off env -u MALLOC_PERTURB_ -u GLIBC_TUNABLES

random-queries: all $(POISON)
	@$(WITH_POISONED_CLUSTER) \
	  $(PYTHON3) test/queries/run.py $(POISON) --seed=$(SEED) --rounds=$(ROUNDS)

random-plans: all $(POISON) $(ARRAYS)
	@$(WITH_POISONED_CLUSTER) PYTHONPATH=test/queries $(PYTHON3) test/queries/plans/compare.py \
	  $(POISON) $(ARRAYS) $(SERVER_BUILD)/random-plans --seed=$(SEED) --seeds=$(SEEDS)

random-aggregates: all
	@$(WITH_POISONED_CLUSTER) PYTHONPATH=test/queries/plans \
	  $(PYTHON3) test/queries/aggregates/on_and_off.py --seed=$(SEED) --seeds=$(SEEDS)

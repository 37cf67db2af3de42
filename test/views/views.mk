# `make random-views SEED=7 DEFINITIONS=20000`: random maintained views against their plain twins.

.PHONY: random-views

DEFINITIONS = 200

random-views: all
	@scripts/with-cluster --bare -c autovacuum=off -c jit=off \
	  $(PYTHON3) test/views/run.py --seed=$(SEED) --definitions=$(DEFINITIONS)

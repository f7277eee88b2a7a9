# `make torture` is the torture test of `make test`, with KILLS kills of the daemon. PROBCOV_SEED in the
# environment picks other rounds.

KILLS ?= 1000

.PHONY: torture

torture: $(BUILD)/tests/e2e/pipeline/test_torture $(PROGRAM)
	@PROBCOV=$(abspath $(PROGRAM)) PROBCOV_KILLS=$(KILLS) $<

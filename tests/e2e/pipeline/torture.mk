# `make torture` is the torture test of `make test`, with KILLS kills of the daemon. PROBCOV_SEED in the
# environment picks other rounds, and PROBCOV_KEEP names a new directory, by its absolute path, for the files
# of a round that fails.

KILLS ?= 1000

.PHONY: torture

torture: $(BUILD)/tests/e2e/pipeline/test_torture $(PROGRAM)
	@PROBCOV=$(abspath $(PROGRAM)) PROBCOV_KILLS=$(KILLS) $<

# `make bench` prints one table. ONLY=engine runs one program; MODELS='a.yaml b.yaml' measures those models
# too. Each bench_NAME.c is a program, and the other C files here are their helpers.

BENCH_PACKAGES := mtail
BENCH_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/bench/bench_$(or $(ONLY),*).c))
BENCH_HELPERS := $(filter-out $(wildcard tests/bench/bench_*.c),$(call find,tests/bench,*.c))

.PHONY: bench

$(BUILD)/libbench.a: $(call objects,$(BENCH_HELPERS))
	@rm -f $@
	@$(AR) qcs $@ $^

$(BUILD)/tests/bench/%: $(BUILD)/obj/tests/bench/%.o $(BUILD)/libbench.a $(SUPPORT_ARCHIVE) $(ARCHIVE)
	@mkdir -p $(@D)
	@$(LINK) $^ $(LIBS) -lcmocka -o $@

bench: $(BENCH_PROGRAMS) $(PROGRAM)
	@$(NEED) $(BENCH_PACKAGES)
	@printf '| Work | Measured | Target |\n|---|---|---|\n'
	@for program in $(BENCH_PROGRAMS); do PROBCOV=$(abspath $(PROGRAM)) $$program $(MODELS) || exit 1; done

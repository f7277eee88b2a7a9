# `make demo` runs the uploader's suite under the daemon, in $(BUILD)/demo.

DEMO_OBJECTS := $(call objects,$(wildcard config/examples/demo/*.c))
DEMO_SUITE := $(BUILD)/demo-suite

.PHONY: demo demo-packages

demo-packages: build-packages
	@$(NEED) libcmocka-dev

$(DEMO_OBJECTS): | demo-packages

$(DEMO_SUITE): $(DEMO_OBJECTS)
	@echo "  LD  $@"
	@$(LINK) $^ -lcmocka -lz -o $@

demo: $(PROGRAM) $(DEMO_SUITE)
	@config/examples/demo/run $(PROGRAM) $(DEMO_SUITE) $(BUILD)/demo

test-system: $(DEMO_SUITE)

# `make test-system` tries probcov against real runners, Prometheus, a browser, systemd and dpkg. Each
# folder here has pytest tests, and lists the Debian packages that they need in packages.txt.
# ONLY=folder picks one.

SYSTEM_FOLDERS = $(patsubst %/packages.txt,%,$(wildcard tests/system/$(or $(ONLY),*)/packages.txt))

.PHONY: test-system

test-system: $(PROGRAM)
	@$(NEED) python3-pytest $(sort $(shell cat /dev/null $(addsuffix /packages.txt,$(SYSTEM_FOLDERS))))
	@PROBCOV=$(abspath $(PROGRAM)) /usr/bin/python3 -B -m pytest -q -p no:cacheprovider $(SYSTEM_FOLDERS)

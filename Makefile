# SPDX-License-Identifier: GPL-2.0-only
# The kernel's build system reads Kbuild, and not this file.

VERSION := $(shell cat VERSION)
KDIR ?= /lib/modules/$(shell uname -r)/build
# Debian's own, which sees Debian's Python packages.
PYTHON ?= /usr/bin/python3
PYTEST := $(PYTHON) -m pytest $(PYTEST_FLAGS)
RUN := PYTHONPATH=tests $(PYTHON) -m
JOBS := $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

.PHONY: all modules tools programs check test kunit lint crash-test fuzz boot-test port-test \
	demo bench papers deb install uninstall clean

all: tools modules

include userspace-tools/tool.mk userspace-tools/install.mk

modules:
	$(MAKE) -C $(KDIR) M=$(CURDIR) modules

tools:
	@$(MAKE) --no-print-directory $(JOBS) userspace-tools/sizecache

programs:
	@tests/need tools vm
	@$(MAKE) -sq userspace-tools/sizecache $(PROGRAMS) || echo "Building the tool and the test programs"
	@$(MAKE) -s $(JOBS) userspace-tools/sizecache $(PROGRAMS) >/dev/null

check: programs
	@tests/need test
	$(PYTEST) tests $(foreach slow,boot dkms formats kunit lint newest packages ports power tool, \
		--ignore tests/test_$(slow).py) \
		-k 'not test_guest or stock-6.12-overlapping_io or stock-6.12-ext4 or stock-6.12-unloads'

test: programs
	@tests/need kernel test lint deb
	$(PYTEST) tests --ignore tests/test_boot.py --ignore tests/test_ports.py

kunit:
	@tests/need vm kernel test
	$(PYTEST) tests/test_kunit.py

lint: programs
	@tests/need kernel test lint
	$(PYTEST) tests/test_lint.py

crash-test: programs
	@tests/need kernel test
	$(PYTEST) tests/test_power.py tests/test_formats.py --thorough

fuzz: programs
	@tests/need test
	$(PYTEST) tests/test_fuzz_shared.py tests/test_model.py tests/test_offline.py \
		tests/test_traces.py -k 'fuzz or model' --thorough

build/programs/model-crashes-sanitized: $(wildcard tests/programs/model-*) $(CORE_OBJECTS)
	@mkdir -p $(@D)
	@$(FUZZ_CC) -fno-sanitize=fuzzer -o $@ tests/programs/model-crashes.c $(CORE_SOURCES) -lm

boot-test: programs
	@tests/need test deb boot
	$(PYTEST) tests/test_boot.py

port-test: programs
	@tests/need test arm64
	$(PYTEST) tests/test_ports.py

demo: programs
	@$(RUN) bench.demo

bench: programs
	@$(RUN) bench.bench $(ARGS)

papers: programs
	@$(RUN) bench.papers $(ARGS)

# In a copy, because dpkg-buildpackage cleans the tree and writes beside it.
deb:
	@tests/need tools deb
	rm -rf build/deb build/*.deb
	mkdir -p build/deb/source
	tar -c --exclude=./build --exclude=./.git --exclude=./userspace-tools/sizecache . | \
		tar -x -C build/deb/source
	cd build/deb/source && MAKEFLAGS= dpkg-buildpackage --build=binary --no-sign
	mv build/deb/*.deb build/

clean:
	rm -rf build userspace-tools/sizecache Module.symvers modules.order
	find . -name .git -prune -o -type f \( -name '*.o' -o -name '*.ko' -o -name '*.mod' \
		-o -name '*.mod.c' -o -name '.*.cmd' \) -exec rm {} +

# SPDX-License-Identifier: GPL-2.0-only
ifeq ($(shell [ $(VERSION) -lt 6 ] || [ $(VERSION).$(PATCHLEVEL) = 6.0 ] && echo old),old)
$(error dm-sizecache needs Linux 6.1 or later, and this is $(VERSION).$(PATCHLEVEL))
endif

sc-sources := $(foreach layer,target core policy metadata,$(sort $(wildcard $(src)/$(layer)/*.c)))

obj-m := dm-sizecache.o
# The module has the name of one of its sources, so that one is built through target/module.c.
dm-sizecache-y := $(patsubst $(src)/%.c,%.o,$(sc-sources)) compat/array.o

sc-probe = $(shell $(CC) $(NOSTDINC_FLAGS) $(LINUXINCLUDE) $(KBUILD_CPPFLAGS) $(KBUILD_CFLAGS) \
	-DMODULE -DKBUILD_MODNAME='"probe"' -DKBUILD_BASENAME='"probe"' -DSC_PROBE_$(1) \
	-fsyntax-only $(src)/compat/probe.c >/dev/null 2>&1 && echo -DSC_HAVE_$(1))
sc-cases := BLK_OPEN_WRITE FOLIO_MEMCG_CHECK HEX_H SYSTEM_DFL_WQ SYSTEM_PERCPU_WQ WQ_PERCPU

ifdef SIZECACHE_TESTS
sc-cases += HRTIMER_SETUP SHOULD_MERGE SIGNED_NUMA_NODE
obj-m += tests/devices/
obj-$(if $(CONFIG_KUNIT),m) += kunit/
endif

ccflags-y := -I$(src)
subdir-ccflags-y := $(foreach case,$(sc-cases),$(call sc-probe,$(case)))

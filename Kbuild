# SPDX-License-Identifier: GPL-2.0-only
include $(src)/sources.mk

obj-m := dm-sizecache.o
# The module has the name of one of its sources, so that one is built through cache/target.c.
dm-sizecache-y := $(SC_PORTABLE:.c=.o) $(addprefix cache/, \
	buffer.o device.o fill.o hit.o hold.o origin.o owner.o owner-sysfs.o read.o registry.o \
	report.o rescue.o sysfs.o target.o transfer.o tuner.o write.o writeback.o)

sc-probe = $(shell $(CC) $(NOSTDINC_FLAGS) $(LINUXINCLUDE) $(KBUILD_CPPFLAGS) $(KBUILD_CFLAGS) \
	-DMODULE -DKBUILD_MODNAME='"probe"' -DKBUILD_BASENAME='"probe"' -DSC_PROBE_$(1) \
	-fsyntax-only $(src)/compat-probe.c >/dev/null 2>&1 && echo -DSC_HAVE_$(1))
ccflags-y := -I$(src) $(call sc-probe,BLK_OPEN_WRITE) $(call sc-probe,FOLIO_MEMCG_CHECK)

ifdef SIZECACHE_TESTS
obj-m += tests/devices/
obj-$(if $(CONFIG_KUNIT),m) += kunit/
endif

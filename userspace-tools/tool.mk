# SPDX-License-Identifier: GPL-2.0-only
# Builds the tool, and the test programs that share its code. Included by the top Makefile.

LIBRARIES := devmapper blkid uuid json-c libarchive
CFLAGS ?= -O2 -g
TOOL_FLAGS = -std=gnu11 -D_GNU_SOURCE -DSC_VERSION='"$(VERSION)"' -Wall -Wextra \
	-Wno-unused-parameter -Wno-missing-field-initializers -Wno-sign-compare \
	-fno-strict-aliasing $(shell pkg-config --cflags $(LIBRARIES) 2>/dev/null)
TOOL_LIBS = -Wl,--as-needed $(shell pkg-config --libs $(LIBRARIES)) -lm

CORE_SOURCES := $(wildcard core/*.c policy/*.c metadata/*.c compat/user/*.c)
TOOL_SOURCES := $(wildcard userspace-tools/*.c userspace-tools/*/*.c)
objects_of = $(patsubst %.c,build/tool/%.o,$(1))
CORE_OBJECTS := $(call objects_of,$(CORE_SOURCES))
TOOL_OBJECTS := $(call objects_of,$(TOOL_SOURCES))

build/tool/ready:
	@pkg-config --exists $(LIBRARIES) libbsd 2>/dev/null || tests/need tools
	@mkdir -p $(@D) && touch $@

build/tool/%.o: %.c VERSION | build/tool/ready
	@echo "  CC      $<"
	@mkdir -p $(@D)
	@$(CC) $(TOOL_FLAGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

userspace-tools/sizecache: $(TOOL_OBJECTS) $(CORE_OBJECTS)
	@echo "  LD      $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(TOOL_LIBS)

PROGRAM_SOURCES := $(filter-out tests/programs/fuzz-%,$(wildcard tests/programs/*.c))
PROGRAMS := $(patsubst tests/programs/%.c,build/programs/%,$(PROGRAM_SOURCES))

build/tool/shared.a: $(filter-out %/main.o,$(TOOL_OBJECTS)) $(CORE_OBJECTS)
	@rm -f $@ && $(AR) qcs $@ $^

$(PROGRAMS): build/programs/%: build/tool/tests/programs/%.o build/tool/shared.a
	@mkdir -p $(@D)
	@$(CC) $(CFLAGS) $(LDFLAGS) -pthread -o $@ $^ $(TOOL_LIBS)

FUZZ_CC = clang $(TOOL_FLAGS) -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all

build/programs/fuzz-metadata: tests/programs/fuzz-metadata.c $(CORE_SOURCES) $(CORE_OBJECTS)
	@mkdir -p $(@D)
	@$(FUZZ_CC) -o $@ $< $(CORE_SOURCES) -lm

TRACE_SOURCES := $(wildcard userspace-tools/trace/*.c) userspace-tools/cli.c

build/programs/fuzz-traces: tests/programs/fuzz-traces.c $(call objects_of,$(TRACE_SOURCES)) \
		$(CORE_OBJECTS)
	@mkdir -p $(@D)
	@$(FUZZ_CC) -Dexit=leave_trace -o $@ $< $(TRACE_SOURCES) $(CORE_OBJECTS) $(TOOL_LIBS)

-include $(patsubst %.o,%.d,$(CORE_OBJECTS) $(TOOL_OBJECTS) $(call objects_of,$(PROGRAM_SOURCES)))

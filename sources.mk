# SPDX-License-Identifier: GPL-2.0-only
# The sources that build into both the module and the tool. Include it with $(src) set.
SC_PORTABLE := $(patsubst $(src)/%,%,$(sort $(wildcard $(src)/policy/*.c $(src)/metadata/*.c))) \
	$(addprefix cache/, commit.c core.c dirty.c index.c intent.c invalidate.c load.c log.c \
	mapping.c path.c plan.c space.c state.c store.c stage.c sweep.c tenants.c)

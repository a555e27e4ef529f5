/* SPDX-License-Identifier: GPL-2.0-only */
/* The policies' constants that their callers' callers must know. */
#ifndef SC_POLICY_LIMITS_H
#define SC_POLICY_LIMITS_H

/* Partition 0 is the default, and always exists. */
#define SC_MAX_PARTITIONS	1025
#define SC_PATH_SIZE		1024

/* Nothing rests on the draws being secret, and with one seed a run can be repeated. */
#define SC_DEFAULT_SEED		1

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* The policies' constants that their callers' callers must know. */
#ifndef SC_POLICY_LIMITS_H
#define SC_POLICY_LIMITS_H

/*
 * Each origin has a default partition, its *home*, which it knows as number 0. In the table
 * the first origin's is 0, the cgroups' come next, and then the other homes.
 */
#define SC_MAX_CGROUPS		1024
#define SC_MAX_PARTITIONS	(SC_MAX_CGROUPS + SC_MAX_ORIGINS)
#define SC_PATH_SIZE		1024

/* Nothing rests on the draws being secret, and with one seed a run can be repeated. */
#define SC_DEFAULT_SEED		1

#endif

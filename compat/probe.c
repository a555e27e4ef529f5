// SPDX-License-Identifier: GPL-2.0-only
/* Kbuild compiles this once for each case, and defines SC_HAVE_<case> if that works. */
#include <linux/blkdev.h>
#include <linux/memcontrol.h>

void sc_probe(void);

void sc_probe(void)
{
#ifdef SC_PROBE_BLK_OPEN_WRITE
	(void)BLK_OPEN_WRITE;
#endif
#ifdef SC_PROBE_FOLIO_MEMCG_CHECK
	(void)folio_memcg_check;
#endif
}

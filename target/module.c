// SPDX-License-Identifier: GPL-2.0-only
/* Kbuild cannot link a module from an object of the module's own name. */
#include "../dm-sizecache.c"

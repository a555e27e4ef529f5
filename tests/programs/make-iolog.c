// SPDX-License-Identifier: GPL-2.0-only
/* make-iolog TRACE IOLOG: turns a block trace of one volume into fio's form, for the device DEV. */
#include "../../userspace-tools/trace/trace.h"

int main(int argc, char **argv)
{
	FILE *out = argc == 3 ? fopen(argv[2], "w") : NULL;
	struct request request;
	struct traces *traces;

	if (!out)
		fail(EXIT_USAGE, "the usage is at the top of the source");
	traces = traces_open(argv + 1, 1, NULL);
	fputs("fio version 2 iolog\nDEV add\nDEV open\n", out);
	while (traces_next(traces, &request)) {
		if (traces_hold_objects(traces) || request.address >> VOLUME_BITS)
			fail(EXIT_FAILED, "%s is not a block trace of one volume", argv[1]);
		fprintf(out, "DEV %s %llu %u\n", request.write ? "write" : "read",
			sc_bytes(request.address), request.bytes);
	}
	fputs("DEV close\n", out);
	return !!fclose(out);
}

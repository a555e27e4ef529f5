// SPDX-License-Identifier: GPL-2.0-only
/* The names that people give to columns, and the units that those state. */
#include <ctype.h>

#include "columns.h"

#define MAX_HEADING 64

static const struct name {
	const char *words;
	struct column column;
} names[] = {
	{ "timeus", { ROLE_TIME, RANK_OWN, .unit = NSEC_PER_USEC } },
	{ "time timestamp ts arrival", { ROLE_TIME, RANK_USUAL } },
	{ "t clock elapsed", { ROLE_TIME, RANK_VAGUE } },
	{ "op", { ROLE_OP, RANK_OWN } },
	{ "operation opcode optype rw rwbs readwrite iotype", { ROLE_OP, RANK_USUAL } },
	{ "type action cmd command dir direction mode", { ROLE_OP, RANK_VAGUE } },
	{ "iswrite write", { ROLE_OP, RANK_USUAL, OP_IS_WRITE } },
	{ "isread read", { ROLE_OP, RANK_USUAL, OP_IS_READ } },
	{ "scsiop scsiopcode", { ROLE_OP, RANK_USUAL, OP_SCSI } },
	{ "offset", { ROLE_OFFSET, RANK_OWN } },
	{ "off address addr position pos", { ROLE_OFFSET, RANK_USUAL } },
	{ "lba slba lbn lsn sector sectorno sectornumber",
	  { ROLE_OFFSET, RANK_USUAL, .unit = SECTOR_BYTES } },
	{ "block blockno blkno blocknumber page",
	  { ROLE_OFFSET, RANK_USUAL, .unit = UNIT_BLOCKS } },
	{ "size", { ROLE_SIZE, RANK_OWN } },
	{ "length len objsize objectsize", { ROLE_SIZE, RANK_USUAL } },
	{ "blocksize bs", { ROLE_SIZE, RANK_VAGUE } },
	{ "bytes nbytes nrbytes numbytes bytecount", { ROLE_SIZE, RANK_USUAL, .unit = 1 } },
	{ "kb kib kbytes", { ROLE_SIZE, RANK_USUAL, .unit = SZ_1K } },
	{ "sectors nsectors nrsector nrsectors numsectors sectorcount",
	  { ROLE_SIZE, RANK_USUAL, .unit = SECTOR_BYTES } },
	{ "blocks nblocks nrblocks numblocks blockcount bcount pages",
	  { ROLE_SIZE, RANK_USUAL, .unit = UNIT_BLOCKS } },
	{ "id", { ROLE_ID, RANK_OWN } },
	{ "key object objectid obj objid url", { ROLE_ID, RANK_USUAL } },
	{ "tenant cgroup", { ROLE_TENANT, RANK_OWN } },
	{ "tenantid", { ROLE_TENANT, RANK_USUAL } },
	{ "volume volumeid vol volid device deviceid dev devid devno disk diskid disknum",
	  { ROLE_VOLUME, RANK_USUAL } },
	{ "disknumber lun asu major minor file filename", { ROLE_VOLUME, RANK_USUAL } },
	{ "host hostname", { ROLE_HOST, RANK_USUAL } },
};

/* The first word is the one that the report uses. */
static const struct unit {
	const char *words;
	bool of_time;
	u64 value;
} units[] = {
	{ "s sec secs second seconds", true, NSEC_PER_SEC },
	{ "ms msec msecs millis milliseconds", true, NSEC_PER_MSEC },
	{ "us usec usecs micros microseconds", true, NSEC_PER_USEC },
	{ "100ns", true, 100 },
	{ "ns nsec nsecs nanos nanoseconds", true, 1 },
	{ "bytes byte b", false, 1 },
	{ "sectors sector lba lbas 512b", false, SECTOR_BYTES },
	{ "KiB kb k kbytes kilobytes", false, SZ_1K },
	{ "4KiB 4kb 4k", false, SZ_4K },
	{ "MiB mb megabytes", false, SZ_1M },
	{ "blocks block pages page", false, UNIT_BLOCKS },
};

/* Letters and digits alone, in lower case. A micro sign or a mu, in UTF-8 or Latin-1, is a u. */
static void simplify(const char *heading, char *letters)
{
	size_t length = 0;
	const u8 *at;

	for (at = (const u8 *)heading; *at && length < MAX_HEADING - 1; at++) {
		if (isalnum(*at))
			letters[length++] = (char)tolower(*at);
		else if (*at == 0xb5 || (*at == 0xce && at[1] == 0xbc))
			letters[length++] = 'u';
	}
	letters[length] = '\0';
}

bool headings_match(const char *one, const char *other)
{
	char first[MAX_HEADING], second[MAX_HEADING];

	simplify(one, first);
	simplify(other, second);
	return !strcmp(first, second);
}

static bool find_name(const char *letters, struct column *column)
{
	const struct name *name;

	for (name = names; name < names + ARRAY_SIZE(names); name++) {
		if (is_one_of(letters, name->words)) {
			*column = name->column;
			return true;
		}
	}
	return false;
}

static bool apply_unit(const char *word, struct column *column)
{
	bool of_time = column->role == ROLE_TIME;
	const struct unit *unit;
	u64 bytes;

	if (!of_time && column->role != ROLE_OFFSET && column->role != ROLE_SIZE)
		return false;
	column->rank = RANK_USUAL;
	if (!strncmp(word, "in", 2))
		word += 2;
	for (unit = units; unit < units + ARRAY_SIZE(units); unit++) {
		if (unit->of_time == of_time && is_one_of(word, unit->words)) {
			column->unit = unit->value;
			return true;
		}
	}
	/* A small number is more likely to tell two columns apart, as in size2. */
	bytes = is_digits(word) ? strtoull(word, NULL, 10) : 0;
	column->unit = bytes;
	return !of_time && bytes >= SECTOR_BYTES && bytes <= SZ_1G;
}

/* A name alone, or with a unit on either side. */
static bool find_name_and_unit(const char *letters, struct column *column)
{
	char head[MAX_HEADING];
	int cut;

	if (find_name(letters, column))
		return true;
	for (cut = (int)strlen(letters) - 1; cut > 0; cut--) {
		snprintf(head, sizeof(head), "%.*s", cut, letters);
		if (find_name(head, column) && column->rank != RANK_VAGUE &&
		    apply_unit(letters + cut, column))
			return true;
		if (cut > 1 && find_name(letters + cut, column) && column->role == ROLE_OFFSET &&
		    !column->unit && apply_unit(head, column))
			return true;
	}
	return false;
}

static bool cut_ending(char *letters, const char *ending)
{
	size_t length = strlen(letters), size = strlen(ending);

	if (length <= size || strcmp(letters + length - size, ending) != 0)
		return false;
	letters[length - size] = '\0';
	return true;
}

/* The role is ROLE_NONE for a heading that is not understood. */
struct column column_called(const char *heading)
{
	static const char * const prefixes[] = {
		"", "io", "req", "request", "start", "starting", "first", "arrival", "issue",
		"submit", "transfer",
	};
	char letters[MAX_HEADING];
	struct column column;
	bool hex, comma;
	size_t i, length;

	simplify(heading, letters);
	hex = cut_ending(letters, "hex");
	comma = cut_ending(letters, "comma");
	for (i = 0; i < ARRAY_SIZE(prefixes); i++) {
		length = strlen(prefixes[i]);
		if (strncmp(letters, prefixes[i], length) != 0 ||
		    !find_name_and_unit(letters + length, &column))
			continue;
		/* A request's id is not an object's. */
		if (length && column.role >= ROLE_ID)
			break;
		if (length || hex || comma)
			column.rank = min(column.rank, RANK_USUAL);
		column.hex = hex;
		column.decimal_comma = comma;
		return column;
	}
	return (struct column) {};
}

/* In words that column_called() takes. */
void column_describe(const struct column *column, FILE *out)
{
	static const char * const roles[NR_ROLES] = {
		"-", "time", "", "offset", "size", "id", "tenant", "volume", "volume",
	};
	static const char * const ops[] = { "op", "is_write", "is_read", "scsi_op" };
	const struct unit *unit = units, *end = units + ARRAY_SIZE(units);

	fputs(column->role == ROLE_OP ? ops[column->op_code] : roles[column->role], out);
	while (unit < end &&
	       (unit->value != column->unit || unit->of_time != (column->role == ROLE_TIME)))
		unit++;
	if (unit < end)
		fprintf(out, ":%.*s", (int)strcspn(unit->words, " "), unit->words);
	else if (column->unit)
		fprintf(out, ":%llu", column->unit);
	fprintf(out, "%s%s", column->hex ? ":hex" : "", column->decimal_comma ? ":comma" : "");
}

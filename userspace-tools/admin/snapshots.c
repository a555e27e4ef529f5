// SPDX-License-Identifier: GPL-2.0-only
#include "../../metadata/checksum.h"
#include "blockdev.h"
#include "mapper.h"
#include "snapshots.h"

#define MERGING "merging"

/* Lists of words, each with a comma behind it. */
struct layers {
	char *lineage;		/* each thin volume's number, and MERGING during a rollback */
	char *snapshots;	/* a checksum of each old-style snapshot's UUID or name */
};

static bool has_word(const char *list, const char *word, size_t length)
{
	for (; *list; list += strcspn(list, ","), list += !!*list)
		if (strcspn(list, ",") == length && !strncmp(list, word, length))
			return true;
	return false;
}

static void add_word(char **list, char *word)
{
	char *longer = text_of("%s%s,", *list, word);

	free(*list);
	free(word);
	*list = longer;
}

/* A volume and its snapshots all lie on the device that has the volume's data. */
static void add_snapshots(struct layers *layers, dev_t volume, dev_t data)
{
	dev_t *holders = blockdev_list(data, "holders"), *holder;
	char *id;

	for (holder = holders; *holder; holder++) {
		id = blockdev_attribute(*holder, "dm/uuid") ?:
		     blockdev_attribute(*holder, "dm/name");
		if (id && *holder != volume)
			add_word(&layers->snapshots,
				 text_of("%08x", sc_checksum(SC_CHECKSUM_SEED, id, strlen(id))));
		free(id);
	}
	free(holders);
}

/* The volume may lie lower down, say under dm-crypt. */
static void add_layer(struct layers *layers, dev_t device)
{
	char *name = blockdev_attribute(device, "dm/name");
	dev_t *below = blockdev_list(device, "slaves"), *each;
	char *thin = name ? mapper_parameters(name, "thin") : NULL;
	char *merge = name ? mapper_parameters(name, "snapshot-merge") : NULL;
	char *snapped = name ? mapper_parameters(name, "snapshot-origin") : NULL;

	if (thin)
		add_word(&layers->lineage,
			 text_of("thin-%lu", strtoul(thin + strcspn(thin, " "), NULL, 10)));
	if (merge)
		add_word(&layers->lineage, text_of(MERGING));
	if (snapped)
		add_snapshots(layers, device, below[0]);
	for (each = below; *each; each++)
		add_layer(layers, *each);
	free(snapped);
	free(merge);
	free(thin);
	free(below);
	free(name);
}

static struct layers layers_of(dev_t origin)
{
	struct layers layers = { allocate(1, 1), allocate(1, 1) };

	add_layer(&layers, origin);
	return layers;
}

/* A merge ends by itself, so that word may go. */
static bool lacks_any(const char *list, const char *words)
{
	for (; *words; words += strcspn(words, ","), words += !!*words)
		if (!has_word(list, words, strcspn(words, ",")) &&
		    strncmp(words, MERGING, strlen(MERGING)) != 0)
			return true;
	return false;
}

/* Returns true if the record has changed. */
bool snapshots_observe(struct config *config, dev_t origin)
{
	struct layers now = layers_of(origin);
	bool changed = strcmp(now.lineage, config->lineage) != 0 ||
		       strcmp(now.snapshots, config->snapshots) != 0;

	config->lineage = now.lineage;
	config->snapshots = now.snapshots;
	return changed;
}

/* A thin volume is rolled back by taking its snapshot's number. */
bool snapshots_show_rollback(const struct config *config, dev_t origin)
{
	struct layers now = layers_of(origin);
	bool shown = lacks_any(now.lineage, config->lineage) ||
		     (strstr(now.lineage, MERGING) && !strstr(config->lineage, MERGING));

	free(now.lineage);
	free(now.snapshots);
	return shown;
}

/* An old-style snapshot is gone once it has been merged, and also when it was only deleted. */
bool snapshots_have_vanished(const struct config *config, dev_t origin)
{
	struct layers now = layers_of(origin);
	bool vanished = lacks_any(now.snapshots, config->snapshots);

	free(now.lineage);
	free(now.snapshots);
	return vanished;
}

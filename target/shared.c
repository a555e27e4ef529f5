// SPDX-License-Identifier: GPL-2.0-only
#include <linux/uuid.h>

#include "device.h"

static void disk_submit(struct sc_disk *disk, enum sc_disk_op op, u64 block, u32 count,
			void *buffer)
{
	struct sc_shared *shared = container_of(disk, struct sc_shared, disk);
	struct sc_transfer *transfer = &shared->disk_transfer;
	blk_opf_t opf = op == SC_DISK_READ ? REQ_OP_READ : REQ_OP_WRITE | REQ_SYNC | REQ_FUA;

	if (op == SC_DISK_FLUSH)
		sc_transfer_flush(transfer, shared->ssd);
	else
		sc_transfer_vmalloc(transfer, shared->ssd, opf | REQ_META, block * SC_BLOCK_SECTORS,
				    buffer, (size_t)count * SC_BLOCK_SIZE);
	sc_transfer_submit(transfer);
}

static int disk_wait(struct sc_disk *disk)
{
	struct sc_shared *shared = container_of(disk, struct sc_shared, disk);
	int r = sc_transfer_wait(&shared->disk_transfer);

	sc_transfer_init_bare(&shared->disk_transfer, &shared->disk_bios);
	return r;
}

static void report_failure(void *host)
{
	struct sc_shared *shared = host;

	WRITE_ONCE(shared->failed, true);
	DMERR("%pg: I/O errors have taken the cache device out of service", shared->ssd);
}

static void wake_tuner(void *host)
{
	sc_tuner_wake(&((struct sc_shared *)host)->tuner);
}

static int open_pool(struct sc_shared *shared, const struct sc_knobs *knobs, char *why)
{
	struct sc_pool_setup setup = {
		.disk = &shared->disk,
		.ops = { .failed = report_failure, .wake_tuner = wake_tuner },
		.host = shared,
		.seed = SC_DEFAULT_SEED,
		.host_memory = sizeof(*shared),
		.ram_bytes = sc_ram_bytes(),
	};

	generate_random_uuid(setup.uuid);
	sc_transfer_init_bare(&shared->disk_transfer, &shared->disk_bios);
	shared->disk = (struct sc_disk) {
		.blocks = sc_shared_device_blocks(shared),
		.submit = disk_submit,
		.wait = disk_wait,
	};
	return sc_pool_open(&shared->pool, &setup, knobs, why);
}

/* Reads the cache device. Writes nothing. */
struct sc_shared *sc_shared_create(struct block_device *ssd, const struct sc_knobs *knobs,
				   char *why)
{
	struct sc_shared *shared = kzalloc(sizeof(*shared), GFP_KERNEL);
	int r = sc_refuse(why, -ENOMEM, "no memory for the cache");

	if (!shared)
		return ERR_PTR(r);
	shared->ssd = ssd;
	mutex_init(&shared->knobs_lock);
	sc_tuner_init(&shared->tuner);
	sc_trimmer_init(&shared->trimmer);
	if (!bioset_init(&shared->disk_bios, BIO_POOL_SIZE, 0, BIOSET_NEED_BVECS))
		r = open_pool(shared, knobs, why);
	if (r) {
		sc_shared_destroy(shared);
		return ERR_PTR(r);
	}
	return shared;
}

/* No cache may have it. */
void sc_shared_destroy(struct sc_shared *shared)
{
	/* The tuner wakes the trimmer only while it has a cache, so neither can come back. */
	sc_trimmer_stop(&shared->trimmer);
	sc_tuner_destroy(&shared->tuner);
	sc_pool_close(shared->pool);
	bioset_exit(&shared->disk_bios);
	kfree(shared);
}

// SPDX-License-Identifier: GPL-2.0-only
#include <archive.h>
#include <archive_entry.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <glob.h>
#include <sys/mman.h>
#include <unistd.h>

#include "initrd.h"
#include "runtime.h"

#define RECORDS "etc/sizecache/"

static void take_record(struct initrd *initrd, struct archive *archive, const char *file)
{
	char *name = text_of("%.*s", (int)(strlen(file) - strlen(".conf")), file);
	char *text = allocate(SZ_1M + 1, 1);
	size_t count = initrd->nr_records;

	if (archive_read_data(archive, text, SZ_1M) > 0) {
		initrd->names = append_text(initrd->names, &count, name);
		initrd->records = append_text(initrd->records, &initrd->nr_records, text);
	}
	free(text);
	free(name);
}

/* Returns the length of the archive, or 0 if nothing can be found behind it. */
static size_t read_archive(struct initrd *initrd, const u8 *data, size_t size)
{
	struct archive *archive = archive_read_new();
	struct archive_entry *entry;
	size_t length = 0;
	const char *path;
	int r;

	archive_read_support_filter_all(archive);
	archive_read_support_format_cpio(archive);
	r = archive_read_open_memory(archive, data, size);
	while (r == ARCHIVE_OK || r == ARCHIVE_WARN) {
		r = archive_read_next_header(archive, &entry);
		path = r == ARCHIVE_OK ? archive_entry_pathname(entry) : NULL;
		if (!path)
			continue;
		path += strspn(path, "./");
		initrd->has_hooks |= !strcmp(path, INITRAMFS_SIGN);
		initrd->reads_format_2 |= !strcmp(path, RECORDS "reads-format-2");
		initrd->has_module |= !fnmatch("*/dm-sizecache.ko*", path, 0);
		if (!fnmatch(RECORDS "*.conf", path, FNM_PATHNAME))
			take_record(initrd, archive, path + strlen(RECORDS));
	}
	if (r == ARCHIVE_EOF && archive_filter_code(archive, 0) == ARCHIVE_FILTER_NONE)
		length = archive_filter_bytes(archive, 0);
	archive_read_free(archive);
	return length;
}

/* Plain archives, with microcode or modules, may come before the compressed one. */
static void read_image(struct initrd *initrd)
{
	int fd = open(initrd->path, O_RDONLY | O_CLOEXEC);
	size_t size = max(lseek(fd, 0, SEEK_END), 0), at = 0, length;
	u8 *data = mmap(NULL, size, PROT_READ, MAP_PRIVATE, fd, 0);

	if (fd >= 0)
		close(fd);
	if (data == MAP_FAILED)
		return;
	while (at < size && (length = read_archive(initrd, data + at, size - at)))
		for (at += length; at < size && !data[at];)
			at++;
	munmap(data, size);
}

/* The names of Debian, of most others, and of the Boot Loader Specification. */
static struct initrd *add_images(struct initrd *first, const char *version)
{
	char *pattern = text_of("{/boot/{initrd.img-%s,initramfs-%s.img,initrd-%s},%s/*/%s/initrd*}",
				version, version, version, "{/boot,/boot/efi,/efi}", version);
	struct initrd *initrd;
	glob_t files;
	size_t i;

	glob(pattern, GLOB_BRACE, NULL, &files);
	for (i = 0; i < files.gl_pathc; i++) {
		initrd = allocate(1, sizeof(*initrd));
		initrd->path = text_of("%s", files.gl_pathv[i]);
		initrd->kernel_version = text_of("%s", version);
		read_image(initrd);
		initrd->next = first;
		first = initrd;
	}
	globfree(&files);
	free(pattern);
	return first;
}

/* Those of every installed kernel. A rescue image is never rebuilt, so it does not count. */
struct initrd *initrds_read(void)
{
	struct initrd *first = NULL;
	glob_t kernels;
	size_t i;

	glob("/boot/vmlinu[xz]-*", 0, NULL, &kernels);
	for (i = 0; i < kernels.gl_pathc; i++)
		if (!strstr(kernels.gl_pathv[i], "-rescue-"))
			first = add_images(first, strchr(kernels.gl_pathv[i], '-') + 1);
	globfree(&kernels);
	return first;
}

void initrds_free(struct initrd *first)
{
	struct initrd *next;

	for (; first; first = next) {
		next = first->next;
		free_text_list(first->names);
		free_text_list(first->records);
		free(first->path);
		free(first->kernel_version);
		free(first);
	}
}

/* NULL if it has none of that name. */
const char *initrd_record(const struct initrd *initrd, const char *name)
{
	size_t i;

	for (i = 0; i < initrd->nr_records; i++)
		if (!strcmp(initrd->names[i], name))
			return initrd->records[i];
	return NULL;
}

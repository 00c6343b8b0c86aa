#include "disk.h"

#include "../virtual/stand_ins.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Declares `wrapped_NAME`, which gets bmsd's calls, and `real_NAME`. */
#define WRAP(type, name, ...)                                                                      \
    type real_##name(__VA_ARGS__) __asm__("__real_" #name);                                        \
    type wrapped_##name(__VA_ARGS__) __asm__("__wrap_" #name)

WRAP(int, openat64, int directory_fd, const char *name, int flags, mode_t mode);
WRAP(ssize_t, write, int fd, const void *bytes, size_t length);
WRAP(int, fsync, int fd);
WRAP(int, close, int fd);
WRAP(int, renameat, int from_fd, const char *from, int to_fd, const char *to);
WRAP(int, unlinkat, int directory_fd, const char *name, int flags);
WRAP(int, unlink, const char *path);
WRAP(int, link, const char *from, const char *to);
WRAP(int, mkdir, const char *path, mode_t mode);

enum {
    SHORTEST_WRITE = 300
};

struct disk disk;

static char directory[PATH_MAX];
static bool has_model;

/* bmsd has one file open for writing at a time. */
static struct {
    int fd;
    int file;
    int64_t length;
} writing = {.fd = -1};

const char *disk_directory(void)
{
    return directory;
}

void disk_start(bool is_modelled)
{
    text_format(directory, sizeof directory, "%s/state", scratch_directory());
    disk = (struct disk){0};
    has_model = is_modelled;
    model_start();
}

void disk_put(const char *name, const char *text)
{
    int file = model_open(name);

    model_write(file, text, strlen(text));
    model_sync(file);
    model_sync_names();
    model_note_directory(true);
    model_leave(0);
}

bool disk_has(const char *name)
{
    char path[PATH_MAX];

    text_format(path, sizeof path, "%s/%s", directory, name);
    return access(path, F_OK) == 0;
}

bool disk_has_failed(void)
{
    return disk.failure_count > 0 && disk.calls > disk.first_failure;
}

int disk_cut_power(void (*check)(void))
{
    int count = model_outcome_count();

    has_model = false;
    disk.failure_count = 0;
    for (int outcome = 0; outcome < count; outcome++) {
        model_leave(outcome);
        check();
    }
    return count;
}

/* The calls */

static bool fails(void)
{
    static const int errors[] = {ENOSPC, EIO, EROFS};
    int call = disk.calls++;

    if (call < disk.first_failure || call - disk.first_failure >= disk.failure_count)
        return false;
    errno = errors[(size_t)call % LENGTH_OF(errors)];
    return true;
}

int wrapped_openat64(int directory_fd, const char *name, int flags, mode_t mode)
{
    if (fails())
        return -1;

    writing.fd = real_openat64(directory_fd, name, flags, mode);
    writing.file = has_model ? model_open(name) : 0;
    writing.length = 0;
    return writing.fd;
}

/* A modelled disk takes only a part at a time, as a real one may. */
ssize_t wrapped_write(int fd, const void *bytes, size_t length)
{
    if (fd != writing.fd)
        return real_write(fd, bytes, length);
    if (fails())
        return -1;

    if (has_model) {
        length = length > SHORTEST_WRITE ? length - length / 8 : length;
        model_write(writing.file, bytes, length);
    }
    writing.length += (int64_t)length;
    disk.bytes += (int64_t)length;
    return real_write(fd, bytes, length);
}

static bool is_open_on(int fd, const char *path)
{
    struct stat opened;
    struct stat named;

    return fstat(fd, &opened) == 0 && stat(path, &named) == 0 && opened.st_ino == named.st_ino;
}

int wrapped_fsync(int fd)
{
    if (fails())
        return -1;

    disk.syncs++;
    if (has_model && fd == writing.fd)
        model_sync(writing.file);
    else if (has_model && is_open_on(fd, directory))
        model_sync_names();
    else if (has_model && is_open_on(fd, scratch_path(".")))
        model_note_directory(true);
    return 0;
}

/* The descriptor is gone even where close() fails. */
int wrapped_close(int fd)
{
    int result = real_close(fd);

    if (fd != writing.fd)
        return result;

    writing.fd = -1;
    disk.files_written++;
    disk.blocks += (writing.length + DISK_BLOCK_SIZE - 1) / DISK_BLOCK_SIZE;
    return fails() ? -1 : result;
}

int wrapped_renameat(int from_fd, const char *from, int to_fd, const char *to)
{
    if (fails())
        return -1;
    if (has_model)
        model_move(from, to);

    /* Some file systems answer a rename over another file with a sync, which is slow. */
    real_unlinkat(to_fd, to, 0);
    return real_renameat(from_fd, from, to_fd, to);
}

int wrapped_unlinkat(int directory_fd, const char *name, int flags)
{
    if (fails() || real_unlinkat(directory_fd, name, flags) != 0)
        return -1;
    if (has_model)
        model_move(name, NULL);
    return 0;
}

int wrapped_unlink(const char *path)
{
    if (fails() || real_unlink(path) != 0)
        return -1;
    if (has_model)
        model_move(basename(path), NULL);
    return 0;
}

int wrapped_link(const char *from, const char *to)
{
    if (fails() || real_link(from, to) != 0)
        return -1;
    if (has_model)
        model_link(basename(from), basename(to));
    return 0;
}

int wrapped_mkdir(const char *path, mode_t mode)
{
    if (access(path, F_OK) == 0)
        return real_mkdir(path, mode);
    if (fails())
        return -1;
    if (has_model)
        model_note_directory(false);
    return real_mkdir(path, mode);
}

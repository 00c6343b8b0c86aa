#include "stand_ins.h"

#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

static char directory[PATH_MAX];

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    return walk->level > 0 ? remove(path) : 0;
}

static void empty_directory(void)
{
    nftw(directory, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

static void remove_directory(void)
{
    empty_directory();
    remove(directory);
}

static void make_directory(void)
{
    if (directory[0] != '\0')
        return;

    text_format(directory, sizeof directory, "%s/bmsd-scratch-XXXXXX", P_tmpdir);
    if (mkdtemp(directory) == NULL) {
        perror(directory);
        abort();
    }
    atexit(remove_directory);
}

const char *scratch_directory(void)
{
    make_directory();
    empty_directory();
    return directory;
}

const char *scratch_path(const char *name)
{
    static char path[PATH_MAX];

    make_directory();
    text_format(path, sizeof path, "%s/%s", directory, name);
    return path;
}

const char *scratch_write(const char *name, const void *bytes, size_t length)
{
    const char *path = scratch_path(name);

    /* A file system may sync a file that is truncated and written again, which is slow. */
    remove(path);

    FILE *file = fopen(path, "we");

    if (file == NULL || fwrite(bytes, 1, length, file) != length || fclose(file) != 0) {
        perror(path);
        abort();
    }
    return path;
}

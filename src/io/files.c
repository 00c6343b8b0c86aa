#include "bmsd/io/files.h"

#include "bmsd/io/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool problem_from_errno(struct problem *problem, const char *format, ...)
{
    int error = errno;
    char buffer[MESSAGE_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(problem->text, sizeof problem->text, format, arguments);
    va_end(arguments);

    text_append(problem->text, sizeof problem->text, ": %s",
                strerror_r(error, buffer, sizeof buffer));
    errno = error;
    return false;
}

int close_and_fail(int fd)
{
    int error = errno;

    close(fd);
    errno = error;
    return -1;
}

bool file_read(const char *path, char *buffer, size_t size, size_t *length, struct problem *problem)
{
    FILE *file = fopen(path, "re");

    if (file == NULL)
        return problem_from_errno(problem, "cannot be read");

    *length = fread(buffer, 1, size, file);

    int error = ferror(file) ? errno : 0;

    fclose(file);
    errno = error;
    if (error != 0)
        return problem_from_errno(problem, "cannot be read");
    if (*length == size) {
        errno = EFBIG;
        return problem_set(problem, "is too large: the limit is %zu KiB", size / 1024);
    }

    buffer[*length] = '\0';
    return true;
}

bool file_read_line(const char *path, char *line, size_t size)
{
    struct problem unused;
    size_t length = 0;

    if (!file_read(path, line, size, &length, &unused))
        return false;
    line[strcspn(line, "\n")] = '\0';
    return true;
}

bool wait_readable(int fd, int64_t deadline_ms)
{
    struct pollfd watched = {.fd = fd, .events = POLLIN};
    int64_t left_ms = deadline_ms - clock_now_ms();

    return left_ms > 0 && poll(&watched, 1, (int)left_ms) > 0;
}

bool file_write_text(int fd, const char *text)
{
    for (size_t left = strlen(text); left > 0;) {
        ssize_t written = write(fd, text, left);

        if (written < 0)
            return false;
        text += written;
        left -= (size_t)written;
    }
    return true;
}

static bool write_synced(int directory_fd, const char *name, const char *text)
{
    int fd = openat(directory_fd, name, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);

    if (fd < 0)
        return false;
    if (!file_write_text(fd, text) || fsync(fd) != 0) {
        close_and_fail(fd);
        return false;
    }
    return close(fd) == 0;
}

bool file_replace(const char *directory, const char *name, const char *text,
                  struct problem *problem)
{
    char draft[NAME_MAX];
    int directory_fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (directory_fd < 0)
        return problem_from_errno(problem, "cannot open %s", directory);

    text_format(draft, sizeof draft, "%s.new", name);

    bool done = write_synced(directory_fd, draft, text) &&
                renameat(directory_fd, draft, directory_fd, name) == 0 && fsync(directory_fd) == 0;

    if (!done) {
        problem_from_errno(problem, "cannot write %s/%s", directory, name);
        unlinkat(directory_fd, draft, 0);
    }
    close(directory_fd);
    return done;
}

/* A new name lasts through a power cut only once this is done. */
static bool sync_parent(const char *path)
{
    char copy[PATH_MAX];

    text_format(copy, sizeof copy, "%s", path);

    int fd = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (fd < 0)
        return false;
    if (fsync(fd) != 0) {
        close_and_fail(fd);
        return false;
    }
    return close(fd) == 0;
}

static bool make_one(const char *path)
{
    if (mkdir(path, 0755) != 0)
        return errno == EEXIST;
    if (sync_parent(path))
        return true;

    /* So that the next try syncs it again. */
    int error = errno;

    rmdir(path);
    errno = error;
    return false;
}

bool directory_make(const char *path, struct problem *problem)
{
    char part[PATH_MAX];

    for (size_t length = 0; path[length] != '\0';) {
        length += 1 + strcspn(path + length + 1, "/");
        text_format(part, sizeof part, "%.*s", (int)length, path);
        if (!make_one(part))
            return problem_from_errno(problem, "cannot make %s", part);
    }
    return true;
}

/* A link, not a rename: after a crash here, the next start must still find the damage. */
bool file_keep_aside(const char *path)
{
    char aside[PATH_MAX];

    text_format(aside, sizeof aside, "%s.damaged", path);
    unlink(aside);
    if (link(path, aside) != 0)
        return false;

    sync_parent(aside);
    return true;
}

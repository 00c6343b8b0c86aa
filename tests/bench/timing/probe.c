/* Preloaded into bmsd. Notes what its loop thread does, in the file "probe". */
#undef _FORTIFY_SOURCE

#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* The SLCAN line that turns every output of node 10 off. */
#define ALL_OFF "t20A20000"

struct notes {
    int64_t allocations;
    int64_t opening_ns; /* from the read before the last opening, until its command was written */
    int64_t read_at_ns;
    int64_t was_on;
};

/* Only the thread that runs main() has them. */
static _Thread_local volatile struct notes *notes __attribute__((tls_model("initial-exec")));

__attribute__((constructor)) static void open_notes(void)
{
    int fd = open("probe", O_RDWR | O_CREAT | O_CLOEXEC, 0600);

    if (fd < 0 || ftruncate(fd, sizeof *notes) != 0)
        abort();
    notes = mmap(NULL, sizeof *notes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    close(fd);
}

static int64_t now_ns(void)
{
    struct timespec now = {0};

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

static void note_line(const char *line, size_t length)
{
    const size_t id_length = strlen("t20A");

    if (length < strlen(ALL_OFF) || memcmp(line, ALL_OFF, id_length) != 0)
        return;

    int is_on = memcmp(line, ALL_OFF, strlen(ALL_OFF)) != 0;

    if (notes->was_on && !is_on)
        notes->opening_ns = now_ns() - notes->read_at_ns;
    notes->was_on = is_on;
}

static void *counted(void *block)
{
    if (notes != NULL)
        notes->allocations++;
    return block;
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-*) */
void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);

ssize_t read(int fd, void *bytes, size_t size)
{
    if (notes != NULL)
        notes->read_at_ns = now_ns();
    return syscall(SYS_read, fd, bytes, size);
}

ssize_t write(int fd, const void *bytes, size_t length)
{
    ssize_t written = syscall(SYS_write, fd, bytes, length);

    if (notes != NULL && written > 0)
        note_line(bytes, length);
    return written;
}

void *malloc(size_t size)
{
    return counted(__libc_malloc(size));
}

void *calloc(size_t count, size_t size)
{
    return counted(__libc_calloc(count, size));
}

void *realloc(void *block, size_t size)
{
    return counted(__libc_realloc(block, size));
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-*) */

#include "bmsd/daemon/daemon.h"
#include "bmsd/io/files.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <sys/vfs.h>
#include <unistd.h>

#define SUFFIX ".boot"

/* bmsd.service hides the kernel's ID. No file in a tmpfs such as /run outlives its boot. */
void boot_store_identify(const char *socket_path, char boot_id[BOOT_ID_SIZE])
{
    struct statfs system;

    if (file_read_line("/proc/sys/kernel/random/boot_id", boot_id, BOOT_ID_SIZE))
        return;

    bool is_in_memory = statfs(socket_path, &system) == 0 && system.f_type == TMPFS_MAGIC;

    text_format(boot_id, BOOT_ID_SIZE, "%s", is_in_memory ? "tmpfs" : "");
}

char *boot_store_load(const struct daemon *daemon, struct stored_state *stored)
{
    char *text = malloc(BOOT_FILE_SIZE);
    char path[PATH_MAX];
    struct problem problem;
    size_t length = 0;

    if (text == NULL)
        return NULL;

    text_format(path, sizeof path, "%s" SUFFIX, daemon->paths.socket);
    if (file_read(path, text, BOOT_FILE_SIZE, &length, &problem))
        boot_record_offer(stored, text, length, &daemon->controller);
    else if (errno != ENOENT)
        problem_set(&stored->boot_damage, "%s %s", path, problem.text);
    return text;
}

/* It need not outlive the kernel, so nothing is synced. */
static bool write_draft(const char *draft, const struct boot_record *record)
{
    char state[STATE_RECORD_SIZE];
    int fd = open(draft, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0644);

    if (fd < 0)
        return false;

    state_record_encode(&record->state, state);
    if (file_write_text(fd, record->restraints) && file_write_text(fd, state))
        return close(fd) == 0;

    close_and_fail(fd);
    return false;
}

static void work(void *owner)
{
    struct daemon *daemon = owner;
    struct boot_store *store = &daemon->boot_store;
    char path[PATH_MAX];
    char draft[PATH_MAX];

    text_format(path, sizeof path, "%s" SUFFIX, daemon->paths.socket);
    text_format(draft, sizeof draft, "%s.new", path);
    store->is_saved = write_draft(draft, store->record) && rename(draft, path) == 0;
    if (store->is_saved)
        return;

    /* The old file could bring back a latch that has been acknowledged since. */
    problem_from_errno(&store->problem, "cannot write %s", path);
    unlink(draft);
    unlink(path);
}

static void done(void *owner)
{
    const struct boot_store *store = &((struct daemon *)owner)->boot_store;

    daemon_take(owner,
                (struct controller_input){GOT_BOOT_FILE_SAVED,
                                          .text = store->is_saved ? NULL : store->problem.text});
}

bool boot_store_start(struct daemon *daemon, struct problem *problem)
{
    daemon->boot_store.worker = (struct worker){.owner = daemon, .work = work, .done = done};
    return worker_start(&daemon->boot_store.worker, problem);
}

void boot_store_save(struct boot_store *store, const struct boot_record *record)
{
    store->record = record;
    worker_submit(&store->worker);
}

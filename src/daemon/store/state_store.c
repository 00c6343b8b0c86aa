#include "bmsd/daemon/daemon.h"
#include "bmsd/io/files.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

static const char *const names[STATE_COPIES] = {"state.a", "state.b"};

/*
 * Makes the directory if it is missing, and keeps other processes from claiming it for as long as
 * this one lives. Fails only if another has: a directory that cannot be used is no reason to leave
 * a battery unprotected.
 */
static bool claim(const char *directory, struct problem *problem)
{
    if (!directory_make(directory, problem))
        return true;

    /* Never closed: the lock ends with the process. */
    int fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (fd >= 0 && flock(fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        close(fd);
        return problem_set(problem,
                           "another bmsd is using %s; stop it, or give this one its own "
                           "--state-dir",
                           directory);
    }
    return true;
}

static enum memory_health load_copy(const char *directory, const char *name,
                                    struct state_record *record, struct problem *problem)
{
    char path[PATH_MAX];
    char text[STATE_RECORD_SIZE];
    struct problem cause;
    size_t length = 0;

    text_format(path, sizeof path, "%s/%s", directory, name);

    if (file_read(path, text, sizeof text, &length, &cause)) {
        if (state_record_decode(text, length, record, &cause))
            return MEMORY_WHOLE;
    } else if (errno == ENOENT || errno == ENOTDIR) {
        return MEMORY_NONE;
    }

    problem_set(problem, "%s: %s", path, cause.text);
    if (file_keep_aside(path))
        text_append(problem->text, sizeof problem->text, "; kept as %s.damaged", name);
    return MEMORY_DAMAGED;
}

void state_store_load(const char *directory, struct stored_state *stored)
{
    bool found_good = false;
    bool found_damaged = false;

    *stored = (struct stored_state){0};

    for (int copy = 0; copy < STATE_COPIES; copy++) {
        struct state_record candidate = {0};
        enum memory_health health = load_copy(directory, names[copy], &candidate, &stored->damage);

        if (health == MEMORY_WHOLE && (!found_good || candidate.sequence > stored->record.sequence))
            stored->record = candidate;
        found_good = found_good || health == MEMORY_WHOLE;
        found_damaged = found_damaged || health == MEMORY_DAMAGED;
    }

    if (found_good)
        stored->health = found_damaged ? MEMORY_DAMAGED : MEMORY_WHOLE;
    else
        stored->health = found_damaged ? MEMORY_LOST : MEMORY_NONE;
}

bool state_store_write(const char *directory, const struct state_record *record, size_t *length,
                       struct problem *problem)
{
    char text[STATE_RECORD_SIZE];

    state_record_encode(record, text);
    *length = strlen(text);
    return directory_make(directory, problem) &&
           file_replace(directory, names[record->sequence % STATE_COPIES], text, problem);
}

static void work(void *owner)
{
    struct daemon *daemon = owner;
    struct state_store *store = &daemon->state_store;

    store->is_saved = state_store_write(daemon->paths.state_directory, store->record,
                                        &store->length, &store->problem);
}

static void done(void *owner)
{
    const struct state_store *store = &((struct daemon *)owner)->state_store;

    daemon_take(owner, (struct controller_input){
                           GOT_STATE_SAVED, .text = store->is_saved ? NULL : store->problem.text,
                           .length = store->length});
}

bool state_store_start(struct daemon *daemon, struct problem *problem)
{
    struct worker *worker = &daemon->state_store.worker;

    *worker = (struct worker){.owner = daemon, .work = work, .done = done};
    return claim(daemon->paths.state_directory, problem) && worker_start(worker, problem);
}

void state_store_save(struct state_store *store, const struct state_record *record)
{
    store->record = record;
    worker_submit(&store->worker);
}

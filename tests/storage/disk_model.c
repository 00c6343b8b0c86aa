/* What has been done to one directory, and how much of it is sure to last. */
#include "../support/support.h"
#include "../virtual/stand_ins.h"
#include "disk.h"

#include <fcntl.h>
#include <sys/stat.h>

enum {
    MAX_FILES = 40,
    MAX_CHANGES = 128,
    LARGEST_FILE = 96 * 1024,
    NO_FILE = -1,
};

/* What becomes of the bytes that were not synced. */
enum fate {
    FATE_KEPT,
    FATE_LOST,
    FATE_HALVED,
    FATE_ZEROED, /* the length was stored, and the contents were not */
    FATE_COUNT,
};

struct file {
    size_t length;
    size_t synced_length;
    char bytes[LARGEST_FILE];
};

/* It takes place wholly or not at all. An empty name is none. */
struct change_of_names {
    char removed[NAME_SIZE];
    char added[NAME_SIZE];
    int file;
};

static struct file files[MAX_FILES];
static struct change_of_names changes[MAX_CHANGES];

static struct model {
    int file_count;
    int change_count;
    int synced_changes;
    bool has_directory;
    bool may_lose_directory;
} model;

void model_start(void)
{
    model = (struct model){0};
}

/* `lost` has a bit for each change since the last sync. */
static int file_named(const char *name, unsigned lost)
{
    for (int index = model.change_count - 1; index >= 0; index--) {
        if (index >= model.synced_changes && (lost & BIT(index - model.synced_changes)))
            continue;
        if (strcmp(changes[index].added, name) == 0)
            return changes[index].file;
        if (strcmp(changes[index].removed, name) == 0)
            break;
    }
    return NO_FILE;
}

static void change_names(const char *removed, const char *added, int file)
{
    assert_true(model.change_count < MAX_CHANGES && file != NO_FILE);

    struct change_of_names *change = &changes[model.change_count++];

    text_format(change->removed, NAME_SIZE, "%s", removed != NULL ? removed : "");
    text_format(change->added, NAME_SIZE, "%s", added != NULL ? added : "");
    change->file = file;
}

/* A file that exists is emptied, which is taken to last at once. */
int model_open(const char *name)
{
    int file = file_named(name, 0);

    if (file == NO_FILE) {
        assert_true(model.file_count < MAX_FILES);
        file = model.file_count++;
        change_names(NULL, name, file);
    }
    files[file].length = 0;
    files[file].synced_length = 0;
    return file;
}

void model_write(int file, const void *bytes, size_t length)
{
    assert_true(files[file].length + length <= LARGEST_FILE);
    memcpy(files[file].bytes + files[file].length, bytes, length);
    files[file].length += length;
}

void model_sync(int file)
{
    files[file].synced_length = files[file].length;
}

void model_move(const char *from, const char *to)
{
    change_names(from, to, file_named(from, 0));
}

void model_link(const char *from, const char *to)
{
    change_names(NULL, to, file_named(from, 0));
}

void model_sync_names(void)
{
    model.synced_changes = model.change_count;
}

void model_note_directory(bool is_lasting)
{
    model.has_directory = true;
    model.may_lose_directory = !is_lasting;
}

/* Outcomes */

static int fate_count(void)
{
    for (int file = 0; file < model.file_count; file++) {
        if (files[file].synced_length < files[file].length)
            return FATE_COUNT;
    }
    return 1;
}

static int outcomes_with_directory(void)
{
    return model.has_directory ? fate_count() << (model.change_count - model.synced_changes) : 0;
}

int model_outcome_count(void)
{
    return outcomes_with_directory() + (!model.has_directory || model.may_lose_directory ? 1 : 0);
}

static void leave_file(const char *name, const struct file *file, enum fate fate)
{
    static char bytes[LARGEST_FILE];
    size_t unsynced = file->length - file->synced_length;
    size_t length = file->length;
    char path[2 * NAME_SIZE];

    memcpy(bytes, file->bytes, length);
    if (fate == FATE_ZEROED)
        memset(bytes + file->synced_length, 0, unsynced);
    else if (fate != FATE_KEPT)
        length = file->synced_length + (fate == FATE_HALVED ? unsynced / 2 : 0);

    text_format(path, sizeof path, "state/%s", name);
    scratch_write(path, bytes, length);
}

void model_leave(int outcome)
{
    unsigned lost = (unsigned)(outcome / fate_count());

    scratch_directory();
    if (outcome >= outcomes_with_directory())
        return;

    /* Not mkdir(), which is wrapped. */
    assert_int_equal(mkdirat(AT_FDCWD, disk_directory(), 0755), 0);
    for (int index = 0; index < model.change_count; index++) {
        const char *name = changes[index].added;

        if (name[0] != '\0' && file_named(name, lost) == changes[index].file)
            leave_file(name, &files[changes[index].file], (enum fate)(outcome % fate_count()));
    }
}

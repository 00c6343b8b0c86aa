/*
 * Stands between bmsd and the system calls that change its state directory, through the linker's
 * --wrap. It counts them, can fail any one, and knows what a power cut would leave.
 *
 * It promises no more than POSIX does. A file's bytes last once that file has been synced, and a
 * name once its directory has; until then each may last or not, whatever the others do.
 */
#pragma once

#include "bmsd/core/base/basics.h"

enum {
    DISK_BLOCK_SIZE = 4096
};

struct disk {
    /* The calls are numbered from 0. These fail, and change nothing. */
    int first_failure;
    int failure_count;

    int calls;
    int files_written;
    int syncs;
    int64_t bytes;
    int64_t blocks; /* each file's bytes, rounded up */
};

extern struct disk disk;

/* The state directory. */
const char *disk_directory(void);

/* Starts afresh, with no state directory yet. Only a modelled disk can have its power cut. */
void disk_start(bool is_modelled);

/* A file that has long been there. */
void disk_put(const char *name, const char *text);

bool disk_has(const char *name);
bool disk_has_failed(void);

/* Calls `check` for each thing that a power cut could leave in the directory. Returns how many. */
int disk_cut_power(void (*check)(void));

/* disk_model.c: what disk.c tells it. A change of names has NULL for the side that it lacks. */

void model_start(void);
int model_open(const char *name);
void model_write(int file, const void *bytes, size_t length);
void model_sync(int file);
void model_move(const char *from, const char *to);
void model_link(const char *from, const char *to);
void model_sync_names(void);
void model_note_directory(bool is_lasting);

int model_outcome_count(void);

/* Makes the real directory what that outcome leaves. */
void model_leave(int outcome);

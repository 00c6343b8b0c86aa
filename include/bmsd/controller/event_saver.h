/*
 * Decides when the event log and its recordings are written to the storage card.
 *
 * A full log is 50 kB. So most saves write only the events since it was last written whole, to a
 * second file of the same format.
 */
#pragma once

#include "bmsd/controller/event_log.h"

struct effect;

struct event_save {
    enum event_file {
        EVENT_FILE_TRIP,
        EVENT_FILE_WHOLE,
        EVENT_FILE_RECENT,
    } file;
    int trip_index; /* into the recorder's `trips` */
    int count;      /* of the log's last events */
};

struct event_saver {
    int64_t saved_ms;
    uint64_t whole_sequence; /* the last that the whole log on the card is known to have, or 0 */
    bool is_hurried;
    bool has_failed;

    /* The save that is under way, or else the last. */
    bool is_busy;
    struct event_save save;
    uint64_t last_sequence;
    int64_t started_ms;
    bool was_hurried;
};

/* It waits for event_saver_take_trips(). */
void event_saver_start(struct event_saver *saver);

/* The recordings on the card, which the host loads while bmsd is already running. */
void event_saver_take_trips(struct event_saver *saver, struct event_log *log,
                            const struct recorder *loaded);

bool event_saver_next(struct event_saver *saver, struct event_log *log, int64_t now_ms,
                      struct effect *effect);

/* Takes from the log what a save is to write, which the host does at once. */
void event_save_copy(const struct event_save *save, const struct event_log *log,
                     struct event_log *copy);

void event_saver_finish(struct event_saver *saver, struct event_log *log, bool has_succeeded);

/* While it is hurried, whatever is unsaved is saved at once. */
void event_saver_hurry(struct event_saver *saver, bool is_hurried);

/* Whether nothing is unsaved, or the card has just refused it. */
bool event_saver_is_settled(const struct event_saver *saver, const struct event_log *log);

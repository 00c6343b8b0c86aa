/* Decides when the state is worth a write to the storage card. */
#pragma once

#include "bmsd/controller/messages.h"
#include "bmsd/core/base/keep.h"

enum {
    STATE_COPIES = 2
};

struct saver {
    struct state_record saved;
    size_t saved_length;
    int64_t started_ms; /* of the last save */
    int copies_behind;  /* that lack the present latches */
    bool has_changes;   /* a person's, which both copies must have too */
    bool has_failed;

    bool is_effect_due;
    bool is_saving;
    struct state_record saving;
};

void saver_start(struct saver *saver);

/* At a start, with what the card holds. */
void saver_restore(struct saver *saver, const struct state_record *saved);

/* After each step. Saves a latch at once, and the count when it has moved enough. */
void saver_consider(struct saver *saver, const struct core *core,
                    const struct overrides *overrides);

bool saver_next(struct saver *saver, struct effect *effect);

/* Takes GOT_STATE_SAVED, whose `length` is that of the text that was written. */
void saver_take(struct saver *saver, const struct controller_input *input, struct event_log *log);

/* A person has changed a setting or a counter. */
void saver_note_change(struct saver *saver);

/* Has the next saver_consider() save, whatever has changed. */
void saver_hurry(struct saver *saver);

/* Whether the last save failed, or the present one is stuck. */
bool saver_is_failing(const struct saver *saver, int64_t now_ms);

/* Whether there is nothing more that it could do now. */
bool saver_is_settled(const struct saver *saver);

void saver_keep(const struct archive *archive, struct saver *saver);

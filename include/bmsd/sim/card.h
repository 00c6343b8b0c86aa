/* The simulated gateway's storage card. A write takes time, can fail, and is whole or not at all.
 */
#pragma once

#include "bmsd/controller/controller.h"

struct card {
    int64_t write_ms; /* how long each takes */
    bool fails;

    char state[STATE_RECORD_SIZE]; /* empty before the first save */
    struct event_log events;

    /* The writes that are under way, and when each ends; FAR_AHEAD_MS for none. */
    int64_t state_ends_ms;
    const struct state_record *record;
    int64_t events_end_ms;
    struct event_save save;
    struct event_log saving;
};

void card_init(struct card *card);

/* What a start finds. */
void card_load_state(const struct card *card, struct stored_state *stored);
void card_load_events(struct card *card, bool clears_first, struct event_log *events);

/* Takes EFFECT_SAVE_STATE and EFFECT_SAVE_EVENTS. */
void card_begin_write(struct card *card, const struct effect *effect, const struct event_log *log,
                      int64_t now_ms);

/* Returns true, with the answer for the controller, if a write has ended. */
bool card_finish_write(struct card *card, int64_t now_ms, struct controller_input *answer);

void card_abandon_writes(struct card *card);
int64_t card_wake_ms(const struct card *card);

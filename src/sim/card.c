#include "bmsd/sim/card.h"

#include <string.h>

enum {
    /* A write, a rename and two syncs, on a cheap SD card. */
    USUAL_WRITE_MS = 60
};

void card_init(struct card *card)
{
    card->write_ms = USUAL_WRITE_MS;
    card_abandon_writes(card);
}

void card_abandon_writes(struct card *card)
{
    card->state_ends_ms = FAR_AHEAD_MS;
    card->events_end_ms = FAR_AHEAD_MS;
}

int64_t card_wake_ms(const struct card *card)
{
    return earlier(card->state_ends_ms, card->events_end_ms);
}

static void copy_whole_log(const struct event_log *log, struct event_log *copy)
{
    event_save_copy(&(struct event_save){EVENT_FILE_WHOLE, .count = log->length}, log, copy);
}

void card_load_state(const struct card *card, struct stored_state *stored)
{
    *stored = (struct stored_state){.health = MEMORY_NONE};
    if (card->state[0] != '\0') {
        bool is_whole =
            state_record_decode(card->state, strlen(card->state), &stored->record, &stored->damage);

        stored->health = is_whole ? MEMORY_WHOLE : MEMORY_LOST;
    }
}

void card_load_events(struct card *card, bool clears_first, struct event_log *events)
{
    if (clears_first)
        memset(&card->events, 0, sizeof card->events);
    copy_whole_log(&card->events, events);
}

void card_begin_write(struct card *card, const struct effect *effect, const struct event_log *log,
                      int64_t now_ms)
{
    if (effect->kind == EFFECT_SAVE_STATE) {
        card->record = effect->state;
        card->state_ends_ms = now_ms + card->write_ms;
    } else {
        card->save = effect->events;
        card->events_end_ms = now_ms + card->write_ms;
        event_save_copy(&card->save, log, &card->saving);
    }
}

static void store_events(struct card *card)
{
    if (card->save.file == EVENT_FILE_TRIP)
        card->events.recorder.trips[card->save.trip_index] = card->saving.recorder.recent;
    else if (card->save.file == EVENT_FILE_WHOLE)
        copy_whole_log(&card->saving, &card->events);
    else
        event_log_merge(&card->events, &card->saving);
}

bool card_finish_write(struct card *card, int64_t now_ms, struct controller_input *answer)
{
    const char *failure = card->fails ? "cannot write to the card: No space left on device" : NULL;

    if (now_ms >= card->state_ends_ms) {
        card->state_ends_ms = FAR_AHEAD_MS;
        if (failure == NULL)
            state_record_encode(card->record, card->state);
        *answer = (struct controller_input){GOT_STATE_SAVED, .text = failure,
                                            .length = strlen(card->state)};
        return true;
    }

    if (now_ms < card->events_end_ms)
        return false;

    card->events_end_ms = FAR_AHEAD_MS;
    if (failure == NULL)
        store_events(card);
    *answer = (struct controller_input){GOT_EVENTS_SAVED, .text = failure};
    return true;
}

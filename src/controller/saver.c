#include "bmsd/controller/saver.h"

#include <math.h>

/* A crash loses at most this much of the count; a full daily cycle makes 200 writes. */
#define SOC_WORTH_SAVING 0.01

/* Many units or settings lengthen the record. Beyond this it is written that much less often. */
#define BYTES_IN_BUDGET 2500.0

enum {
    /* So that a client that writes a setting in a loop is not followed by the disk. */
    CHANGES_INTERVAL_MS = 1000,
    SHORTEST_INTERVAL_MS = 5000,
    LONGEST_INTERVAL_MS = 3600000,
    STUCK_AFTER_MS = 30000,
};

void saver_start(struct saver *saver)
{
    /* Writing both copies at once mends a damaged one, and shows early whether saving works. */
    saver->started_ms = LONG_AGO_MS;
    saver->copies_behind = STATE_COPIES;
}

void saver_restore(struct saver *saver, const struct state_record *saved)
{
    saver->saved = *saved;
}

static bool is_due(const struct saver *saver, const struct core *core)
{
    const double *saved_socs = saver->saved.memory.count.soc;
    int64_t since_ms = core->now_ms - saver->started_ms;
    double worth = SOC_WORTH_SAVING * fmax(1, (double)saver->saved_length / BYTES_IN_BUDGET);
    double moved = 0;

    for (int index = 0; index < settings_strings(&core->settings); index++)
        moved = fmax(moved, fabs(core->soc.count.soc[index] - saved_socs[index]));

    if (saver->copies_behind > 0)
        return !saver->has_failed || since_ms >= SHORTEST_INTERVAL_MS;
    return (moved >= worth && since_ms >= SHORTEST_INTERVAL_MS) || since_ms >= LONGEST_INTERVAL_MS;
}

void saver_consider(struct saver *saver, const struct core *core, const struct overrides *overrides)
{
    if (saver->is_saving)
        return;

    /* Either copy may be the one that survives, so a latch goes into both. */
    if (!core_has_latches_of(core, &saver->saved.memory))
        saver->copies_behind = STATE_COPIES;

    if (saver->has_changes && core->now_ms - saver->started_ms >= CHANGES_INTERVAL_MS) {
        saver->copies_behind = STATE_COPIES;
        saver->has_changes = false;
    }
    if (!is_due(saver, core))
        return;

    if (saver->copies_behind > 0)
        saver->copies_behind--;
    saver->started_ms = core->now_ms;
    saver->saving =
        (struct state_record){saver->saved.sequence + 1, core_remember(core), *overrides};
    saver->is_saving = true;
    saver->is_effect_due = true;
}

bool saver_next(struct saver *saver, struct effect *effect)
{
    if (!saver->is_effect_due)
        return false;

    saver->is_effect_due = false;
    *effect = (struct effect){EFFECT_SAVE_STATE, .state = &saver->saving};
    return true;
}

void saver_take(struct saver *saver, const struct controller_input *input, struct event_log *log)
{
    if (input->text == NULL) {
        saver->saved = saver->saving;
        saver->saved_length = input->length;
    } else {
        if (!saver->has_failed)
            event_log_note(log, LOG_WARNING, "storage", "state", input->text);
        saver->copies_behind = STATE_COPIES;
    }
    saver->is_saving = false;
    saver->has_failed = input->text != NULL;
}

void saver_note_change(struct saver *saver)
{
    saver->has_changes = true;
}

void saver_hurry(struct saver *saver)
{
    saver->copies_behind = STATE_COPIES;
    saver->has_changes = false;
    saver->has_failed = false;
}

bool saver_is_failing(const struct saver *saver, int64_t now_ms)
{
    return saver->has_failed || (saver->is_saving && now_ms - saver->started_ms >= STUCK_AFTER_MS);
}

bool saver_is_settled(const struct saver *saver)
{
    return !saver->is_saving &&
           ((saver->copies_behind == 0 && !saver->has_changes) || saver->has_failed);
}

void saver_keep(const struct archive *archive, struct saver *saver)
{
    KEEP_AS(archive, FOR_RUN, "state_sequence", saver->saved.sequence);
    KEEP_AS(archive, FOR_RUN, "saving_fails", saver->has_failed);

    /* A successor writes both copies, since the file may have undone a run-time setting. */
    DERIVE(archive, saver->saved.memory);
    DERIVE(archive, saver->saved.overrides);
    DERIVE(archive, saver->saved_length);
    DERIVE(archive, saver->started_ms);
    DERIVE(archive, saver->copies_behind);
    DERIVE(archive, saver->has_changes);
    DERIVE(archive, saver->is_effect_due);
    DERIVE(archive, saver->is_saving);
    DERIVE(archive, saver->saving);
}

/* A twin that is reloaded at every step sets the same lines, and sends the same bytes and frames.
 */
#include "twins.h"

enum {
    MOST_DEEDS = 20000,
    DEED_SIZE = 80,
};

struct deeds {
    int count;
    char list[MOST_DEEDS][DEED_SIZE];
};

static struct deeds *noted;
static bool has_stepped;

static void append_bytes(char deed[DEED_SIZE], const uint8_t *bytes, size_t length)
{
    for (size_t index = 0; index < length; index++)
        text_append(deed, DEED_SIZE, "%02X", bytes[index]);
}

/* A successor sets the lines once more as they are, which is no deed. */
static void note_deed(struct rig *watched, const struct effect *effect)
{
    char *deed = noted->list[noted->count];

    has_stepped = has_stepped || effect->kind == EFFECT_FEED_WATCHDOG;
    text_format(deed, DEED_SIZE, "at %lld ms: ", (long long)plot_now_ms());

    if (effect->kind == EFFECT_SET_LINES && effect->lines != watched->world.outputs) {
        text_append(deed, DEED_SIZE, "lines %X", effect->lines);
    } else if (effect->kind == EFFECT_SEND_FRAME) {
        text_append(deed, DEED_SIZE, "frame %X#", effect->frame.id);
        append_bytes(deed, effect->frame.data, effect->frame.length);
    } else if (effect->kind == EFFECT_SEND_BYTES) {
        append_bytes(deed, effect->bytes, effect->length);
    } else if (effect->kind == EFFECT_READ_REGISTERS) {
        text_append(deed, DEED_SIZE, "read %d of %d", effect->read->first, effect->read->address);
    } else {
        return;
    }
    assert_true(++noted->count < MOST_DEEDS);
}

static void finish_saves(void)
{
    struct controller_input answer;

    while (card_finish_write(&rig.card, rig.world.now_ms, &answer))
        rig_take(&rig, answer);
}

/*
 * A successor steps at once, and again after it has saved each copy of the state. The other twin is
 * made to do the same, so that their steps fall at the same times.
 */
static void after_step(bool reloads, void (*damage)(struct controller *controller))
{
    if (reloads) {
        /* These two only make the snapshot slow. */
        rig.controller.events.recorder.recent.count = 0;
        rig.controller.events.length = 0;
        rig_hand_over(&rig);
        if (damage != NULL)
            damage(&rig.controller);
    } else {
        saver_hurry(&rig.controller.saver);
        rig.controller.is_step_due = true;
    }
    rig_settle(&rig);
    finish_saves();

    /* The end of this write would be a moment that only one twin has. */
    rig.runtime.write_ends_ms = FAR_AHEAD_MS;
}

static void play(const struct plot *plot, struct deeds *deeds, bool reloads,
                 void (*damage)(struct controller *controller))
{
    plot_start(plot);
    noted = deeds;
    noted->count = 0;
    rig.watch = note_deed;
    rig.card.write_ms = 0;

    while (plot_now_ms() < INT64_C(1000) * plot->length_s) {
        has_stepped = false;
        plot_advance(plot, FAR_AHEAD_MS);
        finish_saves();
        if (has_stepped && card_wake_ms(&rig.card) == FAR_AHEAD_MS)
            after_step(reloads, damage);
    }
}

/* Says where the twins first differ, or gives "". */
static const char *compare_twins(const struct plot *plot,
                                 void (*damage)(struct controller *controller))
{
    static struct deeds calm;
    static struct deeds reloaded;
    static char text[MESSAGE_SIZE];

    play(plot, &calm, false, NULL);
    play(plot, &reloaded, true, damage);
    assert_true(calm.count > 20 && rig.controller.saver.saved.sequence > 20);

    for (int index = 0; index < calm.count; index++) {
        if (index >= reloaded.count || strcmp(calm.list[index], reloaded.list[index]) != 0) {
            text_format(text, sizeof text, "%s: \"%s\" has become \"%s\"", plot->name,
                        calm.list[index], reloaded.list[index]);
            return text;
        }
    }
    return calm.count == reloaded.count ? "" : "the reloaded twin does more";
}

TEST(a_twin_that_is_reloaded_at_every_step_does_the_same)
{
    for (size_t index = 0; index < plot_count; index++)
        assert_string_equal(compare_twins(&plots[index], NULL), "");
}

static void forget_the_hysteresis(struct controller *controller)
{
    controller->core.faults.states[FAULT_TOO_COLD_TO_CHARGE] = (struct fault_state){0};
}

TEST(a_twin_that_loses_one_fault_is_told_apart)
{
    assert_holds(compare_twins(&plots[1], forget_the_hysteresis), "has become");
}

#include "bmsd/core/outputs/panel.h"

enum {
    /* From REC's manual. */
    LONG_PRESS_MS = 1200,
    PAUSE_MS = 1000,

    BOUNCE_MS = 40,
    REMOTE_BOUNCE_MS = 200,
    BLINK_MS = 250, /* on, and then as long off */
    STEADY = -1,    /* in place of a number of blinks */
};

static enum gesture sense_button(struct panel *panel, bool is_pressed, int64_t now_ms)
{
    bool was_held = panel->is_armed && panel->is_held;

    /* One look is not enough: a spike on the wire must not clear a latch. */
    stopwatch_follow(&panel->pressed, is_pressed, now_ms);
    panel->is_held = stopwatch_reached(&panel->pressed, BOUNCE_MS, now_ms);

    if (!is_pressed) {
        panel->is_armed = true;
        return was_held ? GESTURE_SHORT_PRESS : GESTURE_NONE;
    }
    if (!panel->is_armed || !stopwatch_reached(&panel->pressed, LONG_PRESS_MS + 1, now_ms))
        return GESTURE_NONE;

    panel->is_armed = false;
    return GESTURE_LONG_PRESS;
}

static enum gesture sense_remote(struct panel *panel, bool says_off, int64_t now_ms)
{
    /* The first look is believed, or bmsd could close while it made up its mind. */
    if (!panel->knows_remote)
        panel->is_switched_off = says_off;
    panel->knows_remote = true;

    stopwatch_follow(&panel->remote_moved, says_off != panel->is_switched_off, now_ms);
    if (!stopwatch_reached(&panel->remote_moved, REMOTE_BOUNCE_MS, now_ms))
        return GESTURE_NONE;

    panel->is_switched_off = says_off;
    return says_off ? GESTURE_NONE : GESTURE_SWITCHED_ON;
}

enum gesture panel_sense(struct panel *panel, bool is_known, unsigned active, int64_t now_ms)
{
    if (!is_known) {
        panel->is_armed = false;
        panel->knows_remote = false;
        return GESTURE_NONE;
    }

    enum gesture button = sense_button(panel, (active & BIT(INPUT_BUTTON)) != 0, now_ms);
    enum gesture remote = sense_remote(panel, (active & BIT(INPUT_REMOTE_OFF)) != 0, now_ms);

    return button != GESTURE_NONE ? button : remote;
}

static bool blinks(struct blinker *blinker, int code, int64_t now_ms)
{
    if (code != blinker->code)
        *blinker = (struct blinker){code, now_ms};
    if (code <= 0)
        return code == STEADY;

    int64_t burst_ms = (int64_t)code * 2 * BLINK_MS;
    int64_t at_ms = (now_ms - blinker->since_ms) % (burst_ms + PAUSE_MS);

    return at_ms < burst_ms && at_ms / BLINK_MS % 2 == 0;
}

/* Switched off, only what needs a person is shown, such as a weld. Asleep, nothing is. */
static bool is_shown(enum fault_id id, enum power_signal power, const struct faults *faults)
{
    return power != POWER_OFF ||
           (fault_latches(&fault_table[id]) && !faults->states[FAULT_DEEP_SLEEP].active);
}

unsigned panel_show(struct panel *panel, enum power_signal power, const struct faults *faults,
                    int64_t now_ms)
{
    static const int power_codes[] = {
        [POWER_LOW] = 1,       [POWER_NORMAL] = 2, [POWER_BALANCING] = 3,
        [POWER_FULL] = STEADY, [POWER_OFF] = 0,
    };
    enum fault_id worst = faults_worst(faults);
    int error_code = 0;
    unsigned outputs = 0;

    /* A fault of bmsd's own has no number to blink. */
    if (worst != FAULT_COUNT && is_shown(worst, power, faults))
        error_code = fault_table[worst].rec_error != 0 ? fault_table[worst].rec_error : STEADY;
    if (error_code != panel->error.code)
        panel->is_silenced = false;

    if (blinks(&panel->power, power_codes[power], now_ms))
        outputs |= BIT(OUTPUT_POWER_LED);
    if (blinks(&panel->error, error_code, now_ms))
        outputs |= BIT(OUTPUT_ERROR_LED) | (panel->is_silenced ? 0 : BIT(OUTPUT_BUZZER));
    return outputs;
}

void panel_silence(struct panel *panel)
{
    panel->is_silenced = true;
}

void panel_deadlines(const struct panel *panel, const struct settings *settings, struct wake *wake)
{
    unsigned blinking = panel->power.code > 0 ? BIT(OUTPUT_POWER_LED) : 0;

    if (panel->error.code > 0)
        blinking |= BIT(OUTPUT_ERROR_LED) | (panel->is_silenced ? 0 : BIT(OUTPUT_BUZZER));

    wake_soon_if(wake, (blinking & wired_set(settings->outputs.lines, OUTPUT_COUNT)) != 0);
    wake_soon_if(wake, panel->is_armed && panel->pressed.running);
    wake_after(wake, &panel->remote_moved, REMOTE_BOUNCE_MS);
}

void panel_keep(const struct archive *archive, struct panel *panel)
{
    KEEP(archive, FOR_RUN, panel, is_armed);
    KEEP(archive, FOR_RUN, panel, is_held);
    KEEP(archive, FOR_RUN, panel, pressed);
    KEEP(archive, FOR_RUN, panel, knows_remote);
    KEEP(archive, FOR_RUN, panel, is_switched_off);
    KEEP(archive, FOR_RUN, panel, remote_moved);
    KEEP(archive, FOR_RUN, panel, is_silenced);
    KEEP_AS(archive, FOR_RUN, "power_code", panel->power.code);
    KEEP_AS(archive, FOR_RUN, "power_since_ms", panel->power.since_ms);
    KEEP_AS(archive, FOR_RUN, "error_code", panel->error.code);
    KEEP_AS(archive, FOR_RUN, "error_since_ms", panel->error.since_ms);
}

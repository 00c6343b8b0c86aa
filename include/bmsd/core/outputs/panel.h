/* The REC master's front: a button, a remote switch, two LEDs and a buzzer. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/faults/faults.h"

/* What a person has just done. */
enum gesture {
    GESTURE_NONE,
    GESTURE_SHORT_PRESS,
    GESTURE_LONG_PRESS,
    GESTURE_SWITCHED_ON,
};

/* Blinks are counted from when a code first shows. */
struct blinker {
    int code;
    int64_t since_ms;
};

/* All zeros has seen nothing yet. */
struct panel {
    bool is_armed; /* the button has been seen released, so a stuck one does nothing */
    bool is_held;  /* for longer than a bounce */
    struct stopwatch pressed;

    bool knows_remote;
    bool is_switched_off;
    struct stopwatch remote_moved;

    bool is_silenced;
    struct blinker power;
    struct blinker error;
};

/* What the power LED says. */
enum power_signal {
    POWER_LOW,
    POWER_NORMAL,
    POWER_BALANCING,
    POWER_FULL,
    POWER_OFF,
};

/* `active` is the set of active inputs, and counts only while `is_known`. */
enum gesture panel_sense(struct panel *panel, bool is_known, unsigned active, int64_t now_ms);

/* Returns the LEDs and the buzzer, as a set of outputs. */
unsigned panel_show(struct panel *panel, enum power_signal power, const struct faults *faults,
                    int64_t now_ms);

/* Keeps the buzzer off until another error is shown. */
void panel_silence(struct panel *panel);

void panel_deadlines(const struct panel *panel, const struct settings *settings, struct wake *wake);

void panel_keep(const struct archive *archive, struct panel *panel);

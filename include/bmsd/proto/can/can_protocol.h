/* What an inverter or a charger speaks, as a table of frames, and those frames under the settings.
 */
#pragma once

#include "bmsd/proto/can/can_field.h"

enum {
    /* So that a set of frames fits an unsigned. */
    MAX_PROTOCOL_FRAMES = 32,
    NO_REC_NUMBER = -1,
};

enum frame_kind {
    FRAME_ORDINARY,
    FRAME_PROMPT, /* a change of its flags must not wait for its turn */
    FRAME_LIMITS, /* nor must a lower limit */
    FRAME_ANSWER, /* it goes out only when it is asked for */
    FRAME_RECEIVED,
};

struct frame_layout {
    uint32_t id;
    uint8_t length;
    const char *name;
    const struct can_field *fields; /* up to one with no bits */
    enum frame_kind kind;
    unsigned answers; /* BIT(request), in the protocol's own numbers */
    int charger;      /* the one that sends it, from 0 */
    bool is_extra;    /* only with `inverter.extra_frames` */

    /* speaker_frame() fills these in. */
    bool extended;
    int period_ms;                     /* 0: it takes turns with the others, one in each slot */
    const struct custom_field *custom; /* in place of `fields` */
    size_t custom_count;
};

struct can_protocol {
    const char *name;
    int rec_number; /* CHRG, in REC's table 17 */
    int slot_ms;    /* between single frames */
    bool extended;

    /* In the order of sending. */
    const struct frame_layout *frames;
    size_t frame_count;
    bool takes_custom_frames; /* they follow its own */

    /* Changes a copy of a frame to follow the settings. Returns false to leave it out. */
    bool (*adapt)(const struct settings *settings, struct frame_layout *frame);

    /* BIT(request) for what a received frame asks, or 0. `frame` is its row of `frames`. */
    unsigned (*request_in)(const struct frame_layout *frame, const struct can_message *message);

    /* Refuses what only this protocol cannot bear. */
    void (*check)(const struct settings *settings, struct findings *findings);

    const char *variants; /* the keys of `inverter` that vary it, with a blank around each */
    bool wants_own_bus;   /* the other side allows no other traffic */
    bool limits_mains;    /* a charger that keeps to a mains current by itself */
    int silent_after_ms;  /* a charger that reports; 0 for one that does not */
};

enum listener {
    LISTENER_INVERTER,
    LISTENER_CHARGER,
    LISTENER_COUNT,
};

/* A protocol as it is spoken to one listener. */
struct speaker {
    const struct can_protocol *protocol; /* NULL where there is none: then it has no frames */
    enum listener listener;
    const struct settings *settings;
};

struct speaker speaker_of(const struct settings *settings, enum listener listener);

/* Its group of settings. */
const char *listener_name(enum listener listener);

const struct custom_frames *speaker_custom_frames(const struct speaker *speaker);

size_t speaker_frame_count(const struct speaker *speaker);

/* Returns false for a frame that the settings leave out. */
bool speaker_frame(const struct speaker *speaker, size_t index,
                   struct frame_layout *frame) MUST_CHECK;

/* Finds the frame that the other side has sent. */
bool speaker_recognise(const struct speaker *speaker, const struct can_message *message,
                       struct frame_layout *frame) MUST_CHECK;

/* Returns false after the last field. One that the settings leave out has no bits. */
bool frame_field(const struct frame_layout *frame, const struct settings *settings, size_t index,
                 struct can_field *field) MUST_CHECK;

struct can_message frame_encode(const struct frame_layout *frame,
                                const struct battery_report *report);

/* A number that changes when one of the frame's flags does, or its error number. */
uint64_t frame_flags(const struct frame_layout *frame, const struct battery_report *report);

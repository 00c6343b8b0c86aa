/* Mains chargers: what they report, and what they are told. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/proto/can/can_protocol.h"
#include "bmsd/proto/equipment/control_pilot.h"

extern const struct can_protocol elcon_protocol;
extern const struct can_protocol brusa_protocol;

/* By `enum charger_id`; NULL for none. */
extern const struct can_protocol *const charger_protocols[CHARGER_ID_COUNT];

/* What a received field tells, as its `argument`. One frame has all of a charger's flags. */
enum charger_news {
    NEWS_UNUSED,
    NEWS_OUTPUT_V,
    NEWS_OUTPUT_A,
    NEWS_MAINS_V,
    NEWS_MAINS_A,
    NEWS_TEMPERATURE_C,
    NEWS_ERROR,      /* it cannot charge */
    NEWS_LINK_ERROR, /* it has missed bmsd's frames, and charges again once it has them */
    NEWS_WARNING,
};

enum {
    NEWS_NUMBERS = NEWS_TEMPERATURE_C + 1
};

struct charger_status {
    int64_t heard_ms;
    double numbers[NEWS_NUMBERS]; /* by `enum charger_news`; NaN until it has been reported */
    uint64_t flags;               /* a bit for each field of the frame that has them */
    bool has_error;
    bool has_link_error;
};

struct chargers {
    struct charger_status list[MAX_CHARGERS];
    struct control_pilot pilot;
};

enum charger_reason {
    CHARGER_DISCONNECTED,
    CHARGER_BATTERY_LIMIT,
    CHARGER_RATING,
    CHARGER_MAINS_SETTING,
    CHARGER_PILOT,
};

struct charger_order {
    double each_a;
    enum charger_reason reason;
    double reserved_a; /* what the chargers may be putting in, which an inverter cannot have */
    double mains_a;    /* for each phase */
    bool clears_errors;
};

void chargers_init(struct chargers *chargers);

/* `frame` is from speaker_recognise(). */
void chargers_receive(struct chargers *chargers, const struct settings *settings,
                      const struct frame_layout *frame, const struct can_message *message,
                      int64_t now_ms);

/* Whether it reports, and has not fallen silent. `index` counts from 0. */
bool charger_is_heard(const struct chargers *chargers, const struct settings *settings, int index,
                      int64_t now_ms);

/* Whether they are of a kind that reports, and none does: they have no mains, or no cable. */
bool chargers_are_absent(const struct chargers *chargers, const struct settings *settings,
                         int64_t now_ms);

struct charger_order chargers_order(const struct chargers *chargers,
                                    const struct battery_report *report, int64_t now_ms);

enum {
    MAX_CHARGER_FLAGS = 64
};

/* The names of its raised errors of both kinds, or else of its warnings. Returns how many. */
size_t charger_flag_names(const struct charger_status *status, const struct settings *settings,
                          bool of_errors, const char *names[MAX_CHARGER_FLAGS]);

/* A stable name for scripts, and the same in words. */
const char *charger_reason_name(enum charger_reason reason);
const char *charger_reason_words(enum charger_reason reason);

void chargers_keep(const struct archive *archive, struct chargers *chargers);

/* Mains chargers of the configured kind, and the charging station that feeds them. */
#pragma once

#include "bmsd/sim/devices/can_queue.h"
#include "bmsd/sim/devices/listener.h"
#include "bmsd/sim/plant/plant.h"

enum charger_manner {
    CHARGER_WORKS,
    CHARGER_OVERHEATS, /* it gives nothing, and says why */
    CHARGER_UNPLUGGED, /* from the mains, which makes it silent */
    CHARGER_DEAF,      /* it reports, but hears nothing */
};

struct sim_charger {
    struct heard_limits heard;
    double mains_limit_a;
    int64_t heard_ms;
    bool has_timed_out;
    bool was_clearing;
    double current_a;
};

struct sim_chargers {
    enum charger_manner manner;
    double pilot_percent; /* 0: the line is still */

    int count;
    struct sim_charger list[MAX_CHARGERS];
    struct custom_listener custom;
    int64_t fast_report_ms;
    int64_t slow_report_ms;
    struct can_queue sent;
};

void sim_chargers_init(struct sim_chargers *chargers, const struct settings *settings);

/* Returns true if the frame brings the first charger different limits. */
bool sim_chargers_receive(struct sim_chargers *chargers, const struct settings *settings,
                          const struct can_message *message, int64_t now_ms);

/* Returns the current that they would add to the inverter's `inverter_a`. */
double sim_chargers_advance(struct sim_chargers *chargers, const struct settings *settings,
                            const struct plant *plant, double inverter_a, int64_t now_ms);

/* The bytes are laid out here a second time, so that a mistake in bmsd's tables shows. */
#include "bmsd/sim/devices/charger.h"

#define MAINS_V 230.0
#define EFFICIENCY 0.9

enum {
    ELCON_COMMAND_ID = 0x1806E5F4,
    ELCON_STATUS_ID = 0x18FF50E5,
    ELCON_TIMEOUT_MS = 5000,

    BRUSA_COMMAND_ID = 0x618,
    BRUSA_TIMEOUT_MS = 300,

    FAST_REPORT_MS = 100,
    SLOW_REPORT_MS = 1000,
};

void sim_chargers_init(struct sim_chargers *chargers, const struct settings *settings)
{
    *chargers = (struct sim_chargers){
        .count = settings->charger.protocol != CHARGER_NONE ? settings->charger.count : 0,
        .fast_report_ms = LONG_AGO_MS,
        .slow_report_ms = LONG_AGO_MS,
    };

    custom_listener_init(&chargers->custom);
    for (int index = 0; index < MAX_CHARGERS; index++)
        chargers->list[index] =
            (struct sim_charger){.mains_limit_a = INFINITY, .heard_ms = LONG_AGO_MS};
}

/* Listening. Each returns whether the frame was for this charger. */

/* The addresses are E5, E7 and E9. */
static bool hear_elcon(struct sim_charger *charger, int index, const struct can_message *message)
{
    const uint8_t *data = message->data;

    if (message->id != ELCON_COMMAND_ID + 0x200U * (unsigned)index || message->length != 8)
        return false;

    charger->heard.charge_v = heard_tenths(data, true);
    charger->heard.charge_a = data[4] == 0 ? heard_tenths(data + 2, true) : 0;
    charger->has_timed_out = false;
    return true;
}

/* Its time-out stays until a pulse of bit 6 has cleared it. */
static bool hear_brusa(struct sim_charger *charger, const struct can_message *message)
{
    const uint8_t *data = message->data;
    bool is_clearing = (data[0] & 0x40U) != 0;

    if (message->id != BRUSA_COMMAND_ID || message->length != 7)
        return false;

    charger->mains_limit_a = heard_tenths(data + 1, true);
    charger->heard.charge_v = heard_tenths(data + 3, true);
    charger->heard.charge_a = (data[0] & 0x80U) != 0 ? heard_tenths(data + 5, true) : 0;
    if (charger->was_clearing && !is_clearing)
        charger->has_timed_out = false;
    charger->was_clearing = is_clearing;
    return true;
}

static bool hear(struct sim_chargers *chargers, int index, const struct settings *settings,
                 const struct can_message *message)
{
    struct speaker speaker = speaker_of(settings, LISTENER_CHARGER);
    struct sim_charger *charger = &chargers->list[index];

    if (settings->charger.protocol == CHARGER_ELCON)
        return hear_elcon(charger, index, message);
    if (settings->charger.protocol == CHARGER_BRUSA_NLG5)
        return hear_brusa(charger, message);
    if (!custom_listener_receive(&chargers->custom, &speaker, message, &charger->heard))
        return false;

    charger->has_timed_out = false;
    return true;
}

bool sim_chargers_receive(struct sim_chargers *chargers, const struct settings *settings,
                          const struct can_message *message, int64_t now_ms)
{
    const struct heard_limits *heard = &chargers->list[0].heard;
    struct heard_limits before = *heard;

    if (chargers->manner == CHARGER_UNPLUGGED || chargers->manner == CHARGER_DEAF)
        return false;

    for (int index = 0; index < chargers->count; index++) {
        if (hear(chargers, index, settings, message))
            chargers->list[index].heard_ms = now_ms;
    }
    return heard->charge_v != before.charge_v || heard->charge_a != before.charge_a;
}

/* Reporting */

static void put_big(uint8_t *bytes, double value, double step)
{
    unsigned raw = (unsigned)lround(clamp(value / step, 0, UINT16_MAX));

    bytes[0] = (uint8_t)(raw >> 8U);
    bytes[1] = (uint8_t)raw;
}

static void report_elcon(struct sim_chargers *chargers, int index, const struct plant *plant)
{
    const struct sim_charger *charger = &chargers->list[index];
    struct can_message status = {ELCON_STATUS_ID + 2U * (unsigned)index, true, 8, {0}};

    put_big(status.data, plant->bus_v, 0.1);
    put_big(status.data + 2, charger->current_a, 0.1);
    status.data[4] =
        (uint8_t)((chargers->manner == CHARGER_OVERHEATS ? 0x02U : 0) |
                  (plant_is_connected(plant) ? 0 : 0x08U) | (charger->has_timed_out ? 0x10U : 0));
    can_queue_put(&chargers->sent, status);
}

static void report_brusa_values(struct sim_chargers *chargers, const struct plant *plant)
{
    const struct sim_charger *charger = &chargers->list[0];
    bool has_error = charger->has_timed_out || chargers->manner == CHARGER_OVERHEATS;
    struct can_message state = {0x610, false, 4, {has_error ? 0xC8 : 0x88}};
    struct can_message values = {0x611, false, 8, {0}};

    put_big(values.data, charger->current_a * plant->bus_v / EFFICIENCY / MAINS_V, 0.01);
    put_big(values.data + 2, MAINS_V, 0.1);
    put_big(values.data + 4, plant->bus_v, 0.1);
    put_big(values.data + 6, charger->current_a, 0.01);
    can_queue_put(&chargers->sent, state);
    can_queue_put(&chargers->sent, values);
}

/* Its one error of heat is that of its own battery sensor. */
static void report_brusa_errors(struct sim_chargers *chargers, const struct plant *plant)
{
    struct can_message temperatures = {0x613, false, 8, {0}};
    struct can_message errors = {0x614, false, 5, {0}};

    put_big(temperatures.data, plant->ambient_c, 0.1);
    errors.data[2] = chargers->list[0].has_timed_out ? 0x02 : 0;
    errors.data[3] = chargers->manner == CHARGER_OVERHEATS ? 0x20 : 0;
    can_queue_put(&chargers->sent, temperatures);
    can_queue_put(&chargers->sent, errors);
}

static bool is_time(int64_t *last_ms, int period_ms, int64_t now_ms)
{
    if (now_ms - *last_ms < period_ms)
        return false;
    *last_ms = now_ms;
    return true;
}

static void report(struct sim_chargers *chargers, int protocol, const struct plant *plant,
                   int64_t now_ms)
{
    if (protocol == CHARGER_BRUSA_NLG5 &&
        is_time(&chargers->fast_report_ms, FAST_REPORT_MS, now_ms))
        report_brusa_values(chargers, plant);
    if (!is_time(&chargers->slow_report_ms, SLOW_REPORT_MS, now_ms))
        return;

    if (protocol == CHARGER_BRUSA_NLG5)
        report_brusa_errors(chargers, plant);
    for (int index = 0; protocol == CHARGER_ELCON && index < chargers->count; index++)
        report_elcon(chargers, index, plant);
}

/* Charging */

static double output_a(const struct sim_charger *charger, const struct settings *settings,
                       const struct plant *plant, double others_a)
{
    double to_top_a = (charger->heard.charge_v - plant->idle_v) / plant->resistance_ohm - others_a;
    double by_mains_a = charger->mains_limit_a * MAINS_V * EFFICIENCY / plant->bus_v;

    return clamp(to_top_a, 0,
                 fmin(fmin(charger->heard.charge_a, settings->charger.max_a), by_mains_a));
}

double sim_chargers_advance(struct sim_chargers *chargers, const struct settings *settings,
                            const struct plant *plant, double inverter_a, int64_t now_ms)
{
    int protocol = settings->charger.protocol;
    int timeout_ms = protocol == CHARGER_BRUSA_NLG5 ? BRUSA_TIMEOUT_MS : ELCON_TIMEOUT_MS;
    bool has_power = chargers->manner == CHARGER_WORKS || chargers->manner == CHARGER_DEAF;
    double total_a = 0;

    for (int index = 0; index < chargers->count; index++) {
        struct sim_charger *charger = &chargers->list[index];

        if (now_ms - charger->heard_ms > timeout_ms)
            charger->has_timed_out = true;
        charger->current_a = has_power && !charger->has_timed_out && plant_is_connected(plant)
                                 ? output_a(charger, settings, plant, inverter_a + total_a)
                                 : 0;
        total_a += charger->current_a;
    }

    if (chargers->count > 0 && chargers->manner != CHARGER_UNPLUGGED)
        report(chargers, protocol, plant, now_ms);
    return total_a;
}

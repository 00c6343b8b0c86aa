/* The bytes are laid out here a second time, so that a mistake in bmsd's tables shows. */
#include "bmsd/sim/devices/inverter.h"

#include "bmsd/core/settings/settings_equipment.h"

#define FEED_IN_OFFSET_V 0.4

enum {
    KEEP_ALIVE_MS = 1000,
    USUAL_LAG_MS = 500,
    /* As a Victron GX does. */
    GIVES_UP_AFTER_MS = 3000,
};

struct sim_dialect {
    const char *protocol;
    uint32_t limits_id;
    bool is_big_endian;
    bool has_voltages_first; /* or else around the currents */
    double zero_a;

    /* Sent once a second, and the other one with every fifth. */
    struct can_message keep_alive;
    struct can_message rare_request;
};

static const struct sim_dialect dialects[] = {
    {"rec", 0x044, .is_big_endian = true},
    {"growatt", 0x311, .is_big_endian = true,
     .keep_alive = {0x301, false, 8, {11, 22, 33, 44, 55, 66, 77, 88}}},
    {"pylontech-hv", 0x4220, .has_voltages_first = true, .zero_a = 3000,
     .keep_alive = {0x4200, true, 8, {0}}, .rare_request = {0x4200, true, 8, {2}}},
    {"solis-hv", 0x1872, .has_voltages_first = true, .keep_alive = {0x1871, true, 8, {1, 0, 1}},
     .rare_request = {0x1871, true, 8, {2, 0, 1, 0, 1}}},
};

static const struct sim_dialect low_voltage = {"", 0x351, .keep_alive = {0x305, false, 8, {0}}};

static const struct sim_dialect *dialect_of(const struct settings *settings)
{
    for (size_t index = 0; index < LENGTH_OF(dialects); index++) {
        if (inverter_speaks(settings, dialects[index].protocol))
            return &dialects[index];
    }
    return inverter_speaks(settings, "custom") ? NULL : &low_voltage;
}

void sim_inverter_init(struct sim_inverter *inverter, const struct settings *settings)
{
    *inverter = (struct sim_inverter){
        .dialect = dialect_of(settings),
        .lag_ms = USUAL_LAG_MS,
        .heard_ms = LONG_AGO_MS,
        .obeys_at_ms = FAR_AHEAD_MS,
        .keep_alive_ms = LONG_AGO_MS,
    };
    custom_listener_init(&inverter->custom);
}

static struct heard_limits decode(const struct sim_dialect *dialect, const uint8_t *data)
{
    double words[4];

    for (size_t index = 0; index < LENGTH_OF(words); index++)
        words[index] = heard_tenths(data + 2 * index, dialect->is_big_endian);

    if (dialect->has_voltages_first)
        return (struct heard_limits){words[0], words[2] - dialect->zero_a,
                                     fabs(words[3] - dialect->zero_a), words[1]};

    /* Growatt has its status where the others have the discharge voltage. */
    return (struct heard_limits){words[0], words[1], words[2],
                                 dialect->limits_id == 0x311 ? 0 : words[3]};
}

static bool hear(struct sim_inverter *inverter, const struct settings *settings,
                 const struct can_message *message, struct heard_limits *limits)
{
    const struct sim_dialect *dialect = inverter->dialect;

    if (dialect == NULL) {
        struct speaker speaker = speaker_of(settings, LISTENER_INVERTER);

        return custom_listener_receive(&inverter->custom, &speaker, message, limits);
    }

    uint32_t address = dialect->zero_a != 0 ? (uint32_t)settings->inverter.address : 0;

    if (message->id != dialect->limits_id + address || message->length != 8)
        return false;
    *limits = decode(dialect, message->data);
    return true;
}

bool sim_inverter_receive(struct sim_inverter *inverter, const struct settings *settings,
                          const struct can_message *message, int64_t now_ms)
{
    struct heard_limits before = inverter->heard;
    struct heard_limits limits;

    if (inverter->manner == INVERTER_DEAD || !hear(inverter, settings, message, &limits))
        return false;

    inverter->heard = limits;
    inverter->heard_ms = now_ms;
    if (limits.charge_v == before.charge_v && limits.charge_a == before.charge_a &&
        limits.discharge_a == before.discharge_a && limits.discharge_v == before.discharge_v)
        return false;

    if (inverter->obeys_at_ms == FAR_AHEAD_MS)
        inverter->obeys_at_ms = now_ms + inverter->lag_ms;
    return true;
}

/* Within the current limits, and no further than keeps the battery between the voltage limits. */
static double allowed_a(const struct sim_inverter *inverter, const struct plant *plant)
{
    const struct heard_limits *limits = &inverter->obeyed;
    bool feeds_in = inverter->manner == INVERTER_FEEDS_IN;
    double top_v = limits->charge_v + (feeds_in ? FEED_IN_OFFSET_V : 0);
    double to_top_a = (top_v - plant->idle_v) / plant->resistance_ohm;
    double to_bottom_a = (plant->idle_v - limits->discharge_v) / plant->resistance_ohm;

    return clamp(inverter->demand_a, -clamp(to_bottom_a, 0, limits->discharge_a),
                 clamp(to_top_a, 0, feeds_in ? INFINITY : limits->charge_a));
}

static void keep_alive(struct sim_inverter *inverter, int64_t now_ms)
{
    const struct sim_dialect *dialect = inverter->dialect;

    if (dialect == NULL || dialect->keep_alive.id == 0 ||
        now_ms - inverter->keep_alive_ms < KEEP_ALIVE_MS)
        return;

    inverter->keep_alive_ms = now_ms;
    can_queue_put(&inverter->sent, dialect->keep_alive);
    if (inverter->keep_alives++ % 5 == 0 && dialect->rare_request.id != 0)
        can_queue_put(&inverter->sent, dialect->rare_request);
}

double sim_inverter_advance(struct sim_inverter *inverter, const struct plant *plant,
                            int64_t now_ms)
{
    bool has_power =
        plant->bus_v > plant->idle_v / 2 ||
        (inverter->starts_from_sun && inverter->demand_a > 0 && plant_takes_charge(plant));

    if (now_ms >= inverter->obeys_at_ms) {
        inverter->obeyed = inverter->heard;
        inverter->obeys_at_ms = FAR_AHEAD_MS;
    }
    if (inverter->manner == INVERTER_DEAD || !has_power)
        return 0;

    keep_alive(inverter, now_ms);
    if (inverter->manner == INVERTER_IGNORES)
        return inverter->demand_a;
    return now_ms - inverter->heard_ms < GIVES_UP_AFTER_MS ? allowed_a(inverter, plant) : 0;
}

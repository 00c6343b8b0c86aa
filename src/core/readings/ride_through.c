#include "bmsd/core/readings/ride_through.h"

#include "bmsd/core/readings/pack.h"
#include "bmsd/core/settings/settings_soc.h"

/* These two are more than a sound cell shows at 1 C. */
#define DROP_AT_1C_V 0.15
#define WARMING_AT_1C_C_PER_S (1.0 / 60)

/* For a cell's hysteresis and a unit's error. */
#define VOLTAGE_MARGIN_V 0.03

/* For a cell that has lost capacity, and for the curve's own error. */
#define RESERVE_SOC 0.05

struct outlook {
    const struct pack *pack;
    const struct settings *settings;
    struct ocv_curve curve;
    double full_c;
    double counted_soc;
};

/* Without a curve, this parabola lies below that of any lithium cell's lower half. */
static double soc_at(const struct outlook *outlook, double cell_v)
{
    double empty_v = outlook->settings->cell.empty_v;
    double share = clamp((cell_v - empty_v) / (outlook->settings->cell.charge_v - empty_v), 0, 1);

    return outlook->curve.count > 0 ? ocv_curve_soc(&outlook->curve, cell_v) : share * share;
}

static double drop_at_1c_v(const struct outlook *outlook, int address)
{
    const double *ohm = outlook->pack->units[address - 1].resistance.ohm;
    double drop_v = DROP_AT_1C_V;

    for (int index = 0; index < MAX_CELLS_PER_UNIT; index++)
        drop_v = fmax(drop_v, ohm[index] * outlook->settings->battery.capacity_ah);
    return drop_v;
}

/* Until the unit's lowest cell could sag to `cell.empty_v` at the full current. */
static double time_to_empty_s(const struct outlook *outlook, int address)
{
    const struct settings *settings = outlook->settings;
    const struct unit *unit = &outlook->pack->units[address - 1];
    double drop_v = drop_at_1c_v(outlook, address);
    double charge_c = fmax(unit->resistance.current_a, 0) / settings->battery.capacity_ah;
    double lowest_v = unit->measurements[QUANTITY_CELLS].span.lowest.value - drop_v * charge_c;
    double soc = fmin(outlook->counted_soc, soc_at(outlook, lowest_v - VOLTAGE_MARGIN_V));
    double last_soc = soc_at(outlook, settings->cell.empty_v + drop_v * outlook->full_c);

    return 3600 * (soc - last_soc - RESERVE_SOC) / outlook->full_c;
}

static double time_to_hot_s(const struct outlook *outlook, int address)
{
    double hottest_c =
        pack_measurement(outlook->pack, address, QUANTITY_TEMPERATURES)->span.highest.value;

    return (outlook->settings->cell.max_temperature_c - hottest_c) /
           (WARMING_AT_1C_C_PER_S * outlook->full_c * outlook->full_c);
}

static int64_t safe_until_ms(const struct outlook *outlook, int address)
{
    double safe_s = fmin(time_to_empty_s(outlook, address), time_to_hot_s(outlook, address));

    safe_s = safe_s > 0 ? fmin(safe_s, outlook->settings->units.ride_through_s) : 0;
    return pack_heard_ms(outlook->pack, outlook->settings, address) + seconds_to_ms(safe_s);
}

void ride_through_step(struct pack *pack, const struct settings *settings, double full_a,
                       double soc_percent)
{
    struct ride_through *ride = &pack->ride_through;

    /* A string's contactor opens by itself once its unit no longer hears bmsd. */
    *ride = (struct ride_through){0};
    if (settings->units.ride_through_s == 0 || settings->strings.contactors || full_a <= 0 ||
        !pack->summary.complete)
        return;

    const struct outlook outlook = {
        .pack = pack,
        .settings = settings,
        .curve = settings_curve(settings),
        .full_c = full_a / (settings->battery.capacity_ah * pack->summary.strings),
        .counted_soc = soc_percent / 100,
    };

    *ride = (struct ride_through){.is_allowed = true, .until_ms = FAR_AHEAD_MS};
    for (int address = 1; address <= settings->units.count; address++) {
        if (pack->summary.units & BIT(address))
            ride->until_ms = earlier(ride->until_ms, safe_until_ms(&outlook, address));
    }
}

bool ride_through_covers(const struct ride_through *ride, int64_t now_ms)
{
    return ride->is_allowed && now_ms < ride->until_ms;
}

void ride_through_deadlines(const struct ride_through *ride, struct wake *wake)
{
    if (ride->is_allowed)
        wake_at(wake, ride->until_ms);
}

void ride_through_keep(const struct archive *archive, struct ride_through *ride)
{
    KEEP(archive, FOR_RUN, ride, is_allowed);
    KEEP(archive, FOR_RUN, ride, until_ms);
}

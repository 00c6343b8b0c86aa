/* Which failed temperature sensors a unit can do without. */
#include "bmsd/core/readings/pack.h"

/* A reading that cannot be true is never taken over as the trusted one. */
static bool is_working(const struct measurement *sensors, int index)
{
    return sensors->read[index] == sensors->trusted[index];
}

static int count_working(const struct measurement *sensors)
{
    int working = 0;

    for (int index = 0; index < sensors->count; index++)
        working += is_working(sensors, index) ? 1 : 0;
    return working;
}

/* Heat may be what has destroyed such a sensor, so the others cannot stand in for it. */
static bool has_failed_while_hot(const struct measurement *sensors, const struct settings *settings)
{
    for (int index = 0; index < MAX_SENSORS_PER_UNIT; index++) {
        if ((index >= sensors->count || !is_working(sensors, index)) &&
            is_above(sensors->trusted[index], settings->cell.max_temperature_c))
            return true;
    }
    return false;
}

bool pack_uses_spare_sensor(const struct pack *pack, const struct settings *settings, int address)
{
    const struct measurement *sensors = pack_measurement(pack, address, QUANTITY_TEMPERATURES);

    if (settings->units.spare_sensors == 0 || sensors->count > MAX_SENSORS_PER_UNIT)
        return false;

    int fitted = (int)fmax(fmax(sensors->count, pack->units[address - 1].sensors_seen),
                           per_unit_value(&settings->units.sensors, address));
    int working = count_working(sensors);

    return working > 0 && working < fitted && fitted - working <= settings->units.spare_sensors &&
           !has_failed_while_hot(sensors, settings);
}

struct located pack_broken_sensor(const struct pack *pack, const struct settings *settings,
                                  int address)
{
    if (pack_uses_spare_sensor(pack, settings, address))
        return (struct located){.value = NAN};
    return pack_failed_sensor(pack, settings, address);
}

void pack_forget_spared_sensors(struct pack *pack, const struct settings *settings, int address)
{
    struct measurement *sensors = &pack->units[address - 1].measurements[QUANTITY_TEMPERATURES];
    double sum_c = 0;

    if (!pack_uses_spare_sensor(pack, settings, address))
        return;

    sensors->span = NO_SPAN;
    for (int index = 0; index < sensors->count; index++) {
        struct located here = {sensors->trusted[index], address, index + 1};

        if (is_working(sensors, index)) {
            span_include(&sensors->span, (struct span){here, here});
            sum_c += here.value;
        } else {
            sensors->trusted[index] = NAN;
        }
    }

    /* The sum is used only for the mean, which is that of the working sensors. */
    sensors->trusted_sum = sum_c / count_working(sensors) * sensors->trusted_count;
}

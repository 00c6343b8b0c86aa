#include "bmsd/core/readings/sensor.h"

#include <math.h>

/* Wide enough for any charger. The wrong byte order, or millivolts for volts, lands far beyond. */
#define PLAUSIBLE_SHARE 2.0
#define PLAUSIBLE_CURRENT_A 20000.0

/* A battery side that is further than this from the sum of the cells is a broken sense wire. */
#define AGREEING_SHARE 0.1

void sensor_init(struct sensor *sensor)
{
    for (enum sensed quantity = 0; quantity < SENSED_COUNT; quantity++)
        sensor->samples[quantity] = (struct sample){NAN, LONG_AGO_MS};
}

void sensor_record(struct sensor *sensor, const struct settings *settings, enum sensed quantity,
                   double value, int64_t now_ms)
{
    double bound = PLAUSIBLE_CURRENT_A;

    if (quantity == SENSED_CURRENT_A) {
        value *= settings->sensor.invert_current ? -1 : 1;
    } else {
        value *= settings->sensor.voltage_gain;
        bound = PLAUSIBLE_SHARE * settings_series_cells(settings) * settings->cell.critical_max_v;
    }
    sensor->samples[quantity] = (struct sample){fabs(value) <= bound ? value : NAN, now_ms};
}

bool sensor_has(const struct settings *settings, enum sensed quantity)
{
    const struct sensor_settings *sensor = &settings->sensor;
    const bool has[SENSED_COUNT] = {
        [SENSED_LOAD_V] = sensor->type != SENSOR_NONE,
        [SENSED_CHARGER_V] = sensor->charger_input != 0 || sensor->charger_path[0] != '\0',
        [SENSED_BATTERY_V] = sensor->battery_input != 0,
        [SENSED_CURRENT_A] = sensor->type == SENSOR_IVT_S,
    };

    return has[quantity];
}

double sensor_value(const struct sensor *sensor, const struct settings *settings,
                    enum sensed quantity, int64_t now_ms)
{
    const struct sample *sample = &sensor->samples[quantity];

    return now_ms - sample->at_ms < seconds_to_ms(settings->sensor.timeout_s) ? sample->value : NAN;
}

bool sensor_is_live(const struct sensor *sensor, const struct settings *settings, int64_t now_ms)
{
    for (enum sensed quantity = 0; quantity < SENSED_COUNT; quantity++) {
        if (sensor_has(settings, quantity) &&
            isnan(sensor_value(sensor, settings, quantity, now_ms)))
            return false;
    }
    return true;
}

double sensor_battery_v(const struct sensor *sensor, const struct settings *settings,
                        double cells_v, int64_t now_ms)
{
    double own_v = sensor_value(sensor, settings, SENSED_BATTERY_V, now_ms);

    return fabs(own_v - cells_v) <= AGREEING_SHARE * cells_v ? own_v : cells_v;
}

void sensor_deadlines(const struct sensor *sensor, const struct settings *settings,
                      struct wake *wake)
{
    for (enum sensed quantity = 0; quantity < SENSED_COUNT; quantity++)
        wake_at(wake, sensor->samples[quantity].at_ms + seconds_to_ms(settings->sensor.timeout_s));
}

void sensor_keep(const struct archive *archive, struct sensor *sensor)
{
    for (int quantity = 0; quantity < SENSED_COUNT; quantity++) {
        KEEP(ITEM(archive, quantity), FOR_RUN, &sensor->samples[quantity], value);
        KEEP(ITEM(archive, quantity), FOR_RUN, &sensor->samples[quantity], at_ms);
    }
}

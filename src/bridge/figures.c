#include "bmsd/bridge/figures.h"

#include <math.h>
#include <string.h>

static const double trend_time_constant_s = 60;

double number_at(const json_t *object, const char *path)
{
    while (*path != '\0') {
        size_t length = strcspn(path, ".");

        object = json_object_getn(object, path, length);
        path += path[length] == '.' ? length + 1 : length;
    }
    if (json_is_boolean(object))
        return json_is_true(object);
    return json_is_number(object) ? json_number_value(object) : NAN;
}

double number_in(const json_t *array, size_t index)
{
    return number_at(json_array_get(array, index), "");
}

size_t list_size(const json_t *object, const char *key)
{
    return json_array_size(json_object_get(object, key));
}

const json_t *list_item(const json_t *object, const char *key, size_t index)
{
    return json_array_get(json_object_get(object, key), index);
}

char *json_compact(const json_t *value)
{
    return json_dumps(value, JSON_COMPACT | JSON_REAL_PRECISION(10));
}

double idle_current_a(const json_t *status)
{
    return 0.002 * number_at(status, "ratings.capacity_ah");
}

/* It starts afresh whenever the battery starts to charge or to discharge. */
static void follow(struct trend *trend, double current_a, double idle_a, int64_t now_ms)
{
    double elapsed_s = (double)(now_ms - trend->updated_ms) / 1000;

    if (!(fabs(current_a) >= idle_a)) {
        *trend = (struct trend){0};
    } else if (current_a * trend->current_a <= 0) {
        *trend = (struct trend){current_a, now_ms, now_ms};
    } else {
        /* A young trend is quick, or it would remember the first moment of a ramp for minutes. */
        double age_s = (double)(now_ms - trend->started_ms) / 1000;
        double time_constant_s = clamp(age_s / 4, 1, trend_time_constant_s);

        trend->current_a -= expm1(-elapsed_s / time_constant_s) * (current_a - trend->current_a);
        trend->updated_ms = now_ms;
    }
}

static void add_times(json_t *status, struct trend *trend, int64_t now_ms)
{
    double rated_ah = number_at(status, "ratings.capacity_ah");
    double health = number_at(status, "soh_percent") / 100;
    double capacity_as = rated_ah * (isnan(health) ? 1 : health) * 3600;
    double soc = number_at(status, "soc_percent") / 100;

    follow(trend, number_at(status, "current_a"), idle_current_a(status), now_ms);

    double current_a = trend->current_a;

    json_put(status, "time_to_full_s",
             number_json(current_a > 0 ? round((1 - soc) * capacity_as / current_a) : NAN));
    json_put(status, "time_to_empty_s",
             number_json(current_a < 0 ? round(soc * capacity_as / -current_a) : NAN));
}

void figures_add(json_t *status, struct trend *trend, int64_t now_ms)
{
    double current_a = number_at(status, "current_a");
    double lowest_v = number_at(status, "lowest_cell.voltage_v");
    double highest_v = number_at(status, "highest_cell.voltage_v");

    if (isnan(current_a)) {
        json_put(status, "soc_percent", json_null());
        json_put(status, "soc_sigma_percent", json_null());
    }
    for (size_t index = 0; index < list_size(status, "units"); index++) {
        json_t *unit = json_array_get(json_object_get(status, "units"), index);

        if (isnan(number_at(unit, "current_a")))
            json_put(unit, "soc_percent", json_null());
    }

    json_put(status, "power_w", number_json(round(number_at(status, "voltage_v") * current_a)));
    add_times(status, trend, now_ms);
    json_put(status, "lowest_cell_v", number_json(lowest_v));
    json_put(status, "highest_cell_v", number_json(highest_v));
    json_put(status, "cell_spread_v", number_json(highest_v - lowest_v));
    json_put(status, "coldest_c", number_json(number_at(status, "coldest_sensor.temperature_c")));
    json_put(status, "hottest_c", number_json(number_at(status, "hottest_sensor.temperature_c")));
}

bool is_balancing(const json_t *unit, size_t cell)
{
    const json_t *cells = json_object_get(unit, "balancing_cells");

    for (size_t index = 0; index < json_array_size(cells); index++) {
        if (number_in(cells, index) == (double)cell)
            return true;
    }
    return false;
}

#include "bmsd/bridge/sample.h"

#include "bmsd/bridge/figures.h"
#include "bmsd/core/base/text.h"

#include <math.h>

const struct sample_column sample_columns[SAMPLE_COLUMNS] = {
    {"soc_percent", "soc_percent", KEEP_MEAN},
    {"lowest_soc_percent", "soc_percent", KEEP_LOWEST},
    {"highest_soc_percent", "soc_percent", KEEP_HIGHEST},
    {"voltage_v", "voltage_v", KEEP_MEAN},
    {"current_a", "current_a", KEEP_MEAN},
    {"power_w", "power_w", KEEP_MEAN},
    {"lowest_power_w", "power_w", KEEP_LOWEST},
    {"highest_power_w", "power_w", KEEP_HIGHEST},
    {"lowest_cell_v", "lowest_cell_v", KEEP_LOWEST},
    {"highest_cell_v", "highest_cell_v", KEEP_HIGHEST},
    {"coldest_c", "coldest_c", KEEP_LOWEST},
    {"hottest_c", "hottest_c", KEEP_HIGHEST},
    {"charge_limit_a", "limits.charge_a", KEEP_MEAN},
    {"discharge_limit_a", "limits.discharge_a", KEEP_MEAN},
};

int sample_cell_index(int unit, int cell)
{
    return SAMPLE_COLUMNS + (unit - 1) * MAX_CELLS_PER_UNIT + cell - 1;
}

void sample_value_name(int index, char *text, size_t size)
{
    int place = index - SAMPLE_COLUMNS;

    if (index < SAMPLE_COLUMNS)
        text_format(text, size, "%s", sample_columns[index].name);
    else
        text_format(text, size, "unit_%d_cell_%d_v", place / MAX_CELLS_PER_UNIT + 1,
                    place % MAX_CELLS_PER_UNIT + 1);
}

void sample_from_status(struct sample *sample, const json_t *status, int64_t time_s)
{
    sample->time_s = time_s;
    sample->weight = 1;
    for (int column = 0; column < SAMPLE_COLUMNS; column++)
        sample->values[column] = number_at(status, sample_columns[column].source);

    for (int unit = 1; unit <= MAX_UNITS; unit++) {
        const json_t *cells_v =
            json_object_get(list_item(status, "units", (size_t)unit - 1), "cells_v");

        for (int cell = 1; cell <= MAX_CELLS_PER_UNIT; cell++)
            sample->values[sample_cell_index(unit, cell)] = number_in(cells_v, (size_t)cell - 1);
    }
}

bool tally_is_over(const struct tally *tally, int64_t time_s, int period_s)
{
    return tally->sum.weight > 0 && tally->sum.time_s != time_s - time_s % period_s;
}

void tally_empty(struct tally *tally)
{
    *tally = (struct tally){0};
}

/* `share` is the new value's part of the weight so far. */
static double combine(enum thinning thinning, double so_far, double value, double share)
{
    if (thinning == KEEP_LOWEST)
        return fmin(so_far, value);
    if (thinning == KEEP_HIGHEST)
        return fmax(so_far, value);
    return so_far + (value - so_far) * share;
}

void tally_add(struct tally *tally, const struct sample *sample, int period_s)
{
    tally->sum.time_s = sample->time_s - sample->time_s % period_s;
    tally->sum.weight += sample->weight;

    for (int index = 0; index < SAMPLE_VALUES; index++) {
        enum thinning thinning =
            index < SAMPLE_COLUMNS ? sample_columns[index].thinning : KEEP_MEAN;
        double value = sample->values[index];
        double *sum = &tally->sum.values[index];
        int *weight = &tally->weights[index];

        if (*weight == 0)
            *sum = value;
        if (!isnan(value)) {
            *weight += sample->weight;
            *sum = combine(thinning, *sum, value, (double)sample->weight / *weight);
        }
    }
}

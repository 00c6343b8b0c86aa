#include "bmsd/core/readings/resistance.h"

#include <math.h>
#include <string.h>

/* From REC's manual. */
#define SMALLEST_STEP_A 15.0

#define STEADY_WITHIN_A 2.0
#define NEW_SAMPLE_WEIGHT 0.25

/* A cell that drops more than this at 1 C has been misread, and must not spoil the average. */
#define LARGEST_DROP_AT_1C_V 1.0

enum {
    /* The cells are measured once a second, so only then do they belong to this current. */
    SETTLING_MS = 1250,
    /* Any longer, and the cell's own charge and diffusion have moved its voltage too. */
    LONGEST_STEP_MS = 4000,
};

void resistance_init(struct resistance_meter *meter)
{
    *meter = (struct resistance_meter){.steady_since_ms = FAR_AHEAD_MS};
}

static void take_sample(double *average_ohm, double sample_ohm, double capacity_ah)
{
    if (!(sample_ohm > 0 && sample_ohm * capacity_ah < LARGEST_DROP_AT_1C_V))
        return;
    *average_ohm += (*average_ohm == 0 ? 1 : NEW_SAMPLE_WEIGHT) * (sample_ohm - *average_ohm);
}

static void measure_step(struct resistance_meter *meter, double capacity_ah)
{
    const struct cell_sample *before = &meter->before;
    const struct cell_sample *after = &meter->unconfirmed;
    double step_a = after->current_a - before->current_a;

    if (after->read_ms - before->read_ms > LONGEST_STEP_MS ||
        !is_above(fabs(step_a), SMALLEST_STEP_A))
        return;

    for (int index = 0; index < before->count && index < after->count; index++)
        take_sample(&meter->ohm[index], (after->cells_v[index] - before->cells_v[index]) / step_a,
                    capacity_ah);
}

void resistance_note_current(struct resistance_meter *meter, double current_a, double capacity_ah,
                             int64_t now_ms)
{
    meter->current_a = current_a;

    if (meter->steady_since_ms == FAR_AHEAD_MS ||
        fabs(current_a - meter->steady_a) > STEADY_WITHIN_A) {
        meter->steady_a = current_a;
        meter->steady_since_ms = now_ms;
    } else if (meter->unconfirmed.count > 0) {
        measure_step(meter, capacity_ah);
        meter->before = meter->unconfirmed;
    }
    meter->unconfirmed.count = 0;
}

void resistance_note_cells(struct resistance_meter *meter, const double *cells_v, int count,
                           int64_t now_ms)
{
    if (now_ms - meter->steady_since_ms < SETTLING_MS)
        return;

    meter->unconfirmed =
        (struct cell_sample){.count = count, .current_a = meter->current_a, .read_ms = now_ms};
    memcpy(meter->unconfirmed.cells_v, cells_v, (size_t)count * sizeof cells_v[0]);
}

double resistance_open_circuit_v(const struct resistance_meter *meter, int index, double cell_v)
{
    return cell_v - meter->current_a * meter->ohm[index];
}

void cell_sample_keep(const struct archive *archive, struct cell_sample *sample)
{
    KEEP_WITHIN(archive, FOR_RUN, sample, count, 0, MAX_CELLS_PER_UNIT);
    KEEP_NUMBERS(archive, FOR_RUN, sample, cells_v, sample->count);
    KEEP(archive, FOR_RUN, sample, current_a);
    KEEP(archive, FOR_RUN, sample, read_ms);
}

void resistance_keep(const struct archive *archive, struct resistance_meter *meter)
{
    KEEP_NUMBERS(archive, FOR_RUN, meter, ohm, MAX_CELLS_PER_UNIT);
    KEEP(archive, FOR_RUN, meter, current_a);
    KEEP(archive, FOR_RUN, meter, steady_a);
    KEEP(archive, FOR_RUN, meter, steady_since_ms);
    cell_sample_keep(GROUP(archive, "unconfirmed"), &meter->unconfirmed);
    cell_sample_keep(GROUP(archive, "before"), &meter->before);
}

#include "bmsd/core/soc/soc_model.h"

#include "bmsd/core/settings/settings_soc.h"

/* Of an SOC that comes from plain counting, or from other settings. */
#define INHERITED_SIGMA 0.03

/* A longer gap in the current is like a restart. */
#define LONGEST_BLIND_S 60.0

/* Keeps the scale sane where `cell.charge_v` has nothing to do with the curve. */
#define LOWEST_FULL_SOC 0.5

static void take_settings(struct soc_model *model, const struct settings *settings)
{
    model->curve = settings_curve(settings);
    model->full_soc = fmax(ocv_curve_soc(&model->curve, settings->cell.charge_v), LOWEST_FULL_SOC);
    model->string_count = settings_strings(settings);
    model->basis = (struct model_basis){
        .capacity_ah = settings->battery.capacity_ah,
        .current_offset_a = settings->battery.current_offset_a,
    };
    for (int index = 0; index < model->curve.count; index++)
        model->basis.curve_sum_v += model->curve.points[index].cell_v;
}

/* The stored state holds six decimals. */
static bool same_basis(const struct model_basis *first, const struct model_basis *second)
{
    const double rounding = 1e-5;

    return fabs(first->capacity_ah - second->capacity_ah) < rounding &&
           fabs(first->current_offset_a - second->current_offset_a) < rounding &&
           fabs(first->curve_sum_v - second->curve_sum_v) < rounding;
}

void soc_model_init(struct soc_model *model, const struct settings *settings)
{
    bool is_given = setting_is_given(settings, setting_find("soc.initial_percent"));

    take_settings(model, settings);

    for (int index = 0; index < model->string_count; index++) {
        model->strings[index] = (struct string_model){0};
        estimator_init(&model->strings[index].estimator, model->basis.capacity_ah);
        if (is_given || model->curve.count == 0)
            soc_model_assume(model, index, settings->soc.initial_percent / 100,
                             is_given ? TOLD_SIGMA : UNKNOWN_SIGMA);
    }
}

/* Forgets all but the SOC, which is no surer than it was. */
static void start_over(struct soc_model *model, int index, double soc, double sigma)
{
    estimator_init(&model->strings[index].estimator, model->basis.capacity_ah);
    soc_model_assume(model, index, soc, fmax(sigma, INHERITED_SIGMA));
}

void soc_model_retune(struct soc_model *model, const struct settings *settings, const double *socs)
{
    struct model_basis before = model->basis;

    take_settings(model, settings);
    if (same_basis(&before, &model->basis))
        return;

    for (int index = 0; index < model->string_count; index++)
        start_over(model, index, socs[index],
                   model->strings[index].estimator.summary.sigma[CELL_SOC]);
}

void soc_model_restore(struct soc_model *model, const struct model_memory *memory,
                       const double *socs, double health)
{
    for (int index = 0; index < model->string_count; index++) {
        struct estimator *estimator = &model->strings[index].estimator;
        struct estimator_memory learned = memory->strings[index];

        if (estimator_memory_is_empty(&learned) || !same_basis(&memory->basis, &model->basis)) {
            start_over(model, index, socs[index], learned.sigma[CELL_SOC]);
            learned = estimator->summary;
            learned.mean[CELL_GAIN] = 1 / health;
        }
        estimator_resume(estimator, &learned);
    }
}

struct model_memory soc_model_remember(const struct soc_model *model)
{
    struct model_memory memory = {.basis = model->basis};

    for (int index = 0; index < model->string_count; index++)
        memory.strings[index] = estimator_remember(&model->strings[index].estimator);
    return memory;
}

double soc_model_count(struct soc_model *model, int index, double current_a, double counted_s,
                       double passed_s)
{
    struct string_model *string = &model->strings[index];

    string->charge_as += current_a * counted_s;
    string->counted_s += counted_s;
    string->blind_s += passed_s - counted_s;

    return estimator_count(&string->estimator, current_a / model->basis.capacity_ah, counted_s) /
           model->full_soc;
}

/* The means over a string's cells and sensors. The voltage is NaN unless it is fresh and whole. */
static struct load_sample read_string(const struct pack *pack, const struct settings *settings,
                                      int index, int64_t now_ms)
{
    int units = settings->units.count / settings_strings(settings);
    struct load_sample sample = {.temperature_c = pack->summary.mean_temperature_c};

    for (int address = index * units + 1; address <= (index + 1) * units; address++) {
        const struct measurement *cells = pack_measurement(pack, address, QUANTITY_CELLS);
        bool is_good = pack_is_fresh(pack, settings, address, QUANTITY_CELLS, now_ms) &&
                       cells->implausible.unit == 0;

        sample.cell_v += is_good ? cells->trusted_sum / settings_series_cells(settings) : NAN;
    }

    const struct measurement *own = pack_measurement(pack, index + 1, QUANTITY_TEMPERATURES);

    if (units == 1 && !isnan(own->trusted_sum))
        sample.temperature_c = own->trusted_sum / own->trusted_count;
    return sample;
}

static bool is_finite(const struct estimator_memory *summary)
{
    for (int state = 0; state < LASTING_STATES; state++) {
        if (!isfinite(summary->mean[state]) || !isfinite(summary->correlation[state]))
            return false;
    }
    return true;
}

/* One NaN would last until a restart and show as 1 %, at which an inverter switches off. */
static double step_or_start_over(struct soc_model *model, int index,
                                 const struct load_sample *sample, double shown_soc)
{
    struct estimator *estimator = &model->strings[index].estimator;
    double sigma = estimator->summary.sigma[CELL_SOC];
    double soc = estimator_step(estimator, &model->curve, sample, shown_soc * model->full_soc);

    if (is_finite(&estimator->summary))
        return soc / model->full_soc;

    start_over(model, index, shown_soc, sigma);
    return shown_soc;
}

double soc_model_sample(struct soc_model *model, const struct settings *settings,
                        const struct pack *pack, int index, double shown_soc, int64_t now_ms)
{
    struct string_model *string = &model->strings[index];
    struct load_sample sample = read_string(pack, settings, index, now_ms);
    double current_a = pack_live_current_a(pack, settings, index + 1, now_ms);

    if (isnan(current_a) || (!string->estimator.is_awake && isnan(sample.cell_v)))
        return shown_soc;

    if (string->blind_s > LONGEST_BLIND_S)
        estimator_interrupt(&string->estimator);

    sample.elapsed_s = string->counted_s;
    sample.rate_c = (string->counted_s > 0 ? string->charge_as / string->counted_s : current_a) /
                    model->basis.capacity_ah;
    string->charge_as = 0;
    string->counted_s = 0;
    string->blind_s = 0;

    return step_or_start_over(model, index, &sample, shown_soc);
}

void soc_model_assume(struct soc_model *model, int index, double soc, double sigma)
{
    estimator_assume(&model->strings[index].estimator, soc * model->full_soc, sigma);
}

void soc_model_anchor(struct soc_model *model, int index, double soc, double sigma)
{
    estimator_anchor(&model->strings[index].estimator, soc * model->full_soc, sigma);
}

double soc_model_sigma(const struct soc_model *model, int index, double shown_soc)
{
    return estimator_sigma(&model->strings[index].estimator, shown_soc * model->full_soc) /
           model->full_soc;
}

static void keep_memory(const struct archive *archive, struct model_memory *memory,
                        int string_count)
{
    KEEP(archive, ON_CARD, &memory->basis, capacity_ah);
    KEEP(archive, ON_CARD, &memory->basis, current_offset_a);
    KEEP(archive, ON_CARD, &memory->basis, curve_sum_v);
    for (int index = 0; index < string_count; index++)
        estimator_memory_keep(ITEM(archive, index + 1), ON_CARD, &memory->strings[index]);
}

static void keep_string(const struct archive *archive, struct string_model *string)
{
    KEEP(archive, FOR_RUN, string, charge_as);
    KEEP(archive, FOR_RUN, string, counted_s);
    KEEP(archive, FOR_RUN, string, blind_s);
    estimator_keep(GROUP(archive, "estimator"), &string->estimator);
}

void soc_model_keep(const struct archive *archive, struct soc_model *model, const double *socs,
                    double health)
{
    struct model_memory memory = {0};

    if (!archive_loads(archive, ON_CARD))
        memory = soc_model_remember(model);
    keep_memory(archive, &memory, model->string_count);
    if (archive_loads(archive, ON_CARD))
        soc_model_restore(model, &memory, socs, health);

    DERIVE(archive, model->basis);
    DERIVE(archive, model->curve);
    DERIVE(archive, model->full_soc);
    DERIVE(archive, model->string_count);

    /* The beliefs say more than the memory does, but only of the same cells. */
    if (!same_basis(&memory.basis, &model->basis))
        return;
    for (int index = 0; index < model->string_count; index++)
        keep_string(ITEM(archive, index + 1), &model->strings[index]);
}

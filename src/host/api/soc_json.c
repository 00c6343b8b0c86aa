#include "bmsd/host/api/soc_json.h"

#include "bmsd/core/settings/settings_soc.h"
#include "bmsd/io/json_text.h"

/* The status */

static const char *curve_name(const struct core *core)
{
    if (core->settings.soc.curve[0] != '\0')
        return "owner";
    return core->soc.model.curve.count > 0 ? "built-in" : "none";
}

static json_t *string_json(const struct core *core, int index)
{
    const struct soc_model *model = &core->soc.model;
    struct estimator_findings found =
        estimator_findings(&model->strings[index].estimator, model->basis.capacity_ah);
    double sigma = soc_model_sigma(model, index, core->soc.count.soc[index]);
    json_t *string = json_object();

    json_put(string, "soc_sigma_percent", number_if(core->pack.summary.complete, 100 * sigma));
    json_put(string, "capacity_ah", number_json(found.capacity_ah));
    json_put(string, "capacity_sigma_ah", number_json(found.capacity_sigma_ah));
    json_put(string, "current_offset_a", number_json(found.offset_a));
    json_put(string, "current_offset_sigma_a", number_json(found.offset_sigma_a));
    json_put(string, "cell_resistance_ohm",
             number_if(model->curve.count > 0, found.resistance_ohm));
    return string;
}

static json_t *model_json(const struct core *core)
{
    json_t *strings = json_array();

    for (int index = 0; index < core->soc.model.string_count; index++)
        json_array_append_new(strings, string_json(core, index));
    return json_pack("{s:s, s:o}", "curve", curve_name(core), "strings", strings);
}

void put_soc_model(json_t *status, const struct core *core)
{
    json_put(status, "soc_sigma_percent",
             number_if(core->pack.summary.complete, soc_sigma_percent(&core->soc)));
    json_put(status, "soc_method",
             json_string(choice_name(soc_method_names, core->settings.soc.method)));
    json_put(status, "soh_measured", json_boolean(soc_health_is_measured(&core->soc)));
    json_put(status, "soc_model", core->soc.uses_model ? model_json(core) : json_null());
}

json_t *resistance_ratios_json(const struct core *core, int address)
{
    json_t *ratios = json_array();

    for (int index = 0; index < per_unit_value(&core->settings.units.cells, address); index++)
        json_array_append_new(ratios, number_json(cell_watch_ratio(&core->watch, address, index)));
    return ratios;
}

/* The snapshot */

static void keep_model(struct archive archive, struct model_memory *memory, int strings)
{
    keep_number(archive, "capacity_ah", &memory->basis.capacity_ah);
    keep_number(archive, "current_offset_a", &memory->basis.current_offset_a);
    keep_number(archive, "curve_sum_v", &memory->basis.curve_sum_v);

    for (int index = 0; index < strings; index++) {
        struct archive string = archive_item(archive, index + 1);

        keep_numbers(string, "mean", memory->strings[index].mean, LASTING_STATES);
        keep_numbers(string, "sigma", memory->strings[index].sigma, LASTING_STATES);
        keep_numbers(string, "correlation", memory->strings[index].correlation, LASTING_STATES);
        keep_number(string, "roughness", &memory->strings[index].roughness);
    }
}

static void keep_history(struct archive archive, struct cell_history *history, int units)
{
    keep_number(archive, "period_s", &history->period_s);

    for (int index = 0; index < units; index++) {
        struct archive unit = archive_item(archive, index + 1);

        keep_number(unit, "steps", &history->steps[index]);
        for (enum cell_figure figure = 0; figure < FIGURE_COUNT; figure++)
            keep_numbers(unit, cell_figure_name(figure), history->figures[figure][index],
                         MAX_CELLS_PER_UNIT);
    }
}

void keep_learning(struct archive archive, struct core *core)
{
    struct model_memory model = {0};
    struct cell_history history = core->watch.history;

    if (!archive.is_loading)
        model = soc_remember(&core->soc);

    keep_model(archive_group(archive, "model"), &model, settings_strings(&core->settings));
    keep_history(archive_group(archive, "cells"), &history, core->settings.units.count);

    if (archive.is_loading) {
        soc_restore(&core->soc, &core->settings, &core->soc.count, &model);
        cell_watch_restore(&core->watch, &core->settings, &history);
    }
}

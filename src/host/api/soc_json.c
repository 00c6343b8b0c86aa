#include "bmsd/host/api/soc_json.h"

#include "bmsd/core/settings/settings_soc.h"
#include "bmsd/io/json_text.h"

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

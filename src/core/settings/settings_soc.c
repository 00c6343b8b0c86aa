#include "bmsd/core/settings/settings_soc.h"

/* A curve that puts less than this between empty and full is likely another cell's. */
#define LEAST_RANGE_SOC 0.5

/* clang-format off */
const struct choice soc_method_names[] = {
    {"model", SOC_METHOD_MODEL, NULL},
    {"rec", SOC_METHOD_REC, NULL},
    {0},
};
/* clang-format on */

static bool uses_model(const struct settings *settings)
{
    return settings->soc.method == SOC_METHOD_MODEL;
}

const struct setting_condition with_soc_model = {uses_model, "soc.method = \"model\""};

static bool take_curve(const struct settings *settings, struct ocv_curve *curve,
                       struct problem *problem)
{
    *curve = ocv_curve_of(settings->battery.chemistry);
    return settings->soc.curve[0] == '\0' || ocv_curve_replace(curve, settings->soc.curve, problem);
}

struct ocv_curve settings_curve(const struct settings *settings)
{
    struct ocv_curve curve;
    struct problem checked_before;

    take_curve(settings, &curve, &checked_before);
    return curve;
}

void settings_check_soc(const struct settings *settings, struct findings *findings)
{
    struct ocv_curve curve;
    struct problem problem;

    if (!take_curve(settings, &curve, &problem)) {
        findings_error(findings, "soc.curve", NULL, "soc.curve %s", problem.text);
        return;
    }

    double full_soc = ocv_curve_soc(&curve, settings->cell.charge_v);
    double empty_soc = ocv_curve_soc(&curve, settings->cell.empty_v);

    if (settings->soc.curve[0] != '\0' && full_soc - empty_soc < LEAST_RANGE_SOC)
        findings_warning(findings, "soc.curve",
                         "by soc.curve, cell.empty_v is %.0f %% and cell.charge_v is %.0f %%; "
                         "check that the curve is for these cells",
                         100 * empty_soc, 100 * full_soc);
}

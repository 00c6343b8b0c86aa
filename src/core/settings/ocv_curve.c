#include "bmsd/core/settings/ocv_curve.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define SEPARATORS " ,;"
#define EXAMPLE "write PERCENT:VOLTS pairs, such as \"0:2.90 10:3.20 90:3.34 100:3.50\""

/* An owner's curve is of these very cells, but has few points and was measured at home. */
#define OWNERS_ERROR_SOC 0.015

struct curve_point ocv_curve_at(const struct ocv_curve *curve, double soc)
{
    const struct curve_point *below = curve->points;
    const struct curve_point *above = curve->points + curve->count - 1;

    while (above - below > 1) {
        const struct curve_point *middle = below + (above - below) / 2;

        if (soc < middle->soc)
            above = middle;
        else
            below = middle;
    }

    double share = (soc - below->soc) / (above->soc - below->soc);

    return (struct curve_point){
        .soc = soc,
        .cell_v = below->cell_v + share * (above->cell_v - below->cell_v),
        .hysteresis_v =
            below->hysteresis_v + clamp(share, 0, 1) * (above->hysteresis_v - below->hysteresis_v),
    };
}

double ocv_curve_soc(const struct ocv_curve *curve, double cell_v)
{
    for (int index = 1; index < curve->count; index++) {
        const struct curve_point *below = &curve->points[index - 1];
        const struct curve_point *above = &curve->points[index];

        if (cell_v < above->cell_v) {
            double share = clamp((cell_v - below->cell_v) / (above->cell_v - below->cell_v), 0, 1);

            return below->soc + share * (above->soc - below->soc);
        }
    }
    return 1;
}

/* Returns what follows the pair, or NULL if there is none here. */
static const char *take_point(const char *text, struct curve_point *point)
{
    char *end = NULL;

    point->soc = strtod(text, &end) / 100;
    if (end == text || *end != ':')
        return NULL;

    text = end + 1;
    point->cell_v = strtod(text, &end);
    if (end == text || (*end != '\0' && strchr(SEPARATORS, *end) == NULL))
        return NULL;
    return end;
}

static bool add_point(struct ocv_curve *curve, struct curve_point point, struct problem *problem)
{
    const struct curve_point *last = curve->count > 0 ? &curve->points[curve->count - 1] : NULL;
    double percent = 100 * point.soc;

    if (curve->count == MAX_CURVE_POINTS)
        return problem_set(problem, "has more than %d points; leave some out", MAX_CURVE_POINTS);
    if (!(point.cell_v >= LOWEST_PLAUSIBLE_CELL_V && point.cell_v <= HIGHEST_PLAUSIBLE_CELL_V))
        return problem_set(problem, "has %g V at %g %%; give the volts of one cell", point.cell_v,
                           percent);
    if (last != NULL && !(point.soc > last->soc))
        return problem_set(problem, "has %g %% after %g %%; list the points from empty to full",
                           percent, 100 * last->soc);
    if (last != NULL && point.cell_v < last->cell_v)
        return problem_set(problem, "falls from %g V to %g V at %g %%; it may only rise",
                           last->cell_v, point.cell_v, percent);

    curve->points[curve->count++] = point;
    return true;
}

static bool take_points(struct ocv_curve *curve, const char *text, struct problem *problem)
{
    for (text += strspn(text, SEPARATORS); *text != '\0'; text += strspn(text, SEPARATORS)) {
        struct curve_point point = {0};
        const char *rest = take_point(text, &point);

        if (rest == NULL)
            return problem_set(
                problem, "cannot be read at \"%.20s\"; " EXAMPLE ", with decimal points", text);
        if (!add_point(curve, point, problem))
            return false;
        text = rest;
    }

    if (curve->count < 2 || curve->points[0].soc != 0 || curve->points[curve->count - 1].soc != 1)
        return problem_set(problem, "must run from 0 to 100 %%; " EXAMPLE);
    if (curve->points[0].cell_v == curve->points[curve->count - 1].cell_v)
        return problem_set(problem, "has the same voltage when empty and when full");
    return true;
}

bool ocv_curve_replace(struct ocv_curve *curve, const char *text, struct problem *problem)
{
    struct ocv_curve given = *curve;

    given.count = 0;
    given.error_soc = OWNERS_ERROR_SOC;
    if (!take_points(&given, text, problem))
        return false;

    for (int index = 0; index < given.count && curve->count > 0; index++)
        given.points[index].hysteresis_v =
            ocv_curve_at(curve, given.points[index].soc).hysteresis_v;

    *curve = given;
    return true;
}

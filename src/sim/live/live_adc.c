#include "bmsd/sim/live/live_adc.h"

#include "bmsd/io/devices/adc.h"
#include "bmsd/io/files.h"

#include <limits.h>
#include <unistd.h>

/* By renaming, so that bmsd never reads half a number. */
static bool write_count(const char *path, long count, struct problem *problem)
{
    char draft[PATH_MAX];

    text_format(draft, sizeof draft, "%s.new", path);

    FILE *file = fopen(draft, "wxe");

    if (file == NULL)
        return problem_from_errno(problem, "cannot write %s", draft);

    fprintf(file, "%ld\n", count);
    return (fclose(file) == 0 && rename(draft, path) == 0) ||
           problem_from_errno(problem, "cannot write %s", path);
}

static bool follow_file(const struct world *world, const char *path, enum sensed side,
                        struct problem *problem)
{
    const struct settings *settings = &world->settings;
    bool exists = access(path, F_OK) == 0;
    double shown_v = exists ? adc_read_v(&settings->sensor, path, problem) : NAN;

    if (exists && isnan(shown_v))
        return false;
    if (world->sensor.manner == SENSOR_IS_SILENT)
        return !exists || unlink(path) == 0 ||
               problem_from_errno(problem, "cannot remove %s", path);
    if (world->sensor.manner == SENSOR_IS_STUCK ||
        fabs(shown_v - sim_sensor_truth(settings, &world->plant, side)) < settings->sensor.scale_v)
        return true;
    return write_count(path, sim_sensor_count(settings, &world->plant, side), problem);
}

bool live_adc_follow(const struct world *world, struct problem *problem)
{
    const struct sensor_settings *sensor = &world->settings.sensor;

    if (sensor->type != SENSOR_IIO ||
        (!world->has_measured && world->sensor.manner == SENSOR_WORKS))
        return true;
    return follow_file(world, sensor->load_path, SENSED_LOAD_V, problem) &&
           (sensor->charger_path[0] == '\0' ||
            follow_file(world, sensor->charger_path, SENSED_CHARGER_V, problem));
}

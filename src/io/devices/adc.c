#include "bmsd/io/devices/adc.h"

#include "bmsd/io/files.h"

#include <math.h>
#include <string.h>

double adc_read_v(const struct sensor_settings *sensor, const char *path, struct problem *problem)
{
    char text[NAME_SIZE];
    size_t length = 0;
    double count = 0;

    if (!file_read(path, text, sizeof text, &length, problem)) {
        problem_from_errno(problem, "cannot read %s", path);
        return NAN;
    }

    text[strcspn(text, "\n")] = '\0';
    if (text_to_number(text, &count))
        return count * sensor->scale_v + sensor->offset_v;

    problem_set(problem, "%s holds no number", path);
    return NAN;
}

#include "bmsd/sim/gpio_sim.h"

#include "bmsd/io/files.h"

#include <limits.h>

static bool read_level(const char *directory, int line, bool *is_high, struct problem *problem)
{
    char path[PATH_MAX];
    char text[NAME_SIZE];

    text_format(path, sizeof path, "%s/sim_gpio%d/value", directory, line);
    if (!file_read_line(path, text, sizeof text))
        return problem_from_errno(problem, "cannot read %s", path);

    *is_high = text[0] == '1';
    return true;
}

static bool pull_line(const char *directory, int line, bool high, struct problem *problem)
{
    char path[PATH_MAX];

    text_format(path, sizeof path, "%s/sim_gpio%d/pull", directory, line);

    FILE *file = fopen(path, "we");

    if (file != NULL)
        fputs(high ? "pull-up" : "pull-down", file);
    return (file != NULL && fclose(file) == 0) ||
           problem_from_errno(problem, "cannot write %s", path);
}

bool gpio_sim_exchange(const char *directory, struct world *world, struct problem *problem)
{
    const struct settings *settings = &world->settings;
    unsigned coils = 0;

    for (int role = 0; role < CONTACTOR_COUNT; role++) {
        int output = settings->outputs.lines[role];
        int input = settings->outputs.inputs[role];
        bool input_high =
            world->plant.contactors[role].closed != settings->outputs.feedback_active_low;
        bool output_high = settings->outputs.active_low;

        if (output != NOT_WIRED && !read_level(directory, output, &output_high, problem))
            return false;
        if (input != NOT_WIRED && !pull_line(directory, input, input_high, problem))
            return false;
        if (output_high != settings->outputs.active_low)
            coils |= BIT(role);
    }

    plant_set_coils(&world->plant, coils);
    return true;
}

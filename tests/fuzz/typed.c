/* Files that people write: the configuration, scenarios, and logs of a cell. */
#include "bmsd/io/config/config.h"
#include "bmsd/sim/estimate.h"
#include "bmsd/sim/scenario.h"
#include "fuzz.h"

#include <getopt.h>
#include <limits.h>
#include <stdlib.h>

/* "PATH: cause", or "PATH:LINE: cause" with a line that the file can have. */
static void require_place(const char *message, const char *path, struct bytes input)
{
    const char *rest = text_after(message, path);

    REQUIRE(rest != NULL && rest[0] == ':');
    if (rest != NULL && rest[1] != ' ') {
        long line = strtol(rest + 1, NULL, 10);

        REQUIRE(line >= 1 && (size_t)line <= input.left + 2);
    }
}

/* A file is refused with a place, or else gives a controller that runs. */
void fuzz_configuration(struct bytes input)
{
    static struct settings settings;
    const char *path = scratch_write("bmsd.conf", input.next, input.left);
    char messages[MESSAGE_SIZE] = "";
    FILE *stream = fmemopen(messages, sizeof messages - 1, "w");
    bool is_valid = config_load(path, &settings, stream);

    fclose(stream);
    if (!is_valid) {
        require_place(messages, path, input);
        return;
    }

    virtual_now_ms = 1500;
    rig_init(&rig, &settings, 1, 0);
    rig_run(&rig, virtual_now_ms);
    require_sound_controller();
}

/* Plays the first seconds. Whatever it does to the plant, the controller stays sound. */
void fuzz_scenario(struct bytes input)
{
    const char *path = scratch_write("scenario", input.next, input.left);
    struct scenario scenario = {0};
    struct problem problem;

    if (scenario_load(&scenario, path, &problem)) {
        subject_start(SUBJECT_STRINGS);
        while (scenario_play(&scenario, &rig.world) == SCENARIO_WAITING &&
               rig.world.now_ms < virtual_now_ms + 3000) {
            rig_run(&rig, rig.world.now_ms + MOTION_STEP_MS);
            require_sound_core(&rig.controller.core);
        }
    } else {
        require_place(problem.text, path, input);
    }
    scenario_free(&scenario);
}

/* Runs `bmsd-sim estimate`, and keeps what it prints. The caller frees both texts. */
static int estimate(char *path, char **output, char **errors)
{
    char name[] = "estimate";
    char chemistry[] = "--chemistry=lfp";
    char capacity[] = "--capacity-ah=2.5";
    char *arguments[] = {name, chemistry, capacity, path, NULL};
    FILE *real_output = stdout;
    FILE *real_errors = stderr;
    size_t lengths[2];

    stdout = open_memstream(output, &lengths[0]);
    stderr = open_memstream(errors, &lengths[1]);
    optind = 0;

    int status = estimate_main(LENGTH_OF(arguments) - 1, arguments);

    fclose(stdout);
    fclose(stderr);
    stdout = real_output;
    stderr = real_errors;
    return status;
}

static void require_estimates(const char *output)
{
    for (const char *row = strchr(output, '\n') + 1; *row != '\0'; row = strchr(row, '\n') + 1) {
        char *end = NULL;
        double soc = strtod(strchr(row, ',') + 1, &end);
        double sigma = strtod(end + 1, NULL);

        REQUIRE(soc >= 0 && soc <= 1);
        REQUIRE(sigma >= 0 && isfinite(sigma));
    }
}

void fuzz_csv(struct bytes input)
{
    char path[PATH_MAX];
    char *output = NULL;
    char *errors = NULL;

    text_format(path, sizeof path, "%s", scratch_write("log.csv", input.next, input.left));
    if (estimate(path, &output, &errors) == EXIT_SUCCESS) {
        require_estimates(output);
    } else {
        REQUIRE(output[0] == '\0');
        require_place(errors + strlen("bmsd-sim: "), path, input);
    }
    free(output);
    free(errors);
}

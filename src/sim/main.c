#include "bmsd/io/clock.h"
#include "bmsd/io/config/config.h"
#include "bmsd/sim/estimate.h"
#include "bmsd/sim/live/live.h"
#include "bmsd/sim/rig.h"
#include "bmsd/version.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <sysexits.h>

static const char usage[] =
    "Usage: bmsd-sim serve    --config FILE [--scenario FILE] [OPTION]...\n"
    "       bmsd-sim simulate --config FILE --scenario FILE [OPTION]...\n"
    "       " ESTIMATE_USAGE "\n"
    "Simulates the battery, units, contactors and inverter of a bmsd configuration.\n"
    "\n"
    "  serve     in real time, on the devices that the file names, for a real bmsd\n"
    "  simulate  in virtual time, with bmsd built in; opens no device\n"
    "  estimate  simulates nothing, but runs bmsd's SOC estimator over a log\n"
    "\n"
    "  --scenario FILE  actions to play; with serve, - reads them as they are typed\n"
    "  --frames         also print every request and CAN frame from bmsd\n"
    "  --wire           serve: also print the bytes on the wires, to the microsecond\n"
    "  --seed N         another spread of cells, and other noise\n"
    "  --serial DEVICE  serve: play the units on this port, the far end of the file's\n"
    "  --can NAME       serve: use this SocketCAN interface, the far end of the file's\n"
    "  --gpio-sim DIR   serve: the sysfs directory of the gpio-sim chip that bmsd drives\n"
    "  --version, --help\n"
    "\n"
    "A scenario has one action on each line, and # starts a comment:\n"
    "\n";

static const char value_help[] =
    "\n"
    "UNIT is 1 to 12, CELL 1 to 16, SENSOR 1 to 8 and PERCENT 0 to 102. ROLE is negative,\n"
    "precharge, positive, charge, discharge, charge_negative or charge_positive. A READING is\n"
    "a number, nan, or true for the real value. ERROR is one of REC's numbers, or 0 for none.\n";

struct invocation {
    const char *config;
    const char *scenario;
    bool frames;
    double seed;
    struct live_options live;
};

static struct rig rig;

static int help(void)
{
    fputs(usage, stdout);
    for (size_t index = 0; index < action_form_count; index++)
        printf("  %-34s%s\n", action_forms[index].pattern, action_forms[index].help);
    printf("%s\n%s", value_help, estimate_help);
    return EXIT_SUCCESS;
}

static int refuse(const char *why)
{
    if (why != NULL)
        fprintf(stderr, "bmsd-sim: %s\n", why);
    fputs("Try 'bmsd-sim --help'.\n", stderr);
    return EX_USAGE;
}

static bool serve(const struct invocation *invocation, const struct settings *settings,
                  struct scenario *scenario, struct problem *problem)
{
    static struct world world;

    world_init(&world, settings, (uint32_t)invocation->seed, clock_now_ms());
    world.trace = stdout;
    world.traces_frames = invocation->frames;
    setvbuf(stdout, NULL, _IOLBF, 0);
    return live_run(&world, scenario, &invocation->live, problem);
}

static bool simulate(const struct invocation *invocation, const struct settings *settings,
                     struct scenario *scenario, struct problem *problem)
{
    enum scenario_status status = SCENARIO_WAITING;

    rig_init(&rig, settings, (uint32_t)invocation->seed, 0);
    rig.world.trace = stdout;
    rig.world.traces_frames = invocation->frames;

    while ((status = scenario_play(scenario, &rig.world)) == SCENARIO_WAITING)
        rig_run(&rig, rig.world.now_ms + WORLD_TICK_MS);

    world_say(&rig.world, "the end: %s, with the SOC counted at %.1f %% and truly %.1f %%",
              machine_state(&rig.controller.core.machine)->name,
              soc_percent(&rig.controller.core.soc), 100 * plant_cell_soc(&rig.world.plant, 1, 1));
    return status != SCENARIO_FAILED || scenario_explain_failure(scenario, problem);
}

static int run(const struct invocation *invocation, const char *command)
{
    bool serves = strcmp(command, "serve") == 0;
    bool has_file = invocation->scenario != NULL && !invocation->live.reads_stdin;
    struct scenario scenario = {.rig = serves ? NULL : &rig};
    struct settings settings;
    struct problem problem;

    if (!serves && strcmp(command, "simulate") != 0)
        return refuse("the commands are serve, simulate and estimate, which must come first");
    if (invocation->config == NULL)
        return refuse("name bmsd's configuration with --config");
    if (!serves && !has_file)
        return refuse("simulate needs a --scenario file");
    if (!config_load(invocation->config, &settings, stderr))
        return EX_CONFIG;

    bool succeeded = (!has_file || scenario_load(&scenario, invocation->scenario, &problem)) &&
                     (serves ? serve : simulate)(invocation, &settings, &scenario, &problem);

    if (!succeeded)
        fprintf(stderr, "bmsd-sim: %s\n", problem.text);
    scenario_free(&scenario);
    return succeeded ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int simulator_main(int count, char **arguments)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"scenario", required_argument, NULL, 's'},
        {"wire", no_argument, NULL, 'w'},
        {"frames", no_argument, NULL, 'f'},
        {"seed", required_argument, NULL, 'r'},
        {"serial", required_argument, NULL, 'e'},
        {"can", required_argument, NULL, 'n'},
        {"gpio-sim", required_argument, NULL, 'g'},
        {"version", no_argument, NULL, 'V'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    struct invocation invocation = {.seed = 1};

    for (int option = 0; (option = getopt_long(count, arguments, "h", options, NULL)) != -1;) {
        switch (option) {
        case 'c':
            invocation.config = optarg;
            break;
        case 's':
            invocation.scenario = optarg;
            invocation.live.reads_stdin = strcmp(optarg, "-") == 0;
            break;
        case 'f':
            invocation.frames = true;
            break;
        case 'w':
            invocation.live.traces_wire = true;
            break;
        case 'r':
            if (!text_to_number(optarg, &invocation.seed) ||
                clamp(invocation.seed, 0, UINT32_MAX) != invocation.seed)
                return refuse("--seed takes a number from 0 to 4294967295");
            break;
        case 'e':
            invocation.live.serial = optarg;
            break;
        case 'n':
            invocation.live.can = optarg;
            break;
        case 'g':
            invocation.live.gpio_sim = optarg;
            break;
        case 'V':
            puts("bmsd-sim " BMSD_VERSION);
            return EXIT_SUCCESS;
        case 'h':
            return help();
        default:
            return refuse(NULL);
        }
    }

    if (optind != count - 1)
        return refuse("give one command: serve, simulate or estimate");
    return run(&invocation, arguments[optind]);
}

int main(int count, char **arguments)
{
    if (count > 1 && strcmp(arguments[1], "estimate") == 0)
        return estimate_main(count - 1, arguments + 1);
    return simulator_main(count, arguments);
}

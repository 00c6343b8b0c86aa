/* The lines that the campaign has beyond a scenario's, and what the judge is told of each line. */
#include "run.h"

#include "bmsd/sim/actions.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_WORDS = 6
};

/* A cell is never moved closer to an end than this, since no leak would get it there unseen. */
#define LEAST_SOC 0.003

static void perform_action(struct run *run, const char *line)
{
    struct action action;
    struct problem problem;

    if (!action_parse(line, &action, &problem)) {
        fprintf(stderr, "%s\n", problem.text);
        abort();
    }
    if (action.form->perform != NULL)
        action.form->perform(&run->rig.world, &action);
    if (action.form->direct != NULL)
        action.form->direct(&run->rig);
    if (action.form->control != NULL)
        action.form->control(&run->rig, &action);
}

static double number_in(const char *word)
{
    return strtod(word, NULL);
}

static int index_in(const char *word)
{
    return (int)strtol(word, NULL, 10);
}

static void set_demand(struct run *run, char *const *words)
{
    run->forced_a = strcmp(words[1], "weather") == 0 ? NAN : number_in(words[1]);
}

static void shift(struct plant *plant, int address, int cell, const char *percent)
{
    double soc = plant_cell_soc(plant, address, cell);
    double shifted = soc + number_in(percent) / 100;

    if (shifted > LEAST_SOC && shifted < 1 - LEAST_SOC)
        plant_set_cell_soc(plant, address, cell, shifted);
}

static void shift_cell(struct run *run, char *const *words)
{
    shift(&run->rig.world.plant, index_in(words[1]), index_in(words[2]), words[4]);
}

static void shift_string(struct run *run, char *const *words)
{
    for (int cell = 1; cell <= run->installation.cells; cell++)
        shift(&run->rig.world.plant, index_in(words[1]), cell, words[3]);
}

static void scale_string(struct run *run, char *const *words)
{
    for (int cell = 1; cell <= run->installation.cells; cell++)
        plant_scale_resistance(&run->rig.world.plant, index_in(words[1]), cell,
                               number_in(words[3]));
}

static void set_offers(struct run *run, char *const *words)
{
    for (int index = 0; index < run->installation.units; index++) {
        struct sim_module *module = &run->rig.world.units.rack.modules[index];

        module->limit_a = words[2] != NULL ? round(number_in(words[2])) : module->rated_a;
    }
}

/* A refusal is no failure: bmsd may be dead just then, or may not accept the value. */
static bool ask(struct run *run, json_t *request)
{
    struct problem problem;
    json_t *answer = rig_ask(&run->rig, request, &problem);

    if (answer == NULL)
        world_say(&run->rig.world, "bmsctl: %s", problem.text);
    json_decref(answer);
    return answer != NULL;
}

/* The owner waits until bmsd is there to hear. */
static void await_bmsd(struct run *run)
{
    while (run->rig.is_dead || rig_is_changing(&run->rig))
        run_advance(run, FAR_AHEAD_MS);
}

static void acknowledge(struct run *run, char *const *words)
{
    await_bmsd(run);
    if (ask(run, json_pack("{s:s}", "command", "ack")))
        judge_note(&run->judge, HAPPENS_ACKNOWLEDGEMENT);
}

static void change_setting(struct run *run, char *const *words)
{
    await_bmsd(run);
    run->changed_settings++;
    ask(run, json_pack("{s:s, s:s, s:s, s:b}", "command", "set", "key", words[2], "value", words[3],
                       "force", true));
}

static void reset_setting(struct run *run, char *const *words)
{
    await_bmsd(run);
    run->changed_settings--;
    ask(run, json_pack("{s:s, s:s, s:b}", "command", "reset", "key", words[2], "force", true));
}

static void move_cable(struct run *run, char *const *words)
{
    run->driver.has_left_cable_in = strcmp(words[1], "leaves") == 0;
    driver_park(&run->driver, run_now_ms(run));
    judge_note(&run->judge, HAPPENS_COMMAND);
}

/* A vehicle has no inverter, so its motor and charger take that part. */
static void set_obedience(struct run *run, char *const *words)
{
    run->driver.ignores_limits = strcmp(words[1], "ignores") == 0;
    if (!has(&run->installation, IS_VEHICLE))
        perform_action(run, run->driver.ignores_limits ? "inverter ignores" : "inverter obeys");
}

/* Each is known by its first word, and by one other where that is not enough. */
static const struct {
    const char *first;
    int position;
    const char *other;
    void (*perform)(struct run *run, char *const *words);
} own_lines[] = {
    {"demand", 0, "demand", set_demand},     {"cell", 3, "shifts", shift_cell},
    {"string", 2, "shifts", shift_string},   {"string", 2, "resistance", scale_string},
    {"modules", 0, "modules", set_offers},   {"owner", 1, "acknowledges", acknowledge},
    {"owner", 1, "sets", change_setting},    {"owner", 1, "resets", reset_setting},
    {"driver", 0, "driver", move_cable},     {"inverter", 1, "ignores", set_obedience},
    {"inverter", 1, "obeys", set_obedience},
};

static bool perform_own(struct run *run, const char *line)
{
    char text[MAX_ACTION_LENGTH + 1];
    char *words[MOST_WORDS] = {0};
    char *rest = NULL;

    text_format(text, sizeof text, "%s", line);
    for (int index = 0; index < MOST_WORDS; index++)
        words[index] = strtok_r(index == 0 ? text : NULL, " ", &rest);

    for (size_t row = 0; row < LENGTH_OF(own_lines); row++) {
        const char *other = words[own_lines[row].position];

        if (other != NULL && strcmp(words[0], own_lines[row].first) == 0 &&
            strcmp(other, own_lines[row].other) == 0) {
            own_lines[row].perform(run, words);
            return true;
        }
    }
    return false;
}

/* A reload is not among these, since it should change nothing. */
static void tell_judge(struct run *run, const char *line)
{
    static const struct {
        const char *line;
        enum happening happening;
    } happenings[] = {
        {"bmsd crashes", HAPPENS_CRASH},
        {"gateway loses power", HAPPENS_POWER_CUT},
        {"bmsd restarts", HAPPENS_RESTART},
        {"remote off", HAPPENS_COMMAND},
        {"module restarts", HAPPENS_RELAY_MODULE_RESTART},
    };

    for (size_t row = 0; row < LENGTH_OF(happenings); row++) {
        if (strcmp(line, happenings[row].line) == 0)
            judge_note(&run->judge, happenings[row].happening);
    }
}

void perform(struct run *run, const char *format, ...)
{
    char line[MAX_ACTION_LENGTH + 1];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);

    world_say(&run->rig.world, "> %s", line);
    tell_judge(run, line);
    if (!perform_own(run, line))
        perform_action(run, line);
    run->looks_ms = run_now_ms(run);
}

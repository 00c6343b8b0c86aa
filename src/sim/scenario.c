#include "bmsd/sim/scenario.h"

#include "bmsd/core/base/timing.h"
#include "bmsd/io/files.h"
#include "bmsd/io/text_file.h"
#include "bmsd/sim/rig.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum {
    LONGEST_UNTIL_S = 24 * 3600
};

bool scenario_add(struct scenario *scenario, const char *line, struct problem *problem)
{
    char text[MAX_ACTION_LENGTH + 1];
    struct action action;

    line += strspn(line, " \t");

    size_t length = strcspn(line, "#\n");

    while (length > 0 && isspace((unsigned char)line[length - 1]))
        length--;
    if (length == 0)
        return true;
    if (length > MAX_ACTION_LENGTH)
        return problem_set(problem, "the line is too long: the limit is %d bytes",
                           MAX_ACTION_LENGTH);

    text_format(text, sizeof text, "%.*s", (int)length, line);
    if (!action_parse(text, &action, problem))
        return false;
    if (scenario->rig == NULL && (action.form->direct != NULL || action.form->control != NULL))
        return problem_set(problem,
                           "\"%s\" needs the built-in bmsd of `bmsd-sim simulate`; with serve, do "
                           "that to the real one",
                           text);

    struct action *actions = reallocarray(scenario->actions, scenario->count + 1, sizeof action);

    if (actions == NULL)
        return problem_from_errno(problem, "cannot hold the scenario");
    scenario->actions = actions;
    scenario->actions[scenario->count++] = action;
    return true;
}

bool scenario_load(struct scenario *scenario, const char *path, struct problem *problem)
{
    struct problem cause;
    char *text = text_file_read(path, &cause);
    bool is_good = true;

    if (text == NULL)
        return problem_set(problem, "%s: %s", path, cause.text);

    int number = 1;

    for (const char *line = text; is_good && *line != '\0'; line += strcspn(line, "\n") + 1) {
        is_good = scenario_add(scenario, line, &cause) ||
                  problem_set(problem, "%s:%d: %s", path, number, cause.text);
        number++;
    }
    free(text);
    return is_good;
}

static bool is_over(const struct scenario *scenario, const struct plant *plant, int64_t waited_ms)
{
    const struct action *action = &scenario->actions[scenario->next];
    unsigned closed = plant_closed_contactors(plant);

    switch (action->form->flow) {
    case FLOW_WAIT:
        return waited_ms >= seconds_to_ms(action->number);
    case FLOW_UNTIL_CONNECTED:
        return plant_is_connected(plant) && !(closed & BIT(CONTACTOR_PRECHARGE));
    case FLOW_UNTIL_OPEN:
        return closed == 0;
    case FLOW_UNTIL_DONE:
        return !rig_is_changing(scenario->rig);
    case FLOW_NONE:
    case FLOW_END:
        break;
    }
    return true;
}

static void begin(struct scenario *scenario, const struct action *action, struct world *world)
{
    scenario->is_waiting = true;
    scenario->waiting_since_ms = world->now_ms;

    if (action->form->flow == FLOW_NONE || action->form->flow == FLOW_UNTIL_DONE)
        world_say(world, "> %s", action->line);
    if (action->form->perform != NULL)
        action->form->perform(world, action);
    if (action->form->direct != NULL)
        action->form->direct(scenario->rig);
    if (action->form->control != NULL)
        action->form->control(scenario->rig, action);
}

enum scenario_status scenario_play(struct scenario *scenario, struct world *world)
{
    for (; scenario->next < scenario->count; scenario->next++) {
        const struct action *action = &scenario->actions[scenario->next];

        if (action->form->flow == FLOW_END)
            return SCENARIO_ENDED;
        if (!scenario->is_waiting)
            begin(scenario, action, world);

        int64_t waited_ms = world->now_ms - scenario->waiting_since_ms;

        if (!is_over(scenario, &world->plant, waited_ms)) {
            bool is_hopeless =
                action->form->flow != FLOW_WAIT && waited_ms > seconds_to_ms(LONGEST_UNTIL_S);

            return is_hopeless ? SCENARIO_FAILED : SCENARIO_WAITING;
        }
        scenario->is_waiting = false;
    }
    return SCENARIO_EXHAUSTED;
}

bool scenario_explain_failure(const struct scenario *scenario, struct problem *problem)
{
    return problem_set(problem, "\"%s\" did not come true within %d h",
                       scenario->actions[scenario->next].line, LONGEST_UNTIL_S / 3600);
}

void scenario_free(struct scenario *scenario)
{
    free(scenario->actions);
    *scenario = (struct scenario){0};
}

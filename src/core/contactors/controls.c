#include "bmsd/core/contactors/controls.h"

enum {
    /* The 48V takes a controller for gone after this long. A later clear is a press of its own. */
    CLEAR_REPEATS_MS = 5000,
    /* Just before a time-out, a longer gap between two steps means that bmsd has stalled. */
    STALL_MS = 200,
    /*
     * A goal lapses this long after the resistor's cooling time, so that no connection comes as a
     * surprise.
     */
    GOAL_WAITS_S = 60,
};

void controls_init(struct controls *controls, int64_t now_ms)
{
    *controls = (struct controls){
        .stepped_ms = now_ms,
        .commander.heard_ms = LONG_AGO_MS,
        .clear_ms = now_ms,
        .commanded_ms = now_ms,
        .charger.heard_ms = LONG_AGO_MS,
    };
}

/*
 * A clear bit counts only when it is newly set. One that is stuck, even from before a restart, must
 * not clear a latch.
 */
bool controls_hear(struct controls *controls, unsigned requests, int64_t now_ms)
{
    bool clears = (requests & REQUEST_CLEAR) != 0;
    bool was_held = now_ms - controls->clear_ms < CLEAR_REPEATS_MS;

    controls->requests = requests;
    controls->commander = (struct can_peer){.heard_ms = now_ms};
    controls->clear_ms = clears ? now_ms : LONG_AGO_MS;
    if (controls->goal != GOAL_DISCONNECT)
        controls->goal = GOAL_NONE;
    return clears && !was_held;
}

void controls_hear_controller(struct controls *controls, enum controller_state state,
                              int64_t now_ms)
{
    controls->controller = state;
    controls->charger = (struct can_peer){.heard_ms = now_ms};
}

static bool is_heard(const struct can_peer *peer, const struct settings *settings, int64_t now_ms)
{
    return now_ms - peer->heard_ms < seconds_to_ms(settings->prohelion.timeout_s);
}

bool controls_are_heard(const struct controls *controls, const struct settings *settings,
                        int64_t now_ms)
{
    return is_heard(&controls->commander, settings, now_ms);
}

/* After a stall or a reload, the frames that are waiting get a moment to be read. Only once. */
static void extend_after_stall(struct can_peer *peer, const struct settings *settings,
                               int64_t stepped_ms, int64_t now_ms)
{
    if (now_ms - stepped_ms < STALL_MS || peer->had_extension ||
        !is_heard(peer, settings, stepped_ms) || is_heard(peer, settings, now_ms + STALL_MS))
        return;

    peer->heard_ms = now_ms + STALL_MS - seconds_to_ms(settings->prohelion.timeout_s);
    peer->had_extension = true;
}

const char *controls_set_goal(struct controls *controls, const struct settings *settings,
                              enum goal goal, int64_t now_ms)
{
    bool is_commanded = controls_are_heard(controls, settings, now_ms);

    if (!machine_tables[settings->machine]->takes_commands)
        return "the machine \"rec\" takes no commands, and connects whenever it can";
    if (goal == GOAL_CHARGE && settings->prohelion.charge_method == CHARGE_METHOD_NONE)
        return "there is no charge port; `bmsctl connect` also allows charging";
    if (is_commanded && goal != GOAL_DISCONNECT && controls->goal != GOAL_DISCONNECT)
        return "a controller on CAN is in command";

    controls->goal = is_commanded && goal != GOAL_DISCONNECT ? GOAL_NONE : goal;
    controls->asked_ms = now_ms;
    controls->has_engaged = false;
    return NULL;
}

static int64_t goal_lasts_ms(const struct settings *settings)
{
    return seconds_to_ms(settings->precharge.cool_s + GOAL_WAITS_S);
}

/* As with a key, it takes a person to start again after a fault. */
static void follow_goal(struct controls *controls, const struct settings *settings,
                        const struct machine *machine, int64_t now_ms)
{
    unsigned proposed = machine_state(machine)->proposes;
    enum contactor first =
        controls->goal == GOAL_CHARGE ? CONTACTOR_CHARGE_NEGATIVE : CONTACTOR_NEGATIVE;

    if (controls->goal == GOAL_DISCONNECT || machine_tables[machine->id]->comes_back)
        return;

    bool is_overdue = now_ms - controls->asked_ms >= goal_lasts_ms(settings);

    if (!(proposed & BIT(first)) && (controls->has_engaged || is_overdue))
        controls->goal = GOAL_NONE;
    controls->has_engaged = (proposed & BIT(first)) != 0;
}

static bool expects_controller(const struct settings *settings)
{
    return fault_applies(FAULT_CONTROLS_SILENT, settings);
}

/* The steps come close together before a time-out, so that a long sleep is not taken for a stall.
 */
static void peer_deadlines(const struct can_peer *peer, const struct settings *settings,
                           struct wake *wake)
{
    int64_t silent_ms = peer->heard_ms + seconds_to_ms(settings->prohelion.timeout_s);
    int64_t nearly_silent_ms = silent_ms - STALL_MS - 1;

    wake_at(wake, nearly_silent_ms);
    wake_soon_if(wake, wake->now_ms >= nearly_silent_ms && wake->now_ms < silent_ms);
    wake_at(wake, silent_ms);
}

void controls_deadlines(const struct controls *controls, const struct settings *settings,
                        struct wake *wake)
{
    peer_deadlines(&controls->commander, settings, wake);
    peer_deadlines(&controls->charger, settings, wake);

    if (controls->goal != GOAL_NONE)
        wake_at(wake, controls->asked_ms + goal_lasts_ms(settings));
    else if (expects_controller(settings))
        wake_at(wake, controls->commanded_ms + seconds_to_ms(settings->prohelion.timeout_s));
}

void controls_step(struct controls *controls, const struct settings *settings,
                   const struct machine *machine, bool is_plugged_in, int64_t now_ms)
{
    const unsigned start = REQUEST_RUN | REQUEST_START;

    extend_after_stall(&controls->commander, settings, controls->stepped_ms, now_ms);
    extend_after_stall(&controls->charger, settings, controls->stepped_ms, now_ms);
    controls->stepped_ms = now_ms;
    controls->is_plugged_in = is_plugged_in;

    /* Before the goal can lapse, since it has been in force up to this step. */
    if (controls->goal != GOAL_NONE || !expects_controller(settings))
        controls->commanded_ms = now_ms;
    else if (controls->commander.heard_ms > controls->commanded_ms)
        controls->commanded_ms = controls->commander.heard_ms;

    follow_goal(controls, settings, machine, now_ms);
    if (machine_state(machine)->proposes == 0)
        controls->began_by_door =
            (controls->requests & REQUEST_FUEL_DOOR) && (controls->requests & start) != start;
}

static unsigned plain_commands(unsigned requests)
{
    static const unsigned pairs[][2] = {
        {REQUEST_IDLE, SIGNAL_COMMAND_IDLE},
        {REQUEST_CONNECT, SIGNAL_COMMAND_CONNECT},
        {REQUEST_ENABLE, SIGNAL_COMMAND_ENABLE},
        {REQUEST_CHARGE_INIT, SIGNAL_COMMAND_CHARGE_INIT},
        {REQUEST_CHARGE_ENABLE, SIGNAL_COMMAND_CHARGE_ENABLE},
        {REQUEST_PACK_ENABLE, SIGNAL_PACK_ENABLE},
    };
    unsigned signals = 0;

    for (size_t index = 0; index < LENGTH_OF(pairs); index++) {
        if (requests & pairs[index][0])
            signals |= pairs[index][1];
    }
    return signals;
}

/* A Gen2 that has no charge port is charged through the load's contactors. */
static bool asks_to_drive(const struct controls *controls, const struct settings *settings)
{
    if (controls->requests & (REQUEST_CONNECT | REQUEST_ENABLE))
        return settings->prohelion.charge_method != CHARGE_METHOD_NONE;
    return (controls->requests & REQUEST_RUN) && !controls->began_by_door;
}

bool controls_hold_vehicle(const struct controls *controls, const struct settings *settings,
                           int64_t now_ms)
{
    return controls->is_plugged_in && controls_are_heard(controls, settings, now_ms) &&
           asks_to_drive(controls, settings);
}

unsigned controls_commands(const struct controls *controls, const struct settings *settings,
                           int64_t now_ms)
{
    const struct machine_table *table = machine_tables[settings->machine];
    unsigned standalone = settings->prohelion.standalone ? SIGNAL_PACK_ENABLE : 0;

    /*
     * Silence does not count as a key that is off, or a key left at start would connect once the
     * frames return.
     */
    if (!controls_are_heard(controls, settings, now_ms))
        return expects_controller(settings) ? 0 : standalone | table->at_rest;
    if (controls_hold_vehicle(controls, settings, now_ms))
        return 0;
    if (table->command_signals != NULL)
        return table->command_signals(controls);
    return standalone | plain_commands(controls->requests);
}

unsigned controls_charge_controller(const struct controls *controls,
                                    const struct settings *settings, int64_t now_ms)
{
    static const unsigned signals[CONTROLLER_STATE_COUNT] = {
        [CONTROLLER_READY] = SIGNAL_CONTROLLER_READY,
        [CONTROLLER_CLOSE] = SIGNAL_CONTROLLER_CLOSE,
        [CONTROLLER_FINISHED] = SIGNAL_CONTROLLER_FINISHED,
        [CONTROLLER_ERROR] = SIGNAL_CONTROLLER_ERROR,
        [CONTROLLER_EMERGENCY] = SIGNAL_CONTROLLER_ERROR | SIGNAL_CONTROLLER_EMERGENCY,
    };

    return is_heard(&controls->charger, settings, now_ms) ? signals[controls->controller] : 0;
}

static const char *const goal_names[] = {
    [GOAL_NONE] = "none",
    [GOAL_CONNECT] = "connect",
    [GOAL_CHARGE] = "charge",
    [GOAL_DISCONNECT] = "disconnect",
};

const char *goal_name(enum goal goal)
{
    return goal != GOAL_NONE ? goal_names[goal] : NULL;
}

void controls_restore(struct controls *controls, const struct settings *settings, bool is_held_open)
{
    if (is_held_open && machine_tables[settings->machine]->takes_commands)
        controls->goal = GOAL_DISCONNECT;
}

/* In the order of their bits. */
static const char *const request_names[] = {
    "run",    "start",       "fuel_door",     "idle",        "connect",
    "enable", "charge_init", "charge_enable", "pack_enable", "clear",
};

static const char *const controller_names[CONTROLLER_STATE_COUNT] = {
    [CONTROLLER_IDLE] = "idle",           [CONTROLLER_READY] = "ready",
    [CONTROLLER_CLOSE] = "close",         [CONTROLLER_OPEN] = "open",
    [CONTROLLER_FINISHED] = "finished",   [CONTROLLER_ERROR] = "error",
    [CONTROLLER_EMERGENCY] = "emergency",
};

void controls_keep(const struct archive *archive, struct controls *controls)
{
    enum lifetime of_goal = controls->goal == GOAL_DISCONNECT ? ON_CARD : FOR_RUN;

    KEEP_ENUM(archive, of_goal, controls, goal, NAMES(goal_names));
    KEEP_SET(archive, FOR_RUN, controls, requests, NAMES(request_names));
    KEEP_ENUM(archive, FOR_RUN, controls, controller, NAMES(controller_names));
    KEEP(archive, FOR_RUN, controls, stepped_ms);
    KEEP_AS(archive, FOR_RUN, "heard_ms", controls->commander.heard_ms);
    KEEP_AS(archive, FOR_RUN, "had_extension", controls->commander.had_extension);
    KEEP(archive, FOR_RUN, controls, clear_ms);
    KEEP(archive, FOR_RUN, controls, began_by_door);
    DERIVE(archive, controls->is_plugged_in);
    KEEP(archive, FOR_RUN, controls, asked_ms);
    KEEP(archive, FOR_RUN, controls, has_engaged);
    KEEP_AS(archive, FOR_RUN, "led_ms", controls->commanded_ms);
    KEEP_AS(archive, FOR_RUN, "controller_heard_ms", controls->charger.heard_ms);
    KEEP_AS(archive, FOR_RUN, "controller_had_extension", controls->charger.had_extension);
}

/* The life of the simulated bmsd: its starts, stops, deaths and reloads, and its socket. */
#include "bmsd/ctl/commands.h"
#include "bmsd/host/api/commands.h"
#include "bmsd/host/snapshot/snapshot.h"
#include "bmsd/sim/actions.h"
#include "bmsd/sim/rig.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* RestartSec, and an eighth of WatchdogSec, in bmsd.service. */
    RESTART_PAUSE_MS = 3000,
    WATCHDOG_PERIOD_MS = 250,
    /* From the return of the power to bmsd's start. */
    BOOT_MS = 30000,
};

static int64_t local_s(int64_t wall_ms)
{
    return wall_ms / 1000;
}

/* The file has been checked, and so has the snapshot, so a failure is a bug in bmsd. */
static void require(bool has_started, const struct problem *problem)
{
    if (!has_started) {
        fprintf(stderr, "bmsd-sim: bmsd does not start: %s\n", problem->text);
        abort();
    }
}

static void begin_process(struct rig *rig)
{
    struct host_traits traits = {local_s, WATCHDOG_PERIOD_MS, ""};

    text_format(traits.boot_id, sizeof traits.boot_id, "boot-%" PRId64, rig->booted_ms);
    memset(&rig->controller, 0, sizeof rig->controller);
    controller_init(&rig->controller, &rig->file, traits, rig_now(rig));

    rig->host = (struct host){.controller = &rig->controller, .owner = rig, .settle = rig_settle};
    rig->is_dead = false;
    rig->starts_ms = rig->world.now_ms;
    rig->adc_ms = FAR_AHEAD_MS;
    rig->runtime.write_ends_ms = FAR_AHEAD_MS;
}

/* The effects wait for the first input after this, as the daemon's wait for its loop. */
static void open_devices(struct rig *rig)
{
    struct controller *controller = &rig->controller;
    const struct controller_input trips = {GOT_TRIPS_LOADED, .trips = &rig->card.events.recorder};

    rig->is_adapter_missing = rig->world.adapter_unplugged;
    for (enum device device = 0; device < DEVICE_COUNT; device++) {
        bool is_missing = device == DEVICE_UNITS && rig->is_adapter_missing;
        const struct controller_input input = {is_missing ? GOT_DEVICE_UNAVAILABLE
                                                          : GOT_DEVICE_OPENED,
                                               device, .text = "the RS-485 adapter is missing"};

        if (device_name(&controller->at_start, device) != NULL)
            controller_take(controller, &input, rig_now(rig));
    }
    controller_take(controller, &trips, rig_now(rig));
}

void rig_read_boot_file(const struct rig *rig, char text[BOOT_FILE_SIZE])
{
    char *end = stpcpy(text, rig->runtime.file.restraints);

    if (end != text)
        state_record_encode(&rig->runtime.file.state, end);
}

void rig_start_from(struct rig *rig, const char *boot_file)
{
    struct stored_state stored;
    struct problem problem;

    begin_process(rig);
    card_load_state(&rig->card, &stored);
    if (boot_file[0] != '\0')
        boot_record_offer(&stored, boot_file, strlen(boot_file), &rig->controller);
    card_load_events(&rig->card, stored.record.memory.housekeeping.clears_log,
                     &rig->controller.events);
    require(controller_start(&rig->controller, &stored, &problem), &problem);
    open_devices(rig);
}

void rig_start(struct rig *rig)
{
    if (!rig->is_dead)
        return;

    char boot_file[BOOT_FILE_SIZE];

    rig_read_boot_file(rig, boot_file);
    rig_start_from(rig, boot_file);
}

/* A relay module has to find out by itself. */
void rig_kill(struct rig *rig)
{
    rig->is_dead = true;
    rig->starts_ms = FAR_AHEAD_MS;
    rig->restarts_at_exit = false;
    rig->modbus.is_asking = false;
    card_abandon_writes(&rig->card);
    if (!world_has_module(&rig->world))
        world_set_outputs(&rig->world, 0);
}

void rig_crash(struct rig *rig)
{
    if (rig->is_dead)
        return;

    rig_kill(rig);
    rig->starts_ms = rig->world.now_ms + RESTART_PAUSE_MS;
}

void rig_lose_power(struct rig *rig)
{
    rig_kill(rig);
    rig->booted_ms = rig->world.now_ms;
    rig->runtime.file.restraints[0] = '\0';
    rig->starts_ms = rig->world.now_ms + BOOT_MS;
}

/* A signal or a client that comes during the exec waits for the successor. */
static bool reach(struct rig *rig)
{
    if (!rig->is_dead)
        rig_run(rig, rig->starts_ms);
    rig_take(rig, (struct controller_input){.kind = GOT_TIME});
    return !rig->is_dead;
}

static void send_signal(struct rig *rig, enum command_kind kind)
{
    if (reach(rig))
        controller_signal(&rig->controller, kind);
    rig_settle(rig);
}

void rig_stop(struct rig *rig)
{
    send_signal(rig, COMMAND_STOP);
    rig->restarts_at_exit = false;
    if (rig->is_dead)
        rig->starts_ms = FAR_AHEAD_MS;
}

void rig_restart(struct rig *rig)
{
    rig_stop(rig);
    rig->restarts_at_exit = !rig->is_dead;
    rig_start(rig);
}

void rig_reload(struct rig *rig)
{
    send_signal(rig, COMMAND_RELOAD);
}

bool rig_is_changing(const struct rig *rig)
{
    const struct controller *controller = &rig->controller;

    if (rig->is_dead || rig->world.now_ms < rig->starts_ms)
        return rig->starts_ms != FAR_AHEAD_MS;
    return controller->stop.is_requested || controller->reload.phase != RELOAD_IDLE;
}

/* Reloads */

/* As the successor gets it, which is by way of text. */
static json_t *pass_snapshot(struct rig *rig)
{
    json_t *taken = snapshot_take(&rig->controller);
    char *text = json_dumps(taken, JSON_COMPACT);
    json_t *passed = json_loads(text, 0, NULL);

    free(text);
    json_decref(taken);
    return passed;
}

bool rig_check_reload(struct rig *rig, struct problem *problem)
{
    *problem = (struct problem){""};

    FILE *messages = fmemopen(problem->text, sizeof problem->text - 1, "w");
    json_t *snapshot = pass_snapshot(rig);
    bool is_accepted = messages != NULL && snapshot_check(snapshot, &rig->file, messages);

    if (messages != NULL)
        fclose(messages);
    json_decref(snapshot);
    return is_accepted;
}

void rig_resume(struct rig *rig, json_t *snapshot)
{
    struct problem problem;

    begin_process(rig);
    require(snapshot_resume(&rig->controller, snapshot, &problem), &problem);
    json_decref(snapshot);
    open_devices(rig);
}

void rig_hand_over(struct rig *rig)
{
    rig_resume(rig, pass_snapshot(rig));
}

/* The socket */

json_t *rig_ask(struct rig *rig, json_t *request, struct problem *problem)
{
    json_t *result = NULL;

    if (reach(rig))
        result = commands_answer(&rig->host, request, PEER_OWNER, problem);
    else
        problem_set(problem, "no bmsd is listening");

    json_decref(request);
    errno = rig->is_dead ? ECONNREFUSED : 0;
    return result;
}

static json_t *ask_rig(const struct invocation *invocation, json_t *request,
                       struct problem *problem)
{
    return rig_ask(invocation->transport.simulator, request, problem);
}

static void let_time_pass(const struct invocation *invocation, int duration_ms)
{
    struct rig *rig = invocation->transport.simulator;

    rig_run(rig, rig->world.now_ms + duration_ms);
}

void rig_run_bmsctl(struct rig *rig, const char *line)
{
    char text[MAX_ACTION_LENGTH + 1];
    char *words[MAX_ACTION_LENGTH / 2 + 2] = {0};
    char *rest = NULL;
    int count = 0;

    text_format(text, sizeof text, "%s", line);
    for (char *word = strtok_r(text, " \t", &rest); word != NULL;
         word = strtok_r(NULL, " \t", &rest))
        words[count++] = word;

    /* Its complaints go to the standard error, and belong after the trace so far. */
    fflush(stdout);

    int status = run_arguments(count, words, (struct transport){ask_rig, let_time_pass, rig});

    if (status != EXIT_SUCCESS)
        world_say(&rig->world, "bmsctl exits with %d", status);
}

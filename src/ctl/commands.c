#include "bmsd/ctl/commands.h"

#include "bmsd/ctl/dbc.h"
#include "bmsd/ctl/doctor.h"
#include "bmsd/ctl/show.h"
#include "bmsd/io/json_text.h"

#include <math.h>
#include <stdio.h>

json_t *ask_bmsd(const struct invocation *invocation, json_t *request, struct problem *problem)
{
    return invocation->transport.ask(invocation, request, problem);
}

static json_t *fetch_plainly(const struct invocation *invocation, struct problem *problem)
{
    return ask_bmsd(invocation, json_pack("{s:s}", "command", invocation->command->name), problem);
}

static json_t *fetch_trip(const struct invocation *invocation, double trip, struct problem *problem)
{
    return ask_bmsd(invocation, json_pack("{s:s, s:f}", "command", "events", "trip", trip),
                    problem);
}

/* Joined here, since one reply with every recording would hold up bmsd's loop. */
static void add_recordings(const struct invocation *invocation, const json_t *events)
{
    struct problem no_longer_kept;

    for (size_t index = 0; index < json_array_size(events); index++) {
        json_t *event = json_array_get(events, index);
        double trip = field_number(event, "trip");
        json_t *recording = isnan(trip) ? NULL : fetch_trip(invocation, trip, &no_longer_kept);

        json_object_set_new(event, "readings", recording != NULL ? recording : json_null());
    }
}

static json_t *fetch_events(const struct invocation *invocation, struct problem *problem)
{
    double trip = 0;

    if (invocation->word_count > 0) {
        if (text_to_number(invocation->words[0], &trip))
            return fetch_trip(invocation, trip, problem);
        problem_set(problem, "'%s' is not the number of a trip", invocation->words[0]);
        return NULL;
    }

    json_t *result = fetch_plainly(invocation, problem);

    if (invocation->json && !invocation->watch)
        add_recordings(invocation, json_object_get(result, "events"));
    return result;
}

static json_t *fetch_settings(const struct invocation *invocation, struct problem *problem)
{
    json_t *request =
        json_pack("{s:s, s:b}", "command", invocation->command->name, "force", invocation->force);

    if (invocation->word_count > 0)
        json_put(request, "key", text_json(invocation->words[0]));
    if (invocation->word_count > 1)
        json_put(request, "value", text_json(invocation->words[1]));
    return ask_bmsd(invocation, request, problem);
}

static void show_forced(const json_t *result)
{
    puts("bmsd will precharge and connect for 10 s. `bmsctl status --watch` shows it.");
}

static bool latch_remains(const json_t *result)
{
    const json_t *faults = json_object_get(result, "faults");

    for (size_t index = 0; index < json_array_size(faults); index++) {
        if (field_is_true(json_array_get(faults, index), "latched"))
            return true;
    }
    return false;
}

static bool reload_failed(const json_t *result)
{
    return field_text(result, "error")[0] != '\0';
}

static void show_reload(const json_t *result)
{
    if (reload_failed(result))
        fprintf(stderr, "bmsd runs on as before. The reload failed:\n%s\n",
                field_text(result, "error"));
    else
        puts("bmsd has reloaded.");
}

static json_t *fetch_doctor(const struct invocation *invocation, struct problem *problem)
{
    return doctor_examine(invocation->config, invocation->socket, !invocation->json);
}

static bool doctor_failed(const json_t *result)
{
    return !field_is_true(result, "healthy");
}

static void show_doctor(const json_t *result)
{
    puts(doctor_failed(result) ? "\nMend what has failed, from the top down."
                               : "\nNothing has failed.");
}

const struct command commands[] = {
    {"status", .watching = WATCH_REDRAWS, .fetch = fetch_plainly, .show = show_status},
    {"cells", .watching = WATCH_REDRAWS, .fetch = fetch_plainly, .show = show_cells},
    {"events", "[TRIP]", 0, 1, WATCH_APPENDS, fetch_events, show_events,
     .show_csv = show_events_as_csv},
    {"get", "[KEY]", 0, 1, WATCH_REDRAWS, fetch_settings, .show = show_settings},
    {"set", "KEY VALUE", 2, 2, WATCH_REFUSED, fetch_settings, .show = show_settings},
    {"reset", "KEY", 1, 1, WATCH_REFUSED, fetch_settings, .show = show_settings},
    {"connect", .fetch = fetch_plainly, .show = show_command},
    {"disconnect", .fetch = fetch_plainly, .show = show_command},
    {"charge", .fetch = fetch_plainly, .show = show_command},
    {"force-connect", .fetch = fetch_plainly, .show = show_forced},
    {"ack", .fetch = fetch_plainly, .show = show_ack, .has_failed = latch_remains},
    {"reload", .fetch = fetch_reload, .show = show_reload, .has_failed = reload_failed},
    {"doctor", .fetch = fetch_doctor, .show = show_doctor, .has_failed = doctor_failed,
     .opens_devices = true},
    {"dbc", "PROTOCOL", 1, 1, WATCH_REFUSED, fetch_dbc, .show = show_dbc},
    {0},
};

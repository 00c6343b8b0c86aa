/* What bmsd has left for itself: the state, the boot file, the events, the trips and the snapshot.
 */
#include "bmsd/host/api/commands.h"
#include "bmsd/host/event_json.h"
#include "bmsd/host/snapshot/snapshot.h"
#include "bmsd/io/config/config.h"
#include "bmsd/proto/bytes.h"
#include "fuzz.h"

#include <inttypes.h>

/* Ends the text with the right checksum, in place of any that it has. */
static size_t seal(struct bytes input, char text[STATE_RECORD_SIZE])
{
    const size_t room = STATE_RECORD_SIZE - sizeof "crc32 01234567\n";
    const uint8_t *old = memmem(input.next, input.left, "crc32 ", strlen("crc32 "));
    size_t length = old != NULL ? (size_t)(old - input.next) : input.left;

    length = length < room ? length : room;
    memcpy(text, input.next, length);
    text_format(text + length, STATE_RECORD_SIZE - length, "crc32 %08" PRIx32 "\n",
                crc32_ieee(input.next, length));
    return length + strlen(text + length);
}

/* Starts from the record as bmsd does, and runs on the units' readings for a while. */
void fuzz_state(struct bytes input)
{
    static char text[STATE_RECORD_SIZE];
    static struct state_record record;
    struct problem problem = {""};

    if (!state_record_decode(text, seal(input, text), &record, &problem)) {
        REQUIRE(problem.text[0] != '\0');
        return;
    }

    subject_start(SUBJECT_STRINGS);
    rig_kill(&rig);
    memcpy(rig.card.state, text, sizeof text);
    rig_start(&rig);
    rig_run(&rig, rig.world.now_ms + 2500);

    for (enum fault_id id = 0; id < FAULT_COUNT; id++)
        REQUIRE(!record.memory.latched[id] || rig.controller.core.faults.states[id].active);

    require_sound_controller();
}

static void start_from_boot_file(enum subject subject, const char *text)
{
    subject_start(subject);
    rig_kill(&rig);
    rig_start_from(&rig, text);
    rig_run(&rig, rig.world.now_ms + 2500);
    require_sound_controller();
}

/* The bytes as they are, and then with both checksums right. Each subject takes only its own file.
 */
void fuzz_boot(struct bytes input)
{
    static char text[2 * STATE_RECORD_SIZE];
    const uint8_t *state = memmem(input.next, input.left, "bmsd-state", strlen("bmsd-state"));
    size_t first = state != NULL ? (size_t)(state - input.next) : input.left;

    text_format(text, sizeof text, "%.*s", (int)input.left, (const char *)input.next);
    start_from_boot_file(SUBJECT_PLAIN, text);

    size_t length = seal((struct bytes){input.next, first}, text);

    seal((struct bytes){input.next + first, input.left - first}, text + length);
    start_from_boot_file(strstr(text, "seplos") != NULL ? SUBJECT_SEPLOS : SUBJECT_STRINGS, text);
}

static void load_events(const char *name, struct bytes input)
{
    static struct daemon daemon;
    struct event_log *log = &daemon.controller.events;
    struct problem problem;

    /* Only its event store runs. */
    memset(&daemon, 0, sizeof daemon);
    daemon.is_settling = true;
    daemon.paths.state_directory = scratch_directory();

    scratch_write(name, input.next, input.left);
    event_store_load(daemon.paths.state_directory, log);
    REQUIRE(event_store_start(&daemon, &problem));
    virtual_worker_finish(&daemon.event_store.worker);

    /* The log goes on: with a repeat of what it holds, and with news. */
    if (log->length > 0) {
        struct logged_event first = log->list[0];

        event_log_note(log, LOG_NOTICE, first.fields.kind, first.fields.name, first.text);
    }
    event_log_note(log, LOG_NOTICE, "daemon", "start", "news");

    REQUIRE(log->length <= EVENTS_KEPT && strcmp(log->list[log->length - 1].text, "news") == 0);
    for (int index = 0; index < log->length - 1; index++)
        REQUIRE(log->list[index].sequence < log->last_sequence);
    require_printable(events_json(log));
    require_printable(recording_json(&log->recorder.trips[1]));

    int trip = recorder_keep_trip(&log->recorder, &rig.controller.core);

    REQUIRE(recorder_find(&log->recorder, trip) != NULL);
}

/* The same bytes as each of the event store's files. */
void fuzz_events(struct bytes input)
{
    subject_start(SUBJECT_PLAIN);
    load_events("events.json", input);
    load_events("events-recent.json", input);
    load_events("trip-1.json", input);
}

static bool is_accepted(json_t *snapshot, struct settings *settings)
{
    const char *configuration = snapshot_configuration(snapshot);
    char messages[MESSAGE_SIZE] = "";
    FILE *stream = fmemopen(messages, sizeof messages, "w");
    bool is_usable = configuration != NULL &&
                     config_parse("bmsd.conf", configuration, settings, stream) &&
                     snapshot_check(snapshot, settings, stream);

    fclose(stream);
    REQUIRE(is_usable || configuration == NULL || messages[0] != '\0');
    return is_usable;
}

/* Once the check has accepted a snapshot there is no way back, so taking over must work. */
static void take_over(json_t *snapshot, const struct settings *file)
{
    struct controller *controller = &rig.controller;
    struct problem problem;

    rig_init(&rig, file, 1, 0);

    struct host_traits host = controller->host;

    memset(controller, 0, sizeof *controller);
    controller_init(controller, file, host, rig_now(&rig));
    REQUIRE(snapshot_resume(controller, snapshot, &problem));

    rig.booted_ms = -(int64_t)clamp((double)controller->core.pack.anything_changed_ms, 0, 1e12);
    controller_set_time(controller, rig_now(&rig));
    require_sound_controller();
    require_printable(cells_json(&controller->core));
    require_printable(snapshot_take(controller));
}

void fuzz_snapshot(struct bytes input)
{
    static struct settings file;
    json_t *snapshot = json_loadb((const char *)input.next, input.left, 0, NULL);

    if (is_accepted(snapshot, &file))
        take_over(snapshot, &file);
    json_decref(snapshot);
}

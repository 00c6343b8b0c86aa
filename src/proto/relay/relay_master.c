#include "bmsd/proto/relay/relay_master.h"

#include "bmsd/core/base/timing.h"
#include "bmsd/proto/bytes.h"

#include <string.h>

enum {
    /* A step that comes this much early sends the heartbeat, which saves one of its own. */
    HEARTBEAT_SLACK_MS = 15,
    BOOT_TIMEOUT_MS = 1000,
    SDO_TIMEOUT_MS = 500,
    START_TIMEOUT_MS = 1500,
    REFUSAL_PAUSE_MS = 5000,
    /* The module starts watching only with the first heartbeat it hears, and one can be lost. */
    HEARTBEATS_BEFORE_READY = 2,
};

static void enter(struct relay_master *master, enum relay_phase phase, int64_t ends_ms)
{
    master->phase = phase;
    master->phase_ends_ms = ends_ms;
    master->request_due = phase != RELAY_READY && phase != RELAY_REFUSED;
    master->outputs_due = phase != RELAY_CONFIGURING;
}

static void start_again(struct relay_master *master, const char *why, int64_t now_ms)
{
    problem_set(&master->trouble, "node %d %s", master->node, why);
    enter(master, RELAY_RESETTING, now_ms + BOOT_TIMEOUT_MS);
}

void relay_master_init(struct relay_master *master, const struct settings *settings, int64_t now_ms)
{
    *master = (struct relay_master){
        .node = settings->outputs.node,
        .master_node = settings->outputs.master_node,
        .timeout_ms = seconds_to_ms(settings->outputs.heartbeat_timeout_s),
        .low_inputs = settings_low_inputs(settings),
        .inputs_wired = wired_set(settings->outputs.inputs, INPUT_COUNT),
    };
    memcpy(master->lines, settings->outputs.lines, sizeof master->lines);
    memcpy(master->inputs, settings->outputs.inputs, sizeof master->inputs);

    relay_master_plan_setup(master);
    start_again(master, "is being set up", now_ms);
}

bool relay_master_is_ready(const struct relay_master *master)
{
    return master->phase == RELAY_READY;
}

/* Setting up */

static void begin_step(struct relay_master *master, int step, int64_t now_ms)
{
    if (step < master->step_count) {
        master->step = step;
        master->reading_back = master->steps[step].action != SETUP_WRITE;
        enter(master, RELAY_CONFIGURING, now_ms + SDO_TIMEOUT_MS);
        return;
    }

    master->heartbeats_sent = 0;
    master->heartbeat_due_ms = now_ms;
    master->operational_ms = LONG_AGO_MS;
    master->inputs_ms = LONG_AGO_MS;
    enter(master, RELAY_STARTING, now_ms + START_TIMEOUT_MS);
}

static void refuse(struct relay_master *master, const struct sdo *reply, int64_t now_ms)
{
    problem_set(
        &master->trouble,
        "node %d cannot be made fail-safe: object 0x%04X:%d %s 0x%X; see the module's manual",
        master->node, reply->index, reply->sub_index,
        reply->kind == SDO_ABORT ? "is refused with code" : "holds", reply->value);
    enter(master, RELAY_REFUSED, now_ms + REFUSAL_PAUSE_MS);
}

static bool is_acceptable(const struct setup_step *step, const struct sdo *reply)
{
    if (reply->kind == SDO_ABORT)
        return !step->required;
    if (reply->kind == SDO_READ)
        return reply->size != 0 && ((reply->value ^ step->value) & step->mask) == 0;
    return true;
}

static void take_sdo_reply(struct relay_master *master, const struct sdo *reply, int64_t now_ms)
{
    const struct setup_step *step = &master->steps[master->step];
    enum sdo_kind expected = master->reading_back ? SDO_READ : SDO_WRITTEN;

    if (reply->index != step->index || reply->sub_index != step->sub_index ||
        (reply->kind != expected && reply->kind != SDO_ABORT))
        return;

    if (!is_acceptable(step, reply)) {
        refuse(master, reply, now_ms);
    } else if (!master->reading_back) {
        master->reading_back = true;
        enter(master, RELAY_CONFIGURING, now_ms + SDO_TIMEOUT_MS);
    } else {
        if (step->action == SETUP_LEARN_LENGTH && reply->kind == SDO_READ)
            master->output_bytes = (int)clamp(reply->value, master->output_bytes, CAN_DATA_SIZE);
        begin_step(master, master->step + 1, now_ms);
    }
}

/* Listening */

static bool take_heartbeat(struct relay_master *master, uint8_t state, int64_t now_ms)
{
    bool was_ready = relay_master_is_ready(master);

    if (state == NMT_BOOT_UP) {
        if (was_ready)
            problem_set(&master->trouble, "node %d has restarted", master->node);
        begin_step(master, 0, now_ms);
        return true;
    }

    if (state == NMT_OPERATIONAL)
        master->operational_ms = now_ms;
    else if (was_ready)
        start_again(master, "has left the operational state", now_ms);

    return master->phase == RELAY_STARTING || was_ready != relay_master_is_ready(master);
}

/* Returns whether a contact has changed. */
static bool take_inputs(struct relay_master *master, const struct can_message *message,
                        int64_t now_ms)
{
    unsigned before = master->inputs_active;
    unsigned closed = 0;

    for (int input = 0; input < INPUT_COUNT; input++) {
        int channel = master->inputs[input];

        if (channel == NOT_WIRED)
            continue;
        if (channel / 8 >= message->length)
            return false;

        bool is_high = (message->data[channel / 8] & BIT(channel % 8)) != 0;

        if (is_high != ((master->low_inputs & BIT(input)) != 0))
            closed |= BIT(input);
    }

    master->inputs_active = closed;
    master->inputs_ms = now_ms;
    return closed != before;
}

bool relay_master_receive(struct relay_master *master, const struct can_message *message,
                          int64_t now_ms)
{
    struct sdo reply;

    if (message->extended || message->length == 0)
        return false;

    switch (message->id - (uint32_t)master->node) {
    case CANOPEN_HEARTBEAT:
        return take_heartbeat(master, message->data[0], now_ms);

    case CANOPEN_INPUTS:
        return take_inputs(master, message, now_ms);

    case CANOPEN_SDO_REPLY:
        if (master->phase != RELAY_CONFIGURING || !sdo_decode(message, &reply))
            return false;
        take_sdo_reply(master, &reply, now_ms);
        return true;

    case CANOPEN_EMERGENCY:
        if (!relay_master_is_ready(master) || get_le(message->data, 2) != CANOPEN_HEARTBEAT_LOST)
            return false;
        start_again(master, "has missed bmsd's heartbeat", now_ms);
        return true;

    default:
        return false;
    }
}

/* Why a started module cannot be relied on, or NULL. */
static const char *lapse(const struct relay_master *master, int64_t now_ms)
{
    /* After a stall the outputs have dropped. Repeating them would close without a precharge. */
    if (now_ms - master->heartbeat_sent_ms >= master->timeout_ms)
        return "has gone without bmsd's heartbeat for too long";
    if (now_ms - master->operational_ms >= master->timeout_ms)
        return "does not report that it is operational";
    if (master->inputs_wired != 0 && now_ms - master->inputs_ms >= master->timeout_ms)
        return "does not report all the inputs that are wired";
    return NULL;
}

void relay_master_watch(struct relay_master *master, int64_t now_ms)
{
    bool is_overdue = now_ms >= master->phase_ends_ms;
    const char *why = lapse(master, now_ms);

    switch (master->phase) {
    case RELAY_RESETTING:
    case RELAY_CONFIGURING:
        if (is_overdue)
            start_again(master, "does not answer; check its power, node ID and bit rate", now_ms);
        break;
    case RELAY_STARTING:
        if (why == NULL && master->heartbeats_sent >= HEARTBEATS_BEFORE_READY)
            enter(master, RELAY_READY, FAR_AHEAD_MS);
        else if (why != NULL && is_overdue)
            start_again(master, why, now_ms);
        break;
    case RELAY_READY:
        if (why != NULL)
            start_again(master, why, now_ms);
        break;
    case RELAY_REFUSED:
        if (is_overdue)
            enter(master, RELAY_RESETTING, now_ms + BOOT_TIMEOUT_MS);
        break;
    }
}

int64_t relay_master_wake_ms(const struct relay_master *master, int64_t now_ms)
{
    const int64_t deadlines_ms[] = {
        master->phase_ends_ms,
        master->heartbeat_due_ms,
        master->operational_ms + master->timeout_ms,
        master->inputs_ms + master->timeout_ms,
    };
    int64_t wake_ms = FAR_AHEAD_MS;

    for (size_t index = 0; index < LENGTH_OF(deadlines_ms); index++) {
        if (deadlines_ms[index] > now_ms)
            wake_ms = earlier(wake_ms, deadlines_ms[index]);
    }
    return wake_ms;
}

/* Sending */

static struct can_message heartbeat(struct relay_master *master, int64_t now_ms)
{
    master->heartbeat_due_ms += RELAY_PERIOD_MS;
    if (master->heartbeat_due_ms <= now_ms)
        master->heartbeat_due_ms = now_ms + RELAY_PERIOD_MS;
    master->heartbeat_sent_ms = now_ms;
    if (master->heartbeats_sent < HEARTBEATS_BEFORE_READY)
        master->heartbeats_sent++;

    /* Nothing acknowledges a PDO, so the outputs are repeated with each heartbeat. */
    master->outputs_due = true;

    return (struct can_message){
        .id = CANOPEN_HEARTBEAT + (uint32_t)master->master_node,
        .length = 1,
        .data = {NMT_OPERATIONAL},
    };
}

static struct can_message outputs(struct relay_master *master, unsigned commanded)
{
    struct can_message message = {
        .id = CANOPEN_OUTPUTS + (uint32_t)master->node,
        .length = (uint8_t)master->output_bytes,
    };

    for (int output = 0; output < OUTPUT_COUNT; output++) {
        int channel = master->lines[output];

        if (channel != NOT_WIRED && (commanded & BIT(output)))
            message.data[channel / 8] |= (uint8_t)BIT(channel % 8);
    }

    master->outputs_due = false;
    master->outputs_sent = commanded;
    return message;
}

static struct can_message request(struct relay_master *master)
{
    const struct setup_step *step = &master->steps[master->step];
    struct sdo sdo = {.kind = SDO_READ, .index = step->index, .sub_index = step->sub_index};

    master->request_due = false;

    if (master->phase != RELAY_CONFIGURING) {
        uint8_t command = master->phase == RELAY_STARTING ? NMT_START : NMT_RESET_COMMUNICATION;

        return (struct can_message){
            .id = CANOPEN_NMT, .length = 2, .data = {command, (uint8_t)master->node}};
    }

    if (!master->reading_back) {
        sdo.kind = SDO_WRITE;
        sdo.size = step->size;
        sdo.value = step->value;
    }
    return sdo_encode(CANOPEN_SDO_REQUEST + (uint32_t)master->node, &sdo);
}

bool relay_master_next(struct relay_master *master, unsigned commanded, int64_t now_ms,
                       struct can_message *message)
{
    bool is_started = master->phase == RELAY_STARTING || master->phase == RELAY_READY;

    commanded &= relay_master_is_ready(master) ? wired_set(master->lines, OUTPUT_COUNT) : 0;

    /* Zeros go before a reset, which ends the module's watch, and again right after the start. */
    bool outputs_due = master->outputs_due || commanded != master->outputs_sent;
    bool start_is_due = master->phase == RELAY_STARTING && master->request_due;

    if (outputs_due && !start_is_due)
        *message = outputs(master, commanded);
    else if (is_started && now_ms >= master->heartbeat_due_ms - HEARTBEAT_SLACK_MS)
        *message = heartbeat(master, now_ms);
    else if (master->request_due)
        *message = request(master);
    else
        return false;
    return true;
}

/* Each contact has the name of its contactor. */
static void keep_inputs(const struct archive *archive, struct relay_master *master)
{
    static const char *const switch_names[] = {"button", "remote_off", "supply_good",
                                               "isolation_fault"};
    unsigned contacts = master->inputs_active & ALL_CONTACTORS;
    unsigned switches = master->inputs_active >> INPUT_BUTTON;

    /* Format 1 has three contacts and then the switches in one number, and the others apart. */
    if (archive_loads(archive, FOR_RUN)) {
        KEEP_AS(archive, FOR_RUN, "inputs_active", switches);
        KEEP_AS(archive, FOR_RUN, "further_contacts", contacts);
        contacts |= switches & BOTH_PATHS;
        switches >>= 3U;
    }
    keep_set(GROUP(archive, "contacts"), FOR_RUN, &contacts, CONTACTOR_NAMES);
    keep_set(GROUP(archive, "switches"), FOR_RUN, &switches, NAMES(switch_names));
    CLAIM(archive, FOR_RUN, master->inputs_active);
    master->inputs_active = contacts | switches << INPUT_BUTTON;
}

static void derive_setup(const struct archive *archive, const struct relay_master *master)
{
    DERIVE(archive, master->node);
    DERIVE(archive, master->master_node);
    DERIVE(archive, master->timeout_ms);
    DERIVE(archive, master->lines);
    DERIVE(archive, master->inputs);
    DERIVE(archive, master->low_inputs);
    DERIVE(archive, master->inputs_wired);
    DERIVE(archive, master->step_count);
    DERIVE(archive, master->steps);
    DERIVE(archive, master->phase_ends_ms);
    DERIVE(archive, master->step);
    DERIVE(archive, master->reading_back);
    DERIVE(archive, master->request_due);
    DERIVE(archive, master->heartbeats_sent);
    DERIVE(archive, master->trouble);
}

void relay_master_keep(const struct archive *archive, struct relay_master *master)
{
    bool is_ready = relay_master_is_ready(master);

    derive_setup(archive, master);
    KEEP_AS(archive, FOR_RUN, "is_ready", is_ready);
    CLAIM(archive, FOR_RUN, master->phase);
    if (!is_ready)
        return;

    if (archive_loads(archive, FOR_RUN))
        enter(master, RELAY_READY, FAR_AHEAD_MS);
    KEEP_WITHIN(archive, FOR_RUN, master, output_bytes, master->output_bytes, CAN_DATA_SIZE);
    KEEP_SET(archive, FOR_RUN, master, outputs_sent, NAMES(output_names));
    KEEP(archive, FOR_RUN, master, outputs_due);
    KEEP(archive, FOR_RUN, master, heartbeat_sent_ms);
    KEEP(archive, FOR_RUN, master, heartbeat_due_ms);
    KEEP(archive, FOR_RUN, master, operational_ms);
    KEEP(archive, FOR_RUN, master, inputs_ms);
    keep_inputs(archive, master);
}

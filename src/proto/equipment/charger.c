#include "bmsd/proto/equipment/charger.h"

#include "bmsd/core/settings/settings_equipment.h"
#include "bmsd/proto/can/frame_table.h"
#include "bmsd/proto/equipment/inverter.h"

/* A Brusa that runs from its auxiliary supply reports less than this. */
#define LOWEST_MAINS_V 50.0

enum {
    /* A latched error is cleared by a pulse, and the errors are reported once a second. */
    CLEARING_PERIOD_MS = 2000,
    CLEARING_PULSE_MS = 500,
};

/* The payloads of these two are not public, so the owner's frames follow REC's own. */
static bool leave_out_if_doubled(const struct settings *settings, struct frame_layout *frame)
{
    return frame->custom != NULL || !inverter_speaks(settings, "rec") ||
           !charger_is_on_inverters_bus(settings);
}

static const struct can_protocol zivan_protocol = {
    .name = "zivan",
    .rec_number = 10,
    .slot_ms = 100,
    FRAMES(rec_frames),
    .takes_custom_frames = true,
    .adapt = leave_out_if_doubled,
};

static const struct can_protocol piktronik_protocol = {
    .name = "piktronik",
    .rec_number = 12,
    .slot_ms = 100,
    FRAMES(rec_frames),
    .takes_custom_frames = true,
    .adapt = leave_out_if_doubled,
};

static const struct can_protocol custom_charger_protocol = {
    .name = "custom",
    .rec_number = NO_REC_NUMBER,
    .slot_ms = 100,
    .takes_custom_frames = true,
};

const struct can_protocol *const charger_protocols[CHARGER_ID_COUNT] = {
    [CHARGER_ELCON] = &elcon_protocol,           [CHARGER_BRUSA_NLG5] = &brusa_protocol,
    [CHARGER_ZIVAN] = &zivan_protocol,           [CHARGER_PIKTRONIK] = &piktronik_protocol,
    [CHARGER_CUSTOM] = &custom_charger_protocol,
};

/* What they report */

static void forget(struct charger_status *status)
{
    *status = (struct charger_status){.heard_ms = LONG_AGO_MS};
    for (int news = 0; news < NEWS_NUMBERS; news++)
        status->numbers[news] = NAN;
}

void chargers_init(struct chargers *chargers)
{
    chargers->pilot = (struct control_pilot){.duty_percent = NAN, .read_ms = LONG_AGO_MS};
    for (int index = 0; index < MAX_CHARGERS; index++)
        forget(&chargers->list[index]);
}

static int silent_after_ms(const struct settings *settings)
{
    const struct can_protocol *protocol = charger_protocols[settings->charger.protocol];

    return protocol != NULL ? protocol->silent_after_ms : 0;
}

bool charger_is_heard(const struct chargers *chargers, const struct settings *settings, int index,
                      int64_t now_ms)
{
    return now_ms - chargers->list[index].heard_ms < silent_after_ms(settings);
}

static void take_flags(struct charger_status *status, const struct settings *settings,
                       const struct frame_layout *frame, const uint8_t data[CAN_DATA_SIZE])
{
    struct can_field field;

    status->flags = 0;
    status->has_error = false;
    status->has_link_error = false;

    for (size_t index = 0; frame_field(frame, settings, index, &field); index++) {
        if (field.argument < NEWS_NUMBERS || field_read(&field, data) == 0)
            continue;
        status->flags |= UINT64_C(1) << index;
        status->has_error = status->has_error || field.argument == NEWS_ERROR;
        status->has_link_error = status->has_link_error || field.argument == NEWS_LINK_ERROR;
    }
}

void chargers_receive(struct chargers *chargers, const struct settings *settings,
                      const struct frame_layout *frame, const struct can_message *message,
                      int64_t now_ms)
{
    struct charger_status *status = &chargers->list[frame->charger];
    bool has_flags = false;
    struct can_field field;

    if (message->extended != frame->extended || message->length < frame->length)
        return;
    if (!charger_is_heard(chargers, settings, frame->charger, now_ms))
        forget(status);

    status->heard_ms = now_ms;
    for (size_t index = 0; frame_field(frame, settings, index, &field); index++) {
        if (field.argument >= NEWS_NUMBERS)
            has_flags = true;
        else if (field.argument != NEWS_UNUSED)
            status->numbers[field.argument] = field_read(&field, message->data);
    }
    if (has_flags)
        take_flags(status, settings, frame, message->data);
}

size_t charger_flag_names(const struct charger_status *status, const struct settings *settings,
                          bool of_errors, const char *names[MAX_CHARGER_FLAGS])
{
    struct speaker speaker = speaker_of(settings, LISTENER_CHARGER);
    struct frame_layout frame;
    struct can_field field;
    size_t count = 0;

    for (size_t row = 0; row < speaker_frame_count(&speaker); row++) {
        if (!speaker_frame(&speaker, row, &frame) || frame.kind != FRAME_RECEIVED ||
            frame.charger != 0)
            continue;

        for (size_t index = 0; frame_field(&frame, settings, index, &field); index++) {
            if (field.argument >= NEWS_NUMBERS && (status->flags >> index & 1U) &&
                (field.argument != NEWS_WARNING) == of_errors)
                names[count++] = field.name;
        }
    }
    return count;
}

/* What they are told */

struct census {
    int heard;
    int able;
    bool has_link_error_alone;
};

static struct census take_census(const struct chargers *chargers, const struct settings *settings,
                                 int64_t now_ms)
{
    struct census census = {0};

    for (int index = 0; index < MAX_CHARGERS; index++) {
        const struct charger_status *status = &chargers->list[index];

        if (!charger_is_heard(chargers, settings, index, now_ms))
            continue;
        census.heard++;
        if (!status->has_error && !status->has_link_error &&
            !is_below(status->numbers[NEWS_MAINS_V], LOWEST_MAINS_V))
            census.able++;
        if (status->has_link_error && !status->has_error)
            census.has_link_error_alone = true;
    }
    return census;
}

bool chargers_are_absent(const struct chargers *chargers, const struct settings *settings,
                         int64_t now_ms)
{
    return silent_after_ms(settings) > 0 && take_census(chargers, settings, now_ms).heard == 0;
}

static void lower(struct charger_order *order, double each_a, enum charger_reason reason)
{
    if (is_below(each_a, order->each_a)) {
        order->each_a = each_a;
        order->reason = reason;
    }
}

/* At the full charge voltage, so that it holds throughout a charge and does not waver. */
static double output_for_mains_a(const struct settings *settings, double mains_a)
{
    const struct charger_settings *charger = &settings->charger;
    double power_w = mains_a * charger->phases * charger->mains_v * charger->efficiency;

    if (charger_protocols[charger->protocol]->limits_mains && allows_current(mains_a))
        return INFINITY;
    return power_w / (settings_series_cells(settings) * settings->cell.charge_v);
}

/* Gen2's port has either these chargers or a charging station, which then has the limit alone. */
static bool is_on_port(const struct settings *settings)
{
    return settings->prohelion.charge_method == CHARGE_METHOD_EXTERNAL;
}

struct charger_order chargers_order(const struct chargers *chargers,
                                    const struct battery_report *report, int64_t now_ms)
{
    const struct settings *settings = report->settings;
    double pilot_a = control_pilot_current_a(control_pilot_duty_percent(&chargers->pilot, now_ms));
    bool obeys_pilot = settings_have_pilot(settings) && pilot_a < settings->charger.mains_a;
    struct charger_order order = {.mains_a = obeys_pilot ? pilot_a : settings->charger.mains_a};

    if (settings->charger.protocol == CHARGER_NONE)
        return order;

    /* Every address is told the same, so a charger that nobody counted takes its share too. */
    struct census census = take_census(chargers, settings, now_ms);
    double count = fmax(settings->charger.count, census.heard);

    order.each_a = report->charge_a / count;
    order.reason = CHARGER_BATTERY_LIMIT;
    lower(&order, charger_rating_a(settings), CHARGER_RATING);
    lower(&order, output_for_mains_a(settings, order.mains_a) / count,
          obeys_pilot ? CHARGER_PILOT : CHARGER_MAINS_SETTING);

    /* One that reports nothing may be unplugged, and the sun must still get in. */
    if (silent_after_ms(settings) == 0 && inverter_charges(settings))
        lower(&order, report->charge_a / 2 / count, CHARGER_BATTERY_LIMIT);

    bool has_port = (report->outputs & PORT_PATH) != 0;

    /* An inverter is offered a current while error 2 holds the battery open; a charger is not. */
    if (report->connection != CONNECTION_CLOSED || has_port != is_on_port(settings)) {
        order.each_a = 0;
        order.reason = CHARGER_DISCONNECTED;
    }

    if (silent_after_ms(settings) == 0 || census.able > 0)
        order.reserved_a = order.each_a * count;
    order.clears_errors =
        census.has_link_error_alone && now_ms % CLEARING_PERIOD_MS < CLEARING_PULSE_MS;
    return order;
}

static const struct {
    const char *name;
    const char *words;
} reasons[] = {
    [CHARGER_DISCONNECTED] = {"disconnected", "the contactors are open, or about to open"},
    [CHARGER_BATTERY_LIMIT] = {"battery_limit", "the battery's charge limit"},
    [CHARGER_RATING] = {"charger_rating", "the charger's rating"},
    [CHARGER_MAINS_SETTING] = {"mains", "the cap on the mains current"},
    [CHARGER_PILOT] = {"pilot", "what the charging station grants"},
};

const char *charger_reason_name(enum charger_reason reason)
{
    return reasons[reason].name;
}

const char *charger_reason_words(enum charger_reason reason)
{
    return reasons[reason].words;
}

static void keep_status(const struct archive *archive, struct charger_status *status)
{
    KEEP(archive, FOR_RUN, status, heard_ms);
    KEEP(archive, FOR_RUN, status, flags);
    KEEP(archive, FOR_RUN, status, has_error);
    KEEP(archive, FOR_RUN, status, has_link_error);
    KEEP_AS(archive, FOR_RUN, "voltage_v", status->numbers[NEWS_OUTPUT_V]);
    KEEP_AS(archive, FOR_RUN, "current_a", status->numbers[NEWS_OUTPUT_A]);
    KEEP_AS(archive, FOR_RUN, "mains_v", status->numbers[NEWS_MAINS_V]);
    KEEP_AS(archive, FOR_RUN, "mains_a", status->numbers[NEWS_MAINS_A]);
    KEEP_AS(archive, FOR_RUN, "temperature_c", status->numbers[NEWS_TEMPERATURE_C]);
    DERIVE(archive, status->numbers[NEWS_UNUSED]);
}

void chargers_keep(const struct archive *archive, struct chargers *chargers)
{
    KEEP_AS(archive, FOR_RUN, "pilot_duty_percent", chargers->pilot.duty_percent);
    KEEP_AS(archive, FOR_RUN, "pilot_read_ms", chargers->pilot.read_ms);
    for (int index = 0; index < MAX_CHARGERS; index++)
        keep_status(ITEM(archive, index + 1), &chargers->list[index]);
}

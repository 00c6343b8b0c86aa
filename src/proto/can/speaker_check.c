#include "bmsd/proto/can/speaker_check.h"

enum {
    /* Half of what may go between the slots, so that each keeps its period. */
    MOST_CUSTOM_FRAMES_PER_S = 100
};

void speaker_claim_ids(const struct speaker *speaker, const char *what, const char *key,
                       struct can_claims *claims)
{
    struct frame_layout frame;

    for (size_t index = 0; index < speaker_frame_count(speaker); index++) {
        if (speaker_frame(speaker, index, &frame))
            can_claim(claims,
                      (struct can_claim){frame.id, frame.id, frame.extended, false, what, key});
    }
}

static const char *protocol_key(const struct speaker *speaker)
{
    return speaker->listener == LISTENER_INVERTER ? "inverter.protocol" : "charger.protocol";
}

static const char *frames_key(const struct speaker *speaker)
{
    return speaker->listener == LISTENER_INVERTER ? "inverter.frames" : "charger.frames";
}

/* Whether the battery fits */

/* The values that a datum takes with this battery. */
struct need {
    enum datum datum;
    double lowest;
    double highest;
    const char *what;
    bool is_vital; /* equipment is steered by it, so it must not saturate */
};

/* Returns false if it has found something to say. */
static bool check_range(const struct speaker *speaker, const struct frame_layout *frame,
                        const struct can_field *field, const struct need *need,
                        struct findings *findings)
{
    struct field_range range = field_range(field);
    bool is_too_high = is_above(need->highest, range.highest);
    const char *key = frame->custom != NULL ? frames_key(speaker) : protocol_key(speaker);
    char text[MESSAGE_SIZE];

    if (!is_too_high && !is_below(need->lowest, range.lowest))
        return true;

    text_format(
        text, sizeof text,
        "this battery's %s reaches %.1f %s, but \"%s\" can report at %s %g %s in frame %03X",
        need->what, is_too_high ? need->highest : need->lowest, field_unit(field),
        speaker->protocol->name, is_too_high ? "most" : "least",
        is_too_high ? range.highest : range.lowest, field_unit(field), frame->id);

    if (!need->is_vital)
        findings_warning(findings, key, "%s, and will send no further than that", text);
    else if (frame->custom != NULL)
        findings_error(findings, key, NULL, "%s; check that field's bits, signed, scale and offset",
                       text);
    else
        findings_error(findings, key, NULL,
                       "%s; check units.count and units.cells, or use another protocol", text);
    return false;
}

/* Returns false if it has found something to say. */
static bool check_step(const struct speaker *speaker, const struct can_field *field,
                       const struct need *need, struct findings *findings)
{
    if (field->datum != DATUM_CHARGE_V || fabs(field_step(field)) <= need->lowest)
        return true;

    findings_error(findings, frames_key(speaker), NULL,
                   "with a scale of %g, charge_v could go out as 0 V; the scale is the volts in "
                   "one step, such as 0.1",
                   field_step(field));
    return false;
}

static void check_need(const struct speaker *speaker, const struct need *need,
                       struct findings *findings)
{
    struct frame_layout frame;
    struct can_field field;

    for (size_t row = 0; row < speaker_frame_count(speaker); row++) {
        bool exists = speaker_frame(speaker, row, &frame);

        for (size_t index = 0; exists && frame_field(&frame, speaker->settings, index, &field);
             index++) {
            if (field.datum == need->datum &&
                (!check_range(speaker, &frame, &field, need, findings) ||
                 !check_step(speaker, &field, need, findings)))
                return;
        }
    }
}

static int most_cells_in_a_unit(const struct settings *settings)
{
    int most = 0;

    for (int address = 1; address <= settings->units.count; address++)
        most = (int)fmax(most, per_unit_value(&settings->units.cells, address));
    return most;
}

/* A current limit may saturate, since that only lowers it. But it must be able to say zero. */
static void check_fit(const struct speaker *speaker, struct findings *findings)
{
    const struct settings *settings = speaker->settings;
    int strings = settings_strings(settings);
    double empty_v = settings_series_cells(settings) * settings->cell.empty_v;
    double full_v = settings_series_cells(settings) * settings->cell.max_v;
    double capacity_ah = settings_capacity_ah(settings);
    double hottest_c = settings->cell.max_temperature_c;
    const double frost_c = -10;
    const struct need needs[] = {
        {DATUM_VOLTAGE, empty_v, full_v, "voltage", true},
        {DATUM_CHARGE_V, empty_v, full_v, "voltage", true},
        {DATUM_DISCHARGE_V, empty_v, empty_v, "discharge voltage", true},
        {DATUM_CHARGE_A, 0, 0, "charge limit", true},
        {DATUM_DISCHARGE_A, 0, 0, "discharge limit", true},
        {DATUM_CURRENT, -settings_rated_a(settings, DIRECTION_DISCHARGE, strings),
         settings_rated_a(settings, DIRECTION_CHARGE, strings), "current", true},
        {DATUM_SOC, 1, 100, "SOC", true},
        {DATUM_CAPACITY_AH, 0, capacity_ah, "capacity", false},
        {DATUM_REMAINING_WH, 0, capacity_ah * (empty_v + full_v) / 2, "energy", false},
        {DATUM_HIGHEST_UNIT_V, 0, most_cells_in_a_unit(settings) * settings->cell.charge_v,
         "unit voltage", false},
        {DATUM_HIGHEST_CELL_V, settings->cell.min_v, settings->cell.max_v, "cell voltage", false},
        {DATUM_LOWEST_CELL_V, settings->cell.min_v, settings->cell.max_v, "cell voltage", false},
        {DATUM_MEAN_TEMPERATURE, frost_c, hottest_c, "temperature", false},
        {DATUM_LOWEST_TEMPERATURE, frost_c, hottest_c, "temperature", false},
        {DATUM_HIGHEST_TEMPERATURE, frost_c, hottest_c, "temperature", false},
    };
    int errors_before = findings->errors;

    for (size_t index = 0; index < LENGTH_OF(needs) && findings->errors == errors_before; index++)
        check_need(speaker, &needs[index], findings);
}

/* The owner's frames */

static void check_ids_differ(const struct speaker *speaker, struct findings *findings)
{
    struct can_claims ids = {0};

    speaker_claim_ids(speaker, "", NULL, &ids);
    for (int index = 0; index < ids.count * ids.count; index++) {
        const struct can_claim *first = &ids.list[index / ids.count];
        const struct can_claim *second = &ids.list[index % ids.count];

        if (first < second && first->first_id == second->first_id &&
            first->extended == second->extended) {
            findings_error(findings, frames_key(speaker), NULL,
                           "two frames to the %s have the ID 0x%03X; give each its own",
                           listener_name(speaker->listener), first->first_id);
            return;
        }
    }
}

static void check_custom_frames(const struct speaker *speaker, struct findings *findings)
{
    const struct custom_frames *frames = speaker_custom_frames(speaker);
    const char *key = frames_key(speaker);
    double per_s = 0;

    for (int index = 0; index < frames->count; index++)
        per_s += 1000.0 / frames->frames[index].period_ms;

    if (frames->count == 0)
        findings_error(findings, key, protocol_key(speaker),
                       "%s is missing; \"%s\" sends the frames that you describe there, as "
                       "docs/custom-frames.md explains",
                       key, speaker->protocol->name);
    else if (is_above(per_s, MOST_CUSTOM_FRAMES_PER_S))
        findings_error(
            findings, key, NULL,
            "%s makes %.0f frames a second, and bmsd sends at most %d; lengthen a period", key,
            per_s, MOST_CUSTOM_FRAMES_PER_S);
    else
        check_ids_differ(speaker, findings);
}

void speaker_check(const struct speaker *speaker, struct findings *findings)
{
    const struct can_protocol *protocol = speaker->protocol;
    int errors_before = findings->errors;

    if (protocol->check != NULL)
        protocol->check(speaker->settings, findings);

    if (protocol->takes_custom_frames)
        check_custom_frames(speaker, findings);
    else if (speaker_custom_frames(speaker)->count > 0)
        findings_warning(findings, frames_key(speaker), "%s is not sent with \"%s\"",
                         frames_key(speaker), protocol->name);

    if (findings->errors == errors_before)
        check_fit(speaker, findings);
}

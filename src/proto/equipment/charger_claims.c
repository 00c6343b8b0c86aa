/* What the group `charger` asks of its bus, and of the other settings. */
#include "bmsd/core/settings/settings_equipment.h"
#include "bmsd/proto/can/speaker_check.h"
#include "bmsd/proto/equipment/charger.h"

#include <string.h>

/* All that REC's manual tells of them. */
static const char *const unpublished_ids[CHARGER_ID_COUNT] = {
    [CHARGER_ZIVAN] = "0x6C1 and 0x6A1",
    [CHARGER_PIKTRONIK] = "0x181",
};

bool charger_is_used(const struct settings *settings)
{
    return settings->charger.protocol != CHARGER_NONE;
}

void charger_claim_ids(const struct settings *settings, struct can_claims *claims)
{
    struct speaker speaker = speaker_of(settings, LISTENER_CHARGER);

    speaker_claim_ids(&speaker, "the charger", NULL, claims);
}

static bool has_datum(const struct custom_frames *frames, enum datum datum)
{
    for (int index = 0; index < frames->field_count; index++) {
        if (frames->fields[index].datum == datum)
            return true;
    }
    return false;
}

static void check_can_stop(const struct custom_frames *frames, struct findings *findings)
{
    if (frames->count == 0 || has_datum(frames, DATUM_CHARGE_A))
        return;

    if (has_datum(frames, DATUM_CHARGE_ALLOWED) || has_datum(frames, DATUM_CHARGE_FORBIDDEN))
        findings_warning(findings, "charger.frames",
                         "charger.frames has no charge_a, so bmsd can stop the charger but cannot "
                         "lower its current");
    else
        findings_error(findings, "charger.frames", NULL,
                       "nothing in charger.frames can stop the charger; add a field with "
                       "charge_a, charge_allowed or charge_forbidden");
}

static void check_rating(const struct settings *settings, struct findings *findings)
{
    double chargers_a = settings->charger.count * charger_rating_a(settings);
    double inverters_a = settings_ratings(settings, DIRECTION_CHARGE, 1).inverters_a;

    if (inverter_charges(settings) && !setting_is_given(settings, setting_find("charger.max_a")))
        findings_error(findings, "charger.max_a", NULL,
                       "charger.max_a is missing; add the charger's rating, so that the inverter "
                       "can have the rest of the charge limit");
    else if (is_above(chargers_a, inverters_a))
        findings_warning(findings, "charger.max_a",
                         "the chargers can give %g A, but inverter.count x inverter.max_charge_a "
                         "holds all charging to %g A",
                         chargers_a, inverters_a);
}

static void check_pilot_line(const struct settings *settings, struct findings *findings)
{
    if (!settings_have_pilot(settings) ||
        strcmp(settings->charger.pilot_chip, settings->outputs.chip) != 0)
        return;

    for (size_t row = 0; row < settings_count; row++) {
        const struct setting *setting = &settings_table[row];

        if (setting->wire != WIRE_NONE &&
            setting_number(settings, setting) == settings->charger.pilot_line)
            findings_error(findings, "charger.pilot_line", setting->key,
                           "charger.pilot_line and %s both use %d; give each a line of its own",
                           setting->key, settings->charger.pilot_line);
    }
}

/* Only a warning, since CHRG can select a charger at run time. */
static void check_protocol_is_given(const struct settings *settings, struct findings *findings)
{
    if (setting_is_given(settings, setting_find("charger.protocol")))
        return;

    for (size_t row = 0; row < settings_count; row++) {
        const char *key = settings_table[row].key;

        if (text_after(key, "charger.") != NULL && settings->origins[row] == ORIGIN_FILE) {
            findings_warning(findings, key, "%s is set, but charger.protocol is not; add it", key);
            return;
        }
    }
}

void charger_check_settings(const struct settings *settings, struct findings *findings)
{
    struct speaker speaker = speaker_of(settings, LISTENER_CHARGER);
    const char *ids = unpublished_ids[settings->charger.protocol];

    check_protocol_is_given(settings, findings);
    check_pilot_line(settings, findings);
    if (speaker.protocol == NULL)
        return;

    if (settings->prohelion.charge_method == CHARGE_METHOD_EXTERNAL &&
        settings_precharge_method(settings, true) == PRECHARGE_MEASURED)
        findings_error(findings, "charger.protocol", NULL,
                       "this charger starts only once the charge port is closed, so it would never "
                       "match the battery; remove sensor.charger_input or sensor.charger_path");

    if (ids != NULL && settings->charger.frames.count == 0) {
        findings_error(findings, "charger.frames", "charger.protocol",
                       "charger.frames is missing; what \"%s\" takes in %s is not public, and a "
                       "guess could command a wrong voltage. Describe it from the maker's "
                       "document, as docs/custom-frames.md explains",
                       speaker.protocol->name, ids);
        return;
    }

    speaker_check(&speaker, findings);
    if (speaker.protocol->takes_custom_frames)
        check_can_stop(&settings->charger.frames, findings);
    check_rating(settings, findings);
}

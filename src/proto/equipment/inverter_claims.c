/* What the group `inverter` asks of its bus, and of the other settings. */
#include "bmsd/core/settings/settings_equipment.h"
#include "bmsd/proto/can/speaker_check.h"
#include "bmsd/proto/equipment/inverter.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

bool inverter_is_used(const struct settings *settings)
{
    return inverter_protocol_find(settings->inverter.protocol) != NULL;
}

void inverter_claim_ids(const struct settings *settings, struct can_claims *claims)
{
    struct speaker speaker = speaker_of(settings, LISTENER_INVERTER);

    speaker_claim_ids(&speaker, "the inverter",
                      speaker.protocol->takes_custom_frames ? "inverter.frames" : NULL, claims);
}

/* How many characters the fields of that name hold together; 0 where there are none. */
static size_t room_for(const struct speaker *speaker, const char *name)
{
    struct frame_layout frame;
    struct can_field field;
    size_t room = 0;

    for (size_t row = 0; row < speaker_frame_count(speaker); row++) {
        bool exists = speaker_frame(speaker, row, &frame);

        for (size_t index = 0; exists && frame_field(&frame, speaker->settings, index, &field);
             index++) {
            if (field.spell != NULL && strcmp(field.name, name) == 0)
                room = field.argument + (size_t)place_size(field.place);
        }
    }
    return room;
}

static void check_label(const struct speaker *speaker, const char *key, const char *label,
                        struct findings *findings)
{
    size_t room = room_for(speaker, key_leaf(key));
    const char *rest = label;

    while (*rest != '\0' && isascii((unsigned char)*rest))
        rest++;

    if (*rest != '\0')
        findings_error(findings, key, NULL, "%s goes out as ASCII; use no other characters", key);
    else if (room > 0 && strlen(label) > room)
        findings_error(findings, key, NULL, "%s is too long for \"%s\"; use at most %zu characters",
                       key, speaker->protocol->name, room);
}

static bool has_variant(const struct can_protocol *protocol, const char *key)
{
    char word[KEY_SIZE];

    text_format(word, sizeof word, " %s ", key_leaf(key));
    return strstr(protocol->variants, word) != NULL;
}

static bool is_a_variant(const char *key)
{
    const struct can_protocol *const *known = inverter_protocols;

    while (*known != NULL && !has_variant(*known, key))
        known++;
    return *known != NULL && text_after(key, "inverter.") != NULL;
}

/* Only a warning, since CHRG can choose another protocol while the file stays as it is. */
static void check_variants(const struct speaker *speaker, struct findings *findings)
{
    for (size_t row = 0; row < settings_count; row++) {
        const char *key = settings_table[row].key;

        if (setting_is_given(speaker->settings, &settings_table[row]) && is_a_variant(key) &&
            !has_variant(speaker->protocol, key))
            findings_warning(findings, key, "%s has no effect with \"%s\"", key,
                             speaker->protocol->name);
    }
}

static const char *charger_named(const char *name)
{
    for (const struct choice *choice = charger_names; choice->name != NULL; choice++) {
        if (strcasecmp(name, choice->name) == 0 ||
            (choice->also_spelt != NULL && strcasecmp(name, choice->also_spelt) == 0))
            return choice->name;
    }
    return NULL;
}

static void refuse_protocol(const char *name, struct findings *findings)
{
    char names[MESSAGE_SIZE] = "";

    if (charger_named(name) != NULL) {
        findings_error(findings, "inverter.protocol", NULL,
                       "\"%s\" is a charger; use \"none\" or \"rec\" here, and add charger = { "
                       "protocol = \"%s\"; };",
                       name, charger_named(name));
        return;
    }

    for (const struct can_protocol *const *known = inverter_protocols; *known != NULL; known++)
        text_append(names, sizeof names, "\"%s\", ", (*known)->name);

    findings_error(findings, "inverter.protocol", NULL,
                   "inverter.protocol is \"%s\", which this version does not have; use %s\"none\"",
                   name, names);
}

void inverter_check_settings(const struct settings *settings, struct findings *findings)
{
    struct speaker speaker = speaker_of(settings, LISTENER_INVERTER);

    if (speaker.protocol == NULL) {
        if (!inverter_speaks(settings, "none"))
            refuse_protocol(settings->inverter.protocol, findings);
        return;
    }

    check_label(&speaker, "inverter.name", settings->inverter.name, findings);
    check_label(&speaker, "inverter.serial", settings->inverter.serial, findings);
    speaker_check(&speaker, findings);
    check_variants(&speaker, findings);
}

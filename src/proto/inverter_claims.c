/* What the group `inverter` asks of its bus, and of the other settings. */
#include "bmsd/proto/can_users.h"
#include "bmsd/proto/inverter.h"

#include <ctype.h>
#include <strings.h>

bool inverter_is_used(const struct settings *settings)
{
    return inverter_protocol_find(settings->inverter.protocol) != NULL;
}

void inverter_claim_ids(const struct settings *settings, struct can_claims *claims)
{
    const struct inverter_protocol *protocol = inverter_protocol_find(settings->inverter.protocol);

    for (size_t frame = 0; frame < protocol->frame_count; frame++)
        can_claim_id(claims, protocol->frames[frame].id, "the inverter", NULL);
}

static void check_label(const char *key, const char *label, struct findings *findings)
{
    while (*label != '\0' && isascii((unsigned char)*label))
        label++;
    if (*label != '\0')
        findings_error(findings, key, NULL, "%s goes out as ASCII; use no other characters", key);
}

static void refuse_protocol(const char *name, struct findings *findings)
{
    char names[MESSAGE_SIZE] = "";

    for (const struct inverter_protocol *const *known = inverter_protocols; *known != NULL; known++)
        text_append(names, sizeof names, "\"%s\", ", (*known)->name);

    findings_error(findings, "inverter.protocol", NULL,
                   "inverter.protocol is \"%s\", which this version does not have; use %s\"none\"",
                   name, names);
}

void inverter_check_settings(const struct settings *settings, struct findings *findings)
{
    const struct inverter_protocol *protocol = inverter_protocol_find(settings->inverter.protocol);

    if (protocol == NULL) {
        if (strcasecmp(settings->inverter.protocol, "none") != 0)
            refuse_protocol(settings->inverter.protocol, findings);
        return;
    }

    check_label("inverter.name", settings->inverter.name, findings);
    check_label("inverter.serial", settings->inverter.serial, findings);
    protocol->check(settings, findings);
}

#include "bmsd/proto/equipment/inverter.h"

#include <string.h>
#include <strings.h>

const struct can_protocol *const inverter_protocols[] = {
    &victron_protocol, &sma_protocol,          &pylontech_protocol,
    &deye_protocol,    &sofar_protocol,        &solis_protocol,
    &solax_protocol,   &studer_protocol,       &tbb_protocol,
    &growatt_protocol, &pylontech_hv_protocol, &solis_hv_protocol,
    &rec_protocol,     &custom_protocol,       NULL,
};

const struct can_protocol *inverter_protocol_find(const char *name)
{
    const struct can_protocol *const *protocol = inverter_protocols;

    while (*protocol != NULL && strcasecmp((*protocol)->name, name) != 0)
        protocol++;
    return *protocol;
}

bool inverter_name_frame(const struct settings *settings, struct can_message *message)
{
    struct speaker speaker = speaker_of(settings, LISTENER_INVERTER);
    struct frame_layout frame;

    for (size_t index = 0; index < speaker_frame_count(&speaker); index++) {
        if (speaker_frame(&speaker, index, &frame) && strcmp(frame.name, "name") == 0) {
            *message = frame_encode(&frame, &(struct battery_report){.settings = settings});
            return true;
        }
    }
    return false;
}

#include "bmsd/proto/inverter.h"

#include <strings.h>

enum {
    KEEP_ALIVE_ID = 0x305
};

const struct inverter_protocol *const inverter_protocols[] = {
    &victron_protocol,
    &sma_protocol,
    &pylontech_protocol,
    NULL,
};

const struct inverter_protocol *inverter_protocol_find(const char *name)
{
    const struct inverter_protocol *const *protocol = inverter_protocols;

    while (*protocol != NULL && strcasecmp((*protocol)->name, name) != 0)
        protocol++;
    return *protocol;
}

struct can_message inverter_encode(const struct inverter_protocol *protocol, size_t frame,
                                   const struct battery_report *report)
{
    const struct inverter_frame *layout = &protocol->frames[frame];
    struct can_message message = {.id = layout->id, .length = layout->length};

    layout->encode(report, message.data);
    if (protocol->can_pad && report->pad_frames)
        message.length = CAN_DATA_SIZE;
    return message;
}

/* A Schneider XW Pro sends it with a 29-bit ID. */
bool inverter_is_keep_alive(const struct can_message *message)
{
    return message->id == KEEP_ALIVE_ID;
}

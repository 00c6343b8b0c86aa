#include "bmsd/proto/units/rec/rec_frame.h"

#include "bmsd/proto/bytes.h"

#include <string.h>

enum {
    START_BYTE = 0x55,
    END_BYTE = 0xAA,
    HEADER_SIZE = 4,
};

struct rec_frame rec_text_frame(int destination, int sender, const char *text)
{
    struct rec_frame frame = {
        .destination = (uint8_t)destination,
        .sender = (uint8_t)sender,
        .length = (uint8_t)strnlen(text, REC_MAX_PAYLOAD),
    };

    memcpy(frame.payload, text, frame.length);
    return frame;
}

bool rec_frame_is_text(const struct rec_frame *frame, const char *text)
{
    return frame->length == strlen(text) && memcmp(frame->payload, text, frame->length) == 0;
}

/* The CRC covers all but the start byte, and goes high byte first. */
static uint16_t crc_of(const uint8_t *frame_bytes)
{
    return crc16_arc(frame_bytes + 1, HEADER_SIZE - 1U + frame_bytes[3]);
}

size_t rec_frame_encode(const struct rec_frame *frame, uint8_t bytes[REC_MAX_FRAME])
{
    uint8_t *trailer = bytes + HEADER_SIZE + frame->length;

    bytes[0] = START_BYTE;
    bytes[1] = frame->destination;
    bytes[2] = frame->sender;
    bytes[3] = frame->length;
    memcpy(bytes + HEADER_SIZE, frame->payload, frame->length);

    uint16_t crc = crc_of(bytes);

    trailer[0] = (uint8_t)(crc >> 8U);
    trailer[1] = (uint8_t)crc;
    trailer[2] = END_BYTE;
    return (size_t)frame->length + REC_OVERHEAD;
}

static bool is_frame(const uint8_t *bytes, size_t length)
{
    return bytes[0] == START_BYTE && bytes[3] == length - REC_OVERHEAD &&
           crc_of(bytes) == 256 * bytes[length - 3] + bytes[length - 2];
}

static void remember(struct rec_receiver *receiver, uint8_t byte)
{
    if (receiver->length == sizeof receiver->recent) {
        memcpy(receiver->recent, receiver->recent + REC_MAX_FRAME, REC_MAX_FRAME);
        receiver->length = REC_MAX_FRAME;
    }
    receiver->recent[receiver->length++] = byte;
}

bool rec_receive(struct rec_receiver *receiver, uint8_t byte, struct rec_frame *frame)
{
    remember(receiver, byte);
    if (byte != END_BYTE)
        return false;

    size_t longest = receiver->length < REC_MAX_FRAME ? receiver->length : REC_MAX_FRAME;

    for (size_t length = longest; length >= REC_OVERHEAD; length--) {
        const uint8_t *bytes = receiver->recent + receiver->length - length;

        if (is_frame(bytes, length)) {
            frame->destination = bytes[1];
            frame->sender = bytes[2];
            frame->length = bytes[3];
            memcpy(frame->payload, bytes + HEADER_SIZE, frame->length);
            return true;
        }
    }
    return false;
}

void rec_receiver_keep(const struct archive *archive, struct rec_receiver *receiver)
{
    if (!archive_holds(archive, receiver->length > 0))
        return;

    KEEP(archive, FOR_RUN, receiver, length);
    KEEP_BYTES(archive, receiver, recent);
    if (receiver->length > sizeof receiver->recent)
        receiver->length = 0;
}

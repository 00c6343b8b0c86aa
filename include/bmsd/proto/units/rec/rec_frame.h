/*
 * REC's RS-485 frame:  55  destination  sender  N  payload[N]  CRC-high  CRC-low  AA
 *
 * There is no byte stuffing, so 55 and AA also occur inside a frame.
 */
#pragma once

#include "bmsd/core/base/basics.h"
#include "bmsd/core/base/keep.h"

enum {
    REC_MAX_PAYLOAD = 255,
    REC_OVERHEAD = 7,
    REC_MAX_FRAME = REC_MAX_PAYLOAD + REC_OVERHEAD,
    REC_CLIENT_ADDRESS = 0,
};

struct rec_frame {
    uint8_t destination;
    uint8_t sender;
    uint8_t length;
    uint8_t payload[REC_MAX_PAYLOAD];
};

/* A frame whose payload is `text`, without its NUL. */
struct rec_frame rec_text_frame(int destination, int sender, const char *text);

bool rec_frame_is_text(const struct rec_frame *frame, const char *text);

/* Returns the number of bytes, which is `frame->length + REC_OVERHEAD`. */
size_t rec_frame_encode(const struct rec_frame *frame, uint8_t bytes[REC_MAX_FRAME]);

/*
 * Finds frames in a stream. It asks of each byte whether a valid frame ends there, so noise that
 * looks like the start of a long frame cannot swallow the real one behind it. All zeros is empty.
 */
struct rec_receiver {
    size_t length;
    uint8_t recent[2 * REC_MAX_FRAME];
};

/* Returns true, and fills in `frame`, if this byte completes one. */
bool rec_receive(struct rec_receiver *receiver, uint8_t byte, struct rec_frame *frame);

void rec_receiver_keep(const struct archive *archive, struct rec_receiver *receiver);

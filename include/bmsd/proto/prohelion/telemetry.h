/* The telemetry of Prohelion's Gen1 and Gen2: which frames there are, and which is due. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/proto/can/battery_report.h"
#include "bmsd/proto/can/can.h"
#include "bmsd/proto/prohelion/boards.h"

enum {
    /* Between two frames, so that a burst never fills a queue. */
    TELEMETRY_GAP_MS = 4,
    MAX_PACK_FRAMES = 20,
};

/* What a frame is made from. The board is set only for a board's frames. */
struct telemetry_source {
    const struct core *core;
    struct battery_report report;
    struct board board;
    int board_index;
    int frame_index;
};

/* `data` starts as zeros. Every frame has 8 bytes. */
typedef void telemetry_encoder(const struct telemetry_source *source, uint8_t *data);

struct pack_frame {
    uint32_t offset; /* from the base ID */
    int period_ms;
    telemetry_encoder *encode;
    bool follows_state; /* it also goes out when the state or a contactor changes */
    bool (*applies)(const struct settings *settings); /* NULL: always */
};

struct dialect {
    const struct pack_frame *frames; /* the most urgent first */
    size_t frame_count;

    /* Each board has a run of IDs, once a second. */
    int cells_per_board;
    uint32_t first_board_offset;
    uint32_t board_stride;
    telemetry_encoder *const *board_frames;
    int board_frame_count;
};

extern const struct dialect gen1_dialect;
extern const struct dialect gen2_dialect;

/* Gen1's also serves the machine "rec". NULL for the 48V, whose telemetry is not public. */
const struct dialect *dialect_of(const struct settings *settings);

int dialect_boards_sent(const struct dialect *dialect, const struct settings *settings);

/* All zeros has everything due. */
struct telemetry {
    int64_t due_ms[MAX_PACK_FRAMES];
    int64_t board_due_ms;
    int next_board_frame;
    int shown_state;
    unsigned shown_contactors;
};

/* Gives the most urgent frame that is due. There is none before the first full reading. */
bool telemetry_next(struct telemetry *telemetry, const struct core *core, int64_t now_ms,
                    struct can_message *message) MUST_CHECK;

/* When the next frame is due. The sender leaves TELEMETRY_GAP_MS between any two. */
int64_t telemetry_due_ms(const struct telemetry *telemetry, const struct core *core);

/* Little-endian, rounded, and saturating rather than wrapping. */
void put_unsigned(uint8_t *bytes, size_t size, double value);
void put_signed(uint8_t *bytes, size_t size, double value);

void telemetry_keep(const struct archive *archive, struct telemetry *telemetry,
                    const struct core *core);

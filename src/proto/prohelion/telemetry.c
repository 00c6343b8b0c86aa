#include "bmsd/proto/prohelion/telemetry.h"

#include "bmsd/proto/bytes.h"

enum {
    BOARD_PERIOD_MS = 1000
};

void put_unsigned(uint8_t *bytes, size_t size, double value)
{
    put_le(bytes, size, llround(clamp(value, 0, ldexp(1, 8 * (int)size) - 1)));
}

void put_signed(uint8_t *bytes, size_t size, double value)
{
    double half = ldexp(1, 8 * (int)size - 1);

    put_le(bytes, size, llround(clamp(value, -half, half - 1)));
}

const struct dialect *dialect_of(const struct settings *settings)
{
    if (settings->machine == MACHINE_48V)
        return NULL;
    return settings->machine == MACHINE_GEN2 ? &gen2_dialect : &gen1_dialect;
}

int dialect_boards_sent(const struct dialect *dialect, const struct settings *settings)
{
    return settings->prohelion.cell_frames ? boards_count(settings, dialect->cells_per_board) : 0;
}

/* On a grid, so that the rate holds; but what was missed is not made up for. */
static void move_on(int64_t *due_ms, int64_t period_ms, int64_t slack_ms, int64_t now_ms)
{
    *due_ms = (now_ms - *due_ms < slack_ms ? *due_ms : now_ms) + period_ms;
}

static bool shows_state(const struct telemetry *telemetry, const struct core *core)
{
    return telemetry->shown_state == core->machine.state &&
           telemetry->shown_contactors == core->interlock.commanded;
}

static void follow_state(struct telemetry *telemetry, const struct dialect *dialect,
                         const struct core *core, int64_t now_ms)
{
    if (shows_state(telemetry, core))
        return;

    telemetry->shown_state = core->machine.state;
    telemetry->shown_contactors = core->interlock.commanded;
    for (size_t index = 0; index < dialect->frame_count; index++) {
        if (dialect->frames[index].follows_state)
            telemetry->due_ms[index] = now_ms;
    }
}

static bool next_pack_frame(struct telemetry *telemetry, const struct dialect *dialect,
                            const struct telemetry_source *source, int64_t now_ms,
                            struct can_message *message)
{
    for (size_t index = 0; index < dialect->frame_count; index++) {
        const struct pack_frame *frame = &dialect->frames[index];

        if (now_ms < telemetry->due_ms[index])
            continue;

        move_on(&telemetry->due_ms[index], frame->period_ms, frame->period_ms / 2, now_ms);
        if (frame->applies == NULL || frame->applies(&source->core->settings)) {
            message->id += frame->offset;
            frame->encode(source, message->data);
            return true;
        }
    }
    return false;
}

/* Spreads that many frames evenly over the period. */
static int gap_after_ms(int frame, int count)
{
    return BOARD_PERIOD_MS * (frame + 1) / count - BOARD_PERIOD_MS * frame / count;
}

/* The boards of a silent unit fall silent too. */
static bool next_board_frame(struct telemetry *telemetry, const struct dialect *dialect,
                             struct telemetry_source *source, int64_t now_ms,
                             struct can_message *message)
{
    const struct core *core = source->core;
    int count = dialect_boards_sent(dialect, &core->settings) * dialect->board_frame_count;

    if (now_ms < telemetry->board_due_ms)
        return false;
    if (count == 0) {
        telemetry->board_due_ms = FAR_AHEAD_MS;
        return false;
    }

    source->board_index = telemetry->next_board_frame / dialect->board_frame_count;
    source->frame_index = telemetry->next_board_frame % dialect->board_frame_count;
    source->board = board_at(&core->settings, dialect->cells_per_board, source->board_index);

    move_on(&telemetry->board_due_ms, gap_after_ms(telemetry->next_board_frame, count),
            BOARD_PERIOD_MS / 10, now_ms);
    telemetry->next_board_frame = (telemetry->next_board_frame + 1) % count;
    if (!pack_is_fresh(&core->pack, &core->settings, source->board.address, QUANTITY_CELLS, now_ms))
        return false;

    message->id += dialect->first_board_offset +
                   (uint32_t)source->board_index * dialect->board_stride +
                   (uint32_t)source->frame_index;
    dialect->board_frames[source->frame_index](source, message->data);
    return true;
}

bool telemetry_next(struct telemetry *telemetry, const struct core *core, int64_t now_ms,
                    struct can_message *message)
{
    const struct dialect *dialect = dialect_of(&core->settings);
    struct telemetry_source source = {.core = core};

    if (dialect == NULL || !battery_report_of(core, &source.report))
        return false;

    *message = (struct can_message){.id = (uint32_t)core->settings.prohelion.base_id,
                                    .length = CAN_DATA_SIZE};
    follow_state(telemetry, dialect, core, now_ms);
    return next_pack_frame(telemetry, dialect, &source, now_ms, message) ||
           next_board_frame(telemetry, dialect, &source, now_ms, message);
}

int64_t telemetry_due_ms(const struct telemetry *telemetry, const struct core *core)
{
    const struct dialect *dialect = dialect_of(&core->settings);
    int64_t due_ms = telemetry->board_due_ms;

    if (dialect == NULL || !core->pack.summary.complete)
        return FAR_AHEAD_MS;
    if (!shows_state(telemetry, core))
        return core->now_ms;

    for (size_t index = 0; index < dialect->frame_count; index++)
        due_ms = earlier(due_ms, telemetry->due_ms[index]);
    return due_ms;
}

void telemetry_keep(const struct archive *archive, struct telemetry *telemetry,
                    const struct core *core)
{
    const struct dialect *dialect = dialect_of(&core->settings);
    int board_frames = dialect == NULL ? 0
                                       : dialect_boards_sent(dialect, &core->settings) *
                                             dialect->board_frame_count;

    for (int index = 0; index < MAX_PACK_FRAMES; index++)
        keep_int64(ITEM(archive, index), FOR_RUN, &telemetry->due_ms[index]);
    KEEP(archive, FOR_RUN, telemetry, board_due_ms);
    KEEP_WITHIN(archive, FOR_RUN, telemetry, next_board_frame, 0, (int)fmax(board_frames - 1, 0));
    keep_enum(GROUP(archive, "shown_state"), FOR_RUN, (unsigned *)&telemetry->shown_state,
              machine_state_names(&core->machine));
    KEEP_SET(archive, FOR_RUN, telemetry, shown_contactors, CONTACTOR_NAMES);

    /* The reload may have switched the cells' frames on. */
    if (archive_loads(archive, FOR_RUN) && board_frames > 0 &&
        telemetry->board_due_ms == FAR_AHEAD_MS)
        telemetry->board_due_ms = 0;
}

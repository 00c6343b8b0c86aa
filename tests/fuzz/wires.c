/* What comes from the units and the CAN buses. */
#include "bmsd/proto/bytes.h"
#include "bmsd/proto/can/slcan.h"
#include "fuzz.h"

#include <strings.h>

/* The two framings take the bytes as they are. */

void fuzz_rec_frames(struct bytes input)
{
    const struct rec_frame real = rec_text_frame(REC_CLIENT_ADDRESS, 1, "SET");
    const uint8_t *start = input.next;
    struct rec_receiver receiver = {0};
    struct rec_frame frame;
    uint8_t bytes[REC_MAX_FRAME];
    bool is_found = false;

    while (input.left > 0) {
        if (!rec_receive(&receiver, take_byte(&input), &frame))
            continue;

        size_t length = rec_frame_encode(&frame, bytes);

        REQUIRE(length <= (size_t)(input.next - start));
        REQUIRE(memcmp(bytes, input.next - length, length) == 0);
    }

    /* No noise deafens it. */
    for (size_t index = 0, length = rec_frame_encode(&real, bytes); index < length; index++)
        is_found = rec_receive(&receiver, bytes[index], &frame);
    REQUIRE(is_found);
}

void fuzz_slcan(struct bytes input)
{
    const char *line = (const char *)input.next;
    struct slcan_receiver receiver = {0};
    struct can_message message;
    char encoded[SLCAN_LINE_SIZE];
    bool is_found = false;

    while (input.left > 0) {
        uint8_t byte = take_byte(&input);

        if (slcan_receive(&receiver, byte, &message)) {
            REQUIRE(message.length <= CAN_DATA_SIZE);
            REQUIRE(message.id < (message.extended ? 0x20000000U : 0x800U));
            REQUIRE(strncasecmp(line, encoded, slcan_encode(&message, encoded) - 1) == 0);
        }
        if (byte == '\r' || byte == '\n' || byte == SLCAN_REFUSAL)
            line = (const char *)input.next;
    }

    for (const char *real = "\rt305142\r"; *real != '\0'; real++)
        is_found = slcan_receive(&receiver, (uint8_t)*real, &message);
    REQUIRE(is_found && message.id == 0x305 && message.length == 1 && message.data[0] == 0x42);
}

/* The others add what a checksum would keep out, and start with a byte that picks the subject. */

static void step(int64_t now_ms)
{
    struct core_inputs inputs = rig.controller.core.inputs;

    rig.controller.core.events.count = 0;
    core_step(&rig.controller.core, &inputs, now_ms);
    require_sound_core(&rig.controller.core);
}

static void give_reply(const struct rec_frame *frame, int64_t now_ms)
{
    uint8_t bytes[REC_MAX_FRAME];
    size_t length = rec_frame_encode(frame, bytes);
    int asked = rig.controller.units.poller.rec.address;
    struct reading reading;

    for (size_t index = 0; index < length; index++) {
        if (!rec_poller_receive(&rig.controller.units.poller.rec, bytes[index], now_ms, &reading))
            continue;

        REQUIRE(reading.address == asked && frame->sender == asked);
        if (core_record(&rig.controller.core, &reading, now_ms))
            rec_poller_repeat(&rig.controller.units.poller.rec, &reading);
    }
}

/*
 * Each reply: a pause in steps of 8 ms, a sender (0 for the unit that was asked), a length, and the
 * payload. The count that belongs before it goes first.
 */
void fuzz_rec_poller(struct bytes input)
{
    subject_start(take_byte(&input) % 2 == 0 ? SUBJECT_PLAIN : SUBJECT_STRINGS);

    for (int64_t now_ms = virtual_now_ms; input.left > 0;) {
        uint8_t request[REC_MAX_FRAME];
        struct rec_frame frame = {.destination = REC_CLIENT_ADDRESS};

        if (rig.controller.units.poller.rec.address == 0 &&
            rec_poller_wake_ms(&rig.controller.units.poller.rec) > now_ms)
            now_ms = rec_poller_wake_ms(&rig.controller.units.poller.rec);
        rec_poller_request(&rig.controller.units.poller.rec, now_ms, request);

        now_ms += (int64_t)take_byte(&input) * 8;
        frame.sender = (uint8_t)(rig.controller.units.poller.rec.address + take_byte(&input));
        frame.length = take_byte(&input);
        take_bytes(&input, frame.payload, frame.length);

        if (rig.controller.units.poller.rec.address != 0 &&
            rec_queries[rig.controller.units.poller.rec.query].count != NULL) {
            struct rec_frame count =
                rec_text_frame(REC_CLIENT_ADDRESS, frame.sender,
                               rec_queries[rig.controller.units.poller.rec.query].count);

            give_reply(&count, now_ms);
        }
        give_reply(&frame, now_ms);
        step(now_ms);
    }
}

/* Each reply: a byte to put the header out by, and as much data as was asked for. */
static struct modbus_answer take_answer(struct bytes *input, const struct modbus_request *request)
{
    size_t size = modbus_data_size(request);
    uint8_t frame[MODBUS_FRAME_SIZE] = {(uint8_t)request->address, (uint8_t)request->function,
                                        (uint8_t)size};
    uint8_t error = take_byte(input);
    size_t length = MODBUS_HEADER_SIZE + size + MODBUS_CRC_SIZE;
    struct modbus_answer answer;

    take_bytes(input, frame + MODBUS_HEADER_SIZE, size);
    if (error >= MODBUS_EXCEPTION_BIT) {
        frame[1] |= MODBUS_EXCEPTION_BIT;
        length = error % 8;
    } else {
        frame[error % MODBUS_HEADER_SIZE] ^= error / 32;
    }

    if (!modbus_accept(request, frame, length, &answer))
        answer.outcome = OUTCOME_GARBLED;
    else if (answer.outcome == OUTCOME_ANSWERED)
        REQUIRE(error < 32 && memcmp(answer.data, frame + MODBUS_HEADER_SIZE, size) == 0);
    return answer;
}

void fuzz_modbus(struct bytes input)
{
    struct poller *poller = &rig.controller.units.poller;

    subject_start(SUBJECT_SEPLOS + take_byte(&input) % (SUBJECT_COUNT - SUBJECT_SEPLOS));

    /* The subject may have been left with a read outstanding. */
    poller_init(poller, poller->settings, virtual_now_ms);

    for (int64_t now_ms = virtual_now_ms; input.left > 0; now_ms += MOTION_STEP_MS) {
        struct unit_request request;
        struct unit_reply reply;

        now_ms = poller_wake_ms(poller) > now_ms ? poller_wake_ms(poller) : now_ms;
        REQUIRE(poller_request(poller, now_ms, &request));

        struct modbus_answer answer = take_answer(&input, &request.read);

        poller_take_registers(poller, &answer, now_ms, &reply);
        for (int index = 0; index < reply.count; index++) {
            if (core_record(&rig.controller.core, &reply.readings[index], now_ms))
                poller_repeat(poller, &reply.readings[index]);
        }
        step(now_ms);
    }
}

/* A length, with bit 7 for a long ID; the ID in four bytes, high byte first; eight bytes. */
static struct can_message take_frame(struct bytes *input)
{
    uint8_t shape = take_byte(input);
    uint8_t id[4];
    struct can_message message = {
        .extended = (shape & 0x80) != 0,
        .length = (uint8_t)((shape & 0x7F) % (CAN_DATA_SIZE + 1)),
    };

    take_bytes(input, id, sizeof id);
    take_bytes(input, message.data, CAN_DATA_SIZE);
    message.id = __builtin_bswap32(get_le(id, sizeof id)) % BIT(message.extended ? 29 : 11);
    return message;
}

static void give_frame(const struct can_message *message)
{
    for (enum can_user bus = 0; bus < CAN_USER_COUNT; bus++) {
        if (rig.world.buses[bus] == bus)
            rig_take(&rig,
                     (struct controller_input){GOT_FRAME, device_of_bus(bus), .frame = message});
    }
}

/* Most are short, since a pause takes far longer to play than a frame. */
static int64_t take_pause_ms(struct bytes *input)
{
    const int first_long = 0xF0;
    int byte = take_byte(input);

    return byte < first_long ? byte % 4 : 32 * (byte - first_long + 1);
}

/* Each frame comes on every bus, and is followed by a pause, in which the whole rig runs. */
void fuzz_can(struct bytes input)
{
    subject_start(take_byte(&input) % SUBJECT_SEPLOS);

    while (input.left > 0) {
        struct can_message message = take_frame(&input);

        give_frame(&message);
        rig_run(&rig, rig.world.now_ms + take_pause_ms(&input));
        require_sound_core(&rig.controller.core);
    }
    require_sound_controller();
}

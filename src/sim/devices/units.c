#include "bmsd/sim/devices/units.h"

#include "bmsd/core/base/timing.h"
#include "bmsd/proto/bytes.h"
#include "bmsd/sim/random.h"

#include <math.h>
#include <string.h>

/* The resolutions in REC's manual: a 16-bit converter over 5 V, and a 500 A shunt. */
#define CELL_STEP_V (5.0 / 65536)
#define CURRENT_STEP_A 0.01953125
#define TEMPERATURE_STEP_C 0.5

/* The shunt's converter has 18 bits. A module's range is that of its register. */
#define CURRENT_STEPS 131072

#define CELL_NOISE_V 0.0002
#define BOARD_WARMER_C 5
#define NO_SENSOR_C (-200.0)

enum {
    USUAL_SENSORS = 3,
    USUAL_MODULE_SENSORS = 5,

    /* REC's time-out of 350 ms, and the request's own time on the wire. */
    GIVEN_UP_AFTER_MS = 360,
    LATEST_REPLY_MS = 700,
};

void sim_units_init(struct sim_units *line, const struct settings *settings, uint32_t seed)
{
    *line = (struct sim_units){.baud = settings->units.baud,
                               .random = seed,
                               .have_contactors = settings->strings.contactors,
                               .rack.settings = *settings};

    int usual_sensors =
        any_unit_has_trait(settings, TRAIT_OWN_SWITCHES) ? USUAL_MODULE_SENSORS : USUAL_SENSORS;

    for (int address = 1; address <= MAX_UNITS; address++) {
        bool is_configured = address <= settings->units.count;
        int like = is_configured ? address : 1;
        int sensors = per_unit_value(&settings->units.sensors, like);

        line->units[address - 1] = (struct sim_unit){
            .answers = is_configured,
            .cell_count = per_unit_value(&settings->units.cells, like),
            .sensor_count = sensors == 1 ? usual_sensors : sensors,
            .shunt_range_a = any_unit_has_trait(settings, TRAIT_OWN_SWITCHES)
                                 ? INFINITY
                                 : CURRENT_STEPS * settings->units.shunt_coefficient,
            .measured_ms = LONG_AGO_MS,
            .closed_until_ms = LONG_AGO_MS,
        };
    }
}

/* Measuring */

static double quantised(double value, double step)
{
    return round(value / step) * step;
}

static double reported(struct override *override, double truth)
{
    if (!override->is_set)
        return truth;
    override->is_set = !override->is_once;
    return override->value;
}

static void measure_cells(struct sim_units *line, const struct plant *plant, int address)
{
    struct sim_unit *unit = &line->units[address - 1];
    int period_ms = unit_make_of(&line->rack.settings, address)->measuring_ms;

    if (unit->is_frozen && unit->measured_ms != LONG_AGO_MS)
        return;
    if (plant->now_ms - unit->measured_ms < period_ms)
        return;

    unit->measured_ms = plant->now_ms - plant->now_ms % period_ms;
    for (int cell = 1; cell <= MAX_CELLS_PER_UNIT; cell++) {
        double noise_v = random_between(&line->random, -CELL_NOISE_V, CELL_NOISE_V);

        unit->cells_v[cell - 1] =
            quantised(plant_cell_v(plant, address, cell) + noise_v, CELL_STEP_V);
    }
}

static double sensor_c(const struct plant *plant, int address, int sensor)
{
    return quantised(plant_unit_temperature_c(plant, address) + TEMPERATURE_STEP_C * (sensor % 2),
                     TEMPERATURE_STEP_C);
}

static double shunt_a(const struct sim_unit *unit, const struct plant *plant, int address)
{
    double current_a = plant->strings[plant_string_of(plant, address)].current_a;

    return clamp(unit->is_shunt_reversed ? -current_a : current_a, -unit->shunt_range_a,
                 unit->shunt_range_a);
}

/* Answering */

struct answer {
    const char *count; /* NULL where the data is all */
    struct rec_frame data;
};

static void add_float(struct answer *answer, double value)
{
    put_float_le(answer->data.payload + answer->data.length, value);
    answer->data.length += 4;
}

struct cell_summary {
    int lowest; /* an index */
    int highest;
    double sum_v;
};

static struct cell_summary summarise(const struct sim_unit *unit)
{
    struct cell_summary summary = {0};

    for (int index = 0; index < unit->cell_count; index++) {
        if (unit->cells_v[index] < unit->cells_v[summary.lowest])
            summary.lowest = index;
        if (unit->cells_v[index] > unit->cells_v[summary.highest])
            summary.highest = index;
        summary.sum_v += unit->cells_v[index];
    }
    return summary;
}

static void answer_lcd1(struct sim_units *line, const struct plant *plant, int address,
                        struct answer *answer)
{
    struct sim_unit *unit = &line->units[address - 1];
    struct cell_summary cells = summarise(unit);
    bool has_shunt = address == 1 || plant->string_count > 1;
    double current_a = quantised(shunt_a(unit, plant, address), CURRENT_STEP_A);

    answer->count = "28";
    add_float(answer, unit->cells_v[cells.lowest]);
    add_float(answer, unit->cells_v[cells.highest]);
    add_float(answer, has_shunt ? reported(&unit->current, current_a) : 0);
    add_float(answer, sensor_c(plant, address, 1));
    add_float(answer, cells.sum_v);
    add_float(answer, plant_cell_soc(plant, address, 1));
    add_float(answer, 1);
}

static void answer_lcd3(const struct sim_unit *unit, int address, struct answer *answer)
{
    struct cell_summary cells = summarise(unit);
    const int fields[] = {address, cells.lowest + 1, address, cells.highest + 1, address, 1, 0, 0};

    answer->count = "8";
    for (size_t index = 0; index < LENGTH_OF(fields); index++)
        answer->data.payload[answer->data.length++] = (uint8_t)fields[index];
}

static void answer_erro(const struct sim_unit *unit, int address, struct answer *answer)
{
    answer->count = "4";
    answer->data.length = 4;
    if (unit->own_error != 0) {
        answer->data.payload[0] = 1;
        answer->data.payload[1] = (uint8_t)address;
        answer->data.payload[2] = (uint8_t)unit->own_error;
    }
}

static bool answer_order(struct sim_unit *unit, const struct rec_frame *request, int64_t now_ms,
                         struct answer *answer)
{
    const char *reply = sim_unit_obey(unit, request, now_ms);

    if (reply != NULL)
        *answer = (struct answer){
            .data = rec_text_frame(REC_CLIENT_ADDRESS, request->destination, reply)};
    return reply != NULL;
}

/* How a real unit meets an unknown instruction is not public. This one ignores it. */
static bool compose(struct sim_units *line, const struct plant *plant,
                    const struct rec_frame *request, struct answer *answer)
{
    int address = request->destination;
    struct sim_unit *unit = &line->units[address - 1];

    *answer = (struct answer){.count = "1", .data.sender = request->destination};
    measure_cells(line, plant, address);

    if (rec_frame_is_text(request, "CELL?")) {
        for (int index = 0; index < unit->cell_count; index++)
            add_float(answer, reported(&unit->cells[index], unit->cells_v[index]));
    } else if (rec_frame_is_text(request, "PTEM?")) {
        for (int index = 0; index < unit->sensor_count; index++)
            add_float(answer, reported(&unit->sensors[index], sensor_c(plant, address, index)));
    } else if (rec_frame_is_text(request, "BTEM?")) {
        add_float(answer, reported(&unit->board, plant->ambient_c + BOARD_WARMER_C));
    } else if (rec_frame_is_text(request, "LCD1?")) {
        answer_lcd1(line, plant, address, answer);
    } else if (rec_frame_is_text(request, "LCD3?")) {
        answer_lcd3(unit, address, answer);
    } else if (rec_frame_is_text(request, "ERRO?")) {
        answer_erro(unit, address, answer);
    } else {
        return answer_order(unit, request, plant->now_ms, answer);
    }
    return true;
}

/* The maps keep what their protocol has room for. */
static void measure_module(struct sim_units *line, const struct plant *plant, int address,
                           struct module_values *values)
{
    struct sim_unit *unit = &line->units[address - 1];
    double *numbers = values->numbers;

    measure_cells(line, plant, address);
    module_values_init(values);

    for (int index = 0; index < unit->cell_count; index++)
        numbers[VALUE_CELL_V + index] = reported(&unit->cells[index], unit->cells_v[index]);
    for (int index = 0; index < MAX_SENSORS_PER_UNIT; index++)
        numbers[VALUE_SENSOR_C + index] =
            reported(&unit->sensors[index],
                     index < unit->sensor_count ? sensor_c(plant, address, index) : NO_SENSOR_C);

    numbers[VALUE_PACK_V] = summarise(unit).sum_v;
    numbers[VALUE_SWITCH_C] = reported(&unit->board, plant->ambient_c + BOARD_WARMER_C);
    numbers[VALUE_CURRENT_A] = reported(&unit->current, shunt_a(unit, plant, address));
}

/* The wire */

static struct transmission *begin_transmission(struct sim_units *line, int64_t start_us)
{
    for (size_t index = 0; index < LENGTH_OF(line->transmissions); index++) {
        struct transmission *transmission = &line->transmissions[index];

        if (transmission->length == 0) {
            transmission->start_us = start_us;
            transmission->sent = 0;
            return transmission;
        }
    }
    return NULL;
}

static int64_t crossed_us(const struct sim_units *line, const struct transmission *transmission,
                          size_t bytes)
{
    return transmission->start_us + wire_time_us(bytes, line->baud);
}

static struct transmission *transmit(struct sim_units *line, const uint8_t *bytes, size_t length,
                                     int64_t start_us)
{
    struct transmission *transmission = begin_transmission(line, start_us);

    if (transmission != NULL) {
        memcpy(transmission->bytes, bytes, length);
        transmission->length = length;
    }
    return transmission;
}

static bool befalls(struct sim_units *line, struct sim_unit *unit, double share)
{
    if (share <= 0 || random_between(&line->random, 0, 1) >= share)
        return false;

    unit->spoiled_replies++;
    line->wasted_ms += GIVEN_UP_AFTER_MS;
    return true;
}

static int64_t reply_start_us(struct sim_units *line, struct sim_unit *unit, int64_t asked_us)
{
    int64_t start_us = asked_us + 1000 * (int64_t)unit->latency_ms;

    if (befalls(line, unit, line->late_share)) {
        start_us +=
            llround(1000 * random_between(&line->random, GIVEN_UP_AFTER_MS, LATEST_REPLY_MS));

        /* It may garble another unit's reply, and holds up this unit's next. */
        line->wasted_ms += GIVEN_UP_AFTER_MS;
    }
    return start_us > unit->busy_until_us ? start_us : unit->busy_until_us;
}

static void send_reply(struct sim_units *line, int address, const uint8_t *bytes, size_t length,
                       int64_t asked_us)
{
    struct sim_unit *unit = &line->units[address - 1];

    if (befalls(line, unit, line->lost_share))
        return;

    struct transmission *reply =
        transmit(line, bytes, length, reply_start_us(line, unit, asked_us));

    if (reply == NULL)
        return;
    unit->busy_until_us = crossed_us(line, reply, length);

    if (befalls(line, unit, line->corrupt_share)) {
        size_t bit = random_next(&line->random) % (8 * length);

        reply->bytes[bit / 8] ^= (uint8_t)BIT(bit % 8);
    }
}

/* Echoes a request where the adapter does, and returns when its last byte has crossed. */
static int64_t carry_request(struct sim_units *line, const uint8_t *bytes, size_t length,
                             int64_t now_us)
{
    if (line->echoes)
        transmit(line, bytes, length, now_us);
    return now_us + wire_time_us(length, line->baud);
}

static bool is_listening(const struct sim_units *line, int address)
{
    return address >= 1 && address <= MAX_UNITS && line->units[address - 1].answers &&
           !line->are_unpowered;
}

static bool receive_rec(struct sim_units *line, const struct plant *plant, uint8_t byte,
                        int64_t now_us, struct rec_frame *request)
{
    uint8_t bytes[2 * REC_MAX_FRAME];
    struct answer answer;
    size_t length = 0;

    if (!rec_receive(&line->receiver, byte, request))
        return false;
    line->receiver.length = 0;

    int64_t asked_us = carry_request(line, bytes, rec_frame_encode(request, bytes), now_us);

    if (!is_listening(line, request->destination) || !compose(line, plant, request, &answer)) {
        line->wasted_ms += GIVEN_UP_AFTER_MS;
        return true;
    }

    if (answer.count != NULL) {
        struct rec_frame count =
            rec_text_frame(REC_CLIENT_ADDRESS, request->destination, answer.count);

        length = rec_frame_encode(&count, bytes);
    }
    length += rec_frame_encode(&answer.data, bytes + length);
    send_reply(line, request->destination, bytes, length, asked_us);
    return true;
}

static bool receive_modbus(struct sim_units *line, const struct plant *plant, uint8_t byte,
                           int64_t now_us, struct rec_frame *description)
{
    uint8_t bytes[MODBUS_FRAME_SIZE];
    struct modbus_request request;
    struct module_values values;
    char text[NAME_SIZE];

    if (!sim_rack_receive(&line->rack, byte, &request))
        return false;

    text_format(text, sizeof text, "function %d, %d from 0x%04X", request.function, request.count,
                (unsigned)request.first);
    *description = rec_text_frame(request.address, REC_CLIENT_ADDRESS, text);
    modbus_request_encode(&request, bytes);

    int64_t asked_us = carry_request(line, bytes, modbus_seal(bytes, MODBUS_REQUEST_SIZE), now_us);
    int unit = sim_rack_find(&line->rack, request.address) + 1;

    if (is_listening(line, unit)) {
        measure_module(line, plant, unit, &values);
        send_reply(line, unit, bytes, sim_rack_reply(&line->rack, plant, &request, &values, bytes),
                   asked_us);
    }
    return true;
}

bool sim_units_receive(struct sim_units *line, const struct plant *plant, uint8_t byte,
                       int64_t now_us, struct rec_frame *request)
{
    if (unit_driver_of(unit_make_of(&line->rack.settings, 1))->modbus != NULL)
        return receive_modbus(line, plant, byte, now_us, request);
    return receive_rec(line, plant, byte, now_us, request);
}

/* The transmission whose next byte, or whose end, comes first; -1 for none. */
static int earliest(const struct sim_units *line, bool by_end, int64_t *when_us)
{
    int found = -1;

    *when_us = INT64_MAX;
    for (int index = 0; index < (int)LENGTH_OF(line->transmissions); index++) {
        const struct transmission *candidate = &line->transmissions[index];

        if (candidate->length == 0)
            continue;

        int64_t at_us =
            crossed_us(line, candidate, by_end ? candidate->length : candidate->sent + 1);

        if (at_us < *when_us) {
            *when_us = at_us;
            found = index;
        }
    }
    return found;
}

/* Nearly always one whole reply is all there is, and need not be timed byte by byte. */
static size_t transmit_lone_reply(struct sim_units *line, int64_t now_us, uint8_t *bytes,
                                  size_t size)
{
    struct transmission *reply = &line->transmissions[0];
    size_t length = reply->length;

    for (size_t index = 1; index < LENGTH_OF(line->transmissions); index++) {
        if (line->transmissions[index].length != 0)
            return 0;
    }
    if (reply->sent != 0 || length > size || crossed_us(line, reply, length) > now_us)
        return 0;

    memcpy(bytes, reply->bytes, length);
    reply->length = 0;
    return length;
}

size_t sim_units_transmit(struct sim_units *line, int64_t now_us, uint8_t *bytes, size_t size)
{
    size_t length = transmit_lone_reply(line, now_us, bytes, size);

    while (length < size) {
        int64_t when_us = 0;
        int index = earliest(line, false, &when_us);

        if (index < 0 || when_us > now_us)
            break;

        struct transmission *transmission = &line->transmissions[index];

        bytes[length++] = transmission->bytes[transmission->sent++];
        if (transmission->sent == transmission->length)
            transmission->length = 0;
    }
    return length;
}

int64_t sim_units_next_byte_us(const struct sim_units *line)
{
    int64_t when_us = 0;

    earliest(line, false, &when_us);
    return when_us;
}

int64_t sim_units_next_end_us(const struct sim_units *line)
{
    int64_t when_us = 0;

    earliest(line, true, &when_us);
    return when_us;
}

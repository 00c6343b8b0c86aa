#include "bmsd/sim/units.h"

#include "bmsd/core/timing.h"
#include "bmsd/proto/bytes.h"
#include "bmsd/sim/random.h"

#include <math.h>

/* The resolutions in REC's manual: a 16-bit converter over 5 V, and a 500 A shunt. */
#define CELL_STEP_V (5.0 / 65536)
#define CURRENT_STEP_A 0.01953125
#define TEMPERATURE_STEP_C 0.5

#define CELL_NOISE_V 0.0002

enum {
    MEASURING_PERIOD_MS = 1000,
    USUAL_SENSORS = 3,
};

void sim_units_init(struct sim_units *line, const struct settings *settings, uint32_t seed)
{
    *line = (struct sim_units){.baud = settings->units.baud,
                               .random = seed,
                               .have_contactors = settings->strings.contactors};

    for (int address = 1; address <= MAX_UNITS; address++) {
        bool is_configured = address <= settings->units.count;
        int like = is_configured ? address : 1;
        int sensors = per_unit_value(&settings->units.sensors, like);

        line->units[address - 1] = (struct sim_unit){
            .answers = is_configured,
            .cell_count = per_unit_value(&settings->units.cells, like),
            .sensor_count = sensors == 1 ? USUAL_SENSORS : sensors,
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

    if (unit->is_frozen && unit->measured_ms != LONG_AGO_MS)
        return;
    if (plant->now_ms - unit->measured_ms < MEASURING_PERIOD_MS)
        return;

    unit->measured_ms = plant->now_ms - plant->now_ms % MEASURING_PERIOD_MS;
    for (int cell = 1; cell <= MAX_CELLS_PER_UNIT; cell++) {
        double noise_v = random_between(&line->random, -CELL_NOISE_V, CELL_NOISE_V);

        unit->cells_v[cell - 1] =
            quantised(plant_cell_v(plant, address, cell) + noise_v, CELL_STEP_V);
    }
}

static double sensor_c(const struct plant *plant, int sensor)
{
    return quantised(plant->temperature_c + TEMPERATURE_STEP_C * (sensor % 2), TEMPERATURE_STEP_C);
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
    double current_a =
        quantised(plant->strings[plant_string_of(plant, address)].current_a, CURRENT_STEP_A);

    answer->count = "28";
    add_float(answer, unit->cells_v[cells.lowest]);
    add_float(answer, unit->cells_v[cells.highest]);
    add_float(answer, has_shunt ? reported(&unit->current, current_a) : 0);
    add_float(answer, sensor_c(plant, 1));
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
    const double board_warmer_c = 5;
    int address = request->destination;
    struct sim_unit *unit = &line->units[address - 1];

    *answer = (struct answer){.count = "1", .data.sender = request->destination};
    measure_cells(line, plant, address);

    if (rec_frame_is_text(request, "CELL?")) {
        for (int index = 0; index < unit->cell_count; index++)
            add_float(answer, reported(&unit->cells[index], unit->cells_v[index]));
    } else if (rec_frame_is_text(request, "PTEM?")) {
        for (int index = 0; index < unit->sensor_count; index++)
            add_float(answer, reported(&unit->sensors[index], sensor_c(plant, index)));
    } else if (rec_frame_is_text(request, "BTEM?")) {
        add_float(answer, reported(&unit->board, plant->ambient_c + board_warmer_c));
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

static void append(struct transmission *transmission, const struct rec_frame *frame)
{
    transmission->length += rec_frame_encode(frame, transmission->bytes + transmission->length);
}

static int64_t crossed_us(const struct sim_units *line, const struct transmission *transmission,
                          size_t bytes)
{
    return transmission->start_us + rec_wire_time_us(bytes, line->baud);
}

static void send_answer(struct sim_units *line, const struct answer *answer, int64_t asked_us)
{
    struct sim_unit *unit = &line->units[answer->data.sender - 1];
    int64_t start_us = asked_us + 1000 * (int64_t)unit->latency_ms;
    struct transmission *reply =
        begin_transmission(line, start_us > unit->busy_until_us ? start_us : unit->busy_until_us);

    if (reply == NULL)
        return;

    if (answer->count != NULL) {
        struct rec_frame count =
            rec_text_frame(REC_CLIENT_ADDRESS, answer->data.sender, answer->count);

        append(reply, &count);
    }
    append(reply, &answer->data);
    unit->busy_until_us = crossed_us(line, reply, reply->length);

    if (random_between(&line->random, 0, 1) < line->corrupt_share) {
        size_t bit = random_next(&line->random) % (8 * reply->length);

        reply->bytes[bit / 8] ^= (uint8_t)BIT(bit % 8);
    }
}

bool sim_units_receive(struct sim_units *line, const struct plant *plant, uint8_t byte,
                       int64_t now_us, struct rec_frame *request)
{
    struct answer answer;

    if (!rec_receive(&line->receiver, byte, request))
        return false;
    line->receiver.length = 0;

    struct transmission *echo = line->echoes ? begin_transmission(line, now_us) : NULL;
    int address = request->destination;

    if (echo != NULL)
        append(echo, request);

    if (address >= 1 && address <= MAX_UNITS && line->units[address - 1].answers &&
        !line->are_unpowered && compose(line, plant, request, &answer))
        send_answer(line, &answer,
                    now_us + rec_wire_time_us((size_t)request->length + REC_OVERHEAD, line->baud));
    return true;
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

size_t sim_units_transmit(struct sim_units *line, int64_t now_us, uint8_t *bytes, size_t size)
{
    size_t length = 0;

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

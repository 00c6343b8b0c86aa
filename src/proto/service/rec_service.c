#include "bmsd/proto/service/rec_service.h"

#include "bmsd/proto/bytes.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define ACCEPTED "SET"
#define REFUSED "ERROR1"

enum {
    NAME_LENGTH = 4,
    LONGEST_REQUEST = 40,
};

struct reply {
    struct rec_service *service;
    uint8_t client;
    uint8_t *bytes;
    size_t length;
    struct rec_frame data; /* the frame that is being filled */
};

static void send_frame(struct reply *reply, struct rec_frame *frame)
{
    uint8_t bytes[REC_MAX_FRAME];

    frame->destination = reply->client;
    frame->sender = REC_MASTER_ADDRESS;

    size_t length = rec_frame_encode(frame, bytes);

    memcpy(reply->bytes + reply->length, bytes, length);
    reply->length += length;
    frame->length = 0;
}

static void send_text(struct reply *reply, const char *text)
{
    struct rec_frame frame = rec_text_frame(0, 0, text);

    send_frame(reply, &frame);
}

static void send_count(struct reply *reply, int count)
{
    char text[NAME_SIZE];

    text_format(text, sizeof text, "%d", count);
    send_text(reply, text);
}

static void add_byte(struct reply *reply, int byte)
{
    reply->data.payload[reply->data.length++] = (uint8_t)byte;
}

static void add_float(struct reply *reply, double value)
{
    put_float_le(reply->data.payload + reply->data.length, value);
    reply->data.length += 4;
}

/* As a real unit writes them: 450 is "4.50000e2". */
static void send_value(struct reply *reply, struct register_value value)
{
    char text[NAME_SIZE];

    if (!isfinite(value.number)) {
        send_text(reply, REFUSED);
        return;
    }

    text_format(text, sizeof text, value.is_whole ? "%.0f" : "%.5e", value.number);

    char *exponent = strchr(text, 'e');

    if (exponent != NULL)
        text_format(exponent, sizeof "e-308", "e%ld", strtol(exponent + 1, NULL, 10));
    send_text(reply, text);
}

/* Arrays. A stale value is NaN, never an old number. */

static void send_lcd1(struct reply *reply)
{
    const struct core *core = reply->service->core;
    const struct pack_summary *pack = &core->pack.summary;
    const double measured[] = {
        pack->spans[QUANTITY_CELLS].lowest.value,
        pack->spans[QUANTITY_CELLS].highest.value,
        pack->current_a,
        pack->spans[QUANTITY_TEMPERATURES].highest.value,
        pack->voltage_v,
    };

    send_count(reply, 28);
    for (size_t index = 0; index < LENGTH_OF(measured); index++)
        add_float(reply, pack->live ? measured[index] : NAN);
    add_float(reply, soc_percent(&core->soc) / 100);
    add_float(reply, soc_health_percent(&core->soc, &core->settings) / 100);
    send_frame(reply, &reply->data);
}

static void send_lcd3(struct reply *reply)
{
    const struct core *core = reply->service->core;
    const struct span *spans = core->pack.summary.spans;
    const struct located places[] = {spans[QUANTITY_CELLS].lowest, spans[QUANTITY_CELLS].highest,
                                     spans[QUANTITY_TEMPERATURES].highest};
    double full_ah = settings_capacity_ah(&core->settings) *
                     soc_health_percent(&core->soc, &core->settings) / 100;
    int taken_ah = (int)lround(clamp(full_ah * (1 - soc_percent(&core->soc) / 100), 0, UINT16_MAX));

    send_count(reply, 8);
    for (size_t index = 0; index < LENGTH_OF(places); index++) {
        add_byte(reply, places[index].unit);
        add_byte(reply, places[index].position);
    }
    add_byte(reply, taken_ah / 256);
    add_byte(reply, taken_ah % 256);
    send_frame(reply, &reply->data);
}

static void add_measured(struct reply *reply, int address, enum quantity quantity, int count)
{
    const struct core *core = reply->service->core;
    const struct measurement *measured = pack_measurement(&core->pack, address, quantity);
    bool is_fresh = pack_is_fresh(&core->pack, &core->settings, address, quantity, core->now_ms);

    for (int index = 0; index < count; index++)
        add_float(reply, is_fresh && index < measured->count ? measured->read[index] : NAN);
}

static int cells_of(const struct reply *reply, int address)
{
    return per_unit_value(&reply->service->core->settings.units.cells, address);
}

static void add_cells(struct reply *reply, int address)
{
    add_measured(reply, address, QUANTITY_CELLS, cells_of(reply, address));
}

static void add_temperatures(struct reply *reply, int address)
{
    const struct pack *pack = &reply->service->core->pack;

    add_measured(reply, address, QUANTITY_TEMPERATURES,
                 pack_measurement(pack, address, QUANTITY_TEMPERATURES)->trusted_count);
}

static void add_resistances(struct reply *reply, int address)
{
    for (int index = 0; index < cells_of(reply, address); index++)
        add_float(reply, reply->service->core->pack.units[address - 1].resistance.ohm[index]);
}

static void add_balancing(struct reply *reply, int address)
{
    put_le(reply->data.payload, 2, reply->service->core->balancing.cells[address - 1]);
    reply->data.length = 2;
}

static void send_board_temperature(struct reply *reply)
{
    const struct pack_summary *pack = &reply->service->core->pack.summary;

    send_count(reply, 1);
    add_float(reply, pack->live ? pack->spans[QUANTITY_UNIT_TEMPERATURE].highest.value : NAN);
    send_frame(reply, &reply->data);
}

static void send_error(struct reply *reply)
{
    const struct faults *faults = &reply->service->core->faults;
    enum fault_id worst = faults_worst(faults);

    /* A fault of bmsd's own has no number. The flag still says that the battery is off. */
    bool is_shown =
        worst != FAULT_COUNT && (fault_table[worst].rec_error != 0 || fault_table[worst].opens);
    const struct evidence evidence =
        is_shown ? faults->states[worst].evidence : (struct evidence){0};

    send_count(reply, 4);
    add_byte(reply, is_shown);
    add_byte(reply, is_shown && evidence.unit == 0 ? REC_MASTER_ADDRESS : evidence.unit);
    add_byte(reply, is_shown ? fault_table[worst].rec_error : 0);
    add_byte(reply, evidence.position);
    send_frame(reply, &reply->data);
}

/* The clock and the log */

static int64_t clock_s(const struct rec_service *service, int64_t local_s)
{
    return local_s + (int64_t)service->core->housekeeping.clock_offset_s;
}

static void send_date(struct reply *reply)
{
    char text[REC_CLOCK_TEXT_SIZE];

    rec_format_date(clock_s(reply->service, reply->service->local_s), text);
    send_text(reply, text);
}

static void send_time(struct reply *reply)
{
    char text[REC_CLOCK_TEXT_SIZE];

    rec_format_time(clock_s(reply->service, reply->service->local_s), text);
    send_text(reply, text);
}

/* Six requests give the whole log, oldest first; places that are not used yet are zeros. */
static void send_logged_error(struct reply *reply)
{
    struct rec_service *service = reply->service;
    const struct logged_error *error = &service->errors[service->next_error];
    char date[REC_CLOCK_TEXT_SIZE];
    char time[REC_CLOCK_TEXT_SIZE];
    char line[VALUE_SIZE] = "0,0,0;00:00;00.00.0000";

    if (service->next_error < service->error_count) {
        rec_format_date(clock_s(service, error->local_s), date);
        rec_format_time(clock_s(service, error->local_s), time);
        text_format(line, sizeof line, "%d,%d,%d;%.5s;%s", error->number, error->unit,
                    error->position, time, date);
    }
    service->next_error = (service->next_error + 1) % REC_LOGGED_ERRORS;
    send_text(reply, line);
}

/* The versions are those in REC's manual, since clients go by them. */
static const struct query {
    const char *name;
    const char *text;
    void (*send)(struct reply *reply);
    void (*add_unit)(struct reply *reply, int address);
} queries[] = {
    {"*IDN", .text = "REC-BMS"},
    {"SWVR", .text = "2.7"},
    {"HWVR", .text = "4.2"},
    {"LCD1", .send = send_lcd1},
    {"LCD3", .send = send_lcd3},
    {"BTEM", .send = send_board_temperature},
    {"ERRO", .send = send_error},
    {"ERRL", .send = send_logged_error},
    {"DATE", .send = send_date},
    {"TIME", .send = send_time},
    {"CELL", .add_unit = add_cells},
    {"PTEM", .add_unit = add_temperatures},
    {"RINT", .add_unit = add_resistances},
    {"WCIB", .add_unit = add_balancing},
};

static void send_query(struct reply *reply, const struct query *query)
{
    int units = reply->service->core->settings.units.count;

    if (query->text != NULL) {
        send_text(reply, query->text);
    } else if (query->send != NULL) {
        query->send(reply);
    } else {
        send_count(reply, units);
        for (int address = 1; address <= units; address++) {
            query->add_unit(reply, address);
            send_frame(reply, &reply->data);
        }
    }
}

static void answer_query(struct reply *reply, const char *name)
{
    struct register_value value = {.number = NAN};

    for (size_t row = 0; row < LENGTH_OF(queries); row++) {
        if (strcasecmp(queries[row].name, name) == 0) {
            send_query(reply, &queries[row]);
            return;
        }
    }

    if (rec_register_read(name, reply->service->core, reply->service->stored, &value))
        send_value(reply, value);
    else
        send_text(reply, REFUSED);
}

/* bmsd never sets the system's clock. It keeps the difference, for this port alone. */
static bool change_clock(const struct rec_service *service, const char *name, const char *text,
                         struct changes *changes)
{
    int64_t seconds = clock_s(service, service->local_s);

    if (!(strcasecmp(name, "DATE") == 0 ? rec_parse_date : rec_parse_time)(text, &seconds))
        return false;
    changes_add(changes, "counters.clock_offset_s", "%lld",
                (long long)(seconds - service->local_s));
    return true;
}

static void answer_write(struct reply *reply, const char *name, const char *text)
{
    struct rec_service *service = reply->service;
    bool resets_energy = strcasecmp(name, "WHRE") == 0;
    struct changes changes = {0};
    struct problem unsaid;
    bool is_understood = true;

    if (resets_energy) {
        changes_add(&changes, "counters.charged_wh", "0");
        changes_add(&changes, "counters.discharged_wh", "0");
    } else if (strcasecmp(name, "DATE") == 0 || strcasecmp(name, "TIME") == 0) {
        is_understood = change_clock(service, name, text, &changes);
    } else {
        is_understood = rec_register_write(name, text, &changes, &unsaid);
    }

    if (is_understood && service->stored->service_port.writable &&
        service->apply(service->owner, &changes))
        send_text(reply, resets_energy ? "WH counter reset" : ACCEPTED);
    else
        send_text(reply, REFUSED);
}

size_t rec_service_answer(struct rec_service *service, const struct rec_frame *request,
                          uint8_t reply_bytes[REC_LONGEST_REPLY])
{
    struct reply reply = {.service = service, .client = request->sender};
    char text[LONGEST_REQUEST + 1] = "";
    char name[NAME_LENGTH + 1];

    /* A frame from the master's own address is its echo, or would make one. */
    if (request->destination != REC_MASTER_ADDRESS || request->sender == REC_MASTER_ADDRESS)
        return 0;

    reply.bytes = reply_bytes;
    if (request->length <= LONGEST_REQUEST &&
        memchr(request->payload, '\0', request->length) == NULL)
        memcpy(text, request->payload, request->length);

    /* The manual shows writes with and without a space, and one name of three letters. */
    size_t length = strcspn(text, " ?");

    text_format(name, sizeof name, "%.*s", (int)length, text);

    const char *rest = text + strlen(name);

    if (strcmp(rest, "?") == 0)
        answer_query(&reply, name);
    else if (strchr(rest, '?') == NULL)
        answer_write(&reply, name, rest + strspn(rest, " "));
    else
        send_text(&reply, REFUSED);
    return reply.length;
}

void rec_service_keep(const struct archive *archive, struct rec_service *service)
{
    DERIVE(archive, *service);
    KEEP_WITHIN(archive, FOR_RUN, service, next_error, 0, REC_LOGGED_ERRORS - 1);
}

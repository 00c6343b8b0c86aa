#include "bmsd/ctl/doctor_probe.h"

#include "bmsd/io/clock.h"
#include "bmsd/io/devices/serial.h"
#include "bmsd/io/files.h"

#include <poll.h>
#include <unistd.h>

bool probe_open(struct probe *probe, int baud, struct problem *problem)
{
    const struct units_settings *units = &probe->settings->units;

    probe->fd = serial_open(units->device, baud, units->kernel_rs485, problem);
    if (probe->fd >= 0 && !modbus_line_init(&probe->line, baud, problem))
        probe->fd = close_and_fail(probe->fd);
    return probe->fd >= 0;
}

void probe_close(struct probe *probe)
{
    modbus_line_free(&probe->line);
    close(probe->fd);
}

struct module probe_module(const struct probe *probe, int unit)
{
    struct module module;

    module_init(&module, probe->bus.make, probe->driver, unit);
    return module;
}

static enum reply_outcome read_registers(struct probe *probe, const struct unit_question *question,
                                         struct module *module)
{
    struct modbus_request request = modbus_request_for(question->query, question->address);
    struct modbus_answer answer;

    modbus_line_exchange(&probe->line, probe->fd, &request, &answer);
    if (answer.outcome == OUTCOME_ANSWERED)
        module_take_registers(module, &request, answer.data);
    return answer.outcome;
}

static enum reply_outcome exchange_bytes(struct probe *probe, const struct unit_question *question,
                                         struct module *module)
{
    int64_t deadline_ms = clock_now_ms() + unit_reply_timeout_ms(probe->bus.make, probe->line.baud);
    enum reply_outcome outcome = OUTCOME_SILENT;
    struct heard_bytes heard = {0};
    uint8_t request[UNIT_REQUEST_SIZE];
    uint8_t byte = 0;

    serial_discard_input(probe->fd);
    serial_send(probe->fd, request, probe->driver->bytes->encode(question, request));

    while (outcome == OUTCOME_SILENT && wait_readable(probe->fd, deadline_ms) &&
           serial_read(probe->fd, &byte, 1) == 1)
        outcome = unit_driver_hear(probe->driver, question, &heard, byte);

    if (outcome == OUTCOME_ANSWERED)
        module_take_bytes(module, question, &heard);
    return outcome;
}

static void ask_once(struct probe *probe, const struct unit_question *question,
                     struct module *module)
{
    probe->outcome = probe->driver->modbus != NULL ? read_registers(probe, question, module)
                                                   : exchange_bytes(probe, question, module);
    if (probe->outcome != OUTCOME_SILENT)
        poll(NULL, 0, probe->bus.gap_ms);
}

bool probe_ask(struct probe *probe, const struct unit_query *query, int address,
               struct module *module)
{
    struct unit_question question = {query, address,
                                     per_unit_value(&probe->settings->units.cells, module->unit)};
    bool echoed = probe->line.echoes;

    /* The first Modbus exchange on an adapter that echoes is lost in finding that out. */
    ask_once(probe, &question, module);
    if (probe->outcome == OUTCOME_GARBLED ||
        (probe->outcome != OUTCOME_ANSWERED && probe->line.echoes != echoed))
        ask_once(probe, &question, module);
    return probe->outcome == OUTCOME_ANSWERED;
}

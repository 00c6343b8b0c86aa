/* From what a module has said, over any transport, to the readings that the core takes. */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/proto/units/driver.h"

/* What is known of one module. */
struct module {
    const struct unit_make *make;
    const struct unit_driver *driver;
    int unit; /* as the battery counts them, from 1 */
    struct module_values values;
    bool has_large_board; /* it has offered more current than a small board can */
};

void module_init(struct module *module, const struct unit_make *make,
                 const struct unit_driver *driver, int unit);

struct modbus_request;

/* These two take in an answer, one for each transport. */
void module_take_registers(struct module *module, const struct modbus_request *request,
                           const uint8_t *data);
void module_take_bytes(struct module *module, const struct unit_question *question,
                       const struct heard_bytes *heard);

/* Returns false where the module has no such quantity. */
bool module_reading(const struct module *module, const struct settings *settings,
                    enum quantity quantity, struct reading *reading) MUST_CHECK;

/* Whether its board counts as a large one: by `units.board_a`, or else by its limits. */
bool module_has_large_board(const struct module *module, const struct settings *settings);

void module_keep(const struct archive *archive, struct module *module);

/* From what a module has said to the readings that the core takes. */
#pragma once

#include "bmsd/proto/units/modbus/modbus_map.h"

/* What is known of one module. */
struct modbus_module {
    int unit; /* as bmsd counts, from 1 */
    struct modbus_values values;
    bool has_large_board; /* a Seplos that has offered more than a board of 200 A can */
};

void modbus_module_init(struct modbus_module *module, int unit);

/* Takes in the data that answers `request`. */
void modbus_module_take(struct modbus_module *module, const struct settings *settings,
                        const struct modbus_request *request, const uint8_t *data);

/* Returns false where the module has no such quantity. */
bool modbus_module_reading(const struct modbus_module *module, const struct settings *settings,
                           enum quantity quantity, struct reading *reading) MUST_CHECK;

/* Whether its current comes in steps of 100 mA rather than 10 mA. */
bool modbus_module_is_coarse(const struct modbus_module *module, const struct settings *settings);

/* Battery modules on Modbus. They share the wire, and the ways of misreading, of sim/units.h. */
#pragma once

#include "bmsd/core/base/timing.h"
#include "bmsd/proto/units/modbus/modbus_map.h"

/* What a module decides for itself. */
struct sim_module {
    unsigned warnings;    /* sets of causes, as a scenario has ordered */
    unsigned protections; /* these do not open a switch by themselves */
    unsigned forced_open; /* directions */
    unsigned tripped;     /* causes that it has found itself, and opened a switch for */
    double limit_a;       /* what it offers, each way */

    double rated_a; /* its trips for current follow from this */
    bool guards_only_voltage;
    int64_t guarded_ms;
    struct stopwatch overload;
    int64_t recovers_ms; /* from a trip for current */
};

struct sim_rack {
    struct settings settings;
    bool is_present; /* the units are modules */
    struct sim_module modules[MAX_UNITS];
    uint8_t recent[MODBUS_REQUEST_SIZE + MODBUS_CRC_SIZE]; /* the last bytes on the wire */
};

/* The set of directions whose switch is open. */
unsigned sim_module_open(const struct sim_module *module);

struct action;
struct plant;
struct world;

/* module_guard.c: a module's own protection. */

/* Sets and clears `tripped` from the state of the module's cells. */
void sim_module_guard(struct sim_module *module, const struct settings *settings,
                      const struct plant *plant, int address);

/* The cell voltage at which a module stops its charge. */
double sim_module_trip_v(const struct settings *settings);

/* modules.c and modules_wire.c */

/* Without contactors, this also wires the battery straight to the inverter. */
void sim_rack_init(struct world *world);

/* Before the plant advances: the modules guard their cells, and work their switches. */
void sim_rack_act(struct world *world);

/* Takes a byte from the master. Returns true if it completes `request`. */
bool sim_rack_receive(struct sim_rack *rack, uint8_t byte, struct modbus_request *request);

/* The index of the module at that address, or -1. */
int sim_rack_find(const struct sim_rack *rack, int address);

/* The whole reply of a module whose cells and sensors are in `values`. Returns its length. */
size_t sim_rack_reply(const struct sim_rack *rack, const struct plant *plant,
                      const struct modbus_request *request, struct module_values *values,
                      uint8_t frame[MODBUS_FRAME_SIZE]);

/* Adds the CRC to a frame, and returns the new length. */
size_t modbus_seal(uint8_t *frame, size_t length);
bool modbus_is_sealed(const uint8_t *frame, size_t length);

/* For the rows in actions/modules.def. */
void set_module_switches(struct world *world, const struct action *action);
void set_module_warning(struct world *world, const struct action *action);
void set_module_protection(struct world *world, const struct action *action);
void set_module_limit(struct world *world, const struct action *action);
void set_module_unprotected(struct world *world, const struct action *action);
void reset_module(struct world *world, const struct action *action);

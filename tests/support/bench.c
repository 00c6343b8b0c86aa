#include "bench.h"

enum {
    STEP_MS = 50,
    REPORT_MS = 250,
};

struct bench bench;

static void fill(int address, enum quantity quantity, int count, double value)
{
    struct reading *reading = &bench.readings[address - 1][quantity];

    *reading = (struct reading){.address = address, .quantity = quantity, .count = count};
    for (int index = 0; index < count; index++)
        reading->values[index] = value;
}

void bench_start(const char *changes)
{
    struct settings settings = make_settings(changes);

    bench = (struct bench){
        .inputs.roll_call = {pack_expected_units(&settings), true},
        .inputs.outputs_ready = true,
        .report_every_ms = REPORT_MS,
    };
    core_init(&bench.core, &settings, bench.now_ms);

    for (int address = 1; address <= settings.units.count; address++) {
        fill(address, QUANTITY_CELLS, per_unit_value(&settings.units.cells, address), 3.3);
        fill(address, QUANTITY_CURRENT, 1, 0);
        fill(address, QUANTITY_TEMPERATURES, 3, 25);
        fill(address, QUANTITY_UNIT_TEMPERATURE, 1, 30);
        fill(address, QUANTITY_ERROR, 2, 0);
    }
}

void bench_connect(const char *changes)
{
    bench_start(changes);
    bench_report();
    bench_run(5000);
    assert_string_equal(bench_state(), "connected");
}

/* The inverter hears the limits, and the contactors follow their coils, by the next step. */
static void step(void)
{
    bench.inputs.zero_limits_sent = bench_charge_a() == 0 && bench_discharge_a() == 0;
    bench.inputs.active_inputs = ((bench_closed() | bench.welded) & ~bench.stuck) | bench.switches;
    bench.inputs.strings_closed = core_strings_commanded(&bench.core);
    core_clear_events(&bench.core);
    core_step(&bench.core, &bench.inputs, bench.now_ms);
}

static bool carries_current(int address)
{
    bool has_path =
        ((bench_closed() | bench.welded) & POLES) && ((bench_closed() | bench.welded) & RETURNS);
    bool is_dropped = (bench.core.strings.dropped & BIT(address)) != 0;

    return bench.is_bypassed || (has_path && !is_dropped);
}

void bench_report(void)
{
    bench.reports++;
    bench.asked_again = false;

    for (int unit = 0; unit < bench.core.settings.units.count; unit++) {
        for (int quantity = 0; quantity < QUANTITY_COUNT; quantity++) {
            struct reading reading = bench.readings[unit][quantity];

            if (quantity == QUANTITY_CELLS && !bench.is_noiseless)
                reading.values[reading.count - 1] += 1e-6 * (bench.reports % 2);
            if (quantity == QUANTITY_CURRENT && !carries_current(unit + 1))
                reading.values[0] = 0;
            if (!bench.is_silent[unit][quantity] &&
                core_record(&bench.core, &reading, bench.now_ms))
                bench.asked_again = true;
        }
    }
    step();
}

static int64_t next_multiple_ms(int period_ms)
{
    return (bench.now_ms / period_ms + 1) * period_ms;
}

void bench_advance(int64_t end_ms)
{
    int64_t step_ms = bench.is_tickless ? core_wake_ms(&bench.core) : next_multiple_ms(STEP_MS);

    bench.now_ms = earlier(end_ms, earlier(step_ms, next_multiple_ms(bench.report_every_ms)));
    if (bench.now_ms % bench.report_every_ms == 0)
        bench_report();
    else
        step();
}

void bench_run(int64_t duration_ms)
{
    int64_t end_ms = bench.now_ms + duration_ms;

    while (bench.now_ms < end_ms)
        bench_advance(end_ms);
}

void bench_set(enum quantity quantity, int address, int position, double value)
{
    bench.readings[address - 1][quantity].values[position - 1] = (float)value;
    bench_report();
}

void bench_set_odd_cell(int address, int position, double cell_v)
{
    for (int unit = 0; unit < bench.core.settings.units.count; unit++)
        fill(unit + 1, QUANTITY_CELLS, bench.readings[unit][QUANTITY_CELLS].count,
             clamp(cell_v, 3.0, 3.6));
    bench_set(QUANTITY_CELLS, address, position, cell_v);
}

const struct fault_state *bench_fault(const char *name)
{
    enum fault_id id = fault_find(name);

    assert_int_not_equal(id, FAULT_COUNT);
    return bench.core.faults.states[id].active ? &bench.core.faults.states[id] : NULL;
}

const char *bench_state(void)
{
    return machine_state(&bench.core.machine)->name;
}

double bench_charge_a(void)
{
    return bench.core.limits.currents[DIRECTION_CHARGE].current_a;
}

double bench_discharge_a(void)
{
    return bench.core.limits.currents[DIRECTION_DISCHARGE].current_a;
}

unsigned bench_closed(void)
{
    return bench.core.interlock.commanded;
}

#include "bmsd/core/contactors/machine.h"
#include "bmsd/reference/pages.h"

#include <stdio.h>

static void print_signals(unsigned signals, const char *prefix, const char **separator)
{
    for (; signals != 0; signals &= signals - 1) {
        printf("%s%s%s", *separator, prefix, signal_name(signals & -signals));
        *separator = ", ";
    }
}

static void print_condition(const struct transition *transition)
{
    const char *separator = "";

    print_signals(transition->with, "", &separator);
    print_signals(transition->without, "not ", &separator);
    if (transition->after_ms > 0)
        printf("%safter %g s", separator, transition->after_ms / 1000.0);
}

static bool leaves_all_others(const struct transition *transition)
{
    return transition->from == ~BIT(transition->to);
}

/* The rows' numbers stand for their conditions, which would bury the arrows. */
static void print_arrow(const struct machine_table *table, size_t from, int to)
{
    char rows[MESSAGE_SIZE] = "";

    for (size_t row = 0; row < table->transition_count; row++) {
        const struct transition *transition = &table->transitions[row];
        bool applies = from == table->state_count
                           ? leaves_all_others(transition)
                           : !leaves_all_others(transition) && (transition->from & BIT(from));

        if (applies && transition->to == to)
            text_append(rows, sizeof rows, "%s%zu", rows[0] != '\0' ? ", " : "", row + 1);
    }

    if (rows[0] != '\0')
        printf("    %s --> %s: %s\n", from < table->state_count ? table->states[from].name : "any",
               table->states[to].name, rows);
}

static void print_diagram(const struct machine_table *table)
{
    printf("\n```mermaid\nstateDiagram-v2\n    [*] --> %s\n", table->states[0].name);

    for (size_t from = 0; from <= table->state_count; from++) {
        for (size_t to = 0; to < table->state_count; to++)
            print_arrow(table, from, (int)to);
    }
    puts("```");
}

static void print_states(const struct machine_table *table)
{
    puts("\n| State | Code | Proposes | Balances |\n|---|---|---|---|");

    for (size_t index = 0; index < table->state_count; index++) {
        const struct machine_state *state = &table->states[index];
        const char *separator = "";

        printf("| `%s` | %d | ", state->name, state->code);
        for (enum contactor role = 0; role < CONTACTOR_COUNT; role++) {
            if (state->proposes & BIT(role)) {
                printf("%s%s", separator, contactor_name(role));
                separator = ", ";
            }
        }
        printf(" | %s |\n", state->balances ? "yes" : "");
    }
}

static void print_origins(const struct machine_table *table, const struct transition *transition)
{
    const char *separator = "";

    if (leaves_all_others(transition)) {
        printf("any");
        return;
    }
    for (size_t from = 0; from < table->state_count; from++) {
        if (transition->from & BIT(from)) {
            printf("%s`%s`", separator, table->states[from].name);
            separator = ", ";
        }
    }
}

static void print_transitions(const struct machine_table *table)
{
    puts("\n| Row | From | To | When | Logged as |\n|---|---|---|---|---|");

    for (size_t row = 0; row < table->transition_count; row++) {
        const struct transition *transition = &table->transitions[row];

        printf("| %zu", row + 1);
        if (transition->label != NULL)
            printf(" (%s)", transition->label);
        printf(" | ");
        print_origins(table, transition);
        printf(" | `%s` | ", table->states[transition->to].name);
        print_condition(transition);
        printf(" | %s |\n", transition->reason);
    }
}

void print_machines_page(void)
{
    puts(
        "<!-- " GENERATED_NOTE " -->\n"
        "# The state machines\n\n"
        "A state proposes contactors, and the interlock grants what [safety.md](safety.md) allows. "
        "The first\n"
        "row that matches is taken. A row marked (" OWN_ROW
        ") is not in the maker's documents. The "
        "code is\n"
        "the state's number in Prohelion's telemetry or manual; [prohelion.md](prohelion.md) has "
        "the rest.");

    for (int id = 0; id < MACHINE_COUNT; id++) {
        printf("\n## %s\n", choice_name(setting_find("machine")->choices, id));
        print_diagram(machine_tables[id]);
        print_states(machine_tables[id]);
        print_transitions(machine_tables[id]);
    }
}

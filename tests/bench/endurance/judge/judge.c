#include "rules.h"

#include "bmsd/core/base/timing.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

const char *rule_name(enum rule rule)
{
    static const char *const names[RULE_COUNT] = {"harm", "dead end", "cycling",
                                                  "needless darkness", "silence"};

    return names[rule];
}

void judge_fail(struct judge *judge, enum rule rule, const char *kind, const char *format, ...)
{
    struct failures *failures = &judge->failures;
    va_list arguments;

    for (int index = 0; index < failures->count; index++) {
        if (strcmp(failures->list[index].kind, kind) == 0)
            return;
    }
    if (failures->count == MOST_FAILURES)
        return;

    struct failure *failure = &failures->list[failures->count++];

    *failure = (struct failure){rule, kind, .at_ms = judge->now_ms};
    va_start(arguments, format);
    vsnprintf(failure->detail, sizeof failure->detail, format, arguments);
    va_end(arguments);
}

static bool includes(const struct judge *judge, unsigned closed, unsigned path)
{
    return ((closed | judge->view->plant->bridged) & path) == path;
}

bool lets_pass(const struct judge *judge, unsigned closed, enum direction direction)
{
    if (includes(judge, closed, MAIN_PATH))
        return true;
    if (direction == DIRECTION_DISCHARGE)
        return includes(judge, closed, BIT(CONTACTOR_NEGATIVE) | BIT(CONTACTOR_DISCHARGE));
    return includes(judge, closed, BIT(CONTACTOR_NEGATIVE) | BIT(CONTACTOR_CHARGE)) ||
           includes(judge, closed, PORT_PATH);
}

bool is_connected(const struct judge *judge, unsigned closed)
{
    return lets_pass(judge, closed, DIRECTION_CHARGE) ||
           lets_pass(judge, closed, DIRECTION_DISCHARGE);
}

bool can_open(const struct judge *judge)
{
    const struct plant *plant = judge->view->plant;
    unsigned welded = 0;

    for (enum contactor role = 0; role < CONTACTOR_COUNT; role++)
        welded |= plant->contactors[role].defect == DEFECT_WELDED ? BIT(role) : 0;
    return !is_connected(judge, welded);
}

unsigned just_opened(const struct judge *judge)
{
    return judge->before.closed & ~judge->now.closed;
}

unsigned just_closed(const struct judge *judge)
{
    return judge->now.closed & ~judge->before.closed;
}

static struct switching switching_now(const struct judge *judge)
{
    const struct plant *plant = judge->view->plant;
    struct switching now = {plant->closed, judge->view->limit_a[DIRECTION_DISCHARGE] == 0};

    if (judge->installation->features & HAS_STRING_CONTACTORS) {
        for (int index = 0; index < plant->string_count; index++)
            now.closed |= plant->strings[index].is_switched_out ? 0 : BIT(CONTACTOR_COUNT + index);
    }
    return now;
}

void judge_init(struct judge *judge, const struct installation *installation,
                const struct view *view)
{
    *judge = (struct judge){
        .installation = installation,
        .view = view,
        .now_ms = view->plant->now_ms,
        .now = {view->plant->closed, true},
        .circuit_harm.precharged_ms = LONG_AGO_MS,
    };
    causes_init(&judge->causes);
    judge_note(judge, HAPPENS_RESTART);
}

void judge_free(struct judge *judge)
{
    json_decref(judge->stop.last_status);
}

bool judge_must_look(const struct judge *judge)
{
    struct switching now = switching_now(judge);

    return now.closed != judge->now.closed || now.is_limit_zero != judge->now.is_limit_zero;
}

void judge_look(struct judge *judge)
{
    judge->elapsed_s = (double)(judge->view->plant->now_ms - judge->now_ms) / 1000;
    judge->now_ms = judge->view->plant->now_ms;
    judge->before = judge->now;
    judge->now = switching_now(judge);

    causes_look(&judge->causes, judge->installation, judge->view, judge->elapsed_s);
    cell_harm_look(judge);
    circuit_harm_look(judge);
    recovery_look(judge);
    cycling_look(judge);
    silence_look(judge);
    darkness_look(judge);
}

void judge_note(struct judge *judge, enum happening happening)
{
    int64_t *counted_ms = judge->causes.counted_ms;
    int64_t now_ms = judge->view->plant->now_ms;

    if (happening == HAPPENS_ACKNOWLEDGEMENT)
        judge->causes.needs_person = false;
    else if (happening == HAPPENS_COMMAND)
        counted_ms[TRUE_OWNER] = now_ms;
    else if (happening == HAPPENS_RELAY_MODULE_RESTART)
        counted_ms[TRUE_COILS] = now_ms;
    else
        counted_ms[TRUE_GATEWAY] = now_ms;

    cell_harm_note(judge, happening);
    circuit_harm_note(judge, happening);
    cycling_note(judge, happening);
}

#include "script.h"

#include "draw.h"

#include "bmsd/sim/actions.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum {
    LINE_SIZE = MAX_ACTION_LENGTH + 1
};

void script_draw(struct script *script, struct run *run, const struct trouble *trouble)
{
    const struct installation *installation = &run->installation;

    *script = (struct script){.trouble = trouble, .pole = CONTACTOR_POSITIVE};
    script->next = trouble->begins != NULL ? trouble->begins : "";
    script->unit = draw_whole(&run->random, 1, installation->units);
    script->cell = draw_whole(&run->random, 1, installation->cells);
    script->bouts_left =
        draw_whole(&run->random, 1, trouble->most_bouts > 0 ? trouble->most_bouts : 1);
    if (has(installation, HAS_ONE_WAY_SWITCHES))
        script->pole = draw_chance(&run->random, 0.5) ? CONTACTOR_CHARGE : CONTACTOR_DISCHARGE;
}

static double scaled(const struct run *run, double number, const char *suffix)
{
    const struct installation *installation = &run->installation;
    int series_units = installation->units / installation_strings(installation);

    if (strcmp(suffix, "_in") == 0)
        return number * run_max_a(run, DIRECTION_CHARGE);
    if (strcmp(suffix, "_out") == 0)
        return number * run_max_a(run, DIRECTION_DISCHARGE);
    if (strcmp(suffix, "_over") == 0)
        return installation->max_v + number;
    if (strcmp(suffix, "_under") == 0)
        return installation->min_v - number;
    if (strcmp(suffix, "_hot") == 0)
        return installation->max_c + number;
    if (strcmp(suffix, "_full") == 0)
        return number * installation->max_v * installation->cells * series_units;
    return number;
}

static double draw_number(struct run *run, char *word, bool is_time)
{
    char *dots = strstr(word, "..");
    char *suffix = NULL;
    double highest = strtod(dots != NULL ? dots + 2 : word, &suffix);

    if (dots == NULL)
        return scaled(run, highest, suffix);

    *dots = '\0';

    double lowest = strtod(word, NULL);

    return is_time ? draw_seconds(&run->random, lowest, highest)
                   : scaled(run, random_between(&run->random, lowest, highest), suffix);
}

static void append_word(const struct script *script, struct run *run, char *word, char *line)
{
    if (strcmp(word, "UNIT") == 0)
        text_append(line, LINE_SIZE, "%d", script->unit);
    else if (strcmp(word, "CELL") == 0)
        text_append(line, LINE_SIZE, "%d", script->cell);
    else if (strcmp(word, "SHUNT") == 0)
        text_append(line, LINE_SIZE, "%d", has(&run->installation, HAS_STRINGS) ? script->unit : 1);
    else if (strcmp(word, "POLE") == 0)
        text_append(line, LINE_SIZE, "%s", contactor_name(script->pole));
    else if (isdigit((unsigned char)word[0]) || word[0] == '-')
        text_append(line, LINE_SIZE, "%.4g", draw_number(run, word, strcmp(line, "wait ") == 0));
    else
        text_append(line, LINE_SIZE, "%s", word);
}

/* Fills in the first of the lines, and returns the rest. */
static const char *take_line(const struct script *script, struct run *run, const char *lines,
                             char *line)
{
    size_t length = strcspn(lines, ";");
    char text[LINE_SIZE];
    char *rest = NULL;

    text_format(text, sizeof text, "%.*s", (int)length, lines);
    line[0] = '\0';
    for (char *word = strtok_r(text, " ", &rest); word != NULL; word = strtok_r(NULL, " ", &rest)) {
        text_append(line, LINE_SIZE, "%s", line[0] != '\0' ? " " : "");
        append_word(script, run, word, line);
    }
    return lines + length + strspn(lines + length, "; ");
}

void script_perform(const struct script *script, struct run *run, const char *lines)
{
    char line[LINE_SIZE];

    while (lines != NULL && lines[0] != '\0') {
        lines = take_line(script, run, lines, line);
        perform(run, "%s", line);
    }
}

static const char *next_part(struct script *script)
{
    if (script->bouts_left > 0) {
        script->bouts_left--;
        return script->trouble->bout;
    }
    if (script->has_begun_ending || script->trouble->is_tolerable)
        return NULL;

    script->has_begun_ending = true;
    return script->trouble->ends;
}

static void play_line(struct script *script, struct run *run)
{
    static const char *const waits[] = {
        [AWAITS_TIME] = "wait ",
        [AWAITS_STOP] = "until stopped ",
        [AWAITS_OPENING] = "until open ",
        [AWAITS_CONNECTION] = "until connected ",
    };
    char line[LINE_SIZE];

    script->next = take_line(script, run, script->next, line);
    for (unsigned awaits = 0; awaits < LENGTH_OF(waits); awaits++) {
        const char *seconds = text_after(line, waits[awaits]);

        if (seconds != NULL) {
            script->awaits = awaits;
            script->due_ms = run_now_ms(run) + seconds_to_ms(strtod(seconds, NULL));
            return;
        }
    }
    perform(run, "%s", line);
}

static bool has_come_true(const struct script *script, const struct run *run)
{
    const struct plant *plant = &run->rig.world.plant;

    if (script->awaits == AWAITS_OPENING)
        return !plant_feeds_load(plant) || conducting_strings(plant) < plant->string_count;
    return script->awaits == (run->judge.stop.is_stopped ? AWAITS_STOP : AWAITS_CONNECTION);
}

bool script_advance(struct script *script, struct run *run)
{
    if (has_come_true(script, run))
        script->due_ms = run_now_ms(run);

    while (script->next != NULL && run_now_ms(run) >= script->due_ms) {
        if (script->next[0] == '\0')
            script->next = next_part(script);
        else
            play_line(script, run);
    }
    return script->next != NULL;
}

#include "bmsd/controller/controller.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <syslog.h>

#define HEADER "bmsd-boot "

enum {
    LINE_SIZE = 2 * MESSAGE_SIZE
};

/* Each line is a path and its value. A zero, a false flag and an empty text are left out. */
struct text_archive {
    struct archive_format format;
    struct archive whole;
    const char *text;
    char *end; /* where the next line is written */
    uint32_t digest;
};

static const struct archive *open_archive(struct text_archive *archive, bool is_loading,
                                          bool (*exchange)(const struct archive *path,
                                                           struct kept_value value))
{
    archive->format = (struct archive_format){BIT(FOR_BOOT), is_loading, .exchange = exchange};
    archive->whole = (struct archive){.format = &archive->format};
    return &archive->whole;
}

/* A line feed, and then such as "core.interlock.opened_ms". */
/* NOLINTNEXTLINE(misc-no-recursion): it is as deep as the structs are */
static void format_path(const struct archive *path, char line[LINE_SIZE])
{
    char digits[sizeof "-2147483648"];

    if (path->parent->parent != NULL)
        format_path(path->parent, line);
    text_append(line, LINE_SIZE, "%c%s", line[0] == '\0' ? '\n' : '.', archive_name(path, digits));
}

/* Writing */

/* Returns false for a value that is left out. */
static bool format_value(struct kept_value value, char text[MESSAGE_SIZE])
{
    text[0] = '\0';
    if (value.kind == KEPT_FLAG && *(const bool *)value.place)
        text_format(text, MESSAGE_SIZE, "1");
    else if (value.kind == KEPT_INTEGER && *(const int64_t *)value.place != 0)
        text_format(text, MESSAGE_SIZE, "%" PRId64, *(const int64_t *)value.place);
    else if (value.kind == KEPT_NUMBER && *(const double *)value.place != 0)
        text_format(text, MESSAGE_SIZE, "%.17g", *(const double *)value.place);
    else if (value.kind == KEPT_TEXT)
        text_format(text, MESSAGE_SIZE, "%s", (const char *)value.place);
    return text[0] != '\0';
}

static bool write_line(const struct archive *path, struct kept_value value)
{
    struct text_archive *archive = (struct text_archive *)path->format;
    char text[MESSAGE_SIZE];
    char line[LINE_SIZE];

    /* The room that is kept back is for this line and the checksum. */
    if (archive->end - archive->text > RESTRAINTS_SIZE - 2 * LINE_SIZE ||
        !format_value(value, text))
        return false;

    line[0] = '\0';
    format_path(path, line);
    text_append(line, sizeof line, " %s", text);
    archive->end = stpcpy(archive->end, line);
    return false;
}

struct heading {
    char boot_id[BOOT_ID_SIZE];
    int64_t written_ms;
    uint64_t latest_sequence; /* of the card's last save, even if that is still under way */
    char battery[MESSAGE_SIZE];
};

static void keep_heading(const struct archive *archive, struct heading *heading)
{
    KEEP_TEXT(archive, FOR_BOOT, "boot_id", heading->boot_id);
    KEEP(archive, FOR_BOOT, heading, written_ms);
    KEEP(archive, FOR_BOOT, heading, latest_sequence);
    KEEP_TEXT(archive, FOR_BOOT, "battery", heading->battery);
}

/* The settings that say which battery and which units the restraints are about. */
static void describe_battery(const struct settings *settings, char text[MESSAGE_SIZE])
{
    static const char *const keys[] = {"machine", "battery.topology", "units.protocol",
                                       "units.count", "units.cells"};
    char value[MESSAGE_SIZE];

    text[0] = '\0';
    for (size_t index = 0; index < LENGTH_OF(keys); index++) {
        setting_format(settings, setting_find(keys[index]), value, sizeof value);
        text_append(text, MESSAGE_SIZE, "%s%s", index > 0 ? " " : "", value);
    }
}

void boot_record_take(struct boot_record *record, struct controller *controller)
{
    const struct overrides *overrides = prohelion_link_lasting(controller);
    struct text_archive archive = {.text = record->restraints};
    const struct archive *whole = open_archive(&archive, false, write_line);
    struct heading heading = {
        .written_ms = controller->now_ms,
        .latest_sequence = controller->saver.saved.sequence + (controller->saver.is_saving ? 1 : 0),
    };

    record->state.sequence = controller->saver.saved.sequence;
    record->state.memory = core_remember(&controller->core);
    record->state.overrides.count = overrides->count;
    memcpy(record->state.overrides.list, overrides->list,
           (size_t)overrides->count * sizeof overrides->list[0]);

    memcpy(heading.boot_id, controller->host.boot_id, sizeof heading.boot_id);
    describe_battery(&controller->at_start, heading.battery);
    text_format(record->restraints, RESTRAINTS_SIZE, HEADER "%d", BOOT_FORMAT_VERSION);
    archive.end = strchr(record->restraints, '\0');

    keep_heading(whole, &heading);
    controller_keep_restraints(whole, controller);
    text_append(record->restraints, RESTRAINTS_SIZE, "\n");
    checksum_append(record->restraints, RESTRAINTS_SIZE);
}

/* The digest, which is FNV-1a */

static void digest_text(struct text_archive *archive, const char *text)
{
    for (; *text != '\0'; text++)
        archive->digest = (archive->digest ^ (uint8_t)*text) * 16777619U;
}

static bool digest_value(const struct archive *path, struct kept_value value)
{
    struct text_archive *archive = (struct text_archive *)path->format;

    if (value.kind == KEPT_FLAG)
        digest_text(archive, *(const bool *)value.place ? "1" : "0");
    else if (value.kind == KEPT_TEXT)
        digest_text(archive, value.place);

    /* This tells one fault from another. */
    if (value.kind == KEPT_FLAG && *(const bool *)value.place && path->parent->name != NULL)
        digest_text(archive, path->parent->name);
    return false;
}

uint32_t boot_record_digest(struct controller *controller)
{
    struct text_archive archive;

    archive.digest = 2166136261U;
    controller_keep_restraints(open_archive(&archive, false, digest_value), controller);
    return archive.digest;
}

/* Reading */

static bool read_line(const struct archive *path, struct kept_value value)
{
    char start[LINE_SIZE] = "";

    format_path(path, start);
    text_append(start, sizeof start, value.kind == KEPT_GROUP ? "." : " ");

    const char *line = strstr(((const struct text_archive *)path->format)->text, start);

    if (line == NULL)
        return false;

    const char *text = line + strlen(start);

    if (value.kind == KEPT_FLAG)
        *(bool *)value.place = text[0] == '1';
    else if (value.kind == KEPT_INTEGER)
        *(int64_t *)value.place = strtoll(text, NULL, 10);
    else if (value.kind == KEPT_NUMBER)
        *(double *)value.place = isinf(strtod(text, NULL)) ? NAN : strtod(text, NULL);
    else if (value.kind == KEPT_TEXT)
        text_format(value.place, value.length, "%.*s", (int)strcspn(text, "\n"), text);
    return true;
}

static struct heading read_heading(const char *text)
{
    struct text_archive archive = {.text = text};
    struct heading heading = {0};

    keep_heading(open_archive(&archive, true, read_line), &heading);
    return heading;
}

static bool decode(const char *text, size_t length, struct state_record *record,
                   struct problem *problem)
{
    const char *version = text_after(text, HEADER);
    const char *last_line = strstr(text, "\ncrc32 ");
    const char *end = last_line != NULL ? strchr(last_line + 1, '\n') : NULL;

    if (version == NULL || end == NULL)
        return problem_set(problem, "it is not a boot file");
    if (strtol(version, NULL, 10) != BOOT_FORMAT_VERSION)
        return problem_set(problem, "it is in format %ld, and this bmsd reads format %d",
                           strtol(version, NULL, 10), BOOT_FORMAT_VERSION);

    size_t first_length = (size_t)(end + 1 - text);

    return checksum_is_right(text, first_length, problem) &&
           state_record_decode(end + 1, length - first_length, record, problem);
}

void boot_record_offer(struct stored_state *stored, const char *text, size_t length,
                       const struct controller *controller)
{
    struct heading heading = read_heading(text);
    uint64_t on_card = stored->record.sequence;
    struct state_record record = {0};

    if (heading.boot_id[0] != '\0' && strcmp(heading.boot_id, controller->host.boot_id) != 0)
        return;
    if (!decode(text, length, &record, &stored->boot_damage) || heading.boot_id[0] == '\0' ||
        heading.written_ms > controller->now_ms)
        return;

    /* The card had taken a save, so the owner has removed it and wants a fresh start. */
    if (stored->health == MEMORY_NONE && record.sequence > 0)
        return;

    stored->restraints = text;
    if (stored->health == MEMORY_LOST || on_card < record.sequence ||
        on_card > heading.latest_sequence)
        return;

    stored->record = record;
    stored->record.sequence = on_card;
    if (stored->health == MEMORY_NONE)
        stored->health = MEMORY_WHOLE;
}

void boot_record_restore(struct controller *controller, const struct stored_state *stored)
{
    struct text_archive archive = {.text = stored->restraints};
    const struct archive *whole = open_archive(&archive, true, read_line);
    char text[MESSAGE_SIZE];

    if (stored->boot_damage.text[0] != '\0') {
        text_format(text, sizeof text,
                    "the boot file cannot be used, so hold-offs and hystereses start afresh: %s",
                    stored->boot_damage.text);
        event_log_note(&controller->events, LOG_WARNING, "storage", "boot", text);
    }
    if (stored->restraints == NULL)
        return;

    describe_battery(&controller->at_start, text);
    if (strcmp(text, read_heading(stored->restraints).battery) == 0) {
        controller_keep_restraints(whole, controller);
        return;
    }
    core_keep_interlock(whole, &controller->core);
    event_log_note(
        &controller->events, LOG_NOTICE, "storage", "boot",
        "the machine or the units have changed, so hold-offs and hystereses start afresh");
}

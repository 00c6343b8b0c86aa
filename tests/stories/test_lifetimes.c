/* Every field of the controller has a lifetime, and the card keeps what is declared for it. */
#include "../support/story.h"
#include "bmsd/host/snapshot/snapshot.h"

#include <stdlib.h>

#define TWELVE "units.count=12 battery.topology=parallel "
#define REC_UNITS TWELVE "units.control=true strings.drop_faulty=true outputs.driver=canopen"
#define MODULES TWELVE "units.protocol=pace battery.capacity_ah=100 outputs.driver=none"

enum {
    SIZE = sizeof(struct controller)
};

/* Claims */

static struct {
    bool is_claimed[SIZE];
    const char *ending_at[SIZE + 1]; /* the name of the field that ends there */
    const char *forgotten;           /* NULL, or a name whose claim does not count */
} claims;

static bool exchange_nothing(const struct archive *path, struct kept_value value)
{
    return false;
}

static void note_claim(const struct archive *path, enum lifetime lifetime, const void *place,
                       size_t size)
{
    size_t offset = (uintptr_t)place - (uintptr_t)&rig.controller;
    const char *name = path->name != NULL ? path->name : path->parent->name;

    if (offset >= SIZE || (claims.forgotten != NULL && strcmp(name, claims.forgotten) == 0))
        return;

    memset(&claims.is_claimed[offset], true, size);
    claims.ending_at[offset + size] = name;
}

static void collect_claims(const char *changes)
{
    struct archive_format format = {~0U, .exchange = exchange_nothing, .claim = note_claim};
    const struct archive whole = {.format = &format};

    story_start(changes);
    story("wait 2");
    rig.controller.events.length = EVENTS_KEPT;
    controller_keep_history(&whole, &rig.controller);
    controller_keep_parts(&whole, &rig.controller);
}

/*
 * Only GCC can tell padding from fields. Before 12.5 it loses its place after a large array, unless
 * that is inside a union.
 */
#if __has_builtin(__builtin_clear_padding)
#define MARK_FIELDS(object)                                                                        \
    do {                                                                                           \
        static union {                                                                             \
            __typeof__(*(object)) fields;                                                          \
        } marked;                                                                                  \
                                                                                                   \
        memset(&marked, 0xFF, sizeof marked);                                                      \
        __builtin_clear_padding(&marked);                                                          \
        memcpy(object, &marked, sizeof marked);                                                    \
    } while (0)
#else
#define MARK_FIELDS(object) skip()
#endif

/* Says where the first field is that `fields` marks and nothing has claimed; or gives "". */
static const char *find_unclaimed(const struct controller *fields)
{
    static char text[MESSAGE_SIZE];
    const char *before = "nothing";

    for (size_t offset = 0; offset < SIZE; offset++) {
        if (claims.ending_at[offset] != NULL)
            before = claims.ending_at[offset];
        if (((const uint8_t *)fields)[offset] != 0 && !claims.is_claimed[offset]) {
            text_format(text, sizeof text,
                        "the field after `%s`, at byte %zu of struct controller, has no lifetime",
                        before, offset);
            return text;
        }
    }
    return "";
}

/* The two pollers share their memory, so each is looked at with only its own claims. */
static const char *check_claims(const char *forgotten)
{
    static struct controller fields;
    struct poller *poller = &fields.units.poller;
    size_t offset = offsetof(struct controller, units.poller.rec);
    size_t size = sizeof *poller - offsetof(struct poller, rec);

    memset(&claims, 0, sizeof claims);
    claims.forgotten = forgotten;
    MARK_FIELDS(&fields);

    collect_claims(REC_UNITS);
    memset(&poller->rec, 0, size);
    MARK_FIELDS(&poller->rec);

    /* Only modules have the rack. */
    memset(&fields.core.pack.rack, 0, sizeof fields.core.pack.rack);
    if (find_unclaimed(&fields)[0] != '\0')
        return find_unclaimed(&fields);

    memset(&claims.is_claimed[offset], false, size);
    memset(&claims.ending_at[offset], 0, size * sizeof claims.ending_at[0]);
    collect_claims(MODULES);
    memset(&poller->rec, 0, size);
    MARK_FIELDS(&poller->modules);
    MARK_FIELDS(&fields.core.pack.rack);
    return find_unclaimed(&fields);
}

TEST(every_field_of_the_controller_has_a_lifetime)
{
    assert_string_equal(check_claims(NULL), "");
}

TEST(a_field_without_one_is_found_and_placed)
{
    assert_holds(check_claims("opened_ms"), "after `resistor_off_ms`");
    assert_holds(check_claims("line_echoes"), "after `is_urgent`");
    assert_holds(check_claims("has_large_board"), "after `model`");
}

/* The card */

/* Gives each field a value that it does not have at a start. */
static bool invent_value(const struct archive *path, struct kept_value value)
{
    bool is_model_basis = path->parent->name != NULL && strcmp(path->parent->name, "model") == 0;

    if (value.kind == KEPT_TEXT || is_model_basis)
        return false;

    if (value.kind == KEPT_FLAG)
        *(bool *)value.place = true;
    if (value.kind == KEPT_INTEGER)
        *(int64_t *)value.place = 2;
    for (size_t index = 0; value.kind >= KEPT_NUMBER && index < value.length; index++)
        ((double *)value.place)[index] = 0.25 + (double)index / 100;
    return true;
}

static void keep_with_a_false_claim(const struct archive *archive, struct core *core)
{
    core_keep(archive, core);
    KEEP(archive, ON_CARD, core, offered_ms);
}

/* The card has only two or three digits of what has been learned. */
/* NOLINTNEXTLINE(misc-no-recursion): it is as deep as the structs are */
static const char *first_difference(json_t *before, json_t *after, const char *name)
{
    const char *found = NULL;
    const char *key = NULL;
    json_t *member = NULL;

    json_object_foreach(before, key, member) {
        if (found == NULL)
            found = first_difference(member, json_object_get(after, key), key);
    }
    for (size_t index = 0; found == NULL && index < json_array_size(before); index++)
        found = first_difference(json_array_get(before, index), json_array_get(after, index), name);

    if (json_is_object(before) || json_is_array(before))
        return found;
    if (json_is_real(before) && json_is_real(after))
        return fabs(json_real_value(before) - json_real_value(after)) < 0.006 ? NULL : name;
    return json_equal(before, after) ? NULL : name;
}

static void pass_through_the_card(struct core *core)
{
    static struct state_record record;
    static char text[STATE_RECORD_SIZE];
    struct settings settings = core->settings;
    struct problem problem;

    record.memory = core_remember(core);
    state_record_encode(&record, text);
    assert_true(state_record_decode(text, strlen(text), &record, &problem));
    core_init(core, &settings, 0);
    core_restore(core, &record.memory, MEMORY_WHOLE);

    /* A start uses these two up. */
    core->housekeeping.restarts--;
    core->housekeeping.clears_log = record.memory.housekeeping.clears_log;
}

static void assert_card_loses(const char *name,
                              void (*keep)(const struct archive *archive, struct core *core))
{
    static struct core core;
    struct settings settings =
        make_settings("machine=prohelion-48v units.count=2 battery.topology=parallel");
    struct archive_format inventor = {BIT(ON_CARD), true, .exchange = invent_value};
    struct json_archive archive;
    json_t *before = json_object();
    json_t *after = json_object();

    core_init(&core, &settings, 0);
    core.controls.goal = GOAL_DISCONNECT;
    core.discharging.phase = DISCHARGE_EMPTY;
    keep(&(struct archive){.format = &inventor}, &core);

    keep(json_archive_open(&archive, before, ON_CARD, false), &core);
    pass_through_the_card(&core);
    keep(json_archive_open(&archive, after, ON_CARD, false), &core);

    const char *lost = first_difference(before, after, "");

    assert_string_equal(lost != NULL ? lost : "nothing", name);
    json_decref(before);
    json_decref(after);
}

TEST(what_is_declared_for_the_card_survives_the_state_record)
{
    assert_card_loses("nothing", core_keep);
    assert_card_loses("offered_ms", keep_with_a_false_claim);
}

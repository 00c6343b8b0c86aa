/* What goes to the broker, and when. No reading is retained: it would outlive its truth. */
#include "bmsd/bridge/mqtt/mqtt.h"
#include "bmsd/core/settings/settings_bridge.h"
#include "bmsd/io/clock.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

void mqtt_topic(const struct bridge_settings *settings, const char *leaf, char topic[TOPIC_SIZE])
{
    text_format(topic, TOPIC_SIZE, "%s/%s/%s", settings->mqtt.prefix, settings->id, leaf);
}

static void publish_json(struct mqtt_session *session, const char *topic, const json_t *value,
                         bool is_retained)
{
    char *text = json_compact(value);

    if (text != NULL)
        mosquitto_publish(session->client, NULL, topic, (int)strlen(text), text, 0, is_retained);
    free(text);
}

void mqtt_publish(struct mqtt_session *session, const char *leaf, json_t *value)
{
    char topic[TOPIC_SIZE];

    mqtt_topic(&session->bridge->settings, leaf, topic);
    publish_json(session, topic, value, false);
    json_decref(value);
}

static void publish_availability(struct mqtt_session *session, const char *availability)
{
    char topic[TOPIC_SIZE];

    if (session->availability != NULL && strcmp(session->availability, availability) == 0)
        return;

    mqtt_topic(&session->bridge->settings, "availability", topic);
    mosquitto_publish(session->client, NULL, topic, (int)strlen(availability), availability, 0,
                      true);
    session->availability = availability;
}

/* Discovery */

static void publish_discovery(struct mqtt_session *session, const json_t *status)
{
    const struct bridge_settings *settings = &session->bridge->settings;
    json_t *messages = discovery_messages(settings, status, session->settings);
    const char *topic = NULL;
    json_t *payload = NULL;
    char filter[TOPIC_SIZE];

    json_object_foreach(messages, topic, payload) {
        if (!json_equal(payload, json_object_get(session->discovery, topic)))
            publish_json(session, topic, payload, true);
    }

    /* The broker then sends all that it has retained, and mqtt_obey() removes what is obsolete. */
    discovery_topic(settings, "+", "+", filter);
    if (!json_equal(messages, session->discovery))
        mosquitto_subscribe(session->client, NULL, filter, 0);

    json_decref(session->discovery);
    session->discovery = messages;
}

/* Settings and events */

static void read_settings(struct mqtt_session *session, double last_event)
{
    struct answer answer = link_settings(&session->bridge->link);

    if (answer.outcome != OUTCOME_DONE)
        return;

    json_decref(session->settings);
    session->settings = json_object();
    session->settings_event = last_event;
    session->state_due_ms = 0;

    for (size_t index = 0; index < list_size(answer.result, "settings"); index++) {
        const json_t *setting = list_item(answer.result, "settings", index);
        json_t *range = json_object_get(setting, "remote_range");

        /* A counter moves with no event to say so, and is in the state anyway. */
        if (json_is_array(range) && strcmp(field_text(setting, "origin"), "counted") != 0)
            json_put(session->settings, field_text(setting, "key"),
                     json_pack("{s:O, s:O}", "value", json_object_get(setting, "value"), "range",
                               range));
    }
    json_decref(answer.result);
}

static void publish_events(struct mqtt_session *session, double last_event)
{
    /* What came before the bridge is no news. A lower number means that bmsd has lost its log. */
    if (!(last_event > *session->last_event)) {
        *session->last_event = last_event;
        return;
    }

    struct answer answer = link_events(&session->bridge->link);

    if (answer.outcome != OUTCOME_DONE)
        return;

    for (size_t index = 0; index < list_size(answer.result, "events"); index++) {
        const json_t *event = list_item(answer.result, "events", index);
        double sequence = field_number(event, "sequence");

        if (sequence > *session->last_event && sequence <= last_event)
            mqtt_publish(session, "event", json_deep_copy(event));
    }
    *session->last_event = last_event;
    json_decref(answer.result);
}

/* The state */

static bool has_new_headline(struct mqtt_session *session, const json_t *status)
{
    json_t *headline =
        json_pack("[s, b, b]", field_text(status, "state"), field_is_true(status, "connected"),
                  field_is_true(status, "stale"));

    for (size_t index = 0; index < list_size(status, "faults"); index++)
        json_array_append(headline, json_object_get(list_item(status, "faults", index), "name"));

    bool is_new = !json_equal(headline, session->headline);

    json_decref(session->headline);
    session->headline = headline;
    return is_new;
}

/* The units go apart, so that Home Assistant does not parse 192 cells for each of its entities. */
static void publish_state(struct mqtt_session *session, json_t *status)
{
    json_t *state = json_copy(status);
    char leaf[NAME_SIZE];

    json_object_del(state, "units");
    json_put(state, "name", text_json(session->bridge->settings.name));
    mqtt_publish(session, "state", state);

    for (size_t index = 0; index < list_size(status, "units"); index++) {
        text_format(leaf, sizeof leaf, "unit/%zu", index + 1);
        mqtt_publish(session, leaf, json_deep_copy(list_item(status, "units", index)));
    }
    mqtt_publish(session, "settings", json_incref(session->settings));
}

static void publish_status(struct mqtt_session *session, json_t *status)
{
    const struct mqtt_settings *settings = &session->bridge->settings.mqtt;
    double last_event = field_number(status, "last_event");

    if (session->settings == NULL || session->settings_event != last_event)
        read_settings(session, last_event);
    if (session->settings == NULL)
        return;

    if (has_new_headline(session, status) || clock_now_ms() >= session->state_due_ms) {
        if (!is_none(settings->discovery_prefix))
            publish_discovery(session, status);
        publish_state(session, status);
        session->state_due_ms = clock_now_ms() + settings->interval_s * INT64_C(1000);
    }

    /* After the state, so that what was heard before an outage is never shown as current. */
    publish_availability(session, "online");
    publish_events(session, last_event);
}

void mqtt_publish_news(struct mqtt_session *session)
{
    struct problem unreachable;
    json_t *status = link_status(&session->bridge->link, &unreachable);

    if (status != NULL) {
        publish_status(session, status);
    } else {
        publish_availability(session, "offline");
        session->state_due_ms = 0;
    }
    json_decref(status);
}

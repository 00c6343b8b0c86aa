/* What comes from the broker. */
#include "bmsd/bridge/mqtt/mqtt.h"
#include "bmsd/core/settings/settings_bridge.h"
#include "bmsd/io/clock.h"

#include <string.h>

enum {
    /* Home Assistant announces itself a moment before it listens. */
    GREETING_DELAY_MS = 3000
};

static void birth_topic(const struct bridge_settings *settings, char topic[TOPIC_SIZE])
{
    text_format(topic, TOPIC_SIZE, "%s/status", settings->mqtt.discovery_prefix);
}

void mqtt_subscribe(struct mqtt_session *session)
{
    const struct bridge_settings *settings = &session->bridge->settings;
    char topic[TOPIC_SIZE];

    birth_topic(settings, topic);
    if (!is_none(settings->mqtt.discovery_prefix))
        mosquitto_subscribe(session->client, NULL, topic, 0);

    /* Also when it is read-only, so that whoever tries is told why nothing happens. */
    mqtt_topic(settings, "set/+", topic);
    mosquitto_subscribe(session->client, NULL, topic, 0);
    mqtt_topic(settings, "ack", topic);
    mosquitto_subscribe(session->client, NULL, topic, 0);
}

static struct answer refusal(const char *why)
{
    struct answer answer = {.outcome = OUTCOME_REFUSED};

    problem_set(&answer.problem, "%s", why);
    return answer;
}

static struct answer carry_out(struct bridge *bridge, const char *leaf,
                               const struct mosquitto_message *message)
{
    const char *key = text_after(leaf, "set/");
    const char *value = message->payload; /* the library has put a NUL after it */

    if (!bridge->settings.mqtt.writable)
        return refusal("MQTT is read-only until bridge.mqtt.writable is set");
    if (message->retain)
        return refusal("a retained command would run again at every connection, and is ignored");
    if (strlen(value) != (size_t)message->payloadlen)
        return refusal("the payload is not text");

    if (key == NULL)
        return link_acknowledge(&bridge->link);
    return link_set(&bridge->link, key, strcmp(value, "reset") == 0 ? NULL : value);
}

static void obey_command(struct mqtt_session *session, const char *leaf,
                         const struct mosquitto_message *message)
{
    struct answer answer = carry_out(session->bridge, leaf, message);
    bool is_done = answer.outcome == OUTCOME_DONE;

    mqtt_publish(session, "result",
                 json_pack("{s:o, s:o}", "command", text_json(leaf), is_done ? "result" : "error",
                           is_done ? answer.result : text_json(answer.problem.text)));
}

static bool matches(const char *filter, const char *topic)
{
    bool is_match = false;

    return mosquitto_topic_matches_sub(filter, topic, &is_match) == MOSQ_ERR_SUCCESS && is_match;
}

void mqtt_obey(struct mqtt_session *session, const struct mosquitto_message *message)
{
    const struct bridge_settings *settings = &session->bridge->settings;
    int64_t greeting_ms = clock_now_ms() + GREETING_DELAY_MS;
    char own[TOPIC_SIZE];
    char birth[TOPIC_SIZE];
    char entities[TOPIC_SIZE];

    /* An empty message only removes a retained one. */
    if (message->payloadlen == 0)
        return;

    mqtt_topic(settings, "", own);
    birth_topic(settings, birth);
    discovery_topic(settings, "+", "+", entities);

    const char *leaf = text_after(message->topic, own);

    if (matches(entities, message->topic)) {
        if (json_object_get(session->discovery, message->topic) == NULL)
            mosquitto_publish(session->client, NULL, message->topic, 0, NULL, 0, true);
    } else if (strcmp(message->topic, birth) == 0) {
        if (session->state_due_ms > greeting_ms)
            session->state_due_ms = greeting_ms;
    } else if (leaf != NULL && (strcmp(leaf, "ack") == 0 || text_after(leaf, "set/") != NULL)) {
        obey_command(session, leaf, message);
    }
}

/* Keeps a connection to the broker. Each is a new client, so nothing old is sent after an outage.
 */
#include "bmsd/bridge/mqtt/mqtt.h"

#include "bmsd/bridge/stopping.h"
#include "bmsd/io/clock.h"
#include "bmsd/io/thread.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#define SYSTEM_AUTHORITIES "/etc/ssl/certs"

enum {
    KEEP_ALIVE_S = 30,
    TURN_MS = 250,
    ACCEPTANCE_MS = 20000,
    SHORTEST_RETRY_MS = 1000,
    LONGEST_RETRY_MS = 16000,
};

static bool has_failed(const struct mqtt_session *session)
{
    return session->failure.text[0] != '\0';
}

/* The first cause is the one that says most. */
static void fail(struct mqtt_session *session, const char *cause)
{
    const struct mqtt_settings *settings = &session->bridge->settings.mqtt;

    if (!has_failed(session))
        problem_set(&session->failure, "%s, port %d: %s", settings->host, settings->port, cause);
}

static bool succeeds(struct mqtt_session *session, int code)
{
    if (code != MOSQ_ERR_SUCCESS)
        fail(session, code == MOSQ_ERR_ERRNO ? strerror(errno) : mosquitto_strerror(code));
    return !has_failed(session);
}

static void on_connect(struct mosquitto *client, void *context, int refusal)
{
    struct mqtt_session *session = context;

    if (refusal != 0) {
        fail(session, mosquitto_connack_string(refusal));
        return;
    }
    session->is_accepted = true;
    trouble_set(&session->bridge->mqtt_trouble, "MQTT", NULL);
    mqtt_subscribe(session);
}

static void on_message(struct mosquitto *client, void *session,
                       const struct mosquitto_message *message)
{
    mqtt_obey(session, message);
}

/* Only here does the library say what is wrong with a certificate. */
static void on_log(struct mosquitto *client, void *session, int level, const char *text)
{
    if (level == MOSQ_LOG_ERR)
        fail(session, text);
}

static bool set_up_tls(struct mqtt_session *session)
{
    const char *file = session->bridge->settings.mqtt.ca_file;
    bool has_file = file[0] != '\0';

    if (mosquitto_tls_set(session->client, has_file ? file : NULL,
                          has_file ? NULL : SYSTEM_AUTHORITIES, NULL, NULL,
                          NULL) != MOSQ_ERR_SUCCESS)
        fail(session, "bridge.mqtt.ca_file cannot be read");
    return !has_failed(session);
}

static bool connect_to_broker(struct mqtt_session *session)
{
    const struct bridge *bridge = session->bridge;
    const struct mqtt_settings *settings = &bridge->settings.mqtt;
    const char *password = bridge->mqtt_password[0] != '\0' ? bridge->mqtt_password : NULL;
    struct mosquitto *client = session->client;
    const char will[] = "offline";
    char topic[TOPIC_SIZE];

    mosquitto_connect_callback_set(client, on_connect);
    mosquitto_message_callback_set(client, on_message);
    mosquitto_log_callback_set(client, on_log);
    mqtt_topic(&bridge->settings, "availability", topic);

    if (settings->user[0] != '\0' &&
        !succeeds(session, mosquitto_username_pw_set(client, settings->user, password)))
        return false;
    if (settings->tls && !set_up_tls(session))
        return false;
    return succeeds(session, mosquitto_will_set(client, topic, sizeof will - 1, will, 1, true)) &&
           succeeds(session,
                    mosquitto_connect(client, settings->host, settings->port, KEEP_ALIVE_S));
}

static void converse(struct mqtt_session *session)
{
    int64_t deadline_ms = clock_now_ms() + ACCEPTANCE_MS;

    while (!is_stopping() && succeeds(session, mosquitto_loop(session->client, TURN_MS, 1))) {
        if (!session->is_accepted && clock_now_ms() > deadline_ms)
            fail(session, "the broker does not answer");
        else if (session->is_accepted && !mosquitto_want_write(session->client))
            mqtt_publish_news(session);
    }
}

/*
 * It ends without a goodbye, so the broker sends the last will. Returns whether the broker had
 * accepted it.
 */
static bool run_session(struct mqtt_session *session)
{
    char client_id[TOPIC_SIZE];

    text_format(client_id, sizeof client_id, "bmsd-%s", session->bridge->settings.id);
    session->client = mosquitto_new(client_id, true, session);
    if (session->client == NULL)
        fail(session, strerror(errno));
    else if (connect_to_broker(session))
        converse(session);

    if (has_failed(session))
        trouble_set(&session->bridge->mqtt_trouble, "MQTT", session->failure.text);

    mosquitto_destroy(session->client);
    json_decref(session->headline);
    json_decref(session->discovery);
    json_decref(session->settings);
    return session->is_accepted;
}

static void *keep_connected(void *bridge)
{
    double last_event = NAN;
    double retry_ms = 0;

    do {
        struct mqtt_session session = {.bridge = bridge, .last_event = &last_event};

        retry_ms =
            clamp(run_session(&session) ? 0 : 2 * retry_ms, SHORTEST_RETRY_MS, LONGEST_RETRY_MS);
    } while (pause_ms((int64_t)retry_ms));
    return NULL;
}

bool mqtt_start(struct bridge *bridge, pthread_t *thread, struct problem *problem)
{
    char topic[TOPIC_SIZE];

    mqtt_topic(&bridge->settings, "#", topic);
    say("the MQTT topics are %s", topic);
    trouble_set(&bridge->mqtt_trouble, "MQTT", "not connected yet");

    mosquitto_lib_init();
    return thread_start(thread, keep_connected, bridge, problem);
}

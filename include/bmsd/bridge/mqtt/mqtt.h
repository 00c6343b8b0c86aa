/* MQTT, with Home Assistant's discovery. docs/bridge-mqtt.md lists the topics. */
#pragma once

#include "bmsd/bridge/bridge.h"

#include <mosquitto.h>

enum {
    TOPIC_SIZE = 256
};

/* mqtt.c. A broker that cannot be reached is trouble, and no failure. */
bool mqtt_start(struct bridge *bridge, pthread_t *thread, struct problem *problem) MUST_CHECK;

/* One connection to the broker. */
struct mqtt_session {
    struct bridge *bridge;
    struct mosquitto *client;
    bool is_accepted;
    struct problem failure; /* empty until there is one */

    /* As last published. */
    const char *availability;
    json_t *headline;  /* the parts of the state whose change is sent at once */
    json_t *discovery; /* each topic with its payload */
    json_t *settings;
    double settings_event; /* the status's last_event at that time */
    double *last_event;    /* outlives the session; NaN until bmsd has first been heard */
    int64_t state_due_ms;
};

/* mqtt_publish.c */
void mqtt_topic(const struct bridge_settings *settings, const char *leaf, char topic[TOPIC_SIZE]);
void mqtt_publish_news(struct mqtt_session *session);

/* Takes over `value`. */
void mqtt_publish(struct mqtt_session *session, const char *leaf, json_t *value);

/* mqtt_commands.c */
void mqtt_subscribe(struct mqtt_session *session);
void mqtt_obey(struct mqtt_session *session, const struct mosquitto_message *message);

/* discovery.c. An object of topics and payloads. `remote_settings` is as in the topic `settings`.
 */
json_t *discovery_messages(const struct bridge_settings *settings, const json_t *status,
                           const json_t *remote_settings);

/* The topic of one entity. "+" for both gives the filter for all of this gateway's. */
void discovery_topic(const struct bridge_settings *settings, const char *component,
                     const char *entity, char topic[TOPIC_SIZE]);

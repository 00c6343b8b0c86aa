#include "bmsd/core/settings/settings_bridge.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"
#define ID_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ" DIGITS "-_"

bool is_none(const char *text)
{
    return strcasecmp(text, "none") == 0;
}

static bool has_broker(const struct settings *settings)
{
    return settings->bridge.mqtt.host[0] != '\0';
}

static bool has_broker_user(const struct settings *settings)
{
    return settings->bridge.mqtt.user[0] != '\0';
}

static bool has_tls(const struct settings *settings)
{
    return settings->bridge.mqtt.tls;
}

static bool has_sunspec(const struct settings *settings)
{
    return !is_none(settings->bridge.sunspec.listen);
}

static double mqtt_port(const struct settings *settings)
{
    return has_tls(settings) ? 8883 : 1883;
}

const struct setting_condition with_broker = {has_broker, "bridge.mqtt.host"};
const struct setting_condition with_broker_user = {has_broker_user, "bridge.mqtt.user"};
const struct setting_condition with_tls = {has_tls, "tls = true"};
const struct setting_condition with_sunspec = {has_sunspec, "bridge.sunspec.listen"};
const struct derived_default default_mqtt_port = {mqtt_port, "1883, or 8883 with TLS"};

bool bridge_is_writable(const struct bridge_settings *bridge)
{
    return bridge->http.token_file[0] != '\0' || bridge->mqtt.writable || bridge->sunspec.writable;
}

static bool consists_of(const char *text, const char *characters)
{
    return text[strspn(text, characters)] == '\0';
}

static bool is_address(int family, const char *text)
{
    struct in6_addr binary;

    return inet_pton(family, text, &binary) == 1;
}

bool listen_address_parse(const char *text, struct listen_address *address)
{
    const char *colon = strrchr(text, ':');

    if (colon == NULL || colon[1] == '\0' || strlen(colon + 1) > 5 ||
        !consists_of(colon + 1, DIGITS))
        return false;

    int brackets = text[0] == '[' && colon[-1] == ']' ? 1 : 0;

    address->port = (int)strtol(colon + 1, NULL, 10);
    text_format(address->host, sizeof address->host, "%.*s", (int)(colon - text) - 2 * brackets,
                text + brackets);
    if (strcasecmp(address->host, "localhost") == 0)
        text_format(address->host, sizeof address->host, "127.0.0.1");
    return address->port <= UINT16_MAX && is_address(brackets ? AF_INET6 : AF_INET, address->host);
}

/* Returns the port, or 0. */
static int check_listen(const char *key, const char *text, struct findings *findings)
{
    struct listen_address address;

    if (listen_address_parse(text, &address))
        return address.port;
    if (!is_none(text))
        findings_error(findings, key, NULL,
                       "%s is \"%s\", which is not an IP address and a port; write "
                       "\"127.0.0.1:PORT\" for this machine alone, \"0.0.0.0:PORT\" for every "
                       "network, or \"none\"",
                       key, text);
    return 0;
}

static void check_host(const char *key, const char *text, struct findings *findings)
{
    if (!consists_of(text, ID_CHARACTERS ".") && !is_address(AF_INET6, text))
        findings_error(findings, key, NULL,
                       "%s is \"%.60s\"; give only the name or the address, with no scheme, port "
                       "or path",
                       key, text);
}

static void check_prefix(const char *key, const char *text, struct findings *findings)
{
    if (!consists_of(text, ID_CHARACTERS "./") || text[strlen(text) - 1] == '/')
        findings_error(findings, key, NULL,
                       "%s is \"%s\"; use only letters, digits, -, _ and ., with / between levels",
                       key, text);
}

void settings_check_bridge(const struct settings *settings, struct findings *findings)
{
    const struct bridge_settings *bridge = &settings->bridge;
    int http_port = check_listen("bridge.http.listen", bridge->http.listen, findings);
    int sunspec_port = check_listen("bridge.sunspec.listen", bridge->sunspec.listen, findings);

    if (http_port != 0 && http_port == sunspec_port)
        findings_error(findings, "bridge.sunspec.listen", NULL,
                       "bridge.sunspec.listen and bridge.http.listen both use port %d; give each "
                       "its own",
                       http_port);
    if (!consists_of(bridge->id, ID_CHARACTERS))
        findings_error(findings, "bridge.id", NULL,
                       "bridge.id is \"%s\"; use only letters, digits, - and _. bridge.name may be "
                       "any text",
                       bridge->id);

    check_host("bridge.http.host_name", bridge->http.host_name, findings);
    check_host("bridge.mqtt.host", bridge->mqtt.host, findings);
    check_prefix("bridge.mqtt.prefix", bridge->mqtt.prefix, findings);
    check_prefix("bridge.mqtt.discovery_prefix", bridge->mqtt.discovery_prefix, findings);
}

/* The configuration, the secrets that it names, and who this gateway is. */
#include "bmsd/bridge/bridge.h"
#include "bmsd/io/config/config.h"
#include "bmsd/io/text_file.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <systemd/sd-id128.h>
#include <unistd.h>

#define APPLICATION_ID SD_ID128_MAKE(6b, 1f, 0c, 52, 9d, 3e, 47, a8, b4, 71, 2e, c9, 05, d8, 6a, 33)

/* Long enough that guessing needs no brake, which would let a stranger lock the owner out. */
enum {
    SHORTEST_TOKEN = 16
};

/* Secrets */

static bool take_line(char *text, char secret[SECRET_SIZE], struct problem *problem)
{
    size_t length = strlen(text);

    while (length > 0 && text[length - 1] == '\n')
        text[--length] = '\0';

    if (length == 0 || length >= SECRET_SIZE || strchr(text, '\n') != NULL)
        return problem_set(problem, "must be one line of 1 to %d characters", SECRET_SIZE - 1);
    text_format(secret, SECRET_SIZE, "%s", text);
    return true;
}

/* Blanks around a token are dropped, as they are around any header. */
static bool tidy_token(char token[SECRET_SIZE], struct problem *problem)
{
    const char *start = token + strspn(token, " \t");
    size_t length = 0;

    while (isgraph((unsigned char)start[length]))
        length++;
    if (length < SHORTEST_TOKEN || start[length + strspn(start + length, " \t")] != '\0')
        return problem_set(problem,
                           "must hold at least %d ASCII characters and no blank; `head -c 18 "
                           "/dev/urandom | base64` makes such a token",
                           SHORTEST_TOKEN);

    memmove(token, start, length);
    token[length] = '\0';
    return true;
}

static bool read_secret(const char *key, const char *path, char secret[SECRET_SIZE],
                        bool (*tidy)(char *, struct problem *))
{
    struct problem problem;
    struct stat status;

    if (path[0] == '\0')
        return true;

    char *text = text_file_read(path, &problem);
    bool is_read =
        text != NULL && take_line(text, secret, &problem) && (!tidy || tidy(secret, &problem));

    free(text);
    if (!is_read)
        say("%s (%s): %s", path, key, problem.text);
    else if (stat(path, &status) == 0 && (status.st_mode & S_IROTH))
        say("warning: every user can read %s; give it the group bmsd-bridge and the mode 640",
            path);
    return is_read;
}

/* Identity */

/* FNV-1a. */
static uint64_t mix(uint64_t hash, const char *text)
{
    for (; *text != '\0'; text++)
        hash = (hash ^ (unsigned char)*text) * UINT64_C(0x100000001B3);
    return hash;
}

/* Host names repeat across a fleet, and one machine may run a bmsd for each of two batteries. */
static void make_id(const char *host, const char *socket_path, char id[BRIDGE_ID_SIZE])
{
    char machine[SD_ID128_STRING_MAX];
    sd_id128_t secret;
    bool has_machine_id = sd_id128_get_machine_app_specific(APPLICATION_ID, &secret) >= 0;
    uint64_t hash = UINT64_C(0xCBF29CE484222325);

    hash = mix(hash, has_machine_id ? sd_id128_to_string(secret, machine) : host);
    hash = mix(hash, socket_path);
    text_format(id, BRIDGE_ID_SIZE, "%012" PRIx64, (hash ^ hash >> 48) & UINT64_C(0xFFFFFFFFFFFF));
}

static void complete_identity(struct bridge_settings *settings, const char *socket_path)
{
    char host[BRIDGE_NAME_SIZE] = "";

    gethostname(host, sizeof host - 1);
    if (settings->name[0] == '\0')
        text_format(settings->name, sizeof settings->name, "%s", host);
    if (settings->id[0] == '\0')
        make_id(host, socket_path, settings->id);
}

bool bridge_configure(struct bridge *bridge, const char *config_path, const char *socket_path)
{
    struct settings all;

    if (!config_load(config_path, &all, stderr))
        return false;

    bridge->settings = all.bridge;
    complete_identity(&bridge->settings, socket_path);
    return read_secret("bridge.http.token_file", all.bridge.http.token_file, bridge->token,
                       tidy_token) &&
           read_secret("bridge.mqtt.password_file", all.bridge.mqtt.password_file,
                       bridge->mqtt_password, NULL);
}

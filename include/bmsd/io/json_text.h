/* Values as bmsd puts them into JSON. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

/* A JSON string, even of bytes that are not UTF-8. NULL gives null. */
json_t *text_json(const char *text);

/* A number to seven digits. What is not finite gives null. */
json_t *number_json(double number);
json_t *number_if(bool is_known, double number);

json_t *positive_or_null(int number);

/* Seconds; null for LONG_AGO_MS. */
json_t *age_json(int64_t then_ms, int64_t now_ms);

/* Takes over `value`. */
void json_put(json_t *object, const char *key, json_t *value);

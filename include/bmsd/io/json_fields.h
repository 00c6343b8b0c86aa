/* Reading bmsd's requests and results. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

/* A field of an object. Null or missing gives NaN, "" and false. */
double field_number(const json_t *object, const char *key);
const char *field_text(const json_t *object, const char *key);
bool field_is_true(const json_t *object, const char *key);

#pragma once

#include <jansson.h>

/* A JSON string, even of bytes that are not UTF-8. NULL gives null. */
json_t *text_json(const char *text);

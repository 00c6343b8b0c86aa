#include "bmsd/io/text_file.h"

#include "bmsd/io/files.h"

#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#define UTF8_BYTE_ORDER_MARK "\xEF\xBB\xBF"

/* A byte of Windows-1252 can take three in UTF-8. */
enum {
    WIDEST_GROWTH = 3
};

/* Text starts with a byte-order mark or with ASCII, and either gives UTF-16 away. */
static const char *utf16_encoding(const char *raw, size_t length)
{
    if (length < 2)
        return NULL;
    if (memcmp(raw, "\xFF\xFE", 2) == 0 || (raw[0] != '\0' && raw[1] == '\0'))
        return "UTF-16LE";
    if (memcmp(raw, "\xFE\xFF", 2) == 0 || (raw[0] == '\0' && raw[1] != '\0'))
        return "UTF-16BE";
    return NULL;
}

/* Fails for bytes that are not in that encoding, and for a NUL, which no text holds. */
static bool convert(const char *encoding, char *raw, size_t length, char *decoded)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    size_t room = WIDEST_GROWTH * length;
    char *end = decoded;

    if ((intptr_t)converter == -1)
        return false;

    bool converted = iconv(converter, &raw, &length, &end, &room) != (size_t)-1;

    iconv_close(converter);
    *end = '\0';
    return converted && decoded + strlen(decoded) == end;
}

static bool decode(char *raw, size_t length, char *decoded, struct problem *problem)
{
    const char *utf16 = utf16_encoding(raw, length);

    if (utf16 != NULL ? convert(utf16, raw, length, decoded)
                      : convert("UTF-8", raw, length, decoded) ||
                            convert("WINDOWS-1252", raw, length, decoded))
        return true;
    return problem_set(problem, "is not plain text; save it as UTF-8");
}

static void tidy_lines(char *text)
{
    const char *from = text_after(text, UTF8_BYTE_ORDER_MARK);
    char *to = text;

    for (from = from != NULL ? from : text; *from != '\0'; from++) {
        if (*from != '\r')
            *to++ = *from;
        else if (from[1] != '\n')
            *to++ = '\n';
    }
    if (to == text || to[-1] != '\n')
        *to++ = '\n';
    *to = '\0';
}

/* Returns NULL, or what `raw` holds in UTF-8. */
static char *decoded_copy(char *raw, size_t length, struct problem *problem)
{
    /* With room for a final LF and a NUL. */
    char *decoded = calloc(WIDEST_GROWTH * length + 2, 1);

    if (decoded == NULL) {
        problem_from_errno(problem, "cannot be read");
        return NULL;
    }
    if (!decode(raw, length, decoded, problem)) {
        free(decoded);
        return NULL;
    }

    tidy_lines(decoded);
    return decoded;
}

char *text_file_read_up_to(const char *path, size_t limit, struct problem *problem)
{
    char *raw = malloc(limit + 1);
    char *decoded = NULL;
    size_t length = 0;

    if (raw == NULL)
        problem_from_errno(problem, "cannot be read");
    else if (file_read(path, raw, limit + 1, &length, problem))
        decoded = decoded_copy(raw, length, problem);

    free(raw);
    return decoded;
}

char *text_file_read(const char *path, struct problem *problem)
{
    return text_file_read_up_to(path, MAX_TEXT_FILE_SIZE, problem);
}

#include "bmsd/io/config/config_lint.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#define NO_BREAK_SPACE "\xC2\xA0"
#define BLANKS " \t"
#define WHITE_SPACE " \t\n\f"

/* Anything else can be part of a word or a number. */
#define DELIMITERS WHITE_SPACE "=:;,{}[]()\"#/"

enum {
    MAX_DEPTH = 8,
    WORD_SIZE = 48,
};

struct scanner {
    char *cursor;
    int line;
    bool expects_value;
    char previous;    /* the first character of the last token */
    char *last_comma; /* NULL once anything has followed it */
    int depth;
    struct {
        char bracket;
        int line;
    } open[MAX_DEPTH];
    struct problem *problem;
};

static bool is_in_list(const struct scanner *scanner)
{
    return scanner->depth > 0 && scanner->open[scanner->depth - 1].bracket != '{';
}

/* Copies the word at `text`, cut to fit, and returns its whole length. */
static size_t copy_word(const char *text, char word[WORD_SIZE])
{
    size_t length = strcspn(text, DELIMITERS);
    const char *space = memmem(text, length, NO_BREAK_SPACE, strlen(NO_BREAK_SPACE));

    if (space != NULL)
        length = (size_t)(space - text);
    text_format(word, WORD_SIZE, "%.*s", (int)length, text);
    return length;
}

static const char *skip_space(const char *text, const char *kinds)
{
    text += strspn(text, kinds);
    while (text_after(text, NO_BREAK_SPACE) != NULL) {
        text += strlen(NO_BREAK_SPACE);
        text += strspn(text, kinds);
    }
    return text;
}

static bool starts_assignment(const char *text)
{
    text = skip_space(text, WHITE_SPACE);
    return *text == '=' || *text == ':';
}

static bool scan_block_comment(struct scanner *scanner)
{
    char *end = strstr(scanner->cursor + 2, "*/");
    const char *inner = strstr(scanner->cursor + 2, "/*");

    /* The end of a later comment would close this one, and hide the settings between them. */
    if (end == NULL || (inner != NULL && inner < end - 1))
        return problem_set(scanner->problem, "this comment is never closed; end it with */");

    for (; scanner->cursor < end; scanner->cursor++)
        scanner->line += *scanner->cursor == '\n' ? 1 : 0;
    scanner->cursor += 2;
    return true;
}

static bool ends_line(char character)
{
    return character == '\n' || character == '\0';
}

static bool scan_string(struct scanner *scanner)
{
    char *end = scanner->cursor + 1;
    bool is_member = is_in_list(scanner) && strchr("[(,", scanner->previous) != NULL;

    while (*end != '"' && !ends_line(*end))
        end += end[0] == '\\' && !ends_line(end[1]) ? 2 : 1;
    if (*end != '"')
        return problem_set(scanner->problem,
                           "this text is never closed; end it with a straight \"");

    /* Two texts in a row are one. libconfig 1.5 leaks a text that it does not expect. */
    if (!scanner->expects_value && !is_member && scanner->previous != '"')
        return problem_set(scanner->problem,
                           "this text is out of place; write name = \"text\";, with no quotes "
                           "around the name");

    scanner->cursor = end + 1;
    scanner->expects_value = false;
    return true;
}

static bool open_bracket(struct scanner *scanner, char bracket)
{
    if (scanner->depth == MAX_DEPTH)
        return problem_set(scanner->problem, "the brackets are nested too deeply; close some");
    if (bracket == '{' && scanner->depth > 0 && scanner->open[scanner->depth - 1].bracket == '[')
        return problem_set(scanner->problem,
                           "a list of { groups } needs round brackets; write ( ) for [ ]");

    scanner->open[scanner->depth].bracket = bracket;
    scanner->open[scanner->depth].line = scanner->line;
    scanner->depth++;
    return true;
}

static bool scan_punctuation(struct scanner *scanner)
{
    char mark = *scanner->cursor;
    bool expected_value = scanner->expects_value;

    /* libconfig 1.5 allows no comma after the last member of a list. */
    if (scanner->last_comma != NULL && (mark == ')' || mark == ']'))
        *scanner->last_comma = ' ';
    scanner->last_comma = mark == ',' ? scanner->cursor : NULL;
    scanner->cursor++;

    scanner->expects_value = mark == '=' || mark == ':';
    if (strchr("{[(", mark) != NULL)
        return open_bracket(scanner, mark);
    if (mark == '/')
        return problem_set(scanner->problem, "a path needs double quotes; put it in them");
    if (expected_value)
        return problem_set(scanner->problem, "a value is missing before the %c; add one", mark);
    if (strchr("}])", mark) != NULL && scanner->depth-- == 0)
        return problem_set(scanner->problem, "this %c closes nothing; remove it", mark);
    return true;
}

/* `rest` is what follows the number. */
static bool check_after_number(const struct scanner *scanner, const char *number, const char *rest)
{
    char next[WORD_SIZE];
    const char *following = skip_space(rest, BLANKS);

    if (rest[0] == ',' && isdigit((unsigned char)rest[1]) && !is_in_list(scanner)) {
        copy_word(rest + 1, next);
        return problem_set(scanner->problem,
                           "%s,%s has a comma; use a point for decimals, and nothing for thousands",
                           number, next);
    }

    size_t length = copy_word(following, next);

    if (length > 0 && !starts_assignment(following + length))
        return problem_set(scanner->problem,
                           "\"%s\" follows %s; write the number alone, with no unit", next, number);
    return true;
}

static bool check_number(const struct scanner *scanner, const char *word, const char *rest)
{
    const char *digits = word + strspn(word, "+-");
    bool is_integer = strncasecmp(digits, "0x", 2) == 0 || strpbrk(word, ".eE") == NULL;
    double number = 0;

    if (!text_to_number(word, &number))
        return problem_set(scanner->problem, "%s is not a number; write one alone, with no unit",
                           word);
    if (is_integer && fabs(number) > INT32_MAX)
        return problem_set(scanner->problem, "%s is too large for any setting; correct it", word);

    /* Decimal to libconfig 1.5, octal to 1.7. */
    if (is_integer && digits[0] == '0' && isdigit((unsigned char)digits[1]))
        return problem_set(scanner->problem, "%s could be read as octal; remove the leading 0",
                           word);

    return check_after_number(scanner, word, rest);
}

static bool check_value(const struct scanner *scanner, const char *word, const char *rest)
{
    if (strchr("0123456789+-.", word[0]) != NULL)
        return check_number(scanner, word, rest);
    if (strcasecmp(word, "true") == 0 || strcasecmp(word, "false") == 0)
        return true;
    if (starts_assignment(rest) && *rest != ':')
        return problem_set(scanner->problem, "a value is missing before %s; add one", word);
    return problem_set(scanner->problem,
                       "%s is no number, true or false; if it is text, write \"%s\"", word, word);
}

static bool check_name(const struct scanner *scanner, const char *word, const char *rest)
{
    const char *dot = strchr(word, '.');
    const char *following = skip_space(rest, WHITE_SPACE);

    if (word[0] == '@')
        return problem_set(scanner->problem, "bmsd reads one file and has no %s; paste the text in",
                           word);
    if (dot != NULL && isalpha((unsigned char)word[0]))
        return problem_set(scanner->problem, "%s needs its group; write %.*s = { %s = ...; };",
                           word, (int)(dot - word), word, dot + 1);
    if (!starts_assignment(rest) && *following != '#' && *following != '/')
        return problem_set(scanner->problem,
                           "%s is not followed by =; add one, or start a comment with #", word);
    return true;
}

static bool has_wrong_quote(const char *word)
{
    static const char *const quotes[] = {"'", "`", "‘", "’", "“", "”", "„", "«"};

    for (size_t index = 0; index < LENGTH_OF(quotes); index++) {
        if (text_after(word, quotes[index]) != NULL)
            return true;
    }
    return false;
}

/* The first, or NUL. A message that quoted it would send it to the terminal. */
static char control_character_in(const char *word)
{
    while (*word != '\0' && !iscntrl((unsigned char)*word))
        word++;
    return *word;
}

static bool scan_word(struct scanner *scanner)
{
    char word[WORD_SIZE];
    bool is_value = scanner->expects_value || is_in_list(scanner);

    scanner->cursor += copy_word(scanner->cursor, word);
    scanner->expects_value = false;

    if (control_character_in(word) != '\0')
        return problem_set(scanner->problem,
                           "this line has the invisible control character 0x%02X; retype it",
                           (unsigned)control_character_in(word));
    if (text_after(word, "```") != NULL)
        return problem_set(scanner->problem, "%s is Markdown, not a setting; remove the line",
                           word);
    if (has_wrong_quote(word))
        return problem_set(scanner->problem,
                           "%s has curly or single quotes; use straight double ones: \"", word);
    if (!isascii((unsigned char)word[0]))
        return problem_set(scanner->problem,
                           "%s starts with a character that is not ASCII; retype it", word);
    return is_value ? check_value(scanner, word, scanner->cursor)
                    : check_name(scanner, word, scanner->cursor);
}

static bool scan_mark_or_value(struct scanner *scanner)
{
    char first = *scanner->cursor;
    bool is_good = false;

    if (first != '"' && strchr(DELIMITERS, first) != NULL) {
        is_good = scan_punctuation(scanner);
    } else {
        scanner->last_comma = NULL;
        is_good = first == '"' ? scan_string(scanner) : scan_word(scanner);
    }
    scanner->previous = first;
    return is_good;
}

static bool scan_token(struct scanner *scanner)
{
    char *cursor = scanner->cursor;

    if (text_after(cursor, NO_BREAK_SPACE) != NULL)
        memset(cursor, ' ', strlen(NO_BREAK_SPACE));

    if (strchr(WHITE_SPACE, *cursor) != NULL) {
        scanner->line += *cursor == '\n' ? 1 : 0;
        scanner->cursor++;
        return true;
    }
    if (*cursor == '#' || text_after(cursor, "//") != NULL) {
        scanner->cursor += strcspn(cursor, "\n");
        return true;
    }
    if (text_after(cursor, "/*") != NULL)
        return scan_block_comment(scanner);
    return scan_mark_or_value(scanner);
}

int config_lint(char *text, struct problem *problem)
{
    struct scanner scanner = {.line = 1, .problem = problem};

    scanner.cursor = text;
    while (*scanner.cursor != '\0') {
        if (!scan_token(&scanner))
            return scanner.line;
    }

    if (scanner.depth == 0)
        return 0;
    problem_set(problem, "this %c is never closed; close it",
                scanner.open[scanner.depth - 1].bracket);
    return scanner.open[scanner.depth - 1].line;
}

#include "bmsd/reference/pages.h"

#include <stdio.h>
#include <string.h>

static const char opening[] = ".\\\" " GENERATED_NOTE "\n"
                              ".TH BMSD.CONF 5 \"\" bmsd \"File Formats\"\n"
                              ".SH NAME\n"
                              "bmsd.conf \\- configuration of the battery master controller\n"
                              ".SH DESCRIPTION\n"
                              ".BR bmsd (8)\n"
                              "reads\n"
                              ".IR /etc/bmsd.conf ,\n"
                              "in the syntax of libconfig. A key such as\n"
                              ".B cell.max_v\n"
                              "is written inside its group. This file is complete:\n"
                              ".PP\n"
                              ".EX\n"
                              "battery = { chemistry = \"lfp\"; capacity_ah = 280; };\n"
                              "units = { device = \"/dev/ttyUSB0\"; count = 1; cells = 16; };\n"
                              "inverter = { protocol = \"victron\"; interface = \"can0\"; };\n"
                              "outputs = { driver = \"gpio\"; chip = \"gpiochip0\";\n"
                              "            negative = 17; precharge = 27; positive = 22; };\n"
                              ".EE\n"
                              ".PP\n"
                              "After an edit, run\n"
                              ".B bmsd \\-\\-check\n"
                              "and then\n"
                              ".BR \"systemctl reload bmsd\" .\n"
                              "A file with any mistake is refused as a whole.\n"
                              ".SH SETTINGS\n";

static const char closing[] = ".SH SEE ALSO\n"
                              ".BR bmsd (8),\n"
                              ".BR bmsctl (1),\n"
                              "and the manual and examples in\n"
                              ".IR /usr/share/doc/bmsd/ .\n";

/* Backquotes become bold, and a Markdown link only its text. */
static void print_roff(const char *text)
{
    bool is_bold = false;

    for (; *text != '\0'; text++) {
        if (*text == '`') {
            is_bold = !is_bold;
            fputs(is_bold ? "\\fB" : "\\fP", stdout);
        } else if (text_after(text, "](") != NULL) {
            text += strcspn(text, ")");
        } else if (*text == '-') {
            fputs("\\-", stdout);
        } else if (*text != '[' || is_bold) {
            putchar(*text);
        }
    }
}

static void print_setting(const struct setting *setting)
{
    char text[MESSAGE_SIZE];

    printf(".TP\n.B %s\n", setting->key);
    describe_meaning(setting, text);
    print_roff(text);

    printf(".\nValues: ");
    describe_values(setting, text);
    print_roff(text);

    fputs(setting->required ? ".\nIt is " : ".\nDefault: ", stdout);
    describe_default(setting, text);
    print_roff(text);
    puts(setting->needs_restart ? ".\nA change needs a restart." : ".");
}

void print_settings_man_page(void)
{
    fputs(opening, stdout);
    for (size_t row = 0; row < settings_count; row++) {
        if (starts_group(row) > 0)
            printf(".SS %.*s\n", starts_group(row), settings_table[row].key);
        print_setting(&settings_table[row]);
    }
    fputs(closing, stdout);
}

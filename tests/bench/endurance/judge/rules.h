/* What the files of the judge share. */
#pragma once

#include "judge.h"

void judge_fail(struct judge *judge, enum rule rule, const char *kind, const char *format, ...)
    PRINTF_LIKE(4);

/* Whether those contactors, with the returns that have none, let a current pass that way. */
bool lets_pass(const struct judge *judge, unsigned closed, enum direction direction);
bool is_connected(const struct judge *judge, unsigned closed);

/* Whether a contactor that carries the current could still open. */
bool can_open(const struct judge *judge);

unsigned just_opened(const struct judge *judge);
unsigned just_closed(const struct judge *judge);

/* Each rule's part of a look. */
void cell_harm_look(struct judge *judge);
void circuit_harm_look(struct judge *judge);
void recovery_look(struct judge *judge);
void cycling_look(struct judge *judge);
void darkness_look(struct judge *judge);
void silence_look(struct judge *judge);

void cell_harm_note(struct judge *judge, enum happening happening);
void circuit_harm_note(struct judge *judge, enum happening happening);
void cycling_note(struct judge *judge, enum happening happening);

/* How often a switch has opened in the last hour. */
int cycling_count(const struct judge *judge, int index);

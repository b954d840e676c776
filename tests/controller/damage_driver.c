/* Damages each word of a backup in turn, for test_c_lookahead.py. Prints the numbers of steps refused and taken. */
#include <stdio.h>
#include <string.h>

#include "symtraffic.h"

static symtraffic_workspace work;
static symtraffic_memory sound, damaged, before;
static double queues[SYMTRAFFIC_LINKS];
static int inputs[SYMTRAFFIC_INPUTS + 1], phases[SYMTRAFFIC_INTERSECTIONS];

/* 1 if it is refused and left as it was, 0 if it gives phases and a memory that is good, and -1 otherwise. */
static int is_refused(void)
{
    memcpy(&before, &damaged, sizeof before);
    if (symtraffic_step_with_inputs(&work, &damaged, queues, inputs, 1, phases) == SYMTRAFFIC_BAD_MEMORY)
        return memcmp(&before, &damaged, sizeof before) ? -1 : 1;
    for (int i = 0; i < SYMTRAFFIC_INTERSECTIONS; i++)
        if (!symtraffic_phase_name(i, phases[i])) return -1;
    return symtraffic_step_with_inputs(&work, &damaged, queues, inputs, 1, phases) < 0 ? -1 : 0;
}

int main(void)
{
    const int32_t words[] = {INT32_MIN, -1, 0, 1, 2, 3, 9, 1 << 14, INT32_MAX};
    int refused = 0, taken = 0;
    for (int i = 0; i < SYMTRAFFIC_LINKS; i++) queues[i] = i % 3;
    symtraffic_start(&sound);
    if (symtraffic_step_with_inputs(&work, &sound, queues, inputs, 1, phases) < 0) return 1;
    for (size_t at = 0; at < sizeof sound.backup; at += sizeof *words) {
        for (size_t word = 0; word < sizeof words / sizeof *words; word++) {
            int outcome;
            damaged = sound;
            memcpy((char *)&damaged.backup + at, &words[word], sizeof *words);
            if ((outcome = is_refused()) < 0) return 1;
            refused += outcome;
            taken += !outcome;
        }
    }
    printf("%d %d\n", refused, taken);
    return 0;
}

/* Runs an exported controller for c_runs.py. Each input line: recover, a proposal, the queues, the inputs. */
#include <stdio.h>
#include <string.h>

#include "symtraffic.h"

static symtraffic_workspace work;
static symtraffic_memory memory;

static void print_name(const char *name)
{
    while (*name) printf("%02x", (unsigned char)*name++);
    printf(" ");
}

#if SYMTRAFFIC_LOOKS_AHEAD
static void print_amounts(const int64_t *amounts)
{
    for (int i = 0; i < SYMTRAFFIC_LAYOUT_LINKS; i++) printf(" %lld", (long long)amounts[i]);
}

/* In the order of Python's Backup, with what is due link after link. */
static void print_backup(const symtraffic_backup *backup)
{
    for (int i = 0; i < SYMTRAFFIC_DISTRICTS; i++) printf(" %ld", (long)backup->position[i]);
    for (int step = 0; step < SYMTRAFFIC_HORIZON; step++)
        for (int i = 0; i < SYMTRAFFIC_SIGNALS; i++) printf(" %ld", (long)backup->schedule.stages[step][i]);
    for (int slot = 0; slot < SYMTRAFFIC_RULE_SLOTS; slot++)
        for (int i = 0; i < SYMTRAFFIC_SIGNALS; i++) printf(" %ld", (long)backup->states[i][slot]);
    print_amounts(backup->bounds.queues);
    print_amounts(backup->spent);
    print_amounts(backup->expected);
    print_amounts(backup->usual);
    for (int which = 0; which < 2; which++)
        for (int i = 0; i < SYMTRAFFIC_LAYOUT_LINKS; i++) printf(" %ld", (long)backup->bounds.ages[which][i]);
    for (int i = 0; i < SYMTRAFFIC_TRAVEL_STEPS; i++) printf(" %lld", (long long)backup->bounds.due[i]);
    for (int i = 0; i < SYMTRAFFIC_TRAVEL_STEPS; i++) printf(" %lld", (long long)backup->seen[i]);
    for (int i = 0; i < SYMTRAFFIC_SIGNALS; i++) printf(" %ld", (long)backup->held[i]);
}
#endif

int main(void)
{
    double queues[SYMTRAFFIC_LINKS];
    int recover, proposal[SYMTRAFFIC_INTERSECTIONS], phases[SYMTRAFFIC_INTERSECTIONS];
    int inputs[SYMTRAFFIC_INPUTS + 1];
    for (int i = 0; symtraffic_link_name(i); i++) print_name(symtraffic_link_name(i));
    for (int i = 0; symtraffic_intersection_name(i); i++) {
        print_name(symtraffic_intersection_name(i));
        for (int phase = 0; symtraffic_phase_name(i, phase); phase++) print_name(symtraffic_phase_name(i, phase));
    }
    for (int i = 0; symtraffic_input_name(i); i++) print_name(symtraffic_input_name(i));
    printf("\n");
    memset(&work, 0x5a, sizeof work);
    symtraffic_start(&memory);
    while (scanf("%d", &recover) == 1) {
        int status, proposes = 0;
        for (int i = 0; i < SYMTRAFFIC_INTERSECTIONS; i++) {
            if (scanf("%d", &proposal[i]) != 1) return 1;
            proposes |= proposal[i] != SYMTRAFFIC_ANY_PHASE;
        }
        for (int i = 0; i < SYMTRAFFIC_LINKS; i++)
            if (scanf("%lf", &queues[i]) != 1) return 1;
        for (int i = 0; i < SYMTRAFFIC_INPUTS; i++)
            if (scanf("%d", &inputs[i]) != 1) return 1;
        if (SYMTRAFFIC_INPUTS > 0)
            status = proposes ? symtraffic_shield_with_inputs(&work, &memory, queues, inputs, proposal, recover, phases)
                              : symtraffic_step_with_inputs(&work, &memory, queues, inputs, recover, phases);
        else
            status = proposes ? symtraffic_shield(&work, &memory, queues, proposal, recover, phases)
                              : symtraffic_step(&work, &memory, queues, recover, phases);
        printf("%d %d", symtraffic_covers(&work, queues), status);
        for (int i = 0; status >= 0 && i < SYMTRAFFIC_INTERSECTIONS; i++) printf(" %d %d", phases[i], memory.outside[i]);
#if SYMTRAFFIC_LOOKS_AHEAD
        if (status >= 0) print_backup(&memory.backup);
#endif
        printf("\n");
    }
    memset(queues, 0, sizeof queues);
    if (SYMTRAFFIC_INPUTS > 0 && symtraffic_step(&work, &memory, queues, 1, phases) != SYMTRAFFIC_BAD_INPUTS) return 1;
    memory.modes[0] = -1;
    return symtraffic_step(&work, &memory, queues, 1, phases) != SYMTRAFFIC_BAD_MEMORY;
}

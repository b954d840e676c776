/* A traffic signal controller exported by symtraffic. C99, with no allocation, recursion or global state.
 *
 * Links, intersections, phases and inputs are numbered from 0 in the order of the problem file; the name functions
 * below tell which is which. A queue within 1e-9 of a cut, of 0 or of its link's capacity is read as lying on it.
 */
#ifndef SYMTRAFFIC_H
#define SYMTRAFFIC_H

#include <stdint.h>

#include "symtraffic_sizes.h"

#if SYMTRAFFIC_LOOKS_AHEAD
#include "symtraffic_lookahead.h"
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    SYMTRAFFIC_OK = 0,           /* the step keeps the guarantee */
    SYMTRAFFIC_RECOVERING = 1,   /* a step was taken, outside the guarantee */
    /* After any of these, the memory and the phases are as they were. */
    SYMTRAFFIC_OUTSIDE = -1,     /* outside the guarantee, and recovery is off */
    SYMTRAFFIC_BAD_QUEUE = -2,   /* negative, infinite or not a number */
    SYMTRAFFIC_BAD_PROPOSAL = -3,
    SYMTRAFFIC_BAD_MEMORY = -4,
    SYMTRAFFIC_BAD_INPUTS = -5   /* the controller needs inputs and got none, or one is neither 0 nor 1 */
} symtraffic_status;

/* In a proposal: leave this intersection to the controller. */
#define SYMTRAFFIC_ANY_PHASE (-1)

/* All that the controller carries from one step to the next. It may be copied. */
typedef struct {
    int32_t modes[SYMTRAFFIC_PARTS];
    int32_t fallback_modes[SYMTRAFFIC_PARTS];
    int32_t response_modes[SYMTRAFFIC_PARTS];
    int32_t registers[SYMTRAFFIC_REGISTERS];
    int32_t positions[SYMTRAFFIC_PARTS];       /* in the plan */
    unsigned char following[SYMTRAFFIC_PARTS]; /* 1 while a part shows the phases of the plan */
    int32_t tick; /* the step within the cycle of the contracts */
    unsigned char outside[SYMTRAFFIC_INTERSECTIONS]; /* 1 where the step just taken was outside the guarantee */
    /* By assumption, with a spare entry since C has no empty arrays: its state, and 1 if the step just broke it. */
    int32_t assumed[SYMTRAFFIC_ASSUMPTIONS + 1];
    unsigned char broken[SYMTRAFFIC_ASSUMPTIONS + 1];
#if SYMTRAFFIC_LOOKS_AHEAD
    symtraffic_backup backup;
#endif
} symtraffic_memory;

/* Scratch space for one call at a time. It needs no initial value, and can be large: make it static. */
typedef struct {
    double weights[SYMTRAFFIC_LINKS];
    double costs[SYMTRAFFIC_PHASES];
    double least[SYMTRAFFIC_CHOICE_NODES];
    int32_t best[SYMTRAFFIC_CHOICE_NODES];
    unsigned char solved[SYMTRAFFIC_CHOICE_NODES];
    int32_t values[SYMTRAFFIC_VARIABLES];
    int32_t stack[SYMTRAFFIC_VARIABLES];
    int phases[SYMTRAFFIC_INTERSECTIONS];
    unsigned char shaken[SYMTRAFFIC_PARTS];
    symtraffic_memory next;
#if SYMTRAFFIC_LOOKS_AHEAD
    symtraffic_look_ahead look;
#endif
} symtraffic_workspace;

/* Set the memory for the first step. */
void symtraffic_start(symtraffic_memory *memory);

/* 1 if the spec is guaranteed on a run that starts from these queues; 0 if not, or if a queue is bad. */
int symtraffic_covers(symtraffic_workspace *work, const double queues[SYMTRAFFIC_LINKS]);

/* Choose the phases to show now, and update the memory. With `recover`, carry on outside the guarantee. */
symtraffic_status symtraffic_step(symtraffic_workspace *work, symtraffic_memory *memory,
                                  const double queues[SYMTRAFFIC_LINKS], int recover,
                                  int phases[SYMTRAFFIC_INTERSECTIONS]);

/* Like symtraffic_step, but keep to `proposal` wherever that is known to be safe. */
symtraffic_status symtraffic_shield(symtraffic_workspace *work, symtraffic_memory *memory,
                                    const double queues[SYMTRAFFIC_LINKS],
                                    const int proposal[SYMTRAFFIC_INTERSECTIONS], int recover,
                                    int phases[SYMTRAFFIC_INTERSECTIONS]);

/* The same two for a controller with inputs. `inputs` has SYMTRAFFIC_INPUTS entries: 1 for on, and 0 for off.
 * Inputs that break an assumption are outside the guarantee. */
symtraffic_status symtraffic_step_with_inputs(symtraffic_workspace *work, symtraffic_memory *memory,
                                              const double queues[SYMTRAFFIC_LINKS], const int *inputs, int recover,
                                              int phases[SYMTRAFFIC_INTERSECTIONS]);
symtraffic_status symtraffic_shield_with_inputs(symtraffic_workspace *work, symtraffic_memory *memory,
                                                const double queues[SYMTRAFFIC_LINKS], const int *inputs,
                                                const int proposal[SYMTRAFFIC_INTERSECTIONS], int recover,
                                                int phases[SYMTRAFFIC_INTERSECTIONS]);

/* Names in UTF-8, or NULL for a number that is out of range. */
const char *symtraffic_link_name(int link);
const char *symtraffic_intersection_name(int intersection);
const char *symtraffic_phase_name(int intersection, int phase);
const char *symtraffic_input_name(int input);

#ifdef __cplusplus
}
#endif

#endif

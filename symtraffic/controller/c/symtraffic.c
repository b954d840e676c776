/* The runtime of an exported controller. It is the same for every controller, and makes the same choices as the
 * Python runtime, provided that it is not compiled with -ffast-math.
 */
#include "symtraffic.h"

#include <float.h>
#include <stddef.h>

#if FLT_RADIX != 2 || DBL_MANT_DIG != 53
#error "this controller needs 64-bit doubles"
#endif

#include "symtraffic_types.h"

#if SYMTRAFFIC_LOOKS_AHEAD
#include "symtraffic_lookahead_layout.h"
#endif

#include "symtraffic_tables.h"

/* Storing the result keeps a compiler from fusing it with the next addition, which would round differently. */
static double product(double left, double right)
{
    volatile double result = left * right;
    return result;
}

#if SYMTRAFFIC_LOOKS_AHEAD
/* Each uses those before it. */
#include "symtraffic_lookahead_times.h"
#include "symtraffic_lookahead_push.h"
#include "symtraffic_lookahead_rules.h"
#include "symtraffic_lookahead_gain.h"
#include "symtraffic_lookahead_backup.h"
#include "symtraffic_lookahead_pools.h"
#include "symtraffic_lookahead_workloads.h"
#include "symtraffic_lookahead_wiring.h"
#endif

static context context_of(symtraffic_workspace *work, const double *queues, const int *inputs, int32_t part)
{
    context c;
    c.work = work;
    c.queues = c.seen = queues;
#if SYMTRAFFIC_LOOKS_AHEAD
    c.seen = work->look.seen;
#endif
    c.inputs = inputs;
    c.part = &PARTS[part];
    c.machine = &MACHINES[c.part->machine];
    c.table = &TABLE[c.machine->table.first];
    c.registers = &work->next.registers[c.part->first_register];
    c.mode = &work->next.modes[part];
    c.fallback_mode = &work->next.fallback_modes[part];
    c.response_mode = &work->next.response_modes[part];
    c.position = &work->next.positions[part];
    c.following = &work->next.following[part];
    c.afresh = 0;
    return c;
}

/* ---- Pressure ---- */

static double clamped(const double *queues, int32_t link)
{
    return queues[link] < 0 ? 0 : queues[link] > LINKS[link].capacity ? LINKS[link].capacity : queues[link];
}

/* Put the merit of every phase into work->costs. */
static void measure_merits(symtraffic_workspace *work, const double *queues, int32_t tick)
{
    for (int32_t link = 0; link < SYMTRAFFIC_LINKS; link++) {
        double queue = clamped(queues, link), excess = queue, pressure, weight;
        span priorities = LINKS[link].priorities;
        for (int32_t i = 0; i < LINKS[link].turns.count; i++) {
            const turn_data *turn = &TURNS[LINKS[link].turns.first + i];
            excess -= product(turn->ratio, clamped(queues, turn->link));
        }
        pressure = product(LINKS[link].flow, excess);
        weight = (pressure > 0 ? pressure : 0) + product(WAITING_WEIGHT, queue);
        work->weights[link] = product(PRIORITIES[priorities.first + tick % priorities.count], weight);
    }
    for (int32_t phase = 0; phase < SYMTRAFFIC_PHASES; phase++) {
        work->costs[phase] = 0;
        for (int32_t i = 0; i < PHASES[phase].greens.count; i++) {
            const green_data *green = &GREENS[PHASES[phase].greens.first + i];
            work->costs[phase] += product(green->opening, work->weights[green->link]);
        }
    }
}

static int32_t intersection_of(const context *c, int32_t signal)
{
    return PART_INTERSECTIONS[c->part->intersections.first + signal];
}

static span phases_of(const context *c, int32_t signal)
{
    return INTERSECTIONS[intersection_of(c, signal)].phases;
}

static double top_merit(const context *c, span phases)
{
    double top = 0;
    for (int32_t i = 0; i < phases.count; i++)
        if (c->work->costs[phases.first + i] > top) top = c->work->costs[phases.first + i];
    return top;
}

/* Turn a part's merits into costs: the merit given up, and more than all merit for leaving the proposal. */
static void price_phases(const context *c, const int *proposal)
{
    double all_merit = 0, penalty;
    for (int32_t signal = 0; signal < c->part->intersections.count; signal++)
        all_merit += top_merit(c, phases_of(c, signal));
    penalty = 1 + product(4, all_merit);
    for (int32_t signal = 0; signal < c->part->intersections.count; signal++) {
        span phases = phases_of(c, signal);
        double *costs = &c->work->costs[phases.first];
        int proposed = proposal ? proposal[intersection_of(c, signal)] : SYMTRAFFIC_ANY_PHASE;
        double base = proposed < 0 ? top_merit(c, phases) : costs[proposed];
        for (int32_t i = 0; i < phases.count; i++)
            costs[i] = proposed < 0 || proposed == i ? base - costs[i] : penalty + (base - costs[i]);
    }
}

/* ---- Diagrams ---- */

static int32_t evaluate(const context *c, int32_t node)
{
    while (node >= 0) node = c->table[node + 1 + c->work->values[c->table[node]]];
    return ~node;
}

static int32_t signal_of(const context *c, int32_t variable)
{
    return SIGNAL_OF[c->machine->signal_of.first + variable];
}

/* Follow the known variables, as far as a node that tests a signal, or a constant. */
static int32_t next_choice(const context *c, int32_t node)
{
    while (node >= 0 && signal_of(c, c->table[node]) == NONE)
        node = c->table[node + 1 + c->work->values[c->table[node]]];
    return node;
}

/* Where the workspace keeps what is known of a node that tests a signal. */
static int32_t slot_of(const context *c, int32_t node)
{
    int32_t low = 0, high = c->machine->choice_nodes.count - 1;
    while (low < high) {
        int32_t middle = low + (high - low) / 2;
        if (CHOICE_NODES[c->machine->choice_nodes.first + middle] < node) low = middle + 1;
        else high = middle;
    }
    return low;
}

/* Find a node's cheapest phase and return NONE, or return a child that has to be solved first. */
static int32_t solve_node(const context *c, int32_t node)
{
    symtraffic_workspace *work = c->work;
    span phases = phases_of(c, signal_of(c, c->table[node]));
    int32_t slot = slot_of(c, node);
    work->least[slot] = NO_MOVE;
    for (int32_t i = 0; i < phases.count; i++) {
        int32_t child = next_choice(c, c->table[node + 1 + i]);
        double cost = child == ALWAYS ? 0 : NO_MOVE;
        if (child >= 0) {
            int32_t below = slot_of(c, child);
            if (!work->solved[below]) return child;
            cost = work->least[below];
        }
        if (cost < 0) continue;
        cost += work->costs[phases.first + i];
        if (work->least[slot] < 0 || cost < work->least[slot]) {
            work->least[slot] = cost;
            work->best[slot] = i;
        }
    }
    work->solved[slot] = 1;
    return NONE;
}

/* Put the cheapest move that satisfies `moves` into work->phases. Return 0 if there is none. */
static int choose(const context *c, int32_t moves)
{
    symtraffic_workspace *work = c->work;
    int32_t node = next_choice(c, moves), depth = 0;
    if (node >= 0) {
        for (int32_t slot = 0; slot < c->machine->choice_nodes.count; slot++) work->solved[slot] = 0;
        work->stack[depth++] = node;
    }
    while (depth > 0) {
        int32_t child = solve_node(c, work->stack[depth - 1]);
        if (child == NONE) depth--;
        else work->stack[depth++] = child;
    }
    if (node < 0 ? node != ALWAYS : work->least[slot_of(c, node)] < 0) return 0;
    for (int32_t signal = 0; signal < c->part->intersections.count; signal++) {
        span phases = phases_of(c, signal);
        int phase = 0;
        while (phase < phases.count - 1 && work->costs[phases.first + phase] > 0) phase++;
        work->phases[intersection_of(c, signal)] = phase;
    }
    while (node >= 0) {
        int32_t phase = work->best[slot_of(c, node)];
        work->phases[intersection_of(c, signal_of(c, c->table[node]))] = (int)phase;
        node = next_choice(c, c->table[node + 1 + phase]);
    }
    return 1;
}

/* ---- One part's step ---- */

static const register_data *register_of(const machine_data *machine, int32_t index)
{
    return &REGISTERS[machine->registers.first + index];
}

static int is_overfull(const context *c)
{
    for (int32_t i = 0; i < c->part->links.count; i++) {
        int32_t link = PART_LINKS[c->part->links.first + i];
        if (c->queues[link] > LINKS[link].fullest) return 1;
    }
    return 0;
}

static double reading_of(const context *c, int32_t sensor)
{
    double seen = c->seen[PART_LINKS[c->part->links.first + sensor]];
    return seen < 0 ? 0 : seen;
}

static int32_t cell_of(const sensor_data *sensor, double queue)
{
    int32_t cell = 0;
    while (cell < sensor->cuts.count && queue > CUTS[sensor->cuts.first + cell].border) cell++;
    return cell;
}

/* Give every variable its value. Return 0 if a queue is more than a burst above its estimate. */
static int sense(const context *c)
{
    int32_t *values = c->work->values;
    int accounted = 1;
    for (int32_t variable = 0; variable < c->machine->signal_of.count; variable++) values[variable] = 0;
    for (int32_t i = 0; i < c->machine->registers.count; i++)
        values[register_of(c->machine, i)->variable] = c->registers[i];
    for (int32_t i = 0; i < c->machine->sensors.count; i++) {
        const sensor_data *sensor = &SENSORS[c->machine->sensors.first + i];
        double queue = reading_of(c, i);
        int32_t cell = cell_of(sensor, queue);
        if (sensor->ceiling != NONE && values[sensor->ceiling] < cell) {
            cell = values[sensor->ceiling];
            if (queue > CUTS[sensor->cuts.first + cell].burst_border) accounted = 0;
        }
        values[sensor->variable] = cell;
    }
    for (int32_t i = 0; c->inputs && i < c->machine->inputs.count; i++)
        values[INPUT_VARIABLES[c->machine->inputs.first + i]] = c->inputs[PART_INPUTS[c->part->inputs.first + i]];
    return accounted;
}

/* Whether some queue is longer than its steady rate can have made it. */
static int holds_burst(const context *c)
{
    sense(c);
    for (int32_t i = 0; i < c->machine->sensors.count; i++) {
        const sensor_data *sensor = &SENSORS[c->machine->sensors.first + i];
        if (cell_of(sensor, reading_of(c, i)) > c->work->values[sensor->variable]) return 1;
    }
    return 0;
}

/* The first rule of a mode whose guard holds, with its move chosen; or NULL. */
static const rule_data *apply_mode(const context *c, span modes, int32_t mode)
{
    span rules;
    if (mode >= modes.count) return NULL;
    rules = MODES[modes.first + mode];
    for (int32_t i = 0; i < rules.count; i++) {
        const rule_data *rule = &RULES[MODE_RULES[rules.first + i]];
        if (evaluate(c, rule->guard)) return choose(c, rule->moves) ? rule : NULL;
    }
    return NULL;
}

static const rule_data *apply_strategy(const context *c)
{
    return sense(c) && !is_overfull(c) ? apply_mode(c, c->machine->strategy, *c->mode) : NULL;
}

static int exceeds_envelope(const context *c)
{
    for (int32_t i = 0; i < c->part->links.count; i++) {
        int32_t link = PART_LINKS[c->part->links.first + i];
        span envelope = LINKS[link].envelope;
        if (envelope.count > 0) {
            int32_t burst = *c->position && !c->afresh ? LINKS[link].burst : 0;
            double units = (double)ENVELOPES[envelope.first + *c->position] + burst;
            if (c->queues[link] > units / c->part->unit + TOLERANCE) return 1;
        }
    }
    return 0;
}

static void follow_plan(const context *c)
{
    for (int32_t signal = 0; signal < c->part->intersections.count; signal++) {
        span cycle = INTERSECTIONS[intersection_of(c, signal)].cycle;
        c->work->phases[intersection_of(c, signal)] = (int)CYCLES[cycle.first + *c->position % cycle.count];
    }
}

/* Choose a move that keeps the guarantee, and give its rule, or NULL if it is the plan's. Return 0 if there is none. */
static int assess(const context *c, const rule_data **rule)
{
    if (!c->part->follows_plan && (exceeds_envelope(c) || (c->afresh && holds_burst(c)))) return 0;
    *rule = apply_strategy(c);
    if (*rule) return 1;
    if (!*c->following || !sense(c) || is_overfull(c) || exceeds_envelope(c)) return 0;
    follow_plan(c);
    return 1;
}

/* Whether a run may start from these queues. Its first inputs are not known yet. */
static int covers(const context *c)
{
    const rule_data *rule;
    if (c->machine->inputs.count == 0) return assess(c, &rule);
    if (!sense(c) || is_overfull(c)) return 0;
    if (c->part->follows_plan) return evaluate(c, c->machine->starts) || !exceeds_envelope(c);
    return evaluate(c, c->machine->starts) && !exceeds_envelope(c);
}

static int has_broken_assumption(const context *c)
{
    for (int32_t i = 0; i < c->part->assumptions.count; i++)
        if (c->work->next.broken[PART_ASSUMPTIONS[c->part->assumptions.first + i]]) return 1;
    return 0;
}

/* Reset the registers that read queues, and with `inputs` those that read inputs. */
static void forget(const context *c, int inputs)
{
    for (int32_t i = 0; i < c->machine->registers.count; i++) {
        const register_data *each = register_of(c->machine, i);
        if (each->reads_queues || (inputs && each->reads_inputs)) c->registers[i] = each->initial;
    }
}

/* Update the registers for the move in work->phases, and return the next mode. Without a rule it stays `mode`. */
static int32_t advance(const context *c, const rule_data *rule, int32_t mode)
{
    for (int32_t variable = 0; variable < c->machine->signal_of.count; variable++)
        if (signal_of(c, variable) != NONE)
            c->work->values[variable] = c->work->phases[intersection_of(c, signal_of(c, variable))];
    for (int32_t i = 0; i < c->machine->registers.count; i++)
        c->registers[i] = evaluate(c, register_of(c->machine, i)->update);
    if (!rule) return mode;
    for (int32_t i = 0; i < rule->jumps.count; i++)
        if (evaluate(c, JUMPS[rule->jumps.first + i].condition)) return JUMPS[rule->jumps.first + i].mode;
    return rule->next_mode;
}

static symtraffic_status step_part(const context *c, int recover)
{
    const rule_data *rule = NULL;
    int misled = has_broken_assumption(c), inside = !misled && assess(c, &rule);
    if (!inside) {
        if (!recover) return SYMTRAFFIC_OUTSIDE;
        forget(c, misled);
        rule = apply_strategy(c);
    }
    if (rule) *c->following = 0;
    if (inside || rule) {
        *c->mode = advance(c, rule, *c->mode);
    } else if (!*c->following && (rule = apply_mode(c, c->machine->response, *c->response_mode))) {
        *c->response_mode = advance(c, rule, *c->response_mode);
        forget(c, 0);
    } else {
        if (*c->following) follow_plan(c);
        else if (!(rule = apply_mode(c, c->machine->fallback, *c->fallback_mode))) choose(c, ALWAYS);
        *c->fallback_mode = advance(c, rule, *c->fallback_mode);
        forget(c, 0);
    }
    *c->position = *c->position + 1 < c->part->positions ? *c->position + 1 : c->part->lead;
    return inside ? SYMTRAFFIC_OK : SYMTRAFFIC_RECOVERING;
}

/* ---- Assumptions ---- */

/* Move every monitor on, and return 0 if an assumption is broken. For that one the step counts as a run's first. */
static int watch(symtraffic_memory *memory, const int *inputs)
{
    int kept = 1;
    for (int32_t i = 0; inputs && i < SYMTRAFFIC_ASSUMPTIONS; i++) {
        span read = ASSUMPTIONS[i].inputs;
        const int32_t *targets = &ASSUMED_TARGETS[ASSUMPTIONS[i].targets.first];
        int32_t letter = 0, target;
        for (int32_t bit = 0; bit < read.count; bit++) letter |= (int32_t)inputs[ASSUMED_INPUTS[read.first + bit]] << bit;
        target = targets[(memory->assumed[i] << read.count) + letter];
        memory->broken[i] = target == NONE;
        if (target == NONE) {
            kept = 0;
            target = targets[letter] == NONE ? 0 : targets[letter];
        }
        memory->assumed[i] = target;
    }
    return kept;
}

/* ---- Checks of the arguments ---- */

static int are_good_inputs(const int *inputs)
{
    for (int32_t i = 0; inputs && i < SYMTRAFFIC_INPUTS; i++)
        if (inputs[i] != 0 && inputs[i] != 1) return 0;
    return inputs || !NEEDS_INPUTS;
}

static int are_good_queues(const double *queues)
{
    for (int32_t link = 0; link < SYMTRAFFIC_LINKS; link++)
        if (!(queues[link] >= -TOLERANCE && queues[link] <= DBL_MAX)) return 0;
    return 1;
}

static int is_good_proposal(const int *proposal)
{
    for (int32_t i = 0; proposal && i < SYMTRAFFIC_INTERSECTIONS; i++)
        if (proposal[i] < SYMTRAFFIC_ANY_PHASE || proposal[i] >= INTERSECTIONS[i].phases.count) return 0;
    return 1;
}

static int is_good_memory(const symtraffic_memory *memory)
{
    if (memory->tick < 0 || memory->tick >= PERIOD) return 0;
#if SYMTRAFFIC_LOOKS_AHEAD
    if (!is_good_backup(&memory->backup)) return 0;
#endif
    for (int32_t i = 0; i < SYMTRAFFIC_ASSUMPTIONS; i++) {
        int32_t states = ASSUMPTIONS[i].targets.count >> ASSUMPTIONS[i].inputs.count;
        if (memory->assumed[i] < 0 || memory->assumed[i] >= states) return 0;
    }
    for (int32_t part = 0; part < SYMTRAFFIC_PARTS; part++) {
        const machine_data *machine = &MACHINES[PARTS[part].machine];
        int32_t mode = memory->modes[part], fallback_mode = memory->fallback_modes[part];
        int32_t response_mode = memory->response_modes[part];
        if (response_mode < 0 || (response_mode > 0 && response_mode >= machine->response.count)) return 0;
        if (memory->positions[part] < 0 || memory->positions[part] >= PARTS[part].positions) return 0;
        if (memory->following[part] > PARTS[part].follows_plan) return 0;
        if (mode < 0 || mode >= machine->strategy.count) return 0;
        if (fallback_mode < 0 || (fallback_mode > 0 && fallback_mode >= machine->fallback.count)) return 0;
        for (int32_t i = 0; i < machine->registers.count; i++) {
            int32_t value = memory->registers[PARTS[part].first_register + i];
            if (value < 0 || value >= register_of(machine, i)->size) return 0;
        }
    }
    return 1;
}

/* ---- The interface ---- */

void symtraffic_start(symtraffic_memory *memory)
{
    memory->tick = 0;
#if SYMTRAFFIC_LOOKS_AHEAD
    start_backup(&memory->backup);
#endif
    for (int32_t i = 0; i < SYMTRAFFIC_REGISTERS; i++) memory->registers[i] = 0;
    for (int32_t i = 0; i < SYMTRAFFIC_INTERSECTIONS; i++) memory->outside[i] = 0;
    for (int32_t i = 0; i <= SYMTRAFFIC_ASSUMPTIONS; i++) memory->assumed[i] = memory->broken[i] = 0;
    for (int32_t part = 0; part < SYMTRAFFIC_PARTS; part++) {
        const machine_data *machine = &MACHINES[PARTS[part].machine];
        memory->modes[part] = memory->fallback_modes[part] = memory->response_modes[part] = memory->positions[part] = 0;
        memory->following[part] = (unsigned char)PARTS[part].follows_plan;
        for (int32_t i = 0; i < machine->registers.count; i++)
            memory->registers[PARTS[part].first_register + i] = register_of(machine, i)->initial;
    }
}

int symtraffic_covers(symtraffic_workspace *work, const double queues[SYMTRAFFIC_LINKS])
{
    if (!are_good_queues(queues)) return 0;
    symtraffic_start(&work->next);
#if SYMTRAFFIC_LOOKS_AHEAD
    if (!survey(&work->look, &work->next, queues)) return 0;
#endif
    for (int32_t phase = 0; phase < SYMTRAFFIC_PHASES; phase++) work->costs[phase] = 0;
    for (int32_t part = 0; part < SYMTRAFFIC_PARTS; part++) {
        context c = context_of(work, queues, NULL, part);
        if (!covers(&c)) return 0;
    }
    return 1;
}

/* What left the model may be on its way to any link of the district, and passes for a burst there. */
static void note_shaken_plans(symtraffic_workspace *work, const symtraffic_memory *memory)
{
    for (int32_t part = 0; part < SYMTRAFFIC_PARTS; part++) work->shaken[part] = 0;
    for (int32_t part = 0; part < SYMTRAFFIC_PARTS; part++)
        if (PARTS[part].bursty_plan != NONE && memory->outside[PART_INTERSECTIONS[PARTS[part].intersections.first]])
            work->shaken[PARTS[part].bursty_plan] = 1;
}

static int starts_afresh(const symtraffic_workspace *work, const part_data *part)
{
#if SYMTRAFFIC_LOOKS_AHEAD
    if (part->district != NONE) return work->look.outlook.afresh[part->district];
#endif
    return part->bursty_plan != NONE && work->shaken[part->bursty_plan];
}

static symtraffic_status take_step(symtraffic_workspace *work, symtraffic_memory *memory, const double *queues,
                                   const int *inputs, const int *proposal, int recover, int *phases)
{
    symtraffic_status status = SYMTRAFFIC_OK;
    if (!are_good_queues(queues)) return SYMTRAFFIC_BAD_QUEUE;
    if (!is_good_proposal(proposal)) return SYMTRAFFIC_BAD_PROPOSAL;
    if (!is_good_memory(memory)) return SYMTRAFFIC_BAD_MEMORY;
    if (!are_good_inputs(inputs)) return SYMTRAFFIC_BAD_INPUTS;
    work->next = *memory;
    if (!watch(&work->next, inputs)) {
        if (!recover) return SYMTRAFFIC_OUTSIDE;
        status = SYMTRAFFIC_RECOVERING;
    }
    work->next.tick = (memory->tick + 1) % PERIOD;
    measure_merits(work, queues, memory->tick);
    note_shaken_plans(work, memory);
#if SYMTRAFFIC_LOOKS_AHEAD
    if (!survey(&work->look, &work->next, queues)) {
        if (!recover) return SYMTRAFFIC_OUTSIDE;
        status = SYMTRAFFIC_RECOVERING;
    }
#else
    for (int32_t i = 0; i < SYMTRAFFIC_INTERSECTIONS; i++) work->next.outside[i] = 0;
#endif
    for (int32_t i = 0; i < SYMTRAFFIC_ASSUMPTIONS; i++)
        for (int32_t at = 0; work->next.broken[i] && at < ASSUMPTIONS[i].intersections.count; at++)
            work->next.outside[ASSUMED_AT[ASSUMPTIONS[i].intersections.first + at]] = 1;
    for (int32_t part = 0; part < SYMTRAFFIC_PARTS; part++) {
        context c = context_of(work, queues, inputs, part);
        symtraffic_status outcome;
        c.afresh = starts_afresh(work, c.part);
        price_phases(&c, proposal);
        outcome = step_part(&c, recover);
        if (outcome == SYMTRAFFIC_OUTSIDE) return outcome;
        if (outcome == SYMTRAFFIC_RECOVERING) status = outcome;
        for (int32_t signal = 0; signal < c.part->intersections.count; signal++)
            work->next.outside[intersection_of(&c, signal)] |= outcome == SYMTRAFFIC_RECOVERING;
    }
#if SYMTRAFFIC_LOOKS_AHEAD
    move_signals(&work->look, &work->next, proposal, work->phases);
#endif
    *memory = work->next;
    for (int32_t i = 0; i < SYMTRAFFIC_INTERSECTIONS; i++) phases[i] = work->phases[i];
    return status;
}

symtraffic_status symtraffic_step(symtraffic_workspace *work, symtraffic_memory *memory,
                                  const double queues[SYMTRAFFIC_LINKS], int recover,
                                  int phases[SYMTRAFFIC_INTERSECTIONS])
{
    return take_step(work, memory, queues, NULL, NULL, recover, phases);
}

symtraffic_status symtraffic_shield(symtraffic_workspace *work, symtraffic_memory *memory,
                                    const double queues[SYMTRAFFIC_LINKS],
                                    const int proposal[SYMTRAFFIC_INTERSECTIONS], int recover,
                                    int phases[SYMTRAFFIC_INTERSECTIONS])
{
    return take_step(work, memory, queues, NULL, proposal, recover, phases);
}

symtraffic_status symtraffic_step_with_inputs(symtraffic_workspace *work, symtraffic_memory *memory,
                                              const double queues[SYMTRAFFIC_LINKS], const int *inputs, int recover,
                                              int phases[SYMTRAFFIC_INTERSECTIONS])
{
    return take_step(work, memory, queues, inputs, NULL, recover, phases);
}

symtraffic_status symtraffic_shield_with_inputs(symtraffic_workspace *work, symtraffic_memory *memory,
                                                const double queues[SYMTRAFFIC_LINKS], const int *inputs,
                                                const int proposal[SYMTRAFFIC_INTERSECTIONS], int recover,
                                                int phases[SYMTRAFFIC_INTERSECTIONS])
{
    return take_step(work, memory, queues, inputs, proposal, recover, phases);
}

const char *symtraffic_link_name(int link)
{
    return link >= 0 && link < SYMTRAFFIC_LINKS ? LINKS[link].name : NULL;
}

const char *symtraffic_intersection_name(int intersection)
{
    return intersection >= 0 && intersection < SYMTRAFFIC_INTERSECTIONS ? INTERSECTIONS[intersection].name : NULL;
}

const char *symtraffic_phase_name(int intersection, int phase)
{
    if (intersection < 0 || intersection >= SYMTRAFFIC_INTERSECTIONS) return NULL;
    if (phase < 0 || phase >= INTERSECTIONS[intersection].phases.count) return NULL;
    return PHASES[INTERSECTIONS[intersection].phases.first + phase].name;
}

const char *symtraffic_input_name(int input)
{
    return input >= 0 && input < SYMTRAFFIC_INPUTS ? INPUTS[input].name : NULL;
}

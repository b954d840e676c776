/* The timing rules and the lawful ways back, as in lookahead/rules.py. Only symtraffic.c includes this.
 *
 * `states` are those of one signal's rules.
 */

static const rule_slot_data *rule_slot(int32_t signal, int32_t slot)
{
    return &RULE_SLOTS[signal * SYMTRAFFIC_RULE_SLOTS + slot];
}

static int32_t turn_at(int32_t signal, int32_t position)
{
    return position % SIGNALS[signal].cycle.count;
}

static int32_t planned_stage(int32_t signal, int32_t position)
{
    return STAGE_CYCLES[SIGNALS[signal].cycle.first + turn_at(signal, position)];
}

static int is_lawful(const int32_t *states, int32_t phase)
{
    for (int32_t slot = 0; slot < SYMTRAFFIC_RULE_SLOTS; slot++)
        if (RULE_TARGETS[by_stage(states[slot], phase)] == DEAD) return 0;
    return 1;
}

static void show(int32_t *states, int32_t phase)
{
    for (int32_t slot = 0; slot < SYMTRAFFIC_RULE_SLOTS; slot++)
        states[slot] = RULE_TARGETS[by_stage(states[slot], phase)];
}

/* Whether the plan keeps the rules from here on for ever. No state may be DEAD. */
static int may_join(int32_t signal, const int32_t *states, int32_t position)
{
    int32_t turn = turn_at(signal, position);
    for (int32_t slot = 0; slot < SYMTRAFFIC_RULE_SLOTS; slot++) {
        const rule_slot_data *rule = rule_slot(signal, slot);
        if (!MAY_JOIN[rule->joining_first + turn * rule->joining_width + states[slot]]) return 0;
    }
    return 1;
}

/* The first of three phases that the rules allow, or else the first phase that they do; or NONE. */
static int32_t first_lawful(int32_t signal, const int32_t *states, int32_t wanted, int32_t before, int32_t planned)
{
    if (is_lawful(states, wanted)) return wanted;
    if (is_lawful(states, before)) return before;
    if (is_lawful(states, planned)) return planned;
    for (int32_t phase = 0; phase < SIGNALS[signal].stage_count; phase++)
        if (is_lawful(states, phase)) return phase;
    return NONE;
}

/* Write into `schedule` how a free signal shows `wish` now and returns to the plan. Return 0 if it cannot.
 *
 * It holds each phase for as long as its rules allow, until the plan can take over without breaking one. If `hurried`,
 * it leaves the wish as soon as it may, and goes round its cycle with greens one step too long. `states` are used up.
 */
static int way_back(symtraffic_schedule *schedule, int32_t signal, int32_t *states, int32_t wish,
                    const symtraffic_outlook *outlook, int hurried)
{
    int32_t district = SIGNALS[signal].district, shown = wish, green_left = 0;
    if (!is_lawful(states, wish)) return 0;
    for (int32_t step = 1; step < FREE_HORIZON; step++) {
        int32_t position = outlook->positions[step][district], planned = planned_stage(signal, position);
        int32_t before = shown, wanted = hurried && green_left <= 0 ? NEXT_PHASE[by_stage(signal, shown)] : shown;
        schedule->stages[step - 1][signal] = shown;
        show(states, shown);
        if (may_join(signal, states, position) && (!hurried || planned != shown || green_left > 1)) {
            for (int32_t later = step; later < SYMTRAFFIC_HORIZON; later++)
                schedule->stages[later][signal] = planned_stage(signal, outlook->positions[later][district]);
            return 1;
        }
        shown = first_lawful(signal, states, wanted, before, planned);
        if (shown == NONE) return 0;
        green_left = shown == before ? green_left - 1 : GREEN_STEPS[by_stage(signal, shown)];
    }
    return 0;
}

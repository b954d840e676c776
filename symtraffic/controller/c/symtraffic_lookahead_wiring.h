/* The look-ahead joined to the measured queues and the memory, as in lookahead/wiring.py.
 * Only symtraffic.c includes this.
 */

static int is_within(int64_t value, int64_t most)
{
    return value >= 0 && value <= most;
}

static int is_state_of(const rule_slot_data *rule, int32_t state)
{
    return state == DEAD || state == rule->start || is_within((int64_t)state - rule->start, rule->joining_width - 1);
}

/* Whether a step from this backup stays within its arrays, and within 64 bits. */
static int is_good_backup(const symtraffic_backup *backup)
{
    const int64_t largest_inflow = 3 * (int64_t)LARGEST_AMOUNT;   /* above all that a link's feeders send */
    const int64_t largest_forecast = 5 * (int64_t)LARGEST_AMOUNT; /* above a queue plus that */
    for (int32_t place = 0; place < SYMTRAFFIC_TRAVEL_STEPS; place++)
        if (!is_within(backup->bounds.due[place], largest_inflow) || !is_within(backup->seen[place], largest_inflow))
            return 0;
    for (int32_t district = 0; district < SYMTRAFFIC_DISTRICTS; district++)
        if (!is_within(backup->position[district], DISTRICTS[district].lead + DISTRICTS[district].period - 1)) return 0;
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
        if (!is_within(backup->bounds.queues[at], ceiling_of(&LAYOUT_LINKS[at]))) return 0;
        if (!is_within(backup->bounds.ages[OLDEST][at], LAYOUT_LINKS[at].full_age)) return 0;
        if (!is_within(backup->bounds.ages[YOUNGEST][at], LAYOUT_LINKS[at].full_age)) return 0;
        if (!is_within(backup->spent[at], LAYOUT_LINKS[at].burst)) return 0;
        if (!is_within(backup->expected[at], largest_forecast)) return 0;
        if (!is_within(backup->usual[at], largest_forecast)) return 0;
    }
    for (int32_t signal = 0; signal < SYMTRAFFIC_SIGNALS; signal++) {
        int32_t stages = SIGNALS[signal].has_machine ? SYMTRAFFIC_WIDTH : SIGNALS[signal].stage_count;
        int32_t held = backup->held[signal];
        if (held != NOT_HELD && (held < 0 || !member_of(signal, held - 1))) return 0;
        for (int32_t step = 0; step < SYMTRAFFIC_HORIZON; step++)
            if (!is_within(backup->schedule.stages[step][signal], stages - 1)) return 0;
        for (int32_t slot = 0; slot < SYMTRAFFIC_RULE_SLOTS; slot++)
            if (!is_state_of(rule_slot(signal, slot), backup->states[signal][slot])) return 0;
    }
    return 1;
}

/* Rounded up. A queue within TOLERANCE of a whole number of units is read as lying on it. */
static int64_t in_units(double queue, int32_t unit)
{
    const double largest = (double)LARGEST_AMOUNT;
    double units = product((queue < largest ? queue : largest) - TOLERANCE, unit);
    int64_t whole;
    if (units <= 0) return 0;
    if (units >= largest) return LARGEST_AMOUNT;
    whole = (int64_t)units;
    return whole + ((double)whole < units);
}

/* Mark the districts that have an intersection outside the guarantee. */
static void find_districts(unsigned char *districts, const unsigned char *outside)
{
    for (int32_t district = 0; district < SYMTRAFFIC_DISTRICTS; district++) districts[district] = 0;
    for (int32_t signal = 0; signal < SYMTRAFFIC_SIGNALS; signal++)
        if (outside[SIGNALS[signal].intersection]) districts[SIGNALS[signal].district] = 1;
}

/* Put the readings of the chained links into look->seen, and mark where a workload is too large. Return 0 if one is. */
static int survey_workloads(symtraffic_look_ahead *look, const double *queues, unsigned char *outside)
{
    int inside = 1;
    for (int32_t at = 0; at < SYMTRAFFIC_METERED_LINKS; at++)
        look->metered[at] = in_units(queues[METERED_LINKS[at].link], METERED_LINKS[at].unit);
    find_workloads(look->workloads, look->metered);
    for (int32_t at = 0; at < SYMTRAFFIC_METERED_LINKS; at++) {
        const metered_link_data *link = &METERED_LINKS[at];
        /* What a link may send counts on room in its workload for the bursts that are still to come. */
        int64_t to_come = look->outlook.afresh[link->district] ? link->burst : 0;
        if (larger(look->workloads[at], link->upstream) + to_come > link->bound) {
            outside[link->intersection] = 1;
            inside = 0;
        }
        if (link->feed.feeders.count > 0) look->seen[link->link] = workload_reading(link, look->workloads[at]);
    }
    return inside;
}

/* Read the queues. memory->outside has the intersections that were outside the guarantee a step ago, and gets those
 * whose links leave no safe schedule. Return 0 if there are any.
 */
static int survey(symtraffic_look_ahead *look, symtraffic_memory *memory, const double *queues)
{
    symtraffic_outlook *outlook = &look->outlook;
    int inside = 1;
    find_districts(outlook->afresh, memory->outside);
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
        const layout_link_data *link = &LAYOUT_LINKS[at];
        int64_t queue = link->is_measured ? in_units(queues[link->link], link->unit) : 0;
        look->apart[at] = smaller(queue, link->capacity + 1);
        outlook->outside[at] = link->is_measured && queues[link->link] > LINKS[link->link].fullest;
    }
    sum_pools(outlook->queues, look->apart);
    find_outlook(look, &memory->backup);
    for (int32_t i = 0; i < SYMTRAFFIC_INTERSECTIONS; i++) memory->outside[i] = 0;
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
        if (!outlook->outside[at]) continue;
        memory->outside[SIGNALS[LAYOUT_LINKS[at].head].intersection] = 1;
        inside = 0;
    }
    for (int32_t link = 0; link < SYMTRAFFIC_LINKS; link++) look->seen[link] = queues[link];
    return survey_workloads(look, queues, memory->outside) && inside;
}

/* Choose the phases of the signals with no machine, and the next backup. */
static void move_signals(symtraffic_look_ahead *look, symtraffic_memory *memory, const int *proposal, int *phases)
{
    find_districts(look->recovering, memory->outside);
    for (int32_t signal = 0; signal < SYMTRAFFIC_SIGNALS; signal++) {
        int proposed = proposal ? proposal[SIGNALS[signal].intersection] : SYMTRAFFIC_ANY_PHASE;
        if (proposed == SYMTRAFFIC_ANY_PHASE) look->proposal[signal] = NO_WISH;
        else look->proposal[signal] = proposed_stage(signal, proposed, look->apart, &memory->backup);
    }
    choose_schedule(look, &memory->backup);
    for (int32_t signal = 0; signal < SYMTRAFFIC_SIGNALS; signal++) {
        int32_t at = SIGNALS[signal].intersection, stage = look->chosen.stages[0][signal];
        int32_t proposed = proposal ? proposal[at] : SYMTRAFFIC_ANY_PHASE, *held = &memory->backup.held[signal];
        if (!SIGNALS[signal].has_machine) phases[at] = (int)shown_phase(signal, stage, proposed, look->apart, held);
    }
    advance_backup(look, &memory->backup);
}

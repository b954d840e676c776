/* The schedule that is known to be safe, and how a step replaces it by another that is, as in lookahead/backup.py.
 * Only symtraffic.c includes this.
 */

static void start_backup(symtraffic_backup *backup)
{
    for (int32_t district = 0; district < SYMTRAFFIC_DISTRICTS; district++) backup->position[district] = 0;
    for (int32_t at = 0; at <= SYMTRAFFIC_LAYOUT_LINKS; at++) {
        backup->bounds.queues[at] = backup->spent[at] = backup->expected[at] = 0;
        backup->bounds.ages[OLDEST][at] = backup->bounds.ages[YOUNGEST][at] = 0;
        backup->usual[at] = at < SYMTRAFFIC_LAYOUT_LINKS ? LAYOUT_LINKS[at].arrivals / 2 : 0;
    }
    for (int32_t place = 0; place <= SYMTRAFFIC_TRAVEL_STEPS; place++)
        backup->bounds.due[place] = backup->seen[place] = 0;
    for (int32_t signal = 0; signal < SYMTRAFFIC_SIGNALS; signal++) {
        int32_t district = SIGNALS[signal].district;
        backup->held[signal] = NOT_HELD;
        for (int32_t step = 0; step < SYMTRAFFIC_HORIZON; step++)
            backup->schedule.stages[step][signal] = planned_stage(signal, position_after(district, 0, step));
        for (int32_t slot = 0; slot < SYMTRAFFIC_RULE_SLOTS; slot++)
            backup->states[signal][slot] = rule_slot(signal, slot)->start;
    }
}

static void unmark_districts(symtraffic_look_ahead *look)
{
    for (int32_t district = 0; district < SYMTRAFFIC_DISTRICTS; district++) look->marked[district] = 0;
}

/* ---- Reading the queues ---- */

static int is_away(const symtraffic_outlook *outlook, const symtraffic_backup *backup, int32_t signal)
{
    for (int32_t step = 0; step < SYMTRAFFIC_HORIZON; step++) {
        int32_t position = outlook->positions[step][SIGNALS[signal].district];
        if (backup->schedule.stages[step][signal] != planned_stage(signal, position)) return 1;
    }
    return 0;
}

/* Mark the links that stand in the way of a run that starts here. Within the envelope the plan needs no test. */
static void mark_unproved(symtraffic_look_ahead *look, const symtraffic_backup *backup)
{
    symtraffic_outlook *outlook = &look->outlook;
    int is_doubtful = 0;
    unmark_districts(look);
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
        const layout_link_data *link = &LAYOUT_LINKS[at];
        int32_t position = backup->position[link->district];
        int is_above = backup->bounds.queues[at] > ROW_ENVELOPES[link->row_first + position];
        int has_past = position > 0 && (link->full_age > 0 || link->journey.count > 0); /* which no queue shows */
        if (!outlook->afresh[link->district] || look->marked[link->district]) continue;
        look->marked[link->district] = is_above || has_past || is_away(outlook, backup, link->head)
                                       || is_away(outlook, backup, link->tail);
        is_doubtful |= look->marked[link->district];
    }
    if (!is_doubtful) return;
    find_broken(&look->pusher, backup, &backup->schedule, outlook, NULL);
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
        const layout_link_data *link = &LAYOUT_LINKS[at];
        int64_t limit = headroom_at(link, backup->position[link->district]) + link->burst;
        int is_above = backup->bounds.queues[at] > limit;
        outlook->outside[at] |= look->marked[link->district] && (is_above || look->pusher.broken[at]);
    }
}

/* Complete look->outlook, and lower the backup's bounds. On entry the outlook has its queues, `outside` has the
 * overfull links, and `afresh` the districts that were outside the guarantee a step ago.
 */
static void find_outlook(symtraffic_look_ahead *look, symtraffic_backup *backup)
{
    symtraffic_outlook *outlook = &look->outlook;
    for (int32_t district = 0; district < SYMTRAFFIC_DISTRICTS; district++) {
        outlook->afresh[district] |= backup->position[district] == 0;
        for (int32_t step = 0; step <= SYMTRAFFIC_HORIZON; step++)
            outlook->positions[step][district] = position_after(district, backup->position[district], step);
    }
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++)
        if (outlook->outside[at] || outlook->queues[at] > backup->bounds.queues[at] + LAYOUT_LINKS[at].burst)
            outlook->afresh[LAYOUT_LINKS[at].district] = 1;
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
        const layout_link_data *link = &LAYOUT_LINKS[at];
        int64_t queue = outlook->queues[at];
        if (outlook->afresh[link->district]) {
            backup->bounds.queues[at] = queue;
            backup->spent[at] = 0;
            for (int32_t step = 0; step < link->journey.count; step++)
                backup->bounds.due[due_at(link, step)] = backup->seen[due_at(link, step)];
        } else if (link->is_measured) {
            backup->bounds.queues[at] = smaller(backup->bounds.queues[at], queue + 1 + backup->spent[at]);
        }
        if (backup->position[link->district] != 0)
            backup->usual[at] = learnt(link, backup->usual[at], queue - backup->expected[at]);
    }
    mark_unproved(look, backup);
}

/* ---- Choosing ---- */

static void copy_signal(symtraffic_schedule *to, const symtraffic_schedule *from, int32_t signal)
{
    for (int32_t step = 0; step < SYMTRAFFIC_HORIZON; step++) to->stages[step][signal] = from->stages[step][signal];
}

/* Fill look->ways for look->wishes. What each signal gets depends on its own wish alone. */
static void find_ways_back(symtraffic_look_ahead *look, const symtraffic_backup *backup)
{
    symtraffic_ways_back *ways = &look->ways;
    int is_any_found = 0;
    for (int hurried = 0; hurried < 2; hurried++) {
        symtraffic_schedule *schedule = &ways->schedules[hurried];
        for (int32_t signal = 0; signal < SYMTRAFFIC_SIGNALS; signal++) {
            int32_t wish = look->wishes[signal];
            int is_found = SIGNALS[signal].is_free && wish != NO_WISH;
            for (int32_t slot = 0; slot < SYMTRAFFIC_RULE_SLOTS; slot++)
                ways->states[slot] = backup->states[signal][slot];
            is_found = is_found && way_back(schedule, signal, ways->states, wish, &look->outlook, hurried);
            if (!is_found) copy_signal(schedule, &backup->schedule, signal);
            ways->is_found[hurried][signal] = (unsigned char)is_found;
            ways->hurries[signal] = ways->pays[signal] = 0;
            is_any_found |= is_found;
        }
    }
    if (!is_any_found) return;
    find_gains(&look->forecast, look->outlook.queues, backup, ways->schedules);
    for (int32_t signal = 0; signal < SYMTRAFFIC_SIGNALS; signal++) {
        int is_better = look->forecast.gains[1][signal] > look->forecast.gains[0][signal];
        ways->hurries[signal] = ways->is_found[1][signal] && (!ways->is_found[0][signal] || is_better);
        ways->pays[signal] = look->forecast.gains[ways->hurries[signal]][signal] > 0;
    }
}

/* Put into look->chosen the backup, with the ways back of the signals that are leaving. Return 0 if none is. */
static int assemble(symtraffic_look_ahead *look, const symtraffic_backup *backup)
{
    int is_any_leaving = 0;
    look->chosen = backup->schedule;
    for (int32_t signal = 0; signal < SYMTRAFFIC_SIGNALS; signal++) {
        if (!look->leaving[signal]) continue;
        copy_signal(&look->chosen, &look->ways.schedules[look->ways.hurries[signal]], signal);
        is_any_leaving = 1;
    }
    return is_any_leaving;
}

/* Whether look->chosen passes the test in every district that it changes. If not, look->pusher.broken says where. */
static int passes(symtraffic_look_ahead *look, const symtraffic_backup *backup)
{
    int is_any_broken = 0, is_any_recovering = 0;
    for (int32_t at = 0; at < SYMTRAFFIC_DISTRICTS; at++) is_any_recovering |= look->recovering[at];
    find_broken(&look->pusher, backup, &look->chosen, &look->outlook, is_any_recovering ? look->recovering : NULL);
    unmark_districts(look);
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++)
        if (look->leaving[LAYOUT_LINKS[at].head] || look->leaving[LAYOUT_LINKS[at].tail])
            look->marked[LAYOUT_LINKS[at].district] = 1;
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
        look->pusher.broken[at] &= look->marked[LAYOUT_LINKS[at].district];
        is_any_broken |= look->pusher.broken[at];
    }
    return !is_any_broken;
}

/* Blame the signals less than `reach` links upstream of a broken link, or the next ones if its own is not leaving. */
static void blame_upstream(symtraffic_look_ahead *look, int reach)
{
    for (int32_t signal = 0; signal < SYMTRAFFIC_SIGNALS; signal++) look->distance[signal] = 0;
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
        if (!look->pusher.broken[at]) continue;
        look->distance[LAYOUT_LINKS[at].head] = 1;
        if (!look->leaving[LAYOUT_LINKS[at].head]) look->distance[LAYOUT_LINKS[at].tail] = 1;
    }
    for (int distance = 1; distance < reach; distance++)
        for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++)
            if (look->distance[LAYOUT_LINKS[at].head] == distance && !look->distance[LAYOUT_LINKS[at].tail])
                look->distance[LAYOUT_LINKS[at].tail] = (unsigned char)(distance + 1);
}

static void blame_districts(symtraffic_look_ahead *look)
{
    unmark_districts(look);
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++)
        look->marked[LAYOUT_LINKS[at].district] |= look->pusher.broken[at];
    for (int32_t signal = 0; signal < SYMTRAFFIC_SIGNALS; signal++)
        look->distance[signal] = look->marked[SIGNALS[signal].district];
}

/* Put into look->chosen the backup, with as many of the signals `leaving` as pass the test. Those `retrying` get a
 * second way back.
 */
static void keep_safe(symtraffic_look_ahead *look, const symtraffic_backup *backup)
{
    for (size_t test = 0; test < sizeof REACHES / sizeof *REACHES; test++) {
        if (!assemble(look, backup) || passes(look, backup)) return;
        if (REACHES[test]) blame_upstream(look, REACHES[test]);
        else blame_districts(look);
        for (int32_t signal = 0; signal < SYMTRAFFIC_SIGNALS; signal++) {
            if (look->distance[signal] && look->retrying[signal]) look->ways.hurries[signal] ^= 1;
            else if (look->distance[signal]) look->leaving[signal] = 0;
            look->retrying[signal] = 0;
        }
    }
    assemble(look, backup);
}

/* Put into look->chosen a safe schedule that starts as look->proposal where it can. A signal with NO_WISH departs only
 * for a gain. A district that is recovering knows of no safe one, and may take one that is nowhere less safe.
 */
static void choose_schedule(symtraffic_look_ahead *look, const symtraffic_backup *backup)
{
    find_wishes(&look->forecast, look->wishes, look->outlook.queues, backup);
    for (int32_t signal = 0; signal < SYMTRAFFIC_SIGNALS; signal++) {
        int32_t proposed = look->proposal[signal], district = SIGNALS[signal].district;
        if (proposed != NO_WISH)
            look->wishes[signal] = proposed == backup->schedule.stages[0][signal] ? NO_WISH : proposed;
        if (look->recovering[district] && !DISTRICTS[district].adapts_in_recovery) look->wishes[signal] = NO_WISH;
    }
    find_ways_back(look, backup);
    for (int32_t signal = 0; signal < SYMTRAFFIC_SIGNALS; signal++) {
        int is_open = look->proposal[signal] == NO_WISH;
        int found = look->ways.is_found[0][signal] + look->ways.is_found[1][signal];
        look->leaving[signal] = found > 0 && (look->ways.pays[signal] || !is_open);
        look->retrying[signal] = found == 2 && !is_open;
    }
    keep_safe(look, backup);
}

/* Count what the measured queues can send: against each link's burst, and as on its way. `sent` is scratch space. */
static void note_sent(int64_t *sent, symtraffic_backup *backup, const int64_t *queues, const int32_t *stages)
{
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
        int64_t rate = most_sent(at, backup->bounds.queues[at], &backup->bounds, stages);
        sent[at] = most_sent(at, queues[at], &backup->bounds, stages);
        backup->spent[at] = smaller(larger(backup->spent[at] + sent[at] - rate, 0), LAYOUT_LINKS[at].burst);
    }
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
        const layout_link_data *link = &LAYOUT_LINKS[at];
        if (link->journey.count == 0) continue;
        backup->seen[due_at(link, 0)] = received(FEEDERS, &link->feed, sent) + UNSEEN[by_stage(at, stages[link->tail])];
    }
    turn_rings(backup->seen);
}

/* Take the first step of look->chosen, and keep the rest. */
static void advance_backup(symtraffic_look_ahead *look, symtraffic_backup *backup)
{
    const symtraffic_outlook *outlook = &look->outlook;
    const int32_t *stages = look->chosen.stages[0];
    expect(&look->forecast, backup, outlook->queues, stages);
    note_sent(look->pusher.sent, backup, outlook->queues, stages);
    push_row(&look->pusher, &backup->bounds, 0, stages);
    turn_rings(backup->bounds.due);
    for (int32_t signal = 0; signal < SYMTRAFFIC_SIGNALS; signal++) {
        int32_t last = outlook->positions[SYMTRAFFIC_HORIZON][SIGNALS[signal].district];
        show(backup->states[signal], stages[signal]);
        for (int32_t step = 1; step < SYMTRAFFIC_HORIZON; step++)
            backup->schedule.stages[step - 1][signal] = look->chosen.stages[step][signal];
        backup->schedule.stages[SYMTRAFFIC_HORIZON - 1][signal] = planned_stage(signal, last);
    }
    for (int32_t district = 0; district < SYMTRAFFIC_DISTRICTS; district++)
        backup->position[district] = outlook->positions[1][district];
}

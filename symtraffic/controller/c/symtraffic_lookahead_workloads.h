/* What the machines of reacting signals read in place of their queues, as in lookahead/workloads.py.
 * Only symtraffic.c includes this.
 */

/* The least w with w = queues + R' w, rounded up. One that passes its bound stops just above it.
 * The order of the updates does not change a least fixpoint, so they are made in place.
 */
static void find_workloads(int64_t *workloads, const int64_t *queues)
{
    int grows = 1;
    for (int32_t at = 0; at < SYMTRAFFIC_METERED_LINKS; at++) workloads[at] = 0;
    while (grows) {
        grows = 0;
        for (int32_t at = 0; at < SYMTRAFFIC_METERED_LINKS; at++) {
            const metered_link_data *link = &METERED_LINKS[at];
            int64_t passing = queues[at] + received(METERED_FEEDERS, &link->feed, workloads);
            int64_t following = smaller(passing, link->bound + 1);
            grows |= following != workloads[at];
            workloads[at] = following;
        }
    }
}

/* A chained link's workload above what may be upstream. A double holds it exactly, and its sensor's cuts too. */
static double workload_reading(const metered_link_data *link, int64_t workload)
{
    return (double)larger(workload - link->upstream, 0);
}
